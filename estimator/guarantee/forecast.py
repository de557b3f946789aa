"""A model of how a target's interval will narrow. It steers the run and proves nothing.

Betting b on each of N samples of variance s2 gives a half-width near
(log(2 / delta) + N b^2 s2 / 2) / (N b), and the range caps b.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .betting import MOST_AT_RISK, Evidence, WalkSummary
from .dead_ends import DeadEndPart, DeadEnds
from .goal import Goal
from .path_sum import LEAST_ROOM
from .potential import Potential

_WALK_COUNTS = np.append(0, np.geomspace(1, 1e15, 500))[:, np.newaxis]
UNCHANGED = np.ones(1)

# A sample's variance is usually this much times the scale times the unknown part of the score:
# when only a walk's end is scored, and when all of its steps are.
_USUAL_AT_END, _USUAL_ON_PATH = 0.5, 0.1
_PRIOR_WALKS = 24  # that rule of thumb counts as so many walks
_LEAST_UNKNOWN = 0.05  # the unknown part is taken to be at least this share of the score
_UNREACHED = 0.01  # and this share of the scale, where expansion may not have met a start account
_GIVES_WAY = 4  # a guess of that part yields to walks that show it to be this many times too low
_MOST_FIXED = 0.6  # of epsilon; n and censored walks are expected to be dealt with beyond that


@dataclass(frozen=True)
class Side:
    """One end of the interval: the bets so far, what they must overcome, and the worst loss."""

    total_bet: float
    debt: float
    loss: float  # this part shrinks with the level
    fixed_loss: float
    stretch: float  # this end may be so many times epsilon away from the score


@dataclass(frozen=True)
class Forecast:
    """Methods take an array of factors by which expansion might shrink the level."""

    expected: float
    level_variance: float
    fixed_variance: float
    fixed_width: float  # due to n and to censored walks
    sides: tuple[Side, Side]  # the lower end, then the upper
    expected_error: float  # its square, which adds to the variance of a sum of steps
    dead_ends: DeadEndPart

    def variance(self, shrinks: Floats) -> Floats:
        """The variance of one sample."""
        return self.fixed_variance + self.level_variance * shrinks

    @property
    def next_variance(self) -> float:
        """The variance of the samples that are about to be launched."""
        return float(self.variance(UNCHANGED)[0]) + self.expected_error

    def _bet(self, gap: float, variance: Floats) -> Floats:
        """The bet that soonest refutes a mean that is wrong by the share `gap`."""
        gap *= self.expected
        bet: Floats = gap / (variance + gap**2 + 1e-300)
        return bet

    def bets(self, aim: float) -> tuple[float, float]:
        """The bets upwards and downwards, for an interval of the relative half-width `aim`."""
        variance, (lower, upper) = np.array([self.next_variance]), self.sides
        return (
            float(self._bet(aim * lower.stretch, variance)[0]),
            float(self._bet(aim * upper.stretch, variance)[0]),
        )

    def widths(self, aim: float, walks: Floats, shrinks: Floats) -> Floats:
        """The relative half-width after each number of further walks (rows), by shrink."""
        variance, gaps = self.variance(shrinks), []
        for side in self.sides:
            loss = np.maximum(side.loss * shrinks, max(side.fixed_loss, 1e-300))
            bet = np.minimum(self._bet(aim * side.stretch, variance), MOST_AT_RISK / loss)
            total_bet = np.maximum(side.total_bet + walks * bet, 1e-100)
            gaps.append((side.debt + walks * bet**2 * variance / 2) / total_bet)
        # Each end must come near the score, and not just near the other end.
        pairs = zip(gaps, self.sides, strict=True)
        below, above = ((gap + self.fixed_width / 2) / side.stretch for gap, side in pairs)
        relative: Floats = np.maximum(below, above) / self.expected
        return relative

    def walks_needed(self, epsilon: float, shrinks: Floats = UNCHANGED) -> Floats:
        """How many walks beyond those launched should reach epsilon."""
        enough = self.widths(epsilon, _WALK_COUNTS, shrinks) <= epsilon
        enough[-1] = True
        needed: Floats = _WALK_COUNTS[np.argmax(enough, axis=0), 0]
        return needed


@dataclass(frozen=True, kw_only=True)
class Situation:
    """All that a forecast needs to know of one target."""

    potential: Potential
    evidence: Evidence
    summary: WalkSummary | None
    dead_ends: DeadEnds
    nodes: float
    census_width: float
    interval: tuple[float, float]
    scale: float  # the size of the coefficients that walks will meet
    heavy: float  # the largest that expansion cannot lower
    margin: float
    delta: float


def forecast(at: Situation, goal: Goal) -> Forecast:
    """What to expect of further walks."""
    method, potential, scale = goal.method, at.potential, at.scale
    base = potential.constant / at.nodes
    on_path = method.whole_path or method.sums_path
    usual = _USUAL_ON_PATH if on_path else _USUAL_AT_END
    from_step = int(potential.exact_starts is not None)
    dead_ends = at.dead_ends.part(
        goal.measure, potential.dead_ends, on_path=on_path, from_step=from_step
    )
    met, met_variance = at.evidence.dead_ends()
    near = max(base + dead_ends.mean / at.nodes, 1e-100)
    # Until walks tell, as much of the score comes from beyond the frontier as from inside it.
    far, fixed_width = max(near, _UNREACHED * scale * bool(goal.starts)), 0.0
    if summary := at.summary:
        # Early steps meet too many dead ends or too few, so the model's take their place.
        mean = summary.mean - base * met + dead_ends.mean / at.nodes
        # The guess counts as one hit, so that a few walks without any do not pass for proof.
        exposure, observed = summary.weight / usual, max(mean - near, 0)
        far = (1 + observed * exposure) / (1 / max(far, observed / _GIVES_WAY) + exposure)
        fixed_width = at.census_width + summary.censored
        if summary.standard_error < goal.epsilon * mean < np.inf:
            near = min(near, mean)  # walks may also show that the known part is too high
    expected = min(max(near + far, at.interval[0], goal.negligible / 100), at.interval[1])

    squares, walks = at.evidence.scatter(scale)
    prior = usual * max(far, _LEAST_UNKNOWN * expected) * min(1.0, scale / expected)
    variance = scale * (squares + _PRIOR_WALKS * prior) / (walks + _PRIOR_WALKS)
    fixed_variance = max(base**2 * met_variance, dead_ends.variance / at.nodes**2)
    hits = summary.weight / usual * far if summary else 0.0
    if at.heavy > scale:
        # Heavy nodes may carry all that is unknown, until the walks are enough to have hit them.
        heavy_hits = walks * far / (usual * at.heavy)
        fixed_variance += usual * at.heavy * far * _PRIOR_WALKS / (heavy_hits + _PRIOR_WALKS)
    so_far = summary.mean if summary else expected
    standings = at.evidence.standing(expected, at.nodes, variance + fixed_variance, so_far=so_far)

    gap, wider = expected - base, 1 + LEAST_ROOM * method.sums_path
    highest = max(potential.dead_end / at.nodes, min(at.heavy, potential.greatest))
    losses = (-potential.least, gap), (potential.greatest - gap, highest - gap)
    lower, upper = (
        Side(
            total_bet=total_bet,
            debt=math.log(2 / at.delta) + drag,
            loss=loss * wider,
            fixed_loss=fixed_loss * wider + at.margin,
            stretch=stretch,
        )
        for (total_bet, drag), (loss, fixed_loss), stretch in zip(
            standings, losses, _stretches(expected, goal), strict=True
        )
    )
    return Forecast(
        expected=expected,
        level_variance=variance,
        fixed_variance=fixed_variance,
        fixed_width=min(fixed_width, _MOST_FIXED * goal.epsilon * expected),
        sides=(lower, upper),
        expected_error=far**2 / (1 + hits) * method.sums_path,
        dead_ends=dead_ends,
    )


def _stretches(expected: float, goal: Goal) -> tuple[float, float]:
    """How far below and above the score the interval may end, in units of epsilon."""
    below, above = 1 / (1 + goal.epsilon), 1 / (1 - goal.epsilon)
    to_negligible = (goal.negligible / expected - 1) / goal.epsilon
    return (to_negligible, to_negligible) if to_negligible > above else (below, above)
