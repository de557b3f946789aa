"""Finishing by a full crawl, where sampling would cost more than that."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats, Indices, Mask
from ..exact import exact_scores, personal_bounds, score_bounds
from ..graph.reader import FOLLOWS
from ..queries import Task
from ..schedule import Purpose, together
from .context import Context
from .sampling import Sampling

_NODES_AT_ONCE = 2048  # keeps a wave, and the tasks behind it, small
_SMALL_CRAWL = 150  # requests; no interval by sampling is cheaper than this
_FEW_TARGETS = 5  # their followers are listed too, which adds little to a crawl
_LATEST_STARTS = 1000  # the uniform nodes by which a crawl's price is judged
_USUAL_OUTDEGREE = 5  # counts as one more of them, so that there is a price before the first
# A forecast is trusted to give up sampling once a quarter of a crawl's price is spent. Whatever
# it says, the run turns to the crawl before the two together would cost half as much again.
_TRIED_ENOUGH, _MOST_IN_ALL = 0.25, 1.5
_REACH_SHARE = 0.25  # of the requests so far, for one attempt to read all that the starts reach
_FIRST_JUMPS, _MORE_JUMPS = 4, 4  # jumps for nodes without arcs come in batches of a quarter more


class FullCrawl:
    """Reads every list that a walk could need. `scores` are every node's, once they are exact."""

    def __init__(self, context: Context) -> None:
        self.scores: Floats | None = None
        self._context = context
        self._next_attempt = 0  # ended walks

    def is_due(self, sampling: Sampling, *, may_expand: bool) -> bool:
        """Whether to give up sampling. What start accounts reach has no price beforehand."""
        context, goal = self._context, self._context.goal
        if goal.starts or goal.whole_graph:
            return goal.whole_graph
        whole, left = self._price(sampling.walker.starts[-_LATEST_STARTS:], goal.epsilon)
        spent, needed = context.schedule.spent, sampling.requests_needed
        if left > context.budget.left or not may_expand:
            return False
        if left <= _SMALL_CRAWL or goal.expect_gaps:
            return left <= _SMALL_CRAWL
        dearer = needed is not None and needed >= left and spent >= _TRIED_ENOUGH * whole
        return dearer or spent + left >= _MOST_IN_ALL * whole

    def left(self) -> float:
        """The requests that a crawl under way still needs."""
        return self._price((), 1.0)[1]

    def _price(self, starts: Sequence[int], epsilon: float) -> tuple[float, float]:
        """The requests of a whole crawl, and of what is left of it, judged by uniform `starts`."""
        known, population = self._context.known, self._context.population
        nodes = population.size if population.most < 2 * population.fewest else population.most
        outdegrees = known.outdegree.values[list(starts)]
        mean_outdegree = (float(np.nansum(outdegrees)) + _USUAL_OUTDEGREE) / (len(starts) + 1)
        finding = population.enumeration_price()
        each = self._context.reader.crawl_price(mean_outdegree, with_parents=finding is None)
        if finding is None:
            alone = (outdegrees == 0) & ~(known.claimed_in.values[list(starts)] > 0)
            finding = nodes * float(np.log1p(alone.sum() / (len(starts) + 1) / epsilon))
        return finding + each * nodes, finding + each * max(nodes - len(known.children), 0)

    def steps(self) -> Iterator[list[Task[object]]]:
        """Batches of tasks, each to be run to its end. The targets are settled on the way."""
        context = self._context
        reader, population, known = context.reader, context.population, context.known
        if population.starts is not None:
            yield [self._read_reach(population.starts, np.inf)]
            return
        if reader.capabilities.directory and reader.lists_children and not context.goal.expect_gaps:
            # Followers who are newer than a recorded directory show only in these lists.
            yield [reader.expand(each.node, np.inf) for each in context.targets[:_FEW_TARGETS]]
        yield [population.enumerate()]
        enumerated = population.enumeration_price() is not None
        forward = backward = jumps = 0
        while True:
            if forward < len(known):
                nodes = range(forward, min(len(known), forward + _NODES_AT_ONCE))
                yield [reader.crawl(node) for node in nodes]
                forward = nodes.stop
                continue
            complete = enumerated or len(known) >= population.most
            if not complete and backward < len(known):
                nodes = range(backward, min(len(known), backward + _NODES_AT_ONCE))
                yield [reader.expand(node, np.inf) for node in nodes]
                backward = nodes.stop
                continue
            self._settle(complete=complete)
            stuck = reader.broken or context.cut_short
            if complete or stuck or all(target.finished for target in context.targets):
                return
            count = max(_FIRST_JUMPS, jumps // _MORE_JUMPS)
            yield [population.draw(f"{jumps + index}.0") for index in range(count)]
            jumps += count

    def _arcs(self) -> csr_array:
        known = self._context.known
        view, size = known.view(), len(known)
        return csr_array((np.ones(len(view.tails)), (view.tails, view.heads)), (size, size))

    def _settle(self, *, complete: bool) -> None:
        context = self._context
        known, population, size = context.known, context.population, len(context.known)
        nodes = max(population.fewest, size), max(population.most, size)
        if complete:
            nodes = size, size
            population.fewest = population.most = population.size = size
        whole, sealed = self._whole(np.arange(size)), bool(known.listed.values.all())
        low, high = score_bounds(
            self._arcs(), context.goal.measure, whole=whole, nodes=nodes, sealed=sealed
        )
        exact = complete and bool(whole.all())
        self.scores = low if exact else None
        for target in context.targets:
            target.settle(float(low[target.node]), float(high[target.node]), exact=exact)

    def try_from_starts(self) -> None:
        """Read all that the start accounts reach, for as long as that looks cheap.

        Each attempt waits until the walks have doubled. Walks would need most of its lists anyway.
        """
        context = self._context
        starts, budget = context.population.starts, context.budget
        if starts is None or not context.live or budget.ended < self._next_attempt:
            return
        self._next_attempt = 2 * budget.ended + 1
        allowance = min(max(_SMALL_CRAWL, _REACH_SHARE * context.schedule.spent), budget.left)
        context.schedule.start(Purpose.EXPANSION, self._read_reach(starts, allowance))

    def _read_reach(self, starts: Indices, allowance: float) -> Task[None]:
        context, known = self._context, self._context.known
        unread = self._unread(self._reach(starts))
        while len(unread):
            if (allowance := allowance - self._reading_price(unread)) < 0:
                return
            yield from together(map(context.reader.crawl_children, unread.tolist()))
            if len(self._unread(unread)):
                return
            lists = [known.children.get(node, unread[:0]) for node in unread.tolist()]
            unread = self._unread(np.unique(np.concatenate(lists)))
            if not len(unread):  # lists that were read earlier may lead further
                unread = self._unread(self._reach(starts))
        self._settle_from(starts)

    def _settle_from(self, starts: Indices) -> None:
        """All that can be read has been, so walks could add nothing."""
        context, reach = self._context, self._reach(starts)
        whole, measure = self._whole(reach), context.goal.measure
        if exact := bool(whole[reach].all()):
            self.scores = exact_scores(self._arcs(), measure, starts=starts.tolist())
            low = high = np.maximum(self.scores, 0.0)
        else:
            low, high = personal_bounds(self._arcs(), measure, whole=whole, starts=starts)
        for target in context.targets:
            target.settle(float(low[target.node]), float(high[target.node]), exact=exact)
        context.live = []

    def _whole(self, needed: Indices) -> Mask:
        """Whose lists of children are whole. It notes the `needed` ones that were cut short."""
        context, whole = self._context, self._context.known.walked.values.copy()
        context.cut_short = np.intersect1d(context.reader.cut_short(), needed).astype(int).tolist()
        whole[context.cut_short] = False
        return whole

    def _reach(self, starts: Indices) -> Indices:
        steps = dijkstra(self._arcs(), indices=starts, unweighted=True, min_only=True)
        return np.flatnonzero(np.isfinite(steps))

    def _unread(self, nodes: Indices) -> Indices:
        """Those whose lists of children are still to be had."""
        broken = [node for side, node in self._context.reader.broken if side is FOLLOWS]
        unread: Indices = nodes[~self._context.known.walked.values[nodes] & ~np.isin(nodes, broken)]
        return unread

    def _reading_price(self, nodes: Indices) -> float:
        reader, outdegrees = self._context.reader, self._context.known.outdegree.values
        read = outdegrees[~np.isnan(outdegrees)]
        mean_outdegree = (float(read.sum()) + _USUAL_OUTDEGREE) / (len(read) + 1)
        by_mean = len(nodes) * reader.crawl_price(mean_outdegree, with_parents=False)
        return max(by_mean, float(reader.visit_prices()[nodes].sum()))
