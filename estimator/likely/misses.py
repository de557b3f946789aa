"""What a run learns of its own guesses: where they are worse than usual, the range must be wider.

An account that has been read shows how far off the guess for it was. The *excess* is the variance
of such misses beyond what those guesses allowed for. All variances are of logarithms.
"""

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats

_MOST_EXCESS = 0.6  # a larger one comes of a few outliers, and would leave no estimate at all
_MEDIAN_MISS = 0.455  # the median square of a normal number
_TRUSTED_GUESSES = 3  # the usual scatter counts as much as so many accounts that were read
_ALIKE = 0.25  # of the excess is common to the guesses near one target
_CLIQUE_VARIANCE = 1.4  # of the guesses in a group whose members follow only each other
# Where there is an excess, a score that reading has raised has probably not done rising. The
# variance of that is this multiple of the excess and of the square of the rise, up to a limit.
_STILL_RISING, _MOST_RISE = 0.08, 2.0


def excess_of_targets(guesses: Floats, scores: Floats, variances: Floats) -> float:
    """By the median, since people ask about odd accounts, which say nothing of the others."""
    excess = np.log(scores / guesses) ** 2 / _MEDIAN_MISS - variances
    return float(np.clip(np.median([*excess, *[0] * _TRUSTED_GUESSES]), 0, _MOST_EXCESS))


def excess_of_followers(
    guesses: Floats, scores: Floats, variances: Floats, weights: Floats
) -> float:
    """By the mean, with `weights` for the shares of the scores that were guessed to pass each."""
    total = float(weights.sum()) + 1e-300
    total += _TRUSTED_GUESSES * float(weights @ weights) / total
    excess = np.log(scores / guesses) ** 2 - variances
    return float(np.clip(weights @ excess / total, 0, _MOST_EXCESS))


def clique_variances(lists: csr_array, follows: Floats, by_chance: Floats) -> Floats:
    """For each target, the variance of an error that all guesses near it share.

    In a clique, every list agrees with the guesses for its entries, however far off they all are.
    Cliques show in the share of an entry's follows that lead to other lists near the same target,
    beyond the share that chance would lead there. `lists` counts those that each account is on.
    """
    staying = (lists**2 - lists) @ (1 / np.fmax(follows, 1)) / np.maximum(lists.sum(axis=1), 1)
    variances: Floats = _CLIQUE_VARIANCE * np.maximum(staying - by_chance, 0)
    return variances


def common_variances(unread: Floats, cliques: Floats, excess: float) -> Floats:
    """Those of scores whose `unread` shares are off by one factor each."""
    variances: Floats = np.log1p(unread * np.expm1(np.sqrt(cliques + _ALIKE * excess))) ** 2
    return variances


def rising_variances(guesses: Floats, scores: Floats, excess: float) -> Floats:
    """Those of scores that reading has raised above their first guesses."""
    rises: Floats = np.clip(np.log(scores / guesses), 0, _MOST_RISE)
    return _STILL_RISING * excess * rises**2
