"""Doubts about a table that can be settled only when all of it has been read."""

from collections.abc import Sequence

import numpy as np

from ..arcs import ArcList
from ..choosing.header import is_like_ids, is_numbering
from ..choosing.layout import Layout
from ..headings import is_heading, is_total, named_pairs
from ..options import FileOptions
from ..parsing.table import SPACE, Row, Table, is_number

# With fewer arcs than this, it is no surprise that one stands apart from the rest.
_TELLING_ARCS = 5
# Where more of the arcs than this stand apart, the first may well be one of them.
_RARE = 0.05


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
    """Refuse or point out rows that were read as arcs, and may be something else."""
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
            unusual = len(tails) >= _TELLING_ARCS and apart[1:].mean() <= _RARE
            _review_first_row(table, layout, body, apart=bool(apart[0]), unusual=unusual)
    elif layout.header and all(map(is_number, layout.header)):
        _review_declared_size(table, layout, arcs)
    if once[tails[-1]] and len(tails) >= _TELLING_ARCS:
        last = list(arcs.numbers)[tails[-1]]
        if is_total(last):
            raise table.file.error(
                f"the last row begins with {last!r}, and looks like a total. Remove it; or, if "
                "that is an account, move the row up."
            )
    if options.header is not False and not layout.header and apart[1:].any():
        ids = list(arcs.numbers)
        for arc in np.flatnonzero(apart)[:100].tolist():
            pair = [ids[tails[arc]], ids[heads[arc]]]
            if arc and any(named_pairs(pair)) and not any(map(str.isdigit, "".join(pair))):
                table.file.notice(
                    f"a row was read as {pair[0]!r} follows {pair[1]!r}. If it is a header, "
                    "move it to the top."
                )
    shared = ((out > 0) & (into > 0)).any() or min((out > 0).sum(), (into > 0).sum()) == 1
    if not (shared or options.columns or options.merge_ids) and len(tails) >= _TELLING_ARCS:
        table.file.notice(
            "no account both follows and is followed. Check that the two columns hold the same "
            "kind of id, and choose others with --columns if they do not."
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


def _review_declared_size(table: Table, layout: Layout, arcs: ArcList) -> None:
    """A line of counts may count accounts that no arc mentions."""
    counts = [int(field) for field in layout.header if len(field) < 12]
    declared = len(arcs.tails) in counts[1:] or (len(counts) == 1 and counts != [len(arcs.tails)])
    if declared and counts[0] > len(arcs.numbers):
        table.file.notice(
            f"it counts {counts[0]:,} accounts, and only the {len(arcs.numbers):,} that are in a "
            "follow were read. To count the others, give each a row in an adjacency list.",
            layout.after,
        )


def _review_first_row(
    table: Table, layout: Layout, body: Sequence[Row], *, apart: bool, unusual: bool
) -> None:
    """A first row whose ids occur nowhere else may be a header that we do not know."""
    number, fields = body[0]
    tail, head = fields[layout.tail], fields[layout.head]
    numbered = is_numbering(fields) and not table.comments and table.delimiter != SPACE
    others = {cell for _, row in body[1:] for cell in row}
    odd = apart and not (is_like_ids(tail, others) and is_like_ids(head, others))
    known = any(map(is_heading, (tail, head))) and not any(map(is_heading, others))
    if (odd and (unusual or known)) or (numbered and apart):
        raise table.file.error(
            f"{tail!r} and {head!r} occur nowhere else, so this may be a header. If it is, use "
            f"--header when {tail!r} is the follower, or add --reverse when {head!r} is. "
            "If it is a follow, use --no-header.",
            number,
        )
    if odd:
        table.file.notice(
            f"read as a follow from {tail!r} to {head!r}, which occur nowhere else. "
            "If it is a header, use --header.",
            number,
        )
    elif numbered:
        table.file.notice(
            "read as a follow, but pandas writes the same line as the header of columns that have "
            "no names. If it is a header, use --header.",
            number,
        )
