"""Runs tasks in lock step, and keeps the account of what their queries cost.

All the queries that tasks wait for form one *wave*. They may be fetched in any order and with any
concurrency, because nothing moves until the whole wave is answered.
"""

import math
from collections import Counter
from collections.abc import Iterator
from enum import Enum, auto

from .queries import Capabilities, Kind, Query, Task


class Purpose(Enum):
    """What a task is for."""

    WALK = auto()
    EXPANSION = auto()
    CENSUS = auto()


class Schedule:
    """The waiting tasks. Costs are those of a cold cache, so a warm one changes no decision."""

    def __init__(self, capabilities: Capabilities) -> None:
        self._waiting: list[tuple[Purpose, Task[object], list[Query]]] = []
        self._paid: set[Query] = set()
        self._per_request: dict[Kind, float] = {
            Kind.PROFILE: max(capabilities.profiles_per_request, 1)
        }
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
            self._waiting.append((purpose, task, queries))
            self.running[purpose] += 1

    def resume(self) -> None:
        """Run every task until it has to wait again."""
        waiting, self._waiting, self.running = self._waiting, [], Counter()
        for purpose, task, _ in waiting:
            self.start(purpose, task)

    def wanted(self, purpose: Purpose | None = None) -> Iterator[Query]:
        """The queries that tasks wait for, oldest task first."""
        for task_purpose, _, queries in self._waiting:
            if purpose in (None, task_purpose):
                yield from queries

    def drop(self, purpose: Purpose | None = None, *, wanting: set[Query] | None = None) -> None:
        """Abandon the tasks with a purpose, those that wait for certain queries, or all."""
        self._waiting = [
            (task_purpose, task, queries)
            for task_purpose, task, queries in self._waiting
            if purpose not in (None, task_purpose)
            or (wanting is not None and wanting.isdisjoint(queries))
        ]
        self.running = Counter(task_purpose for task_purpose, _, _ in self._waiting)

    def wave(self) -> list[Query]:
        """The distinct queries wanted now. Each new one is charged to the first task to ask."""
        charges: Counter[tuple[Purpose, Kind]] = Counter()
        for purpose, _, queries in self._waiting:
            for query in queries:
                if query not in self._paid:
                    self._paid.add(query)
                    charges[purpose, query.kind] += 1
        for (purpose, kind), count in charges.items():
            self.spent_on[purpose] += math.ceil(count / self._per_request.get(kind, 1))
        return list(dict.fromkeys(self.wanted()))
