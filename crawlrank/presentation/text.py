"""Results in words, for the terminal, notebooks and the web page alike.

Names are made printable, but not safe for HTML.
"""

from dataclasses import astuple, dataclass, replace
from typing import Any

from ..crawler.spelling import printable
from ..crawler.units import counted, describe_duration, listed
from ..estimator.notices import HIDDEN
from ..facts import is_capped
from ..results import FINISHED, ExactResult, Result, as_result, is_withheld
from ..settings import Question
from .amounts import (
    amount,
    confidence,
    guaranteed_range,
    has_estimate,
    likely_range,
    only_bounded,
    unit,
    voided,
)
from .audience import roughly_percent, standing_out, unread
from .figures import day_of, roughly
from .standing import position_phrase

MEASURES = {"pagerank": "PageRank", "heat-kernel": "heat kernel"}

_UNUSUAL = 2.0  # a factor; follower counts alone are typically a quarter off, and seldom this far
_NAMED_STARTS = 3

# What a status says that neither the description nor the run's ending does.
SHORTFALLS = {
    "estimated": "The order is an estimate, and nothing about it is guaranteed.",
    "unproven": "The source contradicted itself, so the run ended without a guarantee.",
    "incomplete": "Some lists could not be read to the end; the interval allows for them.",
}
_CHANGES = {
    "up": " It has risen since, by more than their errors allow.",
    "down": " It has fallen since, by more than their errors allow.",
    None: " The two are too close to call it a change.",
}


@dataclass(frozen=True)
class Description:
    """One result in sentences. A part that does not apply is empty."""

    headline: str  # the account, and its position if that is known
    score: str  # with the likely range
    followers: str = ""  # what stands out about them, and how much of the score starts at them
    earlier: str = ""  # the result of an earlier day
    guarantee: str = ""  # the guaranteed interval, if it says anything
    outlook: str = ""  # what the guarantee that was asked for would take

    @property
    def lines(self) -> list[str]:
        """The parts that apply, in the order for reading."""
        return list(filter(None, astuple(self)))


def describe(result: Result | ExactResult) -> Description:
    """What a result says, for someone who is no specialist."""
    result = as_result(result)
    name, seen, earlier = name_of(result), viewpoint(result), _earlier(result)
    if result.starts and result.high == 0:
        return Description(
            f"{name} scores nothing{seen}",
            f"{measure_of(result)} is 0, since the walks do not reach it",
            earlier=earlier,
            guarantee=_guarantee(result),
        )
    if only_bounded(result):
        return Description(
            f"{name} scores next to nothing{seen}",
            f"{measure_of(result)} is too small to estimate, and may be zero",
            earlier=earlier,
            guarantee=_guarantee(result),
        )
    if not has_estimate(result):
        yet = " yet" * (result.status == "running")
        too_little = f"There is too little to go on{yet} for an estimate"
        return Description(name + seen, too_little, earlier=earlier)
    likely = f", likely {likely_range(result)}" if likely_range(result) else ""
    score = f"{measure_of(result)} {amount(result)}{unit(result)}{likely}"
    headline, facts = name + position_phrase(result), standing_out(result).sentence
    own = "" if result.own_share is None else roughly_percent(result, result.own_share)
    if is_capped(result):
        capped = as_capped(result)
        headline += f", but {own} of its score starts at its own followers"
        headline += f"; capped, it{position_phrase(capped, bare=True)}" * bool(capped.position)
        score += f"; capped, {amount(capped)}"
    else:
        score += _beside_followers(result)
        if own and result.followers:
            facts = f"{facts} Of its score, {own} starts at its own followers.".lstrip()
    return Description(headline + seen, score, facts, earlier, _guarantee(result), outlook(result))


def as_capped(result: Result) -> Result:
    """A result with its capped score in place of its own. That has no range."""
    share, nodes = result.capped_top_share, result.nodes
    ends: dict[str, Any] = dict.fromkeys(
        f"{key}_{end}" for key in ("top_share", "position") for end in ("low", "high")
    )
    position = max(round(share * nodes), 1) if share and nodes else None
    # The likely range only sets the digits that are shown.
    rough: dict[str, Any] = (
        {} if result.status == "exact" else {"likely_low": 1.0, "likely_high": 2.0}
    )
    return replace(
        result,
        score=result.capped_score or 0.0,
        top_share=share,
        position=position,
        **ends,
        **rough,
    )


def viewpoint(result: Result) -> str:
    """The end of a headline: from whom a score is seen, and when it was read."""
    seen = f", as seen from {start_names(result)}" * bool(result.starts)
    return seen + (f", as of {day_of(result.read_from)}" if result.read_from else "")


def name_of(result: Result) -> str:
    """What to call an account."""
    return HIDDEN if is_withheld(result) else printable(result.handle or result.target)


def start_names(result: Result) -> str:
    """The start accounts of a personalised score."""
    if len(result.starts) > _NAMED_STARTS:
        return counted(len(result.starts), "start account")
    return printable(listed(result.starts))


def measure_name(asked: Result | Question) -> str:
    """Such as "personalised PageRank"."""
    return "personalised " * bool(asked.starts) + MEASURES[asked.measure]


def measure_of(asked: Result | Question) -> str:
    """The same, to begin a sentence with."""
    name = measure_name(asked)
    return name[0].upper() + name[1:]


def question_of(asked: Result | Question, subject: str) -> str:
    """A measure and the accounts that it is asked of."""
    return f"{f'The best {asked.best:,}' if asked.best else measure_of(asked)} of {subject}"


def unusual(result: Result) -> bool:
    """Whether the score is far from the usual one, and its whole likely range on that side."""
    if (ends := _versus_range(result)) is None:
        return False
    least, versus, most = ends
    return (versus <= 1 / _UNUSUAL and most < 1) or (versus >= _UNUSUAL and least > 1)


def _versus_range(result: Result) -> tuple[float, float, float] | None:
    versus = result.versus_followers
    if not (versus and result.score and result.likely_high) or result.likely_low is None:
        return None
    usual = result.score / versus
    return result.likely_low / usual, versus, result.likely_high / usual


def _beside_followers(result: Result) -> str:
    """The end of the score's line."""
    versus = result.versus_followers
    if _versus_range(result) is None or versus is None or result.followers is None:
        return ""
    followers = counted(result.followers, "follower")
    whose = f"its {followers}" if result.followers else "an account without followers"
    if 1 / _UNUSUAL < versus < _UNUSUAL:
        if unread(result) and result.followers:
            return f"; guessed from {whose}"
        return f"; usual for {whose}"
    return f"; {'perhaps ' * (not unusual(result))}{'low' if versus < 1 else 'high'} for {whose}"


def _earlier(result: Result) -> str:
    """What the same question gave on an earlier day."""
    if (earlier := result.earlier) is None or (then := as_earlier(result)) is None:
        return ""
    likely = f", likely {likely_range(then)}" if likely_range(then) else ""
    followers = "" if then.followers is None else f", with {counted(then.followers, 'follower')}"
    verdict = _CHANGES[earlier.change]
    if not has_estimate(result):
        verdict = ""
    then_words = f"{amount(then)}{unit(then)}{likely}{followers}"
    return f"On {day_of(earlier.read_from)} it was {then_words}.{verdict}"


def as_earlier(result: Result) -> Result | None:
    """A result with the score of an earlier day in place of its own."""
    if (earlier := result.earlier) is None:
        return None
    keys = "score", "likely_low", "likely_high", "nodes", "followers", "read_from"
    status = "exact" if earlier.likely_low == earlier.likely_high else "budget"
    return replace(result, status=status, **{key: getattr(earlier, key) for key in keys})


def _guarantee(result: Result) -> str:
    if result.status == "exact":
        return "This is exact, not an estimate"
    if not (interval := guaranteed_range(result)):
        return ""
    so_far = " so far" * (result.status not in FINISHED)
    return f"Guaranteed{so_far}: {interval}{unit(result)}, with {confidence(result)}"


def outlook(result: Result) -> str:
    """What it would take to reach the guarantee that was asked for. Empty once it is reached."""
    if result.status in FINISHED:
        return ""
    if voided(result):
        return "Not guaranteed: the source's answers contradict each other"
    if result.status == "estimated":
        return "Not guaranteed: this is an estimate"
    opening = "Not yet guaranteed"
    if guaranteed_range(result):
        opening += f" to {100 * result.epsilon:g}%"
    # While a run lasts, its progress line has the forecast, timed by the pace so far.
    if not result.requests_to_guarantee or result.status == "running":
        return opening
    needed = more_requests(result.requests_to_guarantee, result.seconds_to_guarantee)
    return f"{opening}: that would take {needed}"


def more_requests(requests: float, seconds: float | None) -> str:
    """A forecast."""
    time = "" if seconds is None else f" ({describe_duration(seconds)})"
    return f"about {roughly(requests)} more request{'s' * (requests != 1)}{time}"
