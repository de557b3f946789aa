"""Runs tasks in lock step, and keeps the account of what their queries cost.

The queries that tasks wait for form a *wave*. They may be fetched in any order and with any
concurrency, because nothing moves until the whole wave is answered.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from .graph.names import Names
from .queries import PAGED, Capabilities, Kind, Query, Task

# A wave's answers are all in memory at once. These are their sizes, with a page of a list as 1.
_SIZES = dict.fromkeys([*PAGED, Kind.NEIGH], 1.0) | {Kind.BLOCK: 4.0}
_SMALL_ANSWER = 1 / 25
_WIDEST_WAVE = 1000.0  # about 25 MB, and enough to keep any number of connections busy


class Purpose(Enum):
    """What a task is for."""

    READING = auto()  # for the survey or the estimate; the other purposes are the proof's
    WALK = auto()
    EXPANSION = auto()
    CENSUS = auto()


@dataclass(slots=True)
class _Waiting:
    purpose: Purpose
    task: Task[object]
    queries: list[Query]
    in_wave: bool = True


class Schedule:
    """The waiting tasks. Costs are those of a cold cache, so a warm one changes no decision.

    A wave takes in tasks, the oldest first, until its answers would be too large to hold at once.
    """

    def __init__(self, capabilities: Capabilities) -> None:
        self._waiting: list[_Waiting] = []
        self._paid = Names()
        self._per_request: dict[Kind, float] = dict.fromkeys(PAGED, capabilities.lists_per_request)
        self._per_request[Kind.PROFILE] = max(capabilities.profiles_per_request, 1)
        if directory := capabilities.directory:
            blocks = math.inf if directory.local else directory.blocks_per_request
            self._per_request[Kind.BLOCK] = blocks
            self._per_request[Kind.STRETCH] = math.inf if directory.local else 1
        self.running: Counter[Purpose] = Counter()
        self.spent_on: dict[Purpose, float] = dict.fromkeys(Purpose, 0.0)

    @property
    def spent(self) -> float:
        """Requests so far."""
        return sum(self.spent_on.values())

    def start(self, purpose: Purpose, task: Task[object]) -> None:
        """Run a task until it has to wait."""
        queries = next(task, None)
        if queries is not None:
            self._waiting.append(_Waiting(purpose, task, queries))
            self.running[purpose] += 1

    def resume(self) -> None:
        """Run every task of the last wave until it has to wait again."""
        waiting, self._waiting = self._waiting, []
        for entry in waiting:
            if entry.in_wave:
                self.running[entry.purpose] -= 1
                self.start(entry.purpose, entry.task)
            else:
                self._waiting.append(entry)

    def wanted(self, purpose: Purpose | None = None) -> Iterator[Query]:
        """The queries that the tasks of the wave wait for, oldest task first."""
        for entry in self._waiting:
            if entry.in_wave and purpose in (None, entry.purpose):
                yield from entry.queries

    def drop(self, purpose: Purpose | None = None, *, wanting: set[Query] | None = None) -> None:
        """Abandon the tasks with a purpose, those that wait for certain queries, or all."""
        self._waiting = [
            entry
            for entry in self._waiting
            if purpose not in (None, entry.purpose)
            or (wanting is not None and wanting.isdisjoint(entry.queries))
        ]
        self.running = Counter(entry.purpose for entry in self._waiting)

    def wave(self) -> list[Query]:
        """The distinct queries wanted now. Each new one is charged to the first task to ask."""
        wave: dict[Query, None] = {}
        charges: Counter[tuple[Purpose, Kind]] = Counter()
        size = 0.0
        for entry in self._waiting:
            # A task whose page is in the wave must move on with it, or it would be filed twice.
            entry.in_wave = size < _WIDEST_WAVE or all(query in wave for query in entry.queries)
            for query in entry.queries if entry.in_wave else ():
                if query not in wave:
                    wave[query] = None
                    size += _SIZES.get(query.kind, _SMALL_ANSWER)
                    charges[entry.purpose, query.kind] += self._is_new(query)
        for (purpose, kind), count in charges.items():
            self.spent_on[purpose] += math.ceil(count / self._per_request.get(kind, 1))
        return list(wave)

    def _is_new(self, query: Query) -> bool:
        paid = len(self._paid)
        return self._paid.number(f"{query.kind}\0{query.node}\0{query.position}") == paid


def together(tasks: Iterable[Task[object]]) -> Task[None]:
    """Several tasks as one, which waits for all their queries at once."""
    waiting = list(tasks)
    while steps := [(task, queries) for task in waiting if (queries := next(task, None))]:
        waiting = [task for task, _ in steps]
        yield [query for _, queries in steps for query in queries]


def gathered(tasks: Sequence[Task[Any]]) -> Task[list[Any]]:
    """`together`, with the tasks' results."""
    results: list[Any] = [None] * len(tasks)

    def keeping(place: int) -> Task[None]:
        results[place] = yield from tasks[place]

    yield from together(map(keeping, range(len(tasks))))
    return results
