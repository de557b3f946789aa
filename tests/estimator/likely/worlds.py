"""Networks with their true scores, and runs on them."""

from functools import cache

import numpy as np

from benchmarks.estimates import Verdict, run_estimate
from benchmarks.misleading import FAMILIES
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.settings import Question
from tests.support import pagerank, with_follows

NODES = 30_000


@cache
def world(kind="followers"):
    graph = follower_graph(NODES, seed=5) if kind == "followers" else FAMILIES[kind](NODES, seed=5)
    return graph, Network.of(graph.arcs), pagerank(graph)


def small_world(seed):
    """A hundred accounts, of which a few are dead ends."""
    graph = follower_graph(100, degree=5, seed=seed)
    return Network.of(graph.arcs), pagerank(graph)


@cache
def with_a_sign_up_account():
    """Half of the accounts follow it and no one else, so its count says far too little."""
    tails, heads = follower_graph(NODES, degree=40, seed=8).arcs.nonzero()
    kept = (tails % 2 == 0) & (heads % 2 == 0) & (heads > 0)
    graph = with_follows(
        Graph.from_arcs(tails[kept], heads[kept], NODES), np.arange(1, NODES, 2), 0
    )
    return Network.of(graph.arcs), pagerank(graph)


def verdicts(network, scores, accounts, *, oracle=BlueskyOracle, starts=(), **question):
    question = {"budget": 400, "epsilon": 0.02} | question
    return [
        Verdict.on(found.findings[0], scores, account)
        for seed, account in enumerate(accounts)
        for found in [
            run_estimate(oracle(network), [account], Question(seed=seed, **question), starts=starts)
        ]
    ]
