"""What the survey and the estimate have in common, by which a run drives them side by side."""

from collections.abc import Mapping
from typing import NamedTuple

from .graph.subgraph import Subgraph
from .queries import Answer, Query, Task
from .schedule import Purpose, Schedule


class Reply(NamedTuple):
    """An answer, or None for a gap in a recording, and when it was fetched, or 0 if unknown."""

    answer: Answer | None
    stamp: int = 0


class Part:
    """Runs one task at a time on one graph, and keeps the account of its requests."""

    def __init__(self, graph: Subgraph) -> None:
        self.graph = graph
        self.wave: list[Query] = []  # what its task waits for; it is empty once that has ended
        self._schedule = Schedule(graph.capabilities)

    @property
    def spent(self) -> float:
        """The requests that its waves, the present one included, would take from a cold cache."""
        return self._schedule.spent

    def absorb(self, replies: Mapping[Query, Reply]) -> None:
        """File the replies to its wave, and go on to the next."""
        self.graph.absorb([(query, replies[query].answer) for query in self.wave])
        self._schedule.resume()
        self.wave = self._schedule.wave()

    def finish(self) -> None:
        """Free the memory that only reading needs."""
        spent, self._schedule = self.spent, Schedule(self.graph.capabilities)
        self._schedule.spent_on[Purpose.READING] = spent

    def _start(self, task: Task[object]) -> None:
        self._schedule.start(Purpose.READING, task)
        self.wave = self._schedule.wave()
