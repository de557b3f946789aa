"""GitHub with a token: GraphQL gives outdegrees inline, and tries 100 random ids a request.

Node ids are built from numeric ids, which GitHub does not support. That is checked against a
known user before jumps rely on it; a list that is not found that way is asked for by login.
"""

from base64 import urlsafe_b64encode
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from crawlrank.estimator.queries import (
    Answer,
    Block,
    Capabilities,
    Directory,
    Gone,
    Kind,
    Page,
    Profile,
    Query,
)

from ..errors import SourceError
from ..http.meter import Meter
from ..http.replies import OverloadedError, Reply, ThrottledError, TransientError
from ..http.transport import Call, Transport
from ..limits import Count, Cursor, Id
from .base import Ask
from .github import PAGE, GitHubSource

_T = TypeVar("_T")

_SMALL_PAGE = 25  # after a page of 100 has proved too heavy
_FEW_IDS = 200_000  # REST pages of consecutive ids are soon all fetched, and then cost nothing
_COUNTS = "databaseId login followers { totalCount } following { totalCount }"


def _list_query(name: str, by_login: bool) -> str:
    parameter, field = ("String!", "user(login: $who)") if by_login else ("ID!", "node(id: $who)")
    return (
        f"query {name}($who: {parameter}, $first: Int!, $after: String) {{ owner: {field} {{"
        f" ... on User {{ databaseId list: {name}(first: $first, after: $after) {{"
        f" pageInfo {{ hasNextPage endCursor }} nodes {{ {_COUNTS} }} }} }} }} }}"
    )


USERS_QUERY = f"query users($ids: [ID!]!) {{ nodes(ids: $ids) {{ ... on User {{ {_COUNTS} }} }} }}"
LIST_QUERIES = {
    (name, by_login): _list_query(name, by_login)
    for name in ("followers", "following")
    for by_login in (False, True)
}


def node_id(number: int) -> str:
    """A user's global node id."""
    return "U_" + urlsafe_b64encode(msgspec.msgpack.encode([0, number])).decode().rstrip("=")


class _Total(Struct, rename="camel"):
    total_count: int


class _User(Struct, rename="camel"):
    database_id: Count
    login: Id
    followers: _Total
    following: _Total

    def profile(self) -> Profile:
        counts = self.followers.total_count, self.following.total_count
        return Profile.displayed(str(self.database_id), self.login, *counts)


class _PageInfo(Struct, rename="camel"):
    has_next_page: bool
    end_cursor: Cursor | None


class _Connection(Struct, rename="camel"):
    page_info: _PageInfo
    nodes: list[_User | None]


class _Owner(Struct, rename="camel"):
    database_id: Count
    list: _Connection


class _ListData(Struct):
    owner: _Owner | None


class _UsersData(Struct):
    nodes: list[_User | None]


class _Problem(Struct):
    type: str = ""


class _Problems(Struct):
    errors: list[_Problem] = []


class _Envelope(Struct, Generic[_T]):
    data: _T


class GitHubGraphQLSource(GitHubSource):
    """Single arcs and the search for the last id still go through REST."""

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport, "github-graphql")

    async def describe(self, ask: Ask, meter: Meter, *, with_jump: bool) -> Capabilities:
        capabilities = await super().describe(ask, meter, with_jump=with_jump)
        capabilities = replace(capabilities, parent_outdegrees=True)
        if capabilities.directory and capabilities.directory.slots > _FEW_IDS:
            known = [user.id for user in await self._users_after(0, meter) if user.profile()][:5]
            if known and all(await self._users(known, meter)):
                slots = capabilities.directory.slots
                return replace(
                    capabilities, directory=Directory("ids", slots, 1, blocks_per_request=PAGE)
                )
        return capabilities

    async def answer_batch(self, queries: Sequence[Query], meter: Meter) -> list[Answer]:
        if (queries[0].kind, queries[0].node) != (Kind.BLOCK, "ids"):
            return await super().answer_batch(queries, meter)
        users = await self._users([int(query.position) + 1 for query in queries], meter)
        return [Block([user.profile() if user else None]) for user in users]

    async def _users(self, ids: Sequence[int], meter: Meter) -> list[_User | None]:
        def read(reply: Reply) -> list[_User | None]:
            users = self._usable(reply).json(_Envelope[_UsersData]).data.nodes
            if len(users) != len(ids):
                raise TransientError("a reply with too few or too many users")
            return users

        call = _call("users", USERS_QUERY, {"ids": [node_id(id_) for id_ in ids]})
        return await self._get(call, meter, read)

    async def _list(self, query: Query, login: str | None, meter: Meter) -> Answer:
        if query.kind not in (Kind.PARENTS, Kind.CHILDREN):
            return await super()._list(query, login, meter)
        if not self.is_id(query.node):
            return Gone()
        name = "followers" if query.kind is Kind.PARENTS else "following"
        variables: dict[str, object] = {
            "who": login or node_id(int(query.node)),
            "first": PAGE,
            "after": query.position or None,
        }

        def read(reply: Reply) -> Answer:
            owner = self._usable(reply).json(_Envelope[_ListData]).data.owner
            if owner is None or str(owner.database_id) != query.node:
                return Gone()
            users, info = filter(None, owner.list.nodes), owner.list.page_info
            if query.kind is Kind.PARENTS:
                # A private profile shows no follows of its own, and its own list decides.
                users = filter(lambda user: user.following.total_count > 0, users)
            cursor = info.end_cursor if info.has_next_page else None
            cut = info.has_next_page and not cursor
            return Page([user.profile() for user in users], cursor, cut=cut)

        call = _call(name, LIST_QUERIES[name, login is not None], variables)
        try:
            return await self._get(call, meter, read)
        except SourceError as error:
            # Only once the retries are spent, so that a passing fault cannot change the pages.
            if not isinstance(error.__cause__, OverloadedError):
                raise
        variables["first"] = _SMALL_PAGE
        return await self._get(call, meter, read)

    def _usable(self, reply: Reply) -> Reply:
        """A null is a hole only if its error is NOT_FOUND. Any other would bias jumps and n."""
        for problem in reply.json(_Problems).errors:
            if problem.type in ("RATE_LIMITED", "RATE_LIMIT"):
                raise ThrottledError(reply)
            if problem.type in ("FORBIDDEN", "INSUFFICIENT_SCOPES"):
                raise self._transport.refusal(Reply(403, {}, b""))
            if problem.type == "RESOURCE_LIMITS_EXCEEDED":
                raise OverloadedError(problem.type)
            if problem.type != "NOT_FOUND":
                raise TransientError(problem.type[:60] or "a GraphQL error")
        return reply


def _call(name: str, query: str, variables: Mapping[str, object]) -> Call:
    return Call("/graphql", json={"operationName": name, "query": query, "variables": variables})
