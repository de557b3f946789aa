"""Launching walks, scoring them as they end, and forecasting how many more are needed."""

import math
from itertools import groupby
from typing import TypeAlias

import numpy as np

from ..schedule import Purpose
from .context import Context
from .forecast import UNCHANGED, Forecast
from .launch import Launch
from .target import Target
from .walks import Visits, Walk, Walker

_Launched: TypeAlias = tuple[Walk, dict[Target, Launch]]

_FIRST_FORECAST = 100  # requests; with no walk ended, a forecast before that is not worth showing


class Sampling:
    """The walks of a proof. Every live target scores every walk."""

    def __init__(self, context: Context) -> None:
        self.walker = Walker(context.reader, context.population, context.goal)
        self.ended: list[Walk] = []
        self.forecasts: dict[Target, Forecast] = {}
        self.needed = math.inf  # walks beyond those launched
        self.requests_needed: float | None = None
        self.may_expand = True
        self._context = context
        self._under_way: list[_Launched] = []
        self._held_up: list[_Launched] = []  # by a list that was too long at the time

    def launch_pilots(self, expansion: float) -> None:
        """Start the few walks that accompany so many requests of expansion, and steer it."""
        self._launch(self._context.budget.more_pilots(expansion))

    def launch_needed(self) -> None:
        """Start as many of the walks still needed as the forecast can be trusted for."""
        self._launch(self._context.budget.more_walks(self.needed))

    def _launch(self, count: int) -> None:
        budget = self._context.budget
        if count <= 0:
            return
        numbers = range(budget.launched, budget.launched + count)
        launches = {
            target: target.launch(forecast, self._aim(forecast), numbers)
            for target, forecast in self.forecasts.items()
        }
        for number in numbers:
            walk = self.walker.begin(number)
            self._start(walk, launches)
        budget.launched = numbers.stop
        self.needed = max(self.needed - count, 0.0)

    def _start(self, walk: Walk, launches: dict[Target, Launch]) -> None:
        self._under_way.append((walk, launches))
        task = self.walker.follow(walk, self._context.budget.allowance)
        self._context.schedule.start(Purpose.WALK, task)

    def reach(self, forecast: Forecast) -> float:
        """The relative half-width that the budget should reach, or epsilon if that is wider."""
        budget, epsilon = self._context.budget, self._context.goal.epsilon
        affordable = np.array([[budget.left / budget.walk_price]])
        if self.needed <= affordable:
            return epsilon
        return max(float(forecast.widths(epsilon, affordable, UNCHANGED)[0, 0]), epsilon)

    def _aim(self, forecast: Forecast) -> float:
        """The width to bet for: epsilon, or part of the way to it if the budget falls short."""
        reach, epsilon = self.reach(forecast), self._context.goal.epsilon
        return epsilon if reach == epsilon else min(math.sqrt(reach * epsilon), 1.0)

    def resume_held_up(self) -> None:
        """Go on with the walks whose lists the run can now afford.

        Each counts at its worst meanwhile, which costs about as much as all other walks gain.
        """
        if not self._held_up:
            return
        budget, prices = self._context.budget, self._context.reader.visit_prices()
        held_up, self._held_up = self._held_up, []
        for walk, launches in held_up:
            assert walk.next_node is not None
            if prices[walk.next_node] <= min(budget.allowance(), budget.left):
                self.ended.remove(walk)
                budget.take_back(walk)
                walk.ended = False
                self._start(walk, launches)
            else:
                self._held_up.append((walk, launches))

    def score(self) -> None:
        """Hand the steps of the last wave to the targets."""
        context, method = self._context, self._context.goal.method
        moved = [
            (walk, launches)
            for walk, launches in self._under_way
            if walk.ended or (method.scores_every_step and walk.scored < len(walk.path))
        ]
        ended = [walk for walk, _ in moved if walk.ended]
        self._under_way = [pair for pair in self._under_way if not pair[0].ended]
        self.ended += ended
        self._held_up += [pair for pair in moved if pair[0].held_up]
        context.budget.note(ended, [walk for walk, _ in self._under_way])
        for _, group in groupby(moved, key=lambda pair: id(pair[1])):
            walks, launches = zip(*group, strict=True)
            visits = Visits.to_score(walks, context.reader)
            numbers = np.array([walk.number for walk in walks])
            done = np.array([walk.ended for walk in walks])
            for target in context.live:
                if target in launches[0]:
                    target.observe(launches[0][target], numbers, visits, done)
            for walk in walks:
                walk.scored = len(walk.path) if method.scores_every_step else 0
        if moved:
            for target in context.live:
                target.update()
            context.retire_finished()
            self.forecast()

    def census_shrink(self) -> float:
        """The factor by which the draws of the walks still to come will shrink the error of n."""
        draws = self._context.population.draws + 1
        return math.sqrt(draws / (draws + self.needed))

    def forecast(self) -> None:
        """Forecast the requests left, taking expansion cost times walk cost to stay constant."""
        context, budget = self._context, self._context.budget
        shrink, dead_ends = self.census_shrink(), self.walker.dead_ends
        self.forecasts = {target: target.forecast(shrink, dead_ends) for target in context.live}
        needs = (each.walks_needed(context.goal.epsilon)[0] for each in self.forecasts.values())
        self.needed = float(max(needs, default=0.0))
        spent = context.schedule.spent_on[Purpose.EXPANSION]
        if budget.ended or spent > _FIRST_FORECAST:
            walking = self.needed * budget.walk_price
            if walking > spent and self.may_expand:
                walking = 2 * math.sqrt(max(spent, 1.0) * walking) - spent
            self.requests_needed = walking + budget.committed
