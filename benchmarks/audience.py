"""The audience against the truth, and how often a fact about it is said to stand out.

One quick run takes the survey. Each target then has 600 requests, and a database with only that
run in it. The queries are answered in memory.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from crawlrank.presentation.audience import standing_out
from crawlrank.results import Provenance, audience_keys
from crawlrank.runs.reporting import unstarted
from crawlrank.settings import Options, Question

from .estimates import run_estimate
from .harness import graph_named, label
from .network.model import KINDS, Network
from .network.oracle import BlueskyOracle
from .report import Table

FEWEST_FOLLOWERS = 300
FACTS = {
    "unfollowed": "Almost no followers",
    "mass_following": "Follow 1,000 or more",
    "one_follower": "One follower",
    "joined_together": "Joined together",
}


def results(network, accounts, first_budget=3000, budget=600):
    """Each account with as much of a result as its sentence rests on."""
    surveyed, [first] = BlueskyOracle(network), network.targets(1, 10, 10_000, 0)
    survey = run_estimate(
        surveyed, [first], Question(seed=0, budget=first_budget, quick=True)
    ).survey
    for account in accounts:
        question = Question(seed=account, budget=budget, epsilon=0.02)
        [found] = run_estimate(surveyed.copy(), [account], question, recorded=survey).findings
        yield (
            account,
            replace(
                unstarted(str(account), Options(), "budget", Provenance()),
                followers=found.profile.indegree,
                follows=found.profile.outdegree,
                versus_followers=found.standing.versus_followers,
                contributors=list(found.origin.contributors),
                **audience_keys(found.origin.audience),
            ),
        )


def of_kind(network, kind, count):
    """Drawn evenly from those with enough followers."""
    fits = (network.kinds == KINDS.index(kind)) & (network.followers >= FEWEST_FOLLOWERS)
    return np.random.default_rng(1).permutation(np.flatnonzero(fits))[:count].tolist()


def errors(network, account, result):
    """In each group: of the share of followers, of that of the score, and of the usual share."""
    truth = np.vstack([network.audience(account), network.usual_audience(account)])
    if result.audience is None:
        return np.ones_like(truth)
    found = [(each.followers_share, each.score_share, each.usual_share) for each in result.audience]
    return np.abs(np.transpose(found) - truth)


def worlds(folders: list[str], *, targets=60):
    """The audience's error on rough worlds, and the facts that stand out, by kind of target."""
    facts, gaps = defaultdict(Counter), defaultdict(list)
    for network in map(Network.load, folders):
        kinds = {
            a: kind
            for kind in ("ordinary", "ring", "customer", "owner")
            for a in of_kind(network, kind, targets)
        }
        large = network.targets(targets // 4, 10_000, 10**8, 1)
        kinds |= {each: "over 10,000 followers" for each in large if not network.kinds[each]}
        for account, result in results(network, kinds):
            facts[kinds[account]][standing_out(result).kind] += 1
            gaps[kinds[account]].append(errors(network, account, result))
    rows = [
        [
            kind.capitalize(),
            len(gaps[kind]),
            *(f"{100 * worst:.1f}" for worst in np.median(gaps[kind], axis=0).max(axis=1)),
            *(f"{facts[kind][f]} ({facts[kind][f] / len(gaps[kind]):.0%})" for f in FACTS),
        ]
        for kind in gaps
    ]
    columns = ["Target", "Runs", "Followers off by", "Score off by", "Usual off by"]
    return Table([*columns, *FACTS.values()], rows)


def graphs(files: list[str], *, targets=60):
    """How often a fact about an audience stands out on graph files."""
    rows = []
    for path in files:
        network = Network.of(graph_named(path).arcs)
        accounts = np.random.default_rng(1).permutation(np.flatnonzero(network.followers >= 50))
        found = results(network, accounts[:targets].tolist())
        facts = Counter(standing_out(result).kind for _, result in found)
        rows.append(
            [label(path), facts.total(), *(f"{facts[f] / facts.total():.0%}" for f in FACTS)]
        )
    return Table(["Graph", "Runs", *FACTS.values()], rows)
