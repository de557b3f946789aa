"""Driving a run, live or replayed: its waves go to a feed, and results come out."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

from ..crawler.errors import BudgetSpent, InputError, SourceError
from ..estimator.graph.population import EmptyPopulationError, WrongSizeError
from ..estimator.guarantee.proof import Goal
from ..estimator.methods import Method, UnsupportedMethodError, choose_method
from ..estimator.queries import Answer, Capabilities, Query
from ..estimator.run import Finding, Run
from ..results import Point, Result, audience_keys, ranked
from ..settings import Options
from .dates import Dates
from .plan import Plan

_T = TypeVar("_T")

Fetch: TypeAlias = Callable[[list[Query]], Awaitable[Sequence[Answer | None]]]

_CHART_STEP = 1.03  # a point whenever the cost has grown by this factor
_FEW_TARGETS = 50  # with more, a snapshot is taken only for each point, and only these are charted
_TOO_LITTLE = "Too little was read for an estimate, so `score` is not one. Raise the budget."


class StoppedError(Exception):
    """The caller asked for the result so far."""


async def until_stopped(work: Awaitable[_T], stop: asyncio.Event | None) -> _T:
    """The work's result, or StoppedError once the event is set."""
    if stop is None:
        return await work
    task, stopping = asyncio.ensure_future(work), asyncio.ensure_future(stop.wait())
    try:
        if not stop.is_set():
            await asyncio.wait([task, stopping], return_when=asyncio.FIRST_COMPLETED)
        if not task.done():
            raise StoppedError
        return task.result()
    finally:
        stopping.cancel()
        if task.cancel():
            await asyncio.gather(task, return_exceptions=True)


def asked(target: str, options: Options) -> dict[str, Any]:
    """The keys of a result that repeat the question."""
    settings = {key: getattr(options, key) for key in ("measure", "method", "epsilon", "delta")}
    return settings | {"target": target, "seed": options.seed or 0, "starts": list(options.starts)}


def unstarted(target: str, options: Options, status: str, requests: int, cache_hits: int) -> Result:
    """The result of a run that ended before it knew its source or targets."""
    return Result(
        **asked(target, options),
        run_id=None,
        score=0.0,
        low=0.0,
        high=1.0,
        status=status,
        nodes=options.nodes,
        relative=None,
        requests=requests,
        cache_hits=cache_hits,
        warnings=["The run ended before it had found its targets, so it says nothing about them."],
    )


def method_for(capabilities: Capabilities, options: Options) -> Method:
    """The method that some options name, if the source can answer the question with it."""
    if not (capabilities.jump or capabilities.directory or options.starts):
        raise InputError(
            "This source cannot draw a uniformly random account, and a score for the whole network "
            "needs that. Give --frame with a file of every account's id, or ask for a personalised "
            "score with --start ACCOUNT, which needs neither."
        )
    try:
        return choose_method(options.method, capabilities)
    except UnsupportedMethodError as error:
        raise InputError(str(error)) from None


def how_to_go_on(options: Options) -> str:
    """For a run that has stopped by itself."""
    without = "without --quick and " * options.quick
    larger = 3 * (options.budget or 0)
    return f"To go on from here, repeat it {without}with a budget, such as --budget {larger}."


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment. Its warnings are filled in only at its end."""

    findings: dict[str, Finding] = field(default_factory=dict)  # by target
    nodes: int | None = None
    fetched: int = 0
    spent: int = 0  # the requests that a new database would have taken
    requests_needed: float | None = None
    settled: bool = False
    warnings: Sequence[str] = ()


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
            findings = {each.profile.handle or each.profile.node: each for each in found}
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

    def results(
        self,
        ending: str,
        *,
        run_id: int | None,
        requests: int,
        cache_hits: int,
        notes: Sequence[str],
        most: int | None = None,
    ) -> list[Result]:
        """The latest snapshot, ranked; with `most`, only so many of the highest."""
        plan, now = self.plan, self.now
        warnings = [*plan.notices, *plan.target_notices, *plan.capabilities.assumptions]
        warnings += [*now.warnings, *notes]
        if ending == "budget" and plan.top:
            ending = "estimated"  # nothing is left unfinished, since no guarantee was sought
        elif ending == "budget" and now.settled and self._run.stopped:
            how = how_to_go_on(plan.options)
            warnings.append(f"The estimate has settled, so the run stopped. {how}")
        elif ending == "budget" and plan.stopped_notice:
            warnings.append(plan.stopped_notice)
        shared = {"run_id": run_id, "requests": requests, "cache_hits": cache_hits}
        order = sorted(now.findings, key=lambda target: -now.findings[target].score)
        return ranked([self._result(now, each, ending, warnings, shared) for each in order[:most]])

    def _result(
        self, now: Snapshot, target: str, ending: str, warnings: list[str], shared: dict[str, Any]
    ) -> Result:
        plan, finding = self.plan, now.findings[target]
        profile, proved, likely = finding.profile, finding.proved, finding.likely
        score, error = finding.score, proved.standard_error
        too_little = likely is None
        if likely and likely.from_proof < 1:
            error = score * likely.error
        needed = None
        if not proved.finished and now.requests_needed is not None and ending != "incomplete":
            needed = round(now.requests_needed)
        return Result(
            **asked(target, plan.options),
            **shared,
            **audience_keys(finding.origin.audience),
            **(self.dates.of(profile.node) if plan.is_dated else {}),
            score=score,
            low=proved.low,
            high=proved.high,
            status=proved.finished or ending,
            nodes=now.nodes,
            relative=None if now.nodes is None or too_little else score * now.nodes,
            warnings=warnings + [_TOO_LITTLE] * (too_little and ending != "running"),
            id=profile.node,
            handle=profile.handle,
            standard_error=None if too_little else error,
            contributors=list(finding.origin.contributors),
            population=plan.capabilities.population,
            fetched=now.fetched,
            reading=plan.reading,
            likely_low=likely.low if likely else None,
            likely_high=likely.high if likely else None,
            top_share=finding.standing.top_share,
            top_share_low=finding.standing.top_share_low,
            top_share_high=finding.standing.top_share_high,
            position=finding.standing.position,
            followers=profile.indegree,
            follows=profile.outdegree,
            versus_followers=finding.standing.versus_followers,
            requests_to_guarantee=needed,
            seconds_to_guarantee=needed / plan.per_second if needed and plan.per_second else None,
        )
