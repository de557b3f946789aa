"""The plain API, and a small paged API in four styles for trying the `rest` source."""

from collections.abc import Collection
from functools import partial
from itertools import count

import msgspec
from aiohttp import web

from crawlrank.estimator.queries import Degree, Kind, Neighbourhood, Node, Query

from ..sources.graph_answers import answer_from, named_draw
from .dialect import Dialect, number, reply, whole
from .world import World


class _KeepsIds(Dialect):
    """Accounts go by the graph's own ids."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._draws = count()

    def account_id(self, account: int) -> str:
        return self.world.graph.name(account)

    def target(self, account: int) -> str:
        return self.account_id(account)

    def _draw(self, request: web.Request) -> str:
        """Uniform. A draw that is named again gets the same node, so seeded runs repeat."""
        name = request.headers.get("Idempotency-Key") or next(self._draws)
        return self.account_id(named_draw(f"{self.world.seed}/{name}", self.world.graph.nodes))

    def _account(self, id_: str) -> int | None:
        account = self.world.graph.number(id_)
        return account if account is not None and self.world.is_visible(account) else None


class Plain(_KeepsIds):
    """One query a request."""

    def __init__(
        self, world: World, queries: Collection[str], *, parent_outdegrees: bool, tell_nodes: bool
    ) -> None:
        super().__init__(world)
        self._queries = queries
        self._outdegrees = parent_outdegrees and "neigh" in queries
        self._nodes = world.graph.nodes if tell_nodes else None

    def routes(self) -> list[web.RouteDef]:
        queries = [web.get(f"/{name}", partial(self._query, Kind(name))) for name in self._queries]
        return [web.get("/info", self._info), *queries]

    async def _info(self, request: web.Request) -> web.Response:
        queries = list(self._queries)
        return reply(
            {"nodes": self._nodes, "queries": queries, "parent_outdegrees": self._outdegrees}
        )

    async def _query(self, kind: Kind, request: web.Request) -> web.Response:
        if kind is Kind.JUMP:
            return reply({"node": self._draw(request)})
        node, index = request.query.get("node"), request.query.get("index", "")
        if node is None or (kind in (Kind.PARENT, Kind.CHILD) and whole(index) is None):
            return reply({"error": "give node, and for parent and child an index from 0"}, 400)
        if (account := self._account(node)) is None:
            return reply({"error": "unknown node"}, 404)
        self.world.check(account)
        query = Query(kind, node, index)
        answer = answer_from(self.world.graph, query, seed=0, outdegrees=self._outdegrees)
        assert isinstance(answer, Neighbourhood | Degree | Node)
        body = msgspec.structs.asdict(answer)
        if isinstance(answer, Neighbourhood):
            return reply({"node": node} | {key: v for key, v in body.items() if v is not None})
        return reply({key: value for key, value in body.items() if key != "handle"})


class Rest(_KeepsIds):
    """Lists take `cursor`, `page` or `offset`, and give a Link header. Pages hold 100 at most."""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/stats", self._stats),
            web.get("/random", self._random),
            web.get("/users/{id}", self._profile),
            web.get("/handles/{handle}", self._profile),
            web.get("/users/{id}/{list:followers|following}", self._list),
        ]

    def _entry(self, account: int) -> dict[str, object]:
        return {
            "id": self.account_id(account),
            "name": self.world.handle(account),
            "counts": self.world.counts(account),
        }

    async def _stats(self, request: web.Request) -> web.Response:
        return reply({"users": self.world.graph.nodes})

    async def _random(self, request: web.Request) -> web.Response:
        return reply({"user": {"id": self._draw(request)}})

    async def _profile(self, request: web.Request) -> web.Response:
        names = request.match_info
        account = (
            self._account(names["id"]) if "id" in names else self.world.by_handle(names["handle"])
        )
        if account is None or not self.world.is_visible(account):
            return reply({"error": "unknown user"}, 404)
        return reply({"user": self._entry(account)})

    async def _list(self, request: web.Request) -> web.Response:
        account = self._account(request.match_info["id"])
        if account is None:
            return reply({"error": "unknown user"}, 404)
        self.world.check(account)
        graph, size = self.world.graph, min(max(number(request, "limit", 50), 1), 100)
        inward = request.match_info["list"] == "followers"
        entries = graph.parents(account) if inward else graph.children(account)
        entries = entries[: self.world.ceiling]
        start = number(request, "cursor", number(request, "offset", 0))
        start += size * max(number(request, "page", 1) - 1, 0)
        cursor = str(start + size) if start + size < len(entries) else None
        link = request.url.with_query(limit=size, cursor=cursor or "")
        return reply(
            {
                "data": list(map(self._entry, entries[start:][:size].tolist())),
                "meta": {"next": cursor},
            },
            headers={"Link": f'<{link}>; rel="next"'} if cursor else None,
        )
