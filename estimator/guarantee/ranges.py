"""Proving a range for a potential's coefficients, and which counts that proof rests on.

The range comes from what is known, never from samples. A node with k known arcs out of d has
d - k more. Each can lead only to an *open* node, one whose parents are not listed, and the largest
x among those is known. Bounds on d then bound the node's coefficient.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..graph.knowledge import KnownArcs
from ..measures import Measure

_Singles: TypeAlias = NDArray[np.float32]


@dataclass(frozen=True)
class Reliance:
    """The outdegrees between which each trusted node keeps to the ranges that were proved."""

    shortest: _Singles
    longest: _Singles

    def allows(self, node: int, outdegree: float) -> bool:
        """Whether the ranges hold for a node's true outdegree."""
        if node >= len(self.shortest):
            return True
        if outdegree == 0:  # a dead end passes as little along an arc as an endless list would
            return bool(np.isinf(self.longest[node]))
        return bool(self.shortest[node] <= outdegree <= self.longest[node])

    def add(self, earlier: "Reliance") -> None:
        """Take in what an earlier range relied on."""
        size = len(earlier.shortest)
        self.shortest[:size] = np.maximum(self.shortest[:size], earlier.shortest)
        self.longest[:size] = np.minimum(self.longest[:size], earlier.longest)


class Coefficients:
    """A potential's coefficients, as far as they are known. `sums` is x over the known children."""

    def __init__(
        self, view: KnownArcs, measure: Measure, target: int, x: Floats, sums: Floats
    ) -> None:
        self._view = view
        self._measure = measure
        self._target = target
        self._x = x
        self._sums = sums

    def _steps(self) -> Iterator[tuple[float, Floats, Floats]]:
        """By step: the most that an unknown arc brings, what known arcs bring, and what x takes."""
        measure, is_open = self._measure, ~self._view.listed
        rows = zip(measure.ahead, measure.here, measure.at_target, strict=True)
        for ahead, here, at_target in rows:
            own = here @ self._x
            own[self._target] -= at_target
            best_open = float(np.max(ahead @ self._x, where=is_open, initial=0.0))
            yield best_open, ahead @ self._sums, own

    def bounds(self) -> tuple[float, float, float]:
        """The least and the greatest, dead ends aside, and the most that the target adds."""
        view = self._view
        per_fewest, per_most = 1 / np.maximum(view.fewest, 1), 1 / np.maximum(view.most, 1)
        least = greatest = on_target = 0.0
        for best_open, known, own in self._steps():
            excess = known - view.seen * best_open
            highest = best_open + np.maximum(excess * per_fewest, excess * per_most) - own
            greatest = max(greatest, best_open, float(highest.max()))
            least = min(least, float((known * per_most - own).min()))
            on_target = max(on_target, -float(own[self._target]))
        return least, greatest, on_target

    def reliance(self, least: float, greatest: float) -> Reliance:
        """Solve those bounds for the outdegree of each node that only its count bounds."""
        view = self._view
        nodes = np.flatnonzero(view.trusted & (view.seen > 0))
        shortest, longest = np.zeros(len(nodes)), np.full(len(nodes), np.inf)
        for best_open, known, own in self._steps():
            known, own = known[nodes], own[nodes]
            excess = known - view.seen[nodes] * best_open
            shortest = np.maximum(shortest, excess / np.maximum(greatest - best_open + own, 1e-30))
            short_by = own + least
            limit = np.where(short_by > 0, known / np.maximum(short_by, 1e-30), np.inf)
            longest = np.minimum(longest, limit)
        size = len(view.seen)
        reliance = Reliance(np.zeros(size, np.float32), np.full(size, np.inf, np.float32))
        reliance.shortest[nodes], reliance.longest[nodes] = shortest, longest
        return reliance
