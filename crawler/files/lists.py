"""A list of targets with all its rows and columns, so that results can be put back beside them.

The column of accounts is told by what its cells look like. Headings only settle a tie.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from ..limits import FILE_NODES, ID_CHARACTERS
from ..spelling import without_marks
from .header import TITLE_ROWS
from .headings import is_heading
from .ids import HEADINGS, find_column, list_table, on_one_line, review
from .sheets import open_sheet
from .table import SAMPLE_ROWS, Row, Table, cell_text, heading
from .text import TextFile

Fits = Callable[[str], bool]  # whether a cell could name an account

_NETWORKS = re.compile("bluesky|bsky|mastodon|fediverse|github|twitter")
_VAGUE = "name", "names"  # as often a person's name as an account's
_MARKED = re.compile(
    r"@\S+|did:\S+|\S+\.bsky\.social|https?://(\S+/(profile/|@|users/)|github\.com/)\S+"
)
_WORD = re.compile(r"(?![0-9.,:/-]*[.,:/-][0-9]*$)\S+")  # but no date or fraction
_MOST_CELLS = 0.5  # of a column's filled cells must fit
_DISTINCT = 0.8  # a column of bare words that repeats itself more holds teams or tags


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
        return [without_marks(_cell(row, self.column))[:ID_CHARACTERS] for row in self.rows]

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
    if values is None:
        numbered = list(islice(_text_rows(table), FILE_NODES + 1))
    else:
        texts = ([cell_text(value).strip() for value in row] for row in values)
        numbered = [(number, _trimmed(row)) for number, row in enumerate(texts, 1)]
    if len(numbered) > FILE_NODES:
        raise file.error(f"it has more than {FILE_NODES:,} rows, which is the limit.")
    filled = [row for row in numbered if row[1]]
    sample = filled[:SAMPLE_ROWS]
    if line := on_one_line(file, sample, column):
        found = IdTable((), [[name] for name in line], 0)
    else:
        has_header = bool(opened and opened.has_header)
        chosen = None if column else _by_looks(file, sample, fits, has_header=has_header)
        skipped, at = chosen or find_column(file, sample, column, has_header=has_header)
        titles = sample[skipped - 1][1] if skipped else []
        first, last = (sample[skipped - 1][0] if skipped else 0), filled[-1][0] if filled else 0
        body = [
            (number, row)
            for number, row in numbered
            if first < number <= last
            and (row != titles or len(titles) < 2)
            and not (at == 0 and _cell(row, 0).startswith(marks))  # a row that is commented out
        ]
        cells = [values[number - 1] for number, _ in body] if values else ()
        found = IdTable(titles, [row for _, row in body], at, cells)
        blank = [n for (n, row), name in zip(body, found.names, strict=True) if row and not name]
        if blank:
            file.notice(
                f"{len(blank):,} row(s) name no account, of which this is the first.", blank[0]
            )
    review(file, found.ids)
    return found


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


def _by_looks(
    file: TextFile, sample: Sequence[Row], fits: Fits | None, *, has_header: bool
) -> tuple[int, int] | None:
    """The rows to skip, and the column. None unless there are several, and some look right."""
    rows = [row for _, row in sample]
    start = next((n for n, row in enumerate(rows[:TITLE_ROWS]) if sum(map(bool, row)) > 1), None)
    if start is None or len(rows) - start < 2:
        return None
    top, body = rows[start], rows[start + 1 :]
    columns = {
        at: cells
        for at in range(max(map(len, body)))
        if (cells := [cell for row in body if (cell := without_marks(_cell(row, at)))])
    }
    names = {at: heading(_cell(top, at)) for at in columns}
    networks = [at for at in columns if _NETWORKS.search(names[at])]
    headed = sorted(
        (at for at in columns if names[at] in HEADINGS), key=lambda at: HEADINGS.index(names[at])
    )
    if len(columns) < 2 and not networks:
        return None

    # Scripts rely on a heading such as "handle" or "id", so it holds if its cells allow it at all.
    sure = [at for at in headed if names[at] not in _VAGUE]
    if allowed := [at for at in sure if any(map(fits or _is_word, columns[at]))]:
        return None if allowed == sure else (start + 1, allowed[0])

    for test in filter(None, [fits, _is_marked]):
        if found := [at for at, cells in columns.items() if _share(cells, test) >= _MOST_CELLS]:
            # "Bo" under "Name" may fit as well as "bo" under "Bluesky" does.
            found = _without_vague(found, names)
            has_header |= not test(_cell(top, found[0]))
            break
    else:
        found = [at for at, cells in columns.items() if _could_be_names(cells)]
        found = [at for at in networks if _share(columns[at], _is_word) >= _MOST_CELLS] or found
        found = [at for at in found if at in headed] or found
        has_header |= any(is_heading(cell) for cell in top) or bool(networks)
        if not (found and has_header):
            return None
    if len(found) > 1:
        choices = " or ".join(repr(_cell(top, at)) if has_header else str(at + 1) for at in found)
        question = f"which column holds the accounts, {choices}? Say so with --id-column."
        raise file.error(question, sample[start][0])
    return start + has_header, found[0]


def _without_vague(found: list[int], names: Mapping[int, str]) -> list[int]:
    return [at for at in found if names[at] not in _VAGUE] or found


def _could_be_names(cells: Sequence[str]) -> bool:
    """Bare words that differ, and do not number the rows."""
    counting = any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))
    distinct = len(set(cells)) >= _DISTINCT * len(cells)
    return distinct and not counting and _share(cells, _is_word) > _MOST_CELLS


def _share(cells: Sequence[str], test: Fits) -> float:
    return sum(map(test, cells)) / len(cells)


def _is_marked(cell: str) -> bool:
    return bool(_MARKED.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return bool(_WORD.fullmatch(cell))
