"""What a community costs, and whether it suggests the members who were left off its list."""

from collections import Counter

import numpy as np

from crawlrank.estimator.community import Community
from crawlrank.estimator.measures import PageRank

from .harness import in_parallel
from .network.model import Network
from .network.oracle import BlueskyOracle
from .report import Table, spread

_SIZE = 150


def _mutuals(network, account):
    return np.intersect1d(network.row("in", account), network.row("out", account))


def _ordinary(network, rng):
    fits = (network.followers >= 100) & (network.followers < 1000) & (network.kinds == 0)
    return rng.permutation(np.flatnonzero(fits)).tolist()


def close_knit(network, rng):
    """It grows from one account, by whoever has the most mutual follows in it for its size."""
    members, ties = _ordinary(network, rng)[:1], Counter()
    while len(members) < _SIZE:
        ties.update(_mutuals(network, members[-1]).tolist())
        if not len(others := np.setdiff1d(list(ties), members).astype(int)):
            return close_knit(network, rng)
        sizes = network.followers[others] + network.follows[others] + 100
        members.append(int(others[np.argmax([ties[each] for each in others] / np.sqrt(sizes))]))
    return members


def one_accounts_friends(network, rng):
    """Those with whom one account has a mutual follow. They need not know each other."""
    friends = (_mutuals(network, each) for each in _ordinary(network, rng))
    return next(each for each in friends if abs(len(each) - _SIZE) <= _SIZE / 3)


def _read(folder, kind, seed):
    network, rng = Network.load(folder), np.random.default_rng(seed)
    everyone = rng.permutation(kind(network, rng))
    left_off, members = np.split(everyone, [len(everyone) // 10])
    oracle = BlueskyOracle(network)
    community = Community(oracle.profiles(members.tolist()), oracle.capabilities)
    for task in (community.read_follows, community.count_outsiders):
        for wave in task():
            community.graph.absorb(list(zip(wave, oracle.answer(wave), strict=True)))
    suggested = [
        int(each.node) for each in community.circle(PageRank(0.85)).profiles[len(members) :]
    ]
    fans = np.bincount(np.concatenate([network.row("out", each) for each in members]))
    fans[members[members < len(fans)]] = 0
    by_count = np.argsort(-fans, kind="stable")[: len(suggested)]
    pages = np.maximum(np.ceil(network.follows[members] / 100), 1).sum()
    requests = oracle.requests + np.ceil(len(members) / 25)  # with those that find the members
    return requests, requests / pages, *(np.isin(e, left_off).sum() for e in (suggested, by_count))


def suggestions(folders: list[str], *, communities=30):
    """How many of a tenth that was left off a community of 150 are among the 20 suggested."""
    rows = []
    kinds = {"Close-knit": close_knit, "One account's friends": one_accounts_friends}
    for name, kind in kinds.items():
        tasks = [(folders[seed % len(folders)], kind, seed) for seed in range(communities)]
        requests, ratios, *found = np.transpose(in_parallel(_read, tasks))
        means = (f"{each.mean():.1f}" for each in found)
        rows.append([name, spread(requests), f"{ratios.max():.2f}", *means])
    columns = ["Community", "Median (worst) requests", "Over its pages, at worst"]
    return Table([*columns, "Found", "Found by a plain count"], rows)
