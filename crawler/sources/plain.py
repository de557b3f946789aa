"""The plain API: the paper's two query models over HTTP, one query a request."""

from typing import Annotated, Self

from msgspec import Meta, Struct

from crawlrank.estimator.queries import (
    Answer,
    Capabilities,
    Degree,
    Kind,
    Neighbourhood,
    Node,
    Query,
)

from ..http.meter import Meter
from ..http.replies import Reply, TransientError
from ..http.transport import Call, RequestFailedError
from ..limits import LIST_ENTRIES, NODES, Count, Id
from .base import Access, Fetch, HttpSource, jump_call
from .graph_answers import plain_capabilities, plain_lookup


class _Info(Struct):
    queries: list[str]
    nodes: Annotated[int, Meta(ge=1, le=NODES)] | None = None
    parent_outdegrees: bool = False


class _Jump(Struct):
    node: Id


class _End(Struct):
    node: Id | None


class _Degree(Struct):
    degree: Count


class _Neigh(Struct):
    parents: list[Id]
    children: list[Id]
    node: Id | None = None
    parent_outdegrees: list[Count] | None = None


class PlainSource(HttpSource):
    """docs/plain-api.md gives the routes."""

    names = ("plain",)
    cheap_to_describe = True

    @classmethod
    def open(cls, access: Access) -> Self:
        return cls("plain", access.transport())

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        info = await self._get(Call("/info"), meter, lambda reply: reply.json(_Info))
        return plain_capabilities(
            info.queries, nodes=info.nodes, parent_outdegrees=info.parent_outdegrees
        )

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        return plain_lookup(target, capabilities)

    async def answer(self, query: Query, meter: Meter) -> Answer:
        path, node = f"/{query.kind}", {"node": query.node}
        match query.kind:
            case Kind.JUMP:
                call = jump_call(path, query, meter)
                return await self._get(call, meter, lambda reply: Node(reply.json(_Jump).node))
            case Kind.NEIGH:
                call = Call(path, node)
                return await self._find(call, meter, lambda reply: _neigh(reply, query.node))
            case Kind.INDEG | Kind.OUTDEG:
                call = Call(path, node)
                return await self._find(
                    call, meter, lambda reply: Degree(reply.json(_Degree).degree)
                )
            case _:
                call = Call(path, node | {"index": query.position})
                return await self._find(call, meter, lambda reply: Node(reply.json(_End).node))


def _neigh(reply: Reply, node: str) -> Neighbourhood:
    found = reply.json(_Neigh)
    if max(len(found.parents), len(found.children)) > LIST_ENTRIES:
        cause = f"a list of more than {LIST_ENTRIES:,} entries"
        raise RequestFailedError(f"The source sent {cause}. Use --method ggr.", cause)
    if found.node not in (None, node):
        raise TransientError("a reply about another node")
    if found.parent_outdegrees is not None and len(found.parent_outdegrees) != len(found.parents):
        raise TransientError("a reply whose parents and outdegrees differ in number")
    return Neighbourhood(found.parents, found.children, found.parent_outdegrees)
