"""What the sketch of outdegrees gains: `--method sketch` with it and without it.

python -m benchmarks.sketch GRAPH_FILE... [--runs 4]
"""

import argparse

import numpy as np

from crawlrank.crawler.graph import Graph
from crawlrank.estimator.exact import exact_scores
from crawlrank.settings import Question

from .harness import draw_targets, graph_named, label, markdown, publish, run_proof

PROLIFIC = [(12_000, 800)]  # accounts, and the follows of each


def prolific_followers(nodes, follows):
    """A graph that needs the sketch. Everyone follows node 0, and many others at random.

    Any of them might follow only the target. Without a sketch, it takes a query each to know.
    """
    tails = np.repeat(np.arange(nodes, dtype=np.int32), follows + 1)
    heads = np.random.default_rng(0).integers(1, nodes, len(tails), dtype=np.int32)
    heads[:: follows + 1] = 0
    return Graph.from_arcs(tails, heads, nodes)


def trial(graph, target, seed, *, sketches, epsilon=0.1):
    question = Question(method="sketch", seed=seed, epsilon=epsilon)
    return run_proof(graph, [target], question, queries="neigh", sketches=sketches)


def row(title, graph, targets):
    truth, cells, misses = exact_scores(graph.arcs, Question().build_measure()), [], 0
    for sketches in (True, False):
        found = [trial(graph, t, seed, sketches=sketches) for seed, t in enumerate(targets)]
        cells.append(round(np.mean([each.requests for each in found])))
        for each, target in zip(found, targets, strict=True):
            low, high = each.estimates[0].low, each.estimates[0].high
            misses += not low - 1e-11 <= truth[target] <= high + 1e-11
    return [title, *cells, f"{cells[0] / cells[1]:.2f}", f"{misses} of {2 * len(targets)}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--runs", type=int, default=4)
    arguments = parser.parse_args()
    rows = [
        row(label(name), graph_named(name), draw_targets(name, arguments.runs))
        for name in [*arguments.graphs, "lower:20000"]
    ]
    for nodes, follows in PROLIFIC:
        title = f"All {nodes:,} follow the target and about {follows:,} others"
        rows.append(row(title, prolific_followers(nodes, follows), [0] * arguments.runs))
    columns = ["Mean requests", "With the sketch", "Without", "Ratio", "Misses"]
    publish("sketch", markdown(columns, rows))
