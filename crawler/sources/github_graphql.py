"""GitHub with a token: one GraphQL request reads 100 lists, or tries 100 random ids.

GitHub cuts off a query that takes too long. A batch is then halved, and a single page is read in
pieces that are joined again. The answers are therefore the same however much the server can take.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any, TypeVar

import msgspec
from msgspec import Raw, structs

from crawlrank.estimator.queries import (
    PAGED,
    Answer,
    Block,
    Capabilities,
    Directory,
    Gone,
    Kind,
    Page,
    Query,
)

from ..errors import SourceError
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..http.replies import OverloadedError, Reply, ThrottledError, TransientError, decode
from ..http.transport import Call, Transport
from . import github_queries as graphql
from .base import Access, Defaults, Fetch, HttpSource
from .github import BY_ARC, PAGE, GitHubSource
from .github_queries import Account, Owner
from .shrinking import ShrinkingSize, halvings

_T = TypeVar("_T")
_Found = TypeVar("_Found", Account, Owner)
_Fields = Mapping[str, Raw]

_PIECES = (25, 10)  # entries; each size divides a page
_FEW_IDS = 25_600  # a directory this small is read whole, which REST does as cheaply
_TOO_HEAVY = ("RESOURCE_LIMITS_EXCEEDED", "MAX_NODE_LIMIT_EXCEEDED")
_IDS = "ids"  # the directory whose slots are tried through GraphQL
# A node id holds a number in one, two, three or five bytes. The longer forms begin after these.
_WIDER_AFTER = 2**7 - 1, 2**8 - 1, 2**16 - 1
_TRIED_AT_EACH = 5  # users
_NO_TOKEN = (
    "There is no token in GITHUB_TOKEN, so GitHub allows only 60 requests an hour, with one list "
    "in each. Export a token, which needs no scopes, for 5,000 requests of up to 100 lists."
)
_NO_TOKEN_ELSEWHERE = (
    "No token is sent, so lists come one a request, by default at 60 requests an hour. "
    "GITHUB_TOKEN goes unasked only to https://api.github.com; for this server, give --token-env."
)


class GitHubGraphQLSource(GitHubSource):
    """Single arcs and the search for the last id still go through REST."""

    names = ("github",)
    defaults = Defaults(
        base_url="https://api.github.com",
        rate="5000/h",
        rate_without_token="60/h",
        concurrency=1,
        budget=20_000,
        token_env="GITHUB_TOKEN",
        rests_when_throttled=True,
    )
    description_key = "2"
    resolves_per_request = graphql.PROFILES_AT_ONCE
    asked_by_handle = BY_ARC  # a reply of GraphQL's says whose list it holds

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport, "github-graphql")
        self._graphql = transport.with_own_limit()  # points are a quota apart from REST's requests
        self._ids = ShrinkingSize(halvings(graphql.IDS_AT_ONCE))
        self._profiles = ShrinkingSize(halvings(graphql.PROFILES_AT_ONCE))
        whole_pages = [lists * PAGE for lists in halvings(graphql.LISTS_AT_ONCE)]
        self._entries = ShrinkingSize([*whole_pages, *_PIECES])

    @classmethod
    def open(cls, access: Access) -> HttpSource:
        """Without a token there is only REST."""
        if access.has_token:
            return super().open(access)
        source, at_home = GitHubSource.open(access), cls.defaults.is_own(access.address)
        source.advice = (_NO_TOKEN if at_home else _NO_TOKEN_ELSEWHERE,)
        return source

    def limiters(self) -> dict[str, Limiter]:
        return super().limiters() | {f"{self._limit_name} points": self._graphql.limiter}

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        capabilities = await super().describe(fetch, meter, with_jump=with_jump)
        directory = capabilities.directory
        if directory and directory.slots > _FEW_IDS and await self._can_build(directory, meter):
            directory = Directory(_IDS, directory.slots, 1, blocks_per_request=graphql.IDS_AT_ONCE)
        return structs.replace(
            capabilities,
            directory=directory,
            lists_per_request=graphql.LISTS_AT_ONCE,
            profiles_per_request=graphql.PROFILES_AT_ONCE,
        )

    async def _can_build(self, directory: Directory, meter: Meter) -> bool:
        """Whether built node ids find known users, in every form of id and up to the newest."""
        slots, known = directory.slots, list[int]()
        for after in sorted({0, *_WIDER_AFTER, slots // 2, max(slots - PAGE, 0)}):
            users = await self._users_after(after, meter) if after < slots else []
            known += [user.id for user in users if user.profile()][-_TRIED_AT_EACH:]
        found: list[Account | None] = []
        while len(found) < len(known):
            found += await self._read_users(known[len(found) :], meter)
        return bool(known) and known == [user.database_id if user else None for user in found]

    async def answer_batch(self, queries: Sequence[Query], meter: Meter) -> list[Answer]:
        first = queries[0]
        if (first.kind, first.node) == (Kind.BLOCK, _IDS):
            ids = [int(query.position) + 1 for query in queries]
            users = await self._read_users(ids, meter)
            if any(user and user.database_id != id_ for user, id_ in zip(users, ids, strict=False)):
                raise SourceError(
                    "GitHub's node ids no longer have the form that they had when this database "
                    "was begun. Use --max-age 0, which checks them again."
                )
            return [Block([user.profile() if user else None]) for user in users]
        if first.kind is Kind.RESOLVE and len(queries) > 1:
            return await self._resolve_all([query.node for query in queries], meter)
        if first.kind not in (*PAGED, Kind.PROFILE):
            return await super().answer_batch(queries, meter)
        # No node id can be built from what is not a number, and there is no such account.
        if not (queries := list(takewhile(lambda query: self.is_id(query.node), queries))):
            return [Gone()]
        # REST has the last word on an account that GraphQL does not find.
        if first.kind is Kind.PROFILE:
            accounts = zip(queries, await self._read_profiles(queries, meter), strict=False)
            return [
                account.profile() if account else await self._by_id(query.node, meter)
                for query, account in accounts
            ]
        pages = zip(queries, await self._read_pages(queries, meter), strict=False)
        return [page or await self._list_by_id(query, meter) for query, page in pages]

    async def _resolve_all(self, targets: Sequence[str], meter: Meter) -> list[Answer]:
        """A number is taken for an id. If it is no one's, REST tries it as a login too."""
        queries = [
            Query(Kind.PROFILE, target)
            if self.is_id(target)
            else Query(Kind.PROFILE, handle=target.removeprefix("@") or "@")
            for target in targets
        ]
        answers: list[Answer] = []
        for query, account in zip(queries, await self._read_profiles(queries, meter), strict=False):
            if account:
                answers.append(account.profile())
            else:
                answers.append(await self._resolve(query.node, meter) if query.node else Gone())
        return answers

    async def _list(self, query: Query, login: str | None, meter: Meter) -> Answer:
        if query.kind not in PAGED:
            return await super()._list(query, login, meter)
        if not self.is_id(query.node):
            return Gone()
        [page] = await self._read_pages([replace(query, handle=login)], meter)
        return page or Gone()

    async def _read_users(self, ids: Sequence[int], meter: Meter) -> list[Account | None]:
        """The users with the first of some ids, and None for each id that is no user's."""

        def attempt(size: int, can_shrink: bool) -> Awaitable[list[Account | None]]:
            request = graphql.users_request(ids[:size])
            return self._post(request, meter, partial(_users, size), can_shrink=can_shrink)

        return await self._ids.read(len(ids), attempt)

    async def _read_profiles(self, queries: Sequence[Query], meter: Meter) -> list[Account | None]:
        def attempt(size: int, can_shrink: bool) -> Awaitable[list[Account | None]]:
            request, read = (
                graphql.profiles_request(queries[:size]),
                partial(_each, queries[:size], Account),
            )
            return self._post(request, meter, read, can_shrink=can_shrink)

        return await self._profiles.read(len(queries), attempt)

    async def _read_pages(self, queries: Sequence[Query], meter: Meter) -> list[Page | None]:
        """A page for the first of some queries, and None for each account that is not found."""

        async def post(some: Sequence[Query], entries: int, can_shrink: bool) -> list[Page | None]:
            request, read = graphql.pages_request(some, entries), partial(_each, some, Owner)
            owners = await self._post(request, meter, read, can_shrink=can_shrink)
            return [owner.page() if owner else None for owner in owners]

        async def attempt(entries: int, can_shrink: bool) -> list[Page | None]:
            if entries >= PAGE:
                return await post(queries[: entries // PAGE], PAGE, can_shrink)
            page = Page([], queries[0].position)
            for _ in range(PAGE // entries):
                if page.cursor is None:
                    break
                rest = replace(queries[0], position=page.cursor)
                [piece] = await post([rest], entries, can_shrink)
                if piece is None:
                    return [None]
                page = structs.replace(piece, entries=page.entries + piece.entries)
            return [page]

        return await self._entries.read(PAGE * len(queries), attempt)

    async def _post(
        self,
        request: graphql.Request,
        meter: Meter,
        read: Callable[[_Fields], _T],
        *,
        can_shrink: bool,
    ) -> _T:
        def interpret(reply: Reply) -> tuple[_T, int]:
            fields = self._usable(self._ok(reply))
            charged = decode(fields.get("rateLimit", b"null"), graphql.Cost | None)
            return read(fields), charged.cost if charged else 1

        call = Call("/graphql", json=msgspec.to_builtins(request), can_shrink=can_shrink)
        found, points = await self._graphql.send(call, meter, interpret)
        await self._graphql.limiter.charge(points - 1)
        return found

    def _usable(self, reply: Reply) -> _Fields:
        """A null is a hole only if its error is NOT_FOUND. Any other would bias jumps and n."""
        envelope = reply.json(graphql.Envelope)
        problems = [problem for problem in envelope.errors if problem.type != "NOT_FOUND"]
        if (problems and reply.retry_after() is not None) or any(map(_is_throttle, problems)):
            raise ThrottledError(reply)
        for problem in problems:
            if problem.type in ("FORBIDDEN", "INSUFFICIENT_SCOPES"):
                raise self._graphql.refusal(Reply(403, {}, b""))
            if problem.type in _TOO_HEAVY or problem.message.startswith("Something went wrong"):
                raise OverloadedError(problem.type[:60] or "a GraphQL query that timed out")
            raise TransientError(problem.type[:60] or "a GraphQL error")
        return envelope.data or {}


def _is_throttle(problem: graphql.Problem) -> bool:
    named = problem.type in ("RATE_LIMITED", "RATE_LIMIT") or problem.code == "graphql_rate_limit"
    return named or "rate limit" in problem.message.lower()


def _field(fields: _Fields, name: str, shape: Any) -> Any:
    if name not in fields:
        raise TransientError("a reply that lacks what was asked for")
    return decode(fields[name], shape)


def _users(count: int, fields: _Fields) -> list[Account | None]:
    """An id that is no one's comes as null, and an organisation's as an object without fields."""
    nodes: list[Raw] = _field(fields, "nodes", list[Raw])
    if len(nodes) != count:
        raise TransientError("a reply with too few or too many users")
    return [
        decode(node, Account) if decode(node, dict[str, Raw] | None) else None for node in nodes
    ]


def _each(queries: Sequence[Query], shape: type[_Found], fields: _Fields) -> list[_Found | None]:
    """The account of each query. Where its id is known, a login that has changed hands is none."""
    found = (_field(fields, graphql.alias(at), shape | None) for at in range(len(queries)))
    return [
        account if account and query.node in ("", str(account.database_id)) else None
        for query, account in zip(queries, found, strict=True)
    ]
