"""Graphs in tables: edge lists of every spelling, and adjacency lists."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, islice

from .arcs import ArcList, Reading
from .bulk import read_in_bulk
from .columns import list_items
from .layout import BRACKETS, Layout, check_spaces, find_layout, without_attributes
from .matrices import matrix_labels, read_matrix
from .options import FileOptions
from .review import review_adjacency, review_comments, review_edges
from .table import SAMPLE_ROWS, Row, Table
from .text import TextFile

_SAYS_UNDIRECTED = re.compile(r"%\s*sym\b|#\s*Undirected graph\b", re.IGNORECASE)
_CHECK_EVERY = 2**20 - 1


def read_table(file: TextFile, options: FileOptions) -> Reading:
    """An edge list, an adjacency list or a full matrix."""
    table = Table(file, delimiter=options.delimiter, comments=options.comments)
    sample, whole = table.sample()
    comments = list(table.comments)
    if comments and re.match(r"%\s*bip\b", comments[0][1]) and not options.format:
        raise file.error(
            "the graph is bipartite: its columns number two different sets. "
            "To read them as one set all the same, use --format edges.",
            comments[0][0],
        )
    if any(text.startswith("# GMT ") for _, text in comments[:2]) and options.format != "edges":
        _check_networkx_adjacency(table, sample, whole=whole)
        options = FileOptions(format="adjacency", header=False, comments="#")
    elif labels := matrix_labels(table, sample, options, whole=whole):
        return read_matrix(table, labels)
    layout = find_layout(table, sample, options)
    body = [row for row in sample if row[0] > layout.after]
    arcs = None if whole or layout.adjacency else read_in_bulk(table, layout, body[0])
    if arcs is not None:
        table.comments = comments
    elif layout.adjacency:
        arcs = _read_adjacency(table, layout)
    else:
        arcs = _read_edges(table, layout)
    if options.comments is None:
        review_comments(table, arcs)
    if not layout.adjacency:
        review_edges(table, layout, body, arcs, options)
    elif options.header is None and not layout.header:
        review_adjacency(table, body[0], arcs)
    reading = arcs.finish(layout.in_words())
    if any(_SAYS_UNDIRECTED.match(text) for _, text in comments[:5]):
        file.notices.append("The file says that it is undirected, so each line is two follows.")
        return replace(reading, graph=reading.graph.undirected())
    return reading


def _body(table: Table, layout: Layout) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= layout.after, table.rows(padded=True))


def _read_edges(table: Table, layout: Layout) -> ArcList:
    arcs, blanks = ArcList(table.file), list[tuple[int, str]]()
    numbers, add_tail, add_head = arcs.numbers, arcs.tails.append, arcs.heads.append
    tail_at, head_at, header = layout.tail, layout.head, layout.repeatable
    needed, usual = max(tail_at, head_at) + 1, layout.width
    plain = layout.kind is None and layout.labels == layout.separators == (None, None)
    columns = 2 + sum(at is not None for at in layout.labels) + ("" in layout.titles[:1])
    for number, fields in _body(table, layout):
        width = len(fields)
        if width < needed:
            raise table.file.error(
                "a follow needs two ids, and this row lacks one. Mend or remove it; or, if the "
                "file is laid out otherwise, use --delimiter, --columns or --format adjacency.",
                number,
            )
        if header and fields[: len(header)] == header and not any(fields[len(header) :]):
            continue  # files that were joined repeat their header
        if usual and width > usual:
            check_spaces(table, (number, fields), usual)
        if width > columns and not arcs.weighted:
            arcs.weighted = sum(map(bool, fields)) > columns
        tail, head = fields[tail_at], fields[head_at]
        if not (tail and head):
            blanks.append((number, tail or head))
        if plain and tail and head:
            add_tail(numbers[tail])
            add_head(numbers[head])
        else:
            _add_row(arcs, layout, fields)
        if not number & _CHECK_EVERY:
            arcs.check_size()
    if blanks:
        number, id_ = blanks[0]
        if not arcs.tails:
            raise table.file.error("no row has two ids. Check the file, or --columns.", number)
        table.file.notice(
            f"{len(blanks):,} row(s) lack one of their two ids, and were read as an account "
            f"without that follow. The first has only {id_[:60]!r}.",
            number,
        )
    return arcs


def _add_row(arcs: ArcList, layout: Layout, fields: Sequence[str]) -> None:
    """A row that may have a blank, lists, labels or a kind."""

    def cell(at: int | None) -> str:
        return fields[at] if at is not None and at < len(fields) else ""

    ends = []
    for at, separator, label_at in zip(
        (layout.tail, layout.head), layout.separators, layout.labels, strict=True
    ):
        if separator == BRACKETS:
            ids = list_items(fields[at])
        else:
            parts = fields[at].split(separator) if separator else [fields[at]]
            ids = [id_ for part in parts if (id_ := part.strip())]
        for id_ in ids:
            arcs.add_node(id_, None if separator else cell(label_at))
        ends.append(ids)
    for tail in ends[0]:
        for head in ends[1]:
            arcs.add(tail, head, both_ways=cell(layout.kind).lower() == "undirected")


def _read_adjacency(table: Table, layout: Layout) -> ArcList:
    arcs = ArcList(table.file)
    for number, (first, *others) in _body(table, layout):
        if not first:
            problem = "the row has no id in its first column. Mend or remove it."
            raise table.file.error(problem, number)
        if first.endswith(":") and first != ":":
            rest = " ".join(others)
            listed = rest.startswith("[") and rest.endswith("]")
            first, others = first[:-1], list_items(rest) if listed else _unpunctuated(others)
        tail = arcs.numbers[first]
        heads = [arcs.numbers[other] for other in others if other]
        arcs.tails.extend([tail] * len(heads))
        arcs.heads.extend(heads)
        arcs.check_size()
    return arcs


def _unpunctuated(words: Sequence[str]) -> list[str]:
    return [id_ for word in words for id_ in re.split("[,;]", word)]


def _check_networkx_adjacency(table: Table, sample: Sequence[Row], *, whole: bool) -> None:
    """NetworkX starts one row with each node, unless it split names or wrote several lines each."""
    if any(line.endswith("}") for line in islice(table.file.lines(), SAMPLE_ROWS)):
        raise table.file.error(
            "this is NetworkX's multi-line adjacency list. Save the graph with write_adjlist or "
            "write_graphml instead."
        )
    firsts = {fields[0] for _, fields in sample}
    strays = (n for n, row in sample if whole and not firsts.issuperset(without_attributes(row)))
    if (stray := next(strays, None)) or len(firsts) < len(sample):
        raise table.file.error(
            "NetworkX starts one row with each account, and this file does not, so a name may hold "
            "a space. Save the graph with write_graphml instead. If it is an edge list, use "
            "--format edges.",
            stray,
        )
