"""A graph as a social network: accounts with handles, hidden accounts, and a directory with gaps.

The graph is exactly what a correct crawler should see. The quirks are built around it: *ghosts*
are further accounts, which appear in counts, raw lists and the directory, and must be left out.
"""

import re
from functools import cached_property

import numpy as np

from crawlrank.estimator.arrays import Indices

from ..graph import Graph
from ..sources.graph_answers import named_draw

EMPTY = -1


class AccountError(Exception):
    """The server fails on one account's lists."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


class World:
    """Accounts below `graph.nodes` are the graph's nodes, and the rest are ghosts."""

    def __init__(self, graph: Graph, *, seed: int, quirks: bool) -> None:
        self.graph = graph
        self.seed = seed
        self.quirks = quirks
        self.ghosts = graph.nodes // 10 + 6 if quirks else 0
        self.vanished: set[int] = set()  # deleted while being crawled; others may still list them
        self.failing: dict[int, int] = {}  # the HTTP status that an account's lists always get
        self.ceiling: int | None = None  # the entries after which every list ends, unannounced
        # Private profiles show no lists and counts of 0, yet stay among the followers of these.
        self.private: dict[int, list[int]] = {}
        self.hidden: set[int] = set()  # they ask not to be shown to visitors
        self.renamed: dict[int, str] = {}  # the handles that have replaced the usual ones

    def check(self, account: int) -> None:
        """Raise AccountError if an account's lists cannot be had."""
        if account in self.failing:
            raise AccountError(self.failing[account])

    def is_visible(self, account: int) -> bool:
        """Whether an account is part of the graph."""
        return account < self.graph.nodes and account not in self.vanished

    def is_organisation(self, account: int) -> bool:
        """On a network that has them, the even ghosts are."""
        return account >= self.graph.nodes and account % 2 == 0

    def chance(self, *what: object) -> float:
        """A number in [0, 1) that depends only on the seed and the arguments."""
        return named_draw(repr((self.seed, what)), 2**32) / 2**32

    @cached_property
    def _keeps_ids(self) -> bool:
        names = map(self.graph.name, range(min(self.graph.nodes, 2_000_000)))
        return all(map(re.compile("[a-z0-9]{1,28}").fullmatch, names))

    def handle(self, account: int) -> str:
        """The letter u and the node's id; or its number, where ids would not make handles."""
        if account in self.renamed:
            return self.renamed[account]
        if account >= self.graph.nodes:
            return f"ghost{account}"
        return f"u{self.graph.name(account) if self._keeps_ids else account}"

    def by_handle(self, handle: str) -> int | None:
        """The account with a handle, in any case."""
        handle = handle.lower()
        owners = {name: account for account, name in self.renamed.items()}
        if handle in owners:
            return owners[handle]
        if handle.startswith("u") and self._keeps_ids:
            return self.graph.number(handle[1:])
        found = re.fullmatch("(?:u|ghost)([0-9]{1,12})", handle)
        account = int(found[1]) if found else self.graph.nodes + self.ghosts
        exists = account < self.graph.nodes + self.ghosts and self.handle(account) == handle
        return account if exists else None

    @cached_property
    def slots(self) -> Indices:
        """The accounts in order of sign-up. With quirks, gaps of very uneven length are EMPTY."""
        rng = np.random.default_rng(self.seed)
        accounts = rng.permutation(self.graph.nodes + self.ghosts)
        gaps = (rng.random(len(accounts)) < 0.04) * rng.geometric(0.1, len(accounts)) * self.quirks
        places = np.cumsum(1 + gaps) - 1
        slots = np.full(places[-1] + 1, EMPTY, dtype=np.int32)
        slots[places] = accounts
        return slots

    @cached_property
    def places(self) -> Indices:
        """Each account's slot."""
        taken = np.flatnonzero(self.slots != EMPTY)
        return taken[np.argsort(self.slots[taken])]

    def at(self, slot: int) -> int | None:
        """The account in a slot."""
        inside = 0 <= slot < len(self.slots) and self.slots[slot] != EMPTY
        return int(self.slots[slot]) if inside else None

    def _visible(self, account: int, *, followers: bool) -> Indices:
        if account >= self.graph.nodes or account in self.private:
            return np.zeros(0, dtype=np.int32)
        if not followers:
            return self.graph.children(account)
        private = [each for each, follows in self.private.items() if account in follows]
        parents = self.graph.parents(account)
        return np.append(parents, private) if private else parents

    def count(self, account: int, *, followers: bool) -> int:
        """The displayed count: the list and its ghosts, up to a quarter more and three."""
        length = len(self._visible(account, followers=followers))
        if not self.quirks or account in self.private:
            return length
        luck = (account * 2654435761 + followers * 40503 + self.seed) % 1009 / 1009
        return length + int(luck**4 * (length / 4 + 3.5))

    def counts(self, account: int) -> dict[str, int]:
        """Both displayed counts, by the names of their lists."""
        return {
            "followers": self.count(account, followers=True),
            "following": self.count(account, followers=False),
        }

    def raw_list(self, account: int, *, followers: bool) -> list[int]:
        """A list with its ghosts, which stand together, so that some pages hold no one else."""
        self.check(account)
        entries: list[int] = self._visible(account, followers=followers).tolist()
        extra = self.count(account, followers=followers) - len(entries)
        ghosts = [self.graph.nodes + (account + k) % self.ghosts for k in range(extra)]
        middle = len(entries) // 3
        return (entries[:middle] + ghosts + entries[middle:])[: self.ceiling]
