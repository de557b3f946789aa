"""Finding where a table's arcs are: its kind, its columns, and which of them follows the other.

What the file shows is used. What could go either way is an error that names the line and the flag.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..headings import are_unnamed, heading, is_heading, label_column, leaning, named_pairs, words
from ..options import FileOptions
from ..parsing.table import ATTRIBUTES, SEPARATOR_NAMES, SPACE, Row, Table, cell_at, is_number
from .columns import (
    NUMBER,
    Column,
    UnsettledError,
    account_columns,
    columns_of,
    inner_separator,
    is_list_of_accounts,
    is_mostly_binary,
)
from .header import Header, find_header, is_numbering, numbered_place, place_of

BRACKETS = "[]"  # as a separator: the cell is a list in brackets
A_LIST = "this is a list of accounts, and no graph. To score them, give it as --targets."

_VERBS = {"->": 1, "follows": 1, "following": 1, "<-": -1, "followed_by": -1}


@dataclass(frozen=True)
class Layout:
    """Arcs are in the rows after line `after`."""

    after: int = 0
    header: Sequence[str] = ()  # as it stands in the file
    titles: Sequence[str] = ()  # the heading of each column
    adjacency: bool = False
    tail: int = 0
    head: int = 1
    kind: int | None = None  # Gephi's column that says "Undirected"
    labels: tuple[int | None, int | None] = (None, None)  # the names beside tail and head
    separators: tuple[str | None, str | None] = (None, None)  # within their cells
    also: int | None = None  # a second column of lists, whose follows run the other way
    is_named: bool = False  # the header or the user has said which columns hold the accounts
    allows_blanks: bool = False  # the user has said that a blank stands for no account
    width: int | None = None  # where a row with more words must have a name with a space in it

    @property
    def repeatable(self) -> list[str]:
        """The header, which joined files repeat; but a row of numbers further down is an arc."""
        return [] if all(map(is_number, self.header)) else list(self.header)

    def may_lack(self, at: int) -> bool:
        """Whether a blank in a column plainly says that the account before it follows no one.

        Under "followers" it says that it has none. Any other may stand for the cell above it.
        """
        is_list = at == self.head or cell_at(self.titles, at).lower().endswith("s")
        return self.allows_blanks or (is_list and at == max(self.tail, self.head))

    def other_way(self) -> "Layout":
        """The layout of the column `also`, which shares its account with the first list."""
        assert self.also is not None
        tail, head = (self.also, self.tail) if self.separators[1] else (self.head, self.also)
        separators, labels = self.separators[::-1], self.labels[::-1]
        return replace(self, tail=tail, head=head, also=None, separators=separators, labels=labels)

    def in_words(self) -> str:
        """The layout, for the user."""
        if self.adjacency:
            return "an adjacency list, in which each row's first account follows the others"
        both = f", and {self.other_way()._who_follows()}" if self.also is not None else ""
        header = "with a" if self.header else "with no"
        return f"an edge list {header} header, in which {self._who_follows()}{both}"

    def _who_follows(self) -> str:
        tail, head = (
            f"column {at + 1}" + "".join(f" ({t!r})" for t in self.titles[at : at + 1] if t)
            for at in (self.tail, self.head)
        )
        lists = "the accounts listed in "
        tail_list, head_list = (lists if separator else "" for separator in self.separators)
        return f"{tail_list}{tail} follow{'' if tail_list else 's'} {head_list}{head}"


def find_layout(table: Table, sample: Sequence[Row], options: FileOptions) -> Layout:
    """The layout, from the first rows."""
    if not sample:
        return Layout()
    wanted = [part.strip() for part in options.columns.split(",")] if options.columns else []
    if wanted and (len(wanted) != 2 or wanted[0] == wanted[1]):
        raise table.file.error("--columns takes two names or numbers, such as follower,followed.")
    by_number = bool(wanted) and None not in map(numbered_place, wanted)
    names = [] if by_number else wanted
    header = find_header(table, sample, options, names)
    if names and not header.named:
        raise table.file.error(f"no header has the columns {names[0]!r} and {names[1]!r}.")
    repeatable = Layout(header=header.fields).repeatable
    body = [row for row in sample if row[0] > header.after and row[1] != repeatable]
    titles = header.fields if by_number else _titles(table, header, body)
    layout = Layout(header.after, header.fields, titles, is_named=header.named or bool(wanted))
    layout = replace(layout, allows_blanks=options.na is not None and "" in options.na.split(","))
    if not body:
        return layout

    if not (layout.is_named or options.format) and is_mostly_binary(columns_of(body[2:] or body)):
        raise table.file.error(
            "this looks like an adjacency matrix, but is not a square of numbers with its labels "
            "in the first row and column. Remove all else from it; or, if it is an edge list, "
            "name its accounts with --columns.",
            layout.after or body[0][0],
        )
    if by_number:
        tail, head = (int(part) - 1 for part in wanted)
        layout = replace(layout, titles=titles if len(titles) >= len(body[0][1]) else ())
    elif names:
        tail, head = (place_of(name, titles) or 0 for name in names)
    elif header.named:
        tail, head = _named_columns(table, header, titles, body, options)
    elif options.format == "adjacency" or (
        not options.format and _is_adjacency(table, layout, body)
    ):
        return replace(layout, adjacency=True)
    else:
        tail, head = _judged_columns(table, layout, body, options)
    if table.delimiter == SPACE and not wanted and not options.format:
        layout = replace(layout, width=min(len(without_attributes(row)) for _, row in body))
    layout = _with_details(table, replace(layout, tail=tail, head=head), body, options)
    return layout if wanted else _with_second_list(layout, body)


def without_attributes(fields: list[str]) -> list[str]:
    """A row without what NetworkX writes after an arc."""
    return fields[:-1] if fields[-1] == ATTRIBUTES else fields


def check_spaces(table: Table, row: Row, width: int) -> None:
    """Refuse a row of a file with spaces between its fields, if a name in it may hold one too."""
    number, fields = row[0], without_attributes(row[1])
    if len(fields) <= max(width, 2) or fields[2].startswith(table.comment_marks):
        return
    if not all(map(NUMBER.fullmatch, fields[2:])) or (row[1] != fields and width == 2):
        raise table.file.error(
            f"this row has {len(fields)} words where others have {width}, so a name may hold a "
            "space. If so, put such names in double quotes, or save the file with commas or tabs "
            "between its columns. If the first two words are the accounts, use --columns 1,2.",
            number,
        )


def _titles(table: Table, header: Header, body: Sequence[Row]) -> Sequence[str]:
    """R and pandas may leave out the heading of the row names, so that the others move left."""
    count = len(header.fields)
    if count < 2 or max((len(without_attributes(row)) for _, row in body), default=0) != count + 1:
        return header.fields
    first, second, last = (Column(body, at) for at in (0, 1, count))
    if len(first.values) < len(body):
        return header.fields
    by_program = table.line(body[0][0]).startswith('"') or is_numbering(header.fields)
    indented = header.after > 0 and table.line(header.after).startswith(" ")
    if first.numeric and (second.wordy or indented or (by_program and first.counts_rows)):
        return ["", *header.fields]
    third = Column(body, 2)
    if len(third.values) > 1 and not last.contents:
        if second.overlap(third) and not first.overlap(second) and not second.numeric:
            return ["", *header.fields]
        if first.counts_rows and third.numeric == second.numeric:
            raise table.file.error(
                "the header is one field short, so column 1 may number the rows. If so, use "
                "--columns 2,3. If the last column has no heading, use --columns 1,2.",
                header.after,
            )
    return header.fields


def _named_columns(
    table: Table, header: Header, titles: Sequence[str], body: Sequence[Row], options: FileOptions
) -> tuple[int, int]:
    """The columns that the header names, provided that their contents bear it out."""
    pairs = [(Column(body, tail), Column(body, head)) for tail, head in named_pairs(titles)]
    usable = [
        (tail, head)
        for tail, head in pairs
        if not (tail.dated or head.dated)
        # Beside names, numbers under "following" are a count.
        and not (tail.wordy and head.numeric and heading(titles[head.at]).startswith("follow"))
    ]
    if usable:
        tail, head = next((pair for pair in usable if pair[0].overlap(pair[1])), usable[0])
        if not tail.overlap(head):
            _refuse_better_pair(table, header, (tail, head), columns_of(body, titles))
        return tail.at, head.at
    layout = Layout(header.after, header.fields, titles)
    return _judged_columns(table, layout, body, FileOptions(undirected=options.undirected))


def _refuse_better_pair(
    table: Table, header: Header, named: tuple[Column, Column], columns: Sequence[Column]
) -> None:
    """A column named source may say where a row came from, and another hold the followers."""
    tail, head = named
    for other in columns:
        fresh = other.wordy and not other.doubt and other.cells not in (tail.cells, head.cells)
        if fresh and other.overlap(head) and len(other.values) > len(tail.values):
            raise table.file.error(
                f"the header names column {tail.at + 1} as the follower, but only column "
                f"{other.at + 1} shares ids with the followed. Say which is meant with "
                f"--columns {other.at + 1},{head.at + 1} or --columns {tail.at + 1},{head.at + 1}.",
                header.after,
            )


def _judged_columns(
    table: Table, layout: Layout, body: Sequence[Row], options: FileOptions
) -> tuple[int, int]:
    """The columns whose contents are accounts, in the order that their headings suggest."""
    titles = layout.titles
    if table.delimiter == SPACE and not options.format:
        width = min(len(without_attributes(fields)) for _, fields in body)
        for row in body:
            check_spaces(table, row, width)
    columns = columns_of(body, titles)
    headed = columns
    if not titles and any(map(is_heading, body[0][1])):  # a header that was not taken for one
        headed = columns_of(body[1:], body[0][1])
    if not options.format and len(body) > 1 and (len(columns) < 2 or is_list_of_accounts(headed)):
        flags = "--columns" if len(columns) > 1 else "--delimiter"
        raise table.file.error(f"{A_LIST} If each row is a follow, use {flags}.")
    if len(columns) < 2:
        return 0, 1
    if len(columns) > 2 and (direction := _verb_between(*columns[:3])):
        ends = columns[0].at, columns[2].at
        return ends if direction > 0 else (ends[1], ends[0])
    try:
        pair = account_columns(columns)
    except UnsettledError as unsettled:
        if options.format == "edges" and not titles and (0, 1) in unsettled.pairs[:1]:
            return 0, 1
        pairs = [pair[::-1] if _lean(titles, pair) < 0 else pair for pair in unsettled.pairs]
        flags = " or ".join(f"--columns {tail + 1},{head + 1}" for tail, head in pairs)
        among = f" of {', '.join(map(repr, titles[:8]))}" if titles else ""
        listing = len(columns[0].values) == len(body) and all(c.wordy for c in columns)
        spaced = table.delimiter == SPACE and sum(column.wordy for column in columns) > 2
        raise table.file.error(
            f"{unsettled}, so which columns{among} hold the follower and the followed? "
            f"Say so, the follower first, with {flags}."
            + " If each row is an account and all that it follows, use --format adjacency."
            * listing
            + " If this line is a follow, add --no-header." * bool(titles)
            + " If names hold spaces, save the file with commas or tabs instead." * spaced,
            layout.after or body[0][0],
        ) from None
    # A title or a line of counts may stand where a header would, and names no column.
    is_header = len(titles) <= max(len(row) for _, row in body) + 1 and not any(
        map(is_number, titles)
    )
    return _directed(table, layout, pair, options) if is_header else pair


def _verb_between(left: Column, middle: Column, right: Column) -> int:
    """The direction that a constant such as `->` or `followed_by` gives between two accounts."""
    if len(middle.values) > 1 or left.numeric != right.numeric or right.contents:
        return 0
    verb = "_".join(words(middle.cells[0])) or middle.cells[0]
    return _VERBS.get(verb.removeprefix("is_"), 0)


def _lean(titles: Sequence[str], pair: tuple[int, int]) -> int:
    """Above zero if the headings say that the first column follows the second."""
    return leaning(titles[pair[1]]) - leaning(titles[pair[0]]) if max(pair) < len(titles) else 0


def _directed(
    table: Table, layout: Layout, pair: tuple[int, int], options: FileOptions
) -> tuple[int, int]:
    if max(pair) >= len(layout.titles) or options.reverse or options.undirected:
        return pair  # --reverse says that the second column follows the first, whatever its name
    if lean := _lean(layout.titles, pair):
        return pair if lean > 0 else (pair[1], pair[0])
    left, right = (layout.titles[at] for at in pair)
    if leaning(left) or not (options.header or are_unnamed(left, right)):
        forward, backward = (f"--columns {a + 1},{b + 1}" for a, b in (pair, pair[::-1]))
        raise table.file.error(
            f"does {left!r} follow {right!r}, or the other way round? "
            f"Say so, the follower first, with {forward} or {backward}.",
            layout.after,
        )
    return pair


def _with_details(
    table: Table, layout: Layout, body: Sequence[Row], options: FileOptions
) -> Layout:
    """With the columns that go with the accounts, and the lists in their cells."""
    body = [row for row in body if len(row[1]) > max(layout.tail, layout.head)]
    tail, head, titles = Column(body, layout.tail), Column(body, layout.head), layout.titles
    if max(layout.tail, layout.head) < len(titles):
        labels = label_column(titles, layout.tail), label_column(titles, layout.head)
        layout = replace(layout, kind=place_of("type", titles), labels=labels)
    given = options.list_separator
    if given == "none":
        return layout
    if given:
        separator = SEPARATOR_NAMES.get(given, given)
        return replace(layout, separators=(separator, separator))
    if tail.listed != head.listed:
        return replace(layout, separators=(BRACKETS, None) if tail.listed else (None, BRACKETS))
    for column, other in ((head, tail), (tail, head)):
        if found := inner_separator(column, other):
            number, cell = next(
                (number, cell)
                for number, fields in body
                for cell in fields[column.at : column.at + 1]
                if found in cell
            )
            name = next(name for name, each in SEPARATOR_NAMES.items() if each == found)
            raise table.file.error(
                f"column {column.at + 1} seems to hold lists of accounts, such as {cell[:60]!r}. "
                f"If so, use --list-separator {name}. If that is one id, use "
                "--list-separator none."
                + f" If it parts the columns, use --delimiter {name}."
                * (column.at == 0),
                number,
            )
    return layout


def _with_second_list(layout: Layout, body: Sequence[Row]) -> Layout:
    """A row may list both an account's followers and its follows."""
    tails, heads = layout.separators
    if tails and heads:  # one separator was given for both, so the headings say which is the list
        listed = [
            at < len(layout.titles) and leaning(layout.titles[at])
            for at in (layout.tail, layout.head)
        ]
        tails, heads = (
            each if on else None for each, on in zip(layout.separators, listed, strict=True)
        )
    if bool(tails) == bool(heads):
        return layout
    for column in columns_of(body, layout.titles):
        opposite = leaning(column.title or "") * (1 if tails else -1) > 0
        lists = column.listed if BRACKETS in (tails, heads) else column.wordy
        if opposite and lists and column.at not in (layout.tail, layout.head):
            return replace(layout, also=column.at, separators=(tails, heads))
    return layout


def _is_adjacency(table: Table, layout: Layout, body: Sequence[Row]) -> bool:
    """In an adjacency list each node starts one row, and rows differ in length."""
    widths = {len(fields) for _, fields in body}
    firsts = {fields[0] for _, fields in body}
    if all(fields[0].endswith(":") for _, fields in body):
        return True
    if len(firsts) < len(body) or widths <= {2} or table.line(body[0][0]).endswith(ATTRIBUTES):
        return False
    if max(widths) == len(layout.titles) and (len(widths) == 1 or not all(layout.titles)):
        return False
    extras = {field for _, fields in body for field in fields[2:]}
    if any(re.fullmatch(r"\{.*\}|-?\d*[.,]\d+([eE][-+]?\d+)?", field) for field in extras):
        return False
    seconds = {fields[1] for _, fields in body if len(fields) > 1}
    numbered = all(map(is_number, firsts)) and not any(map(is_number, seconds))
    if (
        numbered
        or Column(body, 0).dated
        or (len(widths) == 1 and firsts.isdisjoint(seconds | extras))
    ):
        return False
    if widths == {1, 2} and table.delimiter != SPACE:
        return False  # an edge list with blanks, which comes to the same
    if len(widths) > 1 and (1 in widths or max(widths) > 4):
        return True
    if len(widths) > 1 or (len(extras) > 1 and extras <= firsts | seconds and len(body) > 3):
        hint = " If column 1 numbers the rows, use --columns 2,3." * Column(body, 0).counts_rows
        raise table.file.error(
            "this row may be a follow with extra columns, or an account with all that it follows. "
            f"Say which with --columns 1,2 or --format adjacency.{hint}",
            next(number for number, fields in body if len(fields) != 2),
        )
    return False
