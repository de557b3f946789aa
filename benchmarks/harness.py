"""Runs the estimator on a graph in memory, counting distinct queries as a cold cache would."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from crawlrank.crawler.files.graphs import load_graph
from crawlrank.crawler.files.options import FileOptions
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import lower_bound_graph
from crawlrank.crawler.sources.graph_answers import (
    ALL_QUERIES,
    ARC_QUERIES,
    answer_from,
    plain_capabilities,
)
from crawlrank.estimator.arrays import Floats
from crawlrank.estimator.exact import exact_scores
from crawlrank.estimator.guarantee.proof import Estimate, Goal, Proof
from crawlrank.estimator.methods import choose_method
from crawlrank.estimator.queries import Answer, Capabilities, Profile, Query
from crawlrank.settings import Question

_T = TypeVar("_T")

QUERIES = {"degrees": ALL_QUERIES, "neigh": ("jump", "neigh"), "arcs": ("jump", *ARC_QUERIES)}


class CountingOracle:
    """Answers queries, and counts each distinct one once."""

    def __init__(self, graph: Graph, seed: int, *, outdegrees: bool = True) -> None:
        self.graph = graph
        self.asked: set[Query] = set()
        self._seed = seed
        self._outdegrees = outdegrees

    def answer(self, query: Query) -> Answer:
        self.asked.add(query)
        return answer_from(self.graph, query, seed=self._seed, outdegrees=self._outdegrees)


@dataclass(frozen=True)
class Trial:
    """What one run found, and what it cost."""

    estimates: list[Estimate]
    requests: int
    waves: int = 0
    warnings: Sequence[str] = ()


def run_proof(
    graph: Graph,
    targets: Sequence[int],
    question: Question,
    *,
    queries: str = "degrees",
    tell_nodes: bool = True,
    oracle: CountingOracle | None = None,
    starts: Sequence[int] = (),
    **switches: bool,
) -> Trial:
    """One proof through the plain API's queries. With `starts`, the source offers no jump."""
    seed, budget, outdegrees = question.seed or 0, question.budget, queries == "degrees"
    nodes = graph.nodes if tell_nodes else None
    offered = [query for query in QUERIES[queries] if query != "jump" or not len(starts)]
    capabilities = plain_capabilities(offered, nodes=nodes, parent_outdegrees=outdegrees)
    goal = goal_of(question, capabilities, starts=tuple(Profile(graph.name(s)) for s in starts))
    goal = replace(goal, method=replace(goal.method, **switches))
    proof = Proof([Profile(graph.name(target)) for target in targets], capabilities, goal)
    return drive(proof, oracle or CountingOracle(graph, seed, outdegrees=outdegrees), budget)


def goal_of(question: Question, capabilities: Capabilities, **more: Any) -> Goal:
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


def drive(proof: Proof, oracle: CountingOracle, budget: int | None) -> Trial:
    """Like a real run, it ends before the first wave that the budget cannot cover."""
    wave, waves = proof.advance(), 0
    while wave is not None:
        before = len(oracle.asked)
        answers = [oracle.answer(query) for query in wave]
        if budget is not None and len(oracle.asked) > budget:
            return Trial(proof.estimates(), budget, waves, proof.warnings())
        waves += len(oracle.asked) > before
        wave = proof.advance(answers)
    return Trial(proof.estimates(), len(oracle.asked), waves, proof.warnings())


@lru_cache(2)
def graph_named(name: str) -> Graph:
    """A file, `generated:...`, or the paper's graph as `lower:N` or `lower-reversed:N`."""
    kind, _, nodes = name.partition(":")
    if kind in ("lower", "lower-reversed"):
        return lower_bound_graph(int(nodes), reverse=kind != "lower")
    return load_graph(name, FileOptions())


@cache
def true_scores(name: str, measure: str) -> Floats:
    """Every node's score."""
    chosen = Question(measure=measure).build_measure()
    return exact_scores(graph_named(name).arcs, chosen, tolerance=1e-11)


def draw_targets(name: str, count: int, seed: int = 0) -> list[int]:
    """Nodes in proportion to their followers; on the paper's graph, its one target."""
    if name.startswith("lower"):
        return [0] * count
    heads = graph_named(name).arcs.indices
    return heads[np.random.default_rng(seed).integers(len(heads), size=count)].tolist()


def label(name: str) -> str:
    """A graph's name in a table."""
    return name if ":" in name else Path(name).name.split(".")[0]


def in_parallel(work: Callable[..., _T], tasks: Iterable[tuple[Any, ...]]) -> list[_T]:
    """One process per core, or as many as BENCHMARK_PROCESSES says, each with one thread."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    processes = int(os.environ.get("BENCHMARK_PROCESSES", 0)) or None
    if processes == 1:
        return [work(*task) for task in tasks]
    with ProcessPoolExecutor(processes, mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, *zip(*tasks, strict=True)))


def markdown(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table whose first column is text."""

    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells) + " |"

    return "\n".join([line(columns), "|---|" + "--:|" * (len(columns) - 1), *map(line, rows)])


def publish(section: str, text: str) -> None:
    """Print a result, and put it between its markers in docs/benchmarks.md."""
    print(text, end="\n\n", flush=True)
    page = Path(__file__).parent.parent / "docs" / "benchmarks.md"
    start, end = f"<!-- {section} -->", f"<!-- /{section} -->"
    before, found, rest = page.read_text().partition(start)
    if found:
        page.write_text(f"{before}{start}\n{text}\n{end}{rest.partition(end)[2]}")
