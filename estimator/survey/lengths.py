"""How long an account's lists probably are, given the counts that it displays.

Counts include accounts that have gone and, on Mastodon, those on other servers. The ratio of length
to count is learned from the lists that the survey has read, by Poisson regression on the side and
the size of the count. Where counts are far from lengths, it also goes by the account's other count:
of two counts that differ, the larger is the more padded.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Indices, hats
from ..graph.reader import FOLLOWERS, FOLLOWS, SIDES, Counts
from ..queries import Kind

_KNOTS = np.log([1, 10, 100, 1000])  # counts at which the ratio may bend away from a power law
_USUAL_SIZE = _KNOTS[2]
_FEW = 10  # a count this small is twice as uncertain as a large one, since single accounts move it
_LARGEST_RATIO = 2  # a longer list shows a broken count, which says nothing of other counts
_LOPSIDED = 1.5  # the logarithm of one count over the other; padding explains no larger difference
# Before any list is read, the two sides are taken to differ by the first share of the scatter
# between accounts, and each other feature to explain the second.
_BETWEEN_SIDES, _BY_A_FEATURE = 0.2, 0.45
_NEWTON_STEPS = 10  # each moves a ratio by a factor of e at most, so these reach any real one


class ListLengths:
    """A fit to the lists that were `read`, which are given by side as places in `counts`.

    Counts are `near` if they track their lists. `error` is what the fit's doubt adds to a score.
    """

    def __init__(self, counts: Counts, read: Mapping[Kind, Indices], *, near: bool) -> None:
        self._near = near
        # A ratio is not taken further than to the largest count whose list was read.
        displayed = np.concatenate([counts.displayed[side][read[side]] for side in SIDES])
        self._largest = math.log1p(np.nanmax(displayed, initial=0))
        columns = zip(*(self._rows(side, counts, read[side]) for side in SIDES), strict=True)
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

    def _rows(
        self, side: Kind, counts: Counts, read: Indices
    ) -> tuple[Indices, Floats, Floats, Floats]:
        """The accounts with a count and a length, and their features, ratios and weights."""
        read = read[(counts.displayed[side][read] > 0) & (counts.lengths[side][read] >= 0)]
        theirs = counts[read]
        displayed = theirs.displayed[side]
        ratios = np.minimum(theirs.lengths[side] / displayed, _LARGEST_RATIO)
        features = _features(side, *self._sizes(side, theirs))
        return read, features, ratios, displayed / (displayed + _FEW)

    def _sizes(self, side: Kind, counts: Counts) -> tuple[Floats, Floats]:
        """The logarithm of each count, and its excess over the other side's. No count gives 0."""
        size = np.log1p(counts.displayed[side])
        excess = np.zeros(len(size))
        if not self._near:
            other = counts.displayed[FOLLOWS if side is FOLLOWERS else FOLLOWERS]
            excess = np.nan_to_num(size - np.log1p(other))
        return np.minimum(np.fmax(size, 0), self._largest), excess

    def from_counts(self, side: Kind, counts: Counts) -> Floats:
        """The expected lengths, or NaN. Reading a list does not change its figure."""
        displayed, (sizes, excess) = counts.displayed[side], self._sizes(side, counts)
        # This is `_features` times the fit, without the matrix, which would take most of the time.
        sign, level, lopsided, slope = self._fit[:4]
        logs = np.interp(sizes, _KNOTS, self._fit[4:]) + slope * (sizes - _USUAL_SIZE)
        logs += lopsided * excess.clip(-_LOPSIDED, _LOPSIDED)
        logs += level + (sign if side is FOLLOWERS else -sign)
        expected = displayed * self._mean * np.exp(logs)
        return np.where(np.isnan(displayed), counts.lengths[side], expected)

    def of(self, side: Kind, counts: Counts) -> Floats:
        """The lengths as far as reading has shown them, and else the expected ones."""
        lengths = counts.lengths[side]
        return np.where(np.isnan(lengths), self.from_counts(side, counts), lengths)

    def variance(self, side: Kind, counts: Counts) -> Floats:
        """The relative variance of each length. It is 1 without a count, and 0 once it is read."""
        scatter = self._scatter * (1 + _FEW / np.maximum(counts.displayed[side], 1))
        variances: Floats = np.isnan(counts.lengths[side]) * np.nan_to_num(scatter, nan=1.0)
        return variances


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
