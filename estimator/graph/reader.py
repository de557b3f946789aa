"""What the readers of the three query models have in common.

A reader's tasks wait for facts; `absorb` files each answer once, however many tasks wanted it.
The proof needs whole lists, and gets them with `visit` and `expand`. The estimate makes do with a
count or the start of a list, and gets those with `count` and `read`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..methods import Method
from ..queries import Answer, Capabilities, Kind, Query, Task
from .knowledge import DISPLAYED_SLACK, Knowledge

FOLLOWERS, FOLLOWS = Kind.PARENTS, Kind.CHILDREN
SIDES = FOLLOWERS, FOLLOWS


class Listing(NamedTuple):
    """As much of one list as has been read."""

    entries: Indices  # each once, in the source's order
    whole: bool
    ended: bool  # it is whole, or the source or the recording gives no more of it


@dataclass(frozen=True)
class Counts:
    """By side, the counts that some accounts display and the lengths that reading has shown.

    Either is NaN where it is not known.
    """

    displayed: Mapping[Kind, Floats]
    lengths: Mapping[Kind, Floats]

    def __getitem__(self, places: Indices) -> "Counts":
        return Counts(
            *({side: each[side][places] for side in SIDES} for each in vars(self).values())
        )

    def shown(self, side: Kind) -> Floats:
        """The displayed counts, or the lengths on a source that displays none."""
        return np.where(np.isnan(self.displayed[side]), self.lengths[side], self.displayed[side])


class Reader(ABC):
    """Fetches facts about nodes into a `Knowledge`."""

    lists_children = True  # a visited node's whole list of children becomes known
    reads_both = False  # one query gives a node's parents and its children
    samples_fairly = False  # the part of a list that `read` gives is a fair sample of it
    counts_track_lists = True  # a count is near the length of its list
    page_size = math.inf  # the entries that one query gives
    count_price = 1.0  # the requests for one account's counts

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        self.known = known
        self.capabilities = capabilities
        self.method = method
        self.broken: set[tuple[Kind, int]] = set()  # lists that the source will not finish
        self.short: dict[int, int] = {}  # lists of parents far below their count, with their length
        self.looped: set[tuple[Kind, int]] = set()  # lists whose cursor led back to an earlier page
        self.vouched_for: Callable[[str], bool] = lambda name: False  # as part of the graph
        self.blank: list[int] = []  # they follow no one, or have begun to hide whom they follow

    @property
    def visits_first(self) -> bool:
        """Whether a node's children are read where that spares listing its parents."""
        return self.method.visits_first and not self.reads_both

    def _query(self, kind: Kind, node: int, position: str = "") -> Query:
        return Query(kind, self.known.names[node], position, self.known.handles.get(node))

    def _add_parents(self, node: int, parents: Indices) -> None:
        """A list far below its count is not whole, so unseen arcs may still lead to its node.

        Some sources count followers who are no part of their graph. There it is only noted.
        """
        missing = DISPLAYED_SLACK.is_short(float(self.known.claimed_in.values[node]), len(parents))
        if missing:
            self.short[node] = len(parents)
        if missing and self.counts_track_lists:
            self.broken.add((Kind.PARENTS, node))
        else:
            self.known.add_parents(node, parents)

    def cut_short(self) -> list[int]:
        """The nodes whose lists of children came to an end, and are known not to be whole."""
        return []

    def _unless_broken(self, kind: Kind, prices: Floats) -> Floats:
        prices[[node for broken_kind, node in self.broken if broken_kind is kind]] = np.inf
        return prices

    @abstractmethod
    def absorb(self, query: Query, answer: Answer) -> None:
        """File an answer."""

    @abstractmethod
    def miss(self, query: Query) -> None:
        """Note that a recording has no answer to a query, so that it is not asked again."""

    def counts(self, side: Kind) -> Floats:
        """Every node's count of one side, or NaN."""
        return (self.known.claimed_in if side is FOLLOWERS else self.known.claimed_out).values

    def lengths(self, side: Kind) -> Floats:
        """The length of every node's list of one side as reading has shown it, or NaN.

        No proof takes a short list for whole, but it is likelier to be right than its count. That
        is not so if it is empty, as a private one is, or ends with a full page, as a cut one does.
        """
        if side is FOLLOWS:
            return self.known.outdegree.values
        lengths = self.known.indegree.values
        if ended := {
            node: length for node, length in self.short.items() if length % self.page_size
        }:
            lengths = lengths.copy()
            lengths[list(ended)] = list(ended.values())
        return lengths

    def counts_of(self, nodes: Indices) -> Counts:
        """Both counts and both lengths of some nodes, as they are now."""
        return Counts(
            {side: self.counts(side)[nodes].astype(np.float64) for side in SIDES},
            {side: self.lengths(side)[nodes].astype(np.float64) for side in SIDES},
        )

    def uncounted(self, nodes: Iterable[int], sides: Iterable[Kind] = SIDES) -> list[int]:
        """The distinct nodes for which some side has neither a count nor a length."""
        distinct = np.fromiter(dict.fromkeys(nodes), np.intp)
        unknown = [
            np.isnan(self.counts(side)[distinct]) & np.isnan(self.lengths(side)[distinct])
            for side in sides
        ]
        lacking: list[int] = distinct[np.any(unknown, axis=0)].tolist()
        return lacking

    @abstractmethod
    def count(self, nodes: Iterable[int]) -> Task[None]:
        """Learn how many followers and follows each node has, as far as the source will say."""

    def listing(self, side: Kind, node: int) -> Listing:
        """What is known of one list."""
        known = self.known
        if side is FOLLOWERS and known.listed.values[node]:
            return Listing(known.parents(node), whole=True, ended=True)
        if side is FOLLOWS and known.walked.values[node]:
            return Listing(known.children[node], whole=True, ended=True)
        return Listing(self._begun(side, node), whole=False, ended=(side, node) in self.broken)

    def _begun(self, side: Kind, node: int) -> Indices:
        return np.zeros(0, np.int32)

    @abstractmethod
    def read(self, side: Kind, node: int, entries: float) -> Task[None]:
        """Read a list until it ends or about so many of its entries have been asked for."""

    @property
    def entry_count_price(self) -> float:
        """The requests that it takes to learn how many accounts a listed follower follows."""
        return 0.0 if self.capabilities.parent_outdegrees else self.count_price

    def list_price(self, entries: Floats | float) -> Floats:
        """The requests that it takes to read so many entries of one list."""
        pages: Floats = np.maximum(np.ceil(np.divide(entries, self.page_size)), 1)
        return pages

    def entries_for(self, requests: float) -> float:
        """How much of one list so many requests can read, and at least a page."""
        return max(requests // 1, 1) * self.page_size

    @abstractmethod
    def visit(self, node: int, allowance: float) -> Task[bool]:
        """Learn the node's true outdegree; False if that takes more than the allowance."""

    @abstractmethod
    def expand(self, node: int, allowance: float) -> Task[None]:
        """List the node's parents, unless that takes more than the allowance."""

    @abstractmethod
    def expand_prices(self) -> Floats:
        """The expected requests for expanding each node."""

    def visit_prices(self) -> Floats:
        """The expected requests for visiting each node."""
        return self._unless_broken(Kind.CHILDREN, np.ones(len(self.known)))

    def glance(self, node: int) -> Task[object]:
        """Spend one query on the node's list of children. That shows a short list whole."""
        return self.visit(node, 0)

    def glance_price(self) -> float:
        """The requests for one glance."""
        return 1.0

    def size_up(self, node: int) -> Task[object]:
        """The cheapest query that may bound the node's outdegree."""
        return self.glance(node)

    def size_up_prices(self) -> Floats:
        """The requests for sizing up each node."""
        return np.full(len(self.known), self.glance_price())

    def child(self, node: int, index: int) -> Task[int | None]:
        """A visited node's child; None if the list turns out to be shorter."""
        yield from ()
        return int(self.known.children[node][index])

    def crawl_children(self, node: int) -> Task[object]:
        """Learn the node's whole list of children, whatever it costs."""
        return self.visit(node, np.inf)

    def crawl(self, node: int) -> Task[object]:
        """The same, keeping its parents too where they come with it."""
        return self.crawl_children(node)

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        """The expected requests per node of a full crawl."""
        return 1.0
