"""What audience is usual for an account of some size, from the survey alone.

The lists near a target would not do, since a ring would make rings look usual. The survey's counts
give each kind of account's share of all follows. Its lists show how the size of those whom an
account follows goes with its own counts: those who follow few tend to follow the famous. Few of the
lists are those of any one group, so that trend is fitted as a plane in the logarithms, with normal
scatter, and Bayes' rule turns it round.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..audience import Everyone, group_numbers, group_sums
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..survey.survey import Survey

_LEAST_VARIANCE = 1.0  # a few lists may fit a plane by chance, which no network does


def everyone(survey: Survey) -> Everyone:
    """The survey's view of the network."""
    pool = survey.pool
    followers, follows = pool.counts.shown(FOLLOWERS), pool.counts.shown(FOLLOWS)

    def features(accounts: Indices) -> Floats:
        counts = np.nan_to_num([followers[accounts], follows[accounts]])
        return np.column_stack([np.ones(len(accounts)), *np.log1p(counts)])

    walkers = np.array([each.account for each in pool.lists], dtype=np.intp)
    tails = np.repeat(walkers, np.array([len(each.picks) for each in pool.lists], dtype=np.intp))
    x, y = features(tails), np.log1p(survey.followers(pool.counts[pool.picks()[0]]))
    # A long list stands for more follows, but at full weight a few would decide the fit.
    weights = np.sqrt(np.nan_to_num(follows[tails])) * (y >= 0)
    weights, y = weights / max(weights.sum(), 1), np.nan_to_num(y)
    # The small prior keeps the plane level if there are too few lists to tilt it.
    prior = np.diag([1e-9, 1, 1]) * (weights @ weights + 1e-9)
    plane = np.linalg.solve((x.T * weights) @ x + prior, (x.T * weights) @ y)
    variance = max(float(weights @ (y - x @ plane) ** 2), _LEAST_VARIANCE)

    accounts, numbers = survey.accounts
    arcs = numbers * np.nan_to_num(follows[accounts])
    groups = group_numbers(followers[accounts], follows[accounts])
    expected = np.einsum("ai,i->a", features(accounts), plane)

    def usual_shares(followers: float) -> Floats:
        surprise = (np.log1p(followers) - expected) ** 2 / (2 * variance)
        return group_sums(groups, arcs * np.exp(surprise.min() - surprise))

    return Everyone(pool.joined[survey.sample.accounts], survey.sample.shares, usual_shares)
