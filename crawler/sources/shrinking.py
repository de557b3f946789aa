"""How much to ask for at once, from a server that fails when a request is too heavy."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from ..http.transport import TooHeavyError

_T = TypeVar("_T")

_LONGEST_PATIENCE = 64  # a server with a fixed capacity is overloaded once in this many requests


def halvings(size: int) -> list[int]:
    """A size, and its halves down to 1."""
    return [size] if size == 1 else [size, *halvings((size + 1) // 2)]


class ShrinkingSize:
    """Goes one size down on an overload, and one up after some successes.

    If a step up overloads the server at once, the next waits twice as long. A passing fault is
    therefore soon forgotten, and a lasting limit is seldom met again.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = sorted(sizes)
        self._size = self._sizes[-1]
        self._patience = 1
        self._successes = 0
        self._has_just_grown = False

    async def read(self, wanted: int, attempt: Callable[[int, bool], Awaitable[_T]]) -> _T:
        """The first attempt that is light enough. Each gets a size, and whether it can shrink."""
        while True:
            size = min(wanted, self._size)
            try:
                found = await attempt(size, size > self._sizes[0])
            except TooHeavyError:
                self._shrink_below(size)
                continue
            if size == self._size:  # a smaller request says nothing about this size
                self._succeed()
            return found

    def _shrink_below(self, failed: int) -> None:
        if self._has_just_grown:
            self._patience = min(2 * self._patience, _LONGEST_PATIENCE)
        self._size = max(size for size in self._sizes if size < failed)
        self._successes, self._has_just_grown = 0, False

    def _succeed(self) -> None:
        if self._has_just_grown:
            self._patience = max(self._patience // 2, 1)
        self._successes += 1
        larger = [size for size in self._sizes if size > self._size]
        self._has_just_grown = bool(larger) and self._successes >= self._patience
        if self._has_just_grown:
            self._size, self._successes = larger[0], 0
