"""Running one job, and keeping its record up to date as it goes."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ..crawler.errors import InputError
from ..estimator.notices import Notice
from ..presentation.progress import Settling, progress_line
from ..results import Progress, Result, notices_of, warning_keys
from ..runs.live import Crawl
from ..runs.reporting import STOPS
from ..settings import Options
from ..storage.jobs import JobStore
from ..validation import pick
from .counters import RequestCounter
from .excerpts import KEPT_RESULTS, highest, histories_of
from .messages import NOTHING_RANKED, OUT_OF_QUOTA, for_callers
from .models import BRIEF_RESULTS, Activity, Job
from .sources import ServedSource


class JobRun:
    """One attempt at a job. After a restart or a continuation there is another."""

    def __init__(self, job: Job, source: ServedSource, store: JobStore) -> None:
        self._job, self._source = job, source
        self._settling = Settling('"Stop here"')  # as the page's button reads
        budget = source.budget if job.settings.budget is None else job.settings.budget
        self._counter = RequestCounter(store, lambda: f"job {job.id}", budget)
        asked = msgspec.structs.asdict(job.settings)
        asked |= {"skip_missing": job.skip_missing, "show_hidden": job.show_hidden}
        options = pick(Options, source.values | asked)
        caps = [self._counter, source.quota]
        self._crawl = Crawl(
            source.crawler,
            job.targets,
            options,
            caps,
            top=job.top,
            skip_targets=job.table is not None,
            most_in_progress=BRIEF_RESULTS,
        )

    async def run(self, stop: asyncio.Event) -> bool:
        """Whether the job came to its own end."""
        await self._counter.load()
        try:
            results = (await self._crawl.run(self._on_progress, stop)).results
        finally:
            self._job.requests = self._counter.used
            await self._counter.flush()
            await self._source.quota.flush()
        statuses = {result.status for result in results}
        self._record(results, KEPT_RESULTS)
        if not self._job.results and not stop.is_set():
            raise InputError(OUT_OF_QUOTA if self._source.quota.exhausted else NOTHING_RANKED)
        return "interrupted" not in statuses if results else not stop.is_set()

    def _on_progress(self, now: Progress) -> None:
        self._record(now.results, BRIEF_RESULTS)
        self._job.planned_budget = now.budget
        self._job.activity = Activity(
            now.requests_left,
            now.seconds_left,
            now.waiting_for,
            now.wait_seconds,
            now.stage,
            now.aim,
            progress_line(replace(now, requests=self._job.requests)),
            settled=now.settled,
            notice=self._settling.notice(now),
        )

    def _record(self, results: Sequence[Result], most: int) -> None:
        job, driver = self._job, self._crawl.driver
        job.requests = self._counter.used
        if not results:
            return  # those of an earlier attempt stand until there are new ones
        job.provenance = replace(self._crawl.provenance(), requests=job.requests)
        job.ranked = max(len(results), len(driver.now.findings) if driver else 0)
        # Nearly every result has the same warnings, so each distinct list is reworded once.
        reworded: dict[tuple[str, ...], dict[str, Any]] = {}
        job.results = []
        for result in highest(results, most):
            key = result.status, *result.warnings
            if key not in reworded:
                reworded[key] = warning_keys(self._warnings(result))
            job.results.append(replace(result, requests=job.requests, **reworded[key]))
        job.history = histories_of(job.results, driver.history if driver else {})
        job.likely_history = histories_of(job.results, driver.likely_history if driver else {})

    def _warnings(self, result: Result) -> list[Notice]:
        """The run's warnings, with the service's own account of why the requests ran out."""
        options = self._crawl.driver.plan.options if self._crawl.driver else Options()
        warnings = [for_callers(each, options) for each in notices_of(result)]
        if result.status == "budget" and self._source.quota.exhausted:
            others = [each for each in warnings if each.kind not in STOPS]
            return [*others, Notice("quota", OUT_OF_QUOTA)]
        return warnings
