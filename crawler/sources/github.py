"""GitHub through its REST API, which needs no token.

Users and organisations share one sequence of ids, with holes. A uniform id that belongs to a user
is a uniform user. Lists are addressed by login, which can change, so accounts are stored by id.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from msgspec import Struct
from yarl import URL

from crawlrank.estimator.queries import (
    PAGED,
    Answer,
    Block,
    Capabilities,
    Degree,
    Directory,
    Gone,
    Kind,
    LastSlot,
    Node,
    Page,
    Profile,
    Query,
)

from ..http.meter import Meter
from ..http.replies import Reply, ThrottledError, TransientError
from ..http.transport import Call, RequestFailedError, Transport
from ..limits import Count, Id
from ..naming import Naming
from .base import Access, Fetch, HttpSource, find_last_slot, segment
from .forge_names import GitHubNaming

PAGE = 100
BY_ARC = Kind.PARENT, Kind.CHILD, Kind.INDEG, Kind.OUTDEG

_VERSION = "2022-11-28"  # which GitHub supports until March 2028
_MOST_NAMED = 3  # accounts in a warning


class User(Struct):
    """An account as the REST API shows it."""

    id: Count
    login: Id
    type: str
    followers: int | None = None
    following: int | None = None

    def profile(self) -> Profile | None:
        """None for an organisation or a bot."""
        if self.type != "User":
            return None
        return Profile.displayed(str(self.id), self.login, self.followers, self.following)


class GitHubSource(HttpSource):
    """Offers pages of 100, and single arcs as pages of one."""

    network = "GitHub"
    has_directory = True
    unknown_hint = "Check its spelling. Only users have a rank."
    asked_by_handle: Collection[Kind] = (*PAGED, *BY_ARC)

    def __init__(self, transport: Transport, kind: str = "github") -> None:
        super().__init__(kind, transport)
        self._version = {"X-GitHub-Api-Version": _VERSION}  # every call shares this one header
        self._refusals = 0  # in a row, with HTTP 410

    @classmethod
    def open(cls, access: Access) -> HttpSource:
        return cls(access.transport({"Accept": "application/vnd.github+json"}))

    @staticmethod
    def naming_at(address: str) -> Naming:
        return GitHubNaming(address)

    @staticmethod
    def profile_url(api_url: str) -> str:
        return str(URL(api_url).origin()).replace("://api.", "://", 1) + "/{handle}"

    def is_id(self, text: str) -> bool:
        return text.isascii() and text.isdigit() and len(text) < 19

    @staticmethod
    def may_hide_followers(target: Profile) -> bool:
        return target.indegree == target.outdegree == 0

    def caveats(self, targets: Sequence[Profile]) -> list[str]:
        blank = [f'"{each.handle}"' for each in targets if self.may_hide_followers(each)]
        if not blank:
            return []
        return [
            f"{len(blank):,} target(s) show no followers and no follows, as a private profile "
            f"does ({', '.join(blank[:_MOST_NAMED])}). Short of a full crawl, nothing is "
            "guaranteed of their scores."
        ]

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        slots = await find_last_slot(fetch, PAGE) if with_jump else 0
        return Capabilities(
            directory=Directory("users", slots, PAGE) if slots else None,
            single_arcs=True,
            page_size=PAGE,
            profiles_per_request=1,
            counts_track_lists=True,
            population="the GitHub users that this access can see, without organisations",
            assumptions=(
                "A private profile counts as following no one. The guarantee assumes that users "
                "who signed up after the crawl began are too few to matter.",
            ),
        )

    async def answer(self, query: Query, meter: Meter) -> Answer:
        match query.kind:
            case Kind.PROBE:
                users = await self._users_after(int(query.position), meter)
                return LastSlot(users[-1].id if users else None, full=len(users) >= PAGE)
            case Kind.BLOCK:
                after = int(query.position) * PAGE
                found = {user.id: user.profile() for user in await self._users_after(after, meter)}
                return Block([found.get(id_) for id_ in range(after + 1, after + PAGE + 1)])
            case Kind.PROFILE:
                return await self._by_id(query.node, meter)
            case Kind.RESOLVE:
                return await self._resolve(query.node, meter)

        answer = await self._list(query, query.handle, meter)
        return await self._list_by_id(query, meter) if isinstance(answer, Gone) else answer

    async def _list_by_id(self, query: Query, meter: Meter) -> Answer:
        """For a list that was not found: the login may not be known yet, or may have changed."""
        user = await self._by_id(query.node, meter)
        if isinstance(user, Profile) and user.handle != query.handle:
            answer = await self._list(query, user.handle, meter)
            if not isinstance(answer, Gone):
                return answer
        return self._without_list(query, user)

    async def _resolve(self, target: str, meter: Meter) -> Profile | Gone:
        if target.isdigit() and isinstance(user := await self._by_id(target, meter), Profile):
            return user
        return await self._user(f"/users/{segment(target.removeprefix('@'))}", meter)

    async def _by_id(self, id_: str, meter: Meter) -> Profile | Gone:
        return await self._user(f"/user/{segment(id_)}", meter)

    async def _user(self, path: str, meter: Meter) -> Profile | Gone:
        return await self._find(self._call(path, {}), meter, _user)

    async def _users_after(self, id_: int, meter: Meter) -> list[User]:
        call = self._call("/users", {"since": id_, "per_page": PAGE})
        return await self._get(call, meter, lambda reply: reply.json(list[User]))

    async def _list(self, query: Query, login: str | None, meter: Meter) -> Answer:
        if login is None:
            return Gone()
        read: Callable[[Reply], Answer]
        cut: Answer | None
        if query.kind in (Kind.PARENTS, Kind.CHILDREN):
            size, page, read, cut = PAGE, int(query.position or 1), _page, Page([], cut=True)
        elif query.kind in (Kind.PARENT, Kind.CHILD):
            size, page, read, cut = 1, int(query.position) + 1, _entry, Node(None)
        else:
            size, page, read, cut = 1, 1, _length, None

        def interpret(reply: Reply) -> Answer:
            if reply.status == 422 and page > 1 and cut:  # GitHub limits the depth of some lists
                return cut
            return self._gone(reply) or read(self._ok(reply))

        inward = query.kind in (Kind.PARENTS, Kind.PARENT, Kind.INDEG)
        path = f"/users/{segment(login)}/{'followers' if inward else 'following'}"
        call = self._call(path, {"per_page": size, "page": page})
        return await self._transport.send(call, meter, interpret)

    def _call(self, path: str, params: Mapping[str, int]) -> Call:
        return Call(path, params, headers=self._version)

    def _gone(self, reply: Reply) -> Gone | None:
        return super()._gone(reply) if reply.status == 404 else None

    def _ok(self, reply: Reply) -> Reply:
        """HTTP 410 says that our version is retired. Naming none then gets the oldest that is not.

        The requests that were under way meanwhile are refused too, and so are also tried again.
        """
        self._refusals = self._refusals + 1 if reply.status == 410 else 0
        if self._refusals > self.concurrency:
            raise RequestFailedError(
                f"{self._transport.base} has retired version {_VERSION} of its API, and refuses "
                "requests without a version too (HTTP 410). Upgrade crawlrank.",
                "HTTP 410",
            )
        if self._refusals:
            self._version.clear()
            raise TransientError(f"HTTP 410, since version {_VERSION} of the API is retired")
        if reply.status == 403:
            spent = reply.headers.get("X-RateLimit-Remaining") == "0"
            if spent or reply.retry_after() is not None or b"rate limit" in reply.body.lower():
                raise ThrottledError(reply)
        return super()._ok(reply)


def _user(reply: Reply) -> Profile | Gone:
    user = reply.json(User)
    return user.profile() or Gone(f"it is {'a bot' if user.type == 'Bot' else 'an organisation'}")


def _page_number(reply: Reply, relation: str) -> str | None:
    link = reply.link(relation)
    if link is None:
        return None
    if number := re.search(r"[?&]page=([0-9]{1,12})\b", link):
        return number[1]
    raise TransientError("a paging link without a page number")


def _page(reply: Reply) -> Page:
    users = [profile for user in reply.json(list[User]) if (profile := user.profile())]
    return Page(users, _page_number(reply, "next"))


def _entry(reply: Reply) -> Node:
    profile = next((user.profile() for user in reply.json(list[User])), None)
    return Node(profile.node, profile.handle) if profile else Node(None)


def _length(reply: Reply) -> Degree:
    """With one entry a page, the number of the last page is the list's true length."""
    entries = len(reply.json(list[User]))
    if last := _page_number(reply, "last"):
        return Degree(int(last))
    if reply.link("next"):
        raise TransientError("a list that does not say how long it is; try --method auto")
    return Degree(entries)
