"""The model's graph, and what Bluesky would show of it. It uses nothing of crawlrank."""

import subprocess
import tempfile
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

KINDS = ("ordinary", "ring", "shop bot", "customer", "puppet", "owner")  # as build.cpp numbers them
ROUGH = ("ring", "customer", "owner", "lucky")  # the kinds of target that a rough world adds

_LONGEST_WAVE = 5_000  # operations in one wave of the directory; about half of the waves are junk
_SWEEPS = 150  # 0.85 ** 150 is far below any error that is measured
_LONG_LIST = 2_000  # few lists are longer, and sorting them again would take most of a run's time
_CHUNK = 2**20  # accounts whose counts are drawn at once, which bounds the memory that it takes
_PEERS = 200  # accounts behind the baseline


def noise(values, salt):
    """A fixed number in [0, 1) for each integer."""
    z = np.atleast_1d(values).astype(np.uint64) + np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(29)) * np.uint64(0x94D049BB133111EB)
    return ((z ^ z >> np.uint64(32)) >> np.uint64(11)) / 2.0**53


def build(folder, accounts: int, *, seed=1, rough=False):
    """Write a model of Bluesky into a folder, for other benchmarks to read.

    It takes a C++ compiler, and 0.4 GB of disk for a million accounts. A rough world has fakes and
    impure rings.
    """
    here = Path(__file__).parent
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        program = f"{scratch}/build"
        subprocess.run(["g++", "-O3", "-o", program, here / "build.cpp"], check=True)
        words = [str(accounts), str(seed), folder, here, *["rough"] * rough]
        subprocess.run([program, *words], check=True)


class Network:
    """A graph with its true PageRank. `rows` holds offsets and entries, for "out" and for "in"."""

    def __init__(self, rows, pagerank, kinds=None):
        self.rows, self.pagerank, self.n = rows, pagerank, len(pagerank)
        self.follows = np.diff(rows["out"][0]).astype(np.int32)
        self.followers = np.diff(rows["in"][0]).astype(np.int32)
        self.kinds = np.zeros(self.n, np.uint8) if kinds is None else kinds
        self._long_lists = lru_cache(4096)(self._newest_first)
        self._short_lists = lru_cache(32768)(self._newest_first)
        self._peers = lru_cache(4096)(self._nearest_in_followers)

        # Those who joined early have more followers, so neither a page of the directory nor the
        # first page of a list is a fair sample.
        lateness = np.random.default_rng(5).standard_normal(self.n, np.float32)
        lateness -= 0.25 * np.log1p(self.followers, dtype=np.float32)
        self._by_age = np.argsort(lateness).astype(np.int32)
        self._joined = np.empty(self.n, np.float32)
        self._joined[self._by_age] = np.linspace(0, 1, self.n, dtype=np.float32)
        # Fakes are new, so they fill the first pages of the lists that they are in.
        fakes = np.flatnonzero(
            np.isin(self.kinds, [KINDS.index("shop bot"), KINDS.index("puppet")])
        )
        self._joined[fakes] = 0.95 + 0.05 * noise(fakes, 8)

        self._wave = min(_LONGEST_WAVE, max(self.n // 50, 10))
        self._created = self._wave - self._wave // 10  # a wave's other operations are updates
        needed = -(-self.n // self._created)
        self._real = np.random.default_rng(6).permutation(np.arange(2 * needed) < needed)
        self._real_before = np.cumsum(self._real) - self._real
        self.slots = len(self._real) * self._wave

    @classmethod
    def load(cls, folder):
        """From a folder that `build` wrote."""

        def read(name, kind):
            return np.memmap(Path(folder) / name, kind, "r").view(np.ndarray)

        rows = {
            side: (read(f"{side}.off", np.int64), read(f"{side}.idx", np.int32))
            for side in ("out", "in")
        }
        kinds = read("kinds.u8", np.uint8) if (Path(folder) / "kinds.u8").exists() else None
        return cls(rows, read("pagerank.f32", np.float32), kinds)

    @classmethod
    def of(cls, arcs):
        """From a sparse matrix in which row u holds those whom u follows."""
        out = csr_array(arcs, dtype=float)
        back, scores = out.T.tocsr(), np.ones(out.shape[0])
        for _ in range(_SWEEPS):
            scores = 1 + 0.85 * (back @ (scores / np.maximum(np.diff(out.indptr), 1)))
        rows = {"out": (out.indptr, out.indices), "in": (back.indptr, back.indices)}
        return cls(rows, scores / scores.sum())

    def row(self, side, account):
        """Whom an account follows ("out"), or its followers ("in")."""
        offsets, entries = self.rows[side]
        return entries[offsets[account] : offsets[account + 1]]

    def newest_first(self, side, account):
        """A row in the order in which the server lists it."""
        length = (self.followers if side == "in" else self.follows)[account]
        return (self._long_lists if length > _LONG_LIST else self._short_lists)(side, int(account))

    def _newest_first(self, side, account):
        others = self.row(side, account)
        since = np.maximum(self._joined[others], self._joined[account])
        return others[np.argsort(-(since + (1 - since) * noise(others, account + 2) ** 3))]

    def shown(self, accounts):
        """The displayed counts of followers and of follows.

        They include accounts that have gone: 7% on average, and sometimes 8 where a list has 1.
        """
        return self._counts[np.asarray(accounts, dtype=np.int64)].T.tolist()

    @cached_property
    def _counts(self):
        counts = np.empty((self.n, 2), np.int32)
        for first in range(0, self.n, _CHUNK):
            accounts = np.arange(first, min(first + _CHUNK, self.n))
            sides = (self.followers, accounts + 1), (self.follows, accounts)
            for column, (lengths, keys) in enumerate(sides):
                gone, luck = noise(keys, 3), noise(keys + self.n, 3)
                count = (lengths[accounts] * (1 + 0.14 * gone) + luck).astype(np.int64)
                counts[accounts, column] = count + 7 * (luck < 0.01)
        return counts

    def directory(self, after, count):
        """The account of each operation after a slot, and whether the operation is an update.

        Junk has numbers from n up.
        """
        slots = np.arange(after, min(after + count, self.slots))
        wave, place = np.divmod(slots, self._wave)
        age = self._real_before[wave] * self._created + np.minimum(place, self._created - 1)
        real = self._real[wave] & (age < self.n)
        accounts = np.where(real, self._by_age[np.minimum(age, self.n - 1)], self.n + slots)
        return accounts.tolist(), (place >= self._created).tolist()

    def targets(self, count, fewest, most, seed):
        """Accounts with that many followers, drawn in proportion to them."""
        pool = np.flatnonzero((self.followers >= fewest) & (self.followers < most))
        if len(pool) < count:
            return []
        odds = self.followers[pool] / self.followers[pool].sum()
        return np.random.default_rng(seed).choice(pool, count, replace=False, p=odds).tolist()

    def of_kind(self, kind, count, seed):
        """Accounts of one of KINDS, or "lucky" ones, which owe half their score to one follower."""
        pool = self._lucky if kind == "lucky" else np.flatnonzero(self.kinds == KINDS.index(kind))
        return np.random.default_rng(seed).permutation(pool)[:count].tolist()

    @cached_property
    def _lucky(self):
        flow = 0.85 * self.pagerank / np.maximum(self.follows, 1)
        flow[0] = 0  # the sign-up account's follows are easy
        pool = set()
        for giver in np.argsort(-flow)[:3000]:
            them = self.row("out", giver)
            owing = (flow[giver] > self.pagerank[them] / 2) & (self.followers[them] >= 10)
            pool.update(them[owing].tolist())
        return sorted(pool)

    def from_count(self, account, scores=None):
        """The fair baseline: the median true score of the other accounts nearest in followers.

        `scores` holds every account's true score by another measure than PageRank.
        """
        scores = self.pagerank if scores is None else scores
        return float(np.median(scores[self._peers(account)]))

    def _nearest_in_followers(self, account):
        sizes = np.log1p(self.followers, dtype=np.float32)
        distance = np.abs(sizes - np.log1p(self.followers[account]))
        distance[account] = np.inf
        peers = min(_PEERS, self.n - 1)
        # Thousands may tie, and which of them a partition picks depends on the processor.
        near = np.flatnonzero(distance <= np.partition(distance, peers - 1)[peers - 1])
        near = np.random.default_rng(account).permutation(near)
        return near[np.argsort(distance[near], kind="stable")[:peers]]

    def audience(self, account):
        """Two rows, by group: its share of the account's followers, and of what they pass on."""
        them = self.row("in", account)
        followers, follows = self.followers[them], self.follows[them]
        famous = (followers >= 10_000) & (followers >= 3 * follows)
        groups = np.select([famous, follows >= 1000, followers < 3], [0, 1, 2], 3)
        sums = [np.bincount(groups, each, 4) for each in (None, self.pagerank[them] / follows)]
        return np.array([each / each.sum() for each in sums])

    def usual_audience(self, account, peers=30):
        """The mean of the first of those rows, over some accounts with as many followers."""
        return np.mean([self.audience(each)[0] for each in self._peers(account)[:peers]], axis=0)

    def joined(self, accounts):
        """The days on which accounts were made, over 45 months from March 2023."""
        return np.datetime64("2023-03-01") + (1380 * self._joined[accounts]).astype("m8[D]")

    def top_share(self, account):
        """The share of accounts that score at least as high."""
        return np.count_nonzero(self.pagerank >= self.pagerank[account]) / self.n
