"""Any paged JSON API, from its description: its accounts, its directory and its lists."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Self, TypeVar
from urllib.parse import unquote

import msgspec

from crawlrank.estimator.queries import (
    PAGED,
    Answer,
    Block,
    Capabilities,
    Directory,
    Gone,
    Kind,
    LastSlot,
    Node,
    Page,
    Profile,
    Query,
)

from ..errors import InputError, SourceError
from ..http.meter import Meter
from ..http.replies import Reply
from ..http.transport import Call, Transport
from ..naming import Link, Naming, Sureness, is_link
from .base import Access, Defaults, Fetch, HttpSource, find_last_slot, jump_call, segment
from .description import Listing, RestApi
from .rest_paging import Pager
from .rest_replies import items_in, list_at, meets, need, nodes_in, profile_of

_T = TypeVar("_T")

_MOST_DRAWS = 1000  # for one jump; so many outsiders in a row show a mistake in the description


class RestSource(HttpSource):
    """Its recording is kept apart from those made with other lists or fields."""

    names: tuple[str, ...] = ("rest",)
    defaults = Defaults(rate="5/s", concurrency=4, budget=20_000)
    # Why an account has no rank: `keep` does not hold for it, or it has failed `verify`.
    _not_kept = "the description's keep leaves it out"
    _not_verified = "the description's profile does not find its id"

    def __init__(self, transport: Transport, api: RestApi) -> None:
        super().__init__(self.names[0], transport)
        self.has_directory = api.directory is not None
        self.asked_by_handle = PAGED if api.lists_need_handles and api.profile else ()
        self._api = api
        self._pager = Pager(api.paging, transport, self._find, self._entries)

    @classmethod
    def open(cls, access: Access) -> Self:
        if access.api is None:
            raise InputError('A source of kind "rest" needs an api table. See docs/rest.md.')
        source = cls(access.transport(), access.api)
        source.key += " " + blake2b(msgspec.json.encode(access.api), digest_size=4).hexdigest()
        if access.api.lookup:
            source.naming = Naming(numbers=Sureness.SLIGHT)
        return source

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        api, nodes, directory, page_size = self._api, None, None, self._api.paging.size
        assumptions = []
        if (count := api.count) and with_jump:
            nodes = await self._get(Call(count.url), meter, lambda reply: nodes_in(reply, count))
        if api.jump and with_jump:
            assumptions.append("The guarantee assumes that the API's jump is uniform.")
        if api.directory and with_jump and (directory := await self._find_directory(fetch, meter)):
            assumptions.append("The guarantee assumes that the directory stays put during a crawl.")
            if directory.blocks > 1 and api.directory.paging is None:
                page_size = directory.block_size
        return Capabilities(
            nodes=nodes,
            jump=api.jump is not None,
            directory=directory,
            page_size=page_size,
            newest_first=api.followers.order == "newest",
            oldest_first=api.followers.order == "oldest",
            parent_outdegrees=api.counts_in_lists and api.fields.following is not None,
            profiles_per_request=int(api.profile is not None and api.fields.following is not None),
            counts_track_lists=api.counts_track_lists,
            counts_outsiders=bool(api.keep or api.following.verify),
            population=api.population,
            assumptions=tuple(assumptions),
        )

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        return Query(
            Kind.RESOLVE if self._api.profile or self._api.lookup else Kind.PARENTS, target
        )

    async def answer(self, query: Query, meter: Meter) -> Answer:
        if query.kind in PAGED:
            return await self._list(query, meter)
        if query.kind is Kind.JUMP:
            return await self._jump(query, meter)
        if query.kind is Kind.RESOLVE:
            return await self._resolve(query.node, meter)
        if query.kind is Kind.PROFILE:
            return await self._by_id(query.node, meter)
        # A directory's name ends with the size of its pages.
        size, position = int(query.node.split()[-1]), int(query.position)
        block = position if query.kind is Kind.BLOCK else position // size
        slots = (await self._directory_page(block, size, meter))[0][:size]
        if query.kind is Kind.BLOCK:
            return Block([slot if isinstance(slot, Profile) else None for slot in slots])
        last = block * size + len(slots)
        return LastSlot(last if last > position else None, full=len(slots) == size)

    def _member(self, account: object) -> Profile | Gone:
        api = self._api
        if api.keep and not meets(account, api.keep):
            return Gone(self._not_kept)
        return profile_of(account, api.fields)

    def _is_doubtful(self, account: object) -> bool:
        verify = self._api.following.verify
        return verify is not None and meets(account, verify)

    async def _jump(self, query: Query, meter: Meter) -> Node:
        """A draw that is no part of the network is drawn again, under another name."""
        jump, name = self._api.jump, query.position
        assert jump is not None
        for tries in range(1, _MOST_DRAWS):
            call = jump_call(jump.url, Query(Kind.JUMP, position=name), meter)
            drawn = await self._get(call, meter, lambda r: self._member(_at(r, jump.path)))
            if isinstance(drawn, Profile):
                return Node(drawn.node, drawn.handle)
            name = f"{query.position}+{tries}"
        raise SourceError("The API's jump gives no account for which keep holds. Check keep.")

    async def _resolve(self, target: str, meter: Meter) -> Profile | Gone:
        api, lookup = self._api, self._api.lookup
        if api.profile and self.is_id(target) and not (lookup and "@" in target):
            account = await self._by_id(target, meter)
            if account != Gone() or lookup is None:
                return account
        if lookup is None:
            return Gone()
        if is_link(target):
            link, home = Link.of(target), Link.of(str(self._transport.base))
            if not (link.path and home.is_at(link.server)):
                return Gone(f"its link to {link.server} is no profile on this network")
            target = unquote(link.path[-1])

        def read(reply: Reply) -> tuple[Profile | Gone, bool]:
            account = _at(reply, lookup.path)
            return self._member(account), self._is_doubtful(account)

        handle = target.removeprefix("@")
        found = await self._find(Call(_fill(lookup.url, handle, handle)), meter, read)
        account, doubtful = (found, False) if isinstance(found, Gone) else found
        if doubtful and isinstance(account, Profile):
            verified = await self._by_id(account.node, meter)
            return Gone(self._not_verified) if isinstance(verified, Gone) else verified
        return account

    async def _by_id(self, id_: str, meter: Meter) -> Profile | Gone:
        profile, fields = self._api.profile, self._api.fields
        assert profile is not None
        call = Call(_fill(profile.url, id_, id_))
        if (items := profile.items) is None:
            return await self._find(call, meter, lambda r: self._member(_at(r, profile.path)))

        def read(reply: Reply) -> list[Profile | Gone]:
            matches = (need(item, profile.path) for item in list_at(reply.json(object), items))
            return [self._member(each) for each in matches if profile_of(each, fields).node == id_]

        return next(iter(await self._search(call, meter, read)), Gone())

    async def _search(self, call: Call, meter: Meter, read: Callable[[Reply], _T]) -> _T:
        """Read a list of accounts. One without matches is empty, and so is never missing."""
        found = await self._find(call, meter, read)
        if isinstance(found, Gone):
            raise SourceError(
                f"{self._transport.base} has nothing at {call.path.partition('?')[0]}, where its "
                "accounts should be listed. Check the address, and that the server has not "
                "switched its directory off."
            )
        return found

    async def _find_directory(self, fetch: Fetch, meter: Meter) -> Directory | None:
        """Its pages are as large as the first turns out, whatever size was asked for."""
        first, total = await self._directory_page(0, self._api.directory_paging.size, meter)
        if not (size := len(first)):
            return None
        key = self.directory_key
        slots = (
            max(total, size) if total else await find_last_slot(fetch, size, f"{key}pages {size}")
        )
        return Directory(f"{key}directory {slots} {size}", slots, size)

    async def _directory_page(
        self, block: int, size: int, meter: Meter
    ) -> tuple[list[Profile | Gone], int | None]:
        directory, paging = self._api.directory, self._api.directory_paging
        assert directory is not None

        def read(reply: Reply) -> tuple[list[Profile | Gone], int | None]:
            items, total = items_in(reply, directory.items, paging)
            return [self._member(item) for item in items], total

        number = block + paging.first_page if paging.style == "page" else block * size
        return await self._search(Call(directory.url, paging.params(number, size)), meter, read)

    async def _list(self, query: Query, meter: Meter) -> Answer:
        """A list that is not found may be that of an account whose handle is unknown, or old."""
        api = self._api
        handle = query.handle if api.profile else query.node
        if page := await self._page(query, handle, meter):
            return page
        if not api.profile:
            other = Kind.CHILDREN if query.kind is Kind.PARENTS else Kind.PARENTS
            trace = await self._page(Query(other, query.node), handle, meter)
            return self._without_list(query, trace or Gone())
        account = await self._by_id(query.node, meter)
        if api.lists_need_handles and isinstance(account, Profile) and account.handle != handle:
            page = await self._page(query, account.handle, meter)
        return page or self._without_list(query, account)

    async def _page(self, query: Query, handle: str | None, meter: Meter) -> Page | None:
        api = self._api
        listing = api.followers if query.kind is Kind.PARENTS else api.following
        if handle is None and "{handle}" in listing.url:
            return None
        path = _fill(listing.url, query.node, handle or query.node)
        page = await self._pager.page(listing, path, query.position, meter)
        return page if isinstance(page, Page) else None

    def _entries(self, listing: Listing, items: list[object]) -> Page:
        members = [(item, self._member(item)) for item in items]
        kept = [(item, member) for item, member in members if isinstance(member, Profile)]
        checked = listing is self._api.following
        unchecked = [member.node for item, member in kept if checked and self._is_doubtful(item)]
        return Page([member for _, member in kept], unchecked=unchecked)


def _fill(url: str, id_: str, handle: str) -> str:
    return url.replace("{id}", segment(id_)).replace("{handle}", segment(handle))


def _at(reply: Reply, path: str) -> object:
    return need(reply.json(object), path)
