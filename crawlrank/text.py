"""Results in words and in CSV. Names from outside stay inert in both."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Sequence

from .results import Result

MEASURES = {"pagerank": "PageRank", "heat-kernel": "heat kernel"}
CSV_COLUMNS = (
    *("rank", "target", "handle", "id", "score", "low", "high", "standard_error", "relative"),
    *("status", "measure", "method", "epsilon", "delta", "nodes", "requests", "seed", "run_id"),
)
FORMULA_SIGNS = "=+-@＝＋－＠"  # noqa: RUF001 - spreadsheets take the wide forms too

_DIRECTION_MARKS = frozenset(
    "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
)
_ENDINGS = {
    "converged": "The interval is as narrow as asked.",
    "exact": "The whole network was read, so the score is exact.",
    "budget": "The budget ran out first; the interval still holds. A larger one narrows it.",
    "interrupted": "Stopped early; the interval still holds.",
    "estimated": "The order is an estimate, and nothing about it is guaranteed.",
    "replay-exhausted": "The recording ends here; the interval still holds.",
    "incomplete": "Some lists could not be read to the end; the interval allows for them.",
}


def printable(text: str) -> str:
    """With the characters that could drive a terminal spelt out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or character in _DIRECTION_MARKS
        else character
        for character in text
    )


def figure(value: float, digits: int = 2) -> str:
    """A positive number with at least so many significant digits, and no exponent."""
    if value <= 0:
        return "0"
    return f"{value:,.{min(max(digits - 1 - math.floor(math.log10(value)), 0), 12)}f}"


def multiples(result: Result) -> tuple[str, str, str]:
    """Low, score and high as multiples of the average account."""
    values = [value * (result.nodes or 0) for value in (result.low, result.score, result.high)]
    digits = 2 if values[2] > 1.1 * values[0] else 3
    low, score, high = (figure(value, digits) for value in values)
    return low, score, high


def name_of(result: Result) -> str:
    """What to call a target."""
    return printable(result.handle or result.target)


def headline(result: Result) -> str:
    """The result for a non-specialist."""
    if result.nodes is None or result.high >= 1 > result.low and result.status != "exact":  # noqa: RUF021
        return "too little is known yet to say how central it is"
    low, score, high = multiples(result)
    between = "" if result.status == "exact" else f", between {low} and {high}"
    return f"{score} times the average account{between}"


def ending(status: str) -> str:
    """What a status means."""
    return _ENDINGS.get(status, "")


def cell(value: object) -> object:
    """A value that no spreadsheet takes for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(tuple(FORMULA_SIGNS)) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
