"""Random walks from a uniform start. They depend on the seed and the graph, never on a target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats, Indices
from .measures import Measure
from .population import Population
from .queries import Task
from .readers import Reader


@dataclass
class Walk:
    """A walk of `length` steps. Its path is shorter if it met a list too long to read."""

    number: int
    length: int
    path: list[int] = field(default_factory=list)
    ended: bool = False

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
    """The scored steps of some walks, laid out so that any potential scores them at once."""

    walks: int
    walk: Indices  # per visit: which walk, its step, its share of the walk, its place in `nodes`
    step: Indices
    share: Floats
    place: Indices
    unknown: Floats  # per walk: the share of it that is censored
    nodes: Indices  # the distinct nodes, with their outdegrees and, if listed, their children
    outdegrees: Floats
    children: csr_array | None

    @classmethod
    def of(cls, walks: Sequence[Walk], reader: Reader, *, with_children: bool = True) -> "Visits":
        """Gather ended walks."""
        whole_path, known = reader.method.whole_path, reader.known
        rows = [
            (number, step, node)
            for number, walk in enumerate(walks)
            for step, node in enumerate(walk.path)
            if whole_path or step == walk.length
        ]
        number, step, node = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        scored = np.array([walk.length + 1 if whole_path else 1 for walk in walks])
        nodes, place = np.unique(node, return_inverse=True)
        children = None
        if reader.lists_children and with_children:
            lists = [known.children[visited] for visited in nodes.tolist()]
            heads = np.concatenate([np.zeros(0, np.int32), *lists])
            offsets = np.cumsum([0, *map(len, lists)])
            children = csr_array((np.ones(len(heads)), heads, offsets), (len(nodes), len(known)))
        return cls(
            walks=len(walks),
            walk=number,
            step=step,
            share=1 / scored[number],
            place=place,
            unknown=1 - np.bincount(number, minlength=len(walks)) / scored,
            nodes=nodes,
            outdegrees=known.outdegree.values[nodes].astype(np.float64),
            children=children,
        )
