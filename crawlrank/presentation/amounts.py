"""A result's score and its two ranges, as figures with their unit.

Only the interval from the proof is ever called guaranteed, and its ends are rounded outwards.
A result without a likely range gets no number.
"""

from ..results import FINISHED, Result
from .figures import digits_for, figure, outwards, significant, span

_TELLING_WIDTH = 100.0  # high over low; a wider interval tells a reader nothing
_SMALL_BOUND = 0.01  # of the walk's time; a larger upper bound does not set an account apart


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
    warned = "contradiction" in result.warning_kinds
    return result.status == "unproven" or (warned and result.status not in FINISHED)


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
    return span(low, high)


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
        return span(low, high) or high
    tells = only_bounded(result) or result.high < min(_TELLING_WIDTH**0.5 * result.score, 1)
    return f"at most {high}" if tells else ""


def confidence(result: Result) -> str:
    """Such as "95% confidence"."""
    return f"{100 * (1 - result.delta):.10g}% confidence"
