"""One Gitea server. The tests compare its replies with those of a real one.

Quirks: organisations stand in lists of follows, where they look like users; private users are only
counted, and their own lists can still be read; lists go by id, and the directory by login; a page
is smaller than was asked for, without a word; and a login that was given up redirects.
"""

from collections.abc import Sequence
from functools import cached_property

from aiohttp import web

from .dialect import Dialect, number, reply, whole
from .world import World

_ROOT = "/api/v1"


def _missing() -> web.Response:
    return reply({"message": "not found"}, 404)


class Gitea(Dialect):
    """Node 17 is u17. Even ghosts are organisations, and odd ones are private users."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.most_per_page = 50

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(_ROOT + "/users/search", self._search),
            web.get(_ROOT + "/users/{login}", self._user),
            web.get(_ROOT + "/users/{login}/{list:followers|following}", self._user),
        ]

    def account_id(self, account: int) -> str:
        return str(self.world.places[account] + 1)

    @cached_property
    def _directory(self) -> list[int]:
        return sorted(range(self.world.graph.nodes), key=self.world.handle)

    def _entry(self, account: int) -> dict[str, object]:
        is_user, counts = not self.world.is_organisation(account), self.world.counts(account)
        return {
            "id": int(self.account_id(account)),
            "login": self.world.handle(account),
            "full_name": "A personal detail",
            "created": "2024-01-01T00:00:00Z",
            "visibility": "public",
            "followers_count": counts["followers"],
            "following_count": counts["following"] * is_user,
        }

    def _page(
        self, request: web.Request, accounts: Sequence[int], key: str | None = None
    ) -> web.Response:
        size = min(number(request, "limit", 0) or 30, self.most_per_page)
        start = size * max(number(request, "page", 1) - 1, 0)
        page = accounts[start : start + size] if "page" in request.query else accounts
        entries = list(map(self._entry, page))
        body = {"ok": True, key: entries} if key else entries
        return reply(body, headers={"X-Total-Count": str(len(accounts))})

    async def _search(self, request: web.Request) -> web.Response:
        if not (id_ := whole(request.query.get("uid"))):
            return self._page(request, self._directory, "data")
        account = self.world.at(id_ - 1)
        found = [account] if account is not None and self.world.is_visible(account) else []
        return self._page(request, found, "data")

    async def _user(self, request: web.Request) -> web.Response:
        world, login, side = self.world, request.match_info["login"], request.match_info.get("list")
        if side and "Authorization" not in request.headers:
            return reply({"message": "token is required"}, 401)
        account = world.by_handle(login)
        if account is None or account in world.vanished:
            return _missing()
        if world.handle(account) != login.lower():
            moved = request.path_qs.replace(f"/users/{login}", f"/users/{world.handle(account)}")
            return web.Response(status=307, headers={"Location": moved})
        if side is None:
            shown = world.is_visible(account) or self.world.is_organisation(account)
            return reply(self._entry(account)) if shown else _missing()
        listed = [
            entry
            for entry in dict.fromkeys(world.raw_list(account, followers=side == "followers"))
            if entry < world.graph.nodes
            or (side == "following" and self.world.is_organisation(entry))
        ]
        return self._page(request, sorted(listed, key=lambda entry: world.places[entry]))
