"""What the benchmarks share: graphs, their true scores, and one driver of runs in memory.

An *oracle* stands in for a source and a new database. It has `capabilities`, gives the `profiles`
of accounts, can `answer` a wave of queries, and counts the `requests` that those would have taken.
"""

import math
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from multiprocessing import get_context
from pathlib import Path

import igraph
import numpy as np

from crawlrank.crawler.files.graphs import load_graph
from crawlrank.crawler.files.options import FileOptions
from crawlrank.crawler.simulator.generate import lower_bound_graph
from crawlrank.crawler.sources.graph_answers import (
    ALL_QUERIES,
    ARC_QUERIES,
    answer_from,
    plain_capabilities,
)
from crawlrank.estimator.exact import exact_scores
from crawlrank.estimator.graph.checks import Checked
from crawlrank.estimator.guarantee.proof import Goal, Proof, Proved
from crawlrank.estimator.methods import choose_method
from crawlrank.estimator.queries import Profile
from crawlrank.settings import Question

MEASURES = "pagerank", "heat-kernel"
QUERIES = {"degrees": ALL_QUERIES, "neigh": ("jump", "neigh"), "arcs": ("jump", *ARC_QUERIES)}
USUAL_QUERIES = {"auto": "degrees", "degrees": "degrees", "sketch": "neigh", "ggr": "arcs"}

_TOLERANCE = 1e-11  # of a true score


class CountingOracle:
    """Answers the plain API's queries one at a time, and remembers them."""

    def __init__(self, graph, seed, *, outdegrees=True):
        self.graph = graph
        self.asked = set()
        self._seed = seed
        self._outdegrees = outdegrees

    def profile(self, node):
        return Profile(self.graph.name(node))

    def answer(self, query):
        self.asked.add(query)
        return answer_from(self.graph, query, seed=self._seed, outdegrees=self._outdegrees)


class InWaves:
    """Makes a whole oracle of a `CountingOracle`. Each distinct query is one request."""

    def __init__(self, single, capabilities):
        self._single, self.capabilities = single, capabilities

    @property
    def requests(self):
        return len(self._single.asked)

    def profiles(self, accounts):
        return list(map(self._single.profile, accounts))

    def answer(self, wave):
        return list(map(self._single.answer, wave))


def plain_api(graph, queries, *, tell_nodes=True, jumps=True):
    """The capabilities of a plain API that offers one of the QUERIES."""
    offered = [query for query in QUERIES[queries] if jumps or query != "jump"]
    nodes = graph.nodes if tell_nodes else None
    return plain_capabilities(offered, nodes=nodes, parent_outdegrees=queries == "degrees")


def goal_of(question, capabilities, **more):
    """The goal that a command with these settings would set."""
    return Goal(
        measure=question.build_measure(),
        method=choose_method(question.method, capabilities),
        epsilon=question.epsilon,
        delta=question.delta,
        seed=question.seed or 0,
        budget=question.budget,
        **more,
    )


def drive(run, oracle, limits):
    """Advance a `Run` or a `Proof` to each limit in turn, and there yield the requests so far.

    Like a real run, it halts before the first wave that the limit cannot cover. None is no limit.
    """
    before, wave = oracle.requests, run.advance()
    for limit in limits:
        most = math.inf if limit is None else limit
        while wave is not None:
            answers = oracle.answer(wave)
            if oracle.requests - before > most:
                break
            wave = run.advance(answers)
        yield min(oracle.requests - before, most)


@dataclass(frozen=True)
class Trial:
    """What one proof found, and what it cost."""

    estimates: list[Proved]
    requests: int
    warnings: tuple[str, ...] = ()


def prove_through(oracle, targets, goal):
    """One proof, with no estimate before it."""
    proof = Proof(oracle.profiles(targets), oracle.capabilities, goal)
    [requests] = drive(proof, oracle, [goal.budget])
    checked, excused = Checked(), oracle.capabilities.counts_outsiders or proof.has_read_everyone
    checked.add(proof.graph)
    met = checked.notices(proof.targets, excused=excused)
    return Trial(proof.estimates(), requests, tuple(map(str, [*proof.warnings(), *met])))


def run_proof(
    graph,
    targets,
    question,
    *,
    queries="degrees",
    tell_nodes=True,
    oracle=None,
    starts=(),
    **switches,
):
    """One proof through the plain API. With `starts`, it offers no jump.

    The `switches` replace fields of the method.
    """
    capabilities = plain_api(graph, queries, tell_nodes=tell_nodes, jumps=not len(starts))
    single = oracle or CountingOracle(graph, question.seed or 0, outdegrees=queries == "degrees")
    goal = goal_of(question, capabilities, starts=tuple(map(single.profile, starts)))
    goal = replace(goal, method=replace(goal.method, **switches))
    return prove_through(InWaves(single, capabilities), targets, goal)


@lru_cache(2)
def graph_named(name):
    """A file, `generated:...`, or the paper's graph as `lower:N` or `lower-reversed:N`."""
    kind, _, nodes = name.partition(":")
    if kind in ("lower", "lower-reversed"):
        return lower_bound_graph(int(nodes), reverse=kind != "lower")
    return load_graph(name, FileOptions())


def label(name):
    """A graph's name in a table."""
    return name if ":" in name else Path(name).name.split(".")[0]


def draw_targets(name, count, seed=0):
    """Nodes in proportion to their followers; on the paper's graph, its one target."""
    if name.startswith("lower"):
        return [0] * count
    heads = graph_named(name).arcs.indices
    return heads[np.random.default_rng(seed).integers(len(heads), size=count)].tolist()


def distinct_targets(name, count):
    """As `draw_targets`, without repeats."""
    return list(dict.fromkeys(draw_targets(name, 5 * count)))[:count]


def scores_of(graph, measure="pagerank"):
    """Every node's true score."""
    chosen = Question(measure=measure).build_measure()
    return exact_scores(graph.arcs, chosen, tolerance=_TOLERANCE)


@cache
def true_scores(name, measure="pagerank"):
    """Those of a named graph."""
    return scores_of(graph_named(name), measure)


def igraph_pagerank(graph, starts=None):
    """Every node's PageRank by an independent solver, personalised if there are `starts`."""
    whole = igraph.Graph(graph.nodes, np.transpose(graph.arcs.nonzero()), directed=True)
    return np.array(whole.personalized_pagerank(reset_vertices=starts))


def missed(found, true):
    """Whether the interval of an estimate or a result leaves out the true score."""
    return not found.low - _TOLERANCE <= true <= found.high + _TOLERANCE


def in_parallel(work, tasks):
    """One process per core, or as many as BENCHMARK_PROCESSES says, each with one thread."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    processes = int(os.environ.get("BENCHMARK_PROCESSES", 0)) or None
    if processes == 1:
        return [work(*task) for task in tasks]
    with ProcessPoolExecutor(processes, mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, *zip(*tasks, strict=True)))
