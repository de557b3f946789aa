"""Numbers as people read them, with no more digits than they deserve."""

import math
from datetime import date

_MOST_DECIMALS = 12
_MOST_DIGITS = 6
_MONTHS = (  # the C library would name them in the language of the machine
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)


def figure(value: float, digits: int = 2) -> str:
    """A positive number with at least so many significant digits, and no exponent if it can be."""
    if value <= 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(significant(value, digits)))
    return f"{value:,.{max(decimals, 0)}f}" if decimals <= _MOST_DECIMALS else f"{value:.1e}"


def significant(value: float, digits: int = 2) -> float:
    """Rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def outwards(value: float, digits: int, *, up: bool) -> float:
    """Rounded in one direction, so that a bound still holds as it is printed."""
    nearest = significant(value, digits)
    if math.isclose(nearest, value) or (nearest > value) == up:
        return nearest
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return significant(nearest + step if up else nearest - step, digits)


def digits_for(low: float, high: float) -> int:
    """The significant digits that tell the ends of a range apart."""
    if not 0 < low < high:
        return 3 if low else 2
    # The last digit then counts at most a third of the width, and mostly far less.
    return min(max(math.ceil(1.5 - math.log10(high / low - 1)), 2), _MOST_DIGITS)


def roughly(count: float) -> str:
    """A count to two significant digits, such as 160,000 or 41 million."""
    count = significant(count)
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{count / size:,.10g} {word}"
    return f"{count:,.0f}"


def ordinal(number: int) -> str:
    """Such as 1st, 12th or 160,000th."""
    teen = 11 <= number % 100 <= 13
    return f"{number:,}{'th' if teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def percent(share: float) -> str:
    """A share in whole percent, which claims none or all only if that is so."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def day_of(iso: str) -> str:
    """Such as 24 December 2026, from a date or a time in ISO 8601."""
    day = date.fromisoformat(iso[:10])
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def span(low: str, high: str) -> str:
    """Two ends as a range. It is empty if they are the same."""
    return "" if low == high else f"{low} to {high}"
