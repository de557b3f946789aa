"""Lists of accounts: targets, start accounts and frames. One a line, or one column of a table."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from ..errors import InputError
from ..limits import FILE_NODES, ID_CHARACTERS, LIST_CELLS, LIST_ROWS
from ..naming import Link, Naming, Sureness, is_link, undecorated
from .choosing.accounts import Choice, Linked, account_in, choose_accounts, is_gap, is_title
from .choosing.columns import list_items
from .doubts.ids import refuse_rounded
from .headings import heading, named_pairs
from .parsing.sheets import only_sheet, open_sheets
from .parsing.table import SAMPLE_ROWS, SPACE, Row, Sheet, Table, cell_at, cell_text, trimmed
from .parsing.text import Input, TextFile

_NO_SEPARATOR = "\x1f"
_SERVER_HEADINGS = "instance", "server", "domain", "host"
_NETWORK_HEADINGS = "platform", "network", "service", "site"
_SAMPLE_CELLS, _MOST_COLUMNS = 20_000, 2**14
_SHEET_ROWS = 2**20  # a spreadsheet may save all of its rows, however few are filled


@dataclass(frozen=True)
class IdTable:
    """A list of accounts with all of its columns."""

    titles: Sequence[str]  # empty where it has no header
    rows: Sequence[Sequence[str]]
    column: int  # of the accounts
    names: Sequence[str]  # what each row says of its account, which may be nothing
    cells: Sequence[Sequence[object]] = ()  # the rows with their types, if a workbook gave them

    @property
    def ids(self) -> list[str]:
        """The distinct names, in order."""
        return list(dict.fromkeys(filter(None, self.names)))


def read_id_table(
    origin: TextFile | Sheet,
    naming: Naming,
    *,
    column: str | None = None,
    sheet: str | None = None,
    most_rows: int = LIST_ROWS,
) -> IdTable:
    """Every row, so that results can be put back beside them. `column` may be a number from 1."""
    table = _opened(origin, naming, column, sheet) if isinstance(origin, TextFile) else origin
    file = table.source if isinstance(table, Sheet) else table
    if isinstance(table, TextFile):
        _check_lines(table, most_rows, spare=_SHEET_ROWS)
    choice, rows = _body(file, table, naming, column)
    body = _within_limits(file, rows, most_rows)
    names = [_name_in(row, choice, naming) for _, row in body]
    if not any(names):
        raise file.error("it holds no ids. Write one a line, or check --id-column.")
    refuse_rounded(file, [name for name in names if not _is_own(name, naming)])
    if blank := [n for (n, row), name in zip(body, names, strict=True) if row and not name]:
        file.notices.append(f"{len(blank):,} row(s) name no account, the first on line {blank[0]}.")
    cells: Sequence[Sequence[object]] = ()
    if isinstance(table, Sheet) and table.has_header is None and isinstance(table.content, list):
        on_their_lines = len({number for number, _ in body}) == len(body)
        cells = [table.content[number - 1] for number, _ in body] if on_their_lines else ()
    return IdTable(choice.titles, [row for _, row in body], choice.at, names, cells)


def read_frame(
    file: TextFile, naming: Naming, *, column: str | None = None, sheet: str | None = None
) -> list[str]:
    """The distinct ids, in order. The other columns are not kept, since a frame may be huge."""
    table = _opened(file, naming, column, sheet)
    if table is file:
        _check_lines(file, FILE_NODES, spare=1)
    choice, rows = _body(file, table, naming, column)
    cells = dict.fromkeys(cell_at(row, choice.at) for _, row in rows if row)
    if gap := next((c for c in cells if is_gap(c) and not account_in(c, naming)), None):
        raise file.error(f"a row has {gap!r} in place of an id. Mend or remove it.")
    ids = list(dict.fromkeys(map(undecorated, cells)))
    if not (ids and all(0 < len(id_) <= ID_CHARACTERS for id_ in ids)):
        raise file.error(f"each row needs an id of 1 to {ID_CHARACTERS} characters. Mend it.")
    refuse_rounded(file, ids)
    return ids


def _check_lines(file: TextFile, most_rows: int, *, spare: int) -> None:
    """Counting lines is far quicker than reading rows. The `spare` ones may be blank."""
    if sum(block.count("\n") for block in file.blocks()) > most_rows + spare:
        raise file.error(f"it has more than {most_rows:,} rows, which is the limit. Split it.")


def _is_own(name: str, naming: Naming) -> bool:
    """Whether the source itself has an id that looks like a rounded number."""
    found = naming.account_in(name) if name[:1].isdigit() else None
    return found is not None and found.sureness == Sureness.OWN


def _name_in(row: Sequence[str], choice: Choice, naming: Naming) -> str:
    """The part of a cell that names its account. A cell that names none stays, to be reported."""
    cell = cell_at(row, choice.at)
    if (mention := account_in(cell, naming)) is None:
        text = cell.link if isinstance(cell, Linked) else undecorated(cell)
        return "" if is_gap(cell) or text.endswith(":") else text[:ID_CHARACTERS]
    name = mention.written[:ID_CHARACTERS]
    if mention.sureness < Sureness.OWN and naming.sites and not is_link(name):
        for title, other in zip(choice.headings, row, strict=False):
            if title in _NETWORK_HEADINGS and naming.is_other_site(heading(other)):
                return ""
            if title in _SERVER_HEADINGS and naming.has_servers and other and "@" not in name[1:]:
                return f"{name}@{Link.of(other.removeprefix('@')).server}"
    return name


def _opened(
    origin: TextFile, naming: Naming, column: str | None, name: str | None
) -> TextFile | Sheet:
    """The file if it is plain text, and else its sheet with the accounts."""

    def holds_accounts(sheet: Sheet, *, surely: bool = False) -> bool:
        try:
            choice, _ = _body(Input(""), sheet, naming, column)
        except InputError:
            return False
        return (choice.is_sure or not surely) and not any(named_pairs(choice.titles))

    if not (sheets := open_sheets(origin, name, of_arcs=False)):
        return origin
    sheet = only_sheet(origin, sheets, holds_accounts, lambda s: holds_accounts(s, surely=True))
    if len(sheets) > 1:
        origin.notices.append(f"Only {sheet.origin} was read. To read another, use --sheet.")
    return sheet


def _rows_of(origin: TextFile | Sheet) -> tuple[Iterator[Row], tuple[str, ...]]:
    """All rows, blank ones too, and the marks with which one is commented out."""
    if isinstance(origin, TextFile):
        table = _text_table(origin)
    elif isinstance(origin.content, bytes):
        table = Table(origin.as_text(), delimiter=",", comments="none")
    else:
        return _sheet_rows(origin.content, origin.links), ()
    return _text_rows(table), table.comment_marks


def _body(
    file: Input, table: TextFile | Sheet, naming: Naming, column: str | None
) -> tuple[Choice, Iterator[Row]]:
    """Where the accounts are, and the rows below the header."""
    rows, marks = _rows_of(table)
    first, sample, cells = list[Row](), list[Row](), 0
    while len(sample) < SAMPLE_ROWS and cells < _SAMPLE_CELLS and (row := next(rows, None)):
        first.append(row)
        sample += [row] * bool(row[1])
        cells += len(row[1]) or 1
    has_header = isinstance(table, Sheet) and bool(table.has_header)
    if len(sample) == 1 < len(sample[0][1]) and not (column or has_header):
        return Choice(0, (), 0, is_sure=False), _on_one_line(file, sample[0], naming)
    if any(len(row) > _MOST_COLUMNS for _, row in sample):
        raise file.error(f"it has more than {_MOST_COLUMNS:,} columns. Write one account a line.")
    choice = choose_accounts(file, sample, naming, column, has_header=has_header)
    titles = choice.titles
    title = cell_at(titles, choice.at)
    if title and not (
        has_header or column or (titles[1:] and is_title(title, naming, alone=False))
    ):
        file.notices.append(f"{title[:60]!r} was skipped as a heading.")
    # Files that were joined repeat their header, and an account may be commented out.
    struck_out = marks if choice.at == 0 else ()
    below = chain((row for row in first if row[0] > choice.after), rows)
    return choice, (
        (number, row)
        for number, row in below
        if not row or not (row == titles or row[0].startswith(struck_out))
    )


def _on_one_line(file: Input, row: Row, naming: Naming) -> Iterator[Row]:
    number, cells = row
    if 2 * sum(is_title(cell, naming, alone=False) for cell in cells) > len(cells):
        raise file.error("it holds a header and no ids. Write one a line.")
    printed = list_items(", ".join(cells))  # as Python prints a list
    return ((number, [name]) for name in (printed if len(printed) > 1 else cells) if name)


def _within_limits(file: Input, rows: Iterator[Row], most_rows: int) -> list[Row]:
    """All rows but the blank ones at the end."""
    body, blank, cells = list[Row](), list[Row](), 0
    for row in rows:
        if not row[1]:
            blank += [row] * (len(blank) < SAMPLE_ROWS)
            continue
        body += [*blank, row]
        blank.clear()
        cells += len(row[1])
        if len(body) > most_rows or cells > LIST_CELLS:
            limit = f"{most_rows:,} rows" if len(body) > most_rows else f"{LIST_CELLS:,} cells"
            raise file.error(f"it has more than {limit}, which is the limit. Split it.")
    return body


def _text_table(file: TextFile) -> Table:
    """Spaces separate nothing in a list, nor does a separator that only its title has."""
    table = Table(file)
    split = sum(table.delimiter in line for line in table.outline)
    bullets = sum(undecorated(line) != line.strip() for line in table.outline if line[0] != "'")
    half = len(table.outline) / 2
    if table.delimiter == SPACE or split < half or bullets >= half:
        table.delimiter = _NO_SEPARATOR
    return table


def _sheet_rows(
    rows: Iterable[Sequence[object]], links: Mapping[tuple[int, int], str]
) -> Iterator[Row]:
    for number, values in enumerate(rows):
        cells = [cell_text(value).strip() for value in values]
        for at, text in enumerate(cells if links else ()):
            link = links.get((number, at), "")
            # A spreadsheet makes a link by itself of whatever looks like an address.
            if is_link(link) and link.partition("://")[2].rstrip("/") != text:
                cells[at] = Linked.of(text, link)
        yield number + 1, trimmed(cells)


def _text_rows(table: Table) -> Iterator[Row]:
    """With the blank rows, and those that only look like comments, as "#1 fan,bo" does."""
    widths = Counter(len(row) for _, row in islice(table.rows(padded=True), SAMPLE_ROWS))
    width = max(widths, key=widths.__getitem__, default=1)

    def is_row(line: str) -> bool:
        return line[1:2] != " " and len(table.split(line, padded=True)) == width > 1

    return table.rows(blank=True, despite_mark=is_row)
