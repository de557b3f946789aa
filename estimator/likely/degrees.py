"""How long an account's lists probably are, given the counts that it displays.

Counts include accounts that have gone and, on Mastodon, those on other servers. The ratio of length
to count is learned from the lists that the survey has read, by Poisson regression on the side and
the size of the count. Where counts are far from lengths, it also goes by the account's other count:
of two counts that differ, the larger is the more padded.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..graph.reader import FOLLOWERS, FOLLOWS, SIDES, Reader
from ..queries import Kind
from .smooth import hats

_KNOTS = np.log([1, 10, 100, 1000])  # counts at which the ratio may bend away from a power law
_USUAL_SIZE = _KNOTS[2]
_FEW = 10  # a count this small is twice as uncertain as a large one, since single accounts move it
_LARGEST_RATIO = 2  # a longer list shows a broken count, which says nothing of other counts
_LOPSIDED = 1.5  # the logarithm of one count over the other; padding explains no larger difference
# Before any list is read, the two sides are taken to differ by the first share of the scatter
# between accounts, and each other feature to explain the second.
_BETWEEN_SIDES, _BY_A_FEATURE = 0.2, 0.45
_NEWTON_STEPS = 10  # each moves a ratio by a factor of e at most, so these reach any real one


def shown(reader: Reader, side: Kind, accounts: Indices) -> Floats:
    """The accounts' counts, or the lengths of their lists on a source without counts."""
    counts = reader.counts(side)[accounts].astype(np.float64)
    return np.where(np.isnan(counts), reader.lengths(side)[accounts], counts)


class Degrees:
    """A fit to some lists that have been read. `error` is what its own doubt adds to a score."""

    def __init__(self, reader: Reader, read: Mapping[Kind, Sequence[int]]) -> None:
        self._reader = reader
        # A ratio is not taken further than to the largest count whose list was read.
        counts = np.concatenate([reader.counts(side)[list(read[side])] for side in SIDES])
        self._largest = math.log1p(np.nanmax(counts, initial=0))
        columns = zip(*(self._rows(side, read[side]) for side in SIDES), strict=True)
        accounts, x, ratios, weights = map(np.concatenate, columns)
        # One imagined list that matches its count keeps the fit sane when few have been read.
        self._mean = float((weights @ ratios + 1) / (weights.sum() + 1))
        prior = np.diag([_BETWEEN_SIDES**-2, *[_BY_A_FEATURE**-2] * (x.shape[1] - 1)])
        self._fit, doubt = _poisson_fit(x, ratios / self._mean, weights, prior)
        gaps = ratios / self._mean - np.exp(x @ self._fit)
        self._scatter = float(weights @ gaps**2 / (len(gaps) + 1))

        # A follower passes on followers / (follows * all follows), so the side of follows counts
        # twice, and against the other.
        usual = np.array([_USUAL_SIZE]), np.zeros(1)
        effect = doubt @ (_features(FOLLOWERS, *usual) - 2 * _features(FOLLOWS, *usual))[0]
        # An account's two lists tend to be padded alike, so they count as one observation.
        pulls = np.bincount(
            np.unique(accounts, return_inverse=True)[1], x @ effect * weights * gaps
        )
        self.error = math.sqrt(pulls @ pulls + self._scatter * effect @ prior @ effect)

    def _rows(self, side: Kind, read: Sequence[int]) -> tuple[Indices, Floats, Floats, Floats]:
        """The accounts with a count and a length, and their features, ratios and weights."""
        accounts = np.array(read, dtype=np.intp)
        counts, lengths = self._reader.counts(side)[accounts], self._reader.lengths(side)[accounts]
        both = (counts > 0) & (lengths >= 0)
        accounts, counts = accounts[both], counts[both].astype(np.float64)
        ratios = np.minimum(lengths[both] / counts, _LARGEST_RATIO)
        return accounts, self._features(side, accounts), ratios, counts / (counts + _FEW)

    def _sizes(self, side: Kind, accounts: Indices) -> tuple[Floats, Floats]:
        """The logarithm of each count, and its excess over the other side's. No count gives 0."""
        reader = self._reader
        size = np.log1p(reader.counts(side)[accounts], dtype=float)
        excess = np.zeros(len(size))
        if not reader.counts_track_lists:
            other = reader.counts(FOLLOWS if side is FOLLOWERS else FOLLOWERS)[accounts]
            excess = np.nan_to_num(size - np.log1p(other, dtype=float))
        return np.minimum(np.fmax(size, 0), self._largest), excess

    def _features(self, side: Kind, accounts: Indices) -> Floats:
        return _features(side, *self._sizes(side, accounts))

    def from_counts(self, side: Kind, accounts: Indices) -> Floats:
        """The expected lengths, or NaN. Reading a list does not change its figure."""
        counts, (sizes, excess) = self._reader.counts(side)[accounts], self._sizes(side, accounts)
        # This is `_features` times the fit, without the matrix, which would take most of the time.
        sign, level, lopsided, slope = self._fit[:4]
        logs = np.interp(sizes, _KNOTS, self._fit[4:]) + slope * (sizes - _USUAL_SIZE)
        logs += lopsided * excess.clip(-_LOPSIDED, _LOPSIDED)
        logs += level + (sign if side is FOLLOWERS else -sign)
        expected: Floats = counts * self._mean * np.exp(logs)
        if (uncounted := np.isnan(counts)).any():
            expected[uncounted] = self._reader.lengths(side)[accounts[uncounted]]
        return expected

    def of(self, side: Kind, accounts: Indices) -> Floats:
        """The lengths as far as reading has shown them, and else the expected ones."""
        lengths = self._reader.lengths(side)[accounts].astype(np.float64)
        return np.where(np.isnan(lengths), self.from_counts(side, accounts), lengths)

    def variance(self, side: Kind, accounts: Indices) -> Floats:
        """The relative variance of each length. It is 1 without a count, and 0 once it is read."""
        counts = np.maximum(self._reader.counts(side)[accounts], 1)
        unread = np.isnan(self._reader.lengths(side)[accounts])
        return unread * np.nan_to_num(self._scatter * (1 + _FEW / counts), nan=1.0)


def _features(side: Kind, sizes: Floats, excess: Floats) -> Floats:
    ones, lopsided = np.ones(len(sizes)), np.clip(excess, -_LOPSIDED, _LOPSIDED)
    signs = ones if side is FOLLOWERS else -ones
    return np.column_stack([signs, ones, lopsided, sizes - _USUAL_SIZE, hats(sizes, _KNOTS)])


def _poisson_fit(x: Floats, y: Floats, weights: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The b for which y is about exp(x b), and the inverse of the curvature there."""
    fit = np.zeros(x.shape[1])
    for _ in range(_NEWTON_STEPS):
        expected = np.exp(x @ fit)
        doubt = np.linalg.inv((x.T * weights * expected) @ x + prior).astype(np.float64)
        step = doubt @ ((x.T * weights) @ (y - expected) - prior @ fit)
        fit += step / np.abs(x @ step).max(initial=1)  # a full step towards an outlier overshoots
    return fit, doubt
