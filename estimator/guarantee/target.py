"""One target's side of a run: its potential, its evidence, and how far it is from done."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..graph.knowledge import View
from ..graph.population import Population
from ..graph.reader import Reader
from .betting import MOST_AT_RISK, Bet, Evidence, Scores, Summary
from .forecast import Forecast, Position, forecast
from .goal import Estimate, Goal
from .path_sum import PathSum, room_for
from .potential import Frontier, Potential, Shape, build
from .ranges import Reliance
from .walks import Visits

_ROUNDING = 1e-9  # certain bounds are widened by this share, for floating-point error
_ROUNDING_OF_RANGE = 1e-6  # a coefficient may leave its range by this share, for the same reason
_TOLERANCE = 2e-3  # of the level; an x that is solved more exactly narrows the range no further
_LEAST_LEVEL = 0.1  # of an average score, as far as that tolerance goes
_LEAST_SCALE = 0.2  # of the known term; x leaves coefficients of about this size whatever is read
_MOST_MISSING = 0.05  # the share of the walks behind a score that may be under way, and so bias it
_FAR_ABOVE = 2.0  # a forecast of the loss that a bet risks is seldom out by more than this factor
_CENSUS_ERRORS = 6  # the interval for n is about this many standard errors wide


@dataclass(frozen=True)
class Launch:
    """What is fixed for a batch of walks before they start."""

    potential: Potential
    least: float  # bounds on every coefficient
    greatest: float
    path_sum: PathSum | None
    evidence: Evidence
    offset: int  # a walk's row in the evidence, less its number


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
        self._summary: Summary | None = None
        self._reliance: Reliance | None = None  # of every range behind that evidence
        self._margin = 0.0  # is added to the range, once steps have left it
        self._crawled: tuple[float, float] | None = None  # certain bounds, from a full crawl
        self._exact = False
        self._built = False

    @property
    def finished(self) -> str | None:
        """How it has reached its goal, as in `Estimate`."""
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

    def rebuild(self, view: View, outdegrees: Floats, first_steps: Visits | None) -> None:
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

    def forecast(self, census_shrink: float) -> Forecast:
        """What to expect of further walks, whose draws will shrink the error of n by a factor."""
        summary = self._evidence.summary(self._population.size)
        position = Position(
            potential=self.potential,
            evidence=self._evidence,
            summary=summary,
            nodes=self._population.size,
            census_width=census_shrink * self._census_width(summary),
            interval=(self.low, self.high),
            scale=self._scale(),
            heavy=self.heavy,
            margin=self._margin,
            delta=self.delta,
        )
        return forecast(position, self._goal)

    def launch(self, expect: Forecast, aim: float, walks: range) -> Launch:
        """Fix the potential, range and bets for walks that are about to start."""
        potential, population = self.potential, self._population
        least = potential.least - self._margin
        greatest = potential.ceiling(population.fewest) + self._margin
        sizes = expect.bets(aim)
        path_sum = self._path_sum(walks, expect, sizes, least, greatest)
        scale = max(self._scale(), potential.dead_end / population.size, 1e-100)
        bet = Bet(sizes, least, greatest, potential.constant, scale)
        if path_sum:
            bet = replace(
                bet,
                least=least - path_sum.room[0],
                greatest=greatest + path_sum.room[1],
                centre=path_sum.centre,
                nodes=(population.fewest, population.most),
            )
        loss = expect.expected - potential.constant / population.size - bet.least
        bet = replace(bet, stakes_up_to=_FAR_ABOVE * max(loss, 0.0))
        offset = len(self._evidence) - walks.start
        self._evidence.open(bet, len(walks))
        return Launch(potential, least, greatest, path_sum, self._evidence, offset)

    def _path_sum(
        self,
        walks: range,
        expect: Forecast,
        bets: tuple[float, float],
        least: float,
        greatest: float,
    ) -> PathSum | None:
        method, potential, population = self._goal.method, self.potential, self._population
        if not method.sums_steps:
            return None
        known = jumps = 0.0
        if method.sums_path:
            share = max(self._evidence.dead_ends()[0], 0.0)
            jumps = min(share * potential.constant, potential.dead_end)
            known = expect.expected - (potential.constant + jumps) / population.size
            known = min(max(known, least), greatest - jumps / population.fewest)
        mean = known + jumps / population.size
        deviation = math.sqrt(expect.next_variance)
        below, above = (
            room_for(loss, MOST_AT_RISK / max(bet, 1e-300), deviation)
            for loss, bet in zip((mean - least, greatest - mean), bets, strict=True)
        )
        if not method.sums_path:
            below, above = 0.0, above * bool(len(self.blacklist))
        return PathSum(
            walks,
            self._goal.measure.stop_chance,
            centre=(known, jumps),
            room=(below, above),
            nodes=(population.fewest, population.most),
            only=None if method.sums_path else self.blacklist,
        )

    def observe(self, launch: Launch, walks: Indices, visits: Visits, ended: Mask) -> None:
        """Score new steps. One outside its range shows a source at odds with itself: restart."""
        if launch.evidence is not self._evidence:
            return
        known, jumps = launch.potential.coefficients(visits)
        if launch.path_sum:
            scores = launch.path_sum.score(walks, visits, known, jumps)
            seen = known + jumps / self._population.most
        else:
            share = visits.by_walk(1.0)
            scores = Scores(visits.by_walk(known), visits.by_walk(jumps), share, share)
            seen = scores.known + scores.jumps / self._population.most
            seen /= np.maximum(scores.share, 1e-9)
        excess = float(np.maximum(seen - launch.greatest, launch.least - seen).max(initial=0.0))
        if excess > _ROUNDING_OF_RANGE * (launch.greatest - launch.least) + 1e-15:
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

    def estimate(self) -> Estimate:
        """Its state. The standard error includes any move that brings the score into bounds."""
        (mean, error), score = self._mean(), self._best()
        if error is not None and not self._exact:
            error = math.hypot(error, score - mean)
        return Estimate(score, self.low, self.high, error, self.finished)

    def census_width(self) -> float:
        """How much of the interval is due to the uncertainty of n."""
        return self._census_width(self._summary)

    def _census_width(self, summary: Summary | None) -> float:
        population = self._population
        spread = population.size / population.fewest - population.size / population.most
        return summary.per_node * spread if summary else 0.0
