"""One Mastodon server.

Quirks: lists and counts include remote, undiscoverable, hidden, suspended and moved accounts; the
directory includes hidden ones; a full last page has a next link; counts drift, even below zero;
requests for later pages have a slower limit of their own.

With a `local_share` below 1, further accounts of other servers are mixed into every list and count.
They are numbered from REMOTE, and the graph among local accounts stays as it is.
"""

from datetime import UTC, datetime
from functools import cached_property, lru_cache

import numpy as np
from aiohttp import web

from crawlrank.estimator.arrays import Indices

from .dialect import Dialect, Quota, number, reply, whole
from .world import EMPTY, World

REMOTE = 2**30

_FIRST_ID = 109_000_000_000_000_000
_ID_STEP = 65_537
_HIDDEN, _REMOTE, _UNDISCOVERABLE, _SUSPENDED, _MOVED = range(5)
_LAST_ROW = 10**9  # follows have ids of their own, which fall along a list
# Standard deviations of the log odds that a follow is local: an account's own, and each list's.
_ACCOUNT_SPREAD, _LIST_SPREAD = 1.0, 0.5


def _missing() -> web.Response:
    return reply({"error": "Record not found"}, 404)


class Mastodon(Dialect):
    """Node 17 is @u17. `local_share` is the share of local follows in the median list."""

    def __init__(self, world: World, local_share: float = 1.0) -> None:
        if not 0 < local_share <= 1:
            raise ValueError(f"local_share must be above 0 and at most 1, not {local_share}.")
        super().__init__(world)
        self.domain = ""  # the one in its accounts' names, if that is not its address
        self._remote = _remote_entries(world, local_share)
        self._mixed = lru_cache(1024)(self._mix)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/instance{slash:/?}", self._instance),
            web.get("/api/v1/directory", self._directory),
            web.get("/api/v1/accounts/lookup", self._account),
            web.get("/api/v1/accounts/{id}", self._account),
            web.get("/api/v1/accounts/{id}/{list:followers|following}", self._list),
        ]

    def account_id(self, account: int) -> str:
        return str(_FIRST_ID + int(self.world.places[account]) * _ID_STEP)

    def quota_headers(self, quota: Quota) -> dict[str, str]:
        reset = datetime.fromtimestamp(quota.reset, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return {
            "X-RateLimit-Limit": str(quota.limit),
            "X-RateLimit-Remaining": str(quota.remaining),
            "X-RateLimit-Reset": reset,
        }

    def throttled(self, request: web.Request, quota: Quota) -> web.Response:
        return reply({"error": "Too many requests"}, 429)

    def is_paging(self, request: web.Request) -> bool:
        return not {"max_id", "min_id", "since_id", "page"}.isdisjoint(request.query)

    @cached_property
    def directory(self) -> Indices:
        """The accounts that the directory lists, newest first."""
        accounts = self.world.slots[self.world.slots != EMPTY][::-1]
        listed: Indices = accounts[(accounts < self.world.graph.nodes) | (accounts % 5 == _HIDDEN)]
        return listed

    def counts(self, account: int) -> tuple[int, int]:
        """The displayed counts of followers and of follows."""
        world = self.world
        following, followers = (
            self._remote[account].tolist() if account < len(self._remote) else (0, 0)
        )
        followers += world.count(account, followers=True)
        following += world.count(account, followers=False)
        if world.quirks and account % 41 == 40:
            following = following // 5 - 1
        return followers, following

    def raw_list(self, account: int, *, followers: bool) -> Indices:
        """A list as the server pages it, with its ghosts and the accounts of other servers."""
        self.world.check(account)
        return self._mixed(account, followers)

    def _mix(self, account: int, followers: bool) -> Indices:
        local = self.world.raw_list(account, followers=followers)
        length = len(local) + int(self._remote[account, int(followers)])
        rng = np.random.default_rng([self.world.seed, account, followers])
        entries = np.arange(REMOTE, REMOTE + length, dtype=np.int32)
        entries[np.sort(rng.choice(length, len(local), replace=False))] = local
        return entries

    def _entity(self, account: int) -> dict[str, object]:
        if account >= REMOTE:
            return _stranger(account - REMOTE)
        world, name = self.world, self.world.handle(account)
        oddity = account % 5 if account >= world.graph.nodes else None
        followers, following = self.counts(account)
        entity: dict[str, object] = {
            "id": self.account_id(account),
            "username": name,
            "acct": f"{name}@elsewhere.test" if oddity == _REMOTE else name,
            "display_name": "A personal detail",
            "created_at": "2024-01-01T00:00:00.000Z",
            "discoverable": oddity != _UNDISCOVERABLE,
            "hide_collections": oddity == _HIDDEN or None,
            "followers_count": followers,
            "following_count": following,
        }
        if oddity == _SUSPENDED:
            entity["suspended"] = True
        if oddity == _MOVED:
            entity["moved"] = entity | {"acct": f"{name}@elsewhere.test"}
        return entity

    def _find(self, request: web.Request) -> int | None:
        if "id" not in request.match_info:
            name, _, host = request.query.get("acct", "").partition("@")
            return self.world.by_handle(name) if host in ("", request.host, self.domain) else None
        slot, off = divmod((whole(request.match_info["id"]) or 0) - _FIRST_ID, _ID_STEP)
        return None if off else self.world.at(slot)

    async def _instance(self, request: web.Request) -> web.Response:
        users = self.world.graph.nodes + self.world.ghosts
        return reply({"uri": request.host, "version": "4.4.0", "stats": {"user_count": users}})

    async def _account(self, request: web.Request) -> web.Response:
        account = self._find(request)
        if account is None:
            return _missing()
        suspended = {"suspended": True} if account in self.world.vanished else {}
        return reply(self._entity(account) | suspended)

    async def _directory(self, request: web.Request) -> web.Response:
        accounts = self.directory[min(number(request, "offset", 0), len(self.directory)) :]
        return reply(list(map(self._entity, accounts[: _limit(request)].tolist())))

    async def _list(self, request: web.Request) -> web.Response:
        account, limit = self._find(request), _limit(request)
        if account is None:
            return _missing()
        if not self.world.is_visible(account):
            return reply([])
        raw = self.raw_list(account, followers=request.match_info["list"] == "followers")
        start = max(_LAST_ROW - number(request, "max_id", _LAST_ROW), 0)
        page, links = raw[start:][:limit].tolist(), []
        if len(page) == limit:
            later = request.url.with_query(limit=limit, max_id=_LAST_ROW - start - limit)
            links.append(f'<{later}>; rel="next"')
        if page:
            earlier = request.url.with_query(limit=limit, since_id=_LAST_ROW - start - 1)
            links.append(f'<{earlier}>; rel="prev"')
        headers = {"Link": ", ".join(links)} if links else None
        return reply(list(map(self._entity, page)), headers=headers)


def _remote_entries(world: World, local_share: float) -> Indices:
    """For each node, how many of its follows and how many of its followers are on other servers."""
    graph = world.graph
    if local_share == 1:
        return np.zeros((graph.nodes, 2), dtype=np.int32)
    rng = np.random.default_rng([world.seed, REMOTE])
    luck = rng.normal(0, _ACCOUNT_SPREAD, (graph.nodes, 1))
    luck = luck + rng.normal(0, _LIST_SPREAD, (graph.nodes, 2))
    odds = local_share / (1 - local_share) * np.exp(luck)
    local = np.column_stack([graph.outdegrees, np.diff(graph.reverse.indptr)])
    # A run of remote entries comes before each local one and after the last, so a list with no
    # local entry can still have a count.
    return np.asarray(rng.negative_binomial(local + 1, odds / (1 + odds)), dtype=np.int32)


def _stranger(serial: int) -> dict[str, object]:
    """An account of another server. Only its address shows that it is not in the graph."""
    return {
        "id": str(_FIRST_ID - 1 - serial),
        "username": f"r{serial}",
        "acct": f"r{serial}@elsewhere.test",
        "created_at": "2024-01-01T00:00:00.000Z",
        "discoverable": True,
        "followers_count": 100,
        "following_count": 100,
    }


def _limit(request: web.Request) -> int:
    return min(max(number(request, "limit", 40), 1), 80)
