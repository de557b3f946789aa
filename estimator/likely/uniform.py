"""A uniform sample of accounts with their counts, which grows, and the size of the network."""

import heapq
import math
from dataclasses import dataclass, field, replace
from random import Random
from typing import Protocol

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.crawled import Crawled
from ..graph.population import DirectoryPopulation, JumpPopulation
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..queries import Directory, Profile, Query, Task
from .degrees import shown

_COUNTS_PER_READ = 5  # requests for counts to each for the directory, whose quota is a sixth
# Where the directory costs nothing, single accounts would be the best clusters, but tens of
# thousands of strata take long to keep. So a cluster's counts take at least so many requests.
_FREE_CLUSTER = 0.25
_PROBES = 4  # entries that are checked first; junk comes in runs, so a few show a cluster of it
_SECOND_CHANCES = 2  # stand for the rest of a cluster whose probes were junk, which avoids a bias
# Directories begin with the oldest accounts, which follow far more than the rest. So slots are
# sampled with a density that falls as their number to this power. If the order means nothing, that
# adds a fifth to the variance.
_TILT = 0.4
# A directory that shows counts may hide some accounts'. Up to this share are counted by reading
# their lists. More would take the whole budget, so the accounts that show counts stand for them.
_FEW_HIDDEN = 0.1
_FEWEST_ACCOUNTS, _FEWEST_CLUSTERS = 12, 5  # a smaller sample cannot even show its own error
_FEWEST_COLLISIONS = 3  # with fewer, n could be off by any factor


@dataclass(frozen=True)
class UniformSample:
    """Accounts, each standing for a share of the network. Errors are relative standard errors."""

    accounts: Indices
    shares: Floats
    level_shares: Floats  # the shares if accounts were spread evenly over the directory
    clusters: Indices  # numbered in the directory's order
    nodes: float | None
    nodes_error: float
    junk_error: float = 0.0  # what the luck of hitting junk adds to the shares' total
    unread_share: float = 1.0  # of the network

    def levelled(self, part: float) -> "UniformSample":
        """With the shares moved so far towards the level ones."""
        shares = (1 - part) * self.shares + part * self.level_shares
        return replace(self, shares=shares, junk_error=(1 - part) * self.junk_error)

    def mean(self, values: Floats | Mask) -> float:
        """The network's mean of a value per sampled account."""
        return float(self.shares @ values)

    def error(self, values: Floats) -> float:
        """The error of that mean. Neighbouring clusters differ by luck, and show its size."""
        parts = self.shares * (values / self.mean(values) - 1)
        shares, totals = (
            np.bincount(self.clusters, each).astype(np.float64) for each in (self.shares, parts)
        )
        # Clusters give a noisy figure, and single accounts one that misses what neighbours share.
        variance = (_between(shares, totals / shares) + float(parts @ parts)) / 2
        variance *= self.unread_share
        variance += self.junk_error**2 * float(totals @ totals / (shares @ shares))
        # A few clusters show their own spread poorly, as in Student's distribution.
        return math.sqrt(variance * len(shares) / max(len(shares) - 2, 1))

    @property
    def is_enough(self) -> bool:
        """Whether it gives n, and can show its own error."""
        clusters = len(np.unique(self.clusters))
        spread = len(self.accounts) >= _FEWEST_ACCOUNTS and clusters >= _FEWEST_CLUSTERS
        return bool(self.nodes and (spread or not self.unread_share))


def _between(weights: Floats, values: Floats) -> float:
    """The variance of a weighted sum over strata, from the differences between neighbours."""
    return float((weights[1:] * weights[:-1]) @ np.diff(values) ** 2) / 2


class Sampler(Protocol):
    """`spent` is what its queries would cost if nothing else had been read."""

    spent: float

    def grow(self, requests: float, most_reads: float) -> Task[None]:
        """Add as many accounts as about so many requests buy.

        A directory whose entries another host must check is read `most_reads` times in all at most.
        """

    def sample(self) -> UniformSample:
        """The accounts so far."""


def choose_sampler(graph: Crawled, stream: Random) -> Sampler:
    """By the directory if the source has one, and else by its jumps."""
    population, directory = graph.population, graph.capabilities.directory
    if isinstance(population, DirectoryPopulation) and directory:
        return _DirectorySampler(graph, population, directory, stream)
    assert isinstance(population, JumpPopulation)
    return _JumpSampler(graph, population)


def _are_counted(graph: Crawled, accounts: Indices) -> Indices:
    """The places of the accounts that exist and whose counts are known."""
    both = shown(graph.reader, FOLLOWERS, accounts) + shown(graph.reader, FOLLOWS, accounts)
    return np.flatnonzero(~np.isnan(both) & ~np.isin(accounts, list(graph.known.gone)))


class _JumpSampler:
    """The source draws the accounts, and n comes from the draws that hit a known one.

    These draws decide what is read, so the proof's walks must start from others.
    """

    def __init__(self, graph: Crawled, population: JumpPopulation) -> None:
        self.spent = 0.0
        self._graph, self._population = graph, population
        self._jumps = 0

    def grow(self, requests: float, most_reads: float) -> Task[None]:
        price = 1 + self._graph.reader.count_price
        jumps = range(self._jumps, self._jumps + max(int(requests / price), 0))
        self._jumps, self.spent = jumps.stop, jumps.stop * price
        drawn = yield from self._population.jump([f"survey {jump}" for jump in jumps])
        yield from self._graph.reader.count(drawn)

    def sample(self) -> UniformSample:
        """Once the proof has begun, its walks' first accounts are part of the sample."""
        drawn = self._population.drawn.values.astype(np.intp)
        accounts, census = drawn[_are_counted(self._graph, drawn)], self._population.census
        nodes, error = self._graph.capabilities.nodes, 0.0
        shares = np.ones(len(accounts)) / max(len(accounts), 1)
        if nodes is None and census.successes >= _FEWEST_COLLISIONS:
            nodes = round(max(1 / census.estimate(), len(self._graph.known)))
            error = math.sqrt(1 / census.successes - 1 / (census.trials + 1))
        return UniformSample(accounts, shares, shares, np.arange(len(accounts)), nodes, error)


@dataclass
class _Stratum:
    """Consecutive clusters of a directory, for which one of them stands."""

    clusters: range
    chosen: int
    accounts: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)  # the entries that each stands for
    read: bool = False

    def __lt__(self, other: "_Stratum") -> bool:
        """Whether it is to be halved before the other."""
        return self._claim() > other._claim()

    def _claim(self) -> float:
        middle = (self.clusters.start + self.clusters.stop) / 2
        return float((len(self.clusters) > 1) * len(self.clusters) * middle**-_TILT)


class _DirectorySampler:
    """Reads *clusters* of consecutive slots, one from each stratum, and grows by halving strata.

    So the sample is evenly spread at every size, and never drops what it has read.
    """

    def __init__(
        self, graph: Crawled, population: DirectoryPopulation, directory: Directory, stream: Random
    ) -> None:
        self.spent = 0.0
        self._graph, self._population, self._directory = graph, population, directory
        self._stream = stream
        self._read_price = 0 if directory.local else 1 / directory.blocks_per_request
        self._count_price = graph.reader.count_price
        size = max(_COUNTS_PER_READ * self._read_price, _FREE_CLUSTER) / self._count_price
        if graph.capabilities.parent_outdegrees and not directory.local:
            size, self._count_price = directory.block_size, 0  # the entries show their counts
        self._size = max(min(round(size), max(directory.stretch, directory.block_size)), 1)
        self._strata: list[_Stratum] = []  # a heap
        self._paid: set[Query] = set()

    def grow(self, requests: float, most_reads: float) -> Task[None]:
        # Until clusters have shown their price, half of the entries that need a check are junk.
        counts = self._size * self._count_price / (1 + self._directory.needs_check)
        price = (self.spent + self._read_price + counts) / (len(self._strata) + 1)
        most = most_reads - len(self._paid) if self._directory.needs_check else math.inf
        new = self._halve(int(min(requests / price, most)))
        runs = [self._slots(stratum) for stratum in new]
        queries = {query for run in runs for query in self._population.queries_for(run)}
        self.spent += len(queries - self._paid) * self._read_price
        self._paid |= queries
        found = zip(new, (yield from self._population.read(runs)), strict=True)
        yield from self._count([(each, entries) for each, entries in found if entries is not None])

    def _slots(self, stratum: _Stratum) -> range:
        return range(self._directory.slots)[stratum.chosen * self._size :][: self._size]

    def _stratum(self, clusters: range) -> _Stratum:
        return _Stratum(clusters, clusters[int(self._stream.random() * len(clusters))])

    def _halve(self, count: int) -> list[_Stratum]:
        """Add up to so many strata, each with a cluster to read, and return them."""
        strata, new = self._strata, []
        if not strata and count > 0 and self._directory.slots:
            new.append(self._stratum(range(-(-self._directory.slots // self._size))))
            strata += new
        while len(new) < count and strata and len(strata[0].clusters) > 1:
            old = heapq.heappop(strata)
            middle = len(old.clusters) // 2
            halves = old.clusters[:middle], old.clusters[middle:]
            old.clusters, other = halves if old.chosen in halves[0] else halves[::-1]
            new.append(self._stratum(other))
            heapq.heappush(strata, old)
            heapq.heappush(strata, new[-1])
        return new

    def _count(self, clusters: list[tuple[_Stratum, list[Profile]]]) -> Task[None]:
        """Junk comes in long runs, so a few probes decide whether a cluster is counted whole."""
        lists = [sorted(entries, key=lambda _: self._stream.random()) for _, entries in clusters]
        real = yield from self._check([entries[:_PROBES] for entries in lists])
        ends = [None if some else _PROBES + _SECOND_CHANCES for some in real]
        chosen = [entries[:end] for entries, end in zip(lists, ends, strict=True)]
        real = yield from self._check(chosen)
        for (stratum, entries), some, places in zip(clusters, chosen, real, strict=True):
            rest = (len(entries) - _PROBES) / max(len(some) - _PROBES, 1)
            stratum.accounts = self._graph.add([some[place] for place in places])
            stratum.weights = [1.0 if place < _PROBES else rest for place in places]
            stratum.read = True
        self.spent += sum(map(len, chosen)) * self._count_price
        reader, accounts = self._graph.reader, [a for each, _ in clusters for a in each.accounts]
        if self._count_price or len(reader.uncounted(accounts)) <= _FEW_HIDDEN * len(accounts):
            yield from reader.count(accounts)

    def _check(self, lists: list[list[Profile]]) -> Task[list[list[int]]]:
        """For each list, the places of the entries that are accounts."""
        real = iter((yield from self._population.check([each for one in lists for each in one])))
        return [[place for place in range(len(one)) if next(real)] for one in lists]

    def sample(self) -> UniformSample:
        """Each cluster stands for its stratum.

        For the level shares, each that holds accounts stands for all slots that are nearest to it.
        """
        strata = sorted((each for each in self._strata if each.read), key=lambda each: each.chosen)
        accounts = np.array([a for each in strata for a in each.accounts], dtype=np.intp)
        weights = np.array([weight for each in strata for weight in each.weights])
        places = np.repeat(np.arange(len(strata)), [len(each.accounts) for each in strata])
        if not len(kept := _are_counted(self._graph, accounts)):
            return UniformSample(kept, np.zeros(0), np.zeros(0), kept, None, 0.0)
        if not self._count_price:  # an account that hides its counts is a part of n all the same
            counted = np.bincount(places[kept], weights[kept], len(strata))
            everyone = np.bincount(places, weights, len(strata))
            weights = weights * (everyone / np.fmax(counted, 1))[places]
        accounts, weights, places = accounts[kept], weights[kept], places[kept]
        total = sum(len(each.clusters) for each in self._strata)
        widths = np.array([len(each.clusters) for each in strata], dtype=np.float64)
        widths *= total / widths.sum()
        found = np.bincount(places, weights, len(strata)).astype(np.float64)
        nodes = float(widths @ found)
        error = math.sqrt(_between(np.sqrt(widths * np.maximum(widths - 1, 0)), found)) / nodes

        real, clusters = np.unique(places, return_inverse=True)
        middles = np.array([strata[place].chosen + 0.5 for place in real])
        nearest = np.diff([0, *(middles[1:] + middles[:-1]) / 2, total]) / total
        given = self._graph.capabilities.nodes
        return UniformSample(
            accounts=accounts,
            shares=weights * widths[places] / nodes,
            level_shares=weights / found[places] * nearest[clusters],
            clusters=clusters,
            nodes=given or nodes,
            nodes_error=0.0 if given else error,
            junk_error=error,
            unread_share=1 - len(strata) / total,
        )
