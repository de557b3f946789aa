"""An interval for a mean that holds at every stop, by betting.

After Waudby-Smith and Ramdas, "Estimating means of bounded random variables by betting". To test
"the mean is m", start with capital 1 and multiply it by 1 + bet * (sample - m) for each sample.
If the bet and the sample's range are fixed before the sample is drawn, the capital is a
non-negative martingale under the true mean, and by Ville's inequality it ever reaches 2 / delta
with probability at most delta / 2. Betting upwards refutes small m, and downwards large m.

The samples need only share their mean, so the potential may improve from one walk to the next.
Each capital is monotone in m and in each sample, and each sample in n. So root finding inverts the
test, and an unknown n, or the steps that a walk has not taken, are covered by putting in their
least favourable values. A mean is refuted if the capital was ever high enough, after any first k
walks.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its optimize is slow to load, and loads on first use

from ..arrays import Floats, GrowingArray, Indices, Mask

MOST_AT_RISK = 0.95  # the share of the capital that one sample may take

# The capital is split over multiples of the planned bet: bold ones serve a run that stops early,
# the timid one a variance that was underrated.
_MULTIPLES = np.array([[0.35], [1.0], [2.5], [10.0]])
_SHARES = np.array([[0.08], [0.72], [0.14], [0.06]])
_WEIGHT_POWER = 1.5  # a sample's variance grows faster than its scale, and slower than its square
# Until walks tell, dead ends add half the known term, as they do where a tenth of steps meet one.
_PRIOR_DEAD_END_WALKS, _PRIOR_DEAD_END_MEAN, _PRIOR_DEAD_END_VARIANCE = 4, 0.5, 0.4
_PRECISION = 1e-7  # of an end of the interval, which is then moved outwards by twice that


@dataclass(frozen=True)
class Scores:
    """What some steps add to their walks' samples, `known + jumps / n`, and what they count for."""

    known: Floats
    jumps: Floats
    share: Floats  # their weight; a whole walk's is 1, or 1 on average if its steps are summed
    progress: Floats  # their share of the steps that are scored


@dataclass(frozen=True)
class Bet:
    """What is fixed before a walk starts. Its sample lies in constant / n + [least, greatest]."""

    sizes: tuple[float, float]  # upwards, against low means, and downwards
    least: float
    greatest: float
    constant: float
    scale: float  # its variance is expected to be proportional to this
    # The upward bet suits the expected mean, and would be ruinous under a far higher one. So it
    # falls in proportion once the mean is more than this above the least possible sample.
    stakes_up_to: float = math.inf
    # Where steps are summed (path_sum.py), this `known` and `jumps` make a walk's weight up to 1.
    centre: tuple[float, float] | None = None
    # A sum's `jumps` may be negative. A capital is then monotone in n only if the bet's cap does
    # not move with n, so the cap keeps these bounds on n, the fewest and the most.
    nodes: tuple[float, float] = (math.inf, 0.0)


@dataclass(frozen=True)
class WalkSummary:
    """The mean of the steps so far, each walk weighed by how precise it was expected to be."""

    mean: float
    standard_error: float
    weight: float  # the sum of 1 / scale
    per_node: float  # the part of the mean that is proportional to 1 / n
    censored: float  # the width that censored walks add


class Evidence:
    """One row per walk, in launch order: its bet, and as much of its sample as is known."""

    def __init__(self) -> None:
        self._known, self._jumps, self._share = (GrowingArray(np.float64) for _ in range(3))
        self._up, self._down, self._least, self._greatest = (
            GrowingArray(np.float64) for _ in range(4)
        )
        self._constant, self._scale = GrowingArray(np.float64), GrowingArray(np.float64)
        self._progress, self._centre_known, self._centre_jumps = (
            GrowingArray(np.float64) for _ in range(3)
        )
        self._stakes_up_to, self._fewest, self._most = (GrowingArray(np.float64) for _ in range(3))
        self._ended, self._summed = GrowingArray(bool), GrowingArray(bool)

    def __len__(self) -> int:
        return len(self._up.values)

    def open(self, bet: Bet, walks: int) -> None:
        """Add rows for walks that are about to start."""
        centre = bet.centre or (0.0, 0.0)
        for column, value in (
            (self._fewest, bet.nodes[0]),
            (self._most, bet.nodes[1]),
            (self._stakes_up_to, bet.stakes_up_to),
            (self._summed, bet.centre is not None),
            (self._centre_known, centre[0]),
            (self._centre_jumps, centre[1]),
            (self._up, bet.sizes[0]),
            (self._down, bet.sizes[1]),
            (self._least, bet.least),
            (self._greatest, bet.greatest),
            (self._constant, bet.constant),
            (self._scale, bet.scale),
        ):
            column.extend(value, walks)
        for column in (self._known, self._jumps, self._share, self._progress, self._ended):
            column.grow(len(self))

    def add(self, rows: Indices, scores: Scores, ended: Mask) -> None:
        """Add the steps that some walks have taken."""
        self._known.values[rows] += scores.known
        self._jumps.values[rows] += scores.jumps
        self._share.values[rows] += scores.share
        self._progress.values[rows] += scores.progress
        self._ended.values[rows] = ended

    def _unknown(self) -> Floats:
        unknown = 1 - self._progress.values
        return np.where(unknown < 1e-9, 0.0, unknown)

    def _deviations(self, mean: float, nodes: float) -> Floats:
        """How far each row's steps are from what this mean predicts."""
        per_node = (self._jumps.values + self._share.values * self._constant.values) / nodes
        deviations: Floats = self._known.values + per_node - self._share.values * mean
        return deviations

    def summary(self, nodes: float, *, most_missing: float = math.inf) -> WalkSummary | None:
        """None if no step is scored yet.

        Early steps come in first, which biases a mean. It therefore covers only the
        first walks, as many as lack at most `most_missing`, if those carry half of the weight.
        """
        shares, scales = self._share.values, self._scale.values
        if not shares.any():
            return None
        weights = (scales.min() / scales) ** _WEIGHT_POWER
        missing = np.cumsum(weights * self._unknown() * ~self._ended.values)
        scored = np.cumsum(weights * shares)
        half = np.flatnonzero(scored >= scored[-1] / 2)
        if len(fair := half[missing[half] <= most_missing * scored[half]]):
            weights[fair[-1] + 1 :] = 0
        weights /= (weights * shares).sum()
        mean = float((weights * self._deviations(0.0, nodes)).sum())
        spans = (self._greatest.values - self._least.values) * self._ended.values
        return WalkSummary(
            mean=mean,
            standard_error=math.sqrt(((weights * self._deviations(mean, nodes)) ** 2).sum()),
            weight=float((shares / scales).sum()),
            per_node=mean - float((weights * self._known.values).sum()),
            censored=float((weights * self._unknown() * spans).sum()),
        )

    def scatter(self, scale: float) -> tuple[float, float]:
        """Squared deviations per unit of scale, dead ends aside, and the samples they are worth.

        Samples count for less the further their scale is from today's.
        """
        scales, samples, shares = self._scale.values, self._known.values, self._share.values
        relevance = np.minimum(scale / scales, 1) ** 2
        worth = float((relevance * shares).sum())
        mean = (relevance * samples).sum() / max(worth, 1.0)
        return float((relevance * (samples - shares * mean) ** 2 / scales).sum()), worth

    def dead_ends(self) -> tuple[float, float]:
        """The mean and the variance of what dead ends add, with the known term as the unit."""
        rows = self._constant.values > 0
        ratios = self._jumps.values[rows] / self._constant.values[rows]
        shares = self._share.values[rows]
        walks = float(shares.sum()) + _PRIOR_DEAD_END_WALKS
        mean = (float(ratios.sum()) + _PRIOR_DEAD_END_MEAN * _PRIOR_DEAD_END_WALKS) / walks
        squares = float(((ratios - shares * mean) ** 2).sum())
        return mean, (squares + _PRIOR_DEAD_END_VARIANCE * _PRIOR_DEAD_END_WALKS) / walks

    def _sizes(self, sign: int, possible_loss: Floats) -> Floats:
        """The planned bets upwards (1) or downwards (-1), against a mean that risks so much."""
        if sign < 0:
            return self._down.values
        limit = self._stakes_up_to.values
        sizes: Floats = self._up.values * np.divide(
            limit, possible_loss, out=np.ones(len(self)), where=possible_loss > limit
        )
        return sizes

    def _from_centres(self, mean: float, nodes: float) -> Floats:
        """What each row's centre adds to its deviation, since it makes the row's weight up to 1.

        This is noise that the mean of the steps is free of, and the bets are not. A walk under way
        is taken to gain weight as it has so far.
        """
        known, jumps = self._centre_known.values, self._centre_jumps.values
        progress = self._progress.values
        centred = (progress > 0) & ((known != 0) | (jumps != 0))
        weights = np.divide(self._share.values, progress, out=np.ones(len(self)), where=centred)
        added: Floats = (1 - weights) * (known + (jumps + self._constant.values) / nodes - mean)
        return added

    def standing(
        self, mean: float, nodes: float, variance: float, *, so_far: float
    ) -> list[tuple[float, float]]:
        """Against means below this one, then above: the sum of the bets, and what noise costs them.

        Steps that are still to come are taken to have this variance. The others are held against
        their own mean, `so_far`. What they all have in common moves the estimate with the interval,
        or is made up by the later steps, so it is no noise.
        """
        base = self._constant.values / nodes
        deviations = self._deviations(so_far, nodes) + self._from_centres(mean, nodes)
        losses = mean - base - self._least.values, base + self._greatest.values - mean
        sides = []
        for sign, loss in zip((1, -1), losses, strict=True):
            bets = _cap(self._sizes(sign, loss), loss)
            gains = np.maximum(sign * bets * deviations, -MOST_AT_RISK)
            drag = -np.log1p(gains)
            drag += self._unknown() * bets**2 * variance / 2
            sides.append((float(bets.sum()), float(drag.sum())))
        return sides

    def _samples(self) -> tuple[Floats, Floats, Floats]:
        """Each row's `known` and `jumps`, and the share of its range that is still open.

        A sum of steps says nothing certain until its walk is whole.
        """
        unknown, rest = self._unknown(), 1 - self._share.values
        open_sums = self._summed.values & (unknown > 0)
        return (
            np.where(open_sums, 0.0, self._known.values + rest * self._centre_known.values),
            np.where(open_sums, 0.0, self._jumps.values + rest * self._centre_jumps.values),
            np.where(open_sums, 1.0, unknown),
        )

    def interval(
        self, delta: float, nodes: tuple[float, float], certain: tuple[float, float]
    ) -> tuple[float, float]:
        """Narrow a `certain` interval, given bounds on n."""
        fewest, most = nodes
        low, high = certain
        (known, jumps, unknown), constant = self._samples(), self._constant.values
        least, greatest = self._least.values, self._greatest.values
        per_node = constant + jumps
        lowest = known + np.minimum(per_node / most, per_node / fewest) + unknown * least
        highest = known + np.maximum(per_node / most, per_node / fewest) + unknown * greatest
        floors = constant / np.maximum(self._most.values, most) + least
        ceilings = constant / np.minimum(self._fewest.values, fewest) + greatest
        return (
            self._refute(1, lowest, floors, (low, high), delta / 2),
            -self._refute(-1, -highest, -ceilings, (-high, -low), delta / 2),
        )

    def _refute(
        self, sign: int, samples: Floats, floors: Floats, means: tuple[float, float], delta: float
    ) -> float:
        """The largest of the `means` that is refuted, or else the smallest.

        For the bets downwards, the `sign` is -1 and all values come negated.
        """
        start, end = means

        def surplus(mean: float) -> float:
            bets = _MULTIPLES * self._sizes(sign, mean - floors)
            gains = np.maximum(_cap(bets, mean - floors) * (samples - mean), -MOST_AT_RISK)
            capitals = np.cumsum(np.log1p(gains), axis=1)
            top = float(capitals.max())
            return top + math.log((_SHARES * np.exp(capitals - top)).sum(axis=0).max() * delta)

        if surplus(start) <= 0:
            return start
        if surplus(end) >= 0:
            return end
        root = scipy.optimize.brentq(surplus, start, end, xtol=1e-300, rtol=_PRECISION, maxiter=500)
        return max(start, root - 2 * _PRECISION * abs(root))


def _cap(bets: Floats, possible_loss: Floats) -> Floats:
    capped: Floats = np.minimum(bets, MOST_AT_RISK / np.maximum(possible_loss, 1e-300))
    return capped
