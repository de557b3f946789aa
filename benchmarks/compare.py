"""Requests per method, error against requests, and growth with n: tables and plots for docs/.

python -m benchmarks.compare GRAPH_FILE... [--targets 20] [--largest 10000000]
"""

import argparse
import time
from pathlib import Path

import igraph
import numpy as np
from matplotlib.figure import Figure

from crawlrank.settings import Question

from .baselines import bippr
from .harness import (
    draw_targets,
    graph_named,
    in_parallel,
    label,
    markdown,
    publish,
    run_proof,
    true_scores,
)

DOCS = Path(__file__).parent.parent / "docs"
METHODS = {  # the method, what the source offers, and the measure
    "`auto`": ("auto", "degrees", "pagerank"),
    "`auto`, heat kernel": ("auto", "degrees", "heat-kernel"),
    "`degrees`": ("degrees", "degrees", "pagerank"),
    "`auto`, plain neigh": ("auto", "neigh", "pagerank"),
    "`sketch`": ("sketch", "neigh", "pagerank"),
    "`auto`, single arcs": ("auto", "arcs", "pagerank"),
    "`ggr`": ("ggr", "arcs", "pagerank"),
}
BALANCES = (0.5, 1.0, 2.0)
FEW = 4  # targets, where a run is very slow
SIZES = (10**4, 10**5, 10**6, 10**7)
BUDGETS = (500, 1000, 2000, 4000)


def trial(name, method, targets, seed, budget=None, with_error=False):
    """The requests of one run, or its relative error."""
    graph = graph_named(name)
    if isinstance(method, float):
        found = bippr(graph, targets[0], Question(seed=seed, budget=budget), method)
    else:
        chosen, queries, measure = METHODS[method]
        question = Question(method=chosen, measure=measure, seed=seed, budget=budget)
        found = run_proof(graph, targets, question, queries=queries)
    if with_error:
        return abs(found.estimates[0].score / true_scores(name, "pagerank")[targets[0]] - 1)
    return found.requests


def measure(name, methods, count, *more):
    """For each method, one figure per target."""
    targets = list(enumerate(draw_targets(name, count)))
    tasks = [(name, m, [target], seed, *more) for m in methods for seed, target in targets]
    return dict(zip(methods, np.reshape(in_parallel(trial, tasks), (-1, count)), strict=True))


def spread(requests):
    return f"{np.median(requests):,.0f} ({requests.max():,.0f})"


def full_crawl(name):
    graph = graph_named(name)
    started = time.perf_counter()
    whole = igraph.Graph(graph.nodes, np.transpose(graph.arcs.nonzero()), directed=True)
    whole.pagerank()
    return f"{graph.nodes + 1:,}, then {time.perf_counter() - started:.1f} s"


def compare_requests(names, count):
    columns = []
    for name in names:
        slow = [0.0, "`auto`, single arcs", "`ggr`"][: 3 if name.startswith("generated") else 1]
        found = measure(name, [m for m in (*METHODS, *BALANCES) if m not in slow], count)
        found |= measure(name, slow, FEW)
        best = min((found[balance] for balance in BALANCES), key=np.median)
        gave_up = np.count_nonzero(found[0.0] >= 2 * graph_named(name).nodes)
        columns.append(
            {method: spread(found[method]) for method in METHODS}
            | {
                "BiPPR": spread(best),
                "BiPPR over `auto`": f"{np.median(best) / np.median(found['`auto`']):.2f}",
                "Monte Carlo": f"{gave_up} of {FEW} pass 2n",
                "Full crawl and igraph": full_crawl(name),
            }
        )
    rows = [[row, *(column[row] for column in columns)] for row in columns[0]]
    publish("requests", markdown(["Median (worst)", *map(label, names)], rows))
    together = [(name, "`auto`", list(dict.fromkeys(draw_targets(name, 20))), 0) for name in names]
    rows = [["20 targets in one run", *in_parallel(trial, together[:2])]]
    publish("together", markdown(["Requests", *map(label, names[:2])], rows))


def plot(file, lines, xlabel, ylabel):
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for title, (xs, ys) in lines.items():
        axes.loglog(xs, ys, "o-", label=title.replace("`", ""))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(DOCS / file, dpi=100)


def compare_errors(name, count):
    titles = {"`auto`": "`auto`", "`degrees`": "`degrees`", 1.0: "BiPPR", 0.0: "Monte Carlo"}
    found = [measure(name, list(titles), count, budget, True) for budget in BUDGETS]
    rows = [
        [title, *(f"{np.median(at[method]):.1%} ({at[method].max():.0%})" for at in found)]
        for method, title in titles.items()
    ]
    publish("errors", markdown([f"Median (worst) error on {label(name)}", *BUDGETS], rows))
    lines = {t: (BUDGETS, [np.median(at[m]) for at in found]) for m, t in titles.items()}
    plot("error.png", lines, "requests", "median relative error")


def growth(family, method, sizes, runs):
    """The sizes, and the median requests at each."""
    found = (measure(f"{family}:{size}", [method], runs)[method] for size in sizes)
    return sizes, [round(np.median(requests)) for requests in found]


def compare_growth(largest, count):
    sizes = [size for size in SIZES if size <= largest]
    lines = {
        "`auto`, generated": growth("generated", "`auto`", sizes, count),
        "`degrees`, generated": growth("generated", "`degrees`", sizes, FEW),
    }
    for method in ("`sketch`", "`auto`, plain neigh"):
        lines[f"{method}, lower-bound graph"] = growth("lower", method, sizes[:3], 2)
    rows = []
    for title, (nodes, medians) in lines.items():
        exponent = np.polyfit(np.log(nodes), np.log(medians), 1)[0]
        rows.append([title, *medians, *[""] * (len(sizes) - len(nodes)), f"{exponent:.2f}"])
    publish("growth", markdown(["Median requests at n =", *sizes, "Exponent"], rows))
    plot("growth.png", lines | {"full crawl": (sizes, sizes)}, "nodes", "median requests")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--targets", type=int, default=20)
    parser.add_argument("--largest", type=int, default=10**7)
    arguments = parser.parse_args()
    million = ["generated:1m"] * (arguments.largest >= 10**6)
    compare_requests([*arguments.graphs, *million], arguments.targets)
    compare_errors(arguments.graphs[0], arguments.targets)
    compare_growth(arguments.largest, arguments.targets)
