"""GitHub through its REST API, which needs no token.

Users and organisations share one sequence of ids, with holes. A uniform id that belongs to a user
is a uniform user. Lists are addressed by login, which can change, so accounts are stored by id.
"""

import re
from collections.abc import Callable

from msgspec import Struct
from yarl import URL

from crawlrank.estimator.queries import (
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
from ..http.transport import Call, Transport
from ..limits import Count, Id
from .base import Ask, Defaults, HttpSource, find_last_slot, segment

DEFAULTS = Defaults(
    base_url="https://api.github.com",
    rate="5000/h",
    concurrency=1,
    budget=20_000,
    token_env="GITHUB_TOKEN",
    rests_when_throttled=True,
)
ANONYMOUS_RATE = "60/h"
NO_TOKEN = (
    "There is no token in GITHUB_TOKEN, so GitHub allows only 60 requests an hour, with one list "
    "in each. Export a token, which needs no scopes, for 5,000 requests of up to 100 lists."
)
NO_TOKEN_ELSEWHERE = (
    "No token is sent, so lists come one a request, by default at 60 requests an hour. "
    "GITHUB_TOKEN goes unasked only to https://api.github.com; for this server, give --token-env."
)
HEADERS = {"Accept": "application/vnd.github+json", "X-GitHub-Api-Version": "2022-11-28"}
PAGE = 100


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
    unknown_hint = "Check its spelling. Organisations have no rank."

    def __init__(self, transport: Transport, kind: str = "github") -> None:
        super().__init__(kind, transport)

    @staticmethod
    def profile_url(api_url: str) -> str:
        return str(URL(api_url).origin()).replace("://api.", "://", 1) + "/{handle}"

    @staticmethod
    def normalise(target: str) -> str:
        if found := re.match(r"(?:https?://[^/]+|(?:www\.)?github\.com)/([^/?#]+)", target, re.I):
            target = f"@{found[1]}"
        login = target.removeprefix("@").lower()
        return f"@{login}" if target.startswith("@") and login.isdigit() else login

    def is_id(self, text: str) -> bool:
        return text.isascii() and text.isdigit() and len(text) < 19

    async def describe(self, ask: Ask, meter: Meter, *, with_jump: bool) -> Capabilities:
        slots = await find_last_slot(ask, PAGE) if with_jump else 0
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
        return await self._find(Call(path), meter, lambda r: r.json(User).profile() or Gone())

    async def _users_after(self, id_: int, meter: Meter) -> list[User]:
        call = Call("/users", {"since": id_, "per_page": PAGE})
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
            return Gone() if self._is_gone(reply) else read(self._ok(reply))

        inward = query.kind in (Kind.PARENTS, Kind.PARENT, Kind.INDEG)
        path = f"/users/{segment(login)}/{'followers' if inward else 'following'}"
        call = Call(path, {"per_page": size, "page": page})
        return await self._transport.send(call, meter, interpret)

    def _ok(self, reply: Reply) -> Reply:
        if reply.status == 403:
            spent = reply.headers.get("X-RateLimit-Remaining") == "0"
            if spent or reply.retry_after() is not None or b"rate limit" in reply.body.lower():
                raise ThrottledError(reply)
        return super()._ok(reply)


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
