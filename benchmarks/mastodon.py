"""The simulated Mastodon server's answers without HTTP, for experiments of many runs."""

from collections import Counter
from functools import cache

from crawlrank.crawler.simulator.mastodon import Mastodon
from crawlrank.crawler.simulator.world import World
from crawlrank.estimator.queries import Block, Capabilities, Directory, Kind, Page, Profile

_PAGE = 80
_JOINED = 19_723  # the simulator gives every account the first day of 2024


class MastodonOracle:
    """Answers waves as the Mastodon source does, and counts requests as a new database would.

    Ids are the accounts' numbers. The seed draws the server: its directory and its remote follows.
    """

    def __init__(self, graph, local_share=1.0, seed=0):
        self.graph = graph
        self.server = Mastodon(World(graph, seed=seed, quirks=True), local_share)
        self.sent = Counter()  # by kind of query
        self._asked = set()
        self._profile = cache(self._displayed)
        slots = len(self.server.directory)
        self.capabilities = Capabilities(
            directory=Directory(f"directory {slots}", slots, _PAGE, newest_first=True),
            newest_first=True,
            page_size=_PAGE,
            parent_outdegrees=True,
            counts_outsiders=True,
        )

    def afresh(self):
        """The same server, as a new database meets it."""
        self.sent.clear()
        self._asked.clear()
        return self

    @property
    def requests(self):
        return self.sent.total()

    def profiles(self, accounts):
        """Accounts with their displayed counts."""
        return [self._profile(int(account)) for account in accounts]

    def answer(self, wave):
        """One answer for each query."""
        keys = {(query.kind, query.node, query.position) for query in wave} - self._asked
        self._asked |= keys
        self.sent.update(kind for kind, _, _ in keys)
        return [self._block(q) if q.kind is Kind.BLOCK else self._page(q) for q in wave]

    def _displayed(self, account):
        if account >= self.graph.nodes:
            return None
        return Profile.displayed(str(account), None, *self.server.counts(account), joined=_JOINED)

    def _block(self, query):
        start = int(query.position) * _PAGE
        return Block(self.profiles(self.server.directory[start : start + _PAGE].tolist()))

    def _page(self, query):
        followers = {Kind.PARENTS: True, Kind.CHILDREN: False}[query.kind]
        entries = self.server.raw_list(int(query.node), followers=followers)
        start = int(query.position or 0)
        page = entries[start : start + _PAGE]
        members = self.profiles(page[page < self.graph.nodes].tolist())
        cursor = str(start + _PAGE) if len(page) == _PAGE else None
        return Page(members, cursor, blank=len(entries) == 0)
