"""The model's answers without HTTP, for experiments that would take hours through a server."""

import math
from collections import Counter
from itertools import repeat

from crawlrank.estimator.queries import (
    Block,
    Capabilities,
    Directory,
    Gone,
    Kind,
    Page,
    Profile,
)

_PAGE, _BATCH, _EXPORT_PAGE = 100, 25, 1000
_SMALL_DIRECTORY = 5_000_000
_GONE, _UNKNOWN = Gone(), repeat(None)


class BlueskyOracle:
    """Answers waves as the Bluesky source does, and counts requests as a new database would.

    Ids are the accounts' numbers.
    """

    def __init__(self, network):
        self.network = network
        self.sent = Counter()  # by kind of query
        self._asked = set()
        size = _EXPORT_PAGE if network.slots <= _SMALL_DIRECTORY else 1
        self.capabilities = Capabilities(
            directory=Directory("plc", network.slots, size, needs_check=True, stretch=_EXPORT_PAGE),
            page_size=_PAGE,
            newest_first=True,
            profiles_per_request=_BATCH,
            counts_track_lists=True,
        )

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
        for kind, count in Counter(kind for kind, _, _ in keys).items():
            self.sent[kind] += math.ceil(count / (_BATCH if kind is Kind.PROFILE else 1))
        wanted = [int(query.node) for query in wave if query.kind is Kind.PROFILE]
        n = self.network.n
        found = iter(self.profiles([account for account in wanted if account < n]))
        profiles = iter([next(found) if account < n else _GONE for account in wanted])
        return [next(profiles) if q.kind is Kind.PROFILE else self._other(q) for q in wave]

    def _other(self, query):
        if query.kind is Kind.BLOCK:
            size = self.capabilities.directory.block_size
            return self._slots(int(query.position) * size, size)
        if query.kind not in (Kind.PARENTS, Kind.CHILDREN):
            return self._slots(*map(int, query.position.split()))
        side, start = "in" if query.kind is Kind.PARENTS else "out", int(query.position or 0)
        entries, end = self.network.newest_first(side, int(query.node)), start + _PAGE
        cursor = str(end) if end < len(entries) else None
        return Page(self._views(entries[start:end].tolist()), cursor)

    def _slots(self, after, count):
        rows = zip(*self.network.directory(after, count), strict=True)
        return Block([None if update else Profile(str(account)) for account, update in rows])
