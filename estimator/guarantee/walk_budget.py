"""What walks cost, how many requests are left, and so how many walks may be under way."""

import math
from collections.abc import Sequence

from ..schedule import Purpose, Schedule
from .walks import Walk

_START = 2  # a walk's first node is never in the cache, so it counts as this many more steps
_MOST_WALKS_AT_ONCE = 2048
_PILOT_SHARE = 0.15  # while expanding, walks get this share of what expansion costs


class WalkBudget:
    """Decides from cold-cache costs alone.

    If the budget is used up on paper and the run is still fed, a cache has paid for it, and the
    same budget is planned again. So repeating a command carries on along the same course.
    """

    def __init__(self, schedule: Schedule, budget: int | None, mean_length: float) -> None:
        self._schedule = schedule
        self._budget = math.inf if budget is None else max(budget, 1)
        self._steps_per_walk = mean_length + 1 + _START
        self._history: list[tuple[int, float]] = [(0, 0.0)]  # steps taken, and their cost
        self._steps_ended = self._steps_ahead = self._under_way = 0
        self._step_price = 0.7
        self.launched = self.ended = 0

    def note(self, ended: Sequence[Walk], under_way: Sequence[Walk]) -> None:
        """Take stock after a wave. Steps get cheaper as more of the graph is known."""
        self.ended += len(ended)
        self._under_way = len(under_way)
        self._steps_ended += sum(len(walk.path) + _START for walk in ended)
        taken = sum(len(walk.path) + _START * bool(walk.path) for walk in under_way)
        self._steps_ahead = sum(walk.length + 1 + _START for walk in under_way) - taken
        steps, spent = self._steps_ended + taken, self._schedule.spent_on[Purpose.WALK]
        if steps > 1.1 * self._history[-1][0]:
            self._history.append((steps, spent))
        earlier, spent_earlier = next(
            point for point in reversed(self._history) if point[0] <= steps / 3
        )
        self._step_price = (spent - spent_earlier + 70) / (steps - earlier + 100)

    @property
    def walk_price(self) -> float:
        """Requests per walk lately."""
        return self._step_price * self._steps_per_walk

    @property
    def committed(self) -> float:
        """Requests that the walks under way will still need."""
        return self._step_price * self._steps_ahead

    @property
    def left(self) -> float:
        """Requests of the budget that are neither spent nor committed."""
        return max(self._budget - self._schedule.spent % self._budget - self.committed, 0.0)

    def allowance(self) -> float:
        """The most that one list may cost: a long one waits until the run has grown to match."""
        return min(max(50.0, self._schedule.spent / 4), max(self._budget / 2, 4.0))

    def pilot_walks(self, expansion: float) -> int:
        """The walks in all that should accompany so many requests of expansion."""
        return int(_PILOT_SHARE * expansion / max(self.walk_price, 1))

    def more_walks(self, *, needed: float | None, expansion: float) -> int:
        """Walks to launch now: towards those still `needed`, or None while expansion goes on."""
        if needed is None:
            wanted = float(self.pilot_walks(expansion) - self.launched)
        else:
            # A forecast is trusted in step with the evidence behind it.
            wanted = min(needed, 3 * self.ended + 48 - self._under_way)
            if not self._under_way:
                wanted = max(wanted, 0.04 * self.ended, 8)
        affordable = (self.left - 0.1 * self.committed) / (1.1 * self.walk_price)
        count = int(min(wanted, affordable, _MOST_WALKS_AT_ONCE - self._under_way))
        return max(count, int(needed is not None and not self._under_way))
