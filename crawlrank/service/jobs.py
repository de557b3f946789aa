"""The queue: jobs are stored before they are accepted, and run a few at a time per source."""

import asyncio
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import msgspec

from ..config import Values, given
from ..crawler.errors import CrawlrankError, InputError
from ..results import Progress, Result
from ..runs.crawler import Crawler
from ..runs.driver import StoppedError, until_stopped
from ..runs.live import Crawl
from ..settings import Options, Question, Serving, check_top, clean_targets, pick
from ..storage.database import StorageError
from ..storage.jobs import JobStore
from .logs import LOGGER, log
from .models import Activity, Job, RefusalError, SourceInfo, State, Submission
from .tallies import Tally

_OUT_OF_QUOTA = "The source's daily quota is used up. Continue this job after midnight UTC."


class Offering:
    """A configured source, with what its jobs share."""

    def __init__(
        self, name: str, values: Values, crawler: Crawler, store: JobStore, settings: Serving
    ) -> None:
        self.name = name
        self.values = values
        self.crawler = crawler
        self.examples: list[str] = []
        self.budget = crawler.complete(pick(Options, values)).budget
        self.turns = asyncio.Semaphore(settings.max_running)
        self.quota = Tally(
            store, lambda: f"day {datetime.now(UTC):%F} {name}", values.get("daily_quota")
        )

    def capped(self, budget: int | None) -> int | None:
        """A budget within the source's."""
        return min((limit for limit in (budget, self.budget) if limit is not None), default=None)

    def info(self) -> SourceInfo:
        """What callers may know of it."""
        kind, quota = self.values["kind"], self.quota
        return SourceInfo(self.name, kind, self.budget, quota.limit, quota.used, self.examples)


@dataclass
class _Active:
    job: Job
    stop: asyncio.Event = field(default_factory=asyncio.Event)
    ended: asyncio.Event = field(default_factory=asyncio.Event)
    cancelled: bool = False
    task: asyncio.Task[None] | None = None


class JobQueue:
    """Unfinished jobs are also held in memory, so asking after them touches no disk."""

    def __init__(self, offerings: Mapping[str, Offering], store: JobStore, most: int) -> None:
        self.offerings = offerings
        self.ended: dict[State, int] = {"done": 0, "failed": 0, "cancelled": 0}
        self._store = store
        self._most = most
        self._active: dict[str, _Active] = {}

    def count(self, state: State) -> int:
        """How many jobs are queued, or running."""
        return sum(active.job.state == state for active in self._active.values())

    async def resume(self) -> None:
        """Take up the jobs that were unfinished when the service last stopped."""
        for body in await self._store.in_states("queued", "running"):
            await self._enqueue(msgspec.json.decode(body, type=Job))

    async def close(self) -> None:
        """Stop every job where it is, to be resumed."""
        actives = list(self._active.values())
        for active in actives:
            active.stop.set()
        for active in actives:
            await active.ended.wait()

    async def submit(self, fields: dict[str, Any]) -> Job:
        """Accept a job, given the fields of a submission."""
        submission = pick(Submission, fields)
        offering = self._offering(submission.source)
        self._check_room()
        asked = {key: value for key, value in fields.items() if value is not None}
        # Only names may come from a caller: `given` would take one string for a file's path.
        asked |= given({"start": [*submission.start, *submission.starts]})
        options = pick(Options, offering.values | asked)
        # With no budget from the caller or the config file, the run chooses where to stop.
        budget = {"budget": None if options.budget is None else offering.capped(options.budget)}
        options = offering.crawler.complete(options)
        top = None if submission.top is None else check_top(submission.top, options)
        if top and submission.targets:
            raise InputError("A job has targets or top, not both. Leave one out.")
        job = Job(
            id=secrets.token_hex(8),
            state="queued",
            source=offering.name,
            targets=[] if top else clean_targets(submission.targets, options),
            top=top,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            settings=pick(Question, msgspec.structs.asdict(options) | budget),
        )
        await self._enqueue(job)
        return job

    async def get(self, id_: str) -> Job:
        """One job, as it is now."""
        body = None if id_ in self._active or not id_.isascii() else await self._store.load(id_)
        if active := self._active.get(id_):
            return active.job
        if body is None:
            raise RefusalError(404, "There is no such job. GET /v1/estimates lists them.")
        return msgspec.json.decode(body, type=Job)

    async def newest(self, limit: int, offset: int) -> list[Job]:
        """A page of jobs."""
        stored = (msgspec.json.decode(b, type=Job) for b in await self._store.newest(limit, offset))
        jobs = (self._active[job.id].job if job.id in self._active else job for job in stored)
        return [msgspec.structs.replace(job, history={}) for job in jobs]

    async def cancel(self, id_: str) -> Job:
        """Stop a job, and return it with its result so far."""
        if active := self._active.get(id_):
            active.cancelled = True
            active.stop.set()
            await active.ended.wait()
        return await self.get(id_)

    async def extend(self, id_: str, more: int | None) -> Job:
        """Run an ended job again with more budget. What it fetched before costs nothing."""
        job = await self.get(id_)
        if id_ in self._active:
            raise RefusalError(409, "The job is still under way. Wait for it, or cancel it first.")
        self._check_room()
        more = self._offering(job.source).capped(more)
        budget = None if more is None else min(job.requests + more, 10**12)
        job.settings, job.error = msgspec.structs.replace(job.settings, budget=budget), None
        await self._enqueue(job)
        return job

    def _offering(self, name: str) -> Offering:
        if name not in self.offerings:
            known = ", ".join(self.offerings)
            raise RefusalError(422, f"No source has that name. Name a configured one: {known}.")
        return self.offerings[name]

    def _check_room(self) -> None:
        if len(self._active) >= self._most:
            raise RefusalError(429, f"{self._most} jobs are already waiting. Try again later.")

    async def _enqueue(self, job: Job) -> None:
        """A caller that hangs up cannot leave a job that is stored and never run."""
        active = self._active[job.id] = _Active(job)
        stored = asyncio.ensure_future(self._save(job, "queued"))
        active.task = asyncio.create_task(self._attend(active, stored))
        await asyncio.shield(stored)

    async def _save(self, job: Job, state: State) -> None:
        """The state is shown only once it is durable."""
        job.activity = None
        await self._store.save(
            job.id, state, msgspec.json.encode(msgspec.structs.replace(job, state=state))
        )
        job.state = state
        log(
            "job", id=job.id, state=state, source=job.source, requests=job.requests, error=job.error
        )

    async def _attend(self, active: _Active, stored: asyncio.Future[None]) -> None:
        job = active.job
        try:
            await stored
            state = await self._try(active)
            await self._save(job, state)
            if state in self.ended:
                self.ended[state] += 1
        except StorageError as error:
            log("storage failed", id=job.id, error=str(error))
        finally:
            del self._active[job.id]
            active.ended.set()

    async def _try(self, active: _Active) -> State:
        job = active.job
        try:
            offering = self._offering(job.source)
            with suppress(StoppedError):
                await until_stopped(offering.turns.acquire(), active.stop)
                try:
                    if await self._run(active, offering):
                        return "done"
                finally:
                    offering.turns.release()
            return "cancelled" if active.cancelled else "queued"
        except (CrawlrankError, RefusalError, StorageError) as error:
            job.error = str(error)
        except Exception:
            LOGGER.exception("job crashed", extra={"facts": {"id": job.id}})
            job.error = "The job met an internal error. The service's log has the details."
        job.results = [
            replace(result, status="interrupted") if result.status == "running" else result
            for result in job.results
        ]
        return "failed"

    async def _run(self, active: _Active, offering: Offering) -> bool:
        """Whether the job came to its own end."""
        job = active.job
        tally = Tally(
            self._store,
            lambda: f"job {job.id}",
            offering.capped(None) if job.settings.budget is None else job.settings.budget,
        )
        await tally.load()
        await self._save(job, "running")
        options = pick(Options, offering.values | msgspec.structs.asdict(job.settings))
        crawl = Crawl(offering.crawler, job.targets, options, [tally, offering.quota], top=job.top)

        def show(results: list[Result], *notes: str) -> None:
            job.requests = tally.used
            job.results = [
                replace(result, requests=tally.used, warnings=[*result.warnings, *notes])
                for result in results
            ] or job.results
            if crawl.driver:
                job.history = crawl.driver.history

        def on_progress(now: Progress) -> None:
            show(now.results)
            job.activity = Activity(
                now.requests_left,
                now.seconds_left,
                now.waiting_for,
                now.wait_seconds,
                now.stage,
                now.aim,
            )

        try:
            results = (await crawl.run(on_progress, active.stop)).results
        finally:
            job.requests = tally.used
            await tally.settle()
            await offering.quota.settle()
        statuses = {result.status for result in results}
        show(results, *[_OUT_OF_QUOTA] * ("budget" in statuses and offering.quota.exhausted))
        return "interrupted" not in statuses if results else not active.stop.is_set()
