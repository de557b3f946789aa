"""Where a score stands among all accounts.

It is ranked among the guesses for the survey's accounts, each of which stands for many, and for
some that are known by name, each of which stands for itself.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Indices
from .flows import Guesses
from .followers import guess_variance
from .survey import Survey

_TABLE_ROWS = 120  # about ten for each factor of ten, so that interpolating adds no error
_MODEL_ERROR = 0.22  # of a share, for taking scores to be lognormal around their guesses
_EXTRA_SCATTER = 0.22  # of scores around guesses that no list has corrected, for rings and puppets


class Positions:
    """The share of accounts that score at least as high as a given multiple of the average."""

    def __init__(self, survey: Survey, guesses: Guesses, named: Indices) -> None:
        accounts, numbers = survey.accounts
        kept = ~np.isin(accounts, named)
        accounts = np.concatenate([accounts[kept], named])
        numbers = np.concatenate([numbers[kept], np.ones(len(named))])
        followers = np.nan_to_num(survey.followers(accounts))
        known, guessed = guesses.parts(accounts, followers)
        spread = np.sqrt(guess_variance(followers) + _EXTRA_SCATTER**2)
        log_guessed = np.log(np.maximum(guessed, 1e-100))
        # Shares are tabulated by the score above the least, which an account without followers has.
        self._least, self._nodes = guesses.own[0], survey.nodes
        self._steps = np.geomspace(1e-3 * self._least, max(survey.nodes, 2), _TABLE_ROWS)
        above, variances = np.ones(_TABLE_ROWS), np.zeros(_TABLE_ROWS)
        for row, step in enumerate(self._steps):
            needed = np.log(np.maximum(self._least + step - known, 1e-200)) - log_guessed
            chances = ndtr(-needed / spread - spread / 2)
            above[row] += numbers @ chances
            # One term is the luck of the sample, and the other that of the scores.
            luck = np.maximum(numbers - 1, 0) * chances + 1 - chances
            variances[row] = (numbers * chances) @ luck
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
