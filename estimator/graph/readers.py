"""Reading a node's lists in each of the three query models, and what that costs.

A reader's tasks wait for facts; `absorb` files each answer once, however many tasks wanted it.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..methods import Method
from ..queries import (
    Answer,
    Capabilities,
    Degree,
    Gone,
    Kind,
    Neighbourhood,
    Node,
    Page,
    Profile,
    Query,
    Task,
)
from .knowledge import Knowledge

MAX_PAGES = 2_000_000


class Reader(ABC):
    """Fetches facts about nodes into a `Knowledge`."""

    lists_children = True  # a visited node's whole list of children becomes known

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        self.known = known
        self.capabilities = capabilities
        self.method = method
        self.broken: set[tuple[Kind, int]] = set()  # lists that the source will not finish
        self.loops = 0
        self.blank: list[int] = []  # they follow no one, or have begun to hide whom they follow

    def _query(self, kind: Kind, node: int, position: str = "") -> Query:
        return Query(kind, self.known.names[node], position, self.known.handles.get(node))

    @abstractmethod
    def absorb(self, query: Query, answer: Answer) -> None:
        """File an answer."""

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
        return np.ones(len(self.known))

    def child(self, node: int, index: int) -> Task[int | None]:
        """A visited node's child; None if the list turns out to be shorter."""
        yield from ()
        return int(self.known.children[node][index])

    def crawl(self, node: int) -> Task[object]:
        """Learn the node's whole list of children, whatever it costs."""
        return self.visit(node, np.inf)

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        """The expected requests per node of a full crawl."""
        return 1.0


class NeighReader(Reader):
    """One query gives both lists.

    Walks pass through hubs whose parents would fill the memory and never matter. Parents are
    therefore kept only on demand; asking again is free, since the answer is in the cache.
    """

    _ALWAYS_KEPT = 2000  # without outdegrees, lists up to this long are kept to bound them

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._with_degrees = capabilities.parent_outdegrees and method.uses_counts
        self._wanted: set[int] = set()

    def absorb(self, query: Query, answer: Answer) -> None:
        known = self.known
        node = known.number(query.node)
        if not isinstance(answer, Neighbourhood):
            known.add_gone(node)
            return
        if not known.walked.values[node]:
            known.add_children(node, known.numbers(dict.fromkeys(answer.children)))
        known.claimed_in.values[node] = len(answer.parents)
        cheap = 0 if self._with_degrees else self._ALWAYS_KEPT
        if node not in self._wanted and len(answer.parents) > cheap:
            return
        if self._with_degrees and answer.parent_outdegrees:
            degrees = dict(zip(answer.parents, answer.parent_outdegrees, strict=True))
            parents = known.numbers(degrees)
            known.claimed_out.values[parents] = list(degrees.values())
        else:
            parents = known.numbers(dict.fromkeys(answer.parents))
        known.add_parents(node, parents)

    def visit(self, node: int, allowance: float) -> Task[bool]:
        if node not in self.known.children:
            yield [self._query(Kind.NEIGH, node)]
        return True

    def expand(self, node: int, allowance: float) -> Task[None]:
        if not self.known.listed.values[node]:
            self._wanted.add(node)
            yield [self._query(Kind.NEIGH, node)]

    def crawl(self, node: int) -> Task[object]:
        return self.expand(node, np.inf)

    def expand_prices(self) -> Floats:
        return np.where(self.known.walked.values, 0.0, 1.0)


@dataclass
class _Listing:
    """A list in the middle of being paged."""

    entries: dict[int, None] = field(default_factory=dict)
    cursor: str = ""
    cursors: set[str] = field(default_factory=set)
    credit: float = 0.0  # pages that it may use in all
    looped: bool = False


class PagedReader(Reader):
    """Lists come in pages behind cursors, and counts come inline or in batches."""

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._listings: defaultdict[tuple[Kind, int], _Listing] = defaultdict(_Listing)
        self._profiled: set[int] = set()
        # A count that takes a request of its own costs as much as the list, which says more.
        worthwhile = capabilities.profiles_per_request > (0 if method.perfect else 1)
        self._fetches_counts = (
            method.uses_counts and worthwhile and not capabilities.parent_outdegrees
        )

    def absorb(self, query: Query, answer: Answer) -> None:
        node = self.known.number(query.node)
        if query.kind is Kind.PROFILE:
            self._profiled.add(node)
        if isinstance(answer, Profile):
            self._note(answer)
        elif isinstance(answer, Page):
            self._turn_page(query.kind, node, answer)
        else:
            self.known.add_gone(node)

    def _note(self, profile: Profile) -> int:
        return self.known.add_profile(profile, with_outdegree=self.method.uses_counts)

    def _turn_page(self, kind: Kind, node: int, page: Page) -> None:
        listing = self._listings[kind, node]
        listing.entries.update(dict.fromkeys(map(self._note, page.entries)))
        listing.cursors.add(listing.cursor)
        if page.blank and kind is Kind.CHILDREN:
            self.blank.append(node)
        if page.cut or len(listing.cursors) >= MAX_PAGES:
            self.broken.add((kind, node))
        elif page.cursor is None:
            self._finish(kind, node)
        elif page.cursor in listing.cursors:
            listing.looped = True
            self.loops += 1
        else:
            listing.cursor = page.cursor

    def _finish(self, kind: Kind, node: int) -> None:
        entries = np.array(list(self._listings.pop((kind, node)).entries), dtype=np.int32)
        add = self.known.add_parents if kind is Kind.PARENTS else self.known.add_children
        add(node, entries)

    def _count(self, kind: Kind, node: int) -> float:
        counts = self.known.claimed_in if kind is Kind.PARENTS else self.known.claimed_out
        return float(counts.values[node])

    def _read(self, kind: Kind, node: int, allowance: float) -> Task[bool]:
        """Page through a list. Allowances add up, so a list that is wanted often gets finished."""
        done = self.known.listed if kind is Kind.PARENTS else self.known.walked
        if not done.values[node]:
            self._listings[kind, node].credit += allowance
        while not done.values[node]:
            listing = self._listings[kind, node]
            pages = len(listing.cursors)
            unknown_length = np.isnan(self._count(kind, node))
            if (kind, node) in self.broken:
                return False
            if pages and unknown_length and self._can_profile(node):
                yield [self._query(Kind.PROFILE, node)]
            elif listing.looped:
                self._judge_loop(kind, node)
            elif listing.credit < max(
                pages + 1, self._count(kind, node) / self.capabilities.page_size
            ):
                return False
            else:
                yield [self._query(kind, node, listing.cursor)]
        return True

    def _can_profile(self, node: int) -> bool:
        return self.capabilities.profiles_per_request > 0 and node not in self._profiled

    def _judge_loop(self, kind: Kind, node: int) -> None:
        """A list whose cursor loops is whole only if its count says that nothing is missing."""
        if len(self._listings[kind, node].entries) >= 0.95 * self._count(kind, node):
            self._finish(kind, node)
        else:
            self.broken.add((kind, node))

    def visit(self, node: int, allowance: float) -> Task[bool]:
        return self._read(Kind.CHILDREN, node, allowance)

    def expand(self, node: int, allowance: float) -> Task[None]:
        parents = self._listings[Kind.PARENTS, node].entries
        whole = yield from self._read(Kind.PARENTS, node, allowance)
        if whole and self._fetches_counts and allowance < np.inf:
            uncounted = np.isnan(self.known.claimed_in.values[list(parents)])
            queries = [
                self._query(Kind.PROFILE, parent)
                for parent, wanted in zip(parents, uncounted, strict=True)
                if wanted and parent not in self._profiled
            ]
            if queries:
                yield queries

    def _prices(self, kind: Kind, counts: Floats) -> Floats:
        prices = np.fmax(np.ceil(counts / self.capabilities.page_size), 1).astype(np.float64)
        for (listed_kind, node), listing in self._listings.items():
            if listed_kind is kind and listing.cursors:
                pages = len(listing.cursors)
                prices[node] = prices[node] - pages if prices[node] > pages else pages
        prices[[node for broken_kind, node in self.broken if broken_kind is kind]] = np.inf
        return prices

    def expand_prices(self) -> Floats:
        followers = self.known.claimed_in.values
        prices = self._prices(Kind.PARENTS, followers)
        if self._fetches_counts:
            # About half of a list's entries have been counted through some other list.
            prices += np.nan_to_num(followers) / (2 * self.capabilities.profiles_per_request)
        return prices

    def visit_prices(self) -> Floats:
        return self._prices(Kind.CHILDREN, self.known.claimed_out.values)

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        return (1 + mean_outdegree / self.capabilities.page_size) * (2 if with_parents else 1)


class ArcReader(Reader):
    """One query gives one degree or one arc (Goldreich, Goldwasser and Ron's model)."""

    lists_children = False

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._indegrees: dict[int, int] = {}
        self._arcs: dict[tuple[Kind, int, int], int | None] = {}

    def absorb(self, query: Query, answer: Answer) -> None:
        node = self.known.number(query.node)
        if isinstance(answer, Gone):
            self.known.gone.add(node)
        degree = answer.degree if isinstance(answer, Degree) else 0
        if query.kind is Kind.OUTDEG:
            self.known.outdegree.values[node] = degree
        elif query.kind is Kind.INDEG:
            self.known.claimed_in.values[node] = self._indegrees[node] = degree
        else:
            end = None
            if isinstance(answer, Node) and answer.node is not None:
                end = self.known.add_profile(Profile(answer.node, answer.handle))
            self._arcs[query.kind, node, int(query.position)] = end

    def _fetch(self, kind: Kind, node: int, indices: range) -> Task[list[int]]:
        missing = [index for index in indices if (kind, node, index) not in self._arcs]
        if missing:
            yield [self._query(kind, node, str(index)) for index in missing]
        ends = dict.fromkeys(self._arcs[kind, node, index] for index in indices)
        return [end for end in ends if end is not None]

    def visit(self, node: int, allowance: float) -> Task[bool]:
        if np.isnan(self.known.outdegree.values[node]):
            yield [self._query(Kind.OUTDEG, node)]
        return True

    def child(self, node: int, index: int) -> Task[int | None]:
        if node in self.known.children:
            return int(self.known.children[node][index])
        ends = yield from self._fetch(Kind.CHILD, node, range(index, index + 1))
        return ends[0] if ends else None

    def expand(self, node: int, allowance: float) -> Task[None]:
        if node not in self._indegrees:
            yield [self._query(Kind.INDEG, node)]
        if self._indegrees[node] <= allowance:
            parents = yield from self._fetch(Kind.PARENT, node, range(self._indegrees[node]))
            self.known.add_parents(node, np.array(parents, dtype=np.int32))

    def crawl(self, node: int) -> Task[object]:
        yield from self.visit(node, np.inf)
        degree = int(self.known.outdegree.values[node])
        children = yield from self._fetch(Kind.CHILD, node, range(degree))
        self.known.add_children(node, np.array(children, dtype=np.int32))
        return None

    def expand_prices(self) -> Floats:
        followers = self.known.claimed_in.values.astype(np.float64)
        typical = (sum(self._indegrees.values()) + 10) / (len(self._indegrees) + 1)
        return np.where(np.isnan(followers), 1 + min(typical, 30), np.maximum(followers, 1))

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        return (1 + mean_outdegree) * (2 if with_parents else 1)


def choose_reader(known: Knowledge, capabilities: Capabilities, method: Method) -> Reader:
    """The reader for a method: single arcs for `ggr`, else the most that one request can give."""
    if capabilities.single_arcs and (
        method.name == "ggr" or not (capabilities.neigh or capabilities.page_size)
    ):
        return ArcReader(known, capabilities, method)
    return (NeighReader if capabilities.neigh else PagedReader)(known, capabilities, method)
