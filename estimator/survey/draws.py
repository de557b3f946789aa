"""Drawing the uniform sample, from a source's directory or else by its jumps.

A directory is read in *clusters* of consecutive slots. Draw k takes the cluster that lies k golden
sections round from a random start, so any run of draws is evenly spread over the directory.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count, islice
from random import Random
from typing import Protocol

import numpy as np

from ..graph.population import DirectoryPopulation, JumpPopulation
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..graph.subgraph import Subgraph
from ..queries import Directory, Kind, Profile, Query, Task
from ..sampling import GOLDEN
from .instalment import Cluster

# A cluster is as large as so many requests can count, for each request that reads it. With smaller
# ones, a first survey would pass the quota of Bluesky's directory. Format 2 used the second figure.
_COUNTS_PER_READ, _RECOVERED_COUNTS_PER_READ = 3, 5
# Where the directory costs nothing, single accounts would be the best clusters, but tens of
# thousands of them take long to keep. So a cluster's counts take at least so many requests.
_FREE_CLUSTER = 0.25
_PROBES = 4  # entries that are checked first; junk comes in runs, so a few show a cluster of it
# Dropping a cluster whose probes were junk would bias n, so this many more entries stand for it.
_SECOND_CHANCES = 2
_FEW_PLACES = 100  # a survey reads all of so short a directory, and so can count n exactly
# The oldest accounts follow far more than the rest. So slots are sampled with a density that falls
# as their distance from the old end to this power. If the order means nothing, that adds a third
# to the variance.
_TILT = 0.5
# A directory that shows counts may hide some accounts'. Up to this share are counted by reading
# their lists. More would take the whole budget, so the accounts that show counts stand for them.
_FEW_HIDDEN = 0.1
_JUMP = "survey "  # begins the names of the survey's jumps, which no walk of a proof uses
_NO_DRAW = -1  # of a cluster that was recovered


class Draws(Protocol):
    """A way of adding to a sample that has the `held` clusters already."""

    def price(self, clusters: Sequence[Cluster]) -> float:
        """The usual requests for one more cluster, judging by these."""

    def draw(self, held: Sequence[Cluster], most: int, stream: Random) -> Task[list[Cluster]]:
        """Up to so many more."""

    def recover(self, recorded: Sequence[Query]) -> Task[list[Cluster]]:
        """The clusters of an earlier release's survey, given its jumps or reads of a directory."""


def draws_for(graph: Subgraph, seed: int) -> Draws:
    """By the directory if the source has one, and else by its jumps."""
    population, directory = graph.population, graph.capabilities.directory
    if isinstance(population, DirectoryPopulation) and directory:
        return _DirectoryDraws(graph, population, directory, seed)
    assert isinstance(population, JumpPopulation)
    return _JumpDraws(graph, population)


def cluster_size(graph: Subgraph, directory: Directory, counts: int = _COUNTS_PER_READ) -> int:
    """The slots in one cluster."""
    size = max(counts * _read_price(directory), _FREE_CLUSTER) / graph.reader.count_price
    if _shows_counts(graph, directory):
        size = directory.block_size
    return max(min(round(size), max(directory.stretch, directory.block_size)), 1)


def _read_price(directory: Directory) -> float:
    return 0 if directory.local else 1 / directory.blocks_per_request


def _shows_counts(graph: Subgraph, directory: Directory) -> bool:
    return graph.capabilities.parent_outdegrees and not directory.local


def _with_counts(graph: Subgraph, accounts: Sequence[int]) -> set[int]:
    """Those of some accounts that exist, and whose counts are known."""
    numbers = np.array(accounts, dtype=np.intp)
    counts = graph.reader.counts_of(numbers)
    known = ~np.isnan(counts.shown(FOLLOWERS) + counts.shown(FOLLOWS))
    return set(numbers[known].tolist()) - graph.known.gone


class _JumpDraws:
    """The source draws the accounts, and each is a cluster of its own."""

    def __init__(self, graph: Subgraph, population: JumpPopulation) -> None:
        self._graph, self._population = graph, population

    def price(self, clusters: Sequence[Cluster]) -> float:
        return 1 + self._graph.reader.count_price

    def draw(self, held: Sequence[Cluster], most: int, stream: Random) -> Task[list[Cluster]]:
        taken = {each.draw for each in held}
        return self._jump(list(islice((draw for draw in count() if draw not in taken), most)))

    def recover(self, recorded: Sequence[Query]) -> Task[list[Cluster]]:
        ours = [each for each in recorded if each.position.startswith(_JUMP)]
        return self._jump(range(len(ours)))

    def _jump(self, draws: Sequence[int]) -> Task[list[Cluster]]:
        graph = self._graph
        drawn = yield from self._population.jump([f"{_JUMP}{draw}" for draw in draws])
        found = {draw: each for draw, each in zip(draws, drawn, strict=True) if each is not None}
        yield from graph.reader.count(found.values())
        counted = _with_counts(graph, list(found.values()))
        return [
            Cluster(draw, draw, {graph.known.names[account]: 1.0} if account in counted else {})
            for draw, account in found.items()
        ]


class _DirectoryDraws:
    def __init__(
        self, graph: Subgraph, population: DirectoryPopulation, directory: Directory, seed: int
    ) -> None:
        self._graph, self._population, self._directory = graph, population, directory
        self._size = cluster_size(graph, directory)
        self._places = range(math.ceil(directory.slots / self._size))
        self._in_order = self._places[:: -1 if directory.newest_first else 1]
        self._start = Random(f"{seed}/survey").random()
        self._count_price = 0.0 if _shows_counts(graph, directory) else graph.reader.count_price

    def price(self, clusters: Sequence[Cluster]) -> float:
        # One imagined cluster, half of it junk if there can be any, gives a price before the first.
        entries = [self._size / (1 + self._directory.needs_check)]
        entries += [len(each.accounts) or min(_PROBES, self._size) for each in clusters]
        return _read_price(self._directory) + self._count_price * sum(entries) / len(entries)

    def draw(self, held: Sequence[Cluster], most: int, stream: Random) -> Task[list[Cluster]]:
        """Junk comes in long runs, so a few probes decide whether a cluster is counted whole."""
        draws = dict(islice(self._unread(held), most))
        starts = {place: self._in_order[place] * self._size for place in draws}
        read = yield from self._read(starts, self._size)
        lists = [sorted(entries, key=lambda _: stream.random()) for entries in read.values()]
        probes = yield from self._check([entries[:_PROBES] for entries in lists])
        is_short = len(self._places) <= _FEW_PLACES
        ends = [None if is_short or any(some) else _PROBES + _SECOND_CHANCES for some in probes]
        checks = yield from self._check([one[:end] for one, end in zip(lists, ends, strict=True)])
        found = {}
        for place, entries, real in zip(read, lists, checks, strict=True):
            rest = (len(entries) - _PROBES) / max(len(real) - _PROBES, 1)
            found[place] = {
                entries[at]: 1.0 if at < _PROBES else rest for at in range(len(real)) if real[at]
            }
        counted = yield from self._count(found)
        return [Cluster(draws[place], place, accounts) for place, accounts in counted.items()]

    def recover(self, recorded: Sequence[Query]) -> Task[list[Cluster]]:
        """A cluster was surveyed if all of it was checked and counted, or probes showed junk."""
        runs = [self._directory.slots_of(each) for each in recorded if each.kind is not Kind.JUMP]
        size = cluster_size(self._graph, self._directory, _RECOVERED_COUNTS_PER_READ)
        firsts = (slot for slots in runs for slot in slots if not slot % size)
        starts = {self._in_order[slot // self._size]: slot for slot in firsts}
        read, weight = (yield from self._read(starts, size)), self._size / size
        checks = yield from self._check(list(read.values()))
        found = {
            place: {entry: weight for entry, is_real in zip(entries, real, strict=True) if is_real}
            for (place, entries), real in zip(read.items(), checks, strict=True)
            if None not in real or (not any(real) and real.count(False) >= _PROBES)
        }
        counted = yield from self._count(found)
        return [
            Cluster(_NO_DRAW, place, accounts)
            for place, accounts in counted.items()
            if not (self._count_price and any(e.node in self._graph.gaps for e in found[place]))
        ]

    def _unread(self, held: Sequence[Cluster]) -> Iterator[tuple[int, int]]:
        """The places that the sample lacks, each with its draw, in the order of the draws."""
        draws = {each.draw for each in held}
        places = {each.place for each in held if each.place in self._places}
        for draw in count():
            if len(places) == len(self._places):
                return
            place = int(
                ((self._start + draw * GOLDEN) % 1) ** (1 / (1 - _TILT)) * len(self._places)
            )
            if draw not in draws and place not in places:
                places.add(place)
                yield place, draw

    def _read(self, starts: dict[int, int], size: int) -> Task[dict[int, list[Profile]]]:
        """By place, the entries of the slots from its start on, unless a recording lacks them."""
        runs = [range(self._directory.slots)[start:][:size] for start in starts.values()]
        found = zip(starts, (yield from self._population.read(runs)), strict=True)
        return {place: entries for place, entries in found if entries is not None}

    def _check(self, lists: list[list[Profile]]) -> Task[list[list[bool | None]]]:
        """For each list, whether each entry is an account."""
        real = iter((yield from self._population.check([each for one in lists for each in one])))
        return [list(islice(real, len(one))) for one in lists]

    def _count(self, found: dict[int, dict[Profile, float]]) -> Task[dict[int, dict[str, float]]]:
        """By place, the ids and weights of those accounts whose counts can be had."""
        graph, reader = self._graph, self._graph.reader
        numbers = {place: graph.add(list(weights)) for place, weights in found.items()}
        accounts = [account for some in numbers.values() for account in some]
        if self._count_price or len(reader.uncounted(accounts)) <= _FEW_HIDDEN * len(accounts):
            yield from reader.count(accounts)
        counted, clusters = _with_counts(graph, accounts), {}
        for place, weights in found.items():
            pairs = zip(weights.items(), numbers[place], strict=True)
            kept = {entry.node: weight for (entry, weight), account in pairs if account in counted}
            # An account that hides its counts from the directory is a part of n all the same.
            scale = 1 if self._count_price else sum(weights.values()) / max(sum(kept.values()), 1)
            clusters[place] = {id_: weight * scale for id_, weight in kept.items()}
        return clusters
