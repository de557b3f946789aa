"""A live run: plan it, drive it through the database and the source, and record it."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import msgspec

from ..crawler.errors import BudgetSpent, CrawlrankError
from ..crawler.http.meter import Allowance
from ..estimator.allotment import SurveyPlan
from ..estimator.queries import Answer, Query
from ..results import Progress, Provenance, Result
from ..settings import Options
from ..storage.database import StorageError, now_us
from .crawler import Crawler
from .driver import Driver
from .earlier import with_earlier
from .opening import provenance_of
from .plan import Outcome
from .planning import describe_aim, make_plan
from .reporting import results_of, unstarted
from .stopping import StoppedError, until_stopped
from .whole_graph import exact_top

OnProgress: TypeAlias = Callable[[Progress], object]

_TICK_SECONDS = 0.15
_MOST_IN_PROGRESS = 1000  # results; building more for every tick would hold up the requests


class Crawl:
    """One run on a crawler. With `top` it has no targets, and finds so many of the highest.

    With `skip_targets`, a missing target is no error, although a missing start account still is.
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
        self.driver: Driver | None = None
        self._crawler = crawler
        self._recording = crawler.fetcher.recording
        self._targets, self._top, self._skip_targets = targets, top, skip_targets
        self._most_in_progress = most_in_progress
        self._budget_given = options.budget is not None
        self._options = crawler.complete(options)
        self._feed = crawler.feed(self._options, caps)
        self._run = self._waves = 0
        self._surveyed = 0  # the size of the survey that has been noted
        self._started = time.monotonic()

    async def run(self, on_progress: OnProgress | None, stop: asyncio.Event | None) -> Outcome:
        """Crawl until done, out of budget, or told to stop."""
        if self._top and (graph := self._crawler.opened.graph):
            results = await asyncio.to_thread(exact_top, graph, self._options, self._top)
            return Outcome(results, provenance=self.provenance())
        if on_progress is None:
            return await self._crawl(stop)
        work = asyncio.ensure_future(self._crawl(stop))
        try:
            while not work.done():
                await asyncio.wait([work], timeout=_TICK_SECONDS)
                on_progress(self.progress())
            return work.result()
        finally:
            if work.cancel():
                await asyncio.gather(work, return_exceptions=True)

    async def _crawl(self, stop: asyncio.Event | None) -> Outcome:
        planning = make_plan(
            self._crawler,
            self._feed,
            self._targets,
            self._options,
            top=self._top,
            budget_given=self._budget_given,
            skip_targets=self._skip_targets,
        )
        try:
            plan = await until_stopped(planning, stop)
        except (BudgetSpent, StoppedError) as signal:
            return self._unstarted("budget" if isinstance(signal, BudgetSpent) else "interrupted")
        driver = self.driver = Driver(plan)
        self._run = await self._recording.begin_run(
            msgspec.json.encode(plan), self._feed.meter.seed
        )
        try:
            ending = await driver.run(self._fetch, stop)
        except (CrawlrankError, asyncio.CancelledError) as error:
            cause = str(error) or None
            with suppress(StorageError):
                await self._end(driver, "failed" if cause else "interrupted", cause)
            raise
        return await self._end(driver, ending, None)

    async def _fetch(self, wave: list[Query]) -> list[Answer]:
        await self._note_survey()
        answers = await self._feed.fetch(wave)
        self._recording.add_wave(self._run, self._waves, self._feed.stamps)
        self._waves += 1
        if self.driver:
            self.driver.dates.note(wave, self._feed.stamps)
        return answers

    async def _note_survey(self) -> None:
        """Once a step of the survey is whole, tell the database, so that later runs count on it."""
        driver = self.driver
        if driver and driver.plan.allotment and driver.surveyed > self._surveyed:
            self._surveyed, plan = driver.surveyed, driver.plan
            survey = SurveyPlan(driver.plan.allotment.survey.seed, driver.surveyed)
            notes = self._crawler.survey_notes(self._feed, plan.capabilities)
            await notes.add(survey, driver.dates.oldest_us or now_us())

    async def _end(self, driver: Driver, ending: str, error: str | None) -> Outcome:
        await self._note_survey()
        results = await with_earlier(self._recording, driver.plan, self._results(ending))
        outcome = Outcome(results, driver.history, error, driver.likely_history, self.provenance())
        await self._recording.end_run(self._run, msgspec.json.encode(outcome))
        return outcome

    def _unstarted(self, ending: str) -> Outcome:
        counts = self._feed.meter.sent, self._feed.cache_hits
        results = [unstarted(name, self._options, ending, *counts) for name in self._targets]
        return Outcome(results, provenance=self.provenance())

    def provenance(self) -> Provenance:
        """How the results so far were made."""
        counts = self._feed.meter.sent, self._feed.cache_hits
        made = provenance_of(self._crawler.opened.source.key, self._options, *counts)
        return replace(made, left_out=self._feed.left_out)

    def _results(self, ending: str, most: int | None = None) -> list[Result]:
        if self.driver is None:
            return []
        return results_of(
            self.driver,
            ending,
            run_id=self._run if self._recording.database.path else None,
            requests=self._feed.meter.sent,
            cache_hits=self._feed.cache_hits,
            notes=self._feed.notes,
            most=most,
        )

    def progress(self) -> Progress:
        """The state now."""
        driver, meter, rate = self.driver, self._feed.meter, self._crawler.opened.rate
        elapsed = time.monotonic() - self._started
        paid = max(meter.sent, driver.now.spent if driver else 0)
        each = max(elapsed / paid if paid else 0, 1 / rate.per_second if rate else 0)
        left = to_budget = None
        if driver and driver.now.requests_needed is not None:
            left = round(driver.now.requests_needed)
        if driver and meter.budget is not None:
            to_budget = (meter.budget - meter.sent) * each
        reason, wait = meter.waiting() or (None, 0.0)
        return Progress(
            # A repeated run first passes through results that are worse than the one it gave.
            results=self._results("running", self._most_in_progress) if meter.sent else [],
            requests=meter.sent,
            budget=meter.budget,
            cache_hits=self._feed.cache_hits,
            elapsed_seconds=elapsed,
            requests_left=left,
            seconds_left=None if left is None else left * each,
            seconds_to_budget=to_budget,
            waiting_for=reason,
            wait_seconds=wait,
            stage=driver.stage if driver else "finding",
            aim=describe_aim(driver.plan) if driver else None,
            settled=driver is not None and driver.now.settled,
        )
