"""How the requests of a proof grow with n, beside the paper's bounds.

The bounds are for the worst target of the worst graph, and leave out logarithms. With m = n·d arcs
and a largest outdegree of Δ, Theorem 1's bound for single arcs is min(n^(2/3) Δ^(1/3),
n^(4/5) d^(1/5)). Theorem 4 gives n^(2/3) for neigh, and its proof n^(1/2) where neigh also gives
the followers' outdegrees. `auto` has no bound of its own, and stands beside that for its queries.
"""

from collections import defaultdict

import numpy as np
from scipy.stats import linregress

from crawlrank.settings import Question

from .harness import USUAL_QUERIES, draw_targets, graph_named, in_parallel, run_proof
from .report import Curve, Table, plot

SIZES = 10_000, 100_000, 1_000_000
FAMILIES = {"Lower-bound": ("lower", "lower-reversed"), "Generated": ("generated",)}


def bound(graph, method):
    """The paper's bound on a method's requests, without its constant."""
    n, degrees = graph.nodes, graph.outdegrees
    arcs = min(n ** (2 / 3) * degrees.max() ** (1 / 3), n ** (4 / 5) * degrees.mean() ** (1 / 5))
    return {"degrees": n ** (1 / 2), "neigh": n ** (2 / 3), "arcs": arcs}[USUAL_QUERIES[method]]


def trial(name, method, seed):
    """The requests of one proof, their bound, and whether it ended in a full crawl."""
    graph, question = graph_named(name), Question(method=method, seed=seed)
    found = run_proof(graph, draw_targets(name, 1, seed), question, queries=USUAL_QUERIES[method])
    return found.requests, bound(graph, method), found.estimates[0].finished == "exact"


def fit(values):
    """The line through every run, on logarithmic axes. `values` has a row of runs for each size."""
    return linregress(np.log(np.repeat(SIZES, values.shape[1])), np.log(values).ravel())


def growth(*, runs=3):
    """Requests against n for each method, with fitted exponents. It draws docs/growth.png."""
    rows, panels = [], defaultdict(list)
    for family, kinds in FAMILIES.items():
        for method in USUAL_QUERIES:
            tasks = [
                (f"{kinds[seed % len(kinds)]}:{size}", method, seed)
                for size in SIZES
                for seed in range(runs)
            ]
            found = np.transpose(in_parallel(trial, tasks))
            requests, bounds, crawled = found.reshape(3, len(SIZES), runs)
            print(family, method, requests.tolist(), crawled.tolist(), flush=True)
            medians, line, slope = np.median(requests, axis=1), fit(requests), fit(bounds).slope
            ends = round(medians[0]), round(medians[-1])
            exponents = f"{line.slope:.2f} ± {line.stderr:.2f}", f"{slope:.2f}"
            rows.append([f"{family}, `{method}`", *ends, *exponents, int(crawled.sum())])
            like_the_bound = [float(medians[0] * (size / SIZES[0]) ** slope) for size in SIZES]
            panels[f"{family} graphs"].append(Curve(method, medians.tolist(), like_the_bound))
    plot(
        "growth.png",
        SIZES,
        panels,
        xlabel="Accounts (n)",
        ylabel="Median requests",
        yformat="{x:,.0f}",
        dashed="The bound's slope",
    )
    sizes = f"n = {SIZES[0]:,}", f"n = {SIZES[-1]:,}"
    return Table(["Median requests", *sizes, "Exponent", "The bound's", "Full crawls"], rows)
