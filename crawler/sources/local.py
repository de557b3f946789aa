"""Sources on this machine: a graph in memory, and a frame of account ids."""

from collections.abc import Sequence
from hashlib import blake2b

from msgspec.structs import replace

from crawlrank.estimator.queries import (
    Answer,
    Block,
    Capabilities,
    Directory,
    Profile,
    Query,
)

from ..graph import Graph
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..naming import GraphNaming
from ..units import Rate
from .base import Fetch, Source
from .graph_answers import ALL_QUERIES, answer_from, plain_capabilities, plain_lookup

_SMALL_FRAME = 200_000  # is recorded whole, so that replays of other seeds can use it too


class GraphSource(Source):
    """Offers every query of the plain API. Each counts as one request."""

    def __init__(self, graph: Graph, rate: Rate | None) -> None:
        self.key = f"file of {graph.nodes} nodes {graph.fingerprint()}"
        self.graph = graph
        self.naming = GraphNaming(graph)
        self._limiter = Limiter(rate, 1)

    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        offered = plain_capabilities(ALL_QUERIES, nodes=self.graph.nodes, parent_outdegrees=True)
        return replace(offered, exact_outdegrees=True)

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        return plain_lookup(target, capabilities)

    async def answer(self, query: Query, meter: Meter) -> Answer:
        async with self._limiter.slot(meter):
            await meter.spend()
            return answer_from(self.graph, query, seed=meter.seed)


class Frame:
    """Every account's id, as a directory that costs no request. Their order does not matter."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = sorted(set(ids))
        digest = blake2b(repr(self._ids).encode(), digest_size=8).hexdigest()
        size = len(self._ids)
        block_size = 1000 if size <= _SMALL_FRAME else 1
        self.directory = Directory(f"frame {digest}", size, block_size, local=True, stretch=size)

    def block(self, query: Query) -> Block:
        """Answer a BLOCK or STRETCH query."""
        return Block([Profile(self._ids[slot]) for slot in self.directory.slots_of(query)])
