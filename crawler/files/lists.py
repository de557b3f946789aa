"""A list of targets with all its rows and columns, so that results can be put back beside them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ..limits import FILE_NODES, ID_CHARACTERS
from ..spelling import without_marks
from .ids import find_column, list_table, on_one_line, review
from .looks import Fits, column_by_looks
from .sheets import open_sheet
from .table import SAMPLE_ROWS, Row, Table, cell_text
from .text import TextFile


@dataclass(frozen=True)
class IdTable:
    """A list of accounts with all of its columns. A row may name no account."""

    titles: Sequence[str]  # empty where it has no header
    rows: Sequence[Sequence[str]]
    column: int  # of the accounts
    cells: Sequence[Sequence[object]] = ()  # the rows with their types, if a workbook gave them

    @property
    def names(self) -> list[str]:
        """The account of each row, which is empty where its cell is."""
        cells = (without_marks(_cell(row, self.column))[:ID_CHARACTERS] for row in self.rows)
        # The apostrophe is how a CSV keeps a spreadsheet from running @name.
        return [cell[1:] if cell.startswith("'@") else cell for cell in cells]

    @property
    def ids(self) -> list[str]:
        """The distinct accounts, in order."""
        return list(dict.fromkeys(filter(None, self.names)))


def read_id_table(
    file: TextFile, *, column: str | None = None, sheet: str | None = None, fits: Fits | None = None
) -> IdTable:
    """`column` is a name, or a number from 1. `fits` is the source's own test, if it has one."""
    opened = open_sheet(file, sheet, of_arcs=False)
    table, values = list_table(file, opened), opened.values if opened else None
    marks = table.comment_marks
    rows = list(
        islice(_text_rows(table) if values is None else _sheet_rows(values), FILE_NODES + 1)
    )
    if len(rows) > FILE_NODES:
        raise file.error(f"it has more than {FILE_NODES:,} rows, which is the limit.")
    filled = [row for row in rows if row[1]]
    sample, has_header = filled[:SAMPLE_ROWS], bool(opened and opened.has_header)
    if line := on_one_line(file, sample, column):
        review(file, line)
        return IdTable((), [[name] for name in line], 0)

    chosen = None if column else column_by_looks(file, sample, fits, has_header=has_header)
    skipped, at = chosen or find_column(file, sample, column, has_header=has_header)
    header_line, titles = sample[skipped - 1] if skipped else (0, [])
    body = [
        (number, row)
        for number, row in rows
        if filled
        and header_line < number <= filled[-1][0]
        and (row != titles or len(titles) < 2)
        and not (at == 0 and _cell(row, 0).startswith(marks))  # an account that is commented out
    ]
    cells = [values[number - 1] for number, _ in body] if values else ()
    found = IdTable(titles, [row for _, row in body], at, cells)
    if blank := [n for (n, row), name in zip(body, found.names, strict=True) if row and not name]:
        file.notice(f"{len(blank):,} row(s) name no account, of which this is the first.", blank[0])
    review(file, found.ids)
    return found


def _sheet_rows(values: Sequence[Sequence[object]]) -> Iterator[Row]:
    for number, row in enumerate(values, 1):
        yield number, _trimmed([cell_text(value).strip() for value in row])


def _text_rows(table: Table) -> Iterator[Row]:
    """With the blank rows, and those that only look like comments, as "#1 fan,bo" does."""
    widths = Counter(len(row) for _, row in islice(table.rows(padded=True), SAMPLE_ROWS))
    width, marks = max(widths, key=widths.__getitem__, default=1), table.comment_marks
    table.comment_marks = ()
    for number, row in table.rows(padded=True, blank=True):
        if not _cell(row, 0).startswith(marks) or (len(row) == width > 1 and row[0][1:2] != " "):
            yield number, _trimmed(row)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((at for at, cell in enumerate(row, 1) if cell), default=0)]


def _cell(row: Sequence[str], at: int) -> str:
    return row[at] if at < len(row) else ""
