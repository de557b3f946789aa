"""The capped score against the truth, and how well `best` chooses by it. Queries are in memory."""

from collections import defaultdict

import numpy as np

from crawlrank.crawler.graph import Graph
from crawlrank.estimator.capped import MOST_OWN, exact_caps, kept_share
from crawlrank.settings import Question

from .estimates import run_estimate
from .harness import graph_named, in_parallel, label
from .likely import BANDS
from .network.model import Network
from .network.oracle import BlueskyOracle
from .report import Table, how_many, spread

_ODD = "ring", "customer", "owner", "farmer"
_QUICK = {"budget": 3000, "quick": True}
_CLEARLY = 0.75  # an own share above this should be capped
_BEST = 20
_BANDS = (0, 0.1), (0.1, 0.4), (0.4, 0.7), (0.7, 0.9), (0.9, 1)


def _vetted(network, kinds):
    """By kind, the true and the estimated own share of some accounts, on one database."""
    oracle, survey, found = BlueskyOracle(network), None, defaultdict(list)
    for kind, accounts in kinds.items():
        for account in accounts:
            run = run_estimate(oracle, [account], Question(seed=0, **_QUICK), recorded=survey)
            survey, cap = run.survey, run.findings[0].origin.cap
            found[kind].append((network.own_share(account), cap.own_share if cap else np.nan))
    return found


def _world(folder, targets):
    network = Network.load(folder)
    kinds = {"ordinary": [each for band in BANDS for each in network.ordinary(targets, *band, 1)]}
    return _vetted(network, kinds | {kind: network.of_kind(kind, targets, 1) for kind in _ODD})


def with_middlemen(graph, *, owners=6, middlemen=20, puppets=50):
    """A graph in which each of some accounts has middlemen, and only those have puppets."""
    rng, nodes = np.random.default_rng(0), graph.nodes
    chosen = rng.choice(np.flatnonzero(np.diff(graph.reverse.indptr) == 10), owners, replace=False)
    between = nodes + np.arange(owners * middlemen)
    fakes = between[-1] + 1 + np.arange(len(between) * puppets)
    tails, heads = graph.arcs.nonzero()
    tails = np.concatenate([tails, between, fakes])
    heads = np.concatenate([heads, np.repeat(chosen, middlemen), np.repeat(between, puppets)])
    return Graph.from_arcs(tails, heads, fakes[-1] + 1), chosen.tolist()


def _row(name, pairs):
    true, found = np.transpose(pairs)
    is_capped = found > MOST_OWN
    return [
        name.capitalize(),
        len(true),
        f"{np.median(true):.2f}",
        f"{np.median(np.nan_to_num(abs(found - true), nan=1)):.3f}",
        how_many(is_capped),
        how_many(is_capped[true > _CLEARLY]),
    ]


def worlds(folders: list[str], *, targets=12):
    """How well the own share is estimated, by kind of account, in runs that stop by themselves."""
    pairs = defaultdict(list)
    for found in in_parallel(_world, [(folder, targets) for folder in folders]):
        for kind, some in found.items():
            pairs[kind] += some
    pairs["all of these"] = [each for some in pairs.values() for each in some]
    graph, owners = with_middlemen(graph_named("generated:100k"))
    pairs |= _vetted(Network.of(graph.arcs), {"owner of middlemen": owners})
    columns = ["Account", "Runs", "True own share", "Off by", "Capped", f"Of those over {_CLEARLY}"]
    return Table(columns, [_row(*each) for each in pairs.items()])


def _graph(name, targets):
    network = Network.of((graph := graph_named(name)).arcs)
    accounts = np.random.default_rng(1).permutation(np.flatnonzero(network.followers >= 50))
    accounts = accounts[:targets].tolist()
    caps = exact_caps(graph.arcs, 0.85, network.pagerank, accounts, np.inf)
    true = np.array([caps[each].own_share for each in accounts])
    oracle, question = BlueskyOracle(network), Question(seed=0, budget=3000, epsilon=0.001)
    found = [each.origin.cap for each in run_estimate(oracle, accounts, question).findings]
    found = np.array([each.own_share if each else np.nan for each in found])
    shares = (f"{np.mean(each > MOST_OWN):.0%}" for each in (true, found))
    off = np.median(np.nan_to_num(abs(found - true), nan=1))
    return [label(name), len(true), f"{np.median(true):.2f}", f"{off:.3f}", *shares]


def graphs(files: list[str], *, targets=60):
    """The share of accounts with 50 followers or more that is capped, in graph files."""
    columns = ["Graph", "Accounts", "True own share", "Off by", "Truly capped", "Found capped"]
    return Table(columns, in_parallel(_graph, [(name, targets) for name in files]))


def candidates(network, seed):
    """About 300 accounts, of which a sixth have bought or traded their followers."""
    odd = [each for kind in _ODD for each in network.of_kind(kind, 12, seed)]
    accounts = sorted({*odd, *network.targets(252, 300, 5000, seed)})
    return np.random.default_rng(seed).permutation(accounts).tolist()


def true_capped(network, accounts):
    """Their capped scores. One too low to be among the best is left as it is, which saves time."""
    scores = network.pagerank[accounts].astype(np.float64)
    for place, at in enumerate(order := np.argsort(-scores)):
        if np.count_nonzero(scores[order[:place]] > scores[at]) >= 3 * _BEST:
            break
        scores[at] *= kept_share(network.own_share(accounts[at]))
    return scores


def _one_list(folder, seed, budget):
    network = Network.load(folder)
    accounts = candidates(network, seed)
    question = Question(seed=seed, budget=budget - len(accounts) // 25, best=_BEST)
    run, true = (
        run_estimate(BlueskyOracle(network), accounts, question),
        true_capped(network, accounts),
    )
    best, counts = np.argsort(-true)[:_BEST], network.shown(accounts)[0]
    figures = []
    for order in ([each.capped_score for each in run.findings], counts):
        chosen = np.argsort(order)[-_BEST:]
        figures += [len(np.intersect1d(chosen, best)), true[chosen].sum() / true[best].sum()]
    chances = [(each.chance, at in best) for at, each in enumerate(run.findings)]
    return run.requests, figures, chances


def best(folders: list[str], *, lists=10, budget=6000):
    """How many of the best 20 of a mixed list are found from a cold cache, beside a rival."""
    tasks = [(folders[seed % len(folders)], seed, budget) for seed in range(lists)]
    requests, figures, chances = zip(*in_parallel(_one_list, tasks), strict=True)
    found, total, counted, their_total = np.transpose(figures)
    rows = [
        [name, cost, f"{np.median(some):g} ({some.min():g})", f"{np.median(share):.1%}"]
        for name, cost, some, share in (
            ("`--best 20`", spread(requests), found, total),
            ("Follower counts", "12", counted, their_total),
        )
    ]
    chance, is_among = np.concatenate(chances).T
    bands = {f"{low:g} to {high:g}": (low <= chance) & (chance <= high) for low, high in _BANDS}
    among = [how_many(is_among[band] > 0) for band in bands.values()]
    return [
        Table(["Median (worst)", "Requests", "Of the true 20", "Of their total"], rows),
        Table(["`chance`", *bands], [["Truly among the 20", *among]]),
    ]
