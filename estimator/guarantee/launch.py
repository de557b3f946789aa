"""What is fixed for a batch of walks before they start, and the scoring of their steps by it.

Nothing here may change once a walk has begun, or its score would depend on itself.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices
from ..graph.population import Population
from .betting import MOST_AT_RISK, Bet, Evidence, Scores
from .forecast import Forecast
from .goal import Goal
from .path_sum import PathSum, room_for
from .potential import Potential
from .walks import Visits

# Floating-point error may take a coefficient outside its range by this share of the range.
_ROUNDING = 1e-6
# The upward bet keeps its size against means whose loss is up to this multiple of the forecast one
# (see `Bet.stakes_up_to`). Forecasts are seldom further out than that.
_FAR_ABOVE = 2.0


@dataclass(frozen=True)
class Launch:
    """The potential and the range for some walks, and the evidence to which they add."""

    potential: Potential
    least: float  # bounds on every coefficient
    greatest: float
    evidence: Evidence
    offset: int  # a walk's row in the evidence, less its number
    path_sum: PathSum | None = None

    def with_path_sum(
        self,
        walks: range,
        expect: Forecast,
        sizes: tuple[float, float],
        goal: Goal,
        population: Population,
        blacklist: Indices,
    ) -> "Launch":
        """For a method that sums a walk's steps, with as much room as bets of these sizes allow."""
        method, potential, least, greatest = goal.method, self.potential, self.least, self.greatest
        known = jumps = 0.0
        if method.sums_path:
            jumps = min(expect.dead_ends.mean, potential.dead_end)
            known = expect.expected - (potential.constant + jumps) / population.size
            known = min(max(known, least), greatest - jumps / population.fewest)
        mean = known + jumps / population.size
        deviation = math.sqrt(expect.next_variance)
        below, above = (
            room_for(loss, MOST_AT_RISK / max(bet, 1e-300), deviation)
            for loss, bet in zip((mean - least, greatest - mean), sizes, strict=True)
        )
        if not method.sums_path:
            below, above = 0.0, above * bool(len(blacklist))
        path_sum = PathSum(
            walks,
            goal.measure.stop_chance,
            centre=(known, jumps),
            fade=expect.dead_ends.fade,
            room=(below, above),
            nodes=(population.fewest, population.most),
            only=None if method.sums_path else blacklist,
        )
        return replace(self, path_sum=path_sum)

    def bet(
        self, expect: Forecast, sizes: tuple[float, float], scale: float, population: Population
    ) -> Bet:
        """The bets of these sizes on each walk. `scale` is about a large coefficient."""
        potential = self.potential
        scale = max(scale, potential.dead_end / population.size, 1e-100)
        bet = Bet(sizes, self.least, self.greatest, potential.constant, scale)
        if path_sum := self.path_sum:
            bet = replace(
                bet,
                least=self.least - path_sum.room[0],
                greatest=self.greatest + path_sum.room[1],
                centre=path_sum.centre,
                nodes=(population.fewest, population.most),
            )
        loss = expect.expected - potential.constant / population.size - bet.least
        return replace(bet, stakes_up_to=_FAR_ABOVE * max(loss, 0.0))

    def score(self, walks: Indices, visits: Visits, most_nodes: float) -> tuple[Scores, float]:
        """The scores of new steps, and how far the worst lies outside the range, if one does."""
        known, jumps = self.potential.coefficients(visits)
        if self.path_sum:
            scores = self.path_sum.score(walks, visits, known, jumps)
            seen = known + jumps / most_nodes
        else:
            share = visits.by_walk(1.0)
            scores = Scores(visits.by_walk(known), visits.by_walk(jumps), share, share)
            seen = (scores.known + scores.jumps / most_nodes) / np.maximum(scores.share, 1e-9)
        excess = float(np.maximum(seen - self.greatest, self.least - seen).max(initial=0.0))
        return scores, excess * (excess > _ROUNDING * (self.greatest - self.least) + 1e-15)
