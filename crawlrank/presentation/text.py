"""Results in words, for the terminal, notebooks and the web page alike.

Only the interval from the proof is ever called guaranteed, and its ends are rounded outwards.
A result without a likely range gets no number. Names are made printable, but not safe for HTML.
"""

import math
from dataclasses import astuple, dataclass, replace

from ..crawler.spelling import printable
from ..crawler.units import counted, describe_duration
from ..results import ExactResult, Result, as_result
from ..settings import Question
from .audience import standing_out, unread
from .figures import day_of, digits_for, figure, ordinal, outwards, roughly, significant

MEASURES = {"pagerank": "PageRank", "heat-kernel": "heat kernel"}
FINISHED = ("converged", "exact", "negligible")  # the statuses that leave nothing to prove
NAMED_PLACES = 100  # up to this position, a percentage is mostly zeros

_UNUSUAL = 2.0  # a factor; follower counts alone are typically a quarter off, and seldom this far
_TELLING_WIDTH = 100.0  # high over low; a wider interval tells a reader nothing
_SMALL_BOUND = 0.01  # of the walk's time; a larger upper bound does not set an account apart
_NAMED_STARTS = 2
_WHOLE_DIGITS = 6  # decimals that are kept, so that 25.0000000001 is not rounded up to 26

_CHANGES = {
    "up": " It has risen since, by more than the ranges allow.",
    "down": " It has fallen since, by more than the ranges allow.",
    None: " The two are too close to call it a change.",
}
_VOIDING = "no guarantee remains"  # in the warning that the source has contradicted itself


@dataclass(frozen=True)
class Description:
    """One result in sentences. A part that does not apply is empty."""

    headline: str  # the account, and its position if that is known
    score: str  # with the likely range
    followers: str = ""  # the one fact about them that stands out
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
    return Description(
        f"{name}{_position(result)}{seen}",
        f"{measure_of(result)} {amount(result)}{unit(result)}{likely}{_beside_followers(result)}",
        standing_out(result).sentence,
        earlier,
        _guarantee(result),
        outlook(result),
    )


def viewpoint(result: Result) -> str:
    """The end of a headline: from whom a score is seen, and when it was read."""
    seen = f", as seen from {start_names(result)}" * bool(result.starts)
    return seen + (f", as of {day_of(result.read_from)}" if result.read_from else "")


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


def measure_name(asked: Result | Question) -> str:
    """Such as "personalised PageRank"."""
    return "personalised " * bool(asked.starts) + MEASURES[asked.measure]


def measure_of(asked: Result | Question) -> str:
    """The same, to begin a sentence with."""
    name = measure_name(asked)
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
