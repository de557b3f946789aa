"""How often intervals miss, for each method and measure, also when a budget cuts runs short.

python -m benchmarks.coverage GRAPH_FILE... [--runs 50]
"""

import argparse
import sys
from random import Random

import numpy as np

from crawlrank.settings import Question

from .harness import (
    draw_targets,
    graph_named,
    in_parallel,
    markdown,
    publish,
    run_proof,
    true_scores,
)

LOWER_BOUND_GRAPHS = ["lower:20000", "lower-reversed:20000"]
QUERY_MODELS = {
    "auto": ["degrees", "neigh", "degrees", "arcs", "degrees"],
    "degrees": ["degrees"],
    "sketch": ["neigh"],
    "ggr": ["arcs"],
}


def trial(name, method, measure, target, seed):
    """Whether the run missed, and how it ended. Odd seeds get a budget; every seventh, no n."""
    budget = round(10 ** Random(seed).uniform(2, 3.4)) if seed % 2 else None
    epsilon = 0.1 if method == "auto" else 0.25
    question = Question(method=method, measure=measure, seed=seed, budget=budget, epsilon=epsilon)
    queries = QUERY_MODELS[method][seed % len(QUERY_MODELS[method])]
    found = run_proof(
        graph_named(name), [target], question, queries=queries, tell_nodes=seed % 7 != 0
    )
    [estimate], true = found.estimates, true_scores(name, measure)[target]
    return not estimate.low - 1e-11 <= true <= estimate.high + 1e-11, estimate.finished


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--runs", type=int, default=50, help="per graph; auto gets 1.3 times that")
    arguments = parser.parse_args()
    rows, sound = [], True
    for method in QUERY_MODELS:
        for measure in ("pagerank", "heat-kernel"):
            runs = arguments.runs * (13 if method == "auto" else 10) // 10
            tasks = [
                (name, method, measure, target, 1000 * (len(rows) * 10 + place) + seed)
                for place, name in enumerate([*arguments.graphs, *LOWER_BOUND_GRAPHS])
                for seed, target in enumerate(draw_targets(name, runs, len(rows)))
            ]
            missed, endings = map(np.array, zip(*in_parallel(trial, tasks), strict=True))
            cells = [
                f"{missed[endings == ending].sum()} of {np.count_nonzero(endings == ending)}"
                for ending in ("converged", None, "exact")
            ]
            rows.append([f"`{method}`, {measure}", len(tasks), *cells, f"{missed.mean():.1%}"])
            sound &= bool(missed.mean() <= 0.05)
    columns = ["Misses", "Runs", "Converged", "Cut by the budget", "Exact", "Rate"]
    publish("coverage", markdown(columns, rows))
    sys.exit(not sound)
