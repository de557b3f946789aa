"""The plain API's queries, answered from a graph in memory."""

from collections.abc import Collection
from hashlib import blake2b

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

from ..graph import Graph

ARC_QUERIES = ("indeg", "outdeg", "parent", "child")
ALL_QUERIES = ("jump", "neigh", *ARC_QUERIES)


def plain_capabilities(
    queries: Collection[str], *, nodes: int | None, parent_outdegrees: bool
) -> Capabilities:
    """What a source with these queries of the plain API can do."""
    return Capabilities(
        nodes=nodes,
        jump="jump" in queries,
        neigh="neigh" in queries,
        single_arcs=all(query in queries for query in ARC_QUERIES),
        parent_outdegrees=parent_outdegrees and "neigh" in queries,
    )


def plain_lookup(target: str, capabilities: Capabilities) -> Query:
    """A query that shows whether a target exists, and that a run is likely to need anyway."""
    return Query(Kind.NEIGH if capabilities.neigh else Kind.INDEG, target)


def named_draw(name: str, size: int) -> int:
    """A uniform number below `size` that is the same whenever the name is."""
    digest = blake2b(name.encode(errors="replace"), digest_size=16).digest()
    return int.from_bytes(digest) % size


def answer_from(graph: Graph, query: Query, *, seed: object, outdegrees: bool = True) -> Answer:
    """Answer one query. A jump is a function of the seed and the name of the draw."""
    if query.kind is Kind.JUMP:
        return Node(graph.name(named_draw(f"{seed}/{query.position}", graph.nodes)))
    node = graph.number(query.node)
    if node is None:
        return Gone()
    if query.kind is Kind.NEIGH:
        parents = graph.parents(node)
        degrees = graph.outdegrees[parents].tolist() if outdegrees else None
        return Neighbourhood(graph.names(parents), graph.names(graph.children(node)), degrees)
    ends = graph.parents(node) if query.kind in (Kind.INDEG, Kind.PARENT) else graph.children(node)
    if query.kind in (Kind.INDEG, Kind.OUTDEG):
        return Degree(len(ends))
    index = int(query.position)
    return Node(graph.name(int(ends[index])) if index < len(ends) else None)
