"""Running one job, and keeping its record up to date as it goes."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import msgspec

from ..endings import ended_as
from ..presentation.progress import Settling, progress_line
from ..results import CommunityAccount, Ending, Progress
from ..runs.community import CommunityRun
from ..runs.keeping import improves
from ..runs.live import LiveRun
from ..runs.plan import Outcome
from ..settings import Options
from ..storage.jobs import JobStore
from ..validation import pick
from .counters import RequestCounter
from .excerpts import KEPT_RESULTS, highest, histories_of
from .messages import for_callers
from .models import BRIEF_RESULTS, Activity, Job
from .sources import ServedSource


class JobRun(ABC):
    """One attempt at a job. After a restart or a continuation there is another."""

    def __init__(self, job: Job, source: ServedSource, store: JobStore) -> None:
        self._job, self._source = job, source
        self._settling = Settling('"Stop here"')  # as the page's button reads
        budget = source.budget if job.settings.budget is None else job.settings.budget
        self._counter = RequestCounter(store, lambda: f"job {job.id}", budget)
        asked = msgspec.structs.asdict(job.settings)
        asked |= {"skip_missing": job.skip_missing, "show_hidden": job.show_hidden}
        self._options = pick(Options, source.values | asked)
        self._caps = [self._counter, source.quota]

    async def run(self, stop: asyncio.Event) -> Ending:
        """Go as far as possible, and return why that was the end."""
        await self._counter.load()
        try:
            return await self._crawl(stop)
        finally:
            self._job.requests = self._counter.used
            await self._counter.flush()
            await self._source.quota.flush()

    @abstractmethod
    async def _crawl(self, stop: asyncio.Event) -> Ending:
        """Put what is found into the job, and return how the run ended."""

    def _on_progress(self, now: Progress) -> None:
        self._job.requests, self._job.planned_budget = self._counter.used, now.budget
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
            seconds_to_end=now.seconds_to_end,
        )


class CommunityJobRun(JobRun):
    """For a job that reads a community."""

    async def _crawl(self, stop: asyncio.Event) -> Ending:
        job, crawler, skip = self._job, self._source.crawler, self._job.table is not None
        run = CommunityRun(crawler, job.targets, self._options, self._caps, skip_targets=skip)
        accounts = await run.run(self._on_progress, stop)
        if accounts and (run.ending == "finished" or _worth(accounts) >= _worth(job.accounts)):
            job.accounts, job.provenance = accounts, run.provenance
        return run.ending


def _worth(accounts: Sequence[CommunityAccount]) -> tuple[bool, int]:
    """A reading that was cut short replaces none that had come further."""
    is_exact = any(each.status == "exact" for each in accounts)
    return is_exact, sum(each.followed_by_members for each in accounts)


class ScoringJobRun(JobRun):
    """For a job that scores accounts in the whole network."""

    def __init__(self, job: Job, source: ServedSource, store: JobStore) -> None:
        super().__init__(job, source, store)
        self._live = LiveRun(
            source.crawler,
            job.targets,
            self._options,
            self._caps,
            top=job.top,
            skip_targets=job.table is not None,
            most_in_progress=BRIEF_RESULTS,
        )
        # The job's results may be another day's, of which the new run knows nothing.
        self._before = Outcome(job.results, effort=job.effort)
        self._is_better = False

    async def _crawl(self, stop: asyncio.Event) -> Ending:
        try:
            await self._live.run(self._on_progress, stop)
        finally:
            self._record(KEPT_RESULTS)
        return self._live.best.ending

    def _on_progress(self, now: Progress) -> None:
        self._record(BRIEF_RESULTS)
        super()._on_progress(now)

    def _record(self, most: int) -> None:
        """The job's results stand until the run has better ones."""
        job, outcome, plan = self._job, self._live.best, self._live.plan
        job.requests = self._counter.used
        is_same = (
            outcome.is_repeated and outcome.effort == job.effort and outcome.ending != "running"
        )
        self._is_better |= is_same or (bool(outcome.results) and improves(outcome, self._before))
        if not (self._is_better and outcome.results and outcome.provenance):
            return
        job.provenance = replace(outcome.provenance, requests=job.requests)
        job.effort = outcome.effort
        estimates = outcome.effort.estimates if outcome.effort else 0
        job.ranked = max(len(outcome.results), len(plan.targets) if plan else 0, estimates)
        results = [replace(each, requests=job.requests) for each in highest(outcome.results, most)]
        job.results = ended_as(results, outcome.ending, None, for_callers)
        job.history = histories_of(job.results, outcome.history)
        job.likely_history = histories_of(job.results, outcome.likely_history)
