"""Where a score stands among all accounts.

It is ranked among the guesses for the survey's accounts, each of which stands for many, and for
some that are known by name, each of which stands for itself.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Indices
from ..sampling import largest
from ..survey.flows import Inflows
from ..survey.survey import Survey
from .followers import guess_variance

_TABLE_ROWS = 120  # about ten for each factor of ten, so that interpolating adds no error
_NAMED_COUNTED = 0.9  # of the accounts that stand for themselves must have been counted
_MODEL_ERROR = 0.22  # of a share, for taking scores to be lognormal around their guesses
_EXTRA_SCATTER = 0.22  # of scores around guesses that no list has corrected, for rings and puppets


class Positions:
    """The share of accounts that score at least as high as a given multiple of the average."""

    def __init__(self, survey: Survey, inflows: Inflows) -> None:
        accounts, numbers, doubts = _compared(survey, inflows)
        followers = np.nan_to_num(survey.followers(survey.pool.counts[accounts]))
        known, guessed = inflows.parts(accounts, followers)
        spread = np.sqrt(guess_variance(followers) + _EXTRA_SCATTER**2)
        log_guessed = np.log(np.maximum(guessed, 1e-100))
        # Shares are tabulated by the score above the least, which an account without followers has.
        self._least, self._nodes = inflows.own[0], survey.nodes
        self._steps = np.geomspace(1e-3 * self._least, max(survey.nodes, 2), _TABLE_ROWS)
        above, variances = np.ones(_TABLE_ROWS), np.zeros(_TABLE_ROWS)
        for row, step in enumerate(self._steps):
            needed = np.log(np.maximum(self._least + step - known, 1e-200)) - log_guessed
            chances = ndtr(-needed / spread - spread / 2)
            above[row] += numbers @ chances
            # One term is the luck of the sample, and the other that of the scores.
            variances[row] = doubts @ chances**2 + numbers @ (chances * (1 - chances))
        self._log_shares = np.log(np.minimum(above / survey.nodes, 1))
        self._errors = np.sqrt(variances / above**2 + _MODEL_ERROR**2)
        self._errors *= np.sqrt(1 - np.exp(self._log_shares))

    def _at(self, table: Floats, relative: float) -> float:
        step = math.log(max(relative - self._least, 1e-300))
        return float(np.interp(step, np.log(self._steps), table, left=0.0))

    def top_share(self, relative: float, spread: float, errors: float) -> tuple[float, ...]:
        """The share with its range, for a score known up to a factor `spread`.

        The range adds so many standard `errors` of the table's own.
        """
        share, own = self._at(self._log_shares, relative), errors * self._at(self._errors, relative)
        low, high = (
            math.hypot(self._at(self._log_shares, relative * factor) - share, own)
            for factor in (spread, 1 / spread)
        )
        ends = share, share - low, share + high
        return tuple(min(max(math.exp(each), 1 / self._nodes), 1.0) for each in ends)


def _compared(survey: Survey, inflows: Inflows) -> tuple[Indices, Floats, Floats]:
    """Accounts, how many each stands for, and the variance of that number.

    No sample is needed to find those who get the most from heavy accounts. So as far down as they
    have been counted, each stands for itself, and the sample stands for all the others. To save
    time, sampled accounts that are alike to within 1% are taken together.
    """
    pool, passed = survey.pool, survey.flows.followed_by @ inflows.heavy[0]
    heads = largest(passed)
    counted = np.cumsum(pool.is_counted[heads]) >= _NAMED_COUNTED * np.arange(1, len(heads) + 1)
    named = np.union1d(
        heads[: np.flatnonzero(counted).max(initial=-1) + 1], survey.flows.scale.star
    )
    accounts, numbers = survey.accounts
    sampled = ~np.isin(accounts, named)
    accounts, numbers = accounts[sampled], numbers[sampled]
    sizes = np.log1p(survey.followers(pool.counts[accounts]))
    kinds = sizes.round(2) + 1j * np.log1p(passed[accounts] / inflows.own[0]).round(2)
    _, firsts, groups = np.unique(kinds, return_index=True, return_inverse=True)
    totals = np.bincount(groups, numbers)
    doubts = np.bincount(groups, numbers * np.maximum(numbers - 1, 0))
    ones, zeros = np.ones(len(named)), np.zeros(len(named))
    return np.append(accounts[firsts], named), np.append(totals, ones), np.append(doubts, zeros)
