"""The part of GitHub's GraphQL API that concerns follows, with its price in points.

graphql-core parses a query. Its executor would take a second for 100 lists, so the fields are
resolved here. Fragments must be inline, and the only types are User and Organization.
"""

import math
from base64 import urlsafe_b64decode
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from graphql import GraphQLError, language, parse, value_from_ast_untyped

from .world import AccountError, World

_CONNECTIONS = ("followers", "following")
_MOST_AT_ONCE = 100  # entries of a page, and ids of `nodes`
_CONNECTIONS_A_POINT = 100


class BadQueryError(ValueError):
    """GitHub would refuse this query, or the simulator does not know it."""


class _Field(NamedTuple):
    key: str  # its alias, or else its name
    name: str
    arguments: dict[str, Any]
    fields: list["_Field"]


@lru_cache(64)
def _parsed(text: str) -> language.SelectionSetNode:
    try:
        operation = parse(text, no_location=True).definitions[0]
    except GraphQLError as error:
        raise BadQueryError(error.message) from error
    if not isinstance(operation, language.OperationDefinitionNode):
        raise BadQueryError("The query must come first.")
    return operation.selection_set


def _fields(
    selections: language.SelectionSetNode | None, variables: dict[str, Any]
) -> Iterator[_Field]:
    for node in selections.selections if selections else ():
        if isinstance(node, language.InlineFragmentNode):
            yield from _fields(node.selection_set, variables)
        elif isinstance(node, language.FieldNode):
            arguments = {
                argument.name.value: value_from_ast_untyped(argument.value, variables)
                for argument in node.arguments or ()
            }
            inner = list(_fields(node.selection_set, variables))
            yield _Field((node.alias or node.name).value, node.name.value, arguments, inner)
        else:
            raise BadQueryError("The simulator knows only inline fragments.")


def _size(field: _Field) -> int:
    """The most accounts that a field can hold, for each account that it is asked of."""
    size = (
        len(field.arguments["ids"]) if "ids" in field.arguments else field.arguments.get("first", 1)
    )
    if not 1 <= size <= _MOST_AT_ONCE:
        raise BadQueryError(f"`{field.name}` takes from 1 to {_MOST_AT_ONCE} at once.")
    return int(size)


def _connections(fields: list[_Field]) -> int:
    """As if every page were full. A count alone is charged too, since GitHub does not exempt it."""
    return sum(
        (field.name in _CONNECTIONS) + _size(field) * _connections(field.fields) for field in fields
    )


class Operation:
    """One query. Once it has run, `rows` is the number of accounts that it read."""

    def __init__(self, world: World, body: Mapping[str, Any], highest_id: float = math.inf) -> None:
        self._world, self._highest_id = world, highest_id
        self._fields = list(_fields(_parsed(body["query"]), body.get("variables") or {}))
        self._errors: list[dict[str, object]] = []
        self.points = max(int(_connections(self._fields) / _CONNECTIONS_A_POINT + 0.5), 1)
        self.rows = 0

    def run(self) -> dict[str, object]:
        """The body of the reply."""
        data = {field.key: self._root(field) for field in self._fields}
        return {"data": data} | ({"errors": self._errors} if self._errors else {})

    def _root(self, field: _Field) -> object:
        match field.name:
            case "rateLimit":
                return _picked({"cost": self.points}, field)
            case "user":
                account = self._world.by_handle(field.arguments["login"])
                return self._found(account, field, field.key)
            case "node":
                return self._by_id(field.arguments["id"], field, field.key)
            case "nodes":
                ids = enumerate(field.arguments["ids"])
                return [self._by_id(id_, field, field.key, at) for at, id_ in ids]
        raise BadQueryError(f"The simulator has no field `{field.name}`.")

    def _by_id(self, id_: str, field: _Field, *path: object) -> object:
        _, number = msgspec.msgpack.decode(urlsafe_b64decode(id_.removeprefix("U_") + "=="))
        account = self._world.at(number - 1) if number <= self._highest_id else None
        if account is not None and self._world.is_organisation(account):
            return {}
        return self._found(account, field, *path)

    def _found(self, account: int | None, field: _Field, *path: object) -> object:
        problem = "NOT_FOUND"
        if account is not None and self._world.is_visible(account):
            try:
                return self._user(account, field.fields)
            except AccountError as error:
                if error.status != 403:
                    raise
                problem = "FORBIDDEN"
        self._errors.append({"type": problem, "path": path, "message": "Could not resolve"})
        return None

    def _user(self, account: int, fields: list[_Field]) -> dict[str, object]:
        self.rows += 1
        user: dict[str, object] = {}
        for field in fields:
            if field.name == "databaseId":
                user[field.key] = int(self._world.places[account]) + 1
            elif field.name == "login":
                user[field.key] = self._world.handle(account)
            elif field.name in _CONNECTIONS:
                user[field.key] = self._connection(account, field)
            else:
                raise BadQueryError(f"The simulator's users have no field `{field.name}`.")
        return user

    def _connection(self, account: int, field: _Field) -> dict[str, object]:
        world, followers = self._world, field.name == "followers"
        if "first" not in field.arguments:
            return _picked({"totalCount": world.count(account, followers=followers)}, field)
        raw = world.raw_list(account, followers=followers)
        start = int((field.arguments.get("after") or "cursor:0").removeprefix("cursor:"))
        end = min(start + _size(field), len(raw))
        info = {"hasNextPage": end < len(raw), "endCursor": f"cursor:{end}" if raw else None}
        connection: dict[str, object] = {}
        for part in field.fields:
            if part.name == "nodes":
                connection[part.key] = [
                    self._user(entry, part.fields) if entry < world.graph.nodes else None
                    for entry in raw[start:end]
                ]
            elif part.name == "pageInfo":
                connection[part.key] = _picked(info, part)
            else:
                connection[part.key] = {"totalCount": len(raw)}[part.name]
        return connection


def _picked(values: Mapping[str, object], field: _Field) -> dict[str, object]:
    return {part.key: values[part.name] for part in field.fields}
