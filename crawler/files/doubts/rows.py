"""Doubts about a table that can be settled only when all of it has been read."""

import re
from collections.abc import Sequence
from itertools import count, islice

import numpy as np

from crawlrank.estimator.arrays import Indices

from ...limits import FILE_NODES
from ...spelling import plain_form
from ..arcs import ArcList
from ..choosing.columns import Column
from ..choosing.header import is_like_ids, is_numbering
from ..choosing.layout import Layout
from ..headings import is_heading, is_known_heading, is_total, named_pairs
from ..options import FileOptions
from ..parsing.table import SPACE, Row, Table, is_number

# With fewer arcs than this, it is no surprise that one stands apart from the rest.
_TELLING_ARCS = 5
_MOST, _MOST_LOOKED_AT = 0.8, 100_000
# Ids of one kind have each of these or lack it: being a number, a dot, an @, a scheme, a space.
_FEATURES = [re.compile(feature) for feature in (r"^[0-9]+$", r"\w\.[a-z]", r"\w@", ":", " ")]


def review_comments(table: Table, arcs: ArcList) -> None:
    """A comment that reads like an arc from an id such as #topic may be one."""
    for number, text in table.comments:
        fields = table.split(text.replace('"', ""))
        if len(fields) < 2 or not fields[0][1:].strip("#%") or fields[0][1].isspace():
            continue
        struck_out = fields[0][1:] in arcs.numbers or is_number(fields[0][1:])
        if fields[0] in arcs.numbers or (fields[1] in arcs.numbers and not struck_out):
            raise table.file.error(
                f"this may be a comment, or a follow by {fields[0]!r}. "
                f"Say which with --comments '{text[0]}' or --comments none.",
                number,
            )


def review_adjacency(table: Table, first: Row, arcs: ArcList) -> None:
    """A first row of words that occur nowhere else may be a header."""
    number, fields = first
    tails, heads = arcs.ends()
    later = len(list(filter(None, fields))) - 1
    if later < 1 or len(tails) < later + _TELLING_ARCS or not any(map(is_heading, fields)):
        return
    # Ids are numbered as they are met, so the first row's have the lowest numbers.
    if min(tails[later:].min(), heads[later:].min()) > max(heads[:later]):
        raise table.file.error(
            "these ids occur nowhere else, so this may be a header. "
            "Say whether it is with --header or --no-header.",
            number,
        )


def review_edges(
    table: Table, layout: Layout, body: Sequence[Row], arcs: ArcList, options: FileOptions
) -> None:
    """Refuse rows that were read as arcs, and may be something else."""
    tails, heads = arcs.ends()
    if not len(tails):
        return
    if not options.columns and all(_is_torn(fields, layout) for _, fields in body[:_TELLING_ARCS]):
        raise table.file.error(
            "the separator stands inside brackets here, so the ids would be torn apart. Save the "
            "file as CSV, with two ids to a row. To keep the brackets, use --columns 1,2.",
            body[0][0],
        )
    out, into = (np.bincount(ends, minlength=len(arcs.numbers)) for ends in (tails, heads))
    once = out + into == 1
    apart = once[tails] & once[heads]  # arcs whose two accounts occur nowhere else
    if options.header is None and len(layout.header) < 2 and len(body[0][1]) > 1:
        _review_counts(table, body[0], arcs)
        if len(tails) >= 3 and len(body[0][1]) > max(layout.tail, layout.head):
            again = bool(((tails[1:] == tails[0]) & (heads[1:] == heads[0])).any())
            _review_first_row(table, layout, body, apart=bool(apart[0]), again=again)
    if not options.keep_ids:
        _review_lone_ids(table, arcs, out + into, last=int(tails[-1]))
    if (
        options.header is None
        and len(body) == 1
        and not layout.header
        and _is_lone_header(body[0][1])
    ):
        raise table.file.error(
            "this may be a header without follows. If it is a follow, use --no-header.", body[0][0]
        )
    if options.header is not False and not layout.header and apart[1:].any():
        ids = list(arcs.numbers)
        for arc in np.flatnonzero(apart)[:100].tolist():
            pair = [ids[tails[arc]], ids[heads[arc]]]
            if arc and any(named_pairs(pair)) and not any(map(str.isdigit, "".join(pair))):
                raise table.file.error(
                    f"the row with {pair[0]!r} and {pair[1]!r} looks like a header. Move it to the "
                    "top; or, if it is a follow, use --no-header."
                )
    if not (options.columns or ((out > 0) & (into > 0)).any()):
        _review_kinds_of_id(table, layout, body)
    if layout.header and all(map(is_number, layout.header)):
        rows = len(tails)
        del tails, heads
        _add_declared_accounts(table, layout, arcs, rows)


def _is_lone_header(fields: Sequence[str]) -> bool:
    return (
        is_known_heading(fields[0]) or sum(not is_number(field) for field in fields) > _TELLING_ARCS
    )


def _review_lone_ids(table: Table, arcs: ArcList, degrees: Indices, *, last: int) -> None:
    """A total or a note below a table would be an account that is in one follow, or in none."""
    lone = np.flatnonzero(degrees == 0)[:_MOST_LOOKED_AT].tolist()
    if not (lone := lone + [last] * bool(degrees[last] == 1 and len(arcs.tails) >= _TELLING_ARCS)):
        return
    ids = list(arcs.numbers)
    spaced = any(" " in ids[at] for at in np.flatnonzero(degrees)[:_MOST_LOOKED_AT].tolist())
    for at in lone:
        if is_total(ids[at]) or (" " in ids[at] and not spaced):
            raise table.file.error(
                f"a row begins with {ids[at][:60]!r}, and looks like a total or a note. Remove it; "
                "or, if that is an account, use --keep-ids."
            )


def _review_kinds_of_id(table: Table, layout: Layout, body: Sequence[Row]) -> None:
    """Where no account both follows and is followed, one column may have ids and one handles."""
    ends = [Column(body, at).ids for at in (layout.tail, layout.head)]
    for feature in _FEATURES if min(map(len, ends)) > 1 else ():
        one, other = (sum(map(bool, map(feature.search, ids))) / len(ids) for ids in ends)
        if abs(one - other) > _MOST and not set(map(plain_form, ends[0])) & set(
            map(plain_form, ends[1])
        ):
            raise table.file.error(
                f"columns {layout.tail + 1} and {layout.head + 1} hold different kinds of id, such "
                f"as {min(ends[0])!r} and {min(ends[1])!r}, and no account is in both. Choose "
                f"others; or, if they are right, use --columns {layout.tail + 1},{layout.head + 1}."
            )


def _is_torn(fields: Sequence[str], layout: Layout) -> bool:
    """Whether an id opens a bracket that a later field closes, as in a printed tuple."""
    first = "".join(fields[min(layout.tail, layout.head) :][:1])
    return any(first.count(left) > first.count(right) for left, right in ("()", "[]"))


def _review_counts(table: Table, first: Row, arcs: ArcList) -> None:
    """Many exercises and solvers begin a file with its numbers of nodes and arcs."""
    number, fields = first
    if len(fields) > 3 or not all(is_number(field) and len(field) < 12 for field in fields):
        return
    tails, heads = arcs.ends()
    nodes, rows = int(fields[0]), len(tails) - 1
    if rows < 3 or rows not in map(int, fields[1:]):
        return
    if nodes >= len(np.union1d(tails[1:], heads[1:])):
        raise table.file.error(
            f"this may be a line of counts, {nodes:,} accounts and {rows:,} follows, or a follow "
            "itself. Use --header to skip it, or --no-header to keep it.",
            number,
        )


def _add_declared_accounts(table: Table, layout: Layout, arcs: ArcList, rows: int) -> None:
    """A line of counts may count accounts that no arc mentions. They have the unused numbers."""
    counts = [int(field) for field in layout.header if len(field) < 12]
    declared = rows in counts[1:] or (len(counts) == 1 and counts != [rows])
    if not (declared and (lacking := counts[0] - len(arcs.numbers)) > 0):
        return
    if counts[0] > FILE_NODES or not all(map(is_number, arcs.numbers)):
        raise table.file.error(
            f"it counts {counts[0]:,} accounts, and only {len(arcs.numbers):,} are in a follow. "
            "Remove this line, or give each account a row in an adjacency list.",
            layout.after,
        )
    unused = (id_ for id_ in map(str, count(1)) if id_ not in arcs.numbers)
    for id_ in islice(unused, lacking):
        arcs.add_node(id_)


def _review_first_row(
    table: Table, layout: Layout, body: Sequence[Row], *, apart: bool, again: bool
) -> None:
    """It may be a header that we do not know, which is no matter if its follow comes `again`."""
    number, fields = body[0]
    tail, head = fields[layout.tail], fields[layout.head]
    others = {cell for _, row in body[1:] for cell in row}
    respelt = apart and not {plain_form(tail), plain_form(head)}.isdisjoint(map(plain_form, others))
    if apart and not respelt and not (is_like_ids(tail, others) and is_like_ids(head, others)):
        raise table.file.error(
            f"{tail!r} and {head!r} occur nowhere else, so this may be a header. If it is, use "
            f"--header when {tail!r} is the follower, or add --reverse when {head!r} is. "
            "If it is a follow, use --no-header.",
            number,
        )
    if is_numbering(fields) and not (again or table.comments or table.delimiter == SPACE):
        raise table.file.error(
            "this may be a follow, or the header that pandas gives to columns without names. "
            "Say which with --no-header or --header.",
            number,
        )
