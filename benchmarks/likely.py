"""The estimate and its likely range against the truth, with the queries answered in memory.

python -m benchmarks.likely worlds FOLDER...    on rough worlds that benchmarks.network wrote
python -m benchmarks.likely large FOLDER        on one of 40 million accounts
python -m benchmarks.likely mastodon FOLDER...  as a Mastodon server with many remote follows
python -m benchmarks.likely graphs FILE...      on those graphs, and on some where counts mislead
python -m benchmarks.likely questions FOLDER    personalised scores, the top 100, ranking a list
python -m benchmarks.likely overhead FILE...    what the guesses add to a proof
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import kendalltau

from crawlrank.crawler.graph import Graph
from crawlrank.estimator.exact import exact_scores
from crawlrank.settings import Question

from .estimates import PlainOracle, Verdict, coverage_of, median_of, run_estimate
from .harness import draw_targets, graph_named, label, markdown, publish, run_proof
from .mastodon import MastodonOracle
from .misleading import FAMILIES
from .network.model import ROUGH, Network
from .network.oracle import BlueskyOracle

BANDS = (10, 300), (300, 10_000), (10_000, 10**8)  # followers
COLUMNS = [
    *("Runs", "Requests", "Median error", "90th percentile", "From the count", "Range holds"),
    *("High/low", "Position off by", "Its range holds"),
]
_SHARING_A_SURVEY = 4  # later accounts


class Table:
    """Collects runs by row."""

    def __init__(self):
        self._rows = defaultdict(list)

    def add(self, row, outcome, network, account, scores=None):
        scores = network.pagerank if scores is None else scores
        baseline = abs(network.from_count(account, scores) / scores[account] - 1)
        verdict = Verdict.on(outcome.findings[0], scores, account)
        self._rows[row].append((verdict, outcome.requests, baseline))

    def publish(self, section, title):
        rows = [[name, *_summary(*zip(*runs, strict=True))] for name, runs in self._rows.items()]
        publish(section, markdown([title, *COLUMNS], rows))


def _summary(verdicts, requests, baselines):
    return [
        len(verdicts),
        round(np.median(requests)),
        f"{median_of(verdicts, 'error'):.1%}",
        f"{np.percentile([each.error for each in verdicts], 90):.0%}",
        f"{np.median(baselines):.1%}",
        f"{coverage_of(verdicts):.0%}",
        f"{median_of(verdicts, 'width'):.2f}",
        f"{median_of(verdicts, 'place'):.2f}",
        f"{coverage_of(verdicts, 'placed'):.0%}",
    ]


def ordinary(network, count):
    """About so many accounts, as many from each band."""
    return [each for band in BANDS for each in network.targets(count // len(BANDS), *band, 1)]


def cold_run(network, account, interrupt_at=None, **question):
    question = Question(**{"seed": account, "budget": 3000} | question)
    return run_estimate(BlueskyOracle(network), [account], question, interrupt_at=interrupt_at)


def worlds(folders, count):
    table = Table()
    for network in map(Network.load, folders):
        accounts = ordinary(network, count)
        for moment in (300, 1000, None):
            row = f"Ordinary, interrupted at {moment:,}" if moment else "Ordinary"
            for account in accounts:
                table.add(row, cold_run(network, account, moment), network, account)
        for kind in ROUGH:
            for account in network.of_kind(kind, count, 1):
                table.add(kind.capitalize(), cold_run(network, account), network, account)
        for place, account in enumerate(accounts):
            quick = Question(seed=account, budget=3000, quick=True)
            if place % _SHARING_A_SURVEY == 0:
                oracle, [first] = BlueskyOracle(network), network.targets(1, 10, 10_000, account)
                found = run_estimate(oracle, [first], quick)
                table.add("No budget, the first account", found, network, first)
            found = run_estimate(oracle, [account], quick, recorded=found.survey)
            table.add("No budget, a later account", found, network, account)
    table.publish("likely-worlds", "Target")


def large(folders, count):
    table, network = Table(), Network.load(folders[0])
    for budget in (600, 3000):
        for account in ordinary(network, count):
            table.add(f"{budget:,}", cold_run(network, account, budget=budget), network, account)
    table.publish("likely-large", "Budget")


def mastodon(folders, count):
    table = Table()
    for network in map(Network.load, folders):
        offsets, entries = network.rows["out"]
        arcs = np.ones(len(entries), bool), entries, offsets.astype(entries.dtype)
        graph = Graph(csr_array(arcs, (network.n, network.n)))
        for share in (0.5, 0.2):
            server = MastodonOracle(graph, share, seed=network.n + len(entries))
            for account in ordinary(network, count):
                question = Question(seed=account, budget=600)
                found = run_estimate(server.afresh(), [account], question)
                table.add(f"{share:.0%}", found, network, account)
    table.publish("likely-mastodon", "Local follows")


def graphs(files, count):
    named = {label(name): graph_named(name) for name in files}
    named |= {name: make(100_000, seed=2) for name, make in FAMILIES.items() if name != "ring"}
    table = Table()
    for name, graph in named.items():
        network = Network.of(graph.arcs)
        for measure in ("pagerank", "heat-kernel"):
            scores = exact_scores(graph.arcs, Question(measure=measure).build_measure())
            row = name + ", heat kernel" * (measure != "pagerank")
            for account in network.targets(count, 10, 10**8, 1):
                found = cold_run(network, account, budget=600, measure=measure)
                table.add(row, found, network, account, scores)
    table.publish("likely-graphs", "Graph")


def personalised_pagerank(network, starts):
    """By the power method. Normalising at the end is the same as jumping back from dead ends."""
    offsets, entries = network.rows["in"]
    ones = np.ones(len(entries), np.float32)
    back = csr_array((ones, entries, offsets.astype(entries.dtype)), (network.n, network.n))
    per_follow = (0.85 / np.maximum(network.follows, 1)).astype(np.float32)
    scores = start = np.bincount(starts, minlength=network.n).astype(np.float32)
    for _ in range(40):
        scores = start + back @ (scores * per_follow)
    return scores / scores.sum(dtype=np.float64)


def questions(folders, count):
    network = Network.load(folders[0])
    verdicts, found_top, taus = [], [], []
    for seed in range(3):
        starts = network.targets(10, 30, 3000, 10 + seed)
        scores = personalised_pagerank(network, starts)
        top = np.argsort(-scores)[:1000]
        for account in np.random.default_rng(seed).choice(top, count // 2, replace=False).tolist():
            question = Question(seed=account, budget=3000)
            found = run_estimate(BlueskyOracle(network), [account], question, starts=starts)
            verdicts.append(Verdict.on(found.findings[0], scores, account))

    true_top = set(np.argsort(-network.pagerank)[:100].tolist())
    by_count = np.argsort(network.shown(np.arange(network.n))[0])[-100:]
    owners = np.flatnonzero(np.abs(network.follows - 500) <= 10)
    for seed, owner in enumerate(np.random.default_rng(1).choice(owners, 5).tolist()):
        found = run_estimate(BlueskyOracle(network), [], Question(seed=seed, budget=6000), top=100)
        found_top.append(len(true_top & {int(each.profile.node) for each in found.findings}))
        follows = network.row("out", owner).tolist()
        listing = 6 + len(follows) // 25  # what a real run spends on the list and its counts
        question = Question(seed=seed, budget=3000 - listing)
        found = run_estimate(BlueskyOracle(network), follows, question)
        orders = [each.score for each in found.findings], network.shown(follows)[0]
        taus.append([kendalltau(order, network.pagerank[follows]).statistic for order in orders])
    ours, counts = np.median(taus, axis=0)
    rows = [
        [
            f"Personalised, 10 start accounts, 3,000 requests, {len(verdicts)} of the top 1,000",
            f"median error {median_of(verdicts, 'error'):.0%}; the range holds in "
            f"{coverage_of(verdicts):.0%}, with high/low {median_of(verdicts, 'width'):.2f}",
            "",
        ],
        [
            "The top 100 in 6,000 requests, 5 runs",
            f"{min(found_top)} to {max(found_top)} right",
            f"{len(true_top & set(by_count.tolist()))} right",
        ],
        [
            "An account's 500 follows in 3,000 requests, median of 5",
            f"Kendall's tau {ours:.3f}; better in {sum(a > b for a, b in taus)} of 5",
            f"{counts:.3f}",
        ],
    ]
    publish("likely-questions", markdown(["Question", "crawlrank", "Follower counts"], rows))


def overhead(files, count):
    rows = []
    for name in files:
        graph, pairs = graph_named(name), []
        for seed, target in enumerate(draw_targets(name, count)):
            question = Question(seed=seed)
            whole = run_estimate(PlainOracle(graph, seed), [target], question).requests
            pairs.append((run_proof(graph, [target], question).requests, whole))
        alone, whole = np.median(pairs, axis=0).round().astype(int).tolist()
        rows.append([label(name), len(pairs), alone, whole, f"{whole / alone - 1:+.1%}"])
    columns = ["Median requests", "Targets", "The proof alone", "With the guesses", "Change"]
    publish("likely-overhead", markdown(columns, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (worlds, large, mastodon, graphs, questions, overhead)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("inputs", nargs="*")
    parser.add_argument("--targets", type=int, default=21, help="for each row, in each graph")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.inputs, arguments.targets)
