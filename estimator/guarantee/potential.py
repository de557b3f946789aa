"""Building a potential x around a target, and reading its coefficients along walks.

No choice of x can bias the estimate (see measures.py); a good one makes every coefficient small.

* The paper's perfect weighted estimator (its section "Building a perfect weighted estimator") is
  the x that leaves the coefficient `level` on each expanded node and 0 on the target. It solves
  x = max(0, alpha A x - level) on the expanded nodes, so it is found for all of them at once.
* `auto` leaves nothing on any known node, expanded or not. That looks one step past the
  frontier, at no request. Only the largest frontier coefficients are split, part staying and part
  moving to the unknown parents, which nearly halves the range.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask
from ..graph.knowledge import KnownArcs
from ..measures import Measure
from .ranges import Coefficients, Reliance
from .walks import Visits

_MOST_SWEEPS = 2000  # enough for alpha up to 0.99; an x that is not solved is only less good
_CARRIED = 0.85  # roughly the share of a node's x that becomes a coefficient on its parents
# Where outdegrees are uncertain, x on the frontier stays below this share of the range. The rest of
# the range is then left for outdegrees below their counts, so that fewer of them need checking.
_FRONTIER_SHARE = 0.5
_AT_ONCE = 1 << 16  # arcs or nodes; working on so many at a time keeps temporary arrays small


class Shape(Enum):
    """What x does on the frontier."""

    PERFECT = auto()  # it is zero there
    LOOK_AHEAD = auto()  # it absorbs the coefficients, but for a part of the largest
    LOOK_AHEAD_UNSURE = auto()  # the same, leaving room for outdegrees that are not known exactly


@dataclass(frozen=True)
class Potential:
    """A fixed x for one target. Nodes numbered past its end have x = 0."""

    measure: Measure
    target: int
    x: Floats  # layers by nodes
    sums: Floats | None  # x summed over each node's children, where walks do not list them
    least: float  # bounds on every coefficient, dead ends aside
    greatest: float
    dead_ends: Floats  # by step, a dead end's coefficient is at most this over n, plus `on_target`
    on_target: float
    constant: float  # the known term is this over n
    exact_starts: Indices | None = None  # a first step on these is part of the known term

    @property
    def dead_end(self) -> float:
        """The largest of `dead_ends`."""
        return float(self.dead_ends.max())

    def ceiling(self, fewest_nodes: float) -> float:
        """A bound on every coefficient, in a graph with at least so many nodes."""
        return max(self.greatest, self.on_target + self.dead_end / fewest_nodes)

    def coefficients(self, visits: Visits) -> tuple[Floats, Floats]:
        """Each visit's coefficient in two parts, `known + jumps / n`."""
        measure = self.measure
        if visits.children is not None:
            tails, heads = visits.children
            size = len(visits.nodes)
            sums = np.array([np.bincount(tails, layer, size) for layer in _take(self.x, heads)])
        else:
            assert self.sums is not None
            sums = _take(self.sums, visits.nodes) * (visits.outdegrees > 0)
        pulled = (sums / np.maximum(visits.outdegrees, 1))[:, visits.place]
        node = visits.nodes[visits.place]
        row = np.minimum(visits.step, len(measure.ahead) - 1)
        known = (measure.ahead[row].T * pulled - measure.here[row].T * _take(self.x, node)).sum(0)
        known += measure.at_target[row] * (node == self.target)
        jumps = self.dead_ends[row] * (visits.outdegrees[visits.place] == 0)
        if self.exact_starts is not None:
            counted = (visits.step == 0) & np.isin(node, self.exact_starts)
            known[counted] = jumps[counted] = 0
        return known, jumps

    def with_first_steps(self, visits: Visits, starts: float) -> "Potential":
        """Move the first steps on these start accounts, out of so many, into the known term."""
        known, jumps = self.coefficients(visits)
        added = float(self.measure.envelope[0] * (known + jumps / starts).sum())
        return replace(self, constant=max(self.constant + added, 0.0), exact_starts=visits.nodes)


@dataclass(frozen=True)
class Frontier:
    """What each node could still add to the coefficients."""

    residual: Floats  # while its parents are not listed
    uncertainty: Floats  # while its outdegree is not certain
    exposure: Floats | None = None  # beyond that, if its count is wrong
    reliance: Reliance | None = None


class _Solver:
    """Solves for x on the *core*: the nodes with a known parent, since only they pass it on."""

    def __init__(
        self, view: KnownArcs, per_arc: Floats, measure: Measure, target: int, holds: Mask
    ) -> None:
        core = np.zeros(len(holds), dtype=bool)
        core[view.heads] = True
        core &= holds
        core[target] = True
        self.members = np.flatnonzero(core)
        self.x = np.zeros((measure.layers, len(self.members)))
        self._measure = measure
        self._size = len(holds)
        self._target = int(np.searchsorted(self.members, target))
        self._holds_target = holds[target]
        inward = core[view.heads]
        everything = inward.all()
        self._tails = view.tails if everything else view.tails[inward]
        self._heads = view.heads if everything else view.heads[inward]

        place, inner = np.cumsum(core, dtype=np.int32) - 1, core[self._tails]
        shape = len(self.members), len(self.members)
        ends = place[self._tails[inner]], place[self._heads[inner]]
        pattern = csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape)
        del ends, inner, inward  # the arcs are most of a run's memory
        weights = np.repeat(per_arc[self.members], np.diff(pattern.indptr))
        self.arcs = csr_array((weights, pattern.indices, pattern.indptr), shape)

    def gate(self, pulled: Floats, level: float) -> Floats:
        """The share of each node's coefficient that x absorbs, to leave it `level`."""
        return np.maximum(1 - level / np.maximum(self._measure.peak(pulled), 1e-300), 0)

    def solve(self, gate: Floats, level: float, tolerance: float) -> Floats:
        """Improve x, and return it summed over each node's known children."""
        measure = self._measure
        quiet = 0  # the gate lags a sweep behind, so one quiet sweep proves nothing
        for _ in range(_MOST_SWEEPS):
            gate[self._target] = self._holds_target
            before = self.x.copy()
            pulled = measure.sweep(self.arcs, gate, self._target, self.x)
            if level:
                gate = self.gate(pulled, level)
            quiet = quiet + 1 if np.abs(self.x - before).max() <= tolerance else 0
            if quiet > bool(level) or (measure.layers > 1 and not level):
                break
        sums, by_node = np.zeros((measure.layers, self._size)), np.zeros(self._size)
        for total, layer in zip(sums, self.x, strict=True):
            by_node[self.members] = layer
            for first in range(0, len(self._tails), _AT_ONCE):
                some = slice(first, first + _AT_ONCE)
                np.add.at(total, self._tails[some], by_node[self._heads[some]])
        return sums


def build(
    view: KnownArcs,
    outdegrees: Floats,
    measure: Measure,
    target: int,
    *,
    shape: Shape,
    level: float = 0.0,
    keep_sums: bool = False,
    tolerance: float,
    earlier: Floats | None = None,
    starts: Indices | None = None,
    audited: bool = False,
) -> tuple[Potential, Frontier]:
    """The potential for guessed `outdegrees`, solved to `tolerance` from an `earlier` x.

    `level` is the perfect estimator's inner coefficient. Walks begin on `starts`, or anywhere.
    If it is to be `audited`, the frontier says which counts the range rests on.
    """
    holds = view.listed if shape is Shape.PERFECT else np.ones(len(view.listed), dtype=bool)
    per_arc = 1 / np.maximum(outdegrees, 1)
    solver = _Solver(view, per_arc, measure, target, holds)
    members = solver.members
    if earlier is not None:
        solver.x = _take(earlier, members)
    gate = np.ones(len(members))
    if level:
        gate = solver.gate(np.asarray(solver.arcs @ solver.x.T).T, level)
    sums = solver.solve(gate, level, tolerance)

    peaks = measure.peak(sums)
    residual = np.where(view.listed, 0, peaks * per_arc)
    residual[target] += not view.listed[target]
    uncertainty = None
    if shape is Shape.PERFECT:
        gate = solver.gate(sums * per_arc, level) * holds if level else holds.astype(np.float64)
    else:
        full = residual
        if shape is Shape.LOOK_AHEAD:
            residual = full / (1 + _CARRIED * view.seen / np.maximum(view.most, 1))
            residual[target] = full[target]
            highest = residual.max()
        else:
            residual, uncertainty = _ranges_left(view, peaks, per_arc)
            residual[target] = full[target]
            highest = _FRONTIER_SHARE * max(residual.max(), uncertainty.max())
        gate = np.minimum((highest + 1e-300) / (full + 1e-300), 1)
        del full, sums, peaks
        sums = solver.solve(gate[members], level, tolerance)
        peaks = measure.peak(sums)
    x = measure.advance(sums * per_arc) * gate
    x[:, members] = solver.x
    del solver, gate, per_arc

    per_fewest = 1 / np.maximum(view.fewest, 1)
    if uncertainty is None:
        uncertainty = peaks * (per_fewest - 1 / np.maximum(view.most, 1))
    frontier, coefficients = (
        Frontier(residual, uncertainty),
        Coefficients(view, measure, target, x, sums),
    )
    least, greatest, on_target = coefficients.bounds()
    if audited:
        exposure = peaks * (1 / np.maximum(view.seen, 1) - per_fewest) * view.trusted
        frontier = Frontier(residual, uncertainty, exposure, coefficients.reliance(least, greatest))
    totals = (x if starts is None else x[:, starts]).sum(axis=1)
    potential = Potential(
        measure=measure,
        target=target,
        x=x,
        sums=sums if keep_sums else None,
        least=least,
        greatest=greatest,
        dead_ends=measure.ahead @ totals,
        on_target=on_target,
        constant=float(measure.constant @ totals),
    )
    return potential, frontier


def _ranges_left(view: KnownArcs, peaks: Floats, per_arc: Floats) -> tuple[Floats, Floats]:
    """The range that each node needs while its parents are unlisted, and while its list is unread.

    For a range R, x on the frontier is at most share * R, and an unknown arc brings at most
    `_CARRIED` times that. A node whose list is read has no unknown arc, so it may have twice the
    coefficient. Reading its list is mostly far cheaper than listing its parents.
    """
    unlisted, unread = np.zeros(len(peaks)), np.zeros(len(peaks))
    for first in range(0, len(peaks), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        listed, seen, most = view.listed[some], view.seen[some], view.most[some]
        fewest, guessed = np.maximum(view.fewest[some], 1), peaks[some] * per_arc[some]
        highest, lowest = peaks[some] / fewest, peaks[some] / np.maximum(most, 1)
        spare = 1 - _CARRIED * _FRONTIER_SHARE * (1 - seen / fewest)
        need = np.maximum((highest - guessed) / spare, guessed - lowest)
        need = np.where(listed, need, np.maximum(need, highest / (spare + _FRONTIER_SHARE)))
        unread[some] = np.where(most == seen, 0, need)
        # A node without even a count may turn out to pass on next to nothing, so it is read first.
        waits = listed | np.isnan(view.guess[some])
        unlisted[some] = np.where(waits, 0, guessed / (1 + _FRONTIER_SHARE))
    return unlisted, unread


def _take(layers: Floats, nodes: Indices) -> Floats:
    """The columns for some nodes, with zeros for nodes that are newer than the array."""
    size = layers.shape[1]
    taken: Floats = layers[:, np.minimum(nodes, size - 1)] * (nodes < size)
    return np.ascontiguousarray(taken)
