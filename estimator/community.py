"""A community: its members' PageRank among themselves, and the outsiders who may belong to it.

The members' follows are all that it takes. No survey is needed, and nothing is estimated.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy.sparse import csr_array

from .arrays import Floats, Indices, joined_up
from .exact import exact_scores
from .graph.reader import FOLLOWERS, FOLLOWS
from .graph.subgraph import Subgraph
from .measures import Measure
from .methods import METHODS
from .queries import Capabilities, Profile, Task
from .sampling import largest
from .schedule import together

COUNTING_SHARE = 0.15  # on top of the requests for the lists go on the outsiders' follower counts

_ENDLESS = 1e12  # entries
_FEWEST_FANS = 2  # members must follow an outsider
_MOST_COUNTED = 5000  # outsiders, where counts are cheap; those further down have too few fans
_FEWEST_SUGGESTED, _SUGGESTED_SHARE = 20, 0.1  # of the number of members, if that is more


class Circle(NamedTuple):
    """The members in the order given, and then the suggested accounts from the likeliest down."""

    profiles: list[Profile]
    scores: Floats  # of the members
    follows: csr_array  # from each member to each of these accounts


class Community:
    """Reads into a graph of its own. With `free_counts`, the source is in memory."""

    def __init__(
        self, members: Sequence[Profile], capabilities: Capabilities, *, free_counts: bool = False
    ) -> None:
        self.graph = Subgraph(capabilities, METHODS["auto"])
        self._members = np.array(self.graph.add_targets(members), dtype=np.intp)
        self._free_counts = free_counts

    @property
    def pages(self) -> float | None:
        """The requests that the members' follows take, as far as their counts show that."""
        reader = self.graph.reader
        prices = reader.list_price(reader.counts(FOLLOWS)[self._members].astype(np.float64))
        if reader.reads_both:
            return len(self._members)
        if np.isnan(prices).all():
            return None
        return float(np.nanmean(prices)) * len(prices) / reader.capabilities.lists_per_request

    def count_members(self) -> Task[None]:
        """Learn the counts that a list of members has left out, if many come for one request."""
        reader = self.graph.reader
        if reader.count_price <= COUNTING_SHARE:
            yield from reader.count(reader.uncounted(self._members.tolist()))

    def read_follows(self) -> Task[None]:
        """Read every member's follows to their end."""
        reader = self.graph.reader
        yield from together(reader.read(FOLLOWS, each, _ENDLESS) for each in self._members.tolist())

    def count_outsiders(self) -> Task[None]:
        """Count the followers of those whom most members follow, which sets celebrities apart."""
        reader, lengths = self.graph.reader, [len(each) for each in self._lists()]
        pages = reader.list_price(np.array(lengths, float)).sum()
        requests = max(COUNTING_SHARE * pages // reader.capabilities.lists_per_request, 1)
        most = math.inf if self._free_counts else requests / reader.count_price
        uncounted = reader.uncounted(largest(self._fans()).tolist(), [FOLLOWERS])
        yield from reader.count(uncounted[: int(min(most, _MOST_COUNTED))])

    @property
    def unfinished(self) -> list[Profile]:
        """The members whose follows have not been read whole."""
        reader, members = self.graph.reader, self._members.tolist()
        return [reader.known.profile(e) for e in members if not reader.listing(FOLLOWS, e).whole]

    def _lists(self) -> list[Indices]:
        return [self.graph.reader.listing(FOLLOWS, each).entries for each in self._members.tolist()]

    def _fans(self) -> Floats:
        """For each outsider, the members who follow it, or zero if they are too few."""
        known = self.graph.known
        fans = np.bincount(joined_up(self._lists()), minlength=len(known)).astype(np.float64)
        fans[[*self._members, *known.gone]] = 0
        return fans * (fans >= _FEWEST_FANS)

    def _suggested(self) -> Indices:
        """An outsider ranks by its fans, times the share of its followers that they are.

        It is given one more follower for each member, or two fans would do for a tiny account.
        """
        fans, reader = self._fans(), self.graph.reader
        followers = reader.counts_of(np.arange(len(fans))).shown(FOLLOWERS)
        fits = np.nan_to_num(fans**2 / (followers + len(self._members)))
        return largest(fits)[: max(_FEWEST_SUGGESTED, round(_SUGGESTED_SHARE * len(self._members)))]

    def circle(self, measure: Measure) -> Circle:
        """From what has been read so far."""
        known, lists, size = self.graph.known, self._lists(), len(self._members)
        accounts = np.append(self._members, self._suggested())
        tails = np.repeat(np.arange(size), [len(each) for each in lists])
        everyone = csr_array((np.ones(len(tails)), (tails, joined_up(lists))), (size, len(known)))
        follows = csr_array(everyone[:, accounts])
        followers = self.graph.reader.counts_of(accounts).shown(FOLLOWERS).tolist()
        profiles = [
            structs.replace(known.profile(each), indegree=None if math.isnan(count) else int(count))
            for each, count in zip(accounts.tolist(), followers, strict=True)
        ]
        return Circle(profiles, exact_scores(csr_array(follows[:, :size]), measure), follows)
