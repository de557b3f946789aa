"""Personalised intervals against igraph, through the plain API's queries with no jump and no n.

Each run has 5 start accounts of its own, and a target from their top 1,000.
"""

from random import Random

import numpy as np
from scipy.sparse.linalg import LinearOperator, expm_multiply

from crawlrank.settings import Question

from .coverage import question_for
from .harness import USUAL_QUERIES, graph_named, igraph_pagerank, label, missed, run_proof
from .report import Table, how_many, spread

STARTS, TOP = 5, 1000


def true_scores(graph, starts, measure):
    """PageRank by igraph, and the heat kernel by scipy's exponential of a matrix."""
    if measure == "pagerank":
        return igraph_pagerank(graph, starts)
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
    """With `budgets`, every run is cut short."""
    requests, wrong, queries = [], [], USUAL_QUERIES[method]
    for seed, (starts, target, truth) in enumerate(asked):
        budget = round(10 ** Random(seed).uniform(2, 3.2)) if budgets else None
        question = question_for(method, measure, seed, budget)
        found = run_proof(
            graph, [target], question, queries=queries, tell_nodes=False, starts=starts
        )
        wrong.append(missed(found.estimates[0], truth))
        requests.append(found.requests)
    return [f"`{method}`, {measure}" + ", on a budget" * budgets, spread(requests), how_many(wrong)]


def misses(file, *, runs=12):
    """The requests of personalised proofs, and how often they miss.

    `runs` is the number for auto with PageRank, and the other rows get fewer.
    """
    graph, rows = graph_named(file), []
    for measure, count in (("pagerank", runs), ("heat-kernel", runs // 2)):
        asked = list(questions(graph, measure, count))
        rows += [row(graph, "auto", measure, asked, budgets=budgets) for budgets in (False, True)]
        rows += [row(graph, method, measure, asked[: count // 2]) for method in ("degrees", "ggr")]
    return Table([label(file), "Median (worst) requests", "Misses"], rows)
