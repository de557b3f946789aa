"""Graphs in tables: edge lists of every spelling, and adjacency lists."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, dropwhile, islice

from .arcs import ArcList, Reading
from .bulk import read_in_bulk
from .choosing.columns import list_items
from .choosing.layout import A_LIST, BRACKETS, Layout, check_spaces, find_layout, without_attributes
from .choosing.logs import Log, Pair
from .choosing.rows import NO_ROW_MEETS, conditions_of
from .doubts.attributes import EdgeAttributes
from .doubts.ids import id_form
from .doubts.meanings import (
    UNDO,
    Extra,
    beside_accounts,
    extra_columns,
    refuse_doubted,
    refuse_other_accounts,
)
from .doubts.rows import review_adjacency, review_comments, review_edges
from .formats.matrices import matrix_labels, read_matrix
from .options import FileOptions
from .parsing.table import SAMPLE_ROWS, SPACE, Row, Table, attributes_in, cell_at, trimmed
from .parsing.text import TextFile

_SAYS_UNDIRECTED = re.compile(r"%\s*sym\b|#\s*Undirected graph\b", re.IGNORECASE)
_TELLING_ATTRIBUTES = re.compile(r" \{(?!\}|'weight': (?:np\.\w+\()?[0.]*[1-9][-+0-9.e]*\)?\})")
_CHECK_EVERY = 2**20 - 1
_BATCH_ROWS = 200  # more would outlive young garbage, and make its collection slow


def read_table(
    file: TextFile,
    options: FileOptions,
    edges: EdgeAttributes,
    accounts: Mapping[str, object] | None = None,
) -> Reading:
    """An edge list, an adjacency list or a full matrix, with any further `accounts` and labels."""
    table = Table(file, delimiter=options.delimiter, comments=options.comments)
    sample, whole = table.sample()
    comments = table.comments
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
        return read_matrix(table, labels, edges, told=options.format == "matrix")
    layout = find_layout(table, sample, options)
    body = [row for row in sample if row[0] > layout.after]
    if layout.adjacency:
        arcs = _read_adjacency(table, layout, options, edges)
    elif _has_telling_attributes(table, body, options):
        arcs = _read_edges(table, layout, _admitted(table, layout, edges))
        edges.review(layout.in_words())
    else:
        arcs = _read_edge_list(table, layout, body, options, whole=whole)
    if options.comments is None:
        review_comments(table, arcs)
    if not layout.adjacency:
        review_edges(table, layout, body, arcs, options)
    elif options.header is None and not layout.header:
        review_adjacency(table, body[0], arcs)
    for id_, label in (accounts or {}).items():
        arcs.add_node(id_, label)
    reading = arcs.finish(layout.in_words())
    if any(_SAYS_UNDIRECTED.match(text) for _, text in comments[:5]):
        file.notices.append("It says that it is undirected, so each line is two follows.")
        return replace(reading, graph=reading.graph.undirected())
    return reading


def _body(table: Table, layout: Layout) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= layout.after, table.rows(padded=True))


def _has_telling_attributes(table: Table, body: Sequence[Row], options: FileOptions) -> bool:
    """Whether NetworkX wrote more after any arc than a positive weight, or --where asks."""
    if table.delimiter != SPACE or not (body and table.line(body[0][0]).rstrip().endswith("}")):
        return False
    return bool(options.where) or any(map(_TELLING_ATTRIBUTES.search, table.file.blocks()))


def _admitted(table: Table, layout: Layout, edges: EdgeAttributes) -> Iterator[Row]:
    lines = enumerate(table.file.lines(), 1)
    for row in _body(table, layout):
        if edges.admits(attributes_in(next(line for number, line in lines if number == row[0]))):
            yield row


def _read_edge_list(
    table: Table, layout: Layout, body: Sequence[Row], options: FileOptions, *, whole: bool
) -> ArcList:
    """`body` has the first rows, and `whole` says that there are no more."""
    file = table.file
    conditions = [(each.column_among(layout.titles), each) for each in conditions_of(file, options)]

    def chosen(rows: Iterator[Row]) -> Iterator[Row]:
        if header := layout.repeatable:  # files that were joined repeat theirs
            rows = (row for row in rows if row[1][:1] != header[:1] or trimmed(row[1]) != header)
        if conditions:
            rows = (
                row for row in rows if all(c.holds(cell_at(row[1], at)) for at, c in conditions)
            )
        return rows

    sample = list(chosen(iter(body)))
    extras = extra_columns(layout, sample)
    arcs = None if whole or conditions else read_in_bulk(table, layout, body[0], extras)
    if arcs is None:
        arcs = _read_edges(table, layout, _counted(chosen(_body(table, layout)), extras))
    if conditions and not arcs.numbers:
        raise file.error(NO_ROW_MEETS)
    log = next((extra for extra in extras if extra.is_log), None)
    settled = {at for at, condition in conditions if condition.settles_column}
    refuse_doubted(file, [each for each in extras if each is not log and each.at not in settled])
    if not options.columns:
        refuse_other_accounts(file, layout, body[:SAMPLE_ROWS])
    if log:
        return _read_log(table, layout, lambda: chosen(_body(table, layout)), log, options)
    return arcs


def _counted(rows: Iterator[Row], extras: Sequence[Extra]) -> Iterator[Row]:
    """The rows as they are, while the values of some columns are counted."""

    def counted_batch() -> list[Row]:
        batch = list(islice(rows, _BATCH_ROWS))
        for extra in extras:
            at = extra.at
            extra.count(Counter([cells[at] if at < len(cells) else "" for _, cells in batch]))
        return batch

    return chain.from_iterable(iter(counted_batch, [])) if extras else rows


def _read_log(
    table: Table,
    layout: Layout,
    rows: Callable[[], Iterator[Row]],
    log: Extra,
    options: FileOptions,
) -> ArcList:
    """The follows that stand at its end. The accounts of the others are accounts all the same."""
    form_of = cache(id_form(options))

    def pair_of(cells: Sequence[str]) -> Pair:
        return form_of(cells[layout.tail]), form_of(cells[layout.head])

    def undoes(cells: Sequence[str]) -> bool:
        return cell_at(cells, log.at).casefold() in UNDO

    columns = list(beside_accounts(layout, log.rows))
    history = Log(table.file, rows, pair_of, undoes)
    ended, order = history.ended(columns, log.rows, options.dates)
    arcs = _read_edges(table, layout, (row for row in rows() if pair_of(row[1]) not in ended))
    for _, cells in history.contested():
        for id_ in filter(None, (cells[layout.tail], cells[layout.head])):
            arcs.add_node(id_)
    table.file.notices.append(
        f"Column {log.title or log.at + 1!r} makes it a log, in which the latest row by {order} "
        f"counts, and {len(ended):,} follow(s) were undone."
    )
    return arcs


def _read_edges(table: Table, layout: Layout, rows: Iterator[Row]) -> ArcList:
    """A row that may lack one of its ids gives the other account, without that follow."""
    arcs, blank = ArcList(table.file), 0
    second = None if layout.also is None else layout.other_way()
    numbers, add_tail, add_head = arcs.numbers, arcs.tails.append, arcs.heads.append
    tail_at, head_at = layout.tail, layout.head
    needed, usual = max(tail_at, head_at) + 1, layout.width
    plain = layout.kind is None and layout.labels == layout.separators == (None, None)
    columns = 2 + sum(at is not None for at in (*layout.labels, layout.also))
    columns += "" in layout.titles[:1]
    for number, fields in rows:
        width = len(fields)
        if width < needed:
            raise table.file.error(
                "a follow needs two ids, and this row lacks one. Mend or remove it; or, if the "
                "file is laid out otherwise, use --delimiter, --columns or --format adjacency.",
                number,
            )
        if usual and width > usual:
            check_spaces(table, (number, fields), usual)
        if width > columns and not arcs.weighted:
            arcs.weighted = sum(map(bool, fields)) > columns
        tail, head = fields[tail_at], fields[head_at]
        if second:
            _add_row(arcs, second, fields)
        elif not (tail and head):
            blank = blank or number
            if (tail or head) and not layout.may_lack(head_at if tail else tail_at):
                raise table.file.error(
                    f"this row has {(tail or head)[:60]!r} beside a blank. If that stands for the "
                    "account above it, fill it in. If it stands for no account, use --na=''.",
                    number,
                )
        if plain and tail and head:
            add_tail(numbers[tail])
            add_head(numbers[head])
        else:
            _add_row(arcs, layout, fields)
        if not number & _CHECK_EVERY:
            arcs.check_size()
    if blank and not arcs.tails:
        raise table.file.error("no row has two ids. Check the file, or --columns.", blank)
    return arcs


def _add_row(arcs: ArcList, layout: Layout, fields: Sequence[str]) -> None:
    """A row that may have a blank, lists, labels or a kind."""
    cell = partial(cell_at, fields)
    ends = []
    for at, separator, label_at in zip(
        (layout.tail, layout.head), layout.separators, layout.labels, strict=True
    ):
        if separator == BRACKETS:
            ids = list_items(cell(at))
        else:
            parts = cell(at).split(separator) if separator else [cell(at)]
            ids = [id_ for part in parts if (id_ := part.strip())]
        for id_ in ids:
            arcs.add_node(id_, None if separator else cell(label_at))
        ends.append(ids)
    for tail in ends[0]:
        for head in ends[1]:
            arcs.add(tail, head, both_ways=cell(layout.kind).lower() == "undirected")


def _read_adjacency(
    table: Table, layout: Layout, options: FileOptions, edges: EdgeAttributes
) -> ArcList:
    arcs = ArcList(table.file, edges)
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
    if len(arcs.numbers) > 1 and not arcs.tails and not options.format:
        raise table.file.error(f"{A_LIST} If no one follows anyone, use --format adjacency.")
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
