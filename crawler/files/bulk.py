"""Reading a large, clean edge list many rows at a time.

Three parsers are tried, the fastest first: numpy for whole numbers, pyarrow where it is installed,
and `str.split`. Each gives up on anything that reading row by row could take differently, so the
graph never depends on which of them read it.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from crawlrank.estimator.arrays import Indices

from .arcs import ArcList
from .choosing.layout import Layout, without_attributes
from .doubts.meanings import Extra
from .parsing.table import SPACE, Row, Table

_POWERS_OF_TEN = 10 ** np.arange(1, 19)
_ATTRIBUTES = re.compile(r"[ \t]\{.*\}$", re.MULTILINE)
_OTHER_SPACES = re.compile(r"[^\S \t\n]")
_ASCII_SPACES = b" \t\n\x0b\x0c\x1c\x1d\x1e\x1f"


class _UncleanError(Exception):
    """This parser cannot be trusted with the file."""


@dataclass
class _Body:
    """The rows of a table, each with `width` fields and one `separator` between them."""

    table: Table
    layout: Layout
    first_line: int
    width: int
    separator: str
    extras: Sequence[Extra]  # whose values are counted
    has_attributes: bool = False

    def blocks(self) -> Iterator[str]:
        """The text of the rows, without blank lines."""
        skip, spaced = self.first_line - 1, self.table.delimiter == SPACE
        for block in self.table.file.blocks():
            if skip:
                *skipped, block = block.split("\n", skip)
                skip -= len(skipped)
            if spaced and "{" in block:
                block = block.replace(" {}\n", "\n")
                if "{" in block:
                    block, self.has_attributes = _ATTRIBUTES.sub("", block), True
            if spaced and "\t" in block:
                block = block.replace("\t", " ")
            if "\n\n" in block or block.startswith("\n"):
                block = re.sub(r"\n+", "\n", block).lstrip("\n")
            marks = [mark for mark in self.table.comment_marks if mark in block]
            if any(re.search(rf"^\s*{re.escape(mark)}", block, re.MULTILINE) for mark in marks):
                raise _UncleanError
            if self.layout.kind is not None and "undirected" in block.lower():
                raise _UncleanError
            if block:
                yield block

    def check_shape(self, block: bytes, content: bytes) -> int:
        """The number of fields, if every row has the same separators between bytes of `content`."""
        row = (self.separator * (self.width - 1) + "\n").encode()
        skeleton = block.translate(None, content)
        rows = len(skeleton) // len(row)
        if skeleton != row * rows:
            raise _UncleanError
        return rows * self.width


def read_in_bulk(
    table: Table, layout: Layout, first: Row, extras: Sequence[Extra]
) -> ArcList | None:
    """The arcs from the `first` row on, or None if the table has to be read row by row."""
    width = len(without_attributes(first[1]))
    plain = layout.labels == layout.separators == (None, None) and table.delimiter.isascii()
    if not plain or width <= max(layout.tail, layout.head) or layout.width not in (None, width):
        return None
    for parse in (_parse_numbers, _parse_with_arrow, _parse_words):
        counted = [replace(extra, values=Counter()) for extra in extras if extra.at < width]
        body = _Body(table, layout, first[0], width, table.delimiter, counted)
        arcs = ArcList(table.file)
        try:
            parse(body, arcs)
        except _UncleanError:
            continue
        arcs.weighted = width > 2 or body.has_attributes
        if not _are_plain(arcs, layout):
            break
        for extra, tally in zip(extras, counted, strict=False):
            extra.values = tally.values
        return arcs
    return None


def _are_plain(arcs: ArcList, layout: Layout) -> bool:
    """Whether no id is blank, padded, a rule of dashes, or part of a repeated header."""
    ids = arcs.numbers
    if "" in ids or any(title in ids for title in layout.repeatable[layout.tail :][:1]):
        return False
    return all(id_ == id_.strip() and id_.strip("-=+|:") for id_ in ids)


def _parse_numbers(body: _Body, arcs: ArcList) -> None:
    tails, heads = [], []
    for block in body.blocks():
        data = block.encode()
        fields = body.check_shape(data, b"0123456789")
        numbers = np.fromstring(data.replace(body.separator.encode(), b" "), np.int64, sep=" ")
        digits = np.searchsorted(_POWERS_OF_TEN, numbers, side="right") + 1
        # Each field is followed by one separator. A longer text has an id such as 007 in it.
        if len(numbers) != fields or digits.max() > 18 or digits.sum() + fields != len(data):
            raise _UncleanError
        tails.append(numbers[body.layout.tail :: body.width].copy())
        heads.append(numbers[body.layout.head :: body.width].copy())
        for extra in body.extras:
            values, counts = np.unique(numbers[extra.at :: body.width], return_counts=True)
            extra.count(dict(zip(map(str, values.tolist()), counts.tolist(), strict=True)))
    ends = np.concatenate(tails + heads)
    del tails, heads
    ids, places = _distinct(ends)
    del ends
    arcs.add_numbered(list(map(str, ids.tolist())), *np.split(places, 2))


def _distinct(numbers: Indices) -> tuple[Indices, Indices]:
    """As np.unique with its inverse, but without sorting where the numbers are dense."""
    if numbers.max() > len(numbers):
        return np.unique(numbers, return_inverse=True)
    present = np.zeros(numbers.max() + 1, dtype=bool)
    present[numbers] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[numbers]


def _parse_with_arrow(body: _Body, arcs: ArcList) -> None:
    try:
        arrow, csv = import_module("pyarrow"), import_module("pyarrow.csv")
    except ImportError:
        raise _UncleanError from None
    names = list(map(str, range(body.width)))
    wanted = names[body.layout.tail], names[body.layout.head]
    read = [*wanted, *(names[extra.at] for extra in body.extras)]
    options = {
        "read_options": csv.ReadOptions(column_names=names, use_threads=False),
        "parse_options": csv.ParseOptions(delimiter=body.separator),
        "convert_options": csv.ConvertOptions(
            include_columns=read, column_types=dict.fromkeys(read, arrow.large_string())
        ),
    }
    tails, heads = [], []
    for block in body.blocks():
        if body.table.delimiter == SPACE:
            if '"' in block or "  " in block or "\n " in block or block.startswith(" "):
                raise _UncleanError
        elif block.count('"') % 2 or f'{body.separator} "' in block:
            raise _UncleanError
        try:
            rows = csv.read_csv(io.BytesIO(block.encode()), **options)
        except arrow.ArrowInvalid:
            raise _UncleanError from None
        if rows.num_rows != block.count("\n"):
            raise _UncleanError
        tails += rows[wanted[0]].chunks
        heads += rows[wanted[1]].chunks
        for extra in body.extras:
            counts = rows[names[extra.at]].value_counts().to_pylist()
            extra.count({each["values"]: each["counts"] for each in counts})
    ends = arrow.chunked_array(tails + heads).dictionary_encode()
    del tails, heads
    ids = ends.chunks[-1].dictionary.to_pylist()
    if body.table.delimiter == SPACE and any(len(id_.split()) > 1 for id_ in ids):
        raise _UncleanError
    # Through the buffers, since to_numpy would import pandas.
    places = np.concatenate(
        [
            np.frombuffer(part.indices.buffers()[1], np.int32, len(part), 4 * part.offset)
            for part in ends.chunks
        ]
    )
    arcs.add_numbered(ids, *np.split(places, 2))


def _parse_words(body: _Body, arcs: ArcList) -> None:
    content = bytes(set(range(256)) - set(_ASCII_SPACES + b'"' + body.separator.encode()))
    number = arcs.numbers.__getitem__
    for block in body.blocks():
        count = body.check_shape(block.encode(), content)
        fields = block.replace(body.separator, " ").split()
        if len(fields) != count or (not block.isascii() and _OTHER_SPACES.search(block)):
            raise _UncleanError
        arcs.tails.extend(map(number, fields[body.layout.tail :: body.width]))
        arcs.heads.extend(map(number, fields[body.layout.head :: body.width]))
        for extra in body.extras:
            extra.count(Counter(fields[extra.at :: body.width]))
        arcs.check_size()
