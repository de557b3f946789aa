"""A caller's own access to a graph, as a source."""

from collections.abc import Awaitable

import msgspec

from crawlrank.estimator.queries import (
    Answer,
    Capabilities,
    Degree,
    Gone,
    Kind,
    Neighbourhood,
    Node,
    Query,
)

from ..errors import SourceError
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..limits import Count, Id
from ..units import Rate
from .base import Fetch, Source
from .graph_answers import ALL_QUERIES, plain_capabilities, plain_lookup


class Oracle:
    """Subclass this to estimate on a graph that you can reach yourself.

    Override `jump`, and either `neigh` or all of `indeg`, `outdeg`, `parent` and `child`. Each call
    counts as one request. Ids are strings. Raise KeyError for a node that does not exist; any
    other exception ends the run, and what was fetched is kept.
    """

    name: str | None = None
    """Names the graph in a database. The default is the class's name."""

    nodes: int | None = None
    """The number of nodes. If it is None, it is estimated."""

    parent_outdegrees: bool = False
    """Whether `neigh` fills in `Neighbourhood.parent_outdegrees`."""

    async def jump(self) -> str:
        """A uniformly random node, independent of every other."""
        raise NotImplementedError

    async def neigh(self, node: str) -> Neighbourhood:
        """All who follow a node, and all whom it follows."""
        raise NotImplementedError

    async def indeg(self, node: str) -> int:
        """How many follow a node."""
        raise NotImplementedError

    async def outdeg(self, node: str) -> int:
        """How many a node follows."""
        raise NotImplementedError

    async def parent(self, node: str, index: int) -> str | None:
        """A node's follower, counted from 0; None past the end."""
        raise NotImplementedError

    async def child(self, node: str, index: int) -> str | None:
        """One whom a node follows, counted from 0; None past the end."""
        raise NotImplementedError


class OracleSource(Source):
    """Counts, limits and checks the calls to an oracle."""

    def __init__(self, oracle: Oracle, rate: Rate | None, concurrency: int) -> None:
        self.key = f"oracle {oracle.name or type(oracle).__qualname__}"
        self.concurrency = concurrency
        self._oracle = oracle
        self._limiter = Limiter(rate, concurrency)

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        oracle = self._oracle
        queries = [q for q in ALL_QUERIES if getattr(type(oracle), q) is not getattr(Oracle, q)]
        nodes = int(oracle.nodes) if oracle.nodes else None
        return plain_capabilities(queries, nodes=nodes, parent_outdegrees=oracle.parent_outdegrees)

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        return plain_lookup(target, capabilities)

    async def answer(self, query: Query, meter: Meter) -> Answer:
        async with self._limiter.slot(meter):
            await meter.spend()
            try:
                value = await self._call(query)
            except KeyError:
                if query.kind is Kind.JUMP:
                    raise
                return Gone()
        try:
            return _checked(query.kind, value)
        except (msgspec.ValidationError, TypeError) as error:
            raise SourceError(
                f"The oracle's {query.kind}() returned something unusable ({error}). "
                "Ids are strings and degrees are ints; see help(crawlrank.Oracle)."
            ) from error

    def _call(self, query: Query) -> Awaitable[object]:
        arguments: list[object] = [] if query.kind is Kind.JUMP else [query.node]
        if query.kind in (Kind.PARENT, Kind.CHILD):
            arguments.append(int(query.position))
        called: Awaitable[object] = getattr(self._oracle, query.kind)(*arguments)
        return called


def _checked(kind: Kind, value: object) -> Answer:
    if kind in (Kind.INDEG, Kind.OUTDEG):
        return Degree(msgspec.convert(value, Count))
    if kind is not Kind.NEIGH:
        return Node(None if value is None and kind is not Kind.JUMP else msgspec.convert(value, Id))
    found = msgspec.convert(msgspec.to_builtins(value), Neighbourhood)
    if found.parent_outdegrees is not None and len(found.parent_outdegrees) != len(found.parents):
        raise TypeError("parents and parent_outdegrees differ in length")
    return found
