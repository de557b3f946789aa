"""Results and progress in words, for the terminal, notebooks and the web page alike.

Only the interval from the proof is ever called guaranteed, and its ends are rounded outwards.
A result without a likely range gets no number. Names are made printable, but not safe for HTML.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..crawler.units import describe_duration
from ..results import ExactResult, Progress, Result, as_result
from .escaping import printable
from .figures import counted, digits_for, figure, ordinal, outwards, roughly, significant

MEASURES = {"pagerank": "PageRank", "heat-kernel": "heat kernel"}
STAGES = {
    "finding": "Finding the accounts",
    "surveying": "Surveying the network",
    "guessing": "Estimating",
    "proving": "Narrowing the guaranteed interval",
}
FINISHED = ("converged", "exact", "negligible")  # the statuses that leave nothing to prove
NAMED_PLACES = 100  # up to this position, a percentage is mostly zeros

_UNUSUAL = 2.0  # a factor; follower counts alone are typically a quarter off, and seldom this far
_MANY_FOLLOWERS = 50  # with fewer, a low score needs no explanation beyond chance
_TELLING_WIDTH = 100.0  # high over low; a wider interval tells a reader nothing
_SMALL_BOUND = 0.01  # of the walk's time; a larger upper bound does not set an account apart
_NAMED_STARTS = 2
_WHOLE_DIGITS = 6  # decimals that are kept, so that 25.0000000001 is not rounded up to 26
_NOTABLE_WAIT = 0.5  # seconds

_ENDINGS = {
    "converged": "The guaranteed interval is as narrow as asked.",
    "exact": "The whole network was read, so the score is exact.",
    "budget": "The budget ran out. A larger one narrows the ranges.",
    "interrupted": "The run was stopped early.",
    "estimated": "The order is an estimate, and nothing about it is guaranteed.",
    "replay-exhausted": "The database holds no more of what this run needs.",
    "negligible": "The score is shown to be too small to matter, and may be zero.",
    "unproven": "The source contradicted itself, so the run ended without a guarantee.",
    "incomplete": "Some lists could not be read to the end; the interval allows for them.",
}
# How the warnings begin that every run on a source repeats. Any other is an oddity, so a warning
# that is reworded gets shown in full and never hidden.
_STANDING = (
    "The guarantee assumes that ",
    "The number of accounts is estimated ",
    "Random draws reach the did:plc accounts ",
    "Jumps reach the did:plc accounts ",  # as databases of format 1 word it
    "A private profile counts as following no one",
)
# How the warnings begin of a run that stopped by itself, although its status is "budget".
_GOING_ON = ("The estimate has settled", "No budget was given, ", "A quick run stops after ")
_VOIDING = "no guarantee remains"  # in the warning that the source has contradicted itself


@dataclass(frozen=True)
class Description:
    """One result in sentences. A part that does not apply is empty."""

    headline: str  # the account, and its position if that is known
    score: str  # with the likely range
    followers: str = ""  # only if the score is unusual for the number of followers
    guarantee: str = ""  # the guaranteed interval, if it says anything
    outlook: str = ""  # what the guarantee that was asked for would take

    @property
    def lines(self) -> list[str]:
        """The parts that apply, in the order for reading."""
        parts = self.headline, self.score, self.followers, self.guarantee, self.outlook
        return [part for part in parts if part]


def describe(result: Result | ExactResult) -> Description:
    """What a result says, for someone who is no specialist."""
    result = as_result(result)
    name, seen = name_of(result), f", as seen from {start_names(result)}" * bool(result.starts)
    if result.starts and result.high == 0:
        return Description(
            f"{name} scores nothing{seen}",
            f"{measure_of(result)} is 0, since the walks do not reach it",
            guarantee=_guarantee(result),
        )
    if only_bounded(result):
        return Description(
            f"{name} scores next to nothing{seen}",
            f"{measure_of(result)} is too small to estimate, and may be zero",
            guarantee=_guarantee(result),
        )
    if not has_estimate(result):
        yet = " yet" * (result.status == "running")
        return Description(name + seen, f"There is too little to go on{yet} for an estimate")
    beside, explanation = _beside_followers(result)
    likely = f", likely {likely_range(result)}" if likely_range(result) else ""
    return Description(
        f"{name}{_position(result)}{seen}",
        f"{measure_of(result)} {amount(result)}{unit(result)}{likely}{beside}",
        explanation,
        _guarantee(result),
        outlook(result),
    )


def has_estimate(result: Result) -> bool:
    """Whether there is enough to go on to print the score."""
    return result.likely_low is not None or result.status in ("converged", "exact")


def only_bounded(result: Result) -> bool:
    """Whether the score may well be zero, so that all that is known is an upper bound."""
    if result.status == "negligible":
        return result.high > 0
    small = has_estimate(result) or result.high <= _SMALL_BOUND
    return bool(result.starts) and result.score == 0 < result.high and small


def voided(result: Result) -> bool:
    """Whether the interval is no guarantee, because the source has contradicted itself."""
    warned = any(_VOIDING in warning for warning in result.warnings)
    return result.status == "unproven" or (warned and result.status not in FINISHED)


def name_of(result: Result) -> str:
    """What to call an account."""
    return printable(result.handle or result.target)


def start_names(result: Result) -> str:
    """The start accounts of a personalised score."""
    if len(result.starts) > _NAMED_STARTS:
        return counted(len(result.starts), "start account")
    return printable(" and ".join(result.starts))


def measure_of(result: Result) -> str:
    """The measure's name, to begin a sentence with."""
    name = "personalised " * bool(result.starts) + MEASURES[result.measure]
    return name[0].upper() + name[1:]


def in_multiples(result: Result) -> bool:
    """Whether scores are given as multiples of the average, or else as shares of a walk's time."""
    return result.nodes is not None and not result.starts


def unit(result: Result) -> str:
    """The words that follow an amount."""
    return " times the average" if in_multiples(result) else " of the walk's time"


def _amount(result: Result, score: float, digits: int, up: bool | None = None) -> str:
    scale, sign = (result.nodes or 0, "") if in_multiples(result) else (100, "%")
    value = score * scale
    if result.status != "exact":
        value = significant(value, digits) if up is None else outwards(value, digits, up=up)
    return figure(value, digits) + sign


def _likely_digits(result: Result) -> int:
    return digits_for(result.likely_low or result.low, result.likely_high or result.high)


def amount(result: Result) -> str:
    """The score, in its unit."""
    return _amount(result, result.score, _likely_digits(result))


def likely_range(result: Result) -> str:
    """The likely range in the score's unit. It is empty if there is none, or it has no width."""
    if result.likely_low is None or result.likely_high is None or result.status == "exact":
        return ""
    if only_bounded(result):
        return ""
    digits = _likely_digits(result)
    low, high = (_amount(result, end, digits) for end in (result.likely_low, result.likely_high))
    return _span(low, high)


def guaranteed_range(result: Result) -> str:
    """The guaranteed interval in the score's unit. It is empty if it says next to nothing."""
    if result.status == "exact" or voided(result):
        return ""
    if not (has_estimate(result) or only_bounded(result)):
        return ""
    digits = digits_for(result.low, result.high)
    high = _amount(result, result.high, digits, up=True)
    if result.high <= _TELLING_WIDTH * result.low:
        low = _amount(result, result.low, digits, up=False)
        return high if low == high else f"{low} to {high}"
    tells = only_bounded(result) or result.high < min(_TELLING_WIDTH**0.5 * result.score, 1)
    return f"at most {high}" if tells else ""


def confidence(result: Result) -> str:
    """Such as "95% confidence"."""
    return f"{100 * (1 - result.delta):.10g}% confidence"


def top_percent(result: Result) -> str:
    """The share of accounts that score at least as high. An exact one is rounded up."""
    if result.top_share is None:
        return ""
    percent = 100 * result.top_share
    if result.status == "exact":
        return f"{figure(outwards(percent, 2, up=True))}%"
    return _percent(percent)


def _percent(percent: float, up: bool | None = None) -> str:
    digits = 1 if percent < 10 else 2
    rounded = significant(percent, digits) if up is None else outwards(percent, digits, up=up)
    return f"{figure(rounded, digits)}%"


def place(result: Result) -> str:
    """The position as an ordinal, rounded unless it is exact."""
    if result.position is None:
        return ""
    exact = result.status == "exact"
    return ordinal(result.position if exact else round(significant(result.position)))


def _share_ends(result: Result) -> tuple[float, float] | None:
    low, high = result.top_share_low, result.top_share_high
    if low is None or high is None or low == high or result.status == "exact":
        return None
    return low, high


def _span(low: str, high: str) -> str:
    return "" if low == high else f"{low} to {high}"


def percent_range(result: Result) -> str:
    """The likely range of `top_percent`. It is empty if there is none, or it has no width."""
    if (ends := _share_ends(result)) is None:
        return ""
    return _span(_percent(100 * ends[0], up=False), _percent(100 * ends[1], up=True))


def place_range(result: Result) -> str:
    """The same as ordinals."""
    if (ends := _share_ends(result)) is None or result.nodes is None:
        return ""
    best, worst = (max(round(end * result.nodes, _WHOLE_DIGITS), 1) for end in ends)
    first = round(outwards(math.floor(best), 2, up=False))
    last = min(round(outwards(math.ceil(worst), 2, up=True)), result.nodes)
    return _span(ordinal(first), ordinal(last))


def _beaten_range(result: Result) -> str:
    """The same as the share of accounts that score lower."""
    if (ends := _share_ends(result)) is None:
        return ""
    most, least = (round(100 * (1 - end), _WHOLE_DIGITS) for end in ends)
    return _span(f"{math.floor(least)}%", f"{math.ceil(most)}%")


def _position(result: Result) -> str:
    if result.position is None or result.score == 0:
        return ""
    exact, share, nodes = result.status == "exact", result.top_share, result.nodes
    where = "about " * (not exact) + place(result)

    def aside(likely: str, otherwise: str = "") -> str:
        """One bracket at most, so that the headline fits a line."""
        words = f"likely {likely}" if likely else otherwise
        return f" ({words})" * bool(words)

    if nodes is None or share is None or (result.starts and not exact):
        return f" is {where}{aside(place_range(result))}"
    everyone = f"{nodes:,}" if exact else roughly(nodes)
    if result.position <= NAMED_PLACES and share < 1:
        return f" is {where} of {everyone} accounts{aside(place_range(result))}"
    among = f"{where} of {everyone}"
    if share <= 0.5:
        return f" is in the top {top_percent(result)}{aside(percent_range(result), among)}"
    if beaten := int(100 * (1 - share)):
        return f" scores higher than {beaten}% of accounts{aside(_beaten_range(result), among)}"
    return f" is among the lowest of {everyone} accounts"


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


def _beside_followers(result: Result) -> tuple[str, str]:
    """The end of the score's line, and a sentence if the score is far from the usual one."""
    if (ends := _versus_range(result)) is None or result.followers is None:
        return "", ""
    _, versus, most = ends
    followers = counted(result.followers, "follower")
    whose = f"its {followers}" if result.followers else "an account without followers"
    if 1 / _UNUSUAL < versus < _UNUSUAL:
        return f"; usual for {whose}", ""
    side = "low" if versus < 1 else "high"
    if not unusual(result):
        return f"; perhaps {side} for {whose}", ""
    size = f"{figure(significant(versus))} times"
    if versus < 1:
        size = f"{figure(significant(100 * versus))}% of"
    sentence = f"That is about {size} the usual score for so many followers."
    if versus > 1:
        sentence += " Some of them are central themselves, or follow few others."
    elif most <= 1 / _UNUSUAL and result.followers >= _MANY_FOLLOWERS:
        sentence += (
            " They pass on little, since they have few followers or follow very many. Follow-backs "
            "or bought followers can cause that, and so can an audience of newcomers."
        )
    return f"; {side} for {whose}", sentence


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
    needed = _requests(result.requests_to_guarantee, result.seconds_to_guarantee)
    return f"{opening}: that would take {needed}"


def _requests(requests: float, seconds: float | None) -> str:
    time = "" if seconds is None else f" ({describe_duration(seconds)})"
    return f"about {roughly(requests)} more request{'s' * (requests != 1)}{time}"


def ending(status: str) -> str:
    """What a status means."""
    return _ENDINGS.get(status, "")


def why_stopped(warning: str) -> str:
    """The reason in the warning of a run that stopped by itself, without the advice that follows.

    It is empty for any other warning.
    """
    return f"{warning.partition('. ')[0].rstrip('.')}." if warning.startswith(_GOING_ON) else ""


def guarantee_in_reach(progress: Progress) -> bool:
    """Whether the budget is expected to last until the guarantee."""
    budget, left = progress.budget, progress.requests_left
    return budget is None or (left is not None and progress.requests + left <= budget)


def progress_line(progress: Progress) -> str:
    """The stage of a run, what it has spent, and what it is waiting for."""
    budget = "" if progress.budget is None else f" of {progress.budget:,}"
    parts = [f"{STAGES[progress.stage]}: {progress.requests:,}{budget} requests"]
    if progress.cache_hits:
        parts.append(f"{counted(progress.cache_hits, 'answer')} from the database")
    if progress.requests_left and guarantee_in_reach(progress):
        parts.append(f"needs {_requests(progress.requests_left, progress.seconds_left)}")
    elif progress.seconds_to_budget:
        parts.append(f"about {describe_duration(progress.seconds_to_budget)} of budget left")
    if progress.wait_seconds >= _NOTABLE_WAIT:
        wait = describe_duration(progress.wait_seconds)
        parts.append(f"waiting {wait} for {progress.waiting_for}")
    return printable(", ".join(parts))


@dataclass(frozen=True)
class Notes:
    """A run's warnings, by how much attention they need."""

    assumptions: list[str]  # the same in every run on the source; one line can stand for them
    oddities: list[str]  # what this run met; always to be shown
    going_on: list[str]  # how to go on after a run that stopped by itself; to be shown prominently


def sort_warnings(results: Sequence[Result | ExactResult]) -> Notes:
    """The distinct warnings of some results."""
    notes = Notes([], [], [])
    for warning in dict.fromkeys(each for result in results for each in result.warnings):
        if warning.startswith(_GOING_ON):
            notes.going_on.append(warning)
        else:
            (notes.assumptions if warning.startswith(_STANDING) else notes.oddities).append(warning)
    return notes
