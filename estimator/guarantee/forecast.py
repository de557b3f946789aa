"""A model of how a target's interval will narrow. It steers the run and proves nothing.

Betting b on each of N samples of variance s2 gives a half-width near
(log(2 / delta) + N b^2 s2 / 2) / (N b), and the range caps b.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .betting import MOST_AT_RISK

_WALK_COUNTS = np.append(0, np.geomspace(1, 1e15, 500))[:, np.newaxis]
UNCHANGED = np.ones(1)


@dataclass(frozen=True)
class Side:
    """One end of the interval: the bets so far, what they must overcome, and the worst loss."""

    total_bet: float
    debt: float
    loss: float  # this part shrinks with the level
    fixed_loss: float


@dataclass(frozen=True)
class Forecast:
    """Methods take an array of factors by which expansion might shrink the level."""

    expected: float
    level_variance: float
    fixed_variance: float
    fixed_width: float  # due to n and to censored walks
    sides: tuple[Side, Side]

    def variance(self, shrinks: Floats) -> Floats:
        """The variance of one sample."""
        return self.fixed_variance + self.level_variance * shrinks

    def bet(self, aim: float, shrinks: Floats) -> Floats:
        """The bet that soonest refutes a mean that is wrong by the share `aim`."""
        gap = aim * self.expected
        return gap / (self.variance(shrinks) + gap**2 + 1e-300)

    def widths(self, aim: float, walks: Floats, shrinks: Floats) -> Floats:
        """The relative half-width after each number of further walks (rows), by shrink."""
        variance, width = self.variance(shrinks), np.full(1, self.fixed_width)
        for side in self.sides:
            loss = np.maximum(side.loss * shrinks, max(side.fixed_loss, 1e-300))
            bet = np.minimum(self.bet(aim, shrinks), MOST_AT_RISK / loss)
            total_bet = np.maximum(side.total_bet + walks * bet, 1e-100)
            width = width + (side.debt + walks * bet**2 * variance / 2) / total_bet
        relative: Floats = width / (2 * self.expected)
        return relative

    def walks_needed(self, epsilon: float, shrinks: Floats = UNCHANGED) -> Floats:
        """How many walks beyond those launched should reach epsilon."""
        enough = self.widths(epsilon, _WALK_COUNTS, shrinks) <= epsilon
        enough[-1] = True
        needed: Floats = _WALK_COUNTS[np.argmax(enough, axis=0), 0]
        return needed
