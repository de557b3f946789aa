"""Finding where a table's arcs are: its header, its title, its columns, and its kind.

What the file shows is used. What is likely but not shown is assumed with a notice that names the
flag. What could go either way is an error that names the line and the flag.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from msgspec import Struct

from .table import SAMPLE_ROWS, Row, Table, heading, is_number

_SUFFIX = r"(node|user|account|vertex)?(id|name|handle|did|login)?"
_ROLES = [
    (re.compile(tail + _SUFFIX), re.compile(head + _SUFFIX))
    for tail, head in [
        (
            "(source|src|from|start|origin|sender|tail)",
            "(target|tgt|dst|dest|destination|to|end|receiver|head)",
        ),
        ("follower", "(followee|followed|following|follows|friend|leader|target)"),
        ("(node|vertex|user|id)(1|a)", "(node|vertex|user|id)(2|b)"),
        ("(user|account)", "(followee|followed|following|follows|friend)"),
        ("follower", "(user|account)"),
    ]
]
_TITLE_ROWS = 20


class FileOptions(Struct, frozen=True, kw_only=True):
    """What a user may say about a file. None leaves it to be found out."""

    format: Literal["edges", "adjacency", "mtx", "graphml"] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: str | None = None  # "follower,followed": names, or numbers from 1
    comments: str | None = None  # the characters that start one, or "none"
    undirected: bool = False
    reverse: bool = False


@dataclass(frozen=True)
class Layout:
    """Arcs are in the rows after line `after`."""

    after: int = 0
    tail: int = 0
    head: int = 1
    kind: int | None = None  # Gephi's column that says "Undirected"
    adjacency: bool = False
    header: Sequence[str] = ()
    guessed: bool = False  # nothing said whether there is a header


def find_layout(table: Table, options: FileOptions) -> Layout:
    """The layout, from the first rows."""
    sample = list(islice(table.rows(), SAMPLE_ROWS))
    if not sample:
        return Layout()
    wanted = [part.strip() for part in options.columns.split(",")] if options.columns else None
    if wanted is not None and len(wanted) != 2:
        raise table.file.error("--columns takes two names or numbers, such as follower,followed.")
    by_number = wanted is not None and all(part.isdecimal() and int(part) for part in wanted)

    if options.header is not False and options.format != "adjacency":
        above = [(n, table.split(text.lstrip("#% "))) for n, text in table.comments]
        above = [row for row in above if row[0] < sample[0][0]][-1:]
        for number, fields in sample[:_TITLE_ROWS] + above:
            commented = (number, fields) in above
            found = _named_columns(fields, None if by_number else wanted)
            if found and not (commented and len(fields) != len(sample[0][1])):
                names = list(map(heading, fields))
                kind = names.index("type") if "type" in names else None
                tail, head = (int(part) - 1 for part in wanted) if wanted and by_number else found
                return Layout(number, tail, head, kind, header=fields)
    if wanted and not by_number:
        raise table.file.error(f"no header has the columns {wanted[0]!r} and {wanted[1]!r}.")

    skipped = _heading_rows(sample, options)
    body, after = sample[skipped:], sample[skipped - 1][0] if skipped else 0
    header = sample[skipped - 1][1] if skipped else []
    if wanted:
        return Layout(after, int(wanted[0]) - 1, int(wanted[1]) - 1, header=header)
    used = sorted({at for _, fields in body for at, field in enumerate(fields) if field})
    if len(used) == 2 and used != [0, 1]:  # columns lined up with tabs, or a sheet with a margin
        return Layout(after, used[0], used[1], header=header, guessed=not skipped)
    if body and len(header) == len(body[0][1]) > 2 and (not header[0] or options.header is None):
        raise table.file.error(
            f"which columns hold the follower and the followed, of {', '.join(header[:8])}? "
            "Say so with --columns, such as --columns 1,2.",
            after,
        )
    if skipped and options.header is None:
        table.file.notices.append(
            f"{table.file.name}, line {after}: skipped as a heading, and the first column taken "
            "as the follower. Use --no-header or --reverse if that is wrong."
        )
    adjacency = options.format == "adjacency" or (not options.format and _is_adjacency(table, body))
    guessed = options.header is None and not skipped
    return Layout(after, adjacency=adjacency, header=header, guessed=guessed)


def _named_columns(fields: Sequence[str], wanted: Sequence[str] | None) -> tuple[int, int] | None:
    names = [heading(field) for field in fields[:200]]
    if wanted:
        tail, head = map(heading, wanted)
        return (names.index(tail), names.index(head)) if tail in names and head in names else None
    for roles in _ROLES:
        # An id identifies an account better than the name beside it.
        tails, heads = (
            sorted(
                (at for at, name in enumerate(names) if role.fullmatch(name)),
                key=lambda at: not names[at].endswith("id"),
            )
            for role in roles
        )
        if tails and heads and tails[0] != heads[0]:
            return tails[0], heads[0]
    return None


def _heading_rows(sample: Sequence[Row], options: FileOptions) -> int:
    """How many rows at the top are a title or a header."""
    if options.header is False:
        return 0
    numeric = [all(map(is_number, fields[:2])) for _, fields in sample]
    first = numeric.index(True) if True in numeric else len(sample)
    if 0 < first <= _TITLE_ROWS and all(numeric[first:]) and len(sample) - first >= max(first, 2):
        later = {field for _, fields in sample[first:] for field in fields}
        if later.isdisjoint(sample[first - 1][1][:2]):
            return first
    titles = next((at for at, (_, fields) in enumerate(sample) if len(fields) > 1), 0)
    uniform = len({len(fields) for _, fields in sample[titles:]}) == 1
    is_title = uniform and options.format != "adjacency" and " " in sample[0][1][0]
    return titles + 1 if options.header else titles * is_title


def _is_adjacency(table: Table, body: Sequence[Row]) -> bool:
    """In an adjacency list each node starts one row, and rows differ in length."""
    widths = {len(fields) for _, fields in body}
    firsts = {fields[0] for _, fields in body}
    if len(firsts) < len(body) or widths <= {2}:
        return False
    if all(fields[0].endswith(":") for _, fields in body):
        return True
    extras = {field for _, fields in body for field in fields[2:]}
    if any(re.fullmatch(r"\{\}|-?\d*[.,]\d+([eE][-+]?\d+)?", field) for field in extras):
        return False
    if len(widths) > 1 and (1 in widths or max(widths) > 4):
        return True
    known = firsts | {fields[1] for _, fields in body if len(fields) > 1}
    if len(widths) > 1 or (len(extras) > 1 and extras <= known and len(body) > 3):
        raise table.file.error(
            "this row may be an arc with extra columns, or a node with all that it follows. "
            "Say which with --format edges or --format adjacency.",
            next(number for number, fields in body if len(fields) != 2),
        )
    return False
