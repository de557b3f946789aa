"""GitHub's REST API, and the GraphQL operations that crawlrank sends, told apart by name.

Quirks: ids have holes and organisations among them; counts include suspended users; GraphQL lists
hold nulls; throttling comes as 403 in REST and as HTTP 200 in GraphQL.
"""

import math
from base64 import urlsafe_b64decode
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec
from aiohttp import web

from .dialect import Dialect, Quota, number, reply, whole


def _problem(message: str, status: int) -> web.Response:
    return reply({"message": message, "status": str(status)}, status)


class GitHub(Dialect):
    """Node 17 is u17. Even ghosts are organisations, and odd ones are suspended users."""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/users", self._users),
            web.get("/users/{login}", self._user),
            web.get("/user/{id}", self._user),
            web.get("/users/{login}/{list:followers|following}", self._list),
            web.post("/graphql", self._graphql),
        ]

    def account_id(self, account: int) -> str:
        return str(self.world.places[account] + 1)

    def quota_headers(self, quota: Quota) -> dict[str, str]:
        return {
            "x-ratelimit-limit": str(quota.limit),
            "x-ratelimit-remaining": str(quota.remaining),
            "x-ratelimit-used": str(quota.limit - quota.remaining),
            "x-ratelimit-reset": str(math.ceil(quota.reset)),
        }

    def throttled(self, request: web.Request, quota: Quota) -> web.Response:
        if request.path == "/graphql":
            return reply(
                {"errors": [{"type": "RATE_LIMITED", "message": "API rate limit exceeded"}]}
            )
        return _problem("API rate limit exceeded", 403)

    def _shown(self, account: int | None) -> int | None:
        if account is None or self.world.is_visible(account):
            return account
        return account if account >= self.world.graph.nodes and account % 2 == 0 else None

    def _find(self, request: web.Request) -> int | None:
        names = request.match_info
        if "login" in names:
            return self._shown(self.world.by_handle(names["login"]))
        return self._shown(self.world.at((whole(names["id"]) or 0) - 1))

    def _entry(self, request: web.Request, account: int) -> dict[str, object]:
        login = self.world.handle(account)
        return {
            "login": login,
            "id": int(self.account_id(account)),
            "type": "User" if account < self.world.graph.nodes else "Organization",
            "url": f"{request.url.origin()}/users/{login}",
        }

    async def _user(self, request: web.Request) -> web.Response:
        if (account := self._find(request)) is None:
            return _problem("Not Found", 404)
        details = {"name": "A personal detail", **self.world.counts(account)}
        return reply(self._entry(request, account) | details)

    async def _users(self, request: web.Request) -> web.Response:
        slots = range(number(request, "since", 0), len(self.world.slots))
        shown = (self._shown(self.world.at(slot)) for slot in slots)
        accounts = islice((account for account in shown if account is not None), _size(request))
        users = [self._entry(request, account) for account in accounts]
        if not users:
            return reply([])
        link = request.url.update_query(since=str(users[-1]["id"]))
        return reply(users, headers={"Link": f'<{link}>; rel="next"'})

    async def _list(self, request: web.Request) -> web.Response:
        if (account := self._find(request)) is None:
            return _problem("Not Found", 404)
        raw = self.world.raw_list(account, followers=request.match_info["list"] == "followers")
        entries = [entry for entry in raw if entry < self.world.graph.nodes]
        size, page = _size(request), max(number(request, "page", 1), 1)
        last = max(math.ceil(len(entries) / size), 1)
        pages = {"prev": page - 1, "first": 1} if page > 1 else {}
        pages |= {"next": page + 1, "last": last} if page < last else {}
        links = [f'<{request.url.update_query(page=to)}>; rel="{rel}"' for rel, to in pages.items()]
        return reply(
            [self._entry(request, entry) for entry in entries[(page - 1) * size :][:size]],
            headers={"Link": ", ".join(links)} if links else None,
        )

    async def _graphql(self, request: web.Request) -> web.Response:
        if "Authorization" not in request.headers:
            return _problem("This endpoint requires you to be authenticated.", 401)
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            body = await request.json()
            name, variables = body["operationName"], body["variables"]
            if name == "users" and len(variables["ids"]) <= 100:
                nodes = [self._node(self._by_node_id(id_)) for id_ in variables["ids"]]
                holes = [["nodes", at] for at, node in enumerate(nodes) if node is None]
                return _data({"nodes": nodes}, holes)
            if name in ("followers", "following") and 1 <= variables["first"] <= 100:
                return self._connection(name, variables, by_login="user(login" in body["query"])
        return reply({"errors": [{"message": "The simulator knows only crawlrank's operations."}]})

    def _by_node_id(self, id_: str) -> int | None:
        _, number_ = msgspec.msgpack.decode(urlsafe_b64decode(id_.removeprefix("U_") + "=="))
        return self.world.at(number_ - 1)

    def _node(self, account: int | None, *, listed: bool = False) -> dict[str, object] | None:
        if account is None or account >= self.world.graph.nodes:
            return None
        if not listed and not self.world.is_visible(account):
            return None
        totals = {name: {"totalCount": count} for name, count in self.world.counts(account).items()}
        id_ = int(self.account_id(account))
        return {"databaseId": id_, "login": self.world.handle(account), **totals}

    def _connection(self, name: str, variables: dict[str, Any], *, by_login: bool) -> web.Response:
        find = self.world.by_handle if by_login else self._by_node_id
        account = find(variables["who"])
        if account is None or not self.world.is_visible(account):
            return _data({"owner": None}, [["owner"]])
        raw = self.world.raw_list(account, followers=name == "followers")
        start = int((variables.get("after") or "cursor:0").removeprefix("cursor:"))
        end = start + variables["first"]
        connection = {
            "pageInfo": {
                "hasNextPage": end < len(raw),
                "endCursor": f"cursor:{end}" if raw else None,
            },
            "nodes": [self._node(entry, listed=True) for entry in raw[start:end]],
        }
        owner = {"databaseId": int(self.account_id(account)), "list": connection}
        return _data({"owner": owner}, [])


def _data(data: object, holes: list[list[Any]]) -> web.Response:
    errors = [{"type": "NOT_FOUND", "path": path, "message": "Could not resolve"} for path in holes]
    return reply({"data": data} | ({"errors": errors} if errors else {}))


def _size(request: web.Request) -> int:
    return min(max(number(request, "per_page", 30), 1), 100)
