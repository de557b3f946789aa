"""Choosing which nodes to expand, and when expanding no longer pays.

The walks still needed are about proportional to the *level*, the largest coefficient left. So
lowering the level by a share saves that share of the walks' cost, and is done while the nodes in
the way cost less. Targets share their walks, so the one that needs the most sets the price.

A node whose list costs more than the run can afford yet is *heavy*, and so is one that is
blacklisted. It stays on the frontier, where the walks estimate its part: they hit it often, since
it is popular.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.knowledge import KnownArcs
from ..graph.reader import Reader
from ..queries import Task
from .target import Target

# The factors by which a round may lower the level: steps of 12%, down to a hundredth.
SHRINKS: Floats = np.power(0.88, np.arange(36.0))
_TIE = 1 + 1e-6  # coefficients this close count as equal, since they are kept in single precision
_LEAST_GAIN = 0.02  # a round must save this share of the walks
_SMALLEST_ROUND = 48  # requests; each round may also add half of what expansion has cost
# Expanding uncovers more to expand, so a round costs this much more than it seems. Where the nodes
# that it uncovers must also be visited, that doubles.
_CASCADE, _CASCADE_WITH_VISITS = 1.6, 3.2
_BELOW_HEAVY = 8  # light nodes are expanded down to this factor below the heaviest one
_BELOW_LEVEL = 20  # lists that are already fetched are used down to this factor below the level
_DEEPEST_PERFECT = 0.6  # a lower inner coefficient raises the whole frontier, so it falls in steps


@dataclass(frozen=True)
class Round:
    """Nodes to work on next, and what that is expected to cost."""

    nodes: Indices
    lists: Mask  # for each, whether to list its parents or else to make sure of its outdegree
    price: float
    thresholds: list[float]  # per target


def guessed_outdegrees(view: KnownArcs, reader: Reader) -> Floats:
    """The outdegree to build with: the known one, else a count, else an estimate."""
    estimate = view.fewest * reader.method.outdegree_margin
    return np.where(np.isnan(view.guess), estimate, view.guess)


class Expander:
    """Prices every node's next step, sets each target's level, and chooses one round.

    Its arrays have a place for each node's next step. Where nodes are visited first, they have two
    runs of places: one for listing each node's parents, and one for visiting it.
    """

    def __init__(
        self, reader: Reader, targets: Sequence[Target], view: KnownArcs, allowance: float
    ) -> None:
        self._reader, self._size = reader, len(view.listed)
        margin = reader.method.outdegree_margin
        if reader.visits_first:
            self._by_listing = np.repeat([True, False], self._size)
            self._prices = np.concatenate([reader.expand_prices(), self._visit_prices(view)])
        else:
            self._by_listing = ~view.listed
            if not reader.reads_both:
                residual = np.max([target.frontier.residual for target in targets], axis=0)
                unsure = (
                    np.max([target.frontier.uncertainty for target in targets], axis=0) / margin
                )
                self._by_listing &= (residual >= unsure) & (view.settled | (view.seen == 0))
            visiting = self._visit_prices(view)
            self._prices = np.where(self._by_listing, reader.expand_prices(), visiting)

        self._needs: list[Floats] = []
        self._floors: list[float] = []
        self._open: list[bool] = []
        for target in targets:
            frontier, heavy = target.frontier, self._prices > allowance
            heavy[target.blacklist] |= self._by_listing[target.blacklist]
            if reader.visits_first:
                needs = np.concatenate([frontier.residual, frontier.uncertainty])
            else:
                needs = np.maximum(frontier.residual, frontier.uncertainty / margin)
            target.heavy = float(np.max(needs, where=heavy, initial=0.0))
            floor = target.heavy / _BELOW_HEAVY
            needs[heavy] = 0
            top = float(needs.max())
            inner = target.inner if reader.method.perfect else 0.0
            target.level = max(top, floor, inner)
            self._needs.append(needs.astype(np.float32))
            self._floors.append(floor)
            self._open.append(reader.method.perfect and top > inner * _TIE)

    def _visit_prices(self, view: KnownArcs) -> Floats:
        """A node that no count bounds gets only a glance at first, which often bounds it enough."""
        reader, prices = self._reader, self._reader.visit_prices()
        self._by_glance = ~view.settled & np.isfinite(prices) & reader.visits_first
        self._by_glance[list(reader.known.read_so_far)] = False
        return np.where(self._by_glance, reader.size_up_prices(), prices)

    def choose(
        self, targets: Sequence[Target], walks: Sequence[Floats], worth: float, spent: float
    ) -> Round:
        """The next round. `walks` holds each target's need for walks at each of `SHRINKS`.

        `worth` is what the walks would cost, in requests, with no further expansion.
        """
        if any(self._open):
            # The paper's estimator is perfect once nothing on the frontier exceeds the inner nodes.
            return self._round([target.inner for target in targets])

        # A goal is a number of walks. It takes each target down to the first rung that meets it,
        # and so takes in every node above that rung.
        most = max(float(curve[0]) for curve in walks)
        goals = most * SHRINKS
        first_goal = np.full(len(self._prices), len(goals))
        reached, depths = np.zeros(len(goals)), []
        for target, needs, floor, curve in zip(
            targets, self._needs, self._floors, walks, strict=True
        ):
            levels = target.level * SHRINKS
            useful = np.minimum.accumulate(np.where(levels >= floor, curve, curve[0]))
            depth = np.searchsorted(-useful, -np.maximum(goals, useful[-1]))
            reached = np.maximum(reached, useful[depth])
            depths.append(levels[depth])
            above = np.flatnonzero(needs > levels[depth[-1]] * _TIE)
            goal = np.searchsorted(-levels[depth] * _TIE, -needs[above], side="right")
            first_goal[above] = np.minimum(first_goal[above], goal)
        taken = first_goal < len(goals)
        costs = np.cumsum(np.bincount(first_goal[taken], self._prices[taken], len(goals)))
        cascade = _CASCADE_WITH_VISITS if self._reader.visits_first else _CASCADE
        gains = worth * (1 - reached / max(most, 1e-300)) - cascade * costs

        best = 0
        if gains.max() > _LEAST_GAIN * worth:
            modest = np.where(costs <= max(_SMALLEST_ROUND, spent / 2), gains, 0)
            if self._reader.method.perfect:
                modest[SHRINKS < _DEEPEST_PERFECT] = 0
            best = int(np.argmax(modest) if modest.max() > 0 else np.argmax(gains > 0))
        return self._round([float(levels[best]) for levels in depths])

    def _round(self, thresholds: list[float]) -> Round:
        chosen = np.zeros(len(self._prices), dtype=bool)
        depth = 1 if self._reader.method.perfect else _BELOW_LEVEL
        for needs, threshold in zip(self._needs, thresholds, strict=True):
            limit = np.float32(threshold * _TIE)
            chosen |= needs > np.where(self._prices == 0, limit / depth, limit)
        places = np.flatnonzero(chosen)
        price = float(self._prices[places].sum())
        return Round(places % self._size, self._by_listing[places], price, thresholds)

    def tasks(self, chosen: Round, allowance: float) -> Iterator[Task[object]]:
        """The tasks of the round that it has chosen."""
        reader = self._reader
        for node, lists in zip(chosen.nodes.tolist(), chosen.lists.tolist(), strict=True):
            if lists:
                yield reader.expand(node, allowance)
            else:
                yield (
                    reader.size_up(node) if self._by_glance[node] else reader.visit(node, allowance)
                )
