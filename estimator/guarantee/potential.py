"""Building a potential x around a target, bounding its coefficients, and scoring walks with it.

No choice of x can bias the estimate (see measures.py); a good one makes every coefficient small.

* The paper's perfect weighted estimator (its section "Building a perfect weighted estimator") is
  the x that leaves the coefficient `level` on each expanded node and 0 on the target. It solves
  x = max(0, alpha A x - level) on the expanded nodes, so it is found for all of them at once.
* `auto` leaves nothing on any known node, expanded or not. That looks one step past the
  frontier, at no request. Only the largest frontier coefficients are split, part staying and part
  moving to the unknown parents, which nearly halves the range.

The range is proved from what is known, never taken from samples: an unknown arc can lead only to
a node whose parents are not listed, and the largest x among those is known.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices
from ..graph.knowledge import View
from ..measures import Measure
from .walks import Visits

_MOST_SWEEPS = 2000
_CARRIED = 0.85  # roughly the share of a node's x that becomes a coefficient on its parents


@dataclass(frozen=True)
class Scores:
    """What some steps add to their walks' samples, `known + jumps / n`, and their share of them."""

    known: Floats
    jumps: Floats
    share: Floats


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

    @property
    def dead_end(self) -> float:
        """The largest of `dead_ends`."""
        return float(self.dead_ends.max())

    def ceiling(self, fewest_nodes: float) -> float:
        """A bound on every coefficient, in a graph with at least so many nodes."""
        return max(self.greatest, self.on_target + self.dead_end / fewest_nodes)

    def score(self, visits: Visits) -> Scores:
        """Score walks that began after this potential was built."""
        measure = self.measure
        if visits.children is not None:
            tails, heads = visits.children
            size = len(visits.nodes)
            sums = np.array([np.bincount(tails, layer, size) for layer in _take(self.x, heads)])
        else:
            assert self.sums is not None
            sums = _take(self.sums, visits.nodes)
        pulled = (sums / np.maximum(visits.outdegrees, 1))[:, visits.place]
        node = visits.nodes[visits.place]
        row = np.minimum(visits.step, len(measure.ahead) - 1)
        known = (measure.ahead[row].T * pulled - measure.here[row].T * _take(self.x, node)).sum(0)
        known += measure.at_target[row] * (node == self.target)
        jumps = self.dead_ends[row] * (visits.outdegrees[visits.place] == 0)
        return Scores(visits.by_walk(known), visits.by_walk(jumps), visits.by_walk(1.0))


@dataclass(frozen=True)
class Frontier:
    """What each node could still add to the coefficients."""

    residual: Floats  # while its parents are not listed
    uncertainty: Floats  # while its outdegree is not certain


def build(
    view: View,
    outdegrees: Floats,
    measure: Measure,
    target: int,
    *,
    level: float,
    look_ahead: bool,
    keep_sums: bool,
    tolerance: float,
    start: Floats | None = None,
) -> tuple[Potential, Frontier]:
    """The potential for guessed `outdegrees`, solved to `tolerance` from an earlier one."""
    size = len(view.listed)
    holds = np.ones(size, dtype=bool) if look_ahead else view.listed
    per_arc = 1 / np.maximum(outdegrees, 1)

    # Only nodes with a known parent pass anything on, so only they take part in the iteration.
    core = np.zeros(size, dtype=bool)
    core[view.heads] = True
    core &= holds
    core[target] = True
    members = np.flatnonzero(core)
    place = np.cumsum(core, dtype=np.int32) - 1
    inward = core[view.heads]
    tails, heads = view.tails[inward], place[view.heads[inward]]
    inner = core[tails]
    arcs = csr_array(
        (per_arc[tails[inner]], (place[tails[inner]], heads[inner])), (len(members), len(members))
    )

    def gate(pulled: Floats) -> Floats:
        return np.maximum(1 - level / np.maximum(measure.peak(pulled), 1e-300), 0)

    def solve(opening: Floats) -> tuple[Floats, Floats]:
        """Update `solved`; return x summed over each node's children, and the peak of that."""
        quiet = 0  # the gate lags a sweep behind, so one quiet sweep proves nothing
        for _ in range(_MOST_SWEEPS):
            opening[place[target]] = holds[target]
            before = solved.copy()
            pulled = measure.sweep(arcs, opening, place[target], solved)
            if level:
                opening = gate(pulled)
            quiet = quiet + 1 if np.abs(solved - before).max() <= tolerance else 0
            if quiet > bool(level) or (measure.layers > 1 and not level):
                break
        sums = np.array([np.bincount(tails, layer[heads], size) for layer in solved], np.float64)
        return sums, measure.peak(sums)

    solved = np.zeros((measure.layers, len(members))) if start is None else _take(start, members)
    sums, peaks = solve(gate(np.asarray(arcs @ solved.T).T) if level else np.ones(len(members)))
    residual = np.where(view.listed, 0, peaks * per_arc)
    residual[target] += not view.listed[target]
    opening = gate(sums * per_arc) * holds if level else holds.astype(np.float64)
    if look_ahead:
        full = residual
        residual = full / (1 + _CARRIED * view.seen / np.maximum(view.most, 1))
        residual[target] = full[target]
        opening = np.minimum((residual.max() + 1e-300) / (full + 1e-300), 1)
        sums, peaks = solve(opening[members])
    x = measure.advance(sums * per_arc) * opening
    x[:, members] = solved

    uncertainty = peaks * (1 / np.maximum(view.fewest, 1) - 1 / np.maximum(view.most, 1))
    return _bounded(view, measure, target, x, sums, keep_sums=keep_sums), Frontier(
        residual, uncertainty
    )


def _bounded(
    view: View, measure: Measure, target: int, x: Floats, sums: Floats, *, keep_sums: bool
) -> Potential:
    """Attach the range. A node with k known arcs out of d has d - k more, each to an open node."""
    is_open = ~view.listed
    per_fewest, per_most = 1 / np.maximum(view.fewest, 1), 1 / np.maximum(view.most, 1)
    least = greatest = on_target = 0.0
    for ahead, here, at_target in zip(measure.ahead, measure.here, measure.at_target, strict=True):
        best_open = float(np.max(ahead @ x, where=is_open, initial=0.0))
        own = here @ x
        own[target] -= at_target
        known = ahead @ sums
        excess = known - view.seen * best_open
        highest = best_open + np.maximum(excess * per_fewest, excess * per_most) - own
        greatest = max(greatest, best_open, float(highest.max()))
        least = min(least, float((known * per_most - own).min()))
        on_target = max(on_target, -float(own[target]))
    totals = x.sum(axis=1)
    return Potential(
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


def _take(layers: Floats, nodes: Indices) -> Floats:
    """The columns for some nodes, with zeros for nodes that are newer than the array."""
    size = layers.shape[1]
    taken: Floats = layers[:, np.minimum(nodes, size - 1)] * (nodes < size)
    return np.ascontiguousarray(taken)
