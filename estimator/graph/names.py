"""Ids and handles of millions of accounts, in a third of the memory that dicts of strings take."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain

# A dict is several times faster, and the names that are met first are those met most often.
_KEPT_IN_A_DICT = 30_000
_EMPTY = -1


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


class Names:
    """Distinct strings, numbered from 0 in the order in which they were added.

    Past the first ones, they lie end to end in one buffer and are found through a hash table with
    linear probing, which is kept at most half full.
    """

    def __init__(self) -> None:
        self._first: list[str] = []
        self._first_numbers: dict[str, int] = {}
        self._text = bytearray()
        self._offsets = array("q", [0])
        self._hashes = array("I")
        self._table = array("i", [_EMPTY]) * 8

    def __len__(self) -> int:
        return len(self._first) + len(self._hashes)

    def __contains__(self, name: str) -> bool:
        return name in self._first_numbers or self._table[self._slot(_encode(name))] != _EMPTY

    def __getitem__(self, number: int) -> str:
        row = number - len(self._first)
        if row < 0:
            return self._first[number]
        return self._text[self._offsets[row] : self._offsets[row + 1]].decode(
            errors="surrogatepass"
        )

    def __iter__(self) -> Iterator[str]:
        return self.since(0)

    def since(self, number: int) -> Iterator[str]:
        """The names from a number on."""
        later = range(max(number, len(self._first)), len(self))
        return chain(self._first[number:], map(self.__getitem__, later))

    def number(self, name: str) -> int:
        """The number of a name, which is added if it is new."""
        number = self._first_numbers.get(name)
        return self._find_or_add(name) if number is None else number

    def numbers(self, names: Iterable[str]) -> list[int]:
        """The numbers of many names."""
        first, other = self._first_numbers.get, self._find_or_add
        return [other(name) if (number := first(name)) is None else number for name in names]

    def _slot(self, key: bytes) -> int:
        """Where in the table a key is, or would go."""
        table, text, offsets = self._table, self._text, self._offsets
        mask = len(table) - 1
        slot = hash(key) & mask
        while (row := table[slot]) != _EMPTY and text[offsets[row] : offsets[row + 1]] != key:
            slot = (slot + 1) & mask
        return slot

    def _find_or_add(self, name: str) -> int:
        first = len(self._first)
        if first < _KEPT_IN_A_DICT:
            self._first.append(name)
            self._first_numbers[name] = first
            return first
        key = _encode(name)
        slot = self._slot(key)
        row = self._table[slot]
        if row == _EMPTY:
            row = self._table[slot] = len(self._hashes)
            self._hashes.append(hash(key) & 0xFFFFFFFF)
            self._text += key
            self._offsets.append(len(self._text))
            if 2 * len(self._hashes) > len(self._table):
                self._double_table()
        return first + row

    def _double_table(self) -> None:
        table = self._table = array("i", [_EMPTY]) * (2 * len(self._table))
        mask = len(table) - 1
        for row, hashed in enumerate(self._hashes):
            slot = hashed & mask
            while table[slot] != _EMPTY:
                slot = (slot + 1) & mask
            table[slot] = row


class Handles:
    """The latest handle of each node. They lie in one buffer, each after its length."""

    def __init__(self) -> None:
        self._text = bytearray()
        self._offsets = array("q")

    def get(self, node: int) -> str | None:
        """A node's handle, if one is known."""
        offset = self._offsets[node] if node < len(self._offsets) else _EMPTY
        if offset == _EMPTY:
            return None
        length = int.from_bytes(self._text[offset : offset + 4])
        return self._text[offset + 4 : offset + 4 + length].decode(errors="surrogatepass")

    def __setitem__(self, node: int, handle: str) -> None:
        offsets, key = self._offsets, _encode(handle)
        record = len(key).to_bytes(4) + key
        if node >= len(offsets):
            offsets.extend([_EMPTY] * (node + 1 - len(offsets)))
        if offsets[node] == _EMPTY or not self._text.startswith(record, offsets[node]):
            offsets[node] = len(self._text)
            self._text += record
