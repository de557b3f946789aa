"""One Mastodon server: the graph induced on its local, discoverable, non-hidden accounts.

Membership can be read off every account in a list, so lists are filtered as they arrive. The
displayed counts include follows that leave this graph: they guide a run and bound nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from msgspec import UNSET, Struct, UnsetType
from yarl import URL

from crawlrank.estimator.queries import (
    Answer,
    Block,
    Capabilities,
    Directory,
    Gone,
    Kind,
    LastSlot,
    Page,
    Profile,
    Query,
)

from ..errors import SourceError
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..http.replies import Reply, TransientError
from ..http.transport import Call, Transport
from ..limits import Id
from ..naming import Naming
from ..units import day_number
from .base import Access, Defaults, Fetch, HttpSource, find_last_slot, segment
from .mastodon_names import MastodonNaming, is_id

_PAGE = 80
_ASSUMPTIONS = ("The guarantee assumes that the directory stays put during a crawl.",)
_PAGING_SLOWDOWN = 3  # 300 later pages in 15 minutes, against 300 requests in 5


class _NewHome(Struct):
    acct: Id | None = None


class _Account(Struct):
    id: Id
    acct: Id
    followers_count: int | None = None
    following_count: int | None = None
    created_at: object = None
    discoverable: bool | UnsetType | None = UNSET
    hide_collections: bool | None = None
    suspended: bool | None = None
    limited: bool | None = None
    moved: _NewHome | None = None

    def member(self) -> Profile | Gone:
        if reason := self._why_left_out():
            return Gone(reason)
        counts = self.followers_count, self.following_count
        return Profile.displayed(self.id, self.acct, *counts, joined=day_number(self.created_at))

    def _why_left_out(self) -> str | None:
        if self.moved:
            return f"it has moved to @{self.moved.acct}" if self.moved.acct else "it has moved"
        if server := self.acct.partition("@")[2]:
            return f"it belongs to the server {server}, and can be ranked there with --base-url"
        if self.suspended or self.limited:
            return f"it is {'suspended' if self.suspended else 'limited by the moderators'}"
        if self.hide_collections:
            return "it hides its followers and follows"
        if self.discoverable is UNSET:
            raise SourceError(
                "This server is no Mastodon 4.3 or later: its accounts do not say whether they are "
                "discoverable, and only those that are may be ranked. Pleroma and Akkoma are such "
                "servers. Choose another, or describe its API as a source of the kind rest."
            )
        return None if self.discoverable else "it has not opted in to being discoverable"


class MastodonSource(HttpSource):
    """Accounts are stored by the server's own id."""

    names = ("mastodon",)
    network = "Mastodon"
    defaults = Defaults(rate="300/5m", concurrency=2, budget=10_000)
    has_directory = True
    description_key = "2"
    unknown_hint = "Check its spelling. Only this server's own accounts have a rank."

    def __init__(self, transport: Transport) -> None:
        super().__init__("mastodon", transport)
        rate = transport.policy.rate
        slower = replace(rate, seconds=rate.seconds * _PAGING_SLOWDOWN) if rate else None
        self._paging = Limiter(slower, self.concurrency, transport.policy.timeout)

    @classmethod
    def open(cls, access: Access) -> Self:
        return cls(access.transport())

    def limiters(self) -> dict[str, Limiter]:
        return super().limiters() | {f"{self._limit_name} paging": self._paging}

    @staticmethod
    def profile_url(api_url: str) -> str:
        return api_url.rstrip("/") + "/@{handle}"

    @staticmethod
    def naming_at(address: str) -> Naming:
        return MastodonNaming(address)

    def is_id(self, text: str) -> bool:
        return is_id(text)

    def caveats(self, targets: Sequence[Profile]) -> list[str]:
        host = self._transport.base.host
        return [f"The terms of {host} apply, and may forbid crawling without consent."]

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        slots = await find_last_slot(fetch, _PAGE) if with_jump else 0
        directory = Directory(f"directory {slots}", slots, _PAGE, newest_first=True)
        host = self._transport.base.host
        return Capabilities(
            directory=directory if slots else None,
            page_size=_PAGE,
            newest_first=True,
            parent_outdegrees=True,
            counts_outsiders=True,
            population=f"the local, discoverable accounts of {host} that show their follows",
            assumptions=_ASSUMPTIONS if slots else (),
        )

    async def answer(self, query: Query, meter: Meter) -> Answer:
        if query.kind is Kind.PROBE:
            offset = int(query.position)
            count = len(await self._directory(offset, meter))
            return LastSlot(offset + count if count else None, full=count >= _PAGE)
        if query.kind is Kind.BLOCK:
            accounts = await self._directory(int(query.position) * _PAGE, meter)
            members = (account.member() for account in accounts)
            return Block([each if isinstance(each, Profile) else None for each in members])
        if query.kind is Kind.RESOLVE:
            return await self._resolve(query.node, meter)
        direction = "followers" if query.kind is Kind.PARENTS else "following"
        call = Call(f"/api/v1/accounts/{segment(query.node)}/{direction}", {"limit": _PAGE})
        if query.position:
            call = Call(call.path, {"limit": _PAGE, "max_id": query.position}, also=self._paging)
        page = await self._find(call, meter, lambda reply: _page(reply, first=not query.position))
        if isinstance(page, Gone):
            call = Call(f"/api/v1/accounts/{segment(query.node)}")
            account = await self._find(call, meter, lambda r: r.json(_Account).member())
            return self._without_list(query, account)
        return page

    async def _resolve(self, target: str, meter: Meter) -> Answer:
        calls = [Call("/api/v1/accounts/lookup", {"acct": target.removeprefix("@")})]
        if is_id(target):
            calls.insert(0, Call(f"/api/v1/accounts/{segment(target)}"))
        for call in calls:
            account = await self._find(call, meter, lambda reply: reply.json(_Account))
            if isinstance(account, _Account):
                return account.member()
        return Gone()

    async def _directory(self, offset: int, meter: Meter) -> Sequence[_Account]:
        params = {"local": "true", "order": "new", "offset": str(offset), "limit": str(_PAGE)}
        accounts = await self._find(
            Call("/api/v1/directory", params), meter, lambda reply: reply.json(list[_Account])
        )
        if isinstance(accounts, Gone):
            raise SourceError(
                f"{self._transport.base} has no profile directory, so there is no uniform jump. "
                "Give --frame with the id of every local, discoverable account."
            )
        return accounts


def _page(reply: Reply, *, first: bool) -> Page:
    """Only the cursor is taken from the paging link, so its host does not matter."""
    accounts, cursor = reply.json(list[_Account]), None
    if link := reply.link("next"):
        cursor = URL(f"?{link.partition('?')[2]}").query.get("max_id")
        if not cursor:
            raise TransientError("a paging link without max_id")
    members = [each for account in accounts if isinstance(each := account.member(), Profile)]
    return Page(members, cursor, blank=first and not accounts and not cursor)
