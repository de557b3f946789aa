"""Names from outside, made harmless for terminals and spreadsheets."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

FORMULA_SIGNS = "=+-@＝＋－＠"  # noqa: RUF001 - spreadsheets take the wide forms too
SIGNED_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")

_DIRECTION_MARKS = frozenset(
    "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
)


def printable(text: str) -> str:
    """With the characters that could drive a terminal spelt out."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or character in _DIRECTION_MARKS
        or character in "\ufffe\uffff"  # which XML forbids
        else character
        for character in text
    )


def without_formula(text: str) -> str:
    """Text that no spreadsheet takes for a formula. A negative number is none."""
    risky = text.lstrip().startswith(tuple(FORMULA_SIGNS)) and not SIGNED_NUMBER.fullmatch(text)
    return "'" * risky + text


def cell(value: object) -> object:
    """A value that is harmless in a terminal and in a spreadsheet."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(tuple(FORMULA_SIGNS)) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
