"""Random walks from a uniform start. They depend on the seed and the graph, never on a target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from ..arrays import Floats, Indices
from ..graph.population import Population
from ..graph.readers import Reader
from ..measures import Measure
from ..queries import Task


@dataclass
class Walk:
    """A walk of `length` steps. Its path is shorter if it met a list too long to read."""

    number: int
    length: int
    path: list[int] = field(default_factory=list)
    ended: bool = False
    scored: int = 0  # nodes of the path that have been scored

    @property
    def censored(self) -> bool:
        """Whether its last steps are unknown."""
        return len(self.path) <= self.length


class Walker:
    """Starts walks. Walk i has a random stream and jumps of its own, so order changes nothing."""

    def __init__(self, reader: Reader, population: Population, measure: Measure, seed: int) -> None:
        self._reader = reader
        self._population = population
        self._measure = measure
        self._seed = seed
        self.starts: list[int] = []

    def start(self, index: int, allowance: Callable[[], float]) -> tuple[Walk, Task[None]]:
        """Walk number `index`, and the task that fills in its path."""
        stream = Random(f"{self._seed}/walk/{index}")
        whole_path = self._reader.method.whole_path
        walk = Walk(index, self._measure.walk_length(stream.random(), whole_path=whole_path))
        return walk, self._follow(walk, index, stream, allowance)

    def _follow(
        self, walk: Walk, index: int, stream: Random, allowance: Callable[[], float]
    ) -> Task[None]:
        reader, jumps = self._reader, 0
        node: int | None = yield from self._population.draw(f"{index}.0")
        assert node is not None
        self.starts.append(node)
        if reader.method.sketches:
            yield from reader.expand(node, 2)
        while node is not None and (yield from reader.visit(node, allowance())):
            walk.path.append(node)
            if not walk.censored:
                break
            pick, outdegree = stream.random(), int(reader.known.outdegree.values[node])
            if outdegree:
                node = yield from reader.child(node, int(pick * outdegree))
            else:
                jumps += 1
                node = yield from self._population.draw(f"{index}.{jumps}")
        walk.ended = True


@dataclass(frozen=True)
class Visits:
    """Scored steps of some walks, laid out so that any potential scores them at once."""

    walks: int
    walk: Indices  # per visit: which walk, its step, its share of the walk, its place in `nodes`
    step: Indices
    share: Floats
    place: Indices
    nodes: Indices  # the distinct nodes, with their outdegrees and, if listed, their children
    outdegrees: Floats
    children: tuple[Indices, Indices] | None  # for each arc, its tail's place and its head

    @classmethod
    def of(cls, walks: Sequence[Walk], reader: Reader, *, fresh: bool) -> "Visits":
        """Gather every step so far, or with `fresh` those not yet scored, with their children."""
        whole_path, known = reader.method.whole_path, reader.known
        rows = [
            (number, step, walk.path[step])
            for number, walk in enumerate(walks)
            for step in range(walk.scored if fresh else 0, len(walk.path))
            if whole_path or step == walk.length
        ]
        number, step, node = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        scored = np.array([walk.length + 1 if whole_path else 1 for walk in walks])
        nodes, place = np.unique(node, return_inverse=True)
        children = None
        if reader.lists_children and fresh:
            lists = [known.children[visited] for visited in nodes.tolist()]
            tails = np.repeat(np.arange(len(lists)), [len(heads) for heads in lists])
            children = tails, np.concatenate([np.zeros(0, np.int32), *lists])
        return cls(
            walks=len(walks),
            walk=number,
            step=step,
            share=1 / scored[number],
            place=place,
            nodes=nodes,
            outdegrees=known.outdegree.values[nodes].astype(np.float64),
            children=children,
        )

    def by_walk(self, values: Floats | float) -> Floats:
        """Each walk's share-weighted sum of a value per visit."""
        return np.bincount(self.walk, values * self.share, self.walks).astype(np.float64)
