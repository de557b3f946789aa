"""Drawing nodes for the estimate of n alone, while its error takes too much of some interval."""

import math

from ..schedule import Purpose
from .context import Context
from .sampling import Sampling

_TOLERATED = 0.3  # the share of the interval that n may take, whatever draws cost
_STEP = 1 / 8  # a batch adds this share of the draws so far, and takes at most that of the budget
_SMALLEST_BATCH = 16
_USUAL_PRICE = 2.0  # requests a draw, until batches tell


class CensusDraws:
    """Walks bring draws too, so these are only the ones that walks would not have made."""

    def __init__(self, context: Context, sampling: Sampling) -> None:
        self._context = context
        self._sampling = sampling
        self._drawn = 0
        self._price = _USUAL_PRICE
        self._last_batch = 0, 0.0  # its draws, and what had been spent on draws before it

    def draw_if_useful(self) -> None:
        """Start a batch of draws, if the last is over and another is worth its requests."""
        context, schedule = self._context, self._context.schedule
        population, spent = context.population, schedule.spent_on[Purpose.CENSUS]
        if population.counted or schedule.running[Purpose.CENSUS] or spent >= schedule.spent / 2:
            return
        if draws := self._last_batch[0]:
            self._price = (spent - self._last_batch[1]) / draws
        if self._is_useful():
            wanted = max(_SMALLEST_BATCH, _STEP * population.draws)
            count = int(min(wanted, _STEP * context.budget.left))
            for number in range(self._drawn, self._drawn + count):
                schedule.start(Purpose.CENSUS, population.draw(f"n{number}"))
            self._drawn += count
            self._last_batch = count, spent

    def _is_useful(self) -> bool:
        context, budget = self._context, self._context.budget
        walks = max(budget.launched + self._sampling.needed, 1)
        # The error shrinks further with the draws of the walks that are still to come.
        shrink = math.sqrt(budget.ended / walks)
        if context.goal.method.paced and budget.ended:
            draws = context.population.draws
            shrink = math.sqrt(draws / (self._drawn + (draws - self._drawn) / shrink**2))
        share = max(
            target.census_width() * shrink / (2 * context.goal.epsilon * forecast.expected)
            for target, forecast in self._sampling.forecasts.items()
        )
        if share > _TOLERATED or not context.goal.method.paced:
            return share > _TOLERATED
        # One percent more draws take half a percent off that share. The walks needed go as the
        # inverse of the rest of the interval, or faster, and only those not yet launched are saved.
        saved = share / (1 - share) / 2 * walks * budget.walk_price
        cost = self._price * context.population.draws / max(shrink, 1e-9) ** 2
        return saved > cost and self._sampling.needed > 0
