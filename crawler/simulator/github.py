"""GitHub's REST API, and the way in to its GraphQL API.

Quirks: ids have holes and organisations among them; counts include suspended users; GraphQL lists
hold nulls; throttling comes as 403 in REST and as HTTP 200 in GraphQL, which has its own quota
of points; a query that is too heavy fails in each of GitHub's four ways in turn.
"""

import math
from contextlib import suppress
from itertools import cycle, islice

from aiohttp import web

from .dialect import Dialect, Quota, number, reply, whole
from .github_graphql import Operation
from .world import World

_BAD_QUERY = ValueError, KeyError, TypeError, AttributeError, RecursionError
_OVERLOADS = (
    (502, {"message": "Server Error"}),
    (200, {"errors": [{"message": "Something went wrong while executing your query."}]}),
    (504, {"message": "We couldn't respond to your request in time."}),
    (200, {"errors": [{"type": "RESOURCE_LIMITS_EXCEEDED", "message": "Limits exceeded."}]}),
)


def _problem(message: str, status: int) -> web.Response:
    return reply({"message": message, "status": str(status)}, status)


class GitHub(Dialect):
    """Node 17 is u17. A GraphQL query that reads more than `most_rows` accounts is too heavy."""

    def __init__(self, world: World, most_rows: int | None) -> None:
        super().__init__(world)
        self._most_rows = most_rows
        self._overloads = cycle(_OVERLOADS)
        self.retired: set[str | None] = set()  # versions of the REST API; None is the default one
        self.highest_built_id = math.inf  # GraphQL finds no higher id by the form that it has today

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/users", self._users),
            web.get("/users/{login}", self._user),
            web.get("/user/{id}", self._user),
            web.get("/users/{login}/{list:followers|following}", self._list),
            web.post("/graphql", self._graphql),
        ]

    def refusal(self, request: web.Request) -> web.Response | None:
        is_retired = request.headers.get("X-GitHub-Api-Version") in self.retired
        return _problem("Gone", 410) if is_retired and request.path != "/graphql" else None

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
        return account if self.world.is_organisation(account) else None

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

    async def price(self, request: web.Request) -> tuple[str, int]:
        if request.path == "/graphql":
            with suppress(*_BAD_QUERY):
                return "points", Operation(self.world, await request.json()).points
        return await super().price(request)

    async def _graphql(self, request: web.Request) -> web.Response:
        if "Authorization" not in request.headers:
            return _problem("This endpoint requires you to be authenticated.", 401)
        try:
            operation = Operation(self.world, await request.json(), self.highest_built_id)
            body = operation.run()
        except _BAD_QUERY as error:
            return reply({"errors": [{"message": f"The query cannot be run: {error!r}"}]})
        if self._most_rows is not None and operation.rows > self._most_rows:
            status, problem = next(self._overloads)
            return reply(problem, status)
        return reply(body)


def _size(request: web.Request) -> int:
    return min(max(number(request, "per_page", 30), 1), 100)
