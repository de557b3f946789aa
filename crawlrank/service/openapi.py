"""The OpenAPI description, made from the route table and the models so that it cannot drift."""

from collections.abc import Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import msgspec
from aiohttp.typedefs import Handler

from ..version import __version__
from .guard import needs_token
from .models import Problem

PAGE_LIMITS = {"limit": (1, 200, 50), "offset": (0, 10**9, 0)}  # least, most, default

_OWNERS = ("followers_of", "follows_of")
# A name has no NUL, and something other than blanks and the invisible marks that are dropped.
_BLANK = (
    r"\u0009-\u000d\u001c-\u0020\u0085\u00a0\u00ad\u061c\u1680\u180e\u2000-\u200f\u2028-\u202f"
    r"\u205f-\u2069\u3000\ufeff"
)
_NAME = rf"^[^\u0000]*[^\u0000{_BLANK}][^\u0000]*$"


@dataclass(frozen=True)
class Route:
    """An operation. `gives` and `takes` are models, or the media types of what is not JSON."""

    method: str
    path: str
    handler: Handler
    gives: type | str
    takes: type | str | None = None
    status: int = 200
    refusals: Sequence[int] = ()
    paged: bool = False
    query: Sequence[str] = ()  # the names of optional texts


def describe(routes: Sequence[Route], sources: Sequence[str], *, secured: bool) -> dict[str, Any]:
    """The description of a service with these sources."""
    models = [m for route in routes for m in (route.gives, route.takes) if isinstance(m, type)]
    _, schemas = msgspec.json.schema_components(
        [Problem, *models], ref_template="#/components/schemas/{name}"
    )
    _constrain_submission(schemas["Submission"], sources)
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        guarded = secured and needs_token(route.path)
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, guarded=guarded)
    return {
        "openapi": "3.1.0",
        "info": {"title": "crawlrank", "version": __version__},
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _constrain_submission(schema: dict[str, Any], sources: Sequence[str]) -> None:
    """Add the rules that the model's types cannot state."""
    fields = schema["properties"]
    fields["source"]["enum"] = list(sources)
    for key in ("targets", "starts", "start"):
        fields[key]["items"]["pattern"] = _NAME
    for key in _OWNERS:
        next(each for each in fields[key]["anyOf"] if each["type"] == "string")["pattern"] = _NAME

    def asking(key: str, value: dict[str, Any], **others: dict[str, Any]) -> dict[str, Any]:
        return {"required": [key], "properties": {key: value, **others}}

    null = {"type": "null"}
    schema["anyOf"] = [
        asking("targets", {"minItems": 1}, top=null),
        *(asking(key, {"type": "string"}, top=null) for key in _OWNERS),
        asking("top", {"type": "integer"}, targets={"maxItems": 0}, **dict.fromkeys(_OWNERS, null)),
    ]
    auto, empty = {"const": "auto"}, {"maxItems": 0}
    whole = {"measure": {"const": "pagerank"}, "starts": empty, "start": empty, "top": null}
    needs = [
        (asking("quick", {"const": True}), {"method": auto}),
        (asking("best", {"type": "integer"}), whole | {"method": auto}),
        (asking("community", {"const": True}), whole | {"best": null}),
    ]
    schema["allOf"] = [{"anyOf": [{"not": one}, {"properties": other}]} for one, other in needs]


def _content(model: type | str, media: str = "application/json") -> dict[str, Any]:
    if isinstance(model, str):
        return {model: {}}
    return {media: {"schema": {"$ref": f"#/components/schemas/{model.__name__}"}}}


def _operation(route: Route, *, guarded: bool) -> dict[str, Any]:
    refusals = {403, *route.refusals, *[401] * guarded}
    parameters: list[dict[str, Any]] = []
    if "{id}" in route.path:
        parameters.append(
            {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}
        )
        refusals.add(404)
    for name, (least, most, default) in PAGE_LIMITS.items() if route.paged else ():
        schema = {"type": "integer", "minimum": least, "maximum": most, "default": default}
        parameters.append({"name": name, "in": "query", "schema": schema})
        refusals.add(422)
    parameters += [
        {"name": each, "in": "query", "schema": {"type": "string"}} for each in route.query
    ]
    operation: dict[str, Any] = {
        "operationId": route.handler.__name__,
        "summary": route.handler.__doc__,
        "parameters": parameters,
        "security": [{"token": []}] * guarded,
    }
    if route.takes:
        required = isinstance(route.takes, str) or any(
            field.required for field in msgspec.structs.fields(route.takes)
        )
        operation["requestBody"] = {"required": required, "content": _content(route.takes)}
        refusals |= {400, 413, 422}
    contents = {route.status: _content(route.gives)}
    contents |= dict.fromkeys(sorted(refusals), _content(Problem, "application/problem+json"))
    operation["responses"] = {
        str(status): {"description": HTTPStatus(status).phrase, "content": content}
        for status, content in contents.items()
    }
    return operation
