"""Outdegrees sketched from a uniform sample, as in the paper's proof of its n^(2/3) bound.

A node with outdegree d follows a uniform node with chance d / n. Its *hits*, the times that it is
a parent of one of k sampled nodes, are therefore binomial, and give a lower bound on d with no
query about the node itself (Clopper and Pearson). The bounds choose what is expanded, and the range
rests on them. So they hold for all n nodes and all sizes of the sample at once, within the
sketch's share of delta: the j-th size gets 1 / (j (j + 1)) of that share.

The paper fixes k beforehand. Here the sample doubles for as long as it could spare a round.
"""

from dataclasses import replace

import numpy as np
from scipy.special import betaincinv

from ..arrays import Floats, Indices
from ..graph.knowledge import KnownArcs
from ..queries import Task
from ..schedule import Purpose
from .context import Context
from .expansion import Round
from .goal import SKETCH_SHARE

_FIRST_SAMPLE = 32  # enough to tell the mean outdegree of a round's nodes, if it is large
_PRICE = 2  # requests for each sampled node: a jump, and its parents
_MOST_PAGES = 2  # a longer list of parents is left unread, and gives no hits
_ROUNDS_AHEAD = 4  # nodes down to this factor below a round's threshold are the next to be fetched
_SHARE = 0.5  # of what fetching those would cost, the sample may cost
# With fewer hits than the first, a bound is seldom above the number of arcs seen. With the second
# it is a third of the outdegree, and twice the sample would raise it by less than half.
_USEFUL_HITS, _ENOUGH_HITS = 8, 40


def outdegree_bounds(
    hits: Indices, sample: int, nodes: tuple[float, float], delta: float
) -> Floats:
    """Lower bounds that hold together with probability 1 - delta, given bounds on n."""
    fewest, most = nodes
    counts = np.arange(1, hits.max(initial=0) + 1)
    shares = np.append(0.0, betaincinv(counts, sample - counts + 1, delta / most))
    bounds: Floats = fewest * shares[hits]
    return bounds


class Sketch:
    """The sample has draws of its own, so that no potential depends on a later walk."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._sample: list[int] = []
        self._size = self._doublings = 0

    def _hits(self, view: KnownArcs) -> Indices:
        times = np.bincount(np.array(self._sample, dtype=np.intp), minlength=len(view.seen))
        return np.bincount(view.tails, times[view.heads], len(view.seen)).astype(np.intp)

    def tighten(self, view: KnownArcs) -> KnownArcs:
        """The view, with the sketch's bounds on the outdegrees that are not known."""
        population, stage = self._context.population, max(self._doublings, 1)
        delta = SKETCH_SHARE * self._context.goal.delta / (stage * (stage + 1))
        nodes = population.fewest, population.most
        bounds = outdegree_bounds(self._hits(view), self._size, nodes, delta)
        fewest = np.where(view.settled, view.fewest, np.maximum(view.fewest, bounds))
        return replace(view, fewest=fewest)

    def grow_if_useful(self, chosen: Round, view: KnownArcs) -> bool:
        """Double the sample if that may spare a round, which then waits. Say whether it does."""
        context, size = self._context, max(2 * self._size, _FIRST_SAMPLE)
        near = np.zeros(len(view.seen), dtype=bool)
        for target, threshold in zip(context.live, chosen.thresholds, strict=True):
            near |= target.frontier.residual > threshold / _ROUNDS_AHEAD
        unknown = np.flatnonzero(near & ~view.settled)
        affordable = _SHARE * min(len(unknown), context.budget.left) / _PRICE
        if size > affordable:
            return False
        if self._size:
            hits = self._hits(view)[unknown].mean()
            if hits / self._size * affordable < _USEFUL_HITS or hits > _ENOUGH_HITS:
                return False
        for number in range(self._size, size):
            context.schedule.start(Purpose.EXPANSION, self._draw(number))
        self._size, self._doublings = size, self._doublings + 1
        return True

    def _draw(self, number: int) -> Task[None]:
        node = yield from self._context.population.draw(f"s{number}")
        yield from self._context.reader.expand(node, _MOST_PAGES)
        self._sample.append(node)
