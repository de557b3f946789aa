"""Array types, and an array that grows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class Column:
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
