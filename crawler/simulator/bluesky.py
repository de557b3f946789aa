"""Bluesky's AppView and the PLC directory's export, on one port.

bluesky_world.py has the model. With quirks, the export also has gaps in its numbering, and a list
comes in another order unless `sort` asks for the latest. A cursor cannot be invented.

Every account owns a curated list and a starter pack, both with the key "follows", which hold the
accounts that it follows.
"""

import math
import re
from base64 import b32decode, b32encode
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import msgspec
from aiohttp import web

from .bluesky_world import BlueskyWorld
from .dialect import Dialect, Quota, number, reply, whole

_MODULUS = 2**120
_MIX = 0x9E3779B97F4A7C15F39CC0605CEDC9
_UNMIX = pow(_MIX, -1, _MODULUS)
_CID = "bafyreisimulated"
_CREATED = "2024-01-01T00:00:00.000Z"


def _problem(message: str, error: str = "InvalidRequest", status: int = 400) -> web.Response:
    return reply({"error": error, "message": message}, status)


class Bluesky(Dialect):
    """Node 17 is u17.sim.test."""

    world: BlueskyWorld

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/xrpc/app.bsky.actor.getProfile", self._profile),
            web.get("/xrpc/app.bsky.actor.getProfiles", self._profiles),
            web.get("/xrpc/app.bsky.graph.getFollowers", partial(self._list, "followers")),
            web.get("/xrpc/app.bsky.graph.getFollows", partial(self._list, "follows")),
            web.get("/xrpc/app.bsky.graph.getList", self._curated_list),
            web.get("/xrpc/app.bsky.graph.getStarterPack", self._starter_pack),
            web.get("/export", self._export),
        ]

    def account_id(self, account: int) -> str:
        mixed = (account + 1) * _MIX % _MODULUS
        return "did:plc:" + b32encode(mixed.to_bytes(15)).decode().lower()

    def target(self, account: int) -> str:
        handle = self.world.handle(account)
        return handle if "." in handle else f"{handle}.sim.test"

    def host(self, request: web.Request) -> str:
        return "directory" if request.path == "/export" else "appview"

    def quota_headers(self, quota: Quota) -> dict[str, str]:
        return super().quota_headers(quota) | {
            "RateLimit-Reset": str(math.ceil(quota.reset)),
            "RateLimit-Policy": f"{quota.limit};w={quota.seconds:g}",
        }

    def throttled(self, request: web.Request, quota: Quota) -> web.Response:
        response = _problem("Rate Limit Exceeded", "RateLimitExceeded", 429)
        response.headers["Retry-After"] = str(math.ceil(quota.reset - quota.now))
        return response

    def _account(self, actor: str) -> int | None:
        if actor.lower().endswith(".sim.test"):
            return self.world.by_handle(actor[: -len(".sim.test")])
        if actor in self.world.renamed.values():
            return self.world.by_handle(actor)
        with suppress(ValueError):
            mixed = int.from_bytes(b32decode(actor.removeprefix("did:plc:").upper()))
            account = mixed * _UNMIX % _MODULUS - 1
            if 0 <= account < self.world.graph.nodes + self.world.ghosts:
                return account
        return None

    def _views(self, accounts: Sequence[int]) -> list[dict[str, object]]:
        views = []
        for account, day in zip(accounts, self.world.joined(accounts).astype(str), strict=True):
            did = self.account_id(account)
            view: dict[str, object] = {"did": did, "handle": self.target(account)}
            view |= {"displayName": "A personal detail", "createdAt": f"{day}T12:00:00.000Z"}
            if account in self.world.hidden:
                uri = f"at://{did}/app.bsky.actor.profile/self"
                label = {"src": did, "uri": uri, "val": "!no-unauthenticated", "cts": _CREATED}
                view["labels"] = [label]
            views.append(view)
        return views

    def _view(self, account: int) -> dict[str, object]:
        return self._views([account])[0]

    def _detailed(self, accounts: Sequence[int]) -> list[dict[str, object]]:
        rows = zip(self._views(accounts), *self.world.shown(accounts), strict=True)
        return [view | {"followersCount": ins, "followsCount": outs} for view, ins, outs in rows]

    async def _profile(self, request: web.Request) -> web.Response:
        actor = request.query.get("actor", "")
        if not _is_actor(actor):
            return _problem("Invalid app.bsky.actor.getProfile params: Invalid AT identifier")
        account = self._account(actor)
        if account is not None and self.world.is_visible(account):
            return reply(self._detailed([account])[0])
        if account is None or account % 3 == 0:
            return _problem("Profile not found")
        if account % 3 == 1:
            return _problem("Account is deactivated", "AccountDeactivated")
        return _problem("Account has been suspended", "AccountTakedown")

    async def _profiles(self, request: web.Request) -> web.Response:
        actors = request.query.getall("actors", [])
        if not 0 < len(actors) <= 25 or not all(map(_is_actor, actors)):
            return _problem("Invalid app.bsky.actor.getProfiles params: 1 to 25 AT identifiers")
        accounts = (account for account in map(self._account, actors) if account is not None)
        return reply({"profiles": self._detailed(list(filter(self.world.is_visible, accounts)))})

    async def _list(self, name: str, request: web.Request) -> web.Response:
        world, actor = self.world, request.query.get("actor", "")
        limit = number(request, "limit", 50)
        if not _is_actor(actor) or not 1 <= limit <= 100:
            return _problem(f"Invalid app.bsky.graph.get{name.title()} params")
        account = self._account(actor)
        if account is None or not world.is_visible(account):
            return _problem(f"Actor not found: {actor}")
        cursor = request.query.get("cursor")
        left = whole(cursor.partition("__")[0]) if cursor else None
        if cursor and cursor != self._cursor(account, name, left):
            return _problem("Internal Server Error", "InternalServerError", 500)
        page, left = world.page(account, left, limit, followers=name == "followers")
        if world.quirks and request.query.get("sort") != "latest":
            page.reverse()
        subject, *entries = self._views([account, *page])
        more = {} if left is None else {"cursor": self._cursor(account, name, left)}
        return reply({"subject": subject, name: entries, **more})

    def _cursor(self, account: int, name: str, left: int | None) -> str:
        return f"{left}__bafyrei{self.world.chance(account, name, left) * 2**32:.0f}"

    def _owner(self, uri: str, collection: str) -> int | None:
        """The account whose record this is. Like older AppViews, it wants a DID in the address."""
        found = re.fullmatch(f"at://(did:[^/]+)/app.bsky.graph.{collection}/follows", uri)
        account = self._account(found[1]) if found else None
        return account if account is not None and self.world.is_visible(account) else None

    def _record(self, owner: int, collection: str) -> dict[str, object]:
        uri = f"at://{self.account_id(owner)}/app.bsky.graph.{collection}/follows"
        return {"uri": uri, "cid": _CID, "creator": self._view(owner), "indexedAt": _CREATED}

    def _list_view(self, owner: int) -> dict[str, object]:
        purpose = "app.bsky.graph.defs#referencelist"
        return self._record(owner, "list") | {"name": "A personal detail", "purpose": purpose}

    async def _curated_list(self, request: web.Request) -> web.Response:
        owner = self._owner(request.query.get("list", ""), "list")
        if owner is None:
            return _problem("List not found")
        start, limit = number(request, "cursor", 0), number(request, "limit", 50)
        if not 1 <= limit <= 100:
            return _problem("Invalid app.bsky.graph.getList params")
        raw = sorted(self.world.raw_list(owner, followers=False))
        item = self._record(owner, "listitem")
        members = filter(self.world.is_visible, raw[start:][:limit])
        items = [{"uri": item["uri"], "subject": self._view(member)} for member in members]
        more = {"cursor": str(start + limit)} if start + limit <= len(raw) else {}
        return reply({"list": self._list_view(owner), "items": items, **more})

    async def _starter_pack(self, request: web.Request) -> web.Response:
        owner = self._owner(request.query.get("starterPack", ""), "starterpack")
        if owner is None:
            return _problem("Starter pack not found")
        contents = {"record": {}, "list": self._list_view(owner)}
        return reply({"starterPack": self._record(owner, "starterpack") | contents})

    async def _export(self, request: web.Request) -> web.Response:
        after, count = number(request, "after", 0), min(max(number(request, "count", 10), 1), 1000)
        # No two gaps in the numbering are neighbours, and the last slot is none.
        operations = zip(*self.world.directory(after, 2 * count), strict=True)
        rows = list[bytes]()
        for seq, (account, update) in enumerate(operations, after + 1):
            if self.world.ghosts and update and seq % 3 == 0 and seq < self.world.operations:
                continue
            operation = {"type": "plc_operation", "prev": "bafyreiprevious" if update else None}
            row = {"type": "sequenced_op", "did": self.account_id(account), "seq": seq}
            rows.append(msgspec.json.encode(row | {"operation": operation, "createdAt": _CREATED}))
            if len(rows) == count:
                break
        return web.Response(body=b"\n".join(rows), content_type="application/jsonlines")


def _is_actor(text: str) -> bool:
    return text.startswith("did:") or ("." in text and not {"@", ","} & set(text))
