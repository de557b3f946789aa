"""Graphs in tables: edge lists of every spelling, adjacency lists, and Matrix Market."""

import re
from array import array
from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from ..errors import InputError
from ..graph import Graph
from ..limits import FILE_NODES
from .arcs import WEIGHTS_NOTICE, ArcList
from .layout import FileOptions, Layout, find_layout
from .table import SPACE, Row, Table, heading, is_number
from .text import TextFile

_SAYS_UNDIRECTED = re.compile(r"%\s*sym\b|#\s*Undirected graph\b", re.IGNORECASE)
_HALF_A_HEADER = {"source", "target", "follower", "followee", "followed", "weight"}
_CHECK_EVERY = 2**20 - 1


def read_table(file: TextFile, options: FileOptions) -> Graph:
    """An edge list or an adjacency list."""
    table = Table(file, delimiter=options.delimiter, comments=options.comments)
    layout, arcs = find_layout(table, options), ArcList(file)
    if table.comments and re.match(r"%\s*bip\b", table.comments[0][1]) and not options.format:
        raise file.error(
            "the graph is bipartite: its columns number two different sets. "
            "To read them as one set all the same, use --format edges.",
            table.comments[0][0],
        )
    if layout.adjacency:
        _read_adjacency(file, _body(table, layout), arcs)
    elif not _read_plain_edges(table, layout, arcs):
        arcs = ArcList(file)
        _read_edges(file, _body(table, layout), layout, arcs)
    if options.comments is None:
        _check_comments(table, arcs)
    if layout.guessed and not layout.adjacency:
        _check_first_row(table, arcs)
    graph = arcs.graph()
    if any(_SAYS_UNDIRECTED.match(text) for _, text in table.comments[:5]):
        file.notices.append("The file says that it is undirected, so each line is two arcs.")
        return graph.undirected()
    return graph


def _body(table: Table, layout: Layout) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= layout.after, table.rows())


def _read_plain_edges(table: Table, layout: Layout, arcs: ArcList) -> bool:
    """Read in bulk, as most large files allow; False if this one has to be read row by row."""
    first_line, first = next(_body(table, layout), (1, []))
    width, number = len(first), arcs.numbers.__getitem__
    if width <= max(layout.tail, layout.head) or layout.kind is not None:
        return False
    for fields in table.plain_blocks(first_line, width):
        if fields is None or (layout.header and layout.header[0] in fields):
            return False
        arcs.tails.extend(map(number, fields[layout.tail :: width]))
        arcs.heads.extend(map(number, fields[layout.head :: width]))
        arcs.check_size()
    arcs.weighted = width > 2
    return True


def _read_edges(file: TextFile, rows: Iterator[Row], layout: Layout, arcs: ArcList) -> None:
    numbers, add_tail, add_head = arcs.numbers, arcs.tails.append, arcs.heads.append
    tail_at, head_at, kind_at = layout.tail, layout.head, layout.kind
    header, needed, widest = layout.header, max(tail_at, head_at) + 1, 0
    for number, fields in rows:
        width = len(fields)
        if width < needed or not (tail := fields[tail_at]) or not (head := fields[head_at]):
            raise file.error(
                "an arc needs two ids, and this row lacks one. Mend or remove it; or, if the file "
                "is laid out otherwise, use --delimiter, --columns or --format adjacency.",
                number,
            )
        if width > widest:
            widest = width
        if fields == header:  # files that were joined repeat it
            continue
        add_tail(numbers[tail])
        add_head(numbers[head])
        if kind_at is not None and kind_at < width and fields[kind_at].lower() == "undirected":
            arcs.add(head, tail)
        if not number & _CHECK_EVERY:
            arcs.check_size()
    arcs.weighted = widest > 2


def _read_adjacency(file: TextFile, rows: Iterator[Row], arcs: ArcList) -> None:
    for number, (first, *others) in rows:
        if not first:
            raise file.error("the row has no id in its first column. Mend or remove it.", number)
        tail = arcs.numbers[first.removesuffix(":") or first]
        heads = [arcs.numbers[other] for other in others if other]
        arcs.tails.extend([tail] * len(heads))
        arcs.heads.extend(heads)
        arcs.check_size()


def _check_comments(table: Table, arcs: ArcList) -> None:
    """A comment that reads like an arc from an id such as #topic may be one."""
    for number, text in table.comments:
        fields = table.split(text.replace('"', ""))
        if len(fields) < 2 or not fields[0][1:].strip("#%") or fields[0][1].isspace():
            continue
        struck_out = fields[0][1:] in arcs.numbers or is_number(fields[0][1:])
        if fields[0] in arcs.numbers or (fields[1] in arcs.numbers and not struck_out):
            raise table.file.error(
                f"this may be a comment, or an arc from {fields[0]!r}. "
                f"Say which with --comments '{text[0]}' or --comments none.",
                number,
            )


def _check_first_row(table: Table, arcs: ArcList) -> None:
    """A first row of words that occur nowhere else may be a header that we do not know."""
    if len(arcs.tails) < 3:
        return
    number, fields = next(table.rows())
    ends = [np.frombuffer(column, np.int32) for column in (arcs.tails, arcs.heads)]
    recurs = any((later[1:] == first[0]).any() for later in ends for first in ends)
    if not recurs and not _HALF_A_HEADER.isdisjoint(map(heading, fields)):
        raise table.file.error(
            "this looks like a header, but does not name both a source and a target column. "
            "Name them with --columns, or use --no-header.",
            number,
        )
    if not recurs and not any(map(is_number, fields[:2])):
        table.file.notices.append(
            f"{table.file.name}, line {number}: read as an arc from {fields[0]!r} to "
            f"{fields[1]!r}, which occur nowhere else. If it is a header, use --header."
        )


def read_matrix_market(file: TextFile) -> Graph:
    """Entry (i, j) is an arc from i to j. Ids count from 1, and isolated nodes count too."""
    banner = next(filter(str.strip, file.lines()), "").lower().split()
    if len(banner) < 5 or banner[2] != "coordinate":
        raise file.error("this is no Matrix Market coordinate banner. Check it, or --format.", 1)
    rows = Table(file, delimiter=SPACE).rows()
    tails, heads, number = array("i"), array("i"), 1
    try:
        number, fields = next(rows)
        size, columns, entries = map(int, fields)
        if size != columns or not 0 < size <= FILE_NODES:
            raise file.error(f"a graph needs a square matrix of 1 to {FILE_NODES:,} rows.", number)
        for number, fields in rows:  # noqa: B007 - the error below names the line
            tail, head = int(fields[0]), int(fields[1])
            if not (0 < tail <= size and 0 < head <= size):
                raise IndexError
            tails.append(tail - 1)
            heads.append(head - 1)
    except InputError:  # a ValueError that already names its cause
        raise
    except (StopIteration, ValueError, IndexError):
        raise file.error("expected whole numbers within the matrix. Mend it.", number) from None
    if len(tails) != entries:
        raise file.error(f"it declares {entries:,} entries and has {len(tails):,}. Is it whole?")
    if banner[3] != "pattern":
        file.notices.append(WEIGHTS_NOTICE)
    ends = np.frombuffer(tails, np.int32), np.frombuffer(heads, np.int32)
    graph = Graph.from_arcs(*ends, size, first=1)
    return graph if banner[4] == "general" else graph.undirected()
