"""How often intervals miss, for each method and measure, also when a budget cuts runs short."""

from itertools import product
from random import Random

import numpy as np

from crawlrank.settings import Question

from .estimates import PlainOracle, run_estimate
from .harness import (
    MEASURES,
    USUAL_QUERIES,
    draw_targets,
    graph_named,
    in_parallel,
    missed,
    true_scores,
)
from .report import Table, how_many

LOWER_BOUND_GRAPHS = ["lower:20000", "lower-reversed:20000"]
QUERY_MODELS = {method: [queries] for method, queries in USUAL_QUERIES.items()}
QUERY_MODELS["auto"] += ["neigh", "degrees", "arcs", "degrees"]


def question_for(method, measure, seed, budget):
    """The paper's methods aim at epsilon 0.25, since they take longer."""
    epsilon = 0.1 if method == "auto" else 0.25
    return Question(method=method, measure=measure, seed=seed, budget=budget, epsilon=epsilon)


def trial(name, method, measure, target, seed):
    """Whether the run missed, and how it ended. Odd seeds get a budget; every seventh, no n."""
    budget = round(10 ** Random(seed).uniform(2, 3.4)) if seed % 2 else None
    question = question_for(method, measure, seed, budget)
    queries = QUERY_MODELS[method][seed % len(QUERY_MODELS[method])]
    oracle = PlainOracle(graph_named(name), seed, queries, tell_nodes=seed % 7 != 0)
    estimate = run_estimate(oracle, [target], question).findings[0].proved
    return missed(estimate, true_scores(name, measure)[target]), estimate.finished


def misses(files: list[str], *, runs=12):
    """How often the guaranteed intervals of whole runs miss.

    `runs` is the number for each row on each graph, and auto gets 1.3 times as many.
    """
    rows, faulty = [], False
    for row, (method, measure) in enumerate(product(QUERY_MODELS, MEASURES)):
        count = runs * (13 if method == "auto" else 10) // 10
        tasks = [
            (name, method, measure, target, 1000 * (row * 10 + place) + seed)
            for place, name in enumerate([*files, *LOWER_BOUND_GRAPHS])
            for seed, target in enumerate(draw_targets(name, count, row))
        ]
        wrong, endings = map(np.array, zip(*in_parallel(trial, tasks), strict=True))
        finished = endings.astype(bool)
        rows.append([f"`{method}`, {measure}", *map(how_many, (wrong[finished], wrong[~finished]))])
        faulty |= bool(wrong.mean() > Question().delta)
    return Table(["Misses", "Finished", "Cut by the budget"], rows, faulty=faulty)
