"""What the sketch of outdegrees gains."""

import numpy as np

from crawlrank.crawler.graph import Graph
from crawlrank.settings import Question

from .harness import draw_targets, graph_named, label, missed, run_proof, scores_of
from .report import Table, how_many

PROLIFIC = 12_000, 800  # accounts, and the follows of each


def prolific_followers(nodes, follows):
    """A graph that needs the sketch. Everyone follows node 0, and many others at random.

    Any of them might follow only the target. Without a sketch, it takes a query each to know.
    """
    tails = np.repeat(np.arange(nodes, dtype=np.int32), follows + 1)
    heads = np.random.default_rng(0).integers(1, nodes, len(tails), dtype=np.int32)
    heads[:: follows + 1] = 0
    return Graph.from_arcs(tails, heads, nodes)


def row(title, graph, targets):
    truth, means, wrong = scores_of(graph), [], []
    for sketches in (True, False):
        requests = []
        for seed, target in enumerate(targets):
            question = Question(method="sketch", seed=seed)
            found = run_proof(graph, [target], question, queries="neigh", sketches=sketches)
            requests.append(found.requests)
            wrong.append(missed(found.estimates[0], truth[target]))
        means.append(round(np.mean(requests)))
    return [title, *means, f"{means[0] / means[1]:.2f}", how_many(wrong)]


def gain(files: list[str], *, runs=2):
    """The requests of `--method sketch` with its sample and without it."""
    names = [*files, "lower:20000"]
    rows = [row(label(name), graph_named(name), draw_targets(name, runs)) for name in names]
    title = "All {:,} follow the target and about {:,} others".format(*PROLIFIC)
    rows.append(row(title, prolific_followers(*PROLIFIC), [0] * runs))
    return Table(["Mean requests", "With the sketch", "Without", "Ratio", "Misses"], rows)
