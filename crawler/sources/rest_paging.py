"""Turning the pages of a described API's lists.

A server may send smaller pages than it is asked for, and not say so. So the size of a page is never
assumed, and a page is short only beside a longer one.
"""

from collections import Counter
from collections.abc import Callable
from hashlib import blake2b
from typing import Protocol, TypeVar

import msgspec

from crawlrank.estimator.queries import Gone, Page

from ..http.meter import Meter
from ..http.replies import Reply
from ..http.transport import Call, Transport
from .description import Listing, Paging, dig
from .rest_replies import Items, cursor_from, items_in, list_at

_T = TypeVar("_T")


class Find(Protocol):
    """Reads a reply about one account, which may be gone."""

    async def __call__(
        self, call: Call, meter: Meter, read: Callable[[Reply], _T]
    ) -> _T | Gone: ...


class Pager:
    """`entries` makes a page, without its cursor, of the items that a list's reply holds."""

    def __init__(
        self,
        paging: Paging,
        transport: Transport,
        find: Find,
        entries: Callable[[Listing, list[object]], Page],
    ) -> None:
        self._paging, self._transport, self._find, self._entries = paging, transport, find, entries
        self._longest_pages: Counter[str] = Counter()  # so far, by the url of their list

    async def page(self, listing: Listing, path: str, position: str, meter: Meter) -> Page | Gone:
        """The page at a cursor, or the first."""
        read = self._numbered_page if self._paging.is_numbered else self._chained_page
        return await read(listing, path, position, meter)

    async def _chained_page(
        self, listing: Listing, path: str, position: str, meter: Meter
    ) -> Page | Gone:
        """One that names the next, by a cursor or by a link."""
        paging, transport = self._paging, self._transport
        call = Call(path, paging.params(position or None, paging.size))
        if position and paging.style == "link":
            call = Call(position)

        def read(reply: Reply) -> Page:
            body = reply.json(object)
            following = dig(body, paging.next) if paging.style == "cursor" else None
            if paging.style == "link" and (link := reply.link("next")):
                following = transport.own_url(transport.url(call.path), link).raw_path_qs
                following = following.removeprefix(transport.base.raw_path.rstrip("/"))
            page = self._entries(listing, list_at(body, listing.items))
            return msgspec.structs.replace(page, cursor=cursor_from(following))

        return await self._find(call, meter, read)

    async def _numbered_page(
        self, listing: Listing, path: str, position: str, meter: Meter
    ) -> Page | Gone:
        """Our cursor is its number, a digest of the page before, and the entries before it.

        A server that ignores the number repeats a page, which thus shows as a looping cursor.
        """
        paging = self._paging
        first = paging.first_page if paging.style == "page" else 0
        number, previous, *before = position.split() or (str(first), "")

        def read(reply: Reply) -> tuple[Page, Items]:
            sent = items_in(reply, listing.items, paging)
            return self._entries(listing, sent.items), sent

        async def fetch(number: int) -> tuple[Page, Items] | Gone:
            return await self._find(Call(path, paging.params(number, paging.size)), meter, read)

        if isinstance(found := await fetch(int(number)), Gone):
            return found
        page, (items, total) = found
        seen = len(items) + sum(map(int, before))
        following = int(number) + (1 if paging.style == "page" else len(items))
        digest = blake2b(msgspec.json.encode(page.entries or items), digest_size=6).hexdigest()
        longest = max(self._longest_pages[listing.url], len(items))
        self._longest_pages[listing.url] = longest
        if items and digest == previous:
            return msgspec.structs.replace(page, cursor=position)
        if not items or (total is not None and seen >= total):
            return msgspec.structs.replace(page, cut=total is not None and seen < total)
        if total is None and paging.short_page_is_last and len(items) < paging.size:
            # The longest page so far may be all that the server sends at once.
            more = await fetch(following) if len(items) == longest else Gone()
            if isinstance(more, Gone) or more[1].items in ([], items):
                return page
        cursor = f"{following} {digest}" + f" {seen}" * (total is not None)
        return msgspec.structs.replace(page, cursor=cursor)
