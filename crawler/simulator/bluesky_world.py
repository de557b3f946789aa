"""The one model of what Bluesky shows of a graph: ages, counts, pages and the PLC directory.

The simulated server and the benchmarks' oracle both read it, and add no facts of their own.

Accounts that joined early have more followers, and lists begin with the newest follows, so neither
a page of the directory nor the first page of a list is a fair sample. The real directory had 136
million operations for 47 million accounts in November 2026, with about 72% of the accounts in its
first 28%. The rest lie among waves of junk, which are identities that the AppView does not show.
Without quirks, age says nothing about followers, counts are exact, and there is no junk.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crawlrank.estimator.arrays import Floats, Indices

from ..graph import Graph
from .world import World

_LONGEST_WAVE = 5_000  # operations; a wave is either all sign-ups or all junk
_EARLY = 0.72  # the share of the accounts that come before any junk
_LATE_DENSITY = 0.147  # the share of the later waves that are sign-ups
_LONG_LIST = 2_000  # few lists are longer, and sorting them again would take most of a run's time
_FIRST_DAY, _DAYS = np.datetime64("2023-03-01"), 1380


def noise(values: ArrayLike, salt: int) -> Floats:
    """A fixed number in [0, 1) for each integer."""
    z = np.atleast_1d(values).astype(np.uint64) + np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(29)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(((z ^ z >> np.uint64(32)) >> np.uint64(11)) / 2.0**53)


class BlueskyWorld(World):
    """The directory has `operations` slots. In a world without ghosts, every page is full."""

    def __init__(self, graph: Graph, *, seed: int, quirks: bool) -> None:
        super().__init__(graph, seed=seed, quirks=quirks)
        nodes = graph.nodes
        lateness = np.random.default_rng(seed + 5).standard_normal(nodes, np.float32)
        if quirks:
            lateness -= 0.25 * np.log1p(np.diff(graph.reverse.indptr), dtype=np.float32)
        self._by_age = np.argsort(lateness).astype(np.int32)
        self._joined = np.empty(nodes, np.float32)  # from 0 for the first account to 1 for the last
        self._joined[self._by_age] = np.linspace(0, 1, nodes, dtype=np.float32)

        self._wave = min(_LONGEST_WAVE, max(nodes // 50, 10))
        self._created = self._wave - self._wave // 10  # a wave's other operations are updates
        needed = -(-nodes // self._created)
        early = int(_EARLY * needed) if quirks else needed
        late = np.arange(int((needed - early) / _LATE_DENSITY)) < needed - early
        late = np.random.default_rng(seed + 6).permutation(late)
        self._real = np.concatenate([np.ones(early, bool), late])
        self._real_before = np.cumsum(self._real) - self._real
        self.operations = len(self._real) * self._wave

        self._long_lists = lru_cache(4096)(self._newest_first)
        self._short_lists = lru_cache(32768)(self._newest_first)

    def become(self, graph: Graph) -> None:
        """Show other follows among the same accounts."""
        self.graph = graph
        self._long_lists.cache_clear()
        self._short_lists.cache_clear()

    def joined(self, accounts: ArrayLike) -> NDArray[np.datetime64]:
        """The days on which accounts were made, over 45 months from March 2023."""
        days = _DAYS * self._joined[np.asarray(accounts, np.int64)]
        return np.asarray(_FIRST_DAY + days.astype("m8[D]"))

    def directory(self, after: int, count: int) -> tuple[list[int], list[bool]]:
        """The account of each operation after a slot, and whether the operation is an update.

        Junk has numbers beyond the graph's.
        """
        nodes = self.graph.nodes
        slots = np.arange(min(after, self.operations), min(after + count, self.operations))
        wave, place = np.divmod(slots, self._wave)
        age = self._real_before[wave] * self._created + np.minimum(place, self._created - 1)
        real = self._real[wave] & (age < nodes)
        accounts = np.where(real, self._by_age[np.minimum(age, nodes - 1)], nodes + slots)
        return accounts.tolist(), (place >= self._created).tolist()

    def shown(self, accounts: ArrayLike) -> list[list[int]]:
        """The displayed counts of followers, and those of follows.

        They include accounts that have gone: 7% on average, and sometimes 8 where a list has 1.
        """
        chosen = np.asarray(accounts, np.int64)
        sides = self.graph.reverse.indptr, self.graph.arcs.indptr
        counts = np.array([offsets[chosen + 1] - offsets[chosen] for offsets in sides])
        if self.quirks:
            keys = np.array([chosen + 1, chosen])
            gone, luck = noise(np.array([keys, keys + self.graph.nodes]), self.seed + 3)
            counts = (counts * (1 + 0.14 * gone) + luck).astype(np.int64) + 7 * (luck < 0.01)
        return [side.tolist() for side in counts]

    def count(self, account: int, *, followers: bool) -> int:
        return self.shown([account])[not followers][0]

    def page(
        self, account: int, left: int | None, size: int, *, followers: bool
    ) -> tuple[list[int], int | None]:
        """A page of a list that has so many entries left, and how many are left after it.

        Counting from the oldest entry keeps a reader's place when new follows arrive. Ghosts are
        removed after the page is cut, so it may be short or empty. Some pages then repeat an entry.
        """
        self.check(account)
        listed = (
            np.array(self.raw_list(account, followers=followers), np.int64)
            if self.ghosts
            else self._visible(account, followers=followers)[: self.ceiling]
        )
        left = len(listed) if left is None else min(left, len(listed))
        entries = listed[len(listed) - left :][:size]
        if not self.ghosts:
            return entries.tolist(), left - size if left > size else None
        repeat = size > 1 and self.chance(account, followers, left) < 0.2
        rest = left - size + repeat if left >= size else None
        return entries[entries < self.graph.nodes].tolist(), rest

    def _visible(self, account: int, *, followers: bool) -> Indices:
        offsets = (self.graph.reverse if followers else self.graph.arcs).indptr
        is_long = offsets[account + 1] - offsets[account] > _LONG_LIST
        return (self._long_lists if is_long else self._short_lists)(int(account), followers)

    def _newest_first(self, account: int, followers: bool) -> Indices:
        others = self.graph.parents(account) if followers else self.graph.children(account)
        return others[np.argsort(-self._followed(account, others, followers=followers))]

    def _followed(self, account: int, others: Indices, *, followers: bool) -> Floats:
        """When each follow of a list was made, which is mostly soon after both had joined."""
        since = np.maximum(self._joined[others], self._joined[account])
        return np.asarray(since + (1 - since) * noise(others, account + 2) ** 3)
