"""Driving a run, live or replayed: its waves go to a feed, and its states come out."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeAlias

from ..crawler.errors import BudgetSpent, InputError, SourceError
from ..estimator.batches import Batches
from ..estimator.findings import Finding
from ..estimator.graph.population import EmptyPopulationError, WrongSizeError
from ..estimator.guarantee.proof import Goal
from ..estimator.notices import Notice
from ..estimator.queries import Answer, Query
from ..estimator.run import Run, State
from ..estimator.survey.surveyor import Surveyor
from ..results import Ending, Point
from ..storage.database import StorageError
from .accounts import target_for
from .dates import Dates
from .plan import Plan, method_for
from .stopping import StoppedError, until_stopped

# It gives a wave's answers, and the times at which they were fetched.
Fetch: TypeAlias = Callable[[list[Query]], Awaitable[tuple[Sequence[Answer | None], Sequence[int]]]]

_CHART_STEP = 1.03  # a point whenever the cost has grown by this factor
_FEW_TARGETS = 50  # with more, the state is taken only for each point, and only these are charted


class Driver:
    """Drives a run. That computes in a thread of its own, so others read only its state `now`."""

    def __init__(
        self,
        plan: Plan,
        surveyor: Surveyor | None,
        *,
        expect_gaps: bool = False,
        whole_graph: bool = False,
    ) -> None:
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
        self.plan, self.surveyor = plan, surveyor
        self.now = State([])
        self.spent = 0  # the requests that the waves behind `now` would take from a cold cache
        self.warnings: list[Notice] | None = None  # until the run has been concluded
        self.history: dict[str, list[Point]] = {
            target: [] for target in plan.targets[:_FEW_TARGETS]
        }
        self.likely_history: dict[str, list[Point]] = {target: [] for target in self.history}
        self.dates = Dates((profile.node for profile in plan.profiles), plan.looked_up)
        if surveyor:
            self.dates.note_others(each.oldest_us for each in surveyor.instalments.values())
        # A plan that is replayed with new settings may be from a release that kept repeats.
        profiles = list({profile.node: profile for profile in plan.profiles}.values())
        self._run: Run | Batches
        capabilities, allotment = plan.capabilities, plan.allotment
        if allotment and allotment.in_batches and surveyor:
            self._run = Batches(profiles, capabilities, goal, allotment, surveyor)
        else:
            asked = {"top": plan.top, "best": options.best}
            self._run = Run(profiles, capabilities, goal, allotment, surveyor, **asked)

    @property
    def stopped(self) -> bool:
        """Whether the run has ended by itself, short of a guarantee."""
        return self._run.stopped

    def findings(self, state: State, most: int | None = None) -> dict[str, Finding]:
        """A state's findings by their targets, or those of the first `most` that were named."""
        if self.plan.top:
            return {target_for(each.profile): each for each in state.findings}
        targets = self.plan.targets[:most]
        wanted = {each.node for each in self.plan.profiles[:most]}
        by_id = {node: each for each in state.findings if (node := each.profile.node) in wanted}
        pairs = zip(targets, self.plan.profiles, strict=False)
        return {target: by_id[profile.node] for target, profile in pairs if by_id}

    async def run(self, fetch: Fetch, stop: asyncio.Event | None) -> Ending:
        """Go as far as possible, and return why that was the end."""
        # A shared thread would let one run hold up all, and would be missing in a forked process.
        thread = ThreadPoolExecutor(1, thread_name_prefix="crawlrank")
        try:
            return await self._drive(fetch, stop, thread)
        finally:
            thread.shutdown(wait=False)

    async def _drive(self, fetch: Fetch, stop: asyncio.Event | None, thread: Executor) -> Ending:
        compute = asyncio.get_running_loop().run_in_executor
        answers: Sequence[Answer | None] = ()
        stamps: Sequence[int] = ()
        try:
            while (wave := await compute(thread, self._advance, answers, stamps)) is not None:
                del answers  # so that two waves are never in memory at once
                answers, stamps = await until_stopped(fetch(wave), stop)
                self.dates.note(wave, stamps)
            ending: Ending = "budget" if self._run.stopped else "finished"
            ending = "replay-exhausted" if self._run.met_gap else ending
        except BudgetSpent:
            ending = "budget"
        except StoppedError:
            ending = "interrupted"
        except (SourceError, StorageError):
            await compute(thread, self._conclude)
            raise
        except EmptyPopulationError as error:
            raise SourceError(str(error)) from None
        except WrongSizeError as error:
            raise InputError(str(error)) from None
        await compute(thread, self._conclude)
        return ending

    def _advance(
        self, answers: Sequence[Answer | None], stamps: Sequence[int]
    ) -> list[Query] | None:
        spent = round(self._run.spent)
        wave = self._run.advance(answers, stamps)
        few = len(self.now.findings) <= _FEW_TARGETS
        if few or wave is None or spent > _CHART_STEP * self.spent:
            self._take_state(spent, final=False)
        return wave

    def _take_state(self, spent: int, *, final: bool) -> None:
        self.now, self.spent = self._run.state(final=final), spent
        findings = self.findings(self.now, len(self.history))
        for target, points in self.history.items():
            if final or not points or spent > _CHART_STEP * points[-1][0]:
                now = findings[target]
                points.append((spent, now.proved.low, now.score, now.proved.high))
                if likely := now.likely:
                    self.likely_history[target].append((spent, likely.low, now.score, likely.high))

    def _conclude(self) -> None:
        self._take_state(self.spent, final=True)
        self.warnings = self._run.warnings()
