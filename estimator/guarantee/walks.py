"""Random walks from a drawn start. They depend on the seed and the graph, never on a target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.population import Population
from ..graph.reader import Reader
from ..methods import Method
from ..queries import Task
from .dead_ends import DeadEnds
from .goal import Goal


@dataclass(eq=False, slots=True)
class Walk:
    """A walk of `length` steps. Its path is shorter if it met a list too long to read."""

    number: int
    length: int
    path: list[int] = field(default_factory=list)
    ended: bool = False
    scored: int = 0  # nodes of the path that have been scored
    next_node: int | None = None  # the one whose list it waits for
    jumps: int = 0
    stream: Random | None = None  # for as long as it may go on

    @property
    def censored(self) -> bool:
        """Whether its last steps are unknown."""
        return len(self.path) <= self.length

    @property
    def held_up(self) -> bool:
        """Whether it has ended at a list that could be read with more requests."""
        return self.ended and self.next_node is not None


def scored_steps(walk: Walk, method: Method) -> range:
    """The steps that a method scores, of those that a walk has taken."""
    if method.scores_every_step:
        return range(len(walk.path))
    return range(walk.length, len(walk.path))


class Walker:
    """Makes walks. Walk i has a random stream and jumps of its own, so order changes nothing."""

    def __init__(self, reader: Reader, population: Population, goal: Goal) -> None:
        self._reader = reader
        self._population = population
        self._goal = goal
        self.starts: list[int] = []
        self.dead_ends = DeadEnds()

    def begin(self, number: int) -> Walk:
        """A walk that has its length, and no step yet."""
        goal = self._goal
        stream = Random(f"{goal.seed}/walk/{number}")
        length = goal.measure.walk_length(stream.random(), whole_path=goal.method.whole_path)
        return Walk(number, length, stream=stream)

    def follow(self, walk: Walk, allowance: Callable[[], float]) -> Task[None]:
        """Fill in a walk's path, until it is whole or meets a list that costs too much."""
        reader, stream = self._reader, walk.stream
        assert stream is not None
        if walk.next_node is None:
            walk.next_node = start = yield from self._population.draw(f"{walk.number}.0")
            self.starts.append(start)
        while (node := walk.next_node) is not None and (yield from reader.visit(node, allowance())):
            outdegrees = reader.known.outdegree.values
            drawn, outdegree = not (walk.path and outdegrees[walk.path[-1]]), int(outdegrees[node])
            self.dead_ends.count(drawn=drawn, dead_end=not outdegree)
            walk.path.append(node)
            if not walk.censored:
                walk.next_node = walk.stream = None
                break
            pick = stream.random()
            if outdegree:
                walk.next_node = yield from reader.child(node, int(pick * outdegree))
            else:
                walk.jumps += 1
                walk.next_node = yield from self._population.draw(f"{walk.number}.{walk.jumps}")
        walk.ended = True


@dataclass(frozen=True)
class Visits:
    """Steps of some walks, laid out so that any potential scores them at once."""

    walks: int
    walk: Indices  # per visit: which walk, its step, its share of the walk, its place in `nodes`
    step: Indices
    share: Floats
    place: Indices
    last: Mask  # the walk stops there
    nodes: Indices  # the distinct nodes, with their outdegrees and, if listed, their children
    outdegrees: Floats
    children: tuple[Indices, Indices] | None  # for each arc, its tail's place and its head

    @classmethod
    def to_score(cls, walks: Sequence[Walk], reader: Reader) -> "Visits":
        """The steps that the method scores, and that are not scored yet."""
        steps = [scored_steps(walk, reader.method)[walk.scored :] for walk in walks]
        return cls.of(walks, steps, reader)

    @classmethod
    def at(cls, nodes: Indices, reader: Reader) -> "Visits":
        """A first step on each of these nodes whose outdegree is known."""
        read = nodes[~np.isnan(reader.known.outdegree.values[nodes])].tolist()
        return cls.of([Walk(0, 0, [node]) for node in read], [range(1)] * len(read), reader)

    @classmethod
    def of(
        cls,
        walks: Sequence[Walk],
        steps: Sequence[range],
        reader: Reader,
        *,
        with_children: bool = True,
    ) -> "Visits":
        """Some steps of each walk."""
        known = reader.known
        rows = [
            (number, step, walk.path[step])
            for number, walk in enumerate(walks)
            for step in steps[number]
        ]
        number, step, node = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        lengths = np.array([walk.length for walk in walks], dtype=np.intp)[number]
        nodes, place = np.unique(node, return_inverse=True)
        children = None
        if reader.lists_children and with_children:
            lists = [known.children[visited] for visited in nodes.tolist()]
            sizes = np.array([len(heads) for heads in lists], dtype=np.intp)
            tails = np.repeat(np.arange(len(lists)), sizes)
            children = tails, np.concatenate([np.zeros(0, np.int32), *lists])
        return cls(
            walks=len(walks),
            walk=number,
            step=step,
            share=1 / (lengths + 1) if reader.method.scores_every_step else np.ones(len(rows)),
            last=step == lengths,
            place=place,
            nodes=nodes,
            outdegrees=known.outdegree.values[nodes].astype(np.float64),
            children=children,
        )

    def by_walk(self, values: Floats | float) -> Floats:
        """Each walk's share-weighted sum of a value per visit."""
        return np.bincount(self.walk, values * self.share, self.walks).astype(np.float64)
