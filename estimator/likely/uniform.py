"""A uniform sample of accounts with their counts, and the size of the network.

A directory is sampled in *clusters* of consecutive slots, spread evenly over it. That is fair for
means, and stratifies by whatever orders the directory, which is usually age.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..queries import Directory, Kind, Query, Task
from .access import FOLLOWERS, FOLLOWS, Access

_DIRECTORY_SHARE = 0.42  # of the sample's requests; junk comes in runs, so many clusters are needed
_DIRECTORY_WINDOW = 420  # requests: what Bluesky's directory allows in five minutes, less a margin
_REQUESTS_PER_WINDOW = 1500  # of the whole sample, before it is worth waiting for another window
_STRETCH = 100  # slots; more than can be counted in a cluster, and still a light reply
_LONG_STRETCH = 1000
_PROBE_SHARE = 0.25  # of the counts go to finding out which clusters hold real accounts
_FEWEST_COLLISIONS = 3


@dataclass(frozen=True)
class UniformSample:
    """Accounts, each standing for a share of the network. Errors are relative standard errors."""

    accounts: Indices
    shares: Floats
    clusters: Indices  # in the directory's order
    nodes: float | None
    nodes_error: float
    unread_share: float  # of the clusters that there are

    def mean(self, values: Floats) -> float:
        """The network's mean of a value per sampled account."""
        return float(self.shares @ values)

    def ratio_error(self, above: Floats, below: Floats) -> float:
        """The error of the ratio of two means."""
        parts = self.shares * (above / self.mean(above) - below / self.mean(below))
        between = _systematic_error(np.bincount(self.clusters, parts))
        return max(between * math.sqrt(self.unread_share), float(np.linalg.norm(parts)))


def _systematic_error(totals: ArrayLike) -> float:
    """The error of a sum over evenly spaced clusters, from the differences between neighbours."""
    return math.sqrt(float(np.sum(np.diff(totals) ** 2)) / 2)


def draw_sample(access: Access, requests: float, stream: Random) -> Task[UniformSample]:
    """As good a sample as so many requests buy."""
    if directory := access.capabilities.directory:
        return (yield from _from_directory(access, directory, requests, stream))
    # The proof's walks start from the draws of these names, so they are paid for only once.
    accounts = yield from _jump(access, range(int(requests / (1 + access.count_price))))
    yield from access.count(accounts, followers_too=True)
    kept = np.array(accounts, dtype=np.int64)[_are_counted(access, accounts)]
    shares = np.ones(len(kept)) / max(len(kept), 1)
    return UniformSample(kept, shares, np.arange(len(kept)), access.capabilities.nodes, 0.0, 1.0)


def count_by_collisions(access: Access, draws: range) -> Task[tuple[float | None, float]]:
    """n and its error, from the share of further jumps that hit an account already seen."""
    seen = len(access)
    accounts = yield from _jump(access, draws)
    hits = sum(account < seen for account in accounts)
    if hits < _FEWEST_COLLISIONS:
        return None, math.inf
    return seen * len(accounts) / hits, math.sqrt((1 - hits / (len(accounts) + 1)) / hits)


def _jump(access: Access, draws: range) -> Task[list[int]]:
    queries = [Query(Kind.JUMP, position=f"{draw}.0") for draw in draws]
    if queries:
        yield queries
    drawn = (account for query in queries for account in access.drawn.get(query, ()))
    return [account for account in drawn if account is not None]


def _are_counted(access: Access, accounts: list[int]) -> Indices:
    """The places of the accounts that exist and whose counts are known."""
    known = ~np.isnan(access.degrees(FOLLOWS, accounts) + access.degrees(FOLLOWERS, accounts))
    return np.flatnonzero(known & ~np.isin(accounts, list(access.gone)))


def _clusters(directory: Directory, requests: float, start: float) -> list[Query]:
    """Queries for evenly spaced clusters, or for the whole directory if that is no dearer."""
    count = max(int(requests * directory.blocks_per_request), 1)
    if directory.stretch and (directory.block_size == 1 or directory.blocks > count):
        # Long stretches pay only where together they cover a fair part of the directory.
        longest = min(directory.stretch, _LONG_STRETCH)
        length = longest if 4 * count * longest > directory.slots else min(longest, _STRETCH)
        total = -(-directory.slots // length)
        numbers = _spaced(total, count, start)
        return [Query(Kind.STRETCH, directory.name, f"{n * length} {length}") for n in numbers]
    numbers = _spaced(directory.blocks, count, start)
    return [Query(Kind.BLOCK, directory.name, str(number)) for number in numbers]


def _spaced(total: int, count: int, start: float) -> list[int]:
    count = min(count, total)
    return [int((place + start) * total / count) for place in range(count)]


def _from_directory(
    access: Access, directory: Directory, requests: float, stream: Random
) -> Task[UniformSample]:
    windows = max(requests // _REQUESTS_PER_WINDOW, 1)
    for_directory = min(_DIRECTORY_SHARE * requests, _DIRECTORY_WINDOW * windows)
    queries = _clusters(directory, for_directory, stream.random())
    yield queries
    queries = [query for query in queries if query in access.drawn]
    slots = sum(len(directory.slots_of(query)) for query in queries)
    clusters = [[entry for entry in access.drawn[query] if entry is not None] for query in queries]
    for cluster in clusters:
        stream.shuffle(cluster)
    if not directory.local:
        requests -= len(queries) / directory.blocks_per_request
    accounts, weights, numbers = yield from _count_clusters(access, clusters, requests)

    kept = _are_counted(access, accounts)
    weights, numbers = weights[kept], numbers[kept]
    total, unread = float(weights.sum()), 1 - slots / directory.slots
    nodes, error = access.capabilities.nodes or total * directory.slots / max(slots, 1), 0.0
    if total and not access.capabilities.nodes:
        between = _systematic_error(np.bincount(numbers, weights, len(clusters)))
        # A sampled account stands for others, of which some may not exist.
        missing = 1 - len(kept) / len(accounts)
        within = float(weights @ (weights - 1)) * missing * (1 - missing)
        error = math.sqrt(between**2 * unread + within) / total
    chosen = np.array(accounts, dtype=np.int64)[kept]
    return UniformSample(chosen, weights / (total or 1), numbers, nodes, error, unread)


def _count_clusters(
    access: Access, clusters: list[list[int]], requests: float
) -> Task[tuple[list[int], Floats, Indices]]:
    """Count a sample of each cluster, and return its accounts, weights and cluster numbers.

    A few probes come first and stand for themselves alone. The rest go mostly to the clusters in
    which the probes found real accounts, and stand for what is left of their cluster.
    """
    entries = [account for cluster in clusters for account in cluster]
    affordable = max(requests, 0) / access.count_price
    if len(_are_counted(access, entries)) == len(entries):
        affordable = math.inf  # the directory shows the counts
    sizes = np.array([len(cluster) for cluster in clusters], dtype=np.int64)
    each = _PROBE_SHARE * affordable / max(len(clusters), 1)
    probes = np.minimum(sizes, each).astype(np.int64)
    probed = [cluster[:count] for cluster, count in zip(clusters, probes, strict=True)]
    yield from access.count((account for part in probed for account in part), followers_too=True)

    real = np.array([len(_are_counted(access, part)) for part in probed])
    left = sizes - probes
    claims = left * np.where(probes > 0, np.sqrt(real / np.maximum(probes, 1)), 1)
    to_share = min(affordable - probes.sum() - np.count_nonzero(claims == 0), 1e12)
    more = np.minimum(left, np.maximum(claims / max(claims.sum(), 1) * to_share, 1)).astype(
        np.int64
    )
    accounts: list[int] = []
    weights: list[float] = []
    for cluster, first, rest in zip(clusters, probes, more, strict=True):
        accounts += cluster[: first + rest]
        weights += [1.0] * first + [(len(cluster) - first) / max(rest, 1)] * rest
    yield from access.count(accounts, followers_too=True)
    return accounts, np.array(weights), np.repeat(np.arange(len(clusters)), probes + more)
