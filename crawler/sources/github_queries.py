"""The GraphQL queries that crawlrank sends to GitHub, and the shapes of their replies.

GitHub charges a query one point for every 100 connections (lists) that it opens, rounded, and at
least one. Rows are free. Each query here is sized to cost one point, so that a request, a point
and a unit of the budget are the same thing. Counts inside a list would open a connection for every
entry, so they are asked for apart.

Node ids are built from numeric ids, which GitHub does not support. So an account is asked for by
its login wherever that is known.
"""

from base64 import urlsafe_b64encode
from collections.abc import Mapping, Sequence

import msgspec
from msgspec import Struct

from crawlrank.estimator.queries import Kind, Page, Profile, Query

from ..limits import Count, Cursor, Id

LISTS_AT_ONCE = 100
PROFILES_AT_ONCE = 74  # two counts each make 148 connections, which round to one point
IDS_AT_ONCE = 100  # the most that `nodes` takes

_ACCOUNT = "databaseId login"
_COUNTS = f"{_ACCOUNT} followers {{ totalCount }} following {{ totalCount }}"
_PAGE = f"pageInfo {{ hasNextPage endCursor }} nodes {{ {_ACCOUNT} }}"


class Request(Struct, rename="camel"):
    """The body of a POST to /graphql."""

    operation_name: str
    query: str
    variables: Mapping[str, object]


def node_id(number: int) -> str:
    """A user's global node id."""
    return "U_" + urlsafe_b64encode(msgspec.msgpack.encode([0, number])).decode().rstrip("=")


def users_request(ids: Sequence[int]) -> Request:
    """Which of some numeric ids are users'."""
    fields = f"nodes(ids: $ids) {{ ... on User {{ {_ACCOUNT} }} }}"
    return _request("users", [fields], {"ids": ("[ID!]!", [node_id(id_) for id_ in ids])})


def profiles_request(queries: Sequence[Query]) -> Request:
    """The counts of some accounts."""
    return _about_each("profiles", queries, [_COUNTS] * len(queries), {})


def pages_request(queries: Sequence[Query], entries: int) -> Request:
    """A page of each of some lists."""
    selections, variables = [], dict[str, tuple[str, object]](first=("Int!", entries))
    for at, query in enumerate(queries):
        name = "followers" if query.kind is Kind.PARENTS else "following"
        selections.append(
            f"databaseId list: {name}(first: $first, after: $after{at}) {{ {_PAGE} }}"
        )
        variables[f"after{at}"] = "String", query.position or None
    return _about_each("lists", queries, selections, variables)


def _about_each(
    name: str,
    queries: Sequence[Query],
    selections: Sequence[str],
    variables: dict[str, tuple[str, object]],
) -> Request:
    fields = []
    for at, (query, selection) in enumerate(zip(queries, selections, strict=True)):
        if query.handle:
            fields.append(f"{alias(at)}: user(login: $who{at}) {{ {selection} }}")
            variables[f"who{at}"] = "String!", query.handle
        else:
            fields.append(f"{alias(at)}: node(id: $who{at}) {{ ... on User {{ {selection} }} }}")
            variables[f"who{at}"] = "ID!", node_id(int(query.node))
    return _request(name, fields, variables)


def alias(at: int) -> str:
    """The name under which a reply holds the account that was asked for in some place."""
    return f"account{at}"


def _request(
    name: str, fields: Sequence[str], variables: Mapping[str, tuple[str, object]]
) -> Request:
    """Each variable comes with its type and its value."""
    declared = ", ".join(f"${key}: {type_}" for key, (type_, _) in variables.items())
    text = f"query {name}({declared}) {{ rateLimit {{ cost }} {' '.join(fields)} }}"
    return Request(name, text, {key: value for key, (_, value) in variables.items()})


class _Total(Struct, rename="camel"):
    total_count: int


class Account(Struct, rename="camel"):
    """A user, with counts if they were asked for."""

    database_id: Count
    login: Id
    followers: _Total | None = None
    following: _Total | None = None

    def profile(self) -> Profile:
        """The same, as an answer."""
        totals = self.followers, self.following
        counts = (total.total_count if total else None for total in totals)
        return Profile.displayed(str(self.database_id), self.login, *counts)


class _PageInfo(Struct, rename="camel"):
    has_next_page: bool
    end_cursor: Cursor | None


class _Connection(Struct, rename="camel"):
    page_info: _PageInfo
    nodes: list[Account | None]


class Owner(Struct, rename="camel"):
    """A user with a page of one list."""

    database_id: Count
    list: _Connection

    def page(self) -> Page:
        """The same, as an answer."""
        info = self.list.page_info
        cursor = info.end_cursor if info.has_next_page else None
        entries = [account.profile() for account in self.list.nodes if account]
        return Page(entries, cursor, cut=info.has_next_page and not cursor)


class Cost(Struct):
    """The points that a query was charged."""

    cost: Count


class Problem(Struct):
    """An error, which may stand beside usable data."""

    type: str = ""
    code: str = ""
    message: str = ""


class Envelope(Struct):
    """A reply. Each field of its data is decoded by whoever asked for it."""

    data: dict[str, msgspec.Raw] | None = None
    errors: list[Problem] = []
