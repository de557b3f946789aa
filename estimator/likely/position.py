"""Where a score stands among all accounts.

It is ranked among the guesses for the highest accounts, which are known by name and stand for
themselves, and for the survey's sample, in which each account stands for many.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, pdtr

from ..arrays import Floats, Indices, Mask, joined_up
from ..sampling import largest
from ..survey.flows import Inflows
from ..survey.survey import Survey
from .blend import NINE_IN_TEN
from .followers import guess_variance

_TABLE_ROWS = 120  # about ten for each factor of ten, so that interpolating adds no error
_NAMED_COUNTED = 0.9  # of the accounts that stand for themselves must have been counted
_OVERSHOOT = 1.5  # a sample may overstate a known number so far by chance, as it may understate it
_MODEL_ERROR = 0.12  # of a share, for taking scores to be lognormal around their guesses
_EXTRA_SCATTER = 0.15  # of scores around guesses that no list has corrected, for rings and puppets
# Up to this position, a few hundred requests can name those above. That is worth while if the
# sample leaves the position with this error.
_NEAR_THE_TOP, _ROUGH_POSITION = 150, 0.25


class Positions:
    """The accounts that score at least as high as a given multiple of the average.

    `lists` are all those of follows that were read, by the survey's numbers.
    """

    def __init__(self, survey: Survey, inflows: Inflows, lists: Sequence[Indices]) -> None:
        self._survey, self._inflows = survey, inflows
        pool, passed = survey.pool, survey.flows.followed_by @ inflows.heavy[0]
        counted = np.flatnonzero(pool.is_counted)
        self._followers = np.zeros(len(passed))
        self._followers[counted] = np.nan_to_num(survey.followers(pool.counts[counted]))
        # An account shows in the lists in proportion to its followers, so the large are all known.
        entries = joined_up(lists)
        hits = _hits_of_the_known(pool.is_counted, entries)
        rate = len(entries) / survey.flows.scale.arcs
        is_named = rate * self._followers >= hits + math.sqrt(hits)
        is_named[_counted_start(largest(passed), pool.is_counted)] = True
        is_named[survey.flows.scale.star] = True
        sample, numbers = survey.accounts
        sample, numbers = sample[~is_named[sample]], numbers[~is_named[sample]]
        # Where counts are dear, few of those whom heavy accounts follow have been named.
        if (source := survey.network[0]).page_size and source.profiles_per_request <= 1:
            numbers = _within_known(numbers, passed[sample], passed[~is_named])
        self._is_compared = is_named.copy()
        self._is_compared[sample] = True

        accounts = np.append(np.flatnonzero(is_named), sample)
        numbers = np.append(np.ones(np.count_nonzero(is_named)), numbers)
        self._tabulate(np.array(self._parts(accounts)), numbers)
        # Among accounts too small to be known, the sample may just have missed one.
        needed = self._steps / max(inflows.follower[0], 1e-300)
        missed = np.maximum(1 / survey.chance_of_drawing(needed) - 1, 0)
        self._of_sample += (missed * pdtr(hits - 1, rate * needed)) ** 2

    def _parts(self, accounts: Indices) -> tuple[Floats, Floats, Floats]:
        followers = self._followers[accounts]
        return *self._inflows.parts(accounts, followers), followers

    def _tabulate(self, figures: Floats, numbers: Floats) -> None:
        """To save time, accounts whose `_parts` are alike to within 2% are taken together."""
        least, nodes = self._inflows.own[0], self._survey.nodes
        known, guessed = np.log1p(figures[:2] / least) // 0.02
        _, firsts, groups = np.unique(known + 1j * guessed, return_index=True, return_inverse=True)
        doubts = np.bincount(groups, numbers * np.maximum(numbers - 1, 0))
        totals = np.bincount(groups, numbers)
        # Rows go by the score above the least, which an account without followers has.
        self._steps = np.geomspace(1e-3 * least, max(nodes, 2), _TABLE_ROWS)
        chances = _chances(least + self._steps[:, None], *figures[:, firsts])
        self._log_positions = np.log1p((chances * totals).sum(axis=1))
        self._of_sample = (chances**2 * doubts).sum(axis=1)
        self._of_scores = (chances * (1 - chances) * totals).sum(axis=1)

    def _at(self, table: Floats, relative: Floats) -> Floats:
        steps = np.log(np.maximum(relative - self._inflows.own[0], 1e-300))
        values: Floats = np.interp(steps, np.log(self._steps), table)
        return values

    def _position(self, relative: Floats) -> Floats:
        """One more than the accounts that are above each score."""
        positions = np.exp(self._at(self._log_positions, relative))
        is_lowest = relative < self._inflows.own[0] + self._steps[0]
        return np.where(is_lowest, self._survey.nodes + 1, positions)

    def needs_names(self, relative: Floats) -> bool:
        """Whether one of some scores is near the top, and the sample places it only roughly."""
        positions, errors = self._position(relative), np.sqrt(self._at(self._of_sample, relative))
        is_near = positions - errors <= _NEAR_THE_TOP
        return bool(np.any(is_near & (errors > np.maximum(_ROUGH_POSITION * positions, 1))))

    def of(self, relative: float, error: float, account: int) -> tuple[float, float, float]:
        """A position and its likely range, given the score's error and the account's number."""
        nodes = max(self._survey.nodes, 1)
        scores = relative * np.exp(NINE_IN_TEN * error * np.array([0, 1, -1]))
        positions = self._position(scores)
        if self._is_compared[account]:  # an account is no rival of its own
            positions -= _chances(scores, *self._parts(np.array([account])))
        position, *ends = np.clip(positions, 1, nodes).tolist()
        luck = math.sqrt(self._at(self._of_sample + self._of_scores, scores)[0]) / position
        own = NINE_IN_TEN * math.hypot(math.log1p(luck), _MODEL_ERROR)
        own *= math.sqrt(1 - position / nodes)
        up, down = (math.exp(math.hypot(math.log(each / position), own)) for each in ends)
        return position, position / up, position * down


def _chances(relative: Floats, known: Floats, guessed: Floats, followers: Floats) -> Floats:
    """Those with which accounts score higher than some multiples of the average."""
    spread = np.sqrt(guess_variance(followers) + _EXTRA_SCATTER**2)
    needed = np.log(np.maximum(relative - known, 1e-200)) - np.log(np.maximum(guessed, 1e-100))
    chances: Floats = ndtr(-needed / spread - spread / 2)
    return chances


def _within_known(numbers: Floats, passed: Floats, to_all: Floats) -> Floats:
    """What sampled accounts stand for, given what heavy accounts pass to them and `to_all`.

    A walk that steps on a heavy account picks those whom it follows, however few followers they
    have. Each would then stand for hundreds, although the heavy lists show how many there are.
    """
    order, ladder = largest(passed), np.sort(to_all[to_all > 0])
    known = len(ladder) - np.searchsorted(ladder, passed[order])  # that get at least as much
    totals = np.cumsum(numbers[order])
    excess = np.maximum.accumulate(np.maximum(totals - _OVERSHOOT * known, 0))
    numbers = numbers.copy()
    numbers[order] -= np.diff(excess, prepend=0)
    return numbers


def _counted_start(accounts: Indices, is_counted: Mask) -> Indices:
    """As many of the first of some accounts as have nearly all been counted."""
    enough = np.cumsum(is_counted[accounts]) >= _NAMED_COUNTED * np.arange(1, len(accounts) + 1)
    return accounts[: np.flatnonzero(enough).max(initial=-1) + 1]


def _hits_of_the_known(is_counted: Mask, entries: Indices) -> float:
    """Nearly every account that stands so often among some lists' entries has been counted."""
    hits = np.bincount(entries, minlength=len(is_counted)).astype(np.float64)
    by_hits = largest(hits - 0.5 * is_counted)  # among equals, the uncounted come first
    return float(1 + hits[by_hits[len(_counted_start(by_hits, is_counted)) :]].max(initial=0))
