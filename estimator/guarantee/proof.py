"""One run: expansion and walks side by side, until every target's interval is narrow enough.

The rules that keep the interval true:

1. A walk is scored with the potential, range and bet that were fixed when it was launched. These
   may depend on earlier walks in any way, but never on it or on later ones.
2. Walks count in launch order, and none is dropped. Steps not yet taken count at their worst.
3. The course of a run is a function of the seed, the settings and the answers. A budget, an
   interrupt or a fault only cuts it short, and the interval holds at every cut at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..graph.knowledge import Knowledge, Slack
from ..graph.population import choose_population
from ..graph.readers import choose_reader
from ..measures import Measure
from ..methods import Method
from ..queries import Answer, Capabilities, Gone, Kind, Profile, Query, Task
from ..schedule import Purpose, Schedule
from .assumptions import describe_oddities
from .contributors import Contributor, contributors, passed_on
from .expansion import SHRINKS, Expander
from .forecast import UNCHANGED, Forecast
from .full_crawl import FullCrawl
from .target import Launch, Target
from .walk_budget import WalkBudget
from .walks import Visits, Walk, Walker

_CENSUS_SHARE = 0.2  # of delta, where n is estimated
_SMALL_CRAWL = 150  # requests; no interval by sampling is cheaper than this


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a run is to find out, and with what means."""

    measure: Measure
    method: Method
    epsilon: float
    delta: float
    seed: int
    budget: int | None = None
    trust_counts: bool = True
    starts: tuple[Profile, ...] = ()  # where walks start and dead ends jump; by default, anywhere
    expect_gaps: bool = False  # answers come from a recording that was made for something else
    whole_graph: bool = False  # that recording holds a full crawl


@dataclass(frozen=True)
class Estimate:
    """One target's state. `finished` is "exact", "converged" or None."""

    score: float
    low: float
    high: float
    standard_error: float | None
    finished: str | None


class Proof:
    """Asks for waves of queries and is told their answers. It does no I/O itself."""

    def __init__(self, targets: Sequence[Profile], capabilities: Capabilities, goal: Goal) -> None:
        self._goal = goal
        self._known = known = Knowledge(_slack(capabilities, goal))
        self._reader = reader = choose_reader(known, capabilities, goal.method)
        self._population = choose_population(
            known, capabilities, goal.seed, _CENSUS_SHARE * goal.delta
        )
        self._schedule = Schedule(capabilities)
        mean_length = goal.measure.mean_length(whole_path=goal.method.whole_path)
        self._walk_budget = WalkBudget(self._schedule, goal.budget, mean_length)
        self._walker = Walker(reader, self._population, goal.measure, goal.seed)
        self._expander = Expander(reader)
        self._crawl = FullCrawl(reader, self._population, goal.measure)
        self._targets = [
            Target(
                known.add_profile(profile, with_outdegree=goal.method.uses_counts),
                goal.measure,
                reader,
                self._population,
                epsilon=goal.epsilon,
                delta=goal.delta,
            )
            for profile in targets
        ]
        self._live = list(self._targets)
        self._under_way: list[tuple[Walk, dict[Target, Launch]]] = []
        self._walks: list[Walk] = []
        self._rounds = 0
        self._replan_at = 0  # ended walks
        self._changed = True  # expansion has added to the knowledge
        self._planned = 0.0  # requests of expansion, with those of a round that waits
        self._expanding = True
        self._frozen = False
        self._was_free = False
        self._forecasts: dict[Target, Forecast] = {}
        self._needed = math.inf  # walks beyond those launched
        self._census_draws = 0
        self.met_gap = False
        self.requests_needed: float | None = None  # requests still needed
        self._wave: list[Query] = []
        self._waves = self._run()

    def advance(self, answers: Sequence[Answer | None] = ()) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        self._absorb(dict(zip(self._wave, answers, strict=True)))
        wave = next(self._waves, None)
        self._wave = wave or []
        return wave

    @property
    def nodes(self) -> int | None:
        """n as used; None while there is no estimate of it."""
        population = self._population
        return round(population.size) if population.counted or population.size > 1 else None

    @property
    def spent(self) -> float:
        """The requests that the waves so far would take from a cold cache."""
        return self._schedule.spent

    @property
    def fetched(self) -> int:
        """The number of nodes whose outdegree or followers have been read."""
        known = self._known
        return int(np.count_nonzero(~np.isnan(known.outdegree.values) | known.listed.values))

    def estimates(self) -> list[Estimate]:
        """The targets' states, in the order given."""
        return [
            Estimate(score, target.low, target.high, error, finished)
            for target in self._targets
            for score, error in [target.score()]
            for finished in ["exact" if target.exact else "converged" if target.converged else None]
        ]

    def contributors(self) -> list[tuple[Contributor, ...]]:
        """For each target, the followers that contribute most."""
        view, reader = self._known.view(), self._reader
        per_arc = passed_on(view, reader, self._goal.measure, self._walks, self._population.size)
        return [
            contributors(view, reader, per_arc, target.node, target.score()[0])
            for target in self._targets
        ]

    def warnings(self) -> list[str]:
        """The assumptions that this run relied on, and the oddities that it met."""
        restarts = sum(target.restarts for target in self._targets)
        return describe_oddities(self._reader, self._population, self._walks, restarts)

    def _absorb(self, answers: dict[Query, Answer | None]) -> None:
        if gaps := {query for query, answer in answers.items() if answer is None}:
            self._meet_gaps(gaps)
        wanted = dict.fromkeys(self._schedule.wanted()) if gaps else answers
        found = [(query, answer) for query in wanted if (answer := answers[query]) is not None]
        self._population.absorb(found)
        for query, answer in found:
            # A directory entry that turns out not to exist is no part of the graph.
            stranger = isinstance(answer, Gone) and query.node not in self._known
            if query.kind not in (Kind.JUMP, Kind.BLOCK) and not stranger:
                self._reader.absorb(query, answer)
        self._schedule.resume()
        self._population.update()
        self._population.check_size()

    def _meet_gaps(self, gaps: set[Query]) -> None:
        """A gap in a walk ends the evidence there. A gap in expansion only ends expansion.

        What a recording holds depends on its walks, so the round at which expansion ends is not
        independent of them. Each possible round therefore has its own share of delta.
        """
        schedule = self._schedule
        in_expansion = not gaps.isdisjoint(schedule.wanted(Purpose.EXPANSION))
        if in_expansion and self._goal.expect_gaps and not self.met_gap:
            schedule.drop(Purpose.EXPANSION)
            self._frozen, self._expanding = True, False
            for target in self._targets:
                target.delta /= self._rounds * (self._rounds + 1)
                target.update()
            self._live = [target for target in self._targets if not target.converged]
        if not gaps.isdisjoint(schedule.wanted()):
            self.met_gap = True
            schedule.drop(Purpose.EXPANSION)
            schedule.drop(Purpose.CENSUS)
            schedule.drop(wanting=gaps)

    def _run(self) -> Iterator[list[Query]]:
        yield from self._complete([self._population.prepare()])
        share = 1.0 if self._population.counted else 1 - _CENSUS_SHARE
        for target in self._targets:
            target.delta *= share / 2 if self._goal.expect_gaps else share
            target.update()
        while self._live and not self.met_gap:
            if self._should_crawl():
                self._schedule.drop()
                for tasks in self._crawl.steps(self._targets):
                    yield from self._complete(tasks)
                    if self.met_gap:
                        break
                return
            self._plan()
            yield self._schedule.wave()
            self._score()
        while self._live and self._schedule.running[Purpose.WALK]:
            yield self._schedule.wave()
            self._score()

    def _complete(self, tasks: list[Task[object]]) -> Iterator[list[Query]]:
        for task in tasks:
            self._schedule.start(Purpose.CENSUS, task)
        while wave := self._schedule.wave():
            self.requests_needed = self._crawl.price((), 1.0)[1] if self._rounds else None
            yield wave

    def _should_crawl(self) -> bool:
        whole, left = self._crawl.price(self._walker.starts[-1000:], self._goal.epsilon)
        spent = self._schedule.spent
        if self._goal.whole_graph:
            return True
        if left > self._walk_budget.left or self._frozen:
            return False
        if self._goal.expect_gaps and left > _SMALL_CRAWL:
            return False
        dearer = (
            self.requests_needed is not None and self.requests_needed >= left and spent >= whole / 4
        )
        return left <= _SMALL_CRAWL or dearer or spent + left >= 1.5 * whole

    def _plan(self) -> None:
        walk_budget, schedule = self._walk_budget, self._schedule
        idle = not schedule.running[Purpose.EXPANSION]
        if idle and not self._frozen and (self._changed or walk_budget.ended >= self._replan_at):
            self._expand()
        if not self._live:
            return
        count = walk_budget.more_walks(
            needed=None if self._expanding else self._needed, expansion=self._planned
        )
        if count > 0:
            self._launch(range(walk_budget.launched, walk_budget.launched + count))
        self._take_census()

    def _expand(self) -> None:
        walk_budget, schedule, expander = self._walk_budget, self._schedule, self._expander
        view = self._known.view()
        outdegrees = expander.outdegrees(view, self._walker.starts, self._population.size)
        for target in self._live:
            target.rebuild(view, outdegrees)
        self._rounds += 1
        self._live = live = [target for target in self._live if not target.converged]
        if not live:
            return
        expander.price(live, view, walk_budget.allowance())
        self._look_ahead()
        forecasts = self._forecasts.values()
        worth = self._needed * walk_budget.walk_price
        if worth <= walk_budget.left:
            walks = [forecast.walks_needed(self._goal.epsilon, SHRINKS) for forecast in forecasts]
        else:
            # Epsilon is out of reach as things stand, so the aim is the least variance.
            worth = walk_budget.left
            walks = [forecast.variance(SHRINKS) / forecast.expected**2 for forecast in forecasts]
        spent = schedule.spent_on[Purpose.EXPANSION]
        chosen = expander.choose(live, walks, worth, spent)
        lowered = any(
            new < target.level for new, target in zip(chosen.thresholds, live, strict=True)
        )

        self._planned = spent + chosen.price
        self._replan_at = int(1.4 * walk_budget.ended) + 16
        self._expanding = self._changed = False
        pilots = walk_budget.pilot_walks(chosen.price)
        if chosen.price > max(2 * spent, 400) and walk_budget.ended < pilots:
            # A leap in cost waits for the walks that show whether it is needed.
            self._replan_at = min(self._replan_at, pilots)
        elif chosen.price <= walk_budget.left:
            for target, threshold in zip(live, chosen.thresholds, strict=True):
                target.inner = min(target.inner, threshold)
            for node in chosen.nodes.tolist():
                schedule.start(Purpose.EXPANSION, expander.task(node, 2 * walk_budget.allowance()))
            # Walks keep turning up lists that are free to use; those alone do not chain rounds.
            self._expanding = lowered or chosen.price > 0
            self._changed = self._expanding or (len(chosen.nodes) > 0 and not self._was_free)
            self._was_free = not self._expanding

    def _launch(self, numbers: range) -> None:
        """Start walks, with bets for epsilon, or for the best width that the budget allows."""
        walk_budget, epsilon = self._walk_budget, self._goal.epsilon
        affordable = np.array([[walk_budget.left / walk_budget.walk_price]])
        launches = {}
        for target, forecast in self._forecasts.items():
            aim = epsilon
            if self._needed > affordable:
                reached = float(forecast.widths(epsilon, affordable, UNCHANGED)[0, 0])
                aim = min(max(epsilon, math.sqrt(reached * epsilon)), 1.0)
            launches[target] = target.launch(forecast, aim, numbers)
        for number in numbers:
            walk, task = self._walker.start(number, walk_budget.allowance)
            self._under_way.append((walk, launches))
            self._schedule.start(Purpose.WALK, task)
        walk_budget.launched = numbers.stop
        self._needed = max(self._needed - len(numbers), 0.0)

    def _take_census(self) -> None:
        """Draw nodes for n alone, while its uncertainty takes too much of some interval."""
        population, schedule, walk_budget = self._population, self._schedule, self._walk_budget
        if population.counted or self._expanding or schedule.running[Purpose.CENSUS]:
            return
        # Walks bring draws too, so allow for those that are still to come.
        shrink = math.sqrt(walk_budget.ended / max(walk_budget.launched + self._needed, 1))
        if schedule.spent_on[Purpose.CENSUS] < schedule.spent / 2 and any(
            target.census_width() * shrink > 0.6 * self._goal.epsilon * forecast.expected
            for target, forecast in self._forecasts.items()
        ):
            for _ in range(int(min(max(16, population.draws / 8), walk_budget.left / 8))):
                schedule.start(Purpose.CENSUS, population.draw(f"n{self._census_draws}"))
                self._census_draws += 1

    def _score(self) -> None:
        whole_path = self._goal.method.whole_path
        moved = [
            (walk, launches)
            for walk, launches in self._under_way
            if walk.ended or (whole_path and walk.scored < len(walk.path))
        ]
        ended = [walk for walk, _ in moved if walk.ended]
        self._under_way = [pair for pair in self._under_way if not pair[0].ended]
        self._walks += ended
        self._walk_budget.note(ended, [walk for walk, _ in self._under_way])
        for _, group in groupby(moved, key=lambda pair: id(pair[1])):
            walks, launches = zip(*group, strict=True)
            visits = Visits.of(walks, self._reader, fresh=True)
            numbers = np.array([walk.number for walk in walks])
            done = np.array([walk.ended for walk in walks])
            for target in self._live:
                target.observe(launches[0][target], numbers, visits, done)
            for walk in walks:
                walk.scored = len(walk.path)
        if moved:
            for target in self._live:
                target.update()
            self._live = [target for target in self._live if not target.converged]
            self._look_ahead()

    def _look_ahead(self) -> None:
        """Forecast the requests left, taking expansion cost times walk cost to stay constant."""
        walk_budget, epsilon = self._walk_budget, self._goal.epsilon
        self._forecasts = {target: target.forecast() for target in self._live}
        self._needed = max(
            (float(forecast.walks_needed(epsilon)[0]) for forecast in self._forecasts.values()),
            default=0.0,
        )
        spent = self._schedule.spent_on[Purpose.EXPANSION]
        if walk_budget.ended or spent > 100:
            walking = self._needed * walk_budget.walk_price
            if walking > spent and not self._frozen:
                walking = 2 * math.sqrt(max(spent, 1.0) * walking) - spent
            self.requests_needed = walking + walk_budget.committed


def _slack(capabilities: Capabilities, goal: Goal) -> Slack | None:
    if capabilities.neigh:
        return Slack(factor=1.0, entries=0.0)
    if capabilities.counts_track_lists and goal.trust_counts:
        return Slack(factor=2.0, entries=4.0)
    return None
