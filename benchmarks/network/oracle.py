"""The model's answers without HTTP, for experiments that would take hours through a server."""

import math
from collections import Counter
from itertools import repeat

from crawlrank.crawler.sources.bluesky import capabilities_with
from crawlrank.estimator.queries import PAGED, Block, Gone, Kind, Page, Profile

_GONE, _UNKNOWN = Gone(), repeat(None)


class BlueskyOracle:
    """Answers waves as the Bluesky source does, and counts requests as a new database would.

    Ids are the accounts' numbers.
    """

    def __init__(self, network):
        self.network = network
        self.sent = Counter()  # by kind of query
        self._asked = set()
        self.capabilities = capabilities_with(network.operations)

    @property
    def requests(self):
        return self.sent.total()

    def copy(self):
        """Another, with a copy of this one's database."""
        other = BlueskyOracle(self.network)
        other._asked = set(self._asked)
        return other

    def profiles(self, accounts):
        """Accounts with their displayed counts."""
        return self._views(accounts, *self.network.shown(accounts))

    def _views(self, accounts, followers=_UNKNOWN, follows=_UNKNOWN):
        days = self.network.joined(accounts).astype(int).tolist()
        return list(map(Profile, map(str, accounts), _UNKNOWN, followers, follows, days))

    def answer(self, wave):
        """One answer for each query."""
        keys = {(query.kind, query.node, query.position) for query in wave} - self._asked
        self._asked |= keys
        batch = self.capabilities.profiles_per_request
        for kind, count in Counter(kind for kind, _, _ in keys).items():
            self.sent[kind] += math.ceil(count / (batch if kind is Kind.PROFILE else 1))
        wanted = [int(query.node) for query in wave if query.kind is Kind.PROFILE]
        n = self.network.n
        found = iter(
            self.profiles([account for account in wanted if account < n]) if wanted else ()
        )
        profiles = iter([next(found) if account < n else _GONE for account in wanted])
        return [next(profiles) if q.kind is Kind.PROFILE else self._other(q) for q in wave]

    def _other(self, query):
        return self._page(query) if query.kind in PAGED else self._block(query)

    def _page(self, query):
        left, size = int(query.position) if query.position else None, self.capabilities.page_size
        followers = query.kind is Kind.PARENTS
        entries, left = self.network.page(int(query.node), left, size, followers=followers)
        return Page(self._views(entries), None if left is None else str(left))

    def _block(self, query):
        slots = self.capabilities.directory.slots_of(query)
        rows = zip(*self.network.directory(slots.start, len(slots)), strict=True)
        return Block([None if update else Profile(str(account)) for account, update in rows])
