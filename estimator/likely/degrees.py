"""How long an account's lists probably are, given the counts that it displays.

Counts include accounts that have gone and, on Mastodon, those on other servers. The ratio of length
to count is learned from the lists that the survey has read, by side and by the size of the count.
Where counts are far from lengths, it also goes by the account's other count: of two counts that
differ, the larger is the more padded.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..graph.reader import FOLLOWERS, SIDES, Reader
from ..queries import Kind
from .smooth import hats

_KNOTS = np.log([1, 10, 100, 1000])  # counts; the survey reads few lists that are longer
_FEW = 10  # a count this small is twice as uncertain as a large one, since single accounts move it
_LARGEST_RATIO = 2  # a longer list shows a broken count, which says nothing of other counts
_LOPSIDED = 1.5  # the logarithm of one count over the other; padding explains no larger difference
_LEAST_RATIO = 0.25  # of the mean ratio, which a fit to few lists may undershoot
# Before any list is read, the ratios of the two sides are taken to differ by this share of the
# scatter between accounts. The other features may explain all of it.
_BETWEEN_SIDES = 0.2


def shown(reader: Reader, side: Kind, accounts: Indices) -> Floats:
    """The accounts' counts, or the lengths of their lists on a source without counts."""
    counts = reader.counts(side)[accounts].astype(np.float64)
    return np.where(np.isnan(counts), reader.lengths(side)[accounts], counts)


class Degrees:
    """A fit to some lists that have been read. `error` is what its own doubt adds to a score."""

    def __init__(self, reader: Reader, read: Mapping[Kind, Sequence[int]]) -> None:
        self._reader = reader
        rows, ratios, weights = [], [], []
        for side in SIDES:
            accounts = np.array(read[side], dtype=np.intp)
            counts, lengths = reader.counts(side)[accounts], reader.lengths(side)[accounts]
            both = (counts > 0) & (lengths >= 0)
            rows.append(self._features(side, accounts[both]))
            ratios.append(np.minimum(lengths[both] / counts[both], _LARGEST_RATIO))
            weights.append(counts[both] / (counts[both] + _FEW))
        x, y, w = np.concatenate(rows), np.concatenate(ratios), np.concatenate(weights)
        # One imagined list that matches its count keeps the fit sane when few have been read.
        self._mean = float((w @ y + 1) / (w.sum() + 1))
        prior = np.array([_BETWEEN_SIDES**-2, *np.ones(x.shape[1] - 1)])
        doubt = np.linalg.inv((x.T * w) @ x + np.diag(prior))
        self._fit = doubt @ (x.T * w) @ (y - self._mean)
        self._scatter = float(w @ (y - self._mean - x @ self._fit) ** 2 / (len(y) + 1))
        self._scatter /= self._mean**2
        # A follower passes on followers / (follows * all follows), so the side of follows counts
        # twice, and against the other.
        followers, follows = (_features(side, _KNOTS[2:3], np.zeros(1))[0] for side in SIDES)
        effect = followers - 2 * follows
        self.error = math.sqrt(self._scatter * effect @ doubt @ effect)

    def _features(self, side: Kind, accounts: Indices) -> Floats:
        sizes = {each: np.log1p(self._reader.counts(each)[accounts], dtype=float) for each in SIDES}
        excess = np.nan_to_num(2 * sizes[side] - sum(sizes.values()))
        padded = not self._reader.counts_track_lists
        return _features(side, np.nan_to_num(sizes[side]), excess * padded)

    def from_counts(self, side: Kind, accounts: Indices) -> Floats:
        """The expected lengths, or NaN. Reading a list does not change its figure."""
        counts = self._reader.counts(side)[accounts]
        ratios = self._mean + self._features(side, accounts) @ self._fit
        expected = counts * np.maximum(ratios, _LEAST_RATIO * self._mean)
        return np.where(np.isnan(counts), self._reader.lengths(side)[accounts], expected)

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
    return np.column_stack([signs, ones, lopsided, hats(sizes, _KNOTS)])
