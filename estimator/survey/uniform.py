"""The uniform sample, and what it says of the network's size and of its mean number of follows."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask, dot, joined_up
from .pool import Pool

_FEWEST_ACCOUNTS, _FEWEST_CLUSTERS = 12, 5  # a smaller sample cannot even show its own error
_FEWEST_COLLISIONS = 3  # with fewer, n could be off by any factor
_ENDLESS = 1e9  # the width of a cluster that a jump drew, since jumps never use a network up


@dataclass(frozen=True)
class Measured:
    """A figure with its relative standard error."""

    value: float
    error: float

    def joined_with(self, other: "Measured") -> "Measured":
        """The best figure from two whose errors are independent."""
        trust = self.error**2 / max(self.error**2 + other.error**2, 1e-300)
        value = self.value ** (1 - trust) * other.value**trust
        return Measured(value, math.sqrt(trust) * other.error)


@dataclass(frozen=True)
class UniformSample:
    """Accounts in clusters. Each cluster stands for the part of the directory nearest to it."""

    accounts: Indices
    weights: Floats  # by account, the accounts of its cluster that it stands for
    clusters: Indices  # by account, its cluster's place in `widths`
    widths: Floats  # by cluster, in the directory's order, the clusters that it stands for

    @classmethod
    def of(cls, pool: Pool, places: int | None) -> "UniformSample":
        """From a directory that has so many `places` for clusters now, or else from jumps."""
        if places is None:
            clusters = [each for each in pool.clusters if len(each.accounts)]
            widths = np.full(len(clusters), _ENDLESS)
        else:
            clusters = [each for each in pool.clusters if each.place < places]
            middles = np.array([each.place + 0.5 for each in clusters])
            widths = np.diff([0, *(middles[1:] + middles[:-1]) / 2, places])[: len(clusters)]
        sizes = np.array([len(each.accounts) for each in clusters], dtype=np.intp)
        return cls(
            accounts=joined_up(each.accounts for each in clusters),
            weights=np.concatenate([[], *(each.weights for each in clusters)]),
            clusters=np.repeat(np.arange(len(sizes)), sizes),
            widths=widths,
        )

    @cached_property
    def _total(self) -> float:
        return dot(self.weights, self.widths[self.clusters])

    @cached_property
    def shares(self) -> Floats:
        """The share of the network that each account stands for."""
        shares: Floats = self.weights * self.widths[self.clusters] / self._total
        return shares

    @cached_property
    def _filled(self) -> int:
        return int(np.count_nonzero(np.bincount(self.clusters)))

    @property
    def is_enough(self) -> bool:
        """Whether it can show its own error, or has none because it holds everyone."""
        if len(self.accounts) and self.widths.max() <= 1:
            return True
        return len(self.accounts) >= _FEWEST_ACCOUNTS and self._filled >= _FEWEST_CLUSTERS

    @property
    def effective_size(self) -> float:
        """The size of a sample with equal weights that would be as good."""
        return 1 / dot(self.shares, self.shares)

    def mean(self, values: Floats | Mask) -> float:
        """The network's mean of a value per sampled account."""
        return dot(self.shares, values)

    def _luck(self, values: Floats) -> Floats:
        """Terms whose squares add up to the variance of the values' total, over n squared.

        Neighbouring clusters would be alike but for luck, so their differences show its size.
        """
        totals = np.bincount(self.clusters, self.weights * values, len(self.widths))
        unread = np.sqrt(self.widths * np.maximum(self.widths - 1, 0))
        # A few clusters show their own spread poorly, as in Student's distribution.
        few = self._filled / max(self._filled - 2, 1)
        terms: Floats = np.diff(totals) * np.sqrt(few * unread[1:] * unread[:-1] / 2) / self._total
        return terms

    def nodes(self) -> Measured:
        """n, as a directory's clusters show it."""
        luck = self._luck(np.ones(len(self.accounts)))
        # An account that stands for others of its cluster was found by luck too.
        within = dot(self.weights * np.maximum(self.weights - 1, 0), self.widths[self.clusters])
        variance = float(luck @ luck) + within / self._total**2
        if empty := np.flatnonzero(
            np.bincount(self.clusters, None, len(self.widths)) == 0
        ).tolist():
            # Where all clusters in a row were junk, the one that was missed leaves no difference.
            missed = (self.widths[empty].mean() - 1) * self.weights.sum() / self._filled
            variance += (missed / self._total) ** 2 / 2
        return Measured(self._total, math.sqrt(variance))

    def mean_given(self, values: Floats, nodes: Measured) -> Measured:
        """The mean of some values, given the best figure for n. Its error covers their total too.

        If the sample shows too many accounts, it hit too little junk. Where junk is spread evenly,
        that leaves the mean as it is. Where junk lies among young accounts, which follow few, the
        mean is too low instead. The clusters show which holds, by how the two errors go together.
        """
        mean = self.mean(values)
        of_nodes, of_mean = self._luck(np.ones(len(values))), self._luck(values / mean - 1)
        slope = float(np.clip(of_mean @ of_nodes / (of_nodes @ of_nodes + 1e-18), -1, 0))
        rest = of_mean - slope * of_nodes
        error = math.hypot(math.sqrt(rest @ rest), max(-slope, 1 + slope) * nodes.error)
        return Measured(mean * (nodes.value / self._total) ** slope, error)


def nodes_by_collisions(pool: Pool) -> Measured | None:
    """n, from the jumps that landed on an account that the survey had met before."""
    collisions = sum(each.collisions for each in pool.instalments)
    if collisions < _FEWEST_COLLISIONS:
        return None
    nodes = max(sum(each.exposure for each in pool.instalments) / collisions, len(pool.ids))
    return Measured(nodes, math.sqrt(max(1 - collisions / len(pool.clusters), 0) / collisions))
