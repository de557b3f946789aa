"""Driving a run, live or replayed: its waves go to a feed, and snapshots come out."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..crawler.errors import BudgetSpent, InputError, SourceError
from ..estimator.graph.population import EmptyPopulationError, WrongSizeError
from ..estimator.guarantee.proof import Goal
from ..estimator.notices import Notice
from ..estimator.queries import Answer, Query
from ..estimator.run import Finding, Run
from ..results import Point
from .accounts import target_for
from .dates import Dates
from .plan import Plan, method_for
from .stopping import StoppedError, until_stopped

Fetch: TypeAlias = Callable[[list[Query]], Awaitable[Sequence[Answer | None]]]

_CHART_STEP = 1.03  # a point whenever the cost has grown by this factor
_FEW_TARGETS = 50  # with more, a snapshot is taken only for each point, and only these are charted


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment. Its warnings are filled in only at its end."""

    findings: dict[str, Finding] = field(default_factory=dict)  # by target
    nodes: int | None = None
    fetched: int = 0
    spent: int = 0  # the requests that a new database would have taken
    requests_needed: float | None = None
    settled: bool = False
    warnings: Sequence[Notice] = ()


class Driver:
    """Drives a run. It computes in a thread of its own, so others read only its snapshots."""

    def __init__(self, plan: Plan, *, expect_gaps: bool = False, whole_graph: bool = False) -> None:
        options = plan.options
        goal = Goal(
            measure=options.build_measure(),
            method=method_for(plan.capabilities, options),
            epsilon=options.epsilon,
            delta=options.delta,
            seed=options.seed or 0,
            trust_counts=options.trust_counts,
            starts=tuple(plan.starts),
            budget=plan.budget,
            expect_gaps=expect_gaps,
            whole_graph=whole_graph,
        )
        self.plan = plan
        self.now = Snapshot()
        self.history: dict[str, list[Point]] = {
            target: [] for target in plan.targets[:_FEW_TARGETS]
        }
        self.likely_history: dict[str, list[Point]] = {target: [] for target in self.history}
        self.dates = Dates((profile.node for profile in plan.profiles), plan.looked_up)
        self.stage = "surveying"
        self.surveyed = 0  # the size to which the survey has grown
        # A plan that is replayed with new settings may be from a release that kept repeats.
        profiles = list({profile.node: profile for profile in plan.profiles}.values())
        self._run = Run(profiles, plan.capabilities, goal, plan.allotment, top=plan.top)

    @property
    def stopped(self) -> bool:
        """Whether the run has ended by itself, short of a guarantee."""
        return self._run.stopped

    async def run(self, fetch: Fetch, stop: asyncio.Event | None) -> str:
        """Go as far as possible, and return the status of any target that is not finished."""
        # A shared thread would let one run hold up all, and would be missing in a forked process.
        thread = ThreadPoolExecutor(1, thread_name_prefix="crawlrank")
        try:
            return await self._drive(fetch, stop, thread)
        finally:
            thread.shutdown(wait=False)

    async def _drive(self, fetch: Fetch, stop: asyncio.Event | None, thread: Executor) -> str:
        compute = asyncio.get_running_loop().run_in_executor
        answers: Sequence[Answer | None] = ()
        try:
            while (wave := await compute(thread, self._advance, answers)) is not None:
                del answers  # so that two waves are never in memory at once
                answers = await until_stopped(fetch(wave), stop)
            ending = "budget" if self._run.stopped else "incomplete"
            ending = "replay-exhausted" if self._run.met_gap else ending
        except BudgetSpent:
            ending = "budget"
        except StoppedError:
            ending = "interrupted"
        except EmptyPopulationError as error:
            raise SourceError(str(error)) from None
        except WrongSizeError as error:
            raise InputError(str(error)) from None
        await compute(thread, self._conclude)
        return ending

    def _advance(self, answers: Sequence[Answer | None]) -> list[Query] | None:
        run, spent = self._run, round(self._run.spent)
        wave = run.advance(answers)
        self.surveyed = run.surveyed
        guessing = run.surveyed or self.plan.starts
        self.stage = "proving" if run.proving else "guessing" if guessing else "surveying"
        few = len(self.now.findings) <= _FEW_TARGETS
        if few or wave is None or spent > _CHART_STEP * self.now.spent:
            self._take_snapshot(spent, final=False)
        return wave

    def _take_snapshot(self, spent: int, *, final: bool) -> None:
        state, plan = self._run.state(final=final), self.plan
        found = state.findings
        by_id = {each.profile.node: each for each in found}
        pairs = zip(plan.targets, plan.profiles, strict=True)
        findings = {target: by_id[profile.node] for target, profile in pairs}
        if plan.top:
            findings = {target_for(each.profile): each for each in found}
        self.now = Snapshot(
            findings, state.nodes, state.fetched, spent, state.requests_needed, state.settled
        )
        for target, points in self.history.items():
            if final or not points or spent > _CHART_STEP * points[-1][0]:
                now = findings[target]
                points.append((spent, now.proved.low, now.score, now.proved.high))
                if likely := now.likely:
                    self.likely_history[target].append((spent, likely.low, now.score, likely.high))

    def _conclude(self) -> None:
        self._take_snapshot(self.now.spent, final=True)
        self.now = replace(self.now, warnings=self._run.warnings())
