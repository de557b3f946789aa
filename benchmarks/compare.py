"""The requests that a proof takes: by method, beside other algorithms, and at real size."""

import time

import numpy as np

from crawlrank.settings import Question

from .baselines import bippr
from .estimates import PlainOracle, run_estimate
from .harness import (
    draw_targets,
    goal_of,
    graph_named,
    igraph_pagerank,
    in_parallel,
    label,
    prove_through,
    run_proof,
)
from .network.model import Network
from .network.oracle import BlueskyOracle
from .report import Table, how_many, spread

METHODS = {  # the method, what the source offers, and the measure
    "`auto`": ("auto", "degrees", "pagerank"),
    "`auto`, heat kernel": ("auto", "degrees", "heat-kernel"),
    "`degrees`": ("degrees", "degrees", "pagerank"),
    "`auto`, plain neigh": ("auto", "neigh", "pagerank"),
    "`sketch`": ("sketch", "neigh", "pagerank"),
    "`auto`, single arcs": ("auto", "arcs", "pagerank"),
    "`ggr`": ("ggr", "arcs", "pagerank"),
}
BALANCES = 0.5, 1.0, 2.0  # of BiPPR, between pushing and walking
FEW = 4  # targets, where a run is very slow
AT_REAL_SIZE = (900, 1100, 0), (100, 300, 4)  # a target's fewest and most followers, and the seed


def by_proof(name, target, seed, method="auto", queries="degrees", measure="pagerank"):
    question = Question(method=method, measure=measure, seed=seed)
    return run_proof(graph_named(name), [target], question, queries=queries).requests


def by_whole_run(name, target, seed):
    oracle = PlainOracle(graph_named(name), seed)
    return run_estimate(oracle, [target], Question(seed=seed)).requests


def by_bippr(name, target, seed, balance):
    return bippr(graph_named(name), target, Question(seed=seed), balance).requests


def requests(by, name, count, *more):
    """What one of the three above takes, for each of so many targets."""
    targets = enumerate(draw_targets(name, count))
    return in_parallel(by, [(name, target, seed, *more) for seed, target in targets])


def methods(files: list[str], *, targets=20):
    """The requests of a proof, by method and by what the source offers."""
    rows = []
    for title, how in METHODS.items():
        count = targets if title == "`auto`" else FEW
        cells = [spread(requests(by_proof, name, count, *how)) for name in files]
        rows.append([title, count, *cells])
    return Table(["Median (worst)", "Targets", *map(label, files)], rows)


def real_graphs(files: list[str], *, targets=15):
    """The requests of whole runs of auto, beside those of the paper's method with outdegrees."""
    rows = []
    for name in files:
        graph = graph_named(name)
        auto = requests(by_whole_run, name, targets)
        degrees = requests(by_proof, name, targets, "degrees")
        shape = graph.nodes, f"{np.mean(graph.outdegrees == 0):.0%}"
        ratio = f"{np.median(auto) / np.median(degrees):.2f}"
        rows.append([label(name), *shape, targets, spread(auto), spread(degrees), ratio])
    columns = ["Accounts", "Follow nobody", "Targets", "`auto`", "`degrees`", "Ratio"]
    return Table(["Median (worst) requests", *columns], rows)


def full_crawl(graph):
    started = time.perf_counter()
    igraph_pagerank(graph)
    return f"{graph.nodes + 1:,}, then {time.perf_counter() - started:.1f} s"


def baselines(graphs: list[str], *, targets=20):
    """The requests of BiPPR, of Monte Carlo and of a full crawl."""
    columns = []
    for name in graphs:
        graph = graph_named(name)
        best = min((requests(by_bippr, name, targets, each) for each in BALANCES), key=np.median)
        gave_up = how_many(each >= 2 * graph.nodes for each in requests(by_bippr, name, FEW, 0.0))
        columns.append([spread(best), f"{gave_up} pass 2n", full_crawl(graph)])
    rows = list(zip(["BiPPR", "Monte Carlo", "Full crawl and igraph"], *columns, strict=True))
    return Table(["Median (worst)", *map(label, graphs)], rows)


def overhead(files: list[str], *, targets=20):
    """What the estimate adds to the requests of a proof."""
    rows = []
    for name in files:
        alone = round(np.median(requests(by_proof, name, targets)))
        whole = round(np.median(requests(by_whole_run, name, targets)))
        rows.append([label(name), targets, alone, whole, f"{whole / alone - 1:+.1%}"])
    return Table(["Median requests", "Targets", "Proof alone", "Whole run", "Change"], rows)


def proof_cost(folder):
    """The requests that proving 10% takes on a model of Bluesky."""
    network, rows = Network.load(folder), []
    for fewest, most, seed in AT_REAL_SIZE:
        oracle, [target] = BlueskyOracle(network), network.targets(1, fewest, most, 0)
        found = prove_through(oracle, [target], goal_of(Question(seed=seed), oracle.capabilities))
        error = found.estimates[0].score / network.pagerank[target] - 1
        rows.append([int(network.followers[target]), found.requests, f"{error:+.1%}"])
    return Table(["The target's followers", "Requests", "Error"], rows)
