"""Counts, durations, rates and dates as people and servers write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from .errors import InputError

_SECONDS = {
    name: seconds
    for seconds, names in {
        0.001: "ms",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hour hours",
        86400.0: "d day days",
        604800.0: "w week weeks",
    }.items()
    for name in names.split()
}
_PART = r"([0-9]{1,15}(?:\.[0-9]{1,15})?) ?([a-z]+) ?"
# A length of time above zero, with its unit in any letter case. It is for a JSON schema's pattern,
# which takes no flags.
_UNIT = "|".join("".join(f"[{each}{each.upper()}]" for each in name) for name in _SECONDS)
_AMOUNT = r"[1-9][0-9]{0,5}(?:\.[0-9]{1,3})?|0\.[0-9]{0,2}[1-9][0-9]?"
WITH_A_UNIT = rf"^ *(?:{_AMOUNT}) ?(?:{_UNIT})(?: ?[0-9]{{1,2}} ?(?:{_UNIT})){{0,2}} *\Z"


def seconds_in(text: str) -> float | None:
    """The seconds in "90", "1.5h" or "6m30s"; None if it is no duration."""
    text = re.sub(r"(?<=[0-9])$", "s", text.strip().lower())
    parts = re.findall(_PART, text)
    if re.fullmatch(f"(?:{_PART})+", text) and all(unit in _SECONDS for _, unit in parts):
        return sum(float(amount) * _SECONDS[unit] for amount, unit in parts)
    return None


def parse_duration(value: str | float, name: str) -> float:
    """Seconds, from a number or a text."""
    seconds = seconds_in(value) if isinstance(value, str) else value
    if seconds is None or not 0 <= seconds < 1e11:
        raise InputError(f"{name} is {value!r}. Write a duration such as 90s, 12h or 7d.")
    return seconds


def parse_age(text: str, name: str) -> float:
    """The seconds after which something is deleted, in a spelling that cannot be misread.

    An m may be minutes or months, and a bare number seconds or days.
    """
    found = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]{1,2})?) ?([a-z]+)", text.strip().lower())
    if not found or found[2] not in _SECONDS.keys() - {"m", "ms"}:
        raise InputError(
            f"{name} is {text!r}, which could be misread, so nothing was deleted. Write a number "
            "with s, min, h, d or w, such as 30d. Six months are 180d."
        )
    return float(found[1]) * _SECONDS[found[2]]


def describe_duration(seconds: float) -> str:
    """A rounded duration in words."""
    for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "1 second"


def day_number(time: object) -> int | None:
    """The days from 1970 to a time in ISO 8601. None for anything else, or after 2059."""
    return _day_number(time[:10]) if isinstance(time, str) else None


@lru_cache(16384)
def _day_number(day: str) -> int | None:
    try:
        number = (date.fromisoformat(day) - date(1970, 1, 1)).days
    except ValueError:
        return None
    return number if 0 < number < 2**15 else None


@dataclass(frozen=True)
class Rate:
    """At most `count` requests in any `seconds`."""

    count: int
    seconds: float

    @property
    def per_second(self) -> float:
        """The long-run rate."""
        return self.count / self.seconds


def parse_rate(text: str, name: str = "rate") -> Rate | None:
    """A rate such as "10/s" or "300/5m"; None for "none"."""
    if text.strip().lower() == "none":
        return None
    if match := re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]{1,9})?)\s*/\s*(.+)", text):
        period = match[2] if match[2][0].isdigit() else f"1{match[2]}"
        count, seconds = float(match[1]), seconds_in(period)
        if count and seconds:
            whole = max(int(count), 1)
            return Rate(whole, seconds * whole / count)
    raise InputError(f"{name} is {text!r}. Write it like 10/s, 300/5m or 5000/h, or as none.")


def counted(number: int, noun: str) -> str:
    """Such as 1 follower or 1,020 followers."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c", or with `most`, "a, b and 7 more"."""
    shown = list(names[:most])
    if more := len(names) - len(shown):
        shown.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
