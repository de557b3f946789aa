"""What audience is usual for an account of some size, from the survey alone.

The lists near a target would not do, since a ring would make rings look usual. The survey's counts
give each kind of account's share of all follows. Its lists show how the size of those whom an
account follows goes with its own counts: those who follow few tend to follow the famous. Few of the
lists are those of any one group, so that trend is fitted as a plane in the logarithms, with normal
scatter, and Bayes' rule turns it round.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..audience import Everyone, group_sums, groups_of
from ..graph.reader import FOLLOWS, SIDES, Reader
from .degrees import shown
from .survey import Survey

_LEAST_VARIANCE = 1.0  # a few lists may fit a plane by chance, which no network does


def everyone(reader: Reader, survey: Survey) -> Everyone:
    """The survey's view of the network."""

    def features(accounts: Indices) -> Floats:
        counts = [np.nan_to_num(shown(reader, side, accounts)) for side in SIDES]
        return np.column_stack([np.ones(len(accounts)), *np.log1p(counts)])

    pairs = [(one.account, pick) for one in survey.lists for pick in one.picks]
    tails, heads = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    x, y = features(tails), np.log1p(survey.followers(heads))
    # A long list stands for more follows, but at full weight a few would decide the fit.
    weights = np.sqrt(np.nan_to_num(shown(reader, FOLLOWS, tails))) * (y >= 0)
    weights, y = weights / max(weights.sum(), 1), np.nan_to_num(y)
    # The small prior keeps the plane level if there are too few lists to tilt it.
    prior = np.diag([1e-9, 1, 1]) * (weights @ weights + 1e-9)
    plane = np.linalg.solve((x.T * weights) @ x + prior, (x.T * weights) @ y)
    variance = max(float(weights @ (y - x @ plane) ** 2), _LEAST_VARIANCE)

    accounts, numbers = survey.accounts
    follows = numbers * np.nan_to_num(shown(reader, FOLLOWS, accounts))
    groups, expected = groups_of(reader, accounts), features(accounts) @ plane

    def usual_shares(followers: float) -> Floats:
        surprise = (np.log1p(followers) - expected) ** 2 / (2 * variance)
        return group_sums(groups, follows * np.exp(surprise.min() - surprise))

    return Everyone(survey.sample.accounts, survey.sample.shares, usual_shares)
