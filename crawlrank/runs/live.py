"""A live run: plan it, drive it through the database and the source, and record it."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

import msgspec

from ..crawler.errors import BudgetSpent, CrawlrankError
from ..crawler.http.meter import Allowance
from ..estimator.allotment import proof_price
from ..estimator.queries import Answer, Query
from ..estimator.run import State
from ..estimator.survey.surveyor import Surveyor
from ..results import Ending, Progress, Provenance
from ..settings import Options
from ..storage.database import StorageError
from ..targets import subject_of
from .crawler import Crawler
from .driver import Driver
from .earlier import with_earlier
from .keeping import improves, last_run, repeated
from .opening import provenance_of
from .plan import Outcome, Plan
from .planning import Planner, describe_aim
from .reporting import outcome_of, unstarted
from .stopping import OnProgress, StoppedError, cause_of, reporting, stop_after, until_stopped
from .whole_graph import exact_top

_MOST_IN_PROGRESS = 1000  # results; building more for every tick would hold up the requests


class LiveRun:
    """One run on a crawler. With `top` it has no targets, and finds so many of the highest.

    With `skip_targets`, a missing target is no error, although a missing start account still is.
    `best` is its best outcome so far, which may be that of the run from which it goes on.
    """

    def __init__(
        self,
        crawler: Crawler,
        targets: list[str],
        options: Options,
        caps: Sequence[Allowance] = (),
        *,
        top: int | None = None,
        skip_targets: bool = False,
        most_in_progress: int = _MOST_IN_PROGRESS,
    ) -> None:
        self.plan: Plan | None = None
        self.best = Outcome([])
        self._crawler = crawler
        self._recording = crawler.fetcher.recording
        self._targets, self._top, self._skip_targets = targets, top, skip_targets
        self._most_in_progress = most_in_progress
        self._options = crawler.complete(options)
        self._feed = crawler.feed(self._options, caps)
        self._planner = Planner(crawler, self._feed, budget_given=options.budget is not None)
        self._driver: Driver | None = None
        self._last = Outcome([])  # of the run from which it goes on
        self._is_answered = False  # by that run
        self._aim: str | None = None
        self._shown: State | None = None  # in the last report of its progress
        self._run = self._waves = self._instalments = 0  # its number, and how many it has stored
        self._started = time.monotonic()

    async def run(self, on_progress: OnProgress | None, stop: asyncio.Event | None) -> Outcome:
        """Crawl until done, out of budget or time, or told to stop."""
        if self._top and (graph := self._crawler.opened.graph):
            results = await asyncio.to_thread(exact_top, graph, self._options, self._top)
            self.best = Outcome(results, provenance=self._provenance(), ending="finished")
            return self.best
        return await reporting(self._answer(stop), self._progress, on_progress)

    async def _answer(self, stop: asyncio.Event | None) -> Outcome:
        meter = self._feed.meter
        with stop_after(self._options.seconds, stop) as halt:
            try:
                plan, surveyor = await until_stopped(self._plan(), halt)
            except (BudgetSpent, StoppedError) as signal:
                ending: Ending = "budget" if isinstance(signal, BudgetSpent) else "interrupted"
                return self._unstarted(cause_of(ending, meter, stop))
            self.plan = plan
            self._run = await self._recording.begin_run(msgspec.json.encode(plan), meter.seed)
            if self._is_answered:
                return await self._store(self._repeated(self._last, self._run_id, None))
            driver = self._driver = await asyncio.to_thread(Driver, plan, surveyor)
            if plan.allotment is None or plan.allotment.proves:
                # The first interval needs it, and it loads while the first requests are under way.
                asyncio.get_running_loop().run_in_executor(None, import_module, "scipy.optimize")
            try:
                ending = await driver.run(self._fetch, halt)
            except (CrawlrankError, StorageError, asyncio.CancelledError) as error:
                cause = str(error) or None
                with suppress(StorageError):
                    await self._end(driver, "interrupted" if cause is None else "failed", cause)
                raise
            return await self._end(driver, cause_of(ending, meter, stop))

    async def _plan(self) -> tuple[Plan, Surveyor | None]:
        """No survey is loaded for a question that the last run has answered."""
        planner = self._planner
        plan = await planner.question(
            self._targets, self._options, top=self._top, skip_targets=self._skip_targets
        )
        last = await last_run(self._recording, plan, self._feed.freshness)
        if last and last.outcome:
            self._last = last.outcome
            self._is_answered = last.answers(stops=planner.stops)
            if self._is_answered:
                return msgspec.structs.replace(plan, allotment=last.plan.allotment), None
        return await planner.allot(plan, last.plan if last else None)

    async def _fetch(self, wave: list[Query]) -> tuple[list[Answer], list[int]]:
        await self._keep_survey()
        answers = await self._feed.fetch(wave)
        self._recording.add_wave(self._run, self._waves, self._feed.stamps)
        self._waves += 1
        return answers, self._feed.stamps

    async def _keep_survey(self) -> None:
        """Store each instalment as soon as it is whole, so that other runs can count on it."""
        if (driver := self._driver) and (surveyor := driver.surveyor):
            new, stale_us = surveyor.taken[self._instalments :], surveyor.plan.stale_us
            await self._crawler.surveys.add(driver.plan.capabilities, new, stale_us)
            self._instalments += len(new)

    async def _end(self, driver: Driver, ending: Ending, error: str | None = None) -> Outcome:
        outcome = self.best = self._outcome(ending)
        await self._keep_survey()
        if not outcome.is_repeated:
            outcome = await with_earlier(self._recording, driver.plan, outcome)
        return await self._store(msgspec.structs.replace(outcome, error=error))

    async def _store(self, outcome: Outcome) -> Outcome:
        self.best = outcome
        await self._recording.end_run(self._run, msgspec.json.encode(outcome))
        return outcome

    def _unstarted(self, ending: Ending) -> Outcome:
        if self._last.results:
            self.best = self._repeated(self._last, self._last.results[0].run_id, ending)
        else:
            made = self._provenance()
            results = [unstarted(name, self._options, ending, made) for name in self._targets]
            self.best = Outcome(results, provenance=made, ending=ending)
        return self.best

    def _repeated(self, last: Outcome, run_id: int | None, ending: Ending | None) -> Outcome:
        options = self.plan.options if self.plan else self._options
        return repeated(last, run_id, self._provenance(), options, ending)

    @property
    def _run_id(self) -> int | None:
        return self._run if self._recording.database.path else None

    def _provenance(self) -> Provenance:
        opened, feed, options = self._crawler.opened, self._feed, self._options
        subject = self.plan.subject if self.plan else subject_of(self._targets, options, self._top)
        made = provenance_of(opened.source.key, options, subject, opened.file)
        return replace(
            made, requests=feed.meter.sent, cache_hits=feed.cache_hits, left_out=feed.left_out
        )

    def _outcome(self, ending: Ending, most: int | None = None) -> Outcome:
        """Its own, unless the run from which it goes on had a better one."""
        made, own, last = self._provenance(), Outcome([]), self._last
        if self._driver:
            notes = self._feed.notes
            own = outcome_of(
                self._driver, ending, made, run_id=self._run_id, notes=notes, most=most
            )
        if improves(own, last):
            return own
        last = msgspec.structs.replace(last, results=last.results[:most])
        return self._repeated(last, self._run_id, ending)

    def _progress(self) -> Progress:
        driver, meter, rate = self._driver, self._feed.meter, self._crawler.opened.rate
        elapsed = time.monotonic() - self._started
        paid = max(meter.sent, driver.spent if driver else 0)
        each = max(elapsed / paid if paid else 0, 1 / rate.per_second if rate else 0)
        now = driver.now if driver else State([], stage="finding")
        left = None if now.to_guarantee is None else round(now.to_guarantee)
        to_budget = None
        if driver and meter.budget is not None:
            to_budget = (meter.budget - meter.sent) * each
        if driver and (now.findings or now.to_settle is not None):
            self._aim = self._aim or describe_aim(driver.plan)
        # For a long list it takes a while to make results, so only a new state gets new ones.
        is_new, self._shown = len(now.findings) <= _MOST_IN_PROGRESS or now is not self._shown, now
        if is_new and self.best.ending == "running":
            self.best = self._outcome("running", self._most_in_progress)
        reason, wait = meter.waiting() or (None, 0.0)
        return Progress(
            results=self.best.results[: self._most_in_progress],
            requests=meter.sent,
            budget=meter.budget,
            cache_hits=self._feed.cache_hits,
            elapsed_seconds=elapsed,
            requests_left=left,
            seconds_left=None if left is None else left * each,
            seconds_to_budget=to_budget,
            seconds_to_end=self._seconds_to_end(driver, each, elapsed) if driver and paid else None,
            waiting_for=reason,
            wait_seconds=wait,
            stage=now.stage,
            aim=self._aim,
            settled=now.settled,
        )

    def _seconds_to_end(self, driver: Driver, each: float, elapsed: float) -> float:
        """Until the first of the guarantee, the settling that ends the run, and either limit."""
        plan, now, meter = driver.plan, driver.now, self._feed.meter
        requests = now.to_guarantee
        if requests is None:  # no part has a forecast yet, or there is to be no proof
            price = proof_price(plan.capabilities, plan.options.epsilon) - driver.spent
            requests = math.inf if plan.chooses else max(price, driver.spent)
        if self._planner.stops and now.to_settle is not None:
            requests = min(requests, now.to_settle)
        if meter.budget is not None:
            requests = min(requests, meter.budget - meter.sent)
        return max(min(requests * each, (plan.options.seconds or math.inf) - elapsed), 0.0)
