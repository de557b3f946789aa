"""The estimate and its likely range against the truth, through Bluesky's queries in memory.

python -m benchmarks.likely model FOLDER...     on models that benchmarks.network wrote
python -m benchmarks.likely graphs FILE...      on those graphs, and on some where counts mislead
python -m benchmarks.likely questions FOLDER    personalised scores, the top 100, ranking a list
python -m benchmarks.likely overhead FILE...    what the guesses add to a proof
"""

import argparse

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import kendalltau

from crawlrank.estimator.exact import exact_scores
from crawlrank.settings import Question

from .estimates import PlainOracle, Verdict, coverage_of, median_of, run_estimate
from .harness import draw_targets, graph_named, label, markdown, publish, run_proof
from .misleading import FAMILIES
from .network.model import Network
from .network.oracle import BlueskyOracle

BANDS = {"10 to 300": (10, 300), "300 to 10,000": (300, 10_000), "over 10,000": (10_000, 10**8)}
COLUMNS = [
    *("Runs", "Median error", "90th percentile", "Count alone", "Range holds", "High/low"),
    "`top_share` off by",
]


def count_alone(network, scores, accounts):
    """The median error of a guess from the follower count, given the true scale."""
    least = scores.min()
    per_follower = (1 - least * network.n) / network.followers.sum(dtype=np.int64)
    guesses = least + per_follower * network.followers[accounts]
    return float(np.median(np.abs(guesses / scores[accounts] - 1)))


def summary(name, verdicts, baseline):
    return [
        name,
        len(verdicts),
        f"{median_of(verdicts, 'error'):.0%}",
        f"{np.percentile([each.error for each in verdicts], 90):.0%}",
        f"{baseline:.0%}",
        f"{coverage_of(verdicts):.0%}",
        f"{median_of(verdicts, 'width'):.2f}",
        f"{median_of(verdicts, 'place'):.2f}",
    ]


def cold_runs(network, scores, accounts, **question):
    return [
        Verdict.on(found.findings[0], scores, account)
        for seed, account in enumerate(accounts, accounts[0])
        for found in [
            run_estimate(BlueskyOracle(network), [account], Question(seed=seed, **question))
        ]
    ]


def later_runs(network, accounts):
    """300 requests each, after the survey of a run for another account; five share a survey."""
    verdicts = []
    for seed, account in enumerate(accounts):
        if seed % 5 == 0:
            oracle, other = BlueskyOracle(network), network.targets(1, 10, 300, 1000 + seed)
            survey = run_estimate(oracle, other, Question(seed=seed, budget=3000)).survey
        found = run_estimate(oracle, [account], Question(seed=seed, budget=300), recorded=survey)
        verdicts.append(Verdict.on(found.findings[0], network.pagerank, account))
    return verdicts


def model(folders, count):
    rows = []
    for folder in folders:
        network = Network.load(folder)
        scores, size = network.pagerank, f"{network.n / 1e6:.0f}M"
        groups = {
            f"{name} followers": network.targets(count, *band, 1) for name, band in BANDS.items()
        }
        verdicts = {
            name: cold_runs(network, scores, each, budget=3000) for name, each in groups.items()
        }
        groups["all three"] = [account for each in groups.values() for account in each]
        verdicts["all three"] = [verdict for each in verdicts.values() for verdict in each]
        if rings := network.follow_back(count, 1):
            groups["follow-back"] = rings
            verdicts["follow-back"] = cold_runs(network, scores, rings, budget=3000)
        later = "300 requests after a survey, 10 to 3,000 followers"
        groups[later] = network.targets(2 * count, 10, 3000, 2)
        verdicts[later] = later_runs(network, groups[later])
        rows += [
            summary(f"{size}, {name}", verdicts[name], count_alone(network, scores, accounts))
            for name, accounts in groups.items()
        ]
    publish("likely-model", markdown(["Model and targets", *COLUMNS], rows))


def graphs(files, count):
    named = {label(name): graph_named(name) for name in files}
    named |= {name: make(100_000, seed=1) for name, make in FAMILIES.items() if name != "ring"}
    rows = []
    for name, graph in named.items():
        network = Network.of(graph.arcs)
        accounts = network.targets(3 * count, 10, 10**8, 1)
        for measure in ("pagerank", "heat-kernel"):
            scores = exact_scores(graph.arcs, Question(measure=measure).build_measure())
            verdicts = cold_runs(network, scores, accounts, budget=600, measure=measure)
            title = name + ", heat kernel" * (measure != "pagerank")
            rows.append(summary(title, verdicts, count_alone(network, scores, accounts)))
    publish("likely-graphs", markdown(["600 requests", *COLUMNS], rows))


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
        for account in np.random.default_rng(seed).choice(top, count, replace=False).tolist():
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
        for seed, target in enumerate(draw_targets(name, 2 * count)):
            question = Question(seed=seed)
            whole = run_estimate(PlainOracle(graph, seed), [target], question).requests
            pairs.append((run_proof(graph, [target], question).requests, whole))
        alone, whole = np.median(pairs, axis=0).round().astype(int).tolist()
        rows.append([label(name), len(pairs), alone, whole, f"{whole / alone - 1:+.1%}"])
    columns = ["Median requests", "Targets", "The proof alone", "With the guesses", "Change"]
    publish("likely-overhead", markdown(columns, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (model, graphs, questions, overhead)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("inputs", nargs="*")
    parser.add_argument("--targets", type=int, default=10, help="in each group")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.inputs, arguments.targets)
