"""Requests per method, bias, error against requests, and growth with n: tables and plots.

python -m benchmarks.compare GRAPH_FILE... [--targets 20] [--parts methods bias ...]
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
MILLION = "generated:1m"
SIZES = (10**4, 10**5, 10**6)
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


def compare_methods(names, count):
    rows = []
    for method in METHODS:
        runs = count if method == "`auto`" else FEW
        rows.append(
            [method, runs, *(spread(measure(name, [method], runs)[method]) for name in names)]
        )
    publish("requests", markdown(["Median (worst)", "Targets", *map(label, names)], rows))


def compare_baselines(names, count):
    columns = []
    for name in names:
        best = min(measure(name, BALANCES, count).values(), key=np.median)
        gave_up = np.count_nonzero(measure(name, [0.0], FEW)[0.0] >= 2 * graph_named(name).nodes)
        columns.append([spread(best), f"{gave_up} of {FEW} pass 2n", full_crawl(name)])
    rows = zip(["BiPPR", "Monte Carlo", "Full crawl and igraph"], *columns, strict=True)
    publish("baselines", markdown(["Median (worst)", *map(label, names)], rows))


def compare_on_a_million():
    found = measure(MILLION, ["`auto`", "`ggr`"], FEW)
    rows = [[method, spread(requests)] for method, requests in found.items()]
    publish("million", markdown(["Median (worst)", MILLION], rows))


def signed_errors(name, targets, seed):
    """The requests of one run, and the relative error of each of its targets."""
    found = run_proof(graph_named(name), targets, Question(seed=seed))
    scores = np.array([estimate.score for estimate in found.estimates])
    return found.requests, scores / true_scores(name, "pagerank")[targets] - 1


def compare_bias(name, count):
    rows = []
    for size, runs in ((1, 2 * count), (20, FEW)):
        tasks = [(name, list(set(draw_targets(name, size, seed))), seed) for seed in range(runs)]
        requests, errors = zip(*in_parallel(signed_errors, tasks), strict=True)
        means = [each.mean() for each in errors]
        bias = f"{np.mean(means):+.2%} ± {np.std(means, ddof=1) / np.sqrt(runs):.2%}"
        rows.append([size, runs, round(np.median(requests)), bias])
    columns = [f"Targets in a run on {label(name)}", "Runs", "Median requests", "Mean signed error"]
    publish("together", markdown(columns, rows))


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


def compare_growth():
    lines = {
        "`auto`, generated": growth("generated", "`auto`", SIZES, FEW),
        "`sketch`, lower-bound graph": growth("lower", "`sketch`", SIZES[:2], 2),
    }
    rows = []
    for title, (nodes, medians) in lines.items():
        exponent = np.polyfit(np.log(nodes), np.log(medians), 1)[0]
        rows.append([title, *medians, *[""] * (len(SIZES) - len(nodes)), f"{exponent:.2f}"])
    publish("growth", markdown(["Median requests at n =", *SIZES, "Exponent"], rows))
    plot("growth.png", lines | {"full crawl": (SIZES, SIZES)}, "nodes", "median requests")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--targets", type=int, default=20)
    parser.add_argument("--parts", nargs="+", help="by default, all")
    arguments = parser.parse_args()
    graphs, count = arguments.graphs, arguments.targets
    parts = {
        "methods": lambda: compare_methods(graphs, count),
        "baselines": lambda: compare_baselines([*graphs, MILLION], count),
        "million": compare_on_a_million,
        "bias": lambda: compare_bias(graphs[0], count),
        "errors": lambda: compare_errors(graphs[0], count),
        "growth": compare_growth,
    }
    if unknown := set(arguments.parts or ()) - set(parts):
        parser.error(f"unknown parts: {', '.join(unknown)}. Choose from {', '.join(parts)}.")
    for part in arguments.parts or parts:
        parts[part]()
