"""Reading a large, clean edge list many rows at a time, with numpy.

It gives up on anything that reading row by row could take differently, so the graph never depends
on which of the two read it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from crawlrank.estimator.arrays import Indices

from .arcs import ArcList
from .choosing.layout import Layout, without_attributes
from .doubts.meanings import Extra
from .parsing.table import SPACE, Row, Table

_Cells: TypeAlias = NDArray[np.bytes_]  # of one column, padded with zeros to whole words

_ATTRIBUTES = re.compile(r"[ \t]\{.*\}$", re.MULTILINE)
_OTHER_SPACES = re.compile(r"[^\S \n]")
_BLANK_OR_PADDED = re.compile(r"\n(?:\s|[-=+|:]+\n)")
_NEWLINE, _QUOTE = b'\n"'
_WORD_BYTES, _LONGEST_BYTES = 8, 128  # of a cell that is read
_FREE, _FIRST_BITS = -1, 20  # of the hash table
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


class _UncleanError(Exception):
    """The file has to be read row by row."""


def read_in_bulk(
    table: Table, layout: Layout, first: Row, extras: Sequence[Extra]
) -> ArcList | None:
    """The arcs from the `first` row on, or None if the table has to be read row by row."""
    width = len(without_attributes(first[1]))
    if table.delimiter != SPACE:
        width = len(table.split(table.line(first[0]), padded=True))
    plain = layout.labels == layout.separators == (None, None) and table.delimiter.isascii()
    if not plain or width <= max(layout.tail, layout.head) or layout.width not in (None, width):
        return None
    counted = [replace(extra, values=Counter()) for extra in extras]
    columns = 2 + ("" in layout.titles[:1])  # with the row numbers
    arcs, numbering = ArcList(table.file), _Numbering()
    try:
        for text, has_attributes in _blocks(table, layout, first[0]):
            block = _Block(text, table.delimiter, width)
            arcs.tails.frombytes(numbering.numbers(block.column(layout.tail)).tobytes())
            arcs.heads.frombytes(numbering.numbers(block.column(layout.head)).tobytes())
            arcs.weighted = arcs.weighted or has_attributes or block.most_filled() > columns
            arcs.check_size(numbering.count)
            for extra in counted:
                extra.count(block.tally(extra))
    except _UncleanError:
        return None
    ids, places = numbering.in_order()
    del numbering
    if not _are_plain(ids, layout):
        return None
    arcs.begin_with(ids)
    for ends in arcs.ends():
        ends[:] = places[ends]
    for extra, tally in zip(extras, counted, strict=True):
        extra.values = tally.values
    return arcs


def _blocks(table: Table, layout: Layout, first_line: int) -> Iterator[tuple[str, bool]]:
    """The text of the rows without blank lines, and whether it had NetworkX's attributes."""
    skip, spaced = first_line - 1, table.delimiter == SPACE
    for block in table.file.blocks():
        attributes = 0
        if skip:
            *skipped, block = block.split("\n", skip)
            skip -= len(skipped)
        if spaced and "{" in block:
            block, attributes = _ATTRIBUTES.subn("", block.replace(" {}\n", "\n"))
        if spaced and "\t" in block:
            block = block.replace("\t", " ")
        if "\n\n" in block or block.startswith("\n"):
            block = re.sub(r"\n+", "\n", block).lstrip("\n")
        marks = [mark for mark in table.comment_marks if mark in block]
        if (
            any(re.search(rf"^\s*{re.escape(mark)}", block, re.MULTILINE) for mark in marks)
            or (layout.kind is not None and "undirected" in block.lower())
            or (spaced and not block.isascii() and _OTHER_SPACES.search(block))
            or '\\"' in block
        ):
            raise _UncleanError
        if block:
            yield block, bool(attributes)


def _are_plain(ids: Sequence[str], layout: Layout) -> bool:
    """Whether no id is blank, padded, quoted, a rule of dashes, or part of a repeated header."""
    text = "\n".join(["", *ids, ""])
    repeated = any(f"\n{title}\n" in text for title in layout.repeatable[layout.tail :][:1])
    return not (repeated or '"' in text or any(map(_BLANK_OR_PADDED.search, (text, text[::-1]))))


class _Block:
    """Rows that each have `width` fields with one separator between them, and no line break."""

    def __init__(self, text: str, separator: str, width: int) -> None:
        self._data = text.encode() + bytes(_LONGEST_BYTES)
        content = np.frombuffer(self._data, np.uint8)
        is_end = (content == ord(separator)) | (content == _NEWLINE)
        ends = np.flatnonzero(is_end)
        if '"' in text:
            # A quote opens a field and closes it, or is one of a pair within it.
            quotes = np.flatnonzero(content == _QUOTE)
            beside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
            if not (is_end[beside] | (content[beside] == _QUOTE) | (beside < 0)).all():
                raise _UncleanError
            ends = ends[quotes.searchsorted(ends) % 2 == 0]
        starts, rows = np.append(0, ends[:-1] + 1), text.count("\n")
        if len(ends) != rows * width or (content[ends[width - 1 :: width]] != _NEWLINE).any():
            raise _UncleanError
        if separator == SPACE and (starts == ends).any():
            raise _UncleanError
        quoted = content[starts] == _QUOTE
        self._starts = (starts + quoted).reshape(rows, width)
        self._lengths = (ends - starts - 2 * quoted).reshape(rows, width)

    def most_filled(self) -> int:
        """The most cells that are filled in one row."""
        return int(np.max(sum(lengths > 0 for lengths in self._lengths.T)))

    def column(self, at: int) -> _Cells:
        """The cells of one column."""
        lengths = self._lengths[:, at]
        size = _WORD_BYTES * (max(int(lengths.max()) - 1, 0) // _WORD_BYTES + 1)
        if size > _LONGEST_BYTES:
            raise _UncleanError
        windows = np.ndarray(len(self._data) - size, f"S{size}", self._data, strides=1)
        cells: _Cells = windows[self._starts[:, at]]
        masks = (255 * np.tri(size + 1, size, -1, np.uint8)).view(np.uint64)  # one for each length
        _words(cells)[:] &= masks[lengths]
        return cells

    def tally(self, extra: Extra) -> Counter[str]:
        """How often each value stands in a column. Positive weights are not told apart."""
        if extra.at >= self._starts.shape[1]:
            return Counter({"": len(self._starts)})
        cells, found = self.column(extra.at), Counter[str]()
        if extra.is_weight:
            first = np.char.lstrip(cells, b"0.,").astype("S1")
            positive = (first >= b"1") & (first <= b"9")
            cells, found["1"] = cells[~positive], int(positive.sum())
        for value, rows in Counter(cells.tolist()).items():
            found[value.decode().replace('""', '"')] += rows
        return +found


def _words(cells: _Cells) -> NDArray[np.uint64]:
    return cells.view(np.uint64).reshape(len(cells), cells.itemsize // _WORD_BYTES)


def _hashes(ids: _Cells) -> NDArray[np.intp]:
    hashes = np.zeros(len(ids), np.uint64)
    for word in _words(ids).T:
        hashes = (hashes ^ word ^ word >> np.uint64(32)) * _MIXER
        hashes ^= hashes >> np.uint64(32)
    return hashes.view(np.intp)


class _Numbering:
    """Numbers ids as they come, in a hash table that takes a whole column at a time.

    A dictionary would take three times as long, since each id would have to become a string first.
    """

    def __init__(self) -> None:
        self.count = 0
        self._ids: _Cells = np.zeros(0, f"S{_WORD_BYTES}")  # by number, with room for more
        self._slots = np.zeros(0, np.int32)  # the number of the id in each

    def numbers(self, ids: _Cells) -> Indices:
        """The number of each id."""
        if self.count + len(ids) > len(self._ids) or ids.itemsize > self._ids.itemsize:
            self._make_room(ids)
        ids = ids.astype(self._ids.dtype, copy=False)
        slots, pending = _hashes(ids), np.arange(len(ids))
        numbers = np.empty(len(ids), np.int32)
        while len(pending):
            slots &= len(self._slots) - 1
            found = self._slots.take(slots)
            if len(free := np.flatnonzero(found == _FREE)):
                self._add(ids[free], slots[free])
                found[free] = self._slots[slots[free]]
            numbers[pending] = found
            # Where a slot has another id, the next one is tried.
            differing = _words(self._ids.take(found)) ^ _words(ids)
            other = np.flatnonzero(reduce(np.bitwise_or, differing.T))
            pending, ids, slots = pending[other], ids[other], slots[other] + 1
        return numbers

    def _add(self, ids: _Cells, slots: Indices) -> None:
        """Give each free slot to one of the ids that want it."""
        places = np.arange(len(ids))
        self._slots[slots] = places
        chosen = np.flatnonzero(self._slots[slots] == places)
        new = np.arange(self.count, self.count + len(chosen))
        self._slots[slots[chosen]], self._ids[new] = new, ids[chosen]
        self.count += len(new)

    def _make_room(self, coming: _Cells) -> None:
        known, size = (
            self._ids[: self.count],
            2 ** max((self.count + len(coming)).bit_length(), _FIRST_BITS),
        )
        ids = np.zeros(size, np.promote_types(known.dtype, coming.dtype))
        self._ids, self._slots, self.count = ids, np.full(2 * size, _FREE, np.int32), 0
        # They come back in another order, so their slots are given their old numbers.
        old = np.argsort(self.numbers(known)).astype(np.int32)
        taken = self._slots != _FREE
        self._slots[taken], self._ids[: len(known)] = old[self._slots[taken]], known

    def in_order(self) -> tuple[list[str], Indices]:
        """The ids, nearly as a graph sorts them, and each number's place among them."""
        ids = self._ids[: self.count]
        order = np.lexsort([*_words(ids).byteswap().T[::-1], np.char.str_len(ids)])
        places = np.empty(len(ids), np.int32)
        places[order] = np.arange(len(ids))
        return b"\n".join(ids[order].tolist()).decode().split("\n"), places
