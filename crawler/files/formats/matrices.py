"""Adjacency matrices: written out in full, with or without labels, or in Matrix Market's form."""

from array import array
from collections.abc import Sequence
from itertools import islice
from typing import Literal, TypeAlias

import numpy as np

from ...errors import InputError
from ...graph import Graph
from ...limits import FILE_NODES
from ...spelling import plain_form
from ..arcs import WEIGHTS_NOTICE, ArcList, Reading
from ..choosing.columns import number_in
from ..choosing.header import is_numbering
from ..doubts.attributes import EdgeAttributes
from ..headings import is_total, named_pairs
from ..options import FileOptions
from ..parsing.table import SPACE, Row, Table
from ..parsing.text import TextFile

# Where the ids are: above the columns and before the rows, only above, only before, or nowhere.
Labels: TypeAlias = Literal["both", "top", "side", "none"]

_TRUTHS = {"": 0.0, "false": 0.0, "true": 1.0}
_FORM = "an adjacency matrix, in which each row follows the columns where it is not 0"
_SMALLEST = 3  # a matrix of two rows cannot be told from an edge list


def _value(cell: str) -> float | None:
    return _TRUTHS.get(cell.lower(), number_in(cell))


def _values(rows: Sequence[Row], skip: int) -> set[float | None]:
    return set(map(_value, {cell for _, fields in rows for cell in fields[skip:]}))


def matrix_labels(
    table: Table, sample: Sequence[Row], options: FileOptions, *, whole: bool
) -> Labels | None:
    """Where a matrix has its labels, or None if the table is no matrix."""
    told = options.format == "matrix"
    if not sample or (not told and (options.columns or options.format == "edges")):
        return None
    top, rows = sample[0][1], sample[1:]
    widths = {len(fields) for _, fields in rows}
    firsts = [fields[0] for _, fields in rows]
    named = any(not any(map(str.isdigit, top[a] + top[b])) for a, b in named_pairs(top))
    if named and not told and not set(top[1:]) <= set(firsts):
        return None
    cells = _values(rows, 1)
    if None in cells or (not told and max(widths, default=0) < _SMALLEST):
        if told:
            raise table.file.error("a matrix holds only numbers, apart from its labels.")
        return None

    def fits(size: int, count: int) -> bool:
        return size == count if whole else size > count

    labels = top if max(widths, default=0) > len(top) else top[1:]
    cornered = labels == top or not top[0] or _value(top[0]) is None
    if cornered and len(set(firsts)) == len(firsts) and len(set(labels)) == len(labels):
        both = set(map(str.casefold, labels)) & set(map(str.casefold, firsts))
        shared, words = len(both), None in map(_value, both)
        if words and 2 * shared >= min(len(labels), len(firsts)):
            return "both"
        blank = not top[0] or labels == top or options.header
        if blank and (told or None not in map(_value, labels)):
            if told or (cells <= {0, 1} and shared and len(labels) >= _SMALLEST):
                return "both"
            square = shared == len(firsts) and fits(len(labels), len(firsts))
            if square and (0 in cells or len(labels) >= _SMALLEST):
                raise _ambiguous(table, sample)
    if widths - {len(top)}:
        return "none" if told else None
    numeric_side = None not in map(_value, firsts)
    named_top = all(_value(cell) is None for cell in top) or is_numbering(top)
    found: Labels
    if numeric_side and named_top and fits(len(top), len(rows)):
        found, cells = "top", _values(rows, 0)
    elif None not in _values(sample, 0) and (told or fits(len(top), len(sample))):
        found, cells = "none", _values(sample, 0)
    elif not numeric_side and None not in _values(sample, 1) and fits(len(top) - 1, len(sample)):
        found, cells = "side", _values(sample, 1)
    elif len(top) > _SMALLEST and cells == {0, 1}:
        raise table.file.error(
            "this looks like a matrix of 0 and 1, but its rows and columns are not the same "
            "accounts. Label both with ids; or, if it is an edge list, use --columns 1,2.",
            sample[0][0],
        )
    else:
        return None
    if told or cells <= {0, 1}:
        return found
    zeros = sum(_value(cell) == 0 for _, fields in rows for cell in fields)
    if options.format is None and (zeros >= len(rows) or len(top) > 2 * _SMALLEST):
        raise _ambiguous(table, sample)
    return None


def _ambiguous(table: Table, sample: Sequence[Row]) -> InputError:
    return table.file.error(
        "this may be an adjacency matrix with weights, or an edge list with extra columns. "
        "Say which with --format matrix or --format edges.",
        sample[0][0],
    )


def read_matrix(table: Table, labels: Labels, edges: EdgeAttributes, *, told: bool) -> Reading:
    """A full matrix, which the user may have `told` us that it is. Bare ones count ids from 0."""
    file, arcs, rows = table.file, ArcList(table.file, edges), table.rows(padded=True)
    skip = int(labels in ("both", "side"))
    if labels in ("both", "top"):
        columns = next(rows)[1]
    elif labels == "side":
        columns = [fields[0] for _, fields in table.rows()]
    else:
        columns = list(map(str, range(len(next(table.rows(padded=True))[1]))))
    if labels == "both" and all(len(row) <= len(columns) for _, row in islice(table.rows(), 1, 2)):
        columns = columns[1:]
    while not columns[-1]:
        columns.pop()
    for column in columns:
        arcs.add_node(column)
    count, known = 0, set(columns)
    for count, (number, fields) in enumerate(rows, 1):
        values = list(map(_value, fields[skip:]))
        extra = any(fields[skip + len(columns) :]) or (not skip and count > len(columns))
        if None in values or len(values) < len(columns) or extra:
            raise file.error(f"expected a row of a matrix with {len(columns)} numbers.", number)
        tail = fields[0] if skip else columns[count - 1]
        if tail not in known and is_total(tail):
            raise file.error(f"{tail!r} looks like a total, and no account. Remove it.", number)
        arcs.add_node(tail)
        for column, value in zip(columns, values, strict=False):
            if value:
                arcs.add(tail, column, {"weight": value})
                arcs.weighted |= value != 1
    if total := next((column for column in columns[-1:] if is_total(column)), None):
        raise file.error(f"the column {total!r} looks like a total, and no account. Remove it.")
    if len(arcs.numbers) > max(count, len(known)) and not told:
        stranger = next(id_ for id_ in arcs.numbers if id_ not in known)
        if plain_form(stranger) not in map(plain_form, known):  # or else that is the cause
            raise file.error(
                f"the matrix's rows and columns have different labels, such as {stranger!r}. Mend "
                "them; or, if each is an account, use --format matrix."
            )
    if labels != "both" and count != len(columns):
        raise file.error(f"the matrix has {count} rows and {len(columns)} columns. Is it whole?")
    return arcs.finish(_FORM + ", with ids that count from 0" * (labels == "none"))


def read_matrix_market(file: TextFile, edges: EdgeAttributes) -> Reading:
    """Entry (i, j) is an arc from i to j. Ids count from 1, and isolated nodes count too.

    scipy's reader is not used, because it takes a value of 0,5 for 0 and an id of 2.5 for 2, and
    refuses a comment between entries.
    """
    banner = next(filter(str.strip, file.lines()), "").lower().split()
    if len(banner) < 5 or banner[2] != "coordinate":
        raise file.error(
            "this is no Matrix Market coordinate banner. If each row is a follow, use --format "
            "edges. If the matrix is written out in full, save it in the coordinate format.",
            1,
        )
    rows = Table(file, delimiter=SPACE).rows()
    tails, heads, weights, number = array("i"), array("i"), array("d"), 1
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
            weights.append(_stored_value(fields))
    except InputError:  # a ValueError that already names its cause
        raise
    except (StopIteration, ValueError, IndexError):
        raise file.error("expected whole numbers within the matrix. Mend it.", number) from None
    if len(tails) != entries:
        raise file.error(f"it declares {entries:,} entries and has {len(tails):,}. Is it whole?")
    if banner[3] != "pattern":
        file.notices.append(WEIGHTS_NOTICE)
    form = f"a {banner[4]} Matrix Market matrix, with ids that count from 1"
    values = np.frombuffer(weights)
    kept = np.flatnonzero(values)  # a stored 0 is no entry
    kept = kept[edges.sift(values[kept], form)]
    ends = np.frombuffer(tails, np.int32)[kept], np.frombuffer(heads, np.int32)[kept]
    graph = Graph.from_arcs(*ends, size, first=1)
    return Reading.of_numbered(graph if banner[4] == "general" else graph.undirected(), form, *ends)


def _stored_value(entry: Sequence[str]) -> float:
    """It is 1 in a pattern. A complex value goes by its real part, unless that is 0."""
    for cell in entry[2:]:
        try:
            value = float(cell)
        except ValueError:
            value = 1.0 if (number := number_in(cell)) is None else number
        if value:
            return value
    return float(len(entry) == 2)
