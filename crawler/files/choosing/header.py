"""Finding a table's header, which may stand under a title or in a comment, or be missing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..headings import NO_ACCOUNT, heading, is_heading, named_pairs
from ..options import FileOptions
from ..parsing.table import SAMPLE_ROWS, Row, Table, is_number
from .columns import DATE, NUMBER, Column, columns_of

TITLE_ROWS = 20
# Fewer rows than this can all be alike by chance.
_TELLING_ROWS = 4
_CHANCE_HEADINGS = 0.2  # the share of ids that may have a heading's word in them by chance
_COUNTS_IN_WORDS = re.compile(r"\b(nodes|vertices)\W+[0-9].*\b(edges|arcs|links)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The rows up to line `after` hold no arcs."""

    after: int = 0
    fields: Sequence[str] = ()
    named: bool = False  # it names the columns of the accounts


def find_header(
    table: Table, sample: Sequence[Row], options: FileOptions, wanted: Sequence[str] | None
) -> Header:
    """The header. `wanted` are the headings that the user gave."""
    if options.header is False:
        return Header()
    if options.format != "adjacency" and (found := _named_header(table, sample, options, wanted)):
        return found
    skipped = _heading_rows(table, sample, options)
    return Header(*sample[skipped - 1]) if skipped else Header()


def numbered_place(text: str) -> int | None:
    """The column that a user means by a number, which counts from 1."""
    return int(text) - 1 if text.isdecimal() and int(text) else None


def place_of(title: str, header: Sequence[str]) -> int | None:
    """The column with a heading, whatever its case and punctuation."""
    if title in header:
        return header.index(title)
    names = list(map(heading, header))
    return names.index(heading(title)) if heading(title) in names else None


def _named_header(
    table: Table, sample: Sequence[Row], options: FileOptions, wanted: Sequence[str] | None
) -> Header | None:
    comments = [(number, text) for number, text in table.comments if number < sample[0][0]]
    above = [(number, table.split(text.lstrip("#% "))) for number, text in comments[-1:]]
    above = [row for row in above if len(row[1]) == len(sample[0][1])]
    for number, fields in [*sample[:TITLE_ROWS], *above]:
        if wanted:
            if all(place_of(title, fields) is not None for title in wanted):
                return Header(number, fields, named=True)
        elif pair := next(named_pairs(fields), None):
            titles = [fields[at] for at in pair]
            others = {cell for _, row in sample if row != fields for cell in row}
            if (number, fields) not in above and not (options.header and number == sample[0][0]):
                if all(is_like_ids(title, others) for title in titles):  # user1 follows user2
                    continue
                if options.header is None and others.issuperset(titles):
                    raise table.file.error(
                        f"this may be a header, but {titles[0]!r} and {titles[1]!r} are accounts "
                        "in other rows. Say which with --header or --no-header.",
                        number,
                    )
            # Sorting a file moves its header in among the arcs.
            before = [row for line, row in sample[:TITLE_ROWS] if line < number]
            later = {cell for line, row in sample if line > number for cell in row}
            even = all(len(row) == len(fields) and all(row[at] for at in pair) for row in before)
            moved = even and any(row[pair[0]] in later or row[pair[1]] in later for row in before)
            return Header(0 if moved and len(before) > 1 else number, fields, named=True)
    return None


def is_numbering(fields: Sequence[str]) -> bool:
    """Whether a row is 0, 1, 2..., which pandas writes above columns that have no names."""
    return list(fields) == list(map(str, range(len(fields))))


def is_like_ids(cell: str, ids: set[str]) -> bool:
    """Whether a cell differs from some id only in its digits."""
    parts = re.split(r"[0-9]+", cell)
    pattern = re.compile("[0-9]+".join(map(re.escape, parts)))
    return len(parts) > 1 and any(map(pattern.fullmatch, ids))


def _heading_rows(table: Table, sample: Sequence[Row], options: FileOptions) -> int:
    """How many rows at the top are a title or a header."""
    numeric = [all(map(is_number, fields[:2])) for _, fields in sample]
    first = numeric.index(True) if True in numeric else len(sample)
    if 0 < first <= TITLE_ROWS and all(numeric[first:]) and len(sample) - first >= max(first, 2):
        later = {field for _, fields in sample[first:] for field in fields}
        if later.isdisjoint(sample[first - 1][1][:2]):
            titled = len(sample[first - 1][1]) == 1
            return first + bool(options.header and titled and is_numbering(sample[first][1]))
    titles = next((at for at, (_, fields) in enumerate(sample) if len(fields) > 1), 0)
    counts = 0 < titles <= 2 and all(is_number(fields[0]) for _, fields in sample[:titles])
    if options.header:
        return titles if counts else titles + 1
    if titles and options.format == "adjacency":
        return 0
    uniform = len({len(fields) for _, fields in sample[titles:]}) == 1
    if counts and uniform:
        if len({fields[0] for _, fields in sample[titles:]}) < len(sample) - titles:
            return titles
        raise table.file.error(
            "this may be a count, or an account that follows no one. "
            "Say which with --header or --format adjacency.",
            sample[0][0],
        )
    if sample[1:] and _COUNTS_IN_WORDS.search(" ".join(sample[0][1])):
        return 1
    if _is_header(table, sample[titles], sample[titles + 1 :]):
        return titles + 1
    return titles if uniform and " " in sample[0][1][0] else 0


def _is_header(table: Table, row: Row, rest: Sequence[Row]) -> bool:
    """Whether a row is plainly unlike those below it."""
    (number, fields), columns = row, columns_of(rest)
    under = [(fields[column.at], column) for column in columns if column.at < len(fields)]
    if not rest or not under:
        return False
    if number + 1 in table.rules or (not under[0][0] and len(under) > 2):
        return True
    if any(column.listed and cell[:1].isalnum() for cell, column in under):
        return True
    if any(_names_values(cell, column) for cell, column in under if column.at > 1 or column.dated):
        return True
    # R and pandas may leave out the heading of the row numbers.
    indexed = columns[0].counts_rows and all(len(row) == len(fields) + 1 for _, row in rest)
    if is_numbering(fields):
        return indexed or sum(column.wordy for column in columns) > 1
    titles = [field for field in fields if field]
    if any(title.casefold() in column.values for title in titles for column in columns):
        return False
    cells = {cell for _, row in rest[:SAMPLE_ROWS] for cell in row}
    # Ids such as user_ann have the words of headings too, unless digits set them apart.
    digits = any(map(str.isdigit, "".join(titles)))
    alike = sum(is_heading(cell) and (digits or not re.search("[0-9]", cell)) for cell in cells)
    if sum(map(is_heading, titles)) >= 2 and alike <= _CHANCE_HEADINGS * len(cells):
        return not any(is_like_ids(title, cells) for title in titles)
    if len(rest) < _TELLING_ROWS:
        return False
    return indexed or sum(_is_unlike(title, column) for title, column in under) >= 2


def _names_values(title: str, column: Column) -> bool:
    """Whether a word stands above numbers or dates."""
    word = title[:1].isalpha() and title not in NO_ACCOUNT and not DATE.fullmatch(title)
    telling = len(column.cells) >= _TELLING_ROWS or is_heading(title) or column.dated
    return word and telling and (column.numeric or column.dated)


def _is_unlike(title: str, column: Column) -> bool:
    """Whether a cell lacks something that every id below it has."""
    if NUMBER.fullmatch(title):
        return column.wordy
    return any(
        not re.search(feature, title) and all(re.search(feature, cell) for cell in column.cells)
        for feature in (r"[0-9]", r"\.", "@", ":")
    )
