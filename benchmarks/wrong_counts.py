"""Whether intervals hold on sources whose counts and lists disagree where it matters most.

Each account follows 4 others at random. The target, account 0, has 10 ordinary followers and 12
that follow only it. Those 12, and 8 accounts that have nothing to do with it, may claim to follow
2,000.
"""

from functools import cache

import numpy as np
from msgspec.structs import replace

from crawlrank.crawler.graph import Graph
from crawlrank.crawler.sources.graph_answers import plain_capabilities
from crawlrank.estimator.queries import Capabilities, Kind, Page, Profile
from crawlrank.settings import Question

from .harness import CountingOracle, InWaves, goal_of, missed, prove_through, scores_of
from .report import Table, how_many

NODES = 20_000
DEVOTED, UNRELATED = range(1, 13), range(100, 108)
OVERSTATED = dict.fromkeys([*DEVOTED, *UNRELATED], 2000)


class PagedOracle(CountingOracle):
    """Lists in pages, with counts inline. `follows` replaces some accounts' displayed counts."""

    def __init__(self, graph, seed, *, follows=(), hiding_followers=(), page_size=100):
        super().__init__(graph, seed)
        self.follows, self.hiding_followers = dict(follows), hiding_followers
        self.capabilities = Capabilities(
            nodes=graph.nodes,
            jump=True,
            page_size=page_size,
            parent_outdegrees=True,
            counts_track_lists=True,
        )

    def profile(self, node):
        follows = self.follows.get(node, int(self.graph.outdegrees[node]))
        followers = self.graph.reverse.indptr[node : node + 2]
        return Profile(str(node), None, int(followers[1] - followers[0]), follows)

    def answer(self, query):
        if query.kind is Kind.JUMP:
            return super().answer(query)
        self.asked.add(query)
        node, start = int(query.node), int(query.position or 0)
        if query.kind is Kind.PARENTS and node in self.hiding_followers:
            return Page([])
        listed = self.graph.parents if query.kind is Kind.PARENTS else self.graph.children
        entries, end = listed(node).tolist(), start + self.capabilities.page_size
        cursor = str(end) if end < len(entries) else None
        return Page([self.profile(entry) for entry in entries[start:end]], cursor)


class NeighOracle(PagedOracle):
    """The plain API, with those counts as its `parent_outdegrees`."""

    def __init__(self, graph, seed, **how):
        super().__init__(graph, seed, **how)
        queries = "jump", "neigh"
        self.capabilities = plain_capabilities(queries, nodes=graph.nodes, parent_outdegrees=True)

    def answer(self, query):
        answer = CountingOracle.answer(self, query)
        if query.kind is not Kind.NEIGH:
            return answer
        claimed = [self.profile(int(parent)).outdegree for parent in answer.parents]
        return replace(answer, parent_outdegrees=claimed)


CASES = {  # the oracle, its faults, and whether counts are trusted
    "Displayed counts far too high": (PagedOracle, {"follows": OVERSTATED}, True),
    "The target lists no followers": (PagedOracle, {"hiding_followers": {0}}, True),
    "`parent_outdegrees` far too high": (NeighOracle, {"follows": OVERSTATED}, True),
    "The same, with `--no-trust-counts`": (NeighOracle, {"follows": OVERSTATED}, False),
}


@cache
def devoted_followers():
    """The graph, and the target's true score."""
    others = np.arange(NODES)[~np.isin(np.arange(NODES), DEVOTED)]
    followers = [*DEVOTED, *range(13, 23)]
    heads = np.random.default_rng(0).integers(1, NODES, 4 * len(others))
    graph = Graph.from_arcs(
        np.append(np.repeat(others, 4), followers), np.append(heads, [0] * len(followers)), NODES
    )
    return graph, scores_of(graph)[0]


def prove(oracle, question, *, target=0, **more):
    """One proof through one of the oracles above."""
    goal = goal_of(question, oracle.capabilities, **more)
    return prove_through(InWaves(oracle, oracle.capabilities), [target], goal)


def trial(case, seed, **settings):
    """A run, and whether its interval holds."""
    (graph, truth), (kind, faults, trust) = devoted_followers(), CASES[case]
    found = prove(kind(graph, seed, **faults), Question(seed=seed, **settings), trust_counts=trust)
    return found, not missed(found.estimates[0], truth)


def misses(*, runs=40):
    """Whether intervals hold where counts and lists disagree."""
    rows = []
    for case in CASES:
        found, held = zip(*(trial(case, seed, budget=5000) for seed in range(runs)), strict=True)
        converged = sum(each.estimates[0].finished == "converged" for each in found)
        named = sum(any(" shows " in warning for warning in each.warnings) for each in found)
        median = round(np.median([each.requests for each in found]))
        rows.append([case, how_many(held), converged, named, median])
    columns = ["Fault", "Intervals that hold", "Converged", "Name an account", "Median requests"]
    return Table(columns, rows)
