"""The course of a run, live or replayed: waves go to a feed, and results come out."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

import msgspec
from msgspec import Struct

from ..crawler.errors import BudgetSpent, DatabaseError, InputError, SourceError
from ..estimator.graph.population import EmptyPopulationError, WrongSizeError
from ..estimator.guarantee.contributors import Contributor
from ..estimator.guarantee.proof import Estimate, Goal, Proof
from ..estimator.methods import UnsupportedMethodError, choose_method
from ..estimator.queries import Answer, Capabilities, Profile, Query
from ..results import Point, Result, ranked
from ..settings import Options
from ..storage.recording import Run

_T = TypeVar("_T")

Fetch: TypeAlias = Callable[[list[Query]], Awaitable[Sequence[Answer | None]]]

_CHART_STEP = 1.03  # a point whenever the cost has grown by this factor
# One thread for all runs: more would only fight the event loop for the interpreter.
_COMPUTER = ThreadPoolExecutor(1, thread_name_prefix="crawlrank")


class Plan(Struct, frozen=True, kw_only=True):
    """All that decides a run's course, apart from the answers. It is stored with the run."""

    targets: list[str]
    profiles: list[Profile]
    capabilities: Capabilities = msgspec.field(name="offer")  # as databases spell it
    options: Options
    budget: int | None  # what the estimator may plan with
    notices: list[str]
    revision: int = 1  # of the methods; the first release did not record it
    target_notices: list[str] = []  # about those that were skipped or respelt
    reading: str | None = None  # how the source's file was read


class Outcome(Struct, frozen=True):
    """How a run ended. It is stored with the run."""

    results: list[Result]
    history: dict[str, list[Point]] = {}
    error: str | None = None


class StoppedError(Exception):
    """The caller asked for the result so far."""


def decode_run(run: Run) -> tuple[Plan, Outcome | None]:
    """A stored run."""
    try:
        plan = msgspec.json.decode(run.plan, type=Plan)
        return plan, msgspec.json.decode(run.outcome, type=Outcome) if run.outcome else None
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise DatabaseError(f"Run {run.id} is damaged in the database. Restore a copy.") from error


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


def _asked(target: str, options: Options) -> dict[str, Any]:
    settings = {key: getattr(options, key) for key in ("measure", "method", "epsilon", "delta")}
    return settings | {"target": target, "seed": options.seed or 0}


def unstarted(target: str, options: Options, status: str, requests: int, cache_hits: int) -> Result:
    """The result of a run that ended before it knew its source or targets."""
    return Result(
        **_asked(target, options),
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


class Driver:
    """Drives a survey. It computes in another thread, so others read only its snapshots."""

    def __init__(self, plan: Plan, *, expect_gaps: bool = False, whole_graph: bool = False) -> None:
        options, capabilities = plan.options, plan.capabilities
        if not capabilities.jump and capabilities.directory is None:
            raise InputError(
                "This source cannot draw a uniform account, and no interval holds without that. "
                "Give --frame with a file of every account's id."
            )
        try:
            method = choose_method(options.method, capabilities, plan.revision)
        except UnsupportedMethodError as error:
            raise InputError(str(error)) from None
        goal = Goal(
            measure=options.build_measure(),
            method=method,
            epsilon=options.epsilon,
            delta=options.delta,
            seed=options.seed or 0,
            budget=plan.budget,
            trust_counts=options.trust_counts,
            expect_gaps=expect_gaps,
            whole_graph=whole_graph,
        )
        self.plan = plan
        self.history: dict[str, list[Point]] = {target: [] for target in plan.targets}
        self.requests_needed: float | None = None
        self.spent = 0
        self._profiles = list({profile.node: profile for profile in plan.profiles}.values())
        self._proof = Proof(self._profiles, capabilities, goal)
        self._estimates: dict[str, Estimate] = {}
        self._contributors: dict[str, tuple[Contributor, ...]] = {}
        self._warnings: list[str] = []
        self._nodes: int | None = None
        self._fetched = 0

    async def run(self, fetch: Fetch, stop: asyncio.Event | None) -> str:
        """Go as far as possible, and return the status of any target that is not finished."""
        compute = asyncio.get_running_loop().run_in_executor
        answers: Sequence[Answer | None] = ()
        try:
            while (wave := await compute(_COMPUTER, self._advance, answers)) is not None:
                answers = await until_stopped(fetch(wave), stop)
            ending = "replay-exhausted" if self._proof.met_gap else "incomplete"
        except BudgetSpent:
            ending = "budget"
        except StoppedError:
            ending = "interrupted"
        except EmptyPopulationError as error:
            raise SourceError(str(error)) from None
        except WrongSizeError as error:
            raise InputError(str(error)) from None
        await compute(_COMPUTER, self._conclude)
        return ending

    def _advance(self, answers: Sequence[Answer | None]) -> list[Query] | None:
        proof = self._proof
        self.spent = round(proof.spent)
        wave = proof.advance(answers)
        nodes = (profile.node for profile in self._profiles)
        self._estimates = dict(zip(nodes, proof.estimates(), strict=True))
        self._nodes, self._fetched = proof.nodes, proof.fetched
        self.requests_needed = proof.requests_needed
        self._chart(final=False)
        return wave

    def _chart(self, *, final: bool) -> None:
        for target, profile in zip(self.plan.targets, self.plan.profiles, strict=True):
            points, now = self.history[target], self._estimates[profile.node]
            if final or not points or self.spent > _CHART_STEP * points[-1][0]:
                points.append((self.spent, now.low, now.score, now.high))

    def _conclude(self) -> None:
        self._chart(final=True)
        self._warnings = self._proof.warnings()
        self._contributors = dict(zip(self._estimates, self._proof.contributors(), strict=True))

    def results(
        self,
        ending: str,
        *,
        run_id: int | None,
        requests: int,
        cache_hits: int,
        notes: Sequence[str],
    ) -> list[Result]:
        """The latest snapshot, ranked."""
        plan, options, estimates, nodes = self.plan, self.plan.options, self._estimates, self._nodes
        return ranked(
            [
                Result(
                    **_asked(target, options),
                    run_id=run_id,
                    score=estimate.score,
                    low=estimate.low,
                    high=estimate.high,
                    status=estimate.finished or ending,
                    nodes=nodes,
                    relative=None if nodes is None else estimate.score * nodes,
                    requests=requests,
                    cache_hits=cache_hits,
                    warnings=[
                        *plan.notices,
                        *plan.target_notices,
                        *plan.capabilities.assumptions,
                        *self._warnings,
                        *notes,
                    ],
                    id=profile.node,
                    handle=profile.handle,
                    standard_error=estimate.standard_error,
                    contributors=list(self._contributors.get(profile.node, ())),
                    population=plan.capabilities.population,
                    fetched=self._fetched,
                    reading=plan.reading,
                )
                for target, profile in zip(plan.targets, plan.profiles, strict=True)
                if (estimate := estimates.get(profile.node))
            ]
        )
