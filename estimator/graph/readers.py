"""Readers for the paper's two query models, and the choice of a reader for a source."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..methods import Method
from ..queries import (
    Answer,
    Capabilities,
    Degree,
    Failed,
    Gone,
    Kind,
    Neighbourhood,
    Node,
    Profile,
    Query,
    Task,
)
from ..sampling import GOLDEN
from .knowledge import Knowledge
from .paged import PagedReader
from .reader import FOLLOWERS, FOLLOWS, SIDES, Reader

_DEGREE = {FOLLOWERS: Kind.INDEG, FOLLOWS: Kind.OUTDEG}
_ARC = {FOLLOWERS: Kind.PARENT, FOLLOWS: Kind.CHILD}


class NeighReader(Reader):
    """One query gives both lists.

    Walks pass through hubs whose parents would fill the memory and never matter. Parents are
    therefore kept only on demand; asking again is free, since the answer is in the cache.
    """

    reads_both = True
    _ALWAYS_KEPT = 2000  # without outdegrees, lists up to this long are kept to bound them
    _COUNTED_AT_ONCE = 64  # those counted are often hubs, whose answers are too large to hold many

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._with_degrees = capabilities.parent_outdegrees and method.uses_counts
        self._wanted: set[int] = set()

    def absorb(self, query: Query, answer: Answer) -> None:
        known = self.known
        node = known.number(query.node)
        if isinstance(answer, Failed):
            self.miss(query)
            return
        if not isinstance(answer, Neighbourhood):
            known.add_gone(node)
            return
        if not known.walked.values[node]:
            known.add_children(node, known.numbers(dict.fromkeys(answer.children)))
        known.claimed_in.values[node] = len(answer.parents)
        cheap = 0 if self._with_degrees else self._ALWAYS_KEPT
        if node not in self._wanted and len(answer.parents) > cheap:
            return
        if self._with_degrees and answer.parent_outdegrees:
            degrees = dict(zip(answer.parents, answer.parent_outdegrees, strict=True))
            parents = known.numbers(degrees)
            known.claimed_out.values[parents] = list(degrees.values())
        else:
            parents = known.numbers(dict.fromkeys(answer.parents))
        known.add_parents(node, parents)

    def miss(self, query: Query) -> None:
        self.broken |= {(side, self.known.number(query.node)) for side in SIDES}

    def count(self, nodes: Iterable[int]) -> Task[None]:
        wanted = [node for node in self.uncounted(nodes) if (FOLLOWS, node) not in self.broken]
        for first in range(0, len(wanted), self._COUNTED_AT_ONCE):
            batch = wanted[first : first + self._COUNTED_AT_ONCE]
            yield [self._query(Kind.NEIGH, node) for node in batch]

    def read(self, side: Kind, node: int, entries: float) -> Task[None]:
        yield from (self.expand if side is FOLLOWERS else self.visit)(node, np.inf)

    def visit(self, node: int, allowance: float) -> Task[bool]:
        if node not in self.known.children and (Kind.CHILDREN, node) not in self.broken:
            yield [self._query(Kind.NEIGH, node)]
        return node in self.known.children

    def expand(self, node: int, allowance: float) -> Task[None]:
        if not self.known.listed.values[node] and (Kind.PARENTS, node) not in self.broken:
            self._wanted.add(node)
            yield [self._query(Kind.NEIGH, node)]

    def crawl(self, node: int) -> Task[object]:
        return self.expand(node, np.inf)

    def expand_prices(self) -> Floats:
        return self._unless_broken(Kind.PARENTS, np.where(self.known.walked.values, 0.0, 1.0))


class ArcReader(Reader):
    """One query gives one degree or one arc (Goldreich, Goldwasser and Ron's model)."""

    lists_children = False
    samples_fairly = True
    page_size = 1
    count_price = 2.0
    # Before any is read, a list of parents is taken to be this long. The mean of those read takes
    # its place up to a limit, because expansion begins with the most followed nodes.
    _USUAL_PARENTS, _MOST_USUAL_PARENTS = 10, 30

    def __init__(self, known: Knowledge, capabilities: Capabilities, method: Method) -> None:
        super().__init__(known, capabilities, method)
        self._indegrees: dict[int, int] = {}
        self._arcs: dict[tuple[Kind, int, int], int | None] = {}
        self._sampled: dict[tuple[Kind, int], list[int]] = {}  # the entries that `read` has found

    def absorb(self, query: Query, answer: Answer) -> None:
        node = self.known.number(query.node)
        if isinstance(answer, Failed):
            self.miss(query)
            return
        if isinstance(answer, Gone):
            self.known.gone.add(node)
        degree = answer.degree if isinstance(answer, Degree) else 0
        if query.kind is Kind.OUTDEG:
            self.known.outdegree.values[node] = degree
        elif query.kind is Kind.INDEG:
            self.known.claimed_in.values[node] = self._indegrees[node] = degree
        else:
            end = None
            if isinstance(answer, Node) and answer.node is not None:
                end = self.known.add_profile(Profile(answer.node, answer.handle))
            self._arcs[query.kind, node, int(query.position)] = end

    def miss(self, query: Query) -> None:
        side = FOLLOWERS if query.kind in (Kind.INDEG, Kind.PARENT) else FOLLOWS
        self.broken.add((side, self.known.number(query.node)))

    def count(self, nodes: Iterable[int]) -> Task[None]:
        nodes = list(nodes)
        wanted = [(side, node) for side in SIDES for node in self.uncounted(nodes, [side])]
        if wanted := [each for each in wanted if each not in self.broken]:
            yield [self._query(_DEGREE[side], node) for side, node in wanted]

    def read(self, side: Kind, node: int, entries: float) -> Task[None]:
        """Any entry can be asked for, so they are taken in an order that spreads them evenly."""
        yield from self.count([node])
        if self.listing(side, node).ended:
            return
        length = int(np.fmax(self.counts(side)[node], self.lengths(side)[node]))
        stride = round(GOLDEN * length)
        while math.gcd(stride, length) > 1:
            stride += 1
        indices = [turn * stride % length for turn in range(math.ceil(min(entries, length)))]
        found = yield from self._fetch(_ARC[side], node, indices)
        if len(indices) < length or (side, node) in self.broken:
            self._sampled[side, node] = max(found, self._sampled.get((side, node), []), key=len)
        else:
            add = self._add_parents if side is FOLLOWERS else self.known.add_children
            ordered = yield from self._fetch(_ARC[side], node, range(length))
            add(node, np.array(ordered, dtype=np.int32))

    def _begun(self, side: Kind, node: int) -> Indices:
        return np.array(self._sampled.get((side, node), []), dtype=np.int32)

    def _fetch(self, kind: Kind, node: int, indices: Sequence[int]) -> Task[list[int]]:
        missing = [index for index in indices if (kind, node, index) not in self._arcs]
        if missing:
            yield [self._query(kind, node, str(index)) for index in missing]
        ends = dict.fromkeys(self._arcs.get((kind, node, index)) for index in indices)
        return [end for end in ends if end is not None]

    def visit(self, node: int, allowance: float) -> Task[bool]:
        if np.isnan(self.known.outdegree.values[node]):
            yield [self._query(Kind.OUTDEG, node)]
        return not np.isnan(self.known.outdegree.values[node])

    def child(self, node: int, index: int) -> Task[int | None]:
        if node in self.known.children:
            return int(self.known.children[node][index])
        ends = yield from self._fetch(Kind.CHILD, node, range(index, index + 1))
        return ends[0] if ends else None

    def expand(self, node: int, allowance: float) -> Task[None]:
        if node not in self._indegrees:
            yield [self._query(Kind.INDEG, node)]
        if node in self._indegrees and self._indegrees[node] <= allowance:
            parents = yield from self._fetch(Kind.PARENT, node, range(self._indegrees[node]))
            if (Kind.PARENTS, node) not in self.broken:
                self._add_parents(node, np.array(parents, dtype=np.int32))

    def crawl_children(self, node: int) -> Task[object]:
        if (yield from self.visit(node, np.inf)):
            degree = int(self.known.outdegree.values[node])
            children = yield from self._fetch(Kind.CHILD, node, range(degree))
            if (Kind.CHILDREN, node) not in self.broken:
                self.known.add_children(node, np.array(children, dtype=np.int32))
        return None

    def expand_prices(self) -> Floats:
        followers = self.known.claimed_in.values.astype(np.float64)
        typical = (sum(self._indegrees.values()) + self._USUAL_PARENTS) / (len(self._indegrees) + 1)
        unknown = 1 + min(typical, self._MOST_USUAL_PARENTS)
        prices = np.where(np.isnan(followers), unknown, np.maximum(followers, 1))
        return self._unless_broken(Kind.PARENTS, prices)

    def crawl_price(self, mean_outdegree: float, *, with_parents: bool) -> float:
        return (1 + mean_outdegree) * (2 if with_parents else 1)


def choose_reader(known: Knowledge, capabilities: Capabilities, method: Method) -> Reader:
    """The reader for a method: single arcs for `ggr`, else the most that one request can give."""
    if capabilities.single_arcs and (
        method.name == "ggr" or not (capabilities.neigh or capabilities.page_size)
    ):
        return ArcReader(known, capabilities, method)
    return (NeighReader if capabilities.neigh else PagedReader)(known, capabilities, method)
