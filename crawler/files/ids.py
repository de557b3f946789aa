"""Lists of accounts: frames and target lists. One a line, or one column of a table."""

from itertools import chain, islice

from ..limits import FILE_NODES, ID_CHARACTERS
from .table import SAMPLE_ROWS, SPACE, Table, heading, is_number
from .text import TextFile

# In order of preference, where a table has several.
_HEADINGS = [
    name + plural
    for name in "target did id accountid userid nodeid node handle login username acct "  # noqa: SIM905
    "account user profile name".split()
    for plural in ("", "s")
]
_TITLE_ROWS = 20
_NO_SEPARATOR = "\x1f"


def read_ids(file: TextFile, *, column: str | None = None) -> list[str]:
    """The distinct ids, in order. `column` is a name, or a number from 1."""
    table = Table(file)
    if table.delimiter == SPACE or _is_one_column(table):
        table.delimiter = _NO_SEPARATOR
    rows = table.rows()
    sample = list(islice(rows, SAMPLE_ROWS))
    skipped, at = _find_column(file, [fields for _, fields in sample], column)
    ids: dict[str, None] = {}
    for number, fields in chain(sample[skipped:], rows):
        if at >= len(fields) or not 0 < len(fields[at]) <= ID_CHARACTERS:
            raise file.error(f"expected an id of 1 to {ID_CHARACTERS} characters. Mend it.", number)
        ids[fields[at]] = None
        if len(ids) > FILE_NODES:
            raise file.error(f"it has more than {FILE_NODES:,} ids, which is the limit.")
    if not ids:
        raise file.error("it holds no ids. Write one a line.")
    return list(ids)


def _is_one_column(table: Table) -> bool:
    """Only a title has the separator in it."""
    lines = list(islice(filter(str.strip, table.file.lines()), SAMPLE_ROWS))
    return sum(table.delimiter in line for line in lines) < len(lines) / 2


def _find_column(file: TextFile, rows: list[list[str]], column: str | None) -> tuple[int, int]:
    """The rows to skip, and the column."""
    numbered = int(column) - 1 if column and column.isdecimal() and int(column) else None
    wanted = [heading(column)] if column and numbered is None else _HEADINGS
    for skipped, fields in enumerate(rows[:_TITLE_ROWS], 1):
        names = list(map(heading, fields))
        name = next((name for name in wanted if name in names), None)
        if name and skipped < len(rows):
            return skipped, names.index(name) if numbered is None else numbered
        if " " not in fields[0] and not fields[0].endswith(":"):
            break  # no title, so no header follows
    if wanted is not _HEADINGS:
        raise file.error(f"no header has a column {column!r}. Check --id-column.")
    if numbered is None and any(len(fields) > 1 for fields in rows[1:]):
        raise file.error("which column holds the ids? Say so with --id-column.", 1)
    at = numbered or 0
    cells = [fields[at] if at < len(fields) else "" for fields in rows]
    for odd in ([not is_number(cell) for cell in cells], [" " in cell for cell in cells]):
        skipped = 0 if all(odd) else odd.index(False)
        if 0 < skipped <= min(3, len(cells) / 3) and not any(odd[skipped:]):
            file.notices.append(f"{file.name}: {cells[skipped - 1]!r} was skipped as a heading.")
            return skipped, at
    return 0, at
