"""The simulated server: it counts, delays, rate-limits and spoils what a dialect answers."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from email.utils import formatdate
from random import Random

from aiohttp import web
from aiohttp.typedefs import Handler

from ..graph import Graph
from ..http.listening import listening
from ..sources.graph_answers import ALL_QUERIES
from ..units import Rate
from .bluesky import Bluesky
from .bluesky_world import BlueskyWorld
from .dialect import Dialect, Quota, reply
from .faults import FAULTS, misbehave
from .gitea import Gitea
from .mastodon import Mastodon
from .plain import Plain, Rest
from .world import AccountError, World

_NETWORKS: dict[str, type[Dialect]] = {"bluesky": Bluesky, "rest": Rest, "gitea": Gitea}
DIALECTS = ("plain", "bluesky", "mastodon", "rest", "github", "gitea")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """How a simulated server behaves."""

    dialect: str = "plain"
    queries: Sequence[str] = ALL_QUERIES
    parent_outdegrees: bool = True
    tell_nodes: bool = True
    quirks: bool = True
    seed: int = 0
    latency: float = 0.0
    rate: Rate | None = None
    faults: float = 0.0  # the share of requests that fail
    fault_kinds: Sequence[str] = FAULTS
    clock_skew: float = 0.0
    token: str | None = None
    failing_accounts: float = 0.0  # the share whose lists always get 403 or 500
    most_rows: int | None = None  # the accounts that one GraphQL query can read in time
    local_share: float = 1.0  # of the follows in a typical Mastodon list; the rest are remote


class _Window:
    """A rate limit that holds over every stretch of time, not only between fixed ticks."""

    def __init__(self, rate: Rate) -> None:
        self._rate = rate
        self._admitted: deque[float] = deque()

    def admit(self, now: float, units: int) -> tuple[bool, Quota]:
        rate, admitted = self._rate, self._admitted
        while admitted and admitted[0] <= now - rate.seconds:
            admitted.popleft()
        if fits := len(admitted) + units <= rate.count:
            admitted.extend([now] * units)
        reset = (admitted[0] if admitted else now) + rate.seconds
        return fits, Quota(rate.count, rate.count - len(admitted), rate.seconds, now, reset)


class Simulator:
    """Serves a graph, or a world that is ready. `GET /_stats` gives its counts, uncounted."""

    def __init__(self, shown: Graph | World, scenario: Scenario) -> None:
        self.scenario = scenario
        if isinstance(shown, Graph):
            kind = BlueskyWorld if scenario.dialect == "bluesky" else World
            shown = kind(shown, seed=scenario.seed, quirks=scenario.quirks)
        self.world = shown
        self.dialect: Dialect
        if scenario.dialect == "plain":
            self.dialect = Plain(
                self.world,
                scenario.queries,
                parent_outdegrees=scenario.parent_outdegrees,
                tell_nodes=scenario.tell_nodes,
            )
        elif scenario.dialect == "github":
            from .github import GitHub  # its GraphQL parser would slow every command's start

            self.dialect = GitHub(self.world, scenario.most_rows)
        elif scenario.dialect == "mastodon":
            self.dialect = Mastodon(self.world, scenario.local_share)
        else:
            self.dialect = _NETWORKS[scenario.dialect](self.world)
        self.url = ""
        self.requests = self.throttled = self.faulted = 0
        self.hosts: Counter[str] = Counter()  # the requests, by the host that would get them
        self.down = False  # an outage: every request fails
        self._random = Random(scenario.seed)
        self.charged: Counter[str] = Counter()  # by quota: "requests", and GraphQL's "points"
        self._windows: dict[str, _Window] = {}
        if rate := scenario.rate:
            self._windows = {"requests": _Window(rate), "points": _Window(rate)}
            self._windows["paging"] = _Window(replace(rate, seconds=3 * rate.seconds))
        nodes = self.world.graph.nodes
        failing = Random(scenario.seed).sample(
            range(nodes), round(scenario.failing_accounts * nodes)
        )
        self.world.failing = {account: (403, 500)[account % 2] for account in failing}
        self.app = web.Application(middlewares=[self._serve])
        self.app.add_routes([web.get("/_stats", self._stats), *self.dialect.routes()])

    def frame(self) -> list[str]:
        """The id of every account in the graph."""
        return [self.dialect.account_id(account) for account in range(self.world.graph.nodes)]

    @asynccontextmanager
    async def running(self, host: str = "127.0.0.1", port: int = 0) -> AsyncIterator["Simulator"]:
        """Listen; `url` says where."""
        async with listening(self.app, host, port) as self.url:
            yield self

    async def _stats(self, request: web.Request) -> web.Response:
        counts = {"requests": self.requests, "throttled": self.throttled, "faults": self.faulted}
        return reply(counts | {"points": self.charged["points"], "hosts": self.hosts})

    @web.middleware
    async def _serve(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path == "/_stats":
            return await handler(request)
        scenario, dialect = self.scenario, self.dialect
        self.requests += 1
        self.hosts[dialect.host(request)] += 1
        quota, units = await dialect.price(request)
        now = time.time() + scenario.clock_skew
        quotas = [quota, "paging"] if dialect.is_paging(request) else [quota]
        verdicts = [self._windows[name].admit(now, units) for name in quotas if self._windows]
        tightest = min(verdicts, key=lambda pair: (pair[0], pair[1].remaining), default=None)
        due = time.monotonic() + scenario.latency

        response: web.StreamResponse
        if self.down:
            response = web.Response(status=503, text="down for maintenance")
        elif scenario.token and request.headers.get("Authorization") != f"Bearer {scenario.token}":
            response = reply({"error": "a valid token is required"}, 401)
        elif (refusal := dialect.refusal(request)) is not None:
            response = refusal
        elif tightest and not tightest[0]:
            self.throttled += 1
            response = dialect.throttled(request, tightest[1])
        else:
            self.charged[quota] += units
            try:
                response = await handler(request)
            except AccountError as error:
                response = reply({"error": "this account's lists cannot be had"}, error.status)
            if self._random.random() < scenario.faults and isinstance(response, web.Response):
                self.faulted += 1
                fault = self._random.choice(scenario.fault_kinds)
                response = await misbehave(fault, request, response, self._random, now)
                tightest = None
        if scenario.latency:
            await asyncio.sleep(due - time.monotonic())
        if tightest:
            response.headers.update(dialect.quota_headers(tightest[1]))
        if scenario.clock_skew and not response.prepared:
            response.headers["Date"] = formatdate(time.time() + scenario.clock_skew, usegmt=True)
        return response
