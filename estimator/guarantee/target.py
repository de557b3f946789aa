"""One target's side of a run: its potential, its evidence, and how far it is from done."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.knowledge import KnownArcs
from ..graph.population import Population
from ..graph.reader import Reader
from .betting import Evidence, WalkSummary
from .dead_ends import DeadEnds
from .forecast import Forecast, Situation, forecast
from .goal import Goal, Proved
from .launch import Launch
from .potential import Frontier, Potential, Shape, build
from .ranges import Reliance
from .walks import Visits

# Bounds that are certain are widened by this share, so that floating-point error cannot break them.
_ROUNDING = 1e-9
# The potential is solved to within this share of the largest coefficient that expansion has left.
# Solving it more exactly would take time, and would not narrow the range of the coefficients.
_TOLERANCE = 2e-3
# For that purpose, no coefficient counts as smaller than this share of the average score.
_LEAST_LEVEL = 0.1
# However much is read, coefficients of about this share of the score's known part remain. So
# forecasts and bets never expect smaller ones.
_LEAST_SCALE = 0.2
# A walk's early steps come in first, which biases a mean. So the estimate is taken from the first
# walks only, as many as lack at most this share of their steps.
_MOST_MISSING = 0.05
# To give a standard error for n, its interval is taken to be this many of them wide.
_CENSUS_ERRORS = 6


class Target:
    """Estimates one node's score from walks that it is handed in launch order."""

    potential: Potential
    frontier: Frontier

    def __init__(self, node: int, goal: Goal, reader: Reader, population: Population) -> None:
        self.node = node
        self.delta = goal.delta
        self.low, self.high = 0.0, 1.0
        # Expansion sets these.
        self.level = 1.0  # the largest coefficient that expansion has left, heavy nodes aside
        self.heavy = 0.0  # the largest among those
        self.inner = 1.0  # the perfect estimator's inner coefficient
        self.blacklist: Indices = np.zeros(0, dtype=np.intp)
        # The times that its evidence was discarded, for a wrong count and for a step out of range.
        self.miscounts = self.contradictions = 0
        self._goal = goal
        self._reader = reader
        self._population = population
        self._evidence = Evidence()
        self._summary: WalkSummary | None = None
        self._reliance: Reliance | None = None  # of every range behind that evidence
        self._margin = 0.0  # is added to the range, once steps have left it
        self._crawled: tuple[float, float] | None = None  # certain bounds, from a full crawl
        self._exact = False
        self._built = False

    @property
    def finished(self) -> str | None:
        """How it has reached its goal, as in `Proved`."""
        goal = self._goal
        if self._exact:
            return "exact"
        least, most = self.high * (1 - goal.epsilon), self.low * (1 + goal.epsilon)
        converged = least <= self._best() <= most
        if not converged and self.high > goal.negligible:
            return None
        if self.contradictions and not self._crawl_suffices():
            return "unproven"
        return "converged" if converged else "negligible"

    def rebuild(self, view: KnownArcs, outdegrees: Floats, first_steps: Visits | None) -> None:
        """Improve the potential with everything known now, and the start accounts' lists."""
        goal, reader, population = self._goal, self._reader, self._population
        method, exact_outdegrees = goal.method, reader.capabilities.exact_outdegrees
        shape = Shape.PERFECT if method.perfect else Shape.LOOK_AHEAD
        if reader.visits_first:
            shape = Shape.LOOK_AHEAD_UNSURE
        least_level = goal.negligible if goal.starts else _LEAST_LEVEL / population.size
        if self._built:
            del self.frontier  # a build is the peak of a run's memory, and has no use for it
        self.potential, self.frontier = build(
            view,
            outdegrees,
            goal.measure,
            self.node,
            shape=shape,
            level=self.inner if method.perfect else 0.0,
            keep_sums=not reader.lists_children,
            tolerance=_TOLERANCE * max(min(self.level, self.inner), least_level),
            earlier=self.potential.x if self._built else None,
            starts=population.starts,
            audited=not exact_outdegrees and bool(view.trusted.any()),
        )
        if first_steps is not None:
            self.potential = self.potential.with_first_steps(first_steps, population.size)
        if reliance := self.frontier.reliance:
            if self._reliance:
                reliance.add(self._reliance)
            self._reliance = reliance
        self._built = True
        self.update()

    def take_exposure(self) -> Floats | None:
        """The most that each trusted count could hide from the latest potential, once only."""
        if not self._built:
            return None
        exposure, self.frontier = self.frontier.exposure, replace(self.frontier, exposure=None)
        return exposure

    def is_refuted_by(self, node: int) -> bool:
        """Whether a node's true outdegree breaks a range that rested on its count."""
        if self._reliance is None or self._exact:
            return False
        return not self._reliance.allows(node, self._reader.known.outdegree.values[node])

    def discard_evidence(self) -> None:
        """Forget the walks so far and the range, which rested on a wrong count."""
        self._evidence, self._reliance, self._built = Evidence(), None, False
        self.miscounts += 1
        self.update()

    def _scale(self) -> float:
        floor = _LEAST_SCALE * self.potential.constant / self._population.size
        return max(self.level, self._margin, floor)

    def forecast(self, census_shrink: float, dead_ends: DeadEnds) -> Forecast:
        """What to expect of further walks, whose draws will shrink the error of n by a factor."""
        summary = self._evidence.summary(self._population.size)
        situation = Situation(
            potential=self.potential,
            evidence=self._evidence,
            summary=summary,
            dead_ends=dead_ends,
            nodes=self._population.size,
            census_width=census_shrink * self._census_width(summary),
            interval=(self.low, self.high),
            scale=self._scale(),
            heavy=self.heavy,
            margin=self._margin,
            delta=self.delta,
        )
        return forecast(situation, self._goal)

    def launch(self, expect: Forecast, aim: float, walks: range) -> Launch:
        """Fix the potential, range and bets for walks that are about to start."""
        potential, population = self.potential, self._population
        least = potential.least - self._margin
        greatest = potential.ceiling(population.fewest) + self._margin
        sizes, offset = expect.bets(aim), len(self._evidence) - walks.start
        launch = Launch(potential, least, greatest, self._evidence, offset)
        if self._goal.method.sums_steps:
            launch = launch.with_path_sum(
                walks, expect, sizes, self._goal, population, self.blacklist
            )
        self._evidence.open(launch.bet(expect, sizes, self._scale(), population), len(walks))
        return launch

    def observe(self, launch: Launch, walks: Indices, visits: Visits, ended: Mask) -> None:
        """Score new steps. One outside its range shows a source at odds with itself: restart."""
        if launch.evidence is not self._evidence:
            return
        scores, excess = launch.score(walks, visits, self._population.most)
        if excess:
            self._margin = 2 * (self._margin + excess)
            self._evidence, self._summary = Evidence(), None
            self.contradictions += 1
        else:
            self._evidence.add(walks + launch.offset, scores, ended)

    def settle(self, low: float, high: float, *, exact: bool) -> None:
        """Take bounds from a crawl of the whole graph."""
        self._crawled, self._exact = (low, high), exact
        self.update()

    def _crawl_suffices(self) -> bool:
        crawled = self._crawled
        return crawled is not None and crawled[1] <= crawled[0] * (1 + self._goal.epsilon)

    def update(self) -> None:
        """Recompute the interval."""
        population = self._population
        fewest, most = population.fewest, population.most
        low, high = self._crawled or (0.0, 1.0)
        if not self._exact:
            if population.starts is None or self.node in population.starts:
                low = max(low, self._goal.measure.weights[0] / most)
            if self._built and self._crawled is None:
                # The score is a mean of coefficients, so it lies in their range.
                potential = self.potential
                low = max(low, potential.constant / most + potential.least - self._margin)
                ceiling = potential.ceiling(fewest) + self._margin
                high = min(high, potential.constant / fewest + ceiling)
            low, high = low * (1 - _ROUNDING), min(max(low, high) * (1 + _ROUNDING), 1.0)
            self._summary = self._evidence.summary(population.size, most_missing=_MOST_MISSING)
            if self._summary and (self._crawled is None or high > low * (1 + self._goal.epsilon)):
                low, high = self._evidence.interval(self.delta, (fewest, most), (low, high))
        self.low, self.high = float(min(low, high)), float(max(low, high))

    def _mean(self) -> tuple[float, float | None]:
        """The best estimate, which may lie outside the interval, and its standard error."""
        epsilon = self._goal.epsilon
        narrow = self.high * (1 - epsilon) <= self.low * (1 + epsilon)
        if self._crawled is not None and (narrow or self._summary is None):
            return sum(self._crawled) / 2, (self.high - self.low) / math.sqrt(12)
        if self._summary is not None:
            error = self._summary.standard_error, self.census_width() / _CENSUS_ERRORS
            return self._summary.mean, math.hypot(*error)
        return self.potential.constant / self._population.size if self._built else 0.0, None

    def _best(self) -> float:
        return min(max(self._mean()[0], self.low), self.high)

    def estimate(self) -> Proved:
        """Its state. The standard error includes any move that brings the score into bounds."""
        (mean, error), score = self._mean(), self._best()
        if error is not None and not self._exact:
            error = math.hypot(error, score - mean)
        return Proved(score, self.low, self.high, error, self.finished)

    def census_width(self) -> float:
        """How much of the interval is due to the uncertainty of n."""
        return self._census_width(self._summary)

    def _census_width(self, summary: WalkSummary | None) -> float:
        population = self._population
        spread = population.size / population.fewest - population.size / population.most
        return summary.per_node * spread if summary else 0.0
