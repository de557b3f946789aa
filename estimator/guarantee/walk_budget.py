"""What walks cost, how many requests are left, and so how many walks may be under way."""

import math
from collections.abc import Sequence

from ..queries import Capabilities
from ..schedule import Purpose, Schedule
from .goal import Goal
from .walks import Walk

_START = 2  # a walk's first node is never in the cache, so it counts as this many more steps
_MOST_WALKS_AT_ONCE = 2048  # each holds a random stream and part of a list in memory
# While expanding, walks get this share of what expansion costs. Proofs are about 3% cheaper with
# the larger share where lists come in pages, and with the smaller one elsewhere.
_PILOT_SHARE, _PAGED_PILOT_SHARE = 0.08, 0.15
# Until steps tell their price, it is taken from an imagined hundred of them.
_PRIOR_STEPS, _PRIOR_REQUESTS = 100, 70
# Walks from start accounts may cost no request at all, but they still take time to compute.
_LEAST_PERSONAL_STEP_PRICE = 0.02
_HISTORY_SPACING = 1.1  # the price is that of the last two thirds of the steps, to within a tenth
# One list may cost a quarter of the run so far, but always this much and never half the budget.
_LEAST_ALLOWANCE = 50.0
_LEAST_ALLOWANCE_ON_A_BUDGET = 4.0
# A forecast is trusted in step with the evidence behind it: the walks under way may be this many
# times those that have ended, plus some.
_TRUST, _FIRST_BATCH = 2, 48
# If the forecast was too hopeful, the next batch adds this share of the walks, or a few.
_SMALLEST_SHARE, _SMALLEST_BATCH = 0.04, 8
_SAFETY = 0.1  # walks may cost this much more than expected, and should still end in the budget
# Where a request holds many lists, a wave costs as much however few walks it carries. Of so many
# walks for each list that fits, some wait for a jump and the others about fill one request.
_WALKS_TO_FILL = 2


class WalkBudget:
    """Decides from cold-cache costs alone.

    If the budget is used up on paper and the run is still fed, a cache has paid for it, and the
    same budget is planned again. So repeating a command carries on along the same course.
    """

    def __init__(self, schedule: Schedule, goal: Goal, capabilities: Capabilities) -> None:
        self._schedule = schedule
        self._budget = math.inf if goal.budget is None else max(goal.budget, 1)
        mean_length = goal.measure.mean_length(whole_path=goal.method.whole_path)
        self._steps_per_walk = mean_length + 1 + _START
        self._pilot_share = _PAGED_PILOT_SHARE if capabilities.page_size else _PILOT_SHARE
        self._per_page = 1 / capabilities.lists_per_request
        batch = capabilities.lists_per_request
        self._fewest_at_once = _WALKS_TO_FILL * batch if batch > 1 else 0
        self._least_price = _LEAST_PERSONAL_STEP_PRICE * self._per_page * bool(goal.starts)
        self._history: list[tuple[int, float]] = [(0, 0.0)]  # steps taken, and their cost
        self._steps_ended = self._steps_ahead = self._under_way = 0
        self._step_price = _PRIOR_REQUESTS / _PRIOR_STEPS * self._per_page
        # Cheap steps are taken first, so while many walks are under way the price looks too low.
        # What a budget can afford is therefore judged by the highest mean price so far.
        self._dearest_step = 0.0
        self.launched = self.ended = 0

    def note(self, ended: Sequence[Walk], under_way: Sequence[Walk]) -> None:
        """Take stock after a wave. Steps get cheaper as more of the graph is known."""
        self.ended += len(ended)
        self._under_way = len(under_way)
        self._steps_ended += sum(len(walk.path) + _START for walk in ended)
        taken = sum(len(walk.path) + _START * bool(walk.path) for walk in under_way)
        self._steps_ahead = sum(walk.length + 1 + _START for walk in under_way) - taken
        steps, spent = self._steps_ended + taken, self._schedule.spent_on[Purpose.WALK]
        self._dearest_step = max(self._dearest_step, spent / (steps + _PRIOR_STEPS))
        if steps > _HISTORY_SPACING * self._history[-1][0]:
            self._history.append((steps, spent))
        earlier, spent_earlier = next(
            point for point in reversed(self._history) if point[0] <= steps / 3
        )
        requests = spent - spent_earlier + _PRIOR_REQUESTS * self._per_page
        self._step_price = max(requests / (steps - earlier + _PRIOR_STEPS), self._least_price)

    def take_back(self, walk: Walk) -> None:
        """Count an ended walk as under way again."""
        self.ended -= 1
        self._steps_ended -= len(walk.path) + _START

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
        return min(
            max(_LEAST_ALLOWANCE, self._schedule.spent / 4),
            max(self._budget / 2, _LEAST_ALLOWANCE_ON_A_BUDGET),
        )

    def pilot_walks(self, expansion: float) -> int:
        """The walks in all that should accompany so many requests of expansion."""
        return int(self._pilot_share * expansion / max(self.walk_price, self._per_page))

    def more_pilots(self, expansion: float) -> int:
        """Walks to launch now, while expansion goes on and has come to so many requests."""
        return max(
            self._affordable(self.pilot_walks(expansion) - self.launched), self._free_places()
        )

    def more_walks(self, needed: float) -> int:
        """Walks to launch now, towards those still needed. A run never waits on none."""
        wanted = min(needed, _TRUST * self.ended + _FIRST_BATCH - self._under_way)
        if self._under_way:
            return max(self._affordable(wanted), self._free_places())
        wanted = max(wanted, _SMALLEST_SHARE * self.ended, _SMALLEST_BATCH)
        return max(self._affordable(wanted), self._free_places(), 1)

    def _free_places(self) -> int:
        """The further walks that the next wave's requests have room for."""
        return max(self._fewest_at_once - self._under_way, 0)

    def _affordable(self, wanted: float) -> int:
        dearer = max(self._dearest_step / self._step_price, 1.0)
        reserve = (_SAFETY + (dearer - 1) * (1 + _SAFETY)) * self.committed
        affordable = (self.left - reserve) / ((1 + _SAFETY) * self.walk_price * dearer)
        return int(min(wanted, affordable, _MOST_WALKS_AT_ONCE - self._under_way))
