"""An interval for a mean that holds at every stop, by betting.

After Waudby-Smith and Ramdas, "Estimating means of bounded random variables by betting". To test
"the mean is m", start with capital 1 and multiply it by 1 + bet * (sample - m) for each sample.
If the bet and the sample's range are fixed before the sample is drawn, the capital is a
non-negative martingale under the true mean, and by Ville's inequality it ever reaches 2 / delta
with probability at most delta / 2. Betting upwards refutes small m, and downwards large m.

The samples need only share their mean, so the potential may improve from one walk to the next.
Each capital is monotone in m, in each sample and in 1 / n. So root finding inverts the test, and
an unknown n or a censored walk is covered by putting in its least favourable value.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .arrays import Column, Floats, Indices
from .potential import Scores

MOST_AT_RISK = 0.95  # the share of the capital that one sample may take

# The capital is split over multiples of the planned bet: bold ones serve a run that stops early,
# the timid one a variance that was underrated.
_MULTIPLES = np.array([[0.35], [1.0], [2.5], [10.0]])
_SHARES = np.array([0.08, 0.72, 0.14, 0.06])
_PRECISION = 1e-7


@dataclass(frozen=True)
class Stake:
    """What is fixed before a walk starts. Its sample lies in constant / n + [least, greatest]."""

    bet: float
    least: float
    greatest: float
    constant: float
    scale: float  # its variance is expected to be proportional to this


@dataclass(frozen=True)
class Summary:
    """The mean of some samples, each weighed by how precise it was expected to be."""

    mean: float
    standard_error: float
    weight: float  # the sum of 1 / scale
    per_node: float  # the part of the mean that is proportional to 1 / n
    censored: float  # the width that censored walks add


class Evidence:
    """One row per walk, in launch order: its stake, and its sample once it has ended.

    Intervals and estimates use only the rows before the first that is still open, because short
    walks end first. Planning may use every sample.
    """

    def __init__(self) -> None:
        self._known = Column(np.float64, np.nan)
        self._per_node, self._unknown = Column(np.float64), Column(np.float64)
        self._bet, self._least, self._greatest = (Column(np.float64) for _ in range(3))
        self._constant, self._scale = Column(np.float64), Column(np.float64)
        self.closed = 0

    def __len__(self) -> int:
        return len(self._bet.values)

    def open(self, stake: Stake, walks: int) -> None:
        """Add rows for walks that are about to start."""
        for column, value in (
            (self._bet, stake.bet),
            (self._least, stake.least),
            (self._greatest, stake.greatest),
            (self._constant, stake.constant),
            (self._scale, stake.scale),
        ):
            column.extend(value, walks)
        for column in (self._known, self._per_node, self._unknown):
            column.grow(len(self))

    def close(self, rows: Indices, scores: Scores) -> None:
        """Fill in the samples of walks that have ended."""
        self._known.values[rows] = scores.known
        self._per_node.values[rows] = scores.per_node
        self._unknown.values[rows] = scores.unknown
        still_open = np.append(np.isnan(self._known.values[self.closed :]), True)
        self.closed += int(np.argmax(still_open))

    def _ended(self) -> Indices:
        return np.flatnonzero(~np.isnan(self._known.values))

    def summary(self, nodes: float, *, in_order: bool) -> Summary | None:
        """Of the closed rows, or for planning of all that have ended; None if there are none."""
        rows = np.arange(self.closed) if in_order else self._ended()
        if not len(rows):
            return None
        scales, per_node = self._scale.values[rows], self._per_node.values[rows] / nodes
        weights = (scales.min() / scales) ** 1.5
        weights /= weights.sum()
        samples = self._known.values[rows] + per_node
        mean = float((weights * samples).sum())
        spans = self._greatest.values[rows] - self._least.values[rows]
        return Summary(
            mean=mean,
            standard_error=math.sqrt(((weights * (samples - mean)) ** 2).sum()),
            weight=float((1 / scales).sum()),
            per_node=float((weights * per_node).sum()),
            censored=float((weights * self._unknown.values[rows] * spans).sum()),
        )

    def scatter(self, scale: float) -> tuple[float, float]:
        """Squared deviations per unit of scale, dead ends aside, and the samples they are worth.

        Samples count for less the further their scale is from today's.
        """
        rows = self._ended()
        scales, samples = self._scale.values[rows], self._known.values[rows]
        relevance = np.minimum(scale / scales, 1) ** 2
        mean = (relevance * samples).sum() / max(relevance.sum(), 1.0)
        return float((relevance * (samples - mean) ** 2 / scales).sum()), float(relevance.sum())

    def dead_end_scatter(self) -> float:
        """The variance that dead ends cause, relative to the known term squared."""
        rows = self._ended()
        rows = rows[self._constant.values[rows] > 0]
        ratios = self._per_node.values[rows] / self._constant.values[rows]
        return float(((ratios - ratios.sum() / max(len(rows), 1)) ** 2).sum() + 2) / (len(rows) + 4)

    def staked(self, mean: float, nodes: float) -> Floats:
        """The bets placed in each row against means below this one, and against those above."""
        base = self._constant.values / nodes
        losses = mean - base - self._least.values, base + self._greatest.values - mean
        return _cap(self._bet.values, np.array(losses))

    def interval(
        self, delta: float, nodes: tuple[float, float], certain: tuple[float, float]
    ) -> tuple[float, float]:
        """Narrow a `certain` interval, given bounds on n."""
        fewest, most = nodes
        low, high = certain
        known, per_node, unknown, least, greatest, constant = (
            column.values[: self.closed]
            for column in (
                *(self._known, self._per_node, self._unknown),
                *(self._least, self._greatest, self._constant),
            )
        )
        lowest = known + per_node / most + unknown * least
        highest = known + per_node / fewest + unknown * greatest
        return (
            self._refute(lowest, constant / most + least, low, high, delta / 2),
            -self._refute(-highest, -constant / fewest - greatest, -high, -low, delta / 2),
        )

    def _refute(
        self, samples: Floats, floors: Floats, start: float, end: float, delta: float
    ) -> float:
        """The largest mean in [start, end] that betting upwards refutes, or `start`."""
        bets = _MULTIPLES * self._bet.values[: self.closed]

        def surplus(mean: float) -> float:
            gains = np.maximum(_cap(bets, mean - floors) * (samples - mean), -MOST_AT_RISK)
            capitals = np.log1p(gains).sum(axis=1) + np.log(_SHARES)
            return float(np.logaddexp.reduce(capitals)) + math.log(delta)

        if surplus(start) <= 0:
            return start
        if surplus(end) >= 0:
            return end
        root = brentq(surplus, start, end, xtol=1e-300, rtol=_PRECISION, maxiter=500)
        return max(start, root - 2 * _PRECISION * abs(root))


def _cap(bets: Floats, possible_loss: Floats) -> Floats:
    capped: Floats = np.minimum(bets, MOST_AT_RISK / np.maximum(possible_loss, 1e-300))
    return capped
