"""Counts and parts of lists, in any of the query models, and what they cost.

The proof needs whole lists and certain bounds, and has readers for that. The estimate from guesses
makes do with a displayed count or the start of a list, and goes on where a recording has a gap.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from random import Random

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Column, Floats, Indices, Mask
from ..graph.names import Handles, Names
from ..queries import (
    Answer,
    Block,
    Capabilities,
    Degree,
    Failed,
    Gone,
    Kind,
    Neighbourhood,
    Node,
    Page,
    Profile,
    Query,
    Task,
)
from ..schedule import together

FOLLOWERS, FOLLOWS = Kind.PARENTS, Kind.CHILDREN

_DEGREE = {FOLLOWERS: Kind.INDEG, FOLLOWS: Kind.OUTDEG}
_ARC = {FOLLOWERS: Kind.PARENT, FOLLOWS: Kind.CHILD}
_SIDE = {kind: side for table in (_DEGREE, _ARC) for side, kind in table.items()}
_PAGES_TO_COUNT = 3  # without displayed counts, a longer list is taken to be twice what was read
# Where one request holds pages of many lists, a longer list than this soon pages on alone.
_SHARED_PAGES = 3
_LONG_LIST = 100  # entries; longer lists weigh no more in the ratio of lengths to counts


@dataclass
class Listing:
    """As much of one list as has been read."""

    entries: list[int] = field(default_factory=list)
    whole: bool = False
    stuck: bool = False  # the source, or the recording, gives no more of it
    cursor: str = ""
    cursors: set[str] = field(default_factory=set)

    @property
    def ended(self) -> bool:
        """Whether there is nothing more to ask for."""
        return self.whole or self.stuck

    def distinct(self) -> Indices:
        """The entries without repeats."""
        return np.unique(np.array(self.entries, dtype=np.int64))


class Access:
    """Accounts, numbered in the order in which they appeared, with what is known of them."""

    def __init__(self, capabilities: Capabilities) -> None:
        self.capabilities = capabilities
        self.names = Names()
        self.handles = Handles()
        self.gone: set[int] = set()
        self.drawn: dict[Query, list[int | None]] = {}  # what jumps and directory slots gave
        self.displayed = {side: Column(np.float64, np.nan) for side in _DEGREE}
        self.listings: dict[Kind, dict[int, Listing]] = {side: {} for side in _DEGREE}
        self.lengths_per_count = 1.0
        self._lengths = {side: Column(np.float64, np.nan) for side in _DEGREE}
        self._asked: set[int] = set()  # for their counts

        # Where lists come one arc at a time, any part of one can be a fair sample.
        self.by_arc = not capabilities.neigh and not capabilities.page_size
        self.page_size = math.inf if capabilities.neigh else max(capabilities.page_size, 1)
        self.page_price = 1 / capabilities.lists_per_request
        if capabilities.neigh:
            self.count_price = 1.0
        elif capabilities.profiles_per_request:
            self.count_price = 1 / capabilities.profiles_per_request
        else:
            self.count_price = 2.0  # one request for each side
        self.entry_count_price = 0.0 if capabilities.parent_outdegrees else self.count_price

    def __len__(self) -> int:
        return len(self.names)

    def number(self, name: str) -> int:
        """The number of an account, which is added if it is new."""
        return self._numbered([name])[0]

    def _numbered(self, names: Iterable[str]) -> list[int]:
        found = self.names.numbers(names)
        for column in (*self.displayed.values(), *self._lengths.values()):
            column.grow(len(self.names))
        return found

    def note(self, profiles: Sequence[Profile]) -> list[int]:
        """File the handles and counts of some accounts, and return their numbers."""
        accounts = self._numbered(profile.node for profile in profiles)
        for account, profile in zip(accounts, profiles, strict=True):
            if profile.handle is not None:
                self.handles[account] = profile.handle
            if profile.indegree is not None:
                self.displayed[FOLLOWERS].values[account] = profile.indegree
            if profile.outdegree is not None:
                self.displayed[FOLLOWS].values[account] = profile.outdegree
        return accounts

    def profile(self, account: int) -> Profile:
        """An account with its displayed counts, or else the lengths of its lists."""
        counts = (
            (self.displayed[side].values[account], self._lengths[side].values[account])
            for side in _DEGREE
        )
        known = (next((int(count) for count in pair if count >= 0), None) for pair in counts)
        return Profile(self.names[account], self.handles.get(account), *known)

    def degrees(
        self, side: Kind, accounts: Indices | Sequence[int] | slice = slice(None)
    ) -> Floats:
        """The true length of each list, else what its count suggests, else NaN."""
        lengths, counts = (
            self._lengths[side].values[accounts],
            self.displayed[side].values[accounts],
        )
        suggested = np.maximum(counts * self.lengths_per_count, np.minimum(counts, 1))
        return np.where(np.isnan(lengths), suggested, lengths)

    def learn_lengths_per_count(self) -> None:
        """Counts include accounts that lists hide. The lists read so far show by how much."""
        lengths, counts = self._lengths[FOLLOWS].values, self.displayed[FOLLOWS].values
        both = ~np.isnan(lengths) & (counts > 0)
        weights = np.minimum(counts[both], _LONG_LIST)
        # One long list's worth of belief in the counts keeps a few odd lists from deciding.
        ratios = float(weights @ np.minimum(lengths[both] / counts[both], 2))
        self.lengths_per_count = (ratios + _LONG_LIST) / (float(weights.sum()) + _LONG_LIST)

    def follows(self) -> tuple[csr_array, Mask]:
        """A row with the known follows of each account, and which accounts' lists are known."""
        lists = {
            account: listing.entries
            for account, listing in self.listings[FOLLOWS].items()
            if listing.whole or listing.entries
        }
        known = np.zeros(len(self), dtype=bool)
        known[list(lists)] = True
        tails = np.repeat(list(lists), [len(entries) for entries in lists.values()]).astype(
            np.int64
        )
        heads = np.fromiter(chain.from_iterable(lists.values()), np.int64)
        return csr_array((np.ones(len(heads)), (tails, heads)), (len(self), len(self))), known

    def fetched(self) -> int:
        """The number of accounts of which some list has been read."""
        return len(self.listings[FOLLOWERS].keys() | self.listings[FOLLOWS].keys())

    def pages(self, entries: Floats | float) -> Floats:
        """The requests that it takes to list so many entries."""
        pages = np.maximum(np.ceil(np.divide(entries, self.page_size)), 1)
        return np.where(pages <= _SHARED_PAGES, pages * self.page_price, pages)

    def entries_for(self, requests: float) -> float:
        """How much of one list so many requests can read, and at least a page."""
        shared = min(requests // self.page_price, _SHARED_PAGES)
        return max(requests // 1, shared, 1) * self.page_size

    def count(
        self, accounts: Iterable[int], requests: float = math.inf, *, followers_too: bool = False
    ) -> Task[None]:
        """Learn how many accounts each of these follows, in order, as far as the requests go.

        Most sources give the followers with that.
        """
        fresh = [account for account in dict.fromkeys(accounts) if account not in self._asked]
        unknown = np.isnan(self.degrees(FOLLOWS, fresh))
        if followers_too:
            unknown |= np.isnan(self.degrees(FOLLOWERS, fresh))
        wanted = [account for account, lacking in zip(fresh, unknown, strict=True) if lacking]
        wanted = wanted[: int(min(max(requests, 0) / self.count_price, len(wanted)))]
        self._asked.update(wanted)
        if not wanted:
            return
        if self.capabilities.neigh:
            yield [self._query(Kind.NEIGH, account) for account in wanted]
        elif self.capabilities.profiles_per_request:
            yield [self._query(Kind.PROFILE, account) for account in wanted]
        elif self.by_arc:
            yield [self._query(kind, account) for account in wanted for kind in _DEGREE.values()]
        else:
            yield from together(self._measure(side, each) for each in wanted for side in _DEGREE)

    def _measure(self, side: Kind, account: int) -> Task[None]:
        listing = yield from self.read(side, account, _PAGES_TO_COUNT * self.page_size)
        if listing.entries and not listing.whole:
            self.displayed[side].values[account] = 2 * len(listing.entries)

    def read(self, side: Kind, account: int, entries: float) -> Task[Listing]:
        """Read a list until it ends or about so many of its entries are known."""
        listing = self.listings[side].setdefault(account, Listing())
        if self.by_arc:
            yield from self._read_arcs(side, account, listing, entries)
        elif self.capabilities.neigh:
            if not listing.ended:
                yield [self._query(Kind.NEIGH, account)]
        else:
            while not listing.ended and len(listing.cursors) * self.page_size < entries:
                yield [self._query(side, account, listing.cursor)]
        return listing

    def _read_arcs(self, side: Kind, account: int, listing: Listing, entries: float) -> Task[None]:
        if np.isnan(self._lengths[side].values[account]):
            yield [self._query(_DEGREE[side], account)]
        if listing.ended:
            return
        length = int(self._lengths[side].values[account])
        order = Random(self.names[account]).sample(range(length), length)
        wanted = order[len(listing.cursors) : math.ceil(min(entries, length))]
        listing.cursors.update(map(str, wanted))
        if wanted:
            yield [self._query(_ARC[side], account, str(index)) for index in wanted]
        listing.whole = len(listing.cursors) == length and not listing.stuck

    def _query(self, kind: Kind, account: int, position: str = "") -> Query:
        return Query(kind, self.names[account], position, self.handles.get(account))

    def absorb(self, query: Query, answer: Answer | None) -> None:
        """File an answer, or None for a gap in a recording."""
        if query.kind in (Kind.JUMP, Kind.BLOCK, Kind.STRETCH):
            self._absorb_draw(query, answer)
            return
        account, side = self.number(query.node), _SIDE.get(query.kind, query.kind)
        match answer:
            case Gone():
                self.gone.add(account)
                for each in _DEGREE:
                    self._finish(each, account, [])
            case Profile():
                self.note([answer])
            case Neighbourhood(parents, children, outdegrees):
                followers = self._numbered(parents)
                self._finish(FOLLOWERS, account, followers)
                self._finish(FOLLOWS, account, self._numbered(children))
                if outdegrees:
                    self.displayed[FOLLOWS].values[followers] = outdegrees
            case Page():
                self._turn_page(side, account, answer)
            case Degree(degree):
                self._lengths[side].values[account] = degree
            case Node(str(name), handle):
                self.listings[side][account].entries += self.note([Profile(name, handle)])
            case None | Failed() if query.kind is not Kind.PROFILE:
                for each in _DEGREE if query.kind is Kind.NEIGH else [side]:
                    self.listings[each].setdefault(account, Listing()).stuck = True

    def _absorb_draw(self, query: Query, answer: Answer | None) -> None:
        if isinstance(answer, Node) and answer.node is not None:
            self.drawn[query] = [*self.note([Profile(answer.node, answer.handle)])]
        elif isinstance(answer, Block):
            accounts = iter(self.note([entry for entry in answer.entries if entry]))
            self.drawn[query] = [next(accounts) if entry else None for entry in answer.entries]

    def _turn_page(self, side: Kind, account: int, page: Page) -> None:
        listing = self.listings[side][account]
        listing.entries += self.note(page.entries)
        listing.cursors.add(listing.cursor)
        if page.cut or page.cursor in listing.cursors:
            listing.stuck = True
        elif page.cursor is None:
            self._finish(side, account, listing.entries)
        else:
            listing.cursor = page.cursor

    def _finish(self, side: Kind, account: int, entries: list[int]) -> None:
        listing = self.listings[side].setdefault(account, Listing())
        listing.entries, listing.whole = entries, True
        self._lengths[side].values[account] = len(set(entries))
