"""Where an account stands among all accounts, as a share and as a place."""

import math

from ..results import Result
from .figures import figure, ordinal, outwards, roughly, significant, span

NAMED_PLACES = 100  # up to this position, a percentage is mostly zeros
_WHOLE_DIGITS = 6  # decimals that are kept, so that 25.0000000001 is not rounded up to 26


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


def percent_range(result: Result) -> str:
    """The likely range of `top_percent`. It is empty if there is none, or it has no width."""
    if (ends := _share_ends(result)) is None:
        return ""
    return span(_percent(100 * ends[0], up=False), _percent(100 * ends[1], up=True))


def place_range(result: Result) -> str:
    """The same as ordinals."""
    best, worst = result.position_low, result.position_high
    if best is None or worst is None or best == worst:
        return ""
    last = min(outwards(worst, 2, up=True), result.nodes or math.inf)
    return span(ordinal(round(outwards(best, 2, up=False))), ordinal(round(last)))


def bound(result: Result) -> str:
    """Where only that is known, the best place that an account is likely to have."""
    if result.position is not None or result.position_low is None:
        return ""
    return f"{ordinal(round(outwards(result.position_low, 2, up=False)))} or lower"


def _beaten_range(result: Result) -> str:
    """The same as the share of accounts that score lower."""
    if (ends := _share_ends(result)) is None:
        return ""
    most, least = (round(100 * (1 - end), _WHOLE_DIGITS) for end in ends)
    return span(f"{math.floor(least)}%", f"{math.ceil(most)}%")


def position_phrase(result: Result, *, bare: bool = False) -> str:
    """The words that follow an account's name in a headline.

    A `bare` phrase has no bracket, and so says in its words if it is an estimate.
    """
    if result.position is None or result.score == 0:
        return f" is likely {bound(result)}" if bound(result) else ""
    exact, share, nodes = result.status == "exact", result.top_share, result.nodes
    where = "about " * (not exact) + place(result)

    def aside(likely: str, otherwise: str = "") -> str:
        """One bracket at most, so that the headline fits a line."""
        words = f"likely {likely}" if likely else otherwise
        return f" ({words})" * bool(words and not bare)

    if nodes is None or share is None or (result.starts and not exact):
        return f" is {where}{aside(place_range(result))}"
    everyone = f"{nodes:,}" if exact else roughly(nodes)
    if result.position <= NAMED_PLACES and share < 1:
        return f" is {where} of {everyone} accounts{aside(place_range(result))}"
    among = f"{where} of {everyone}"
    about = "about " * (bare and not exact)
    if share <= 0.5:
        return f" is in {about}the top {top_percent(result)}{aside(percent_range(result), among)}"
    if beaten := int(100 * (1 - share)):
        return (
            f" scores higher than {about}{beaten}% of accounts{aside(_beaten_range(result), among)}"
        )
    return f" is among the lowest of {everyone} accounts"
