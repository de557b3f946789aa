"""One target's side of a run: its potential, its evidence, and how far it is from done."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.knowledge import View
from ..graph.population import Population
from ..graph.readers import Reader
from ..measures import Measure
from .betting import Bet, Evidence, Summary
from .forecast import UNCHANGED, Forecast, Side
from .potential import Frontier, Potential, build
from .walks import Visits

_ROUNDING = 1e-9  # certain bounds are widened by this share, for floating-point error
_PRIOR_WALKS = 24
_PRIOR_FAR = 1.0  # the part of a score from beyond the frontier, over the rest, until walks tell
_USUAL = 0.1
_MIXING = 0.1  # what splitting the capital over several bets costs, in nats


@dataclass(frozen=True)
class Launch:
    """The potential and the stake under which a walk is launched."""

    potential: Potential
    bet: Bet
    evidence: Evidence
    offset: int  # a walk's row in the evidence, less its number


class Target:
    """Estimates one node's score from walks that it is handed in launch order."""

    potential: Potential
    frontier: Frontier

    def __init__(
        self,
        node: int,
        measure: Measure,
        reader: Reader,
        population: Population,
        *,
        epsilon: float,
        delta: float,
    ) -> None:
        self.node = node
        self.delta = delta
        self.level = 1.0  # the largest coefficient that expansion has left, heavy nodes aside
        self.heavy = 0.0  # the largest among those
        self.inner = 1.0  # the perfect estimator's inner coefficient
        self.low, self.high = 0.0, 1.0
        self.exact = False
        self.restarts = 0
        self.summary: Summary | None = None
        self._epsilon = epsilon
        self._measure = measure
        self._reader = reader
        self._population = population
        self._evidence = Evidence()
        self._certain = 0.0, 1.0
        self._crawled: float | None = None
        self._margin = 0.0
        self._built = False

    @property
    def converged(self) -> bool:
        """Whether some score is within epsilon of everything in the interval."""
        return self.high * (1 - self._epsilon) <= self.low * (1 + self._epsilon)

    def rebuild(self, view: View, outdegrees: Floats) -> None:
        """Improve the potential with everything known now."""
        method = self._reader.method
        self.potential, self.frontier = build(
            view,
            outdegrees,
            self._measure,
            self.node,
            level=self.inner if method.perfect else 0.0,
            look_ahead=self._reader.lists_children and not method.perfect,
            keep_sums=not self._reader.lists_children,
            tolerance=2e-3 * max(min(self.level, self.inner), 0.1 / self._population.size),
            start=self.potential.x if self._built else None,
        )
        self._built = True
        self.update()

    def _scale(self) -> float:
        return max(self.level, self._margin, 0.2 * self.potential.constant / self._population.size)

    def forecast(self) -> Forecast:
        """What to expect of further walks."""
        nodes, potential, evidence = self._population.size, self.potential, self._evidence
        scale, base = self._scale(), potential.constant / nodes
        # A sample's variance is usually this much times the scale times the unknown term.
        usual = _USUAL if self._reader.method.whole_path else 0.5
        dead_ends, dead_end_variance = evidence.dead_ends()
        near = max(base * (1 + dead_ends), 1e-100)
        far, fixed_width = _PRIOR_FAR * near, 0.0
        if summary := evidence.summary(nodes, settled=False):
            # The guess counts as one hit, so that a few walks without any do not pass for proof.
            # It gives way to walks that show it to be far too low, as for an unlisted celebrity.
            exposure, observed = summary.weight / usual, max(summary.mean - near, 0)
            far = (1 + observed * exposure) / (1 / max(far, observed / 4) + exposure)
            fixed_width = self._census_width(summary) + summary.censored
        expected = min(max(near + far, self.low), self.high)
        squares, walks = evidence.scatter(scale)
        prior = usual * max(far, 0.05 * expected) * min(1.0, scale / expected)
        variance = scale * (squares + _PRIOR_WALKS * prior) / (walks + _PRIOR_WALKS)
        fixed_variance = base**2 * dead_end_variance
        below, above = evidence.standing(expected, nodes, variance + fixed_variance)

        def side(standing: tuple[float, float], loss: float, fixed_loss: float) -> Side:
            total_bet, drag = standing
            debt = math.log(2 / self.delta) + _MIXING + drag
            return Side(total_bet, debt, loss, fixed_loss + self._margin)

        gap = expected - base
        highest = max(potential.dead_end / nodes, min(self.heavy, potential.greatest))
        return Forecast(
            expected=expected,
            level_variance=variance,
            fixed_variance=fixed_variance,
            fixed_width=min(fixed_width, 0.6 * self._epsilon * expected),
            sides=(
                side(below, -potential.least, gap),
                side(above, potential.greatest - gap, highest - gap),
            ),
        )

    def launch(self, forecast: Forecast, aim: float, walks: range) -> Launch:
        """Fix the potential, range and bet for walks that are about to start."""
        bet = Bet(
            size=float(forecast.bet(aim, UNCHANGED)[0]),
            least=self.potential.least - self._margin,
            greatest=self.potential.ceiling(self._population.fewest) + self._margin,
            constant=self.potential.constant,
            scale=max(self._scale(), self.potential.dead_end / self._population.size, 1e-100),
        )
        offset = len(self._evidence) - walks.start
        self._evidence.open(bet, len(walks))
        return Launch(self.potential, bet, self._evidence, offset)

    def observe(self, launch: Launch, walks: Indices, visits: Visits, ended: Mask) -> None:
        """Score new steps. One outside its range shows a source at odds with itself: restart."""
        if launch.evidence is not self._evidence:
            return
        scores, bet = launch.potential.score(visits), launch.bet
        seen = (scores.known + scores.jumps / self._population.most) / np.maximum(
            scores.share, 1e-9
        )
        excess = float(np.maximum(seen - bet.greatest, bet.least - seen).max())
        if excess > 1e-6 * (bet.greatest - bet.least) + 1e-15:
            self._margin = 2 * (self._margin + excess)
            self._evidence, self.summary = Evidence(), None
            self.restarts += 1
        else:
            self._evidence.add(walks + launch.offset, scores, ended)

    def settle(self, low: float, high: float, *, exact: bool) -> None:
        """Take bounds from a crawl of the whole graph."""
        self._certain, self._crawled, self.exact = (low, high), (low + high) / 2, exact
        self.update()

    def update(self) -> None:
        """Recompute the interval."""
        fewest, most = self._population.fewest, self._population.most
        low, high = self._certain
        if not self.exact:
            low = max(low, self._measure.weights[0] / most)
            if self._built and self._crawled is None:
                # The score is a mean of samples, so it lies in their range.
                potential = self.potential
                low = max(low, potential.constant / most + potential.least - self._margin)
                ceiling = potential.ceiling(fewest) + self._margin
                high = min(high, potential.constant / fewest + ceiling)
            low, high = low * (1 - _ROUNDING), min(max(low, high) * (1 + _ROUNDING), 1.0)
            self.summary = self._evidence.summary(self._population.size, settled=True)
            if self.summary and (self._crawled is None or high > low * (1 + self._epsilon)):
                low, high = self._evidence.interval(self.delta, (fewest, most), (low, high))
        self.low, self.high = float(min(low, high)), float(max(low, high))

    def score(self) -> tuple[float, float | None]:
        """The estimate and its standard error, which includes any shift made to meet epsilon."""
        error: float | None = None
        if self._crawled is not None and (self.converged or self.summary is None):
            mean, error = self._crawled, (self.high - self.low) / math.sqrt(12)
        elif self.summary is not None:
            mean = self.summary.mean
            error = math.hypot(self.summary.standard_error, self.census_width() / 6)
        else:
            mean = self.potential.constant / self._population.size if self._built else 0.0
        score = min(max(mean, self.low), self.high)
        if self.converged:
            score = min(max(score, self.high * (1 - self._epsilon)), self.low * (1 + self._epsilon))
        if error is not None and not self.exact:
            error = math.hypot(error, score - mean)
        return score, error

    def census_width(self) -> float:
        """How much of the interval is due to the uncertainty of n."""
        return self._census_width(self.summary) if self.summary else 0.0

    def _census_width(self, summary: Summary) -> float:
        population = self._population
        spread = population.size / population.fewest - population.size / population.most
        return summary.per_node * spread
