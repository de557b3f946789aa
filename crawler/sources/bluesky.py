"""Bluesky: lists and counts from the public AppView, jumps from the PLC directory's export.

Every did:plc has exactly one operation without a predecessor. A uniform sequence number that
lands on such an operation, and whose account the AppView shows, is therefore a uniform account.
"""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Self

from msgspec import Struct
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

from ..errors import InputError, SourceError, UnknownTargetError
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..http.replies import Reply, TransientError
from ..http.transport import Call, Transport
from ..limits import Count, Cursor, Id
from ..naming import Naming
from ..units import day_number
from .base import Access, Ask, Defaults, Fetch, HttpSource
from .bluesky_directory import (
    AT_ONCE,
    EXPORT_PAGE,
    SHORTFALL,
    SMALL_DIRECTORY,
    find_end,
    probed_rows,
)
from .bluesky_names import (
    NO_HANDLE,
    STARTER_PACK,
    BlueskyNaming,
    is_actor,
    is_did,
    is_short_link,
    record_named,
)

_DIRECTORY_URL = "https://plc.directory"

_PAGE = 100
_BATCH = 25
_NOT_FOUND = ("Profile not found", "Actor not found", "List not found", "Starter pack not found")
_NO_VISITORS = "!no-unauthenticated"
_INACTIVE = {"AccountDeactivated": "it is deactivated", "AccountTakedown": "it is suspended"}


class _Label(Struct):
    val: str = ""
    neg: bool | None = None  # it takes the label back


class _Actor(Struct, rename="camel"):
    did: Id
    handle: Id
    followers_count: int | None = None
    follows_count: int | None = None
    created_at: object = None
    labels: list[_Label] | None = None

    def profile(self) -> Profile:
        handle = None if self.handle == NO_HANDLE else self.handle
        counts = self.followers_count, self.follows_count
        hidden = any(each.val == _NO_VISITORS and not each.neg for each in self.labels or ())
        joined = day_number(self.created_at)
        return Profile.displayed(self.did, handle, *counts, joined=joined, hidden=hidden)


class _Profiles(Struct):
    profiles: list[_Actor]


class _Followers(Struct):
    followers: list[_Actor]
    cursor: Cursor | None = None


class _Follows(Struct):
    follows: list[_Actor]
    cursor: Cursor | None = None


class _Item(Struct):
    subject: _Actor


class _Items(Struct):
    items: list[_Item]
    cursor: Cursor | None = None


class _ListView(Struct):
    uri: Cursor


class _PackView(Struct):
    list: _ListView | None = None


class _Pack(Struct, rename="camel"):
    starter_pack: _PackView


class _Problem(Struct):
    error: str = ""
    message: str = ""


class _Operation(Struct):
    prev: str | None


class _Row(Struct):
    did: Id
    operation: _Operation
    seq: Count = 0  # real ones start at 1


def _is_public_appview(base: URL) -> bool:
    """Whether an AppView is Bluesky's own, whose accounts are in the public directory."""
    return (base.host or "").endswith(".bsky.app")


def _directory_named(name: str) -> Directory:
    """A directory's name holds the number of its slots, the size of its blocks, and any key."""
    slots, block_size = map(int, name.split()[1:3])
    return Directory(name, slots, block_size, needs_check=True, stretch=EXPORT_PAGE)


def capabilities_with(slots: int, directory_key: str = "") -> Capabilities:
    """What Bluesky offers, when its directory has so many slots."""
    # In a small directory, draws keep landing on pages that are already fetched. In a large one
    # they do not, and a page of one row spares the server.
    size = EXPORT_PAGE if slots <= SMALL_DIRECTORY else 1
    but = (
        ""
        if slots <= SMALL_DIRECTORY
        else f", except in up to the directory's last {SHORTFALL:.1%}"
    )
    assumption = (
        f"Random draws reach the did:plc accounts that existed when the crawl began{but}. The "
        "guarantee assumes that the others (did:web, and newer ones) are too few to matter."
    )
    name = f"plc {slots} {size} {directory_key}".rstrip()
    return Capabilities(
        directory=_directory_named(name) if slots else None,
        page_size=_PAGE,
        newest_first=True,
        profiles_per_request=_BATCH,
        counts_track_lists=True,
        population="the accounts that Bluesky's AppView shows to a visitor, dormant ones too",
        assumptions=(assumption,) if slots else (),
    )


class BlueskySource(HttpSource):
    """Accounts are stored by DID."""

    names = ("bluesky",)
    network = "Bluesky"
    defaults = Defaults(
        base_url="https://public.api.bsky.app",
        rate="10/s",
        concurrency=10,
        budget=50_000,
        directory_rate="450/5m",  # a tenth below the 500 that the directory allows
    )
    resolves_per_request = _BATCH
    has_directory = True
    description_key = "2"
    unknown_hint = (
        "It may be misspelt, deactivated or suspended. Handles look like name.bsky.social."
    )

    def __init__(self, appview: Transport, directory: Transport) -> None:
        super().__init__("bluesky", appview)
        self._directory = directory
        # An AppView's usual directory needs no key, and had none in format 1.
        usual = _DIRECTORY_URL if _is_public_appview(appview.base) else str(appview.base)
        self.directory_key = "" if str(directory.base) == usual else str(directory.base)

    @classmethod
    def open(cls, access: Access) -> Self:
        appview = access.transport()
        if not (access.directory_url or access.has_frame or _is_public_appview(appview.base)):
            raise InputError(
                f"Which directory lists the accounts of {appview.base}? Give --directory-url "
                f"({_DIRECTORY_URL} for the public network), or --frame."
            )
        policy = replace(
            access.policy,
            rate=access.directory_rate,
            concurrency=min(access.policy.concurrency, AT_ONCE),
            rests_when_throttled=True,
        )
        directory = Transport(access.session, access.directory_url or _DIRECTORY_URL, policy)
        return cls(appview, directory)

    def limiters(self) -> dict[str, Limiter]:
        return super().limiters() | {
            f"plc {self._directory.base.origin()}": self._directory.limiter
        }

    @staticmethod
    def profile_url(api_url: str) -> str:
        return "https://bsky.app/profile/{id}"

    @staticmethod
    def naming_at(address: str) -> Naming:
        return BlueskyNaming(address)

    @staticmethod
    def is_curated_list(target: str) -> bool:
        return record_named(target) is not None or is_short_link(target)

    @classmethod
    async def members(cls, target: str, ask: Ask) -> AsyncIterator[Profile]:
        record = record_named(target)
        if record is None:
            raise InputError(
                f"{target!r} is a short link, which the API cannot look up. Open it in a browser, "
                "and give the address that it leads to."
            )
        # Some AppViews find a record only under its owner's DID.
        named = BlueskyNaming("").in_word(record.owner)
        owner = await ask(Query(Kind.RESOLVE, named.name)) if named else None
        if not isinstance(owner, Profile):
            raise UnknownTargetError(record.owner, f"It would be the owner of {target}.")
        uri, cursor = record._replace(owner=owner.node).uri, ""
        cursors, seen = set[str](), set[str]()
        while cursor not in cursors:
            cursors.add(cursor)
            page = await ask(Query(Kind.MEMBERS, uri, cursor))
            if not isinstance(page, Page):
                raise InputError(
                    f"Bluesky shows no list or starter pack at {target}. Check the address."
                )
            for member in page.entries:
                if member.node not in seen:
                    seen.add(member.node)
                    yield member
            if page.cursor is None:
                return
            cursor = page.cursor
        raise SourceError(f"The pages of {target} go round in a circle. Try again later.")

    def is_id(self, text: str) -> bool:
        return is_did(text)

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        slots = await find_end(fetch, self.directory_key) if with_jump else 0
        return capabilities_with(slots, self.directory_key)

    async def answer(self, query: Query, meter: Meter) -> Answer:
        if query.kind is Kind.PROBE:
            after, count = probed_rows(query)
            rows = await self._export(after, count, meter)
            return LastSlot(rows[-1].seq if rows else None, full=len(rows) >= count)
        if query.kind in (Kind.BLOCK, Kind.STRETCH):
            return await self._block(query, meter)
        if query.kind is Kind.MEMBERS:
            return await self._members(query, meter)
        if not is_actor(query.node):
            return Gone()
        if query.kind in (Kind.PARENTS, Kind.CHILDREN):
            page = await self._page(query, meter)
            if isinstance(page, Gone):
                return self._without_list(query, await self._profile(query.node, meter))
            return page
        return await self._profile(query.node, meter)

    async def _profile(self, actor: str, meter: Meter) -> Profile | Gone:
        call = Call("/xrpc/app.bsky.actor.getProfile", {"actor": actor})
        return await self._find(call, meter, lambda reply: reply.json(_Actor).profile())

    async def answer_batch(self, queries: Sequence[Query], meter: Meter) -> list[Answer]:
        if queries[0].kind is Kind.PROFILE:
            found = await self._profiles([q.node for q in queries if self.is_id(q.node)], meter)
            by_id: dict[str, Answer] = {profile.node: profile for profile in found}
            return [by_id.get(query.node, Gone()) for query in queries]
        if queries[0].kind is Kind.RESOLVE and len(queries) > 1:
            return await self._resolve([query.node for query in queries], meter)
        return await super().answer_batch(queries, meter)

    async def _profiles(self, actors: Sequence[str], meter: Meter) -> list[Profile]:
        """Those that exist. The actors must be well formed, or the whole request fails."""
        if not actors:
            return []
        call = Call("/xrpc/app.bsky.actor.getProfiles", [("actors", actor) for actor in actors])
        reply = await self._get(call, meter, lambda reply: reply.json(_Profiles))
        return [actor.profile() for actor in reply.profiles]

    async def _resolve(self, targets: Sequence[str], meter: Meter) -> list[Answer]:
        actors = list(filter(is_actor, targets))
        profiles = await self._profiles(actors, meter)
        found: dict[str, Answer] = {
            name: profile
            for profile in profiles
            for name in (profile.node, (profile.handle or "").lower())
            if name in actors
        }
        # An account may come back under another handle. Then only asking alone tells whose it is.
        if not set(profiles) <= set(found.values()):
            found |= {
                actor: await self._profile(actor, meter) for actor in actors if actor not in found
            }
        return [found.get(target, Gone()) for target in targets]

    async def _page(self, query: Query, meter: Meter) -> Answer:
        followers = query.kind is Kind.PARENTS

        def read(reply: Reply) -> Page:
            page = reply.json(_Followers) if followers else reply.json(_Follows)
            actors = page.followers if isinstance(page, _Followers) else page.follows
            return Page([actor.profile() for actor in actors], page.cursor or None)

        params: dict[str, str | int] = {"actor": query.node, "limit": _PAGE, "sort": "latest"}
        if query.position:
            params["cursor"] = query.position
        method = "getFollowers" if followers else "getFollows"
        return await self._find(Call(f"/xrpc/app.bsky.graph.{method}", params), meter, read)

    async def _members(self, query: Query, meter: Meter) -> Answer:
        """Our cursor is the list's address and the server's cursor, with a space between.

        A starter pack's first page is empty, and its cursor leads to the list that it points to.
        """
        uri, _, cursor = (query.position or query.node).partition(" ")

        def read_pack(reply: Reply) -> Page:
            found = reply.json(_Pack).starter_pack.list
            return Page([], found.uri if found else None)

        def read_list(reply: Reply) -> Page:
            page = reply.json(_Items)
            members = [item.subject.profile() for item in page.items]
            return Page(members, f"{uri} {page.cursor}" if page.cursor else None)

        if f"/{STARTER_PACK}/" in uri:
            call = Call("/xrpc/app.bsky.graph.getStarterPack", {"starterPack": uri})
            return await self._find(call, meter, read_pack)
        params: dict[str, str | int] = {"list": uri, "limit": _PAGE}
        if cursor:
            params["cursor"] = cursor
        return await self._find(Call("/xrpc/app.bsky.graph.getList", params), meter, read_list)

    def _gone(self, reply: Reply) -> Gone | None:
        if reply.status != 400:
            return None
        problem = reply.json(_Problem)
        if problem.error in _INACTIVE:
            return Gone(_INACTIVE[problem.error])
        return Gone() if problem.message.startswith(_NOT_FOUND) else None

    async def _block(self, query: Query, meter: Meter) -> Block:
        slots = _directory_named(query.node).slots_of(query)
        if not slots:
            return Block([])
        rows = await self._export(slots.start, len(slots), meter, reaching=slots.stop)
        created = {row.seq: Profile(row.did) for row in rows if row.operation.prev is None}
        return Block([created.get(slot + 1) for slot in slots])

    async def _export(self, after: int, count: int, meter: Meter, reaching: int = 0) -> list[_Row]:
        def read(reply: Reply) -> list[_Row]:
            if reply.status in (400, 422):  # as from a mirror that takes only a date for `after`
                raise self._unnumbered(f"rejects a sequence number (HTTP {reply.status})")
            if reply.status != 200:
                raise self._directory.refusal(reply)
            lines = filter(bytes.strip, reply.body.splitlines())
            rows = [Reply(200, {}, line).json(_Row) for line in lines]
            if not all(row.seq for row in rows):
                raise self._unnumbered("gives its operations no sequence numbers (seq)")
            # JSON lines that were cut between two lines still parse.
            if (rows[-1].seq if rows else 0) < reaching:
                raise TransientError("an export page that ends too soon")
            return rows

        call = Call("/export", {"after": after, "count": count})
        return await self._directory.send(call, meter, read)

    def _unnumbered(self, finding: str) -> SourceError:
        return SourceError(
            f"The directory at {self._directory.base} {finding}, and jumps are drawn by those. "
            f"Give a --directory-url that has them, such as {_DIRECTORY_URL}, or give --frame."
        )
