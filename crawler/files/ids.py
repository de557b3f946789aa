"""Lists of ids, such as frames. One a line, or one column of a table."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ..limits import FILE_NODES, ID_CHARACTERS
from ..spelling import without_marks
from .columns import Column
from .header import TITLE_ROWS, place_of
from .headings import is_only_heading, leaning
from .oddities import NO_ACCOUNT, review_rounding
from .sheets import Sheet, open_sheet
from .table import SAMPLE_ROWS, SPACE, Row, Table, heading, is_number
from .text import TextFile

# In order of preference, where a table has several.
HEADINGS = [
    name + plural
    for name in "target did id accountid userid nodeid node handle login username screenname "  # noqa: SIM905
    "acct accountaddress account user profile name".split()
    for plural in ("", "s")
]
_NO_SEPARATOR = "\x1f"
# What ids of one kind all have, and a heading above them lacks.
_FEATURES = [re.compile(feature) for feature in (r"^-?[0-9]+(\.0)?$", r"^\S+$", r"\w[.@:]\w")]
_MOST_HEADING_ROWS = 3


def read_ids(file: TextFile, *, column: str | None = None, sheet: str | None = None) -> list[str]:
    """The distinct ids, in order. The other columns are not kept, since a frame may be huge.

    `column` is a name, or a number from 1.
    """
    opened = open_sheet(file, sheet, of_arcs=False)
    rows = list_table(file, opened).rows()
    sample = list(islice(rows, SAMPLE_ROWS))
    if line := on_one_line(file, sample, column):
        body, at = iter([(sample[0][0], [name]) for name in line]), 0
    else:
        skipped, at = find_column(
            file, sample, column, has_header=bool(opened and opened.has_header)
        )
        titles = sample[skipped - 1][1] if skipped else []
        body = (
            row for row in chain(sample[skipped:], rows) if row[1] != titles or len(titles) == 1
        )
    ids = list(dict.fromkeys(row[at] for row in _checked(file, body, at)))
    review(file, ids)
    return ids


def review(file: TextFile, ids: Sequence[str]) -> None:
    """Refuse an empty list, and note ids that look damaged."""
    if not ids:
        raise file.error("it holds no ids. Write one a line.")
    review_rounding(file, ids)
    if missing := sorted(NO_ACCOUNT.intersection(ids)):
        file.notice(f"{missing[0]!r} was read as an account. If it is a missing value, remove it.")


def list_table(file: TextFile, sheet: Sheet | None) -> Table:
    """A list as a table. Spaces separate nothing in it."""
    if sheet:
        return Table(sheet.file, delimiter=",", comments="none")
    table = Table(file)
    if table.delimiter == SPACE or _is_one_column(table):
        table.delimiter = _NO_SEPARATOR
    return table


def on_one_line(file: TextFile, sample: Sequence[Row], column: str | None) -> list[str]:
    """The ids of a list that stands on one line. There are none for any other list."""
    if len(sample) != 1 or column is not None or len(sample[0][1]) < 2:
        return []
    if any(heading(field) in HEADINGS for field in sample[0][1]):
        raise file.error("it holds a header and no ids. Write one a line.")
    return list(filter(None, sample[0][1]))


def _checked(file: TextFile, rows: Iterator[Row], at: int) -> Iterator[list[str]]:
    for count, (number, fields) in enumerate(rows, 1):
        if at < len(fields) and not fields[at].isascii():
            fields[at] = without_marks(fields[at])
        if at >= len(fields) or not 0 < len(fields[at]) <= ID_CHARACTERS:
            raise file.error(f"expected an id of 1 to {ID_CHARACTERS} characters. Mend it.", number)
        if count > FILE_NODES:
            raise file.error(f"it has more than {FILE_NODES:,} ids, which is the limit.")
        yield fields


def _is_one_column(table: Table) -> bool:
    """Only a title has the separator in it."""
    lines = list(islice(filter(str.strip, table.file.lines()), SAMPLE_ROWS))
    lines = [line for line in lines if not line.lstrip().startswith(table.comment_marks)]
    return sum(table.delimiter in line for line in lines) < len(lines) / 2


def find_column(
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
    found = [names.index(name) for name in HEADINGS if name in names]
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
    if found and names[found[0]] not in HEADINGS:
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
