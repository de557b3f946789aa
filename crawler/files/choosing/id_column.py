"""Finding the column that holds a list's accounts, and the rows above them."""

import re
from collections.abc import Sequence

from ...errors import InputError
from ..headings import ID_HEADINGS, heading, is_only_heading, leaning
from ..parsing.table import Row, is_number
from ..parsing.text import TextFile
from .columns import Column, list_items
from .header import TITLE_ROWS, place_of
from .looks import Fits, column_by_looks

# What ids of one kind all have, and a heading above them lacks.
_FEATURES = [re.compile(feature) for feature in (r"^-?[0-9]+(\.0)?$", r"^\S+$", r"\w[.@:]\w")]
_MOST_HEADING_ROWS = 3


def on_one_line(file: TextFile, sample: Sequence[Row], column: str | None) -> list[str]:
    """The ids of a list that stands on one line. There are none for any other list."""
    if len(sample) != 1 or column is not None or len(sample[0][1]) < 2:
        return []
    if any(heading(field) in ID_HEADINGS for field in sample[0][1]):
        raise file.error("it holds a header and no ids. Write one a line.")
    printed = list_items(", ".join(sample[0][1]))  # as Python prints a list
    return printed if len(printed) > 1 else list(filter(None, sample[0][1]))


def looks_first(
    file: TextFile,
    sample: Sequence[Row],
    column: str | None,
    *,
    has_header: bool,
    fits: Fits | None,
) -> tuple[int, int]:
    """The rows to skip, and the column, in a list that people made for themselves."""
    chosen = None if column else column_by_looks(file, sample, fits, has_header=has_header)
    return chosen or _by_headings(file, sample, column, has_header=has_header)


def headings_first(
    file: TextFile, sample: Sequence[Row], column: str | None, *, has_header: bool
) -> tuple[int, int]:
    """The same in a frame, whose ids may look like anything."""
    try:
        return _by_headings(file, sample, column, has_header=has_header)
    except InputError:
        return looks_first(file, sample, column, has_header=has_header, fits=None)


def _by_headings(
    file: TextFile, sample: Sequence[Row], column: str | None, *, has_header: bool
) -> tuple[int, int]:
    """The rows to skip, and the column, by its name or by the headings."""
    numbered = int(column) - 1 if column and column.isdecimal() and int(column) else None
    wanted = column if numbered is None else None
    for skipped, (_, fields) in enumerate(sample[: min(TITLE_ROWS, len(sample) - 1)], 1):
        at = place_of(wanted, fields) if wanted else _named_column(file, fields, sample[skipped:])
        if at is not None:
            return skipped, at if numbered is None else numbered
        if " " not in fields[0] and not fields[0].endswith(":"):
            break  # no title, so no header follows
    if wanted:
        raise file.error(f"no header has a column {column!r}. Check --id-column.")
    width = max((len(fields) for _, fields in sample), default=1)
    used = [at for at in range(width) if Column(sample[1:] or sample, at).cells]
    # pandas and R put the row numbers first, under an empty heading.
    if len(used) == 2 and not sample[0][1][0] and Column(sample[1:], 0).counts_rows:
        return 1, used[1] if numbered is None else numbered
    if numbered is None and (len(used) > 1 or (len(sample) > 1 and _is_list(sample[0][1], used))):
        raise file.error("which column holds the ids? Say so with --id-column.", sample[0][0])
    at = numbered if numbered is not None else used[0] if used else 0
    cells = [fields[at] if at < len(fields) else "" for _, fields in sample]
    skipped = 1 if has_header else _heading_rows(cells)
    if skipped and not has_header:
        file.notice(f"{cells[skipped - 1]!r} was skipped as a heading.")
    return skipped, at


def _is_list(first: Sequence[str], used: Sequence[int]) -> bool:
    """Whether a first row has more ids than the rows below, and is no title."""
    return sum(map(bool, first)) > len(used) and not any(" " in field for field in first)


def _named_column(file: TextFile, fields: Sequence[str], below: Sequence[Row]) -> int | None:
    names = list(map(heading, fields))
    found = [names.index(name) for name in ID_HEADINGS if name in names]
    found = (
        found
        or [
            at
            for at, field in enumerate(fields)
            if is_only_heading(field)
            and not re.search(r"[0-9.@]|^.{,3}$", field)
            and not (len(fields) > 1 and leaning(field))
        ][:2]
    )
    if found and names[found[0]] not in ID_HEADINGS:
        if len(found) > 1:
            return None
        if len(fields) == 1:
            file.notice(f"{fields[0]!r} was skipped as a heading.")
    if len(found) > 1 and names[found[0]] == "id":
        ids = Column(below, found[0])
        if len(below) > 1 and ids.cells in (
            list(map(str, range(n, n + len(below)))) for n in (0, 1)
        ):
            file.notice(
                f"the ids were taken from {fields[found[0]]!r}, which may only number the rows. "
                f"If so, use --id-column {fields[found[1]]!r}."
            )
    return found[0] if found else None


def _heading_rows(cells: Sequence[str]) -> int:
    """How many of the first cells lack what all the others have."""
    if cells[:1] == ["0"] and len(cells) > 2 and not any(map(is_number, cells[1:])):
        return 1  # pandas numbers a column that has no name
    for feature in _FEATURES:
        odd = [not feature.search(cell) for cell in cells]
        skipped = 0 if all(odd) else odd.index(False)
        if 0 < skipped <= min(_MOST_HEADING_ROWS, len(cells) / 3) and not any(odd[skipped:]):
            return skipped
    return 0
