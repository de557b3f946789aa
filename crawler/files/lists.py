"""Lists of accounts: targets, start accounts and frames. One a line, or one column of a table."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from ..limits import FILE_NODES, ID_CHARACTERS
from ..spelling import without_marks
from .choosing.id_column import headings_first, looks_first, on_one_line
from .choosing.looks import Fits
from .doubts.ids import review_list
from .parsing.sheets import open_sheet
from .parsing.table import SAMPLE_ROWS, SPACE, Row, Sheet, Table, cell_at, cell_text, trimmed
from .parsing.text import TextFile

_NO_SEPARATOR = "\x1f"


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
        return [_name(cell_at(row, self.column))[:ID_CHARACTERS] for row in self.rows]

    @property
    def ids(self) -> list[str]:
        """The distinct accounts, in order."""
        return list(dict.fromkeys(filter(None, self.names)))


def read_id_table(
    file: TextFile, *, column: str | None = None, sheet: str | None = None, fits: Fits | None = None
) -> IdTable:
    """Every row, so that results can be put back beside them.

    `column` is a name, or a number from 1. `fits` is the source's own test, if it has one.
    """
    opened = open_sheet(file, sheet, of_arcs=False)
    titles, at, rows = _body(file, opened, column, partial(looks_first, fits=fits))
    body = list(rows)
    while body and not body[-1][1]:
        body.pop()
    on_their_lines = len({number for number, _ in body}) == len(body)
    values = opened.values if opened and on_their_lines else None
    cells = [values[number - 1] for number, _ in body] if values else ()
    found = IdTable(titles, [row for _, row in body], at, cells)
    if blank := [n for (n, row), name in zip(body, found.names, strict=True) if row and not name]:
        file.notice(f"{len(blank):,} row(s) name no account, of which this is the first.", blank[0])
    review_list(file, found.ids)
    return found


def read_ids(file: TextFile, *, column: str | None = None, sheet: str | None = None) -> list[str]:
    """The distinct ids, in order. The other columns are not kept, since a frame may be huge."""
    opened = open_sheet(file, sheet, of_arcs=False)
    _, at, rows = _body(file, opened, column, headings_first)
    ids = list(dict.fromkeys(row[at] if at < len(row) else "" for _, row in rows if row))
    if not (text := "".join(ids)).isascii() or "'@" in text:
        ids = list(dict.fromkeys(map(_name, ids)))
    if not all(ids) or max(map(len, ids), default=0) > ID_CHARACTERS:
        rows = _body(file, opened, column, headings_first)[2]
        lengths = ((number, len(_name(cell_at(row, at)))) for number, row in rows if row)
        number = next(number for number, length in lengths if not 0 < length <= ID_CHARACTERS)
        raise file.error(f"expected an id of 1 to {ID_CHARACTERS} characters. Mend it.", number)
    review_list(file, ids)
    return ids


def _name(cell: str) -> str:
    """The apostrophe is how a CSV keeps a spreadsheet from running @name."""
    name = cell if cell.isascii() else without_marks(cell)
    return name[1:] if name.startswith("'@") else name


def _body(
    file: TextFile, sheet: Sheet | None, column: str | None, choose: Callable[..., tuple[int, int]]
) -> tuple[Sequence[str], int, Iterator[Row]]:
    """The titles, the column of the accounts, and the rows below the header, blank ones too."""
    if sheet and sheet.values is not None:
        rows, marks = _sheet_rows(sheet.values), tuple[str, ...]()
    else:
        table = Table(sheet.file, delimiter=",", comments="none") if sheet else _text_table(file)
        rows, marks = _text_rows(table), table.comment_marks
    first, sample = list[Row](), list[Row]()
    while len(sample) < SAMPLE_ROWS and (row := next(rows, None)):
        first.append(row)
        sample += [row] * bool(row[1])
    if line := on_one_line(file, sample, column):
        return (), 0, ((sample[0][0], [name]) for name in line)
    has_header = bool(sheet and sheet.has_header)
    skipped, at = choose(file, sample, column, has_header=has_header)
    header_line, titles = sample[skipped - 1] if skipped else (0, [])

    below = chain((row for row in first if row[0] > header_line), _within_limit(file, rows))
    if all(len(row) < 2 for _, row in sample):
        return titles, at, below
    # Files that were joined repeat their header, and an account may be commented out.
    struck_out = marks if at == 0 else ()
    return (
        titles,
        at,
        (
            (number, row)
            for number, row in below
            if (row != titles or len(row) < 2) and not (row and row[0].startswith(struck_out))
        ),
    )


def _within_limit(file: TextFile, rows: Iterator[Row]) -> Iterator[Row]:
    yield from islice(rows, FILE_NODES)
    if next(rows, None):
        raise file.error(f"it has more than {FILE_NODES:,} rows, which is the limit.")


def _text_table(file: TextFile) -> Table:
    """Spaces separate nothing in a list, nor does a separator that only its title has."""
    table = Table(file)
    split = sum(table.delimiter in line for line in table.outline)
    if table.delimiter == SPACE or split < len(table.outline) / 2:
        table.delimiter = _NO_SEPARATOR
    return table


def _sheet_rows(values: Sequence[Sequence[object]]) -> Iterator[Row]:
    for number, row in enumerate(values, 1):
        yield number, trimmed([cell_text(value).strip() for value in row])


def _text_rows(table: Table) -> Iterator[Row]:
    """With the blank rows, and those that only look like comments, as "#1 fan,bo" does."""
    widths = Counter(len(row) for _, row in islice(table.rows(padded=True), SAMPLE_ROWS))
    width = max(widths, key=widths.__getitem__, default=1)

    def is_row(line: str) -> bool:
        return line[1:2] != " " and len(table.split(line, padded=True)) == width > 1

    return table.rows(blank=True, despite_mark=is_row)
