"""The model's graph with its true PageRank, as a world that the simulator serves as Bluesky."""

import subprocess
import tempfile
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.bluesky_world import BlueskyWorld, noise

from .changes import Additions, changed, draw_changes, solve

# In the order in which build.cpp numbers them.
KINDS = ("ordinary", "ring", "shop bot", "customer", "puppet", "owner", "farm bot", "farmer")
ROUGH = ("ring", "customer", "owner", "lucky")  # the kinds of target that a rough world adds

_EXACT = 1e-11  # a sweep's largest change, far below any error that is measured
_NEAR = 1e-3  # the same after a day's changes
_PEERS = 200  # accounts behind the baseline


def handle(account):
    """What a user would type for an account."""
    return f"u{account}.sim.test"


def build(folder, accounts: int, *, seed=1, rough=False, farms=False):
    """Write a model of Bluesky into a folder, for other benchmarks to read.

    It takes a C++ compiler, and 0.4 GB of disk for a million accounts. A rough world has fakes and
    impure rings. With farms, it is rough and also has fakes that follow each other.
    """
    here = Path(__file__).parent
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        program = f"{scratch}/build"
        subprocess.run(["g++", "-O3", "-o", program, here / "build.cpp"], check=True)
        mode = ["farms"] if farms else ["rough"] * rough
        subprocess.run([program, str(accounts), str(seed), folder, here, *mode], check=True)


def _matrix(offsets, entries):
    """A matrix over these very arrays. scipy's constructor would copy them into one type."""
    matrix = csr_array((len(offsets) - 1,) * 2, dtype=bool)
    matrix.indptr, matrix.indices = offsets, entries
    matrix.data = np.broadcast_to(True, len(entries))
    return matrix


def _graph(rows):
    graph = Graph(_matrix(*rows["out"]))
    graph.reverse = _matrix(*rows["in"])
    return graph


class Network(BlueskyWorld):
    """A graph with its true PageRank. `rows` holds offsets and entries, for "out" and for "in".

    Its counts are overstated, but it has no ghosts, so its pages are full.
    """

    _keeps_ids = False  # handles go by number, which saves a look at every id

    def __init__(self, rows, pagerank, kinds=None):
        super().__init__(_graph(rows), seed=0, quirks=True)
        self.ghosts = 0
        self.n, self.day = len(pagerank), 0
        self.kinds = np.zeros(self.n, np.uint8) if kinds is None else kinds
        self._added = {"in": Additions(self.n), "out": Additions(self.n)}
        self._take(rows, pagerank)
        # Fakes are new, so they fill the first pages of the lists that they are in.
        fakes = np.flatnonzero(
            np.isin(self.kinds, [KINDS.index("shop bot"), KINDS.index("puppet")])
        )
        self._joined[fakes] = 0.95 + 0.05 * noise(fakes, 8)

    def _take(self, rows, pagerank):
        self.rows, self.pagerank = rows, pagerank
        self.follows = np.diff(rows["out"][0]).astype(np.int32)
        self.followers = np.diff(rows["in"][0]).astype(np.int32)
        self._peers = lru_cache(4096)(self._nearest_in_followers)
        vars(self).pop("_lucky", None)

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
        out = csr_array(arcs).sorted_indices()
        back, nodes = out.T.tocsr(), out.shape[0]
        rows = {"out": (out.indptr, out.indices), "in": (back.indptr, back.indices)}
        return cls(rows, solve(rows, np.full(nodes, 1 / nodes), _EXACT))

    def next_day(self, days=1, seed=0):
        """Let days pass, on each of which 0.07% of the follows change. No file is touched.

        New follows lead their lists, and `pagerank` stays true. A simulator that serves this world
        shows the change at once.
        """
        rows = self.rows
        for _ in range(days):
            self.day += 1
            changes = draw_changes(rows, np.random.default_rng([seed, self.day]))
            rows = {side: changed(rows, side, changes) for side in rows}
            for side, added in self._added.items():
                added.note(*(end[changes.new] for end in changes.ends(side)), self.day)
        self._take(rows, solve(rows, self.pagerank, _NEAR))
        self.become(_graph(rows))

    def _followed(self, account, others, *, followers):
        times = super()._followed(account, others, followers=followers)
        return times + self._added["in" if followers else "out"].days(account, others)

    def row(self, side, account):
        """Whom an account follows ("out"), or its followers ("in")."""
        offsets, entries = self.rows[side]
        return entries[offsets[account] : offsets[account + 1]]

    def newest_first(self, side, account):
        """A row in the order in which the server lists it."""
        return self._visible(account, followers=side == "in")

    def targets(self, count, fewest, most, seed):
        """Accounts with that many followers, drawn in proportion to them."""
        pool = np.flatnonzero((self.followers >= fewest) & (self.followers < most))
        if len(pool) < count:
            return []
        odds = self.followers[pool] / self.followers[pool].sum()
        return np.random.default_rng(seed).choice(pool, count, replace=False, p=odds).tolist()

    def ordinary(self, count, fewest, most, seed):
        """Like `targets`, but of the ordinary kind alone, and fewer if there are no more."""
        fits = (self.followers >= fewest) & (self.followers < most) & (self.kinds == 0)
        fits[0] = False  # the account that sign-up follows
        pool = np.flatnonzero(fits)
        waits = np.random.default_rng(seed).exponential(1 / self.followers[pool])
        return pool[np.argsort(waits)[:count]].tolist()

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

    def own_share(self, account):
        """The share of its PageRank that is brought by walks which last jumped to a follower.

        What arrives at it is pushed backwards, as long as that moves enough for the arcs read.
        """
        (offsets, entries), score = self.rows["in"], self.pagerank
        arrived, waiting = np.zeros((2, self.n))
        waiting[account], pushed = 1, np.array([account])
        while len(pushed):
            amounts, counts = waiting[pushed], self.followers[pushed]
            arrived[pushed] += amounts
            waiting[pushed] = 0
            firsts = offsets[pushed] - np.cumsum(counts) + counts
            tails = entries[np.repeat(firsts, counts) + np.arange(counts.sum())]
            np.add.at(waiting, tails, 0.85 * np.repeat(amounts, counts) / self.follows[tails])
            worth = waiting * score / np.maximum(self.followers, 1)
            pushed = np.flatnonzero(worth > 1e-6 * score[account])
        jumps = (0.15 + 0.85 * score[self.follows == 0].sum(dtype=np.float64)) / self.n
        return float(jumps * (arrived + waiting)[self.row("in", account)].sum() / score[account])

    def top_share(self, account):
        """The share of accounts that score at least as high."""
        return np.count_nonzero(self.pagerank >= self.pagerank[account]) / self.n
