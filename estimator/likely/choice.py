"""Choosing which lists to read next, and how far.

The *doubt* that rests on a list is the part of the targets' variance that reading it would remove.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..graph.reader import FOLLOWERS, FOLLOWS, Reader
from ..queries import Task
from ..sampling import keys, largest
from .followers import FollowerLists
from .priors import Priors
from .surroundings import Solution

_FEWEST_COUNTS = 16  # requests; they count enough of a list to make it evidence for the fit
_PAGES_FOR_A_LENGTH = 2  # a follower with a longer list passes on too little to be worth more


def choose_lists(
    reader: Reader,
    lists: FollowerLists,
    priors: Priors,
    solution: Solution,
    *,
    requests: float,
    seed: int | None,
) -> list[Task[None]]:
    """Tasks that take about so many requests in all. There are none if nothing is left to read.

    They are a priority sample: a list's chance grows with the doubt that rests on it and falls with
    its price. So the large doubts are always taken, and the fit still sees typical lists too.
    Without a `seed` they are simply the best buys, for where other reading provides for the fit.
    """
    accounts, doubts = _summed(*solution.doubts[FOLLOWERS])
    doubts[np.isin(accounts, list(lists.finished))] = 0
    followers = priors.followers(accounts)
    before = np.array([lists.efforts.get(each, 0.0) for each in accounts.tolist()])
    # A list that has had its full price and is not finished is longer than its count.
    left = lists.full_price(followers) + 1 - before
    left = np.where(left >= 1, left, before)
    modest = reader.list_price(followers) + _FEWEST_COUNTS
    deserved = requests * doubts / max(doubts.sum(), 1e-300)
    extra = np.minimum(np.maximum(deserved, modest), np.minimum(left, max(requests, 1)))

    givers, giver_doubts = solution.doubts[FOLLOWS]
    entries = 2 * np.fmax(reader.counts(FOLLOWS)[givers], 1).astype(np.float64)
    if not reader.counts_track_lists:
        entries = np.minimum(entries, _PAGES_FOR_A_LENGTH * reader.page_size)
    giver_prices = reader.list_price(np.minimum(entries, reader.counts(FOLLOWS)[givers]))
    broken = [account for side, account in reader.broken if side is FOLLOWS]
    giver_doubts = giver_doubts * (giver_prices <= requests) * ~np.isin(givers, broken)

    # The variance of a sample halves when its effort doubles, long before the list is finished.
    halving = np.minimum(left, np.maximum(before, modest))
    worth = np.concatenate([doubts / halving, giver_doubts / giver_prices])
    luck = 1 if seed is None else keys(np.concatenate([accounts, givers]), seed + 1)
    order = largest(np.sqrt(worth) / luck)
    prices = np.concatenate([extra, giver_prices])[order]
    order = order[: max(int(np.searchsorted(np.cumsum(prices), requests, "right")), 1)]
    return [
        lists.read(int(accounts[at]), float(followers[at]), float(before[at] + extra[at]))
        for at in order[order < len(accounts)]
    ] + [
        reader.read(FOLLOWS, int(givers[at]), float(entries[at]))
        for at in order[order >= len(accounts)] - len(accounts)
    ]


def _summed(accounts: Indices, values: Floats) -> tuple[Indices, Floats]:
    distinct, places = np.unique(accounts, return_inverse=True)
    return distinct, np.bincount(places, values, len(distinct)).astype(np.float64)
