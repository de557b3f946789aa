"""Names from outside, made harmless for spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable

from ..crawler.spelling import printable

FORMULA_SIGNS = "=+-@＝＋－＠"  # noqa: RUF001 - spreadsheets take the wide forms too
SIGNED_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")


def without_formula(text: str, *, even_numbers: bool = False) -> str:
    """Text that no spreadsheet takes for a formula. A negative number is none."""
    signed = text.lstrip().startswith(tuple(FORMULA_SIGNS))
    return "'" * (signed and (even_numbers or not SIGNED_NUMBER.fullmatch(text))) + text


def name_cell(value: object) -> object:
    """A value that is harmless in a terminal and in a spreadsheet. A name stays a name."""
    if isinstance(value, str):
        return without_formula(printable(value), even_numbers=True)
    return value


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Their cells must have been made harmless."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()
