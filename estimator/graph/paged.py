"""Reading lists that come in pages, as those of the real networks do, and what that costs."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Indices
from ..methods import Method
from ..queries import Answer, Capabilities, Kind, Page, Profile, Query, Task
from ..schedule import together
from .knowledge import DISPLAYED_SLACK, Knowledge
from .reader import SIDES, Reader

MAX_PAGES = 2_000_000  # more than the longest list of any network, so only an endless one meets it
_PROFILES_AT_ONCE = 2500  # of one list; more would make a wave, and so the memory, too large
_PAGES_TO_COUNT = 3  # without displayed counts, a longer list is taken to be twice what was read
# Where one request holds pages of many lists, a longer list than this soon pages on alone.
_SHARED_PAGES = 3
_LOWEST_CEILING = 10  # no API cuts its lists shorter, and shorter lists are often of one length

_Pages = TypeVar("_Pages", float, Floats)


@dataclass
class _Listing:
    """A list in the middle of being paged."""

    entries: "array[int]" = field(default_factory=lambda: array("i"))  # repeats included
    cursor: str = ""
    cursors: set[str] = field(default_factory=set)
    credit: float = 0.0  # requests that it may use in all
    held: Page | None = None  # the next page, until its unchecked entries have been looked up

    def distinct(self) -> Indices:
        """The entries in their order, each once."""
        return np.array(list(dict.fromkeys(self.entries)), dtype=np.int32)


class PagedReader(Reader):
    """Lists come in pages behind cursors, and counts come inline or in batches."""

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._listings: defaultdict[tuple[Kind, int], _Listing] = defaultdict(_Listing)
        self.counts_track_lists = capabilities.counts_track_lists
        self.page_size = capabilities.page_size
        # Without a query for profiles, counting an account takes a page of each of its lists.
        self.count_price = 1 / (capabilities.profiles_per_request or 1 / len(SIDES))
        # A count that takes a request of its own costs as much as the list, which says more.
        worthwhile = capabilities.profiles_per_request > (0 if method.perfect else 1)
        self._fetches_counts = (
            method.uses_counts and worthwhile and not capabilities.parent_outdegrees
        )

    def absorb(self, query: Query, answer: Answer) -> None:
        node = self.known.number(query.node)
        if query.kind is Kind.PROFILE:
            self.known.profiled.values[node] = True
        if isinstance(answer, Profile):
            self.known.add_profile(answer, with_outdegree=self.method.uses_counts)
        elif isinstance(answer, Page):
            if self._is_filed(query, node):
                return
            if self._in_doubt(answer):
                self._listings[query.kind, node].held = answer
            else:
                self._turn_page(query.kind, node, answer)
        else:
            self.known.add_gone(node)

    def miss(self, query: Query) -> None:
        node = self.known.number(query.node)
        if query.kind is Kind.PROFILE:
            self.known.profiled.values[node] = True
        else:
            self.broken.add((query.kind, node))

    def lengths(self, side: Kind) -> Floats:
        """Where no count tells how long a list is, its first pages do, roughly."""
        lengths, counts = super().lengths(side), self.counts(side)
        if self.counts_track_lists and self.capabilities.profiles_per_request:
            return lengths
        lengths = lengths.copy()
        for (kind, node), listing in self._listings.items():
            if kind is side and listing.cursors and np.isnan(lengths[node]):
                pages = 2.0 * len(listing.cursors)
                if counts[node] >= 0:
                    pages = max(counts[node] / self.page_size, len(listing.cursors))
                lengths[node] = max(len(listing.entries), 1) * pages / len(listing.cursors)
        return lengths

    def count(self, nodes: Iterable[int]) -> Task[None]:
        wanted = self.uncounted(nodes)
        if not self.capabilities.profiles_per_request:
            entries = _PAGES_TO_COUNT * self.page_size
            yield from together(self.read(side, node, entries) for node in wanted for side in SIDES)
        elif wanted := list(filter(self._can_profile, wanted)):
            yield [self._query(Kind.PROFILE, node) for node in wanted]

    def read(self, side: Kind, node: int, entries: float) -> Task[None]:
        done = self.known.listed if side is Kind.PARENTS else self.known.walked
        while not done.values[node] and (side, node) not in self.broken:
            listing = self._listings[side, node]
            if (side, node) in self.looped:
                self._judge_loop(side, node)
            elif len(listing.cursors) * self.page_size < entries:
                yield from self._next_page(side, node)
            else:
                return

    def _begun(self, side: Kind, node: int) -> Indices:
        return self._listings.get((side, node), _Listing()).distinct()

    def list_price(self, entries: Floats | float) -> Floats:
        pages = super().list_price(entries)
        return np.where(pages <= _SHARED_PAGES, pages / self.capabilities.lists_per_request, pages)

    def entries_for(self, requests: float) -> float:
        shared = min(requests * self.capabilities.lists_per_request, _SHARED_PAGES)
        return super().entries_for(max(requests, shared))

    def _is_filed(self, query: Query, node: int) -> bool:
        """A task that had to wait for a later wave may bring a page that another has brought."""
        done = self.known.listed if query.kind is Kind.PARENTS else self.known.walked
        if done.values[node] or (query.kind, node) in self.broken:
            return True
        return query.position in self._listings[query.kind, node].cursors

    def _in_doubt(self, page: Page) -> list[str]:
        """The entries that may or may not be part of the graph, as far as this run knows."""
        known = self.known
        return [
            name
            for name in page.unchecked
            if not (name in known or name in known.outsiders or self.vouched_for(name))
        ]

    def _next_page(self, kind: Kind, node: int) -> Task[None]:
        listing = self._listings[kind, node]
        if listing.held is None:
            yield [self._query(kind, node, listing.cursor)]
        if (page := listing.held) and (names := self._in_doubt(page)):
            yield [Query(Kind.PROFILE, name) for name in names]
        if page and listing.held is page:  # or else another task has turned it meanwhile
            gap = Page([], cut=True)  # a recording lacks one of the checks
            self._turn_page(kind, node, gap if self._in_doubt(page) else page)

    def _turn_page(self, kind: Kind, node: int, page: Page) -> None:
        listing, entries = self._listings[kind, node], page.entries
        listing.held = None
        if outsiders := self.known.outsiders.intersection(page.unchecked):
            entries = [entry for entry in entries if entry.node not in outsiders]
        nodes = self.known.add_profiles(entries, with_outdegree=self.method.uses_counts)
        listing.entries.extend(nodes)
        if kind is Kind.CHILDREN and not listing.cursors:
            self.known.read_so_far[node] = len(set(nodes))
        listing.cursors.add(listing.cursor)
        if page.blank and kind is Kind.CHILDREN:
            self.blank.append(node)
        if page.cut or len(listing.cursors) >= MAX_PAGES:
            self.broken.add((kind, node))
        elif page.cursor is None:
            self._finish(kind, node)
        elif page.cursor in listing.cursors:
            self.looped.add((kind, node))
        else:
            listing.cursor = page.cursor

    def _finish(self, kind: Kind, node: int) -> None:
        entries = self._listings[kind, node].distinct()
        if kind is Kind.PARENTS:
            self._add_parents(node, entries)
        elif len(entries) and len(entries) % self.page_size == 0 and self._is_short(node, entries):
            self.broken.add((kind, node))  # ending with a full page is no matter of chance
        else:
            self.known.add_children(node, entries)
        if (kind, node) not in self.broken:
            del self._listings[kind, node]

    def _is_short(self, node: int, children: Indices) -> bool:
        slack = self.known.slack
        return slack is not None and slack.is_short(self._count(Kind.CHILDREN, node), len(children))

    def cut_short(self) -> list[int]:
        """Such a list is far below a trusted count, or lacks a follow that another list shows.

        An empty one that only lacks a follow is a private profile's, which counts as having none.
        If the longest list is short, the source has a ceiling, which all of that length have met.
        """
        known, lists = self.known, self.known.children
        lacking = set(known.disagreements()[0].tolist())
        short = {
            node
            for node, children in lists.items()
            if (node in lacking and len(children)) or self._is_short(node, children)
        } - known.gone
        ceiling = max([_LOWEST_CEILING, *map(len, lists.values())])
        counts = {u: self._count(Kind.CHILDREN, u) for u in lists if len(lists[u]) == ceiling}
        below_count = any(DISPLAYED_SLACK.is_short(count, ceiling) for count in counts.values())
        if short & counts.keys() or (below_count and not self.capabilities.counts_outsiders):
            short |= {node for node, count in counts.items() if not count <= ceiling}
        return sorted(short)

    def _count(self, kind: Kind, node: int) -> float:
        return float(self.counts(kind)[node])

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
            # A count may be far too high, which the first page shows.
            first = not pages and kind is Kind.CHILDREN
            expected = max(pages + 1, self._count(kind, node) / self.capabilities.page_size)
            if pages and unknown_length and self._can_profile(node):
                yield [self._query(Kind.PROFILE, node)]
            elif (kind, node) in self.looped:
                self._judge_loop(kind, node)
            elif listing.credit < self._requests(expected) and not first:
                return False
            else:
                yield from self._next_page(kind, node)
        return True

    def _can_profile(self, node: int) -> bool:
        return self.capabilities.profiles_per_request > 0 and not self.known.profiled.values[node]

    def _judge_loop(self, kind: Kind, node: int) -> None:
        """A list whose cursor loops is whole only if its count says that nothing is missing."""
        if len(self._listings[kind, node].distinct()) >= self._count(kind, node):
            self._finish(kind, node)
        else:
            self.broken.add((kind, node))

    def visit(self, node: int, allowance: float) -> Task[bool]:
        return self._read(Kind.CHILDREN, node, allowance)

    def expand(self, node: int, allowance: float) -> Task[None]:
        known, listing = self.known, self._listings[Kind.PARENTS, node]
        whole = yield from self._read(Kind.PARENTS, node, allowance)
        if not (whole and self._fetches_counts and allowance < np.inf):
            return
        parents = listing.distinct()
        while len(parents):
            uncounted = np.isnan(known.claimed_in.values[parents]) & ~known.profiled.values[parents]
            batch, parents = np.split(parents[uncounted], [_PROFILES_AT_ONCE])
            if len(batch):
                yield [self._query(Kind.PROFILE, parent) for parent in batch.tolist()]

    def _requests(self, pages: _Pages) -> _Pages:
        """A list's pages come one after another, so only short lists fill a batch of pages."""
        requests: _Pages = pages * np.minimum(pages / self.capabilities.lists_per_request, 1)
        return requests

    def _prices(self, kind: Kind, counts: Floats) -> Floats:
        pages = np.fmax(np.ceil(counts / self.capabilities.page_size), 1).astype(np.float64)
        for (listed_kind, node), listing in self._listings.items():
            if listed_kind is kind and listing.cursors:
                read = len(listing.cursors)
                pages[node] = pages[node] - read if pages[node] > read else read
        return self._unless_broken(kind, self._requests(pages))

    def expand_prices(self) -> Floats:
        followers = self.known.claimed_in.values
        prices = self._prices(Kind.PARENTS, followers)
        if self._fetches_counts:
            # About half of a list's entries have been counted through some other list.
            prices += np.nan_to_num(followers) / (2 * self.capabilities.profiles_per_request)
        return prices

    def visit_prices(self) -> Floats:
        return self._prices(Kind.CHILDREN, self.known.claimed_out.values)

    def glance_price(self) -> float:
        return self._requests(1.0)

    def size_up(self, node: int) -> Task[object]:
        """A list that the estimate has only sampled leaves parents whose counts are to be had."""
        if self._fetches_counts and self._can_profile(node):
            return self.count([node])
        return self.glance(node)

    def size_up_prices(self) -> Floats:
        by_count = self._fetches_counts & ~self.known.profiled.values
        return np.where(by_count, self.count_price, self.glance_price())

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        pages = (1 + mean_outdegree / self.capabilities.page_size) * (2 if with_parents else 1)
        return pages / self.capabilities.lists_per_request
