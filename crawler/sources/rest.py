"""Any paged JSON API, described in the config file. docs/rest.md explains each key."""

import re
from hashlib import blake2b
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct

from crawlrank.estimator.queries import (
    Answer,
    Capabilities,
    Gone,
    Kind,
    Node,
    Page,
    Profile,
    Query,
)

from ..http.meter import Meter
from ..http.replies import Reply, TransientError
from ..http.transport import Call, Transport
from ..limits import CURSOR_CHARACTERS, ID_CHARACTERS, NODES
from .base import Ask, Defaults, HttpSource, jump_call, segment

DEFAULTS = Defaults(rate="5/s", concurrency=4, budget=20_000)

_Url: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*$")]
_AccountUrl: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*\{id\}[!-~]*$")]
_HandleUrl: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*\{handle\}[!-~]*$")]
_ABSENT = object()


class _Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """Paths are keys and list indices joined by dots. The empty path is the value itself."""


class Fields(_Table, frozen=True):
    """Where an account's facts are, within an entry of a list or a profile."""

    id: str = "id"
    handle: str | None = None
    followers: str | None = None
    following: str | None = None


class Listing(_Table, frozen=True):
    """A list of accounts."""

    url: _AccountUrl
    items: str = ""


class Single(_Table, frozen=True):
    """A reply that holds one value."""

    url: _Url
    path: str = ""


class ById(Single, frozen=True):
    """One account, by its id."""

    url: _AccountUrl


class ByHandle(Single, frozen=True):
    """One account, by its handle."""

    url: _HandleUrl


class Paging(_Table, frozen=True):
    """How a list goes on."""

    style: Literal["cursor", "page", "offset", "link"]
    param: str | None = None  # the style's name by default
    next: str = "cursor"
    size: Annotated[int, Meta(ge=1, le=10**6)] = 100
    size_param: str | None = None
    first_page: Annotated[int, Meta(ge=0, le=1)] = 1
    short_page_is_last: bool = False


class RestApi(_Table, frozen=True):
    """The description of an API."""

    followers: Listing
    following: Listing
    paging: Paging
    fields: Fields = Fields()
    profile: ById | None = None
    lookup: ByHandle | None = None
    jump: Single | None = None
    count: Single | None = None
    counts_in_lists: bool = False
    counts_track_lists: bool = False
    population: str = "every account of the API"


class RestSource(HttpSource):
    """Its recording is kept apart from those made with other lists or fields."""

    def __init__(self, transport: Transport, api: RestApi) -> None:
        super().__init__("rest", transport)
        self.key += " " + blake2b(msgspec.json.encode(api), digest_size=4).hexdigest()
        self._api = api

    async def describe(self, ask: Ask, meter: Meter, *, with_jump: bool) -> Capabilities:
        api, nodes = self._api, None
        if (count := api.count) and with_jump:
            nodes = await self._get(Call(count.url), meter, lambda r: _size(_body(r), count.path))
        return Capabilities(
            nodes=nodes,
            jump=api.jump is not None,
            page_size=api.paging.size,
            parent_outdegrees=api.counts_in_lists and api.fields.following is not None,
            profiles_per_request=int(api.profile is not None and api.fields.following is not None),
            counts_track_lists=api.counts_track_lists,
            population=api.population,
            assumptions=("The guarantee assumes that the API's jump is uniform.",)
            if api.jump and with_jump
            else (),
        )

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        return Query(
            Kind.RESOLVE if self._api.profile or self._api.lookup else Kind.PARENTS, target
        )

    async def answer(self, query: Query, meter: Meter) -> Answer:
        api = self._api
        if query.kind in (Kind.PARENTS, Kind.CHILDREN):
            page = await self._page(query, meter)
            if isinstance(page, Gone):
                return self._without_list(query, await self._other_trace(query, meter))
            return page
        if query.kind is Kind.JUMP:
            assert api.jump is not None
            path = api.jump.path
            call = jump_call(api.jump.url, query, meter)
            drawn = await self._get(call, meter, lambda r: self._profile(_need(_body(r), path)))
            return Node(drawn.node, drawn.handle)
        answer: Answer = Gone()
        if api.profile and not (query.kind is Kind.RESOLVE and api.lookup and "@" in query.node):
            answer = await self._account(api.profile, query.node, meter)
        if query.kind is Kind.RESOLVE and isinstance(answer, Gone) and api.lookup:
            handle = query.node.rstrip("/").rpartition("/")[2].removeprefix("@")
            answer = await self._account(api.lookup, handle, meter)
        return answer

    async def _other_trace(self, query: Query, meter: Meter) -> Answer:
        """What else the API has of the account whose list was asked for."""
        if self._api.profile:
            return await self._account(self._api.profile, query.node, meter)
        other = Kind.CHILDREN if query.kind is Kind.PARENTS else Kind.PARENTS
        return await self._page(Query(other, query.node), meter)

    async def _account(self, single: Single, name: str, meter: Meter) -> Answer:
        call = Call(_fill(single.url, name))
        return await self._find(call, meter, lambda r: self._profile(_need(_body(r), single.path)))

    def _profile(self, account: object) -> Profile:
        fields = self._api.fields
        id_ = _need(account, fields.id) if isinstance(account, dict | list) else account
        if type(id_) not in (str, int) or not 0 < len(str(id_)) <= ID_CHARACTERS:
            raise TransientError(f"a reply with no usable id at {fields.id!r}")
        handle, *counts = (
            None if path is None else _dig(account, path)
            for path in (fields.handle, fields.followers, fields.following)
        )
        return Profile.displayed(
            str(id_),
            handle[:ID_CHARACTERS] if isinstance(handle, str) else None,
            *(count if isinstance(count, int) else None for count in counts),
        )

    async def _page(self, query: Query, meter: Meter) -> Answer:
        api, paging = self._api, self._api.paging
        listing = api.followers if query.kind is Kind.PARENTS else api.following
        path = _fill(listing.url, query.node)
        params = {paging.size_param: str(paging.size)} if paging.size_param else {}
        number, previous = paging.first_page if paging.style == "page" else 0, ""
        if paging.style in ("page", "offset"):
            if query.position:
                number, previous = int(query.position.split()[0]), query.position.split()[1]
            params[paging.param or paging.style] = str(number)
        elif query.position and paging.style == "link":
            path, params = query.position, {}
        elif query.position:
            params[paging.param or paging.style] = query.position

        def read(reply: Reply) -> Page:
            body = _body(reply)
            items = _need(body, listing.items)
            if not isinstance(items, list):
                raise TransientError(f"a reply with no list at {listing.items!r}")
            entries = [self._profile(item) for item in items]
            if paging.style == "link":
                return Page(entries, self._linked(path, reply.link("next")))
            if paging.style == "cursor":
                return Page(entries, _cursor(_dig(body, paging.next)))
            if not entries or (paging.short_page_is_last and len(entries) < paging.size):
                return Page(entries)
            # A server that ignores the parameter repeats a page, which shows as a looping cursor.
            digest = blake2b(msgspec.json.encode(entries), digest_size=6).hexdigest()
            step = 1 if paging.style == "page" else len(entries)
            return Page(
                entries, query.position if digest == previous else f"{number + step} {digest}"
            )

        return await self._find(Call(path, params), meter, read)

    def _linked(self, path: str, link: str | None) -> str | None:
        if link is None:
            return None
        transport = self._transport
        target = transport.own_url(transport.url(path), link).raw_path_qs
        return _cursor(target.removeprefix(transport.base.raw_path.rstrip("/")))


def _fill(template: str, name: str) -> str:
    return re.sub(r"\{(id|handle)\}", lambda _: segment(name), template)


def _body(reply: Reply) -> object:
    return reply.json(object)


def _dig(value: Any, path: str) -> object:
    for key in filter(None, path.split(".")):
        if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, dict) and key in value:
            value = value[key]
        else:
            return _ABSENT
    return value


def _need(value: object, path: str) -> object:
    if (found := _dig(value, path)) is _ABSENT:
        raise TransientError(f"a reply with nothing at {path!r} (check that path in the config)")
    return found


def _size(body: object, path: str) -> int:
    size = _need(body, path)
    if type(size) is not int or not 0 < size <= NODES:
        raise TransientError(f"a reply with no number of accounts at {path!r}")
    return size


def _cursor(value: object) -> str | None:
    if value is _ABSENT or not value:
        return None
    if type(value) not in (str, int) or len(str(value)) > CURSOR_CHARACTERS:
        raise TransientError("a reply with an unusable cursor")
    return str(value)
