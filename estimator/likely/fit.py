"""Correcting the guesses near a target by the lists that were read there.

The guess for an unread account is multiplied by 1 + features . beta, where the features are smooth
in its followers and in its follows per follower. Each list read whole gives one equation: the guess
for its account should equal what its followers pass on. Beta is solved for on both sides, as in
least-squares temporal-difference learning, and that carries the correction down all levels. So the
members of a follow-back ring, who mostly pass on each other's guesses, get their true, low scores.

Most samples miss the rare follows that leave famous accounts, so lists typically fall a little
short, and the fit would compound that too. One more equation prevents it: all scores add up to 1,
so over the whole network the corrections must cancel. Near one target they need not, so where the
lists clearly ask for another correction without that equation, the difference widens the range.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, hats
from ..sampling import systematic

# Knots a factor of ten apart are enough to tell a ring's members from ordinary accounts, and few
# enough for some dozens of lists to fit.
_FOLLOWERS = np.log([3, 30, 300, 3000, 30_000])
_FOLLOWS_PER_FOLLOWER = np.log([0.03, 0.3, 1, 10])
_USUAL_BETA = 0.6  # the expected size of a correction: a ring's members need nearly -1, most none
_CANCELLING = 0.04  # the mean correction may be this far from zero, as the survey itself may be
_USUAL_GAP = 0.3  # the scatter of long lists around their guesses, until lists show their own
_SHORT_LIST = 50  # with only so many counted followers, a list's variance is twice a long one's
# A list that passes on more than this multiple of the usual among its like owes that to a single
# follower, and says little of other accounts.
_OUTLIER = 2.0
_DISAGREEING = 1.5  # the truth may lie beyond either fit, so their difference counts this often
_LEAST_FACTOR = 0.05  # a linear fit can overshoot to below zero, where no score lies


class ListsRead(NamedTuple):
    """One row for each list. All but `counted` are relative to the guess for its account."""

    own: Floats  # the account's features
    passed: Floats  # those of its followers, weighted by the guessed part of what they pass on
    gaps: Floats  # how much more its followers pass on than was guessed
    counted: Floats


def features(followers: Floats, follows: Floats) -> Floats:
    """One row for each account, which adds up to 1: the products of two sets of hat functions."""
    grid: Floats = np.einsum("ai,aj->aij", *_hats(followers, follows))
    return grid.reshape(len(followers), len(_FOLLOWERS) * len(_FOLLOWS_PER_FOLLOWER))


def mean_features(followers: Floats, follows: Floats, weights: Floats) -> Floats:
    """The weighted mean of those rows."""
    total: Floats = np.einsum("a,ai,aj->ij", weights, *_hats(followers, follows))
    return total.ravel() / max(float(weights.sum()), 1e-300)


def _hats(followers: Floats, follows: Floats) -> tuple[Floats, Floats]:
    size, ratio = np.log1p(followers), np.log1p(follows) - np.log1p(followers)
    return hats(size, _FOLLOWERS), hats(ratio, _FOLLOWS_PER_FOLLOWER)


def correct(lists: ListsRead, guessed: Floats, everyone: Floats) -> tuple[Floats, float]:
    """Beta, and the variance of its `factor` for the guessed part of a score.

    `guessed` has the mean features of that part, and `everyone` those of all follows' heads.
    """
    # The scatter is that of the lists which are like the guessed accounts. In a ring it is small.
    alike = lists.own @ guessed / (guessed @ guessed)
    excess = _usual_excess(lists.gaps, alike)
    gaps = np.minimum(lists.gaps, _OUTLIER * (1 + excess) - 1)
    # A list that passes on more than its guess would make corrections grow without bound.
    passed = lists.passed / np.maximum(lists.passed.sum(axis=1, keepdims=True), 1)
    weights = lists.counted / (lists.counted + _SHORT_LIST)
    mean = (weights * alike) @ gaps / max(float(weights @ alike), 1e-300)
    scatter = ((weights * alike) @ (gaps - mean) ** 2 + _USUAL_GAP**2) / (alike.sum() + 1)
    weighted = lists.own.T * weights / scatter

    def fit(prior: Floats) -> tuple[Floats, float]:
        inverse = np.linalg.inv(weighted @ (lists.own - passed) + prior)
        effect = guessed @ inverse
        return inverse @ weighted @ gaps, float(effect @ (weighted @ lists.own + prior) @ effect)

    small = np.eye(len(guessed)) / max(_USUAL_BETA, excess) ** 2
    beta, variance = fit(small + np.outer(everyone, everyone) / _CANCELLING**2)
    free_beta, free_variance = fit(small)
    tied, free = (float(factor(guessed, each)) for each in (beta, free_beta))
    noise = max(free_variance / free**2 - variance / tied**2, 0)
    beyond_noise = max(math.log(free / tied) ** 2 - noise, 0)
    return beta, variance + beyond_noise * (_DISAGREEING * tied) ** 2


def factor(guessed: Floats, beta: Floats) -> Floats:
    """The correction of guesses with these features."""
    factors: Floats = np.maximum(1 + guessed @ beta, _LEAST_FACTOR)
    return factors


def _usual_excess(gaps: Floats, weights: Floats) -> float:
    """The median gap if it is positive. One imagined list without a gap outvotes a lone outlier."""
    gaps, weights = np.append(gaps, 0), np.append(weights, 1)
    order = np.argsort(gaps)
    return max(float(gaps[order[systematic(weights[order], 1, 0.5)[0]]]), 0)
