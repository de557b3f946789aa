"""Where a score stands among all accounts.

It is ranked among the guesses for the survey's uniform sample. That sample holds few large
accounts, so the entries of its lists are added: they are drawn in proportion to their followers,
and are weighted back.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Indices
from .access import FOLLOWERS, Access
from .flows import Guesses
from .survey import Survey

# The variance of the logarithm of an account's inflow around its guess: a part that all its
# followers share, and a part that averages out over them.
_SHARED_VARIANCE, _FOLLOWER_VARIANCE = 0.1, 1.0
_TABLE_ROWS = 120
_TAIL_ACCOUNTS = 16, 4  # a slope is taken between the scores that so many of the sample reach,
_STEEPER = 1.25  # and made this much steeper, since tails bend down
_CLEARLY_ABOVE = 1.2  # so that an account's own guess does not count against it
_LONG_LIST = 100  # follows; a longer list weighs no more, since a few such would decide alone
_TOP_OF_SAMPLE = 200  # accounts; the two samples are matched over the range that these span


class Positions:
    """The share of accounts that score at least as high as a given multiple of the average."""

    def __init__(self, access: Access, survey: Survey, guesses: Guesses) -> None:
        accounts, shares = _combined_sample(access, survey)
        followers = access.degrees(FOLLOWERS, accounts)
        known, guessed = guesses.parts(accounts, followers)
        spread = np.sqrt(_SHARED_VARIANCE + _FOLLOWER_VARIANCE / np.maximum(followers, 1))
        log_guessed = np.log(np.maximum(guessed, 1e-100))

        def chances(relative: float) -> Floats:
            """Of each sampled account scoring at least this."""
            needed = np.log(np.maximum(relative - known, 1e-200)) - log_guessed
            reaching: Floats = ndtr(-needed / spread - spread / 2)
            return reaching

        # Shares are tabulated by the score above the least, which an account without followers has.
        self._least = guesses.own[0]
        self._steps = np.geomspace(1e-3 * self._least, max(survey.nodes, 2), _TABLE_ROWS)
        sampled = np.array([shares @ chances(self._least + step) for step in self._steps])
        sampled = np.maximum(sampled, _tail(self._steps, sampled, len(survey.sample.accounts)))
        # At the very top, the survey has met more accounts by name than any sample suggests.
        everyone = np.arange(survey.accounts_seen)
        met = np.sort(guesses.scores(everyone, np.nan_to_num(access.degrees(FOLLOWERS, everyone))))
        above = len(met) - np.searchsorted(met, (self._least + self._steps) * _CLEARLY_ABOVE)
        self._log_shares = np.log(
            np.clip(sampled, (above + 1) / max(survey.nodes, len(met) + 1), 1)
        )

    def top_share(self, relative: float) -> float:
        """The estimated share. It counts the account itself."""
        if relative < self._least + self._steps[0]:
            return 1.0
        step = math.log(relative - self._least)
        return math.exp(np.interp(step, np.log(self._steps), self._log_shares))


def _tail(steps: Floats, shares: Floats, sample_size: int) -> Floats:
    """A floor for the shares past the top of the sample, from the power law just below there."""
    near, far = (np.count_nonzero(shares * sample_size >= count) - 1 for count in _TAIL_ACCOUNTS)
    if not 0 <= near < far:
        return np.zeros(len(steps))
    slope = _STEEPER * math.log(shares[far] / shares[near]) / math.log(steps[far] / steps[near])
    beyond = np.maximum(steps / steps[far], 1)
    floor: Floats = shares[far] * beyond**slope
    return floor


def _combined_sample(access: Access, survey: Survey) -> tuple[Indices, Floats]:
    """Both samples, each account weighted by the inverse of its chance of being in either."""
    sample, lists = survey.sample, survey.walks.first_lists
    entries = np.array([each for one in lists for each in one.counted], dtype=np.int64)
    weights = np.array(
        [min(one.length, _LONG_LIST) / len(one.counted) for one in lists for _ in one.counted]
    )
    uniform, followed = (access.degrees(FOLLOWERS, each) for each in (sample.accounts, entries))
    entries, weights, followed = (
        entries[followed > 0],
        weights[followed > 0],
        followed[followed > 0],
    )
    ordered = np.sort(uniform)
    low, high = ordered[-min(_TOP_OF_SAMPLE, len(ordered) // 4)], ordered[-min(5, len(ordered))]
    matched = float(weights @ ((followed >= low) & (followed <= high)))
    if not matched:
        return sample.accounts, sample.shares
    # An entry's weight, times this, is its share of the followers that an average account has.
    scale = sample.mean(uniform * ((uniform >= low) & (uniform <= high))) / matched
    entries_worth = weights.sum() / (weights @ weights) / max(scale, 1e-300)  # per follower

    def from_uniform(followers: Floats) -> Floats:
        chance: Floats = len(uniform) / (len(uniform) + entries_worth * followers)
        return chance

    shares = [
        sample.shares * from_uniform(uniform),
        scale * weights / followed * (1 - from_uniform(followed)),
    ]
    return np.concatenate([sample.accounts, entries]), np.concatenate(shares)
