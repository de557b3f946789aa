"""Finishing by a full crawl, where sampling would cost more than that."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from ..exact import score_bounds
from ..graph.population import Population
from ..graph.readers import Reader
from ..measures import Measure
from ..queries import Task
from .target import Target

_NODES_AT_ONCE = 2048


class FullCrawl:
    """Reads every list, and finds the nodes that no list shows by jumping."""

    def __init__(self, reader: Reader, population: Population, measure: Measure) -> None:
        self._reader = reader
        self._population = population
        self._measure = measure

    def price(self, starts: Sequence[int], epsilon: float) -> tuple[float, float]:
        """The requests of a whole crawl, and of what is left of it, judged by uniform `starts`."""
        known, population = self._reader.known, self._population
        nodes = population.size if population.most < 2 * population.fewest else population.most
        outdegrees = known.outdegree.values[list(starts)]
        mean_outdegree = (float(np.nansum(outdegrees)) + 5) / (len(starts) + 1)
        finding = population.enumeration_price()
        each = self._reader.crawl_price(mean_outdegree, with_parents=finding is None)
        if finding is None:
            alone = (outdegrees == 0) & ~(known.claimed_in.values[list(starts)] > 0)
            finding = nodes * float(np.log1p(alone.sum() / (len(starts) + 1) / epsilon))
        return finding + each * nodes, finding + each * max(nodes - len(known.children), 0)

    def steps(self, targets: Sequence[Target]) -> Iterator[list[Task[object]]]:
        """Batches of tasks, each to be run to its end. The targets are settled on the way."""
        reader, population, known = self._reader, self._population, self._reader.known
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
            self._settle(targets, complete=complete)
            if complete or reader.broken or all(target.converged for target in targets):
                return
            count = max(4, jumps // 4)
            yield [population.draw(f"{jumps + index}.0") for index in range(count)]
            jumps += count

    def _settle(self, targets: Sequence[Target], *, complete: bool) -> None:
        known, population = self._reader.known, self._population
        view, size = known.view(), len(known)
        arcs = csr_array((np.ones(len(view.tails)), (view.tails, view.heads)), (size, size))
        nodes = max(population.fewest, size), max(population.most, size)
        if complete:
            nodes = size, size
            population.fewest = population.most = population.size = size
        whole = known.walked.values
        low, high = score_bounds(
            arcs, self._measure, whole=whole, nodes=nodes, sealed=bool(view.listed.all())
        )
        for target in targets:
            bounds = float(low[target.node]), float(high[target.node])
            target.settle(*bounds, exact=complete and bool(whole.all()))
