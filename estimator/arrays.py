"""Array types, an array that grows, and small helpers."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class GrowingArray:
    """A one-dimensional array with amortised constant-time growth."""

    def __init__(self, dtype: DTypeLike, fill: float = 0) -> None:
        self._fill = fill
        self._room: NDArray[Any] = np.full(64, fill, dtype)
        self.values: NDArray[Any] = self._room[:0]

    def grow(self, size: int) -> None:
        """Lengthen to `size` with the fill value."""
        if size > len(self._room):
            self._room = np.full(size * 3 // 2, self._fill, self._room.dtype)
            self._room[: len(self.values)] = self.values
        self.values = self._room[:size]

    def extend(self, values: ArrayLike, count: int) -> None:
        """Append `count` values, or `count` copies of one."""
        start = len(self.values)
        self.grow(start + count)
        self.values[start:] = values


def hats(values: Floats, knots: Floats) -> Floats:
    """One column for each knot, which is 1 there and falls to 0 at the next knots.

    Each row adds up to 1, so a weighted sum of the columns is a line from knot to knot.
    """
    return np.stack([np.interp(values, knots, peak) for peak in np.eye(len(knots))], axis=-1)


def joined_up(parts: Iterable[Indices]) -> Indices:
    """Any number of arrays of accounts, end to end."""
    return np.concatenate([np.zeros(0, np.intp), *parts])


def dot(one: Floats, other: Floats | Mask) -> float:
    """The same as `@`, for long vectors. That would wake BLAS's threads, which then spin idly."""
    return float((one * other).sum())
