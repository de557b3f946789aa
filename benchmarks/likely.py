"""The estimate and its likely range against the truth, with the queries answered in memory.

A benchmark's `targets` is the number for each row, in each world or graph.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import kendalltau

from crawlrank.crawler.graph import Graph
from crawlrank.settings import Question

from .estimates import Verdict, coverage_of, median_of, outcomes_at, run_estimate
from .harness import MEASURES, graph_named, in_parallel, label, scores_of
from .mastodon import MastodonOracle
from .misleading import FAMILIES
from .network.model import ROUGH, Network
from .network.oracle import BlueskyOracle
from .report import Curve, Table, how_many, plot

BANDS = (10, 300), (300, 10_000), (10_000, 10**8)  # followers
MOMENTS = 150, 300, 600, 1000, 2000, 3000  # requests; the last is the budget
_BRIEF = "Median error", "Rival's error", "Range holds", "High/low", "Position holds"
_SHARING_A_SURVEY = 4  # later accounts


@dataclass(frozen=True)
class Judged:
    """One run against the truth, beside the error of the fair baseline."""

    verdict: Verdict
    requests: int
    rival: float


def judge(outcome, network, account, scores=None):
    scores = network.pagerank if scores is None else scores
    rival = abs(network.from_count(account, scores) / scores[account] - 1)
    return Judged(Verdict.on(outcome.findings[0], scores, account), outcome.requests, rival)


def table_of(title, runs_by_row):
    summaries = {row: _summary(runs) for row, runs in runs_by_row.items()}
    columns = next(iter(summaries.values()))
    return Table([title, *columns], [[row, *cells.values()] for row, cells in summaries.items()])


def _summary(runs):
    verdicts = [each.verdict for each in runs]
    return {
        "Runs": len(runs),
        "Requests": round(median_of(runs, "requests")),
        "Median error": f"{median_of(verdicts, 'error'):.1%}",
        "Bias": f"{median_of(verdicts, 'ratio') - 1:+.1%}",
        "90th percentile": f"{np.percentile([each.error for each in verdicts], 90):.0%}",
        "Rival's error": f"{median_of(runs, 'rival'):.1%}",
        "Range holds": f"{coverage_of(verdicts):.0%}",
        "High/low": f"{median_of(verdicts, 'width'):.2f}",
        "Position off by": f"{median_of(verdicts, 'place'):.2f}",
        "Position holds": f"{coverage_of(verdicts, 'placed'):.0%}",
    }


def ordinary(network, count):
    """About so many accounts, as many from each band."""
    return [each for band in BANDS for each in network.targets(count // len(BANDS), *band, 1)]


def cold_run(network, account, scores=None, **settings):
    outcome = run_estimate(BlueskyOracle(network), [account], Question(seed=account, **settings))
    return judge(outcome, network, account, scores)


def along_one_run(network, account):
    """A cold run, judged at each of the MOMENTS."""
    question = Question(seed=account, budget=MOMENTS[-1])
    outcomes = outcomes_at(MOMENTS, BlueskyOracle(network), [account], question)
    return {at: judge(each, network, account) for at, each in zip(MOMENTS, outcomes, strict=True)}


def without_budget(network, accounts):
    """Runs that stop by themselves, with their rows. A few accounts share a first one's survey."""
    for place, account in enumerate(accounts):
        quick = Question(seed=account, budget=3000, quick=True)
        if place % _SHARING_A_SURVEY == 0:
            oracle, [first] = BlueskyOracle(network), network.targets(1, 10, 10_000, account)
            found = run_estimate(oracle, [first], quick)
            yield "No budget, first account", judge(found, network, first)
        found = run_estimate(oracle, [account], quick, recorded=found.survey)
        yield "No budget, later account", judge(found, network, account)


def plot_errors(courses_by_kind):
    curves = []
    for kind, courses in courses_by_kind.items():
        errors = [median_of([each[at].verdict for each in courses], "error") for at in MOMENTS]
        rival = median_of([each[MOMENTS[-1]] for each in courses], "rival")
        curves.append(Curve(kind, errors, [rival] * len(MOMENTS)))
    plot(
        "error.png",
        MOMENTS,
        {"Ordinary accounts": curves[:1], "Accounts whose follower count misleads": curves[1:]},
        xlabel="Requests",
        ylabel="Median error",
        yformat="{x:.0%}",
        dashed="The rival",
    )


def worlds(folders: list[str], *, targets=15):
    """The estimate's error on `farms` worlds, by kind of target. It draws docs/error.png.

    Each world has so many targets of each kind, and three times as many ordinary ones.
    """
    courses, stopping = defaultdict(list), defaultdict(list)
    for network in map(Network.load, folders):
        kinds = {"Ordinary": ordinary(network, 3 * targets)}
        kinds |= {kind.capitalize(): network.of_kind(kind, targets, 1) for kind in ROUGH}
        for kind, accounts in kinds.items():
            courses[kind] += [along_one_run(network, account) for account in accounts]
        for row, run in without_budget(network, kinds["Ordinary"]):
            stopping[row].append(run)
    plot_errors(courses)
    rows = {f"Ordinary, at {at:,}": [run[at] for run in courses["Ordinary"]] for at in (300, 1000)}
    rows |= {kind: [run[MOMENTS[-1]] for run in runs] for kind, runs in courses.items()}
    return table_of("Target", rows | stopping)


def _sharpened(folder, seed, questions):
    """The survey's stated and true errors after the first question and the last, and the costs."""
    network = Network.load(folder)
    oracle, surveyor, rows = BlueskyOracle(network), None, []
    accounts = np.random.default_rng(seed).permutation(ordinary(network, questions + 2))
    for account in accounts[:questions].tolist():
        question = Question(seed=seed, budget=3000, quick=True)
        surveyor = run_estimate(oracle, [account], question, recorded=surveyor).survey
        survey, cost = surveyor.survey, sum(each.requests for each in surveyor.instalments.values())
        off = np.log([survey.nodes / network.n, survey.flows.scale.arcs / network.follows.sum()])
        rows.append([oracle.requests, cost, survey.error, *off])
    return rows[0], rows[-1]


def sharpening(folders: list[str], *, databases=3, questions=100):
    """How a survey's error shrinks as questions are asked of it. Each world has some databases."""
    tasks = [
        (folder, 100 * place + seed, questions)
        for place, folder in enumerate(folders)
        for seed in range(databases)
    ]
    rows = []
    for asked, found in zip(
        (1, questions), np.swapaxes(in_parallel(_sharpened, tasks), 0, 1), strict=True
    ):
        requests, errors = found[:, :2].mean(axis=0), np.sqrt(np.mean(found[:, 2:] ** 2, axis=0))
        errors = [errors[0], np.hypot(*errors[1:]), *errors[1:]]
        rows.append([asked, *map(round, requests), *(f"{each:.1%}" for each in errors)])
    columns = ["Questions", "Requests", "For the survey", "Stated error", "True error"]
    return Table([*columns, "Of n", "Of all follows"], rows)


def mastodon(folders: list[str], *, targets=21):
    """The estimate's error on a Mastodon server with many remote follows."""
    rows = defaultdict(list)
    for network in map(Network.load, folders):
        offsets, entries = network.rows["out"]
        arcs = np.ones(len(entries), bool), entries, offsets.astype(entries.dtype)
        graph = Graph(csr_array(arcs, (network.n, network.n)))
        for share in (0.5, 0.2):
            server = MastodonOracle(graph, share, seed=network.n + len(entries))
            for account in ordinary(network, targets):
                found = run_estimate(server.afresh(), [account], Question(seed=account, budget=600))
                rows[f"{share:.0%}"].append(judge(found, network, account))
    return table_of("Local follows", rows)


def graphs(files: list[str], *, targets=21):
    """The estimate's error on graph files, and on generated graphs where counts mislead."""
    named = {label(name): graph_named(name) for name in files}
    named |= {name: make(100_000, seed=2) for name, make in FAMILIES.items() if name != "ring"}
    rows = []
    for name, graph in named.items():
        network, cells = Network.of(graph.arcs), []
        for measure in MEASURES:
            scores = scores_of(graph, measure)
            runs = [
                cold_run(network, account, scores, budget=600, measure=measure)
                for account in network.targets(targets, 10, 10**8, 1)
            ]
            summary = _summary(runs)
            print(name, measure, summary, flush=True)
            cells += [summary[column] for column in _BRIEF]
        rows.append([name, *cells])
    return Table(["Graph", *_BRIEF, "Heat kernel's error", *_BRIEF[1:]], rows)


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


def questions(folder, *, targets=10):
    """Personalised scores, the top 100 and the order of a list, on a rough world."""
    network = Network.load(folder)
    verdicts, found_top, taus = [], [], []
    for seed in range(3):
        starts = network.targets(10, 30, 3000, 10 + seed)
        scores = personalised_pagerank(network, starts)
        top = np.argsort(-scores)[:1000]
        for account in np.random.default_rng(seed).choice(top, targets, replace=False).tolist():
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
            f"Kendall's tau {ours:.3f}; better in {how_many(a > b for a, b in taus)}",
            f"{counts:.3f}",
        ],
    ]
    return Table(["Question", "crawlrank", "Follower counts"], rows)
