"""Drawing nodes for the estimate of n alone, while its error takes too much of some interval."""

import math

import numpy as np

from ..schedule import Purpose
from .context import Context
from .sampling import Sampling

_TOLERATED = 0.3  # the share of the interval that n may take, whatever draws cost
_STEP = 1 / 8  # a batch adds this share of the draws so far, and takes at most that of the budget
_SMALLEST_BATCH = 16
# The walks needed go as the inverse of the rest of the interval where the range caps the bets, and
# as its inverse square where the variance does.
_POWER = 1.5
_MULTIPLES = 2.0 ** np.arange(-1, 5)  # of the draws to come anyway, among which a batch is chosen
_BELIEVABLE = 4  # walks forecast at more times the run so far will give way to more expansion
_LEAST_PRICE = 0.05  # a draw may cost no request, but it still takes time and memory
_WORTHWHILE = 2  # a batch must promise to save this many times its price, since forecasts run high


class CensusDraws:
    """Walks bring draws too, so these are only the ones that walks would not have made."""

    def __init__(self, context: Context, sampling: Sampling) -> None:
        self._context = context
        self._sampling = sampling
        self._drawn = 0
        self._saving = False  # the last batch was drawn to save walks

    @property
    def under_way(self) -> bool:
        """Whether a batch has begun and not ended."""
        return self._context.schedule.running[Purpose.CENSUS] > 0

    def _may_draw(self) -> bool:
        schedule = self._context.schedule
        affordable = schedule.spent_on[Purpose.CENSUS] < schedule.spent / 2
        return affordable and not self._context.population.counted and not self.under_way

    def _share(self) -> float:
        """The largest share of its interval that n will take from a target, after the walks."""
        sampling, shares = self._sampling, []
        for target, forecast in sampling.forecasts.items():
            width = 2 * sampling.reach(forecast)
            error = target.census_width() * sampling.census_shrink()
            shares.append(error / (width * forecast.expected))
        return max(shares)

    def _start(self, count: int) -> None:
        context = self._context
        context.population.expect(count)
        for number in range(self._drawn, self._drawn + count):
            context.schedule.start(Purpose.CENSUS, context.population.draw(f"n{number}"))
        self._drawn += count

    def draw_if_needed(self) -> None:
        """Start a small batch, if n takes so much of an interval that walks could not close it."""
        context = self._context
        if self._may_draw() and self._share() > _TOLERATED:
            wanted = max(_SMALLEST_BATCH, _STEP * context.population.draws)
            self._start(int(min(wanted, _STEP * context.budget.left)))

    def holds_up_walks(self) -> bool:
        """Whether walks should wait for a batch that will make fewer of them needed."""
        if self._saving and not self.under_way:
            for target in self._context.live:
                target.update()
            self._sampling.forecast()
        self._saving = (self._saving and self.under_way) or self._draw_if_cheaper()
        return self._saving

    def _draw_if_cheaper(self) -> bool:
        """Start the batch that saves most, in walks less its price, and say if one is under way."""
        context, needed = self._context, self._sampling.needed
        walking = needed * context.budget.walk_price
        believable = min(_BELIEVABLE * context.schedule.spent, context.budget.left)
        if not (self._may_draw() and walking <= believable):
            return False
        share, anyway = min(self._share(), _TOLERATED), context.population.draws + needed
        best_gain, best_count = 0.0, 0
        for multiple in _MULTIPLES:
            count, smaller = int(multiple * anyway), share / math.sqrt(1 + multiple)
            saved = walking * (1 - ((1 - share) / (1 - smaller)) ** _POWER)
            price = context.population.price(count + needed) - context.population.price(needed)
            if (gain := saved - _WORTHWHILE * max(price, _LEAST_PRICE * count)) > best_gain:
                best_gain, best_count = gain, count
        self._start(best_count)
        return self.under_way
