"""Bluesky's AppView and the PLC directory's export, on one port.

Quirks: counts include hidden accounts; pages come up short or empty and still carry a cursor;
entries repeat across pages; the export holds updates, dead DIDs and gaps in its numbering; a
list comes in another order unless `sort` asks for the latest.

Every account owns a curated list and a starter pack, both with the key "follows", which hold the
accounts that it follows.
"""

import math
import re
from base64 import b32decode, b32encode
from contextlib import suppress
from functools import partial

import msgspec
from aiohttp import web

from .dialect import Dialect, Quota, number, reply, whole
from .world import EMPTY

_MODULUS = 2**120
_MIX = 0x9E3779B97F4A7C15F39CC0605CEDC9
_UNMIX = pow(_MIX, -1, _MODULUS)
_CID = "bafyreisimulated"
_CREATED = "2024-01-01T00:00:00.000Z"


def _problem(message: str, error: str = "InvalidRequest", status: int = 400) -> web.Response:
    return reply({"error": error, "message": message}, status)


class Bluesky(Dialect):
    """Node 17 is u17.sim.test."""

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

    def _view(self, account: int, *, detailed: bool = False) -> dict[str, object]:
        view: dict[str, object] = {"did": self.account_id(account), "handle": self.target(account)}
        view["displayName"] = "A personal detail"
        if account in self.world.hidden:
            did, uri = view["did"], f"at://{view['did']}/app.bsky.actor.profile/self"
            view["labels"] = [
                {"src": did, "uri": uri, "val": "!no-unauthenticated", "cts": _CREATED}
            ]
        if detailed:
            view["followersCount"] = self.world.count(account, followers=True)
            view["followsCount"] = self.world.count(account, followers=False)
        return view

    async def _profile(self, request: web.Request) -> web.Response:
        actor = request.query.get("actor", "")
        if not _is_actor(actor):
            return _problem("Invalid app.bsky.actor.getProfile params: Invalid AT identifier")
        account = self._account(actor)
        if account is not None and self.world.is_visible(account):
            return reply(self._view(account, detailed=True))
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
        visible = filter(self.world.is_visible, accounts)
        return reply({"profiles": [self._view(account, detailed=True) for account in visible]})

    async def _list(self, name: str, request: web.Request) -> web.Response:
        world, actor = self.world, request.query.get("actor", "")
        limit = number(request, "limit", 50)
        if not _is_actor(actor) or not 1 <= limit <= 100:
            return _problem(f"Invalid app.bsky.graph.get{name.title()} params")
        account = self._account(actor)
        if account is None or not world.is_visible(account):
            return _problem(f"Actor not found: {actor}")
        start = whole(request.query.get("cursor", "0__").partition("__")[0])
        if start is None:
            return _problem("Internal Server Error", "InternalServerError", 500)
        raw = world.raw_list(account, followers=name == "followers")
        if world.quirks and request.query.get("sort") != "latest":
            raw.reverse()
        page = [entry for entry in raw[start:][:limit] if entry < world.graph.nodes]
        body = {"subject": self._view(account), name: list(map(self._view, page))}
        if start + limit <= len(raw):
            repeat = world.quirks and limit > 1 and world.chance(account, name, start) < 0.2
            body["cursor"] = f"{start + limit - repeat}__bafyreicursor"
        return reply(body)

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
        raw, item = self.world.raw_list(owner, followers=False), self._record(owner, "listitem")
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
        slots, rows = self.world.slots, list[bytes]()
        count = min(max(number(request, "count", 10), 1), 1000)
        for slot in range(number(request, "after", 0), len(slots)):
            account, previous = int(slots[slot]), None
            if account == EMPTY:
                if slot % 3 == 0:
                    continue
                account, previous = slot % 7 % self.world.graph.nodes, "bafyreiprevious"
            operation = {"type": "plc_operation", "prev": previous}
            row = {"type": "sequenced_op", "did": self.account_id(account), "seq": slot + 1}
            rows.append(msgspec.json.encode(row | {"operation": operation, "createdAt": _CREATED}))
            if len(rows) == count:
                break
        return web.Response(body=b"\n".join(rows), content_type="application/jsonlines")


def _is_actor(text: str) -> bool:
    return text.startswith("did:") or ("." in text and not {"@", ","} & set(text))
