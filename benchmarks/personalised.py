"""Personalised intervals against igraph, through the plain API's queries with no jump and no n.

python -m benchmarks.personalised GRAPH_FILE [--runs 20]

Each run has 5 start accounts of its own, and a target from their top 1,000.
"""

import argparse
from random import Random

import igraph
import numpy as np
from scipy.sparse.linalg import LinearOperator, expm_multiply

from crawlrank.settings import Question

from .coverage import QUERY_MODELS
from .harness import graph_named, label, markdown, publish, run_proof

STARTS, TOP = 5, 1000


def true_scores(graph, starts, measure):
    """PageRank by igraph, and the heat kernel by scipy's exponential of a matrix."""
    if measure == "pagerank":
        whole = igraph.Graph(graph.nodes, np.transpose(graph.arcs.nonzero()).tolist(), True)
        return np.array(whole.personalized_pagerank(reset_vertices=starts))
    start = np.bincount(starts, minlength=graph.nodes) / len(starts)
    per_arc, dead = 1 / np.maximum(graph.outdegrees, 1), graph.outdegrees == 0
    arcs = graph.arcs.astype(float)
    change = LinearOperator(
        arcs.shape,
        matvec=lambda at: (
            arcs.T @ (at.ravel() * per_arc) + (dead @ at.ravel()) * start - at.ravel()
        ),
        rmatvec=lambda to: per_arc * (arcs @ to.ravel()) + dead * (start @ to.ravel()) - to.ravel(),
    )
    return expm_multiply(Question().time * change, start, traceA=0.0)


def questions(graph, measure, runs):
    """The starts, a target and its true score. Each start follows someone."""
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        starts = rng.choice(np.flatnonzero(graph.outdegrees), STARTS, replace=False).tolist()
        truth = true_scores(graph, starts, measure)
        target = int(np.argsort(-truth)[rng.integers(TOP)])
        yield starts, target, truth[target]


def row(graph, method, measure, asked, *, budgets=False):
    """With `budgets`, every run is cut short. The paper's methods aim at epsilon 0.25."""
    requests, misses, epsilon = [], 0, 0.1 if method == "auto" else 0.25
    for seed, (starts, target, truth) in enumerate(asked):
        budget = round(10 ** Random(seed).uniform(2, 3.2)) if budgets else None
        question = Question(
            method=method, measure=measure, seed=seed, epsilon=epsilon, budget=budget
        )
        queries = QUERY_MODELS[method][0]
        found = run_proof(
            graph, [target], question, queries=queries, tell_nodes=False, starts=starts
        )
        misses += not found.estimates[0].low - 1e-11 <= truth <= found.estimates[0].high + 1e-11
        requests.append(found.requests)
    title = f"`{method}`, {measure}" + ", on a budget" * budgets
    return [title, f"{np.median(requests):,.0f} ({max(requests):,})", f"{misses} of {len(asked)}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph")
    parser.add_argument(
        "--runs", type=int, default=20, help="of auto with PageRank; others get fewer"
    )
    arguments = parser.parse_args()
    graph, rows = graph_named(arguments.graph), []
    for measure, runs in (("pagerank", arguments.runs), ("heat-kernel", arguments.runs // 2)):
        asked = list(questions(graph, measure, runs))
        rows += [row(graph, "auto", measure, asked, budgets=budgets) for budgets in (False, True)]
        rows += [row(graph, method, measure, asked[: runs // 2]) for method in ("degrees", "ggr")]
    columns = [label(arguments.graph), "Median (worst) requests", "Misses"]
    publish("personalised-proof", markdown(columns, rows))
