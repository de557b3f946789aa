"""The queue: jobs are stored before they are accepted, and run a few at a time per source."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import msgspec

from ..crawler.errors import CrawlrankError
from ..endings import WORDS, ended_as
from ..results import Ending
from ..runs.stopping import StoppedError, until_stopped
from ..storage.database import StorageError
from ..storage.jobs import JobStore, Listing
from .excerpts import decode_for_listing, decode_job, for_listing
from .logs import LOGGER, log
from .messages import without_flags
from .models import Continuation, Entries, Entry, Job, RefusalError, State
from .running import CommunityJobRun, ScoringJobRun
from .sources import ServedSource
from .submissions import new_job, read_submission
from .summary import entry_of, names_of

_LARGEST_BUDGET = 10**12  # that the settings allow
_NO_SUCH_JOB = "There is no such job. Its address may be incomplete, or it has been erased."


@dataclass
class _Active:
    job: Job
    stop: asyncio.Event = field(default_factory=asyncio.Event)
    ended: asyncio.Event = field(default_factory=asyncio.Event)
    cancelled: bool = False
    task: asyncio.Task[None] | None = None


class JobQueue:
    """Unfinished jobs are also held in memory, so asking after them touches no disk."""

    def __init__(
        self, sources: Mapping[str, ServedSource], store: JobStore, max_queued: int
    ) -> None:
        self.sources = sources
        self.ended: dict[State, int] = {"done": 0, "failed": 0, "cancelled": 0}
        self._store = store
        self._max_queued = max_queued
        self._active: dict[str, _Active] = {}
        self._unsaved: dict[str, Job] = {}  # they failed because the database cannot be written

    def count(self, state: State) -> int:
        """How many jobs are queued, or running."""
        return sum(active.job.state == state for active in self._active.values())

    async def resume(self) -> None:
        """List the jobs of earlier releases, and take up those that were left unfinished."""
        listings = []
        for id_ in await self._store.unlisted():
            with suppress(msgspec.MsgspecError, UnicodeError):  # a damaged job must not stop all
                listings.append(_listing(await self.get(id_)))
        await self._store.enter(listings)
        for body in await self._store.in_states("queued", "running"):
            await self._enqueue(decode_job(body))

    async def close(self) -> None:
        """Stop every job where it is, to be resumed."""
        actives = list(self._active.values())
        for active in actives:
            active.stop.set()
        for active in actives:
            await active.ended.wait()
        for job in list(self._unsaved.values()):
            with suppress(StorageError):  # then it is still stored as running, and will be resumed
                await self._save(job, "failed")

    async def submit(self, fields: dict[str, Any]) -> Job:
        """Accept a job, given the fields of a submission."""
        submission = read_submission(fields)
        job = new_job(submission, fields, self.source(submission.source))
        self._check_room()
        await self._enqueue(job)
        return job

    async def get(self, id_: str) -> Job:
        """One job, as it is now."""
        body = None if self._in_memory(id_) or not id_.isascii() else await self._store.load(id_)
        if job := self._in_memory(id_):
            return job
        if body is None:
            raise RefusalError(404, _NO_SUCH_JOB)
        return decode_job(body)

    async def newest(self, limit: int, offset: int) -> list[Job]:
        """A page of jobs."""
        jobs = map(decode_for_listing, await self._store.newest(limit, offset))
        return [for_listing(now) if (now := self._in_memory(job.id)) else job for job in jobs]

    async def entries(self, search: str, limit: int, offset: int) -> Entries:
        """A page of the jobs that have some text in the name of an account or of their list."""
        stored, total = await self._store.entries(search.strip().removeprefix("@"), limit, offset)
        return Entries(list(map(self._as_of_now, stored)), total)

    async def entry(self, id_: str) -> Entry:
        """One job in a line or two, which is quick however large the job is."""
        if not id_.isascii() or (stored := await self._store.entry(id_)) is None:
            raise RefusalError(404, _NO_SUCH_JOB)
        return self._as_of_now(stored)

    def _as_of_now(self, stored: bytes) -> Entry:
        entry = msgspec.json.decode(stored, type=Entry)
        return entry_of(now) if (now := self._in_memory(entry.id)) else entry

    def _in_memory(self, id_: str) -> Job | None:
        return active.job if (active := self._active.get(id_)) else self._unsaved.get(id_)

    async def cancel(self, id_: str) -> Job:
        """Stop a job, and return it with its result so far."""
        if active := self._active.get(id_):
            active.cancelled = True
            active.stop.set()
            await active.ended.wait()
        return await self.get(id_)

    async def extend(self, id_: str, more: Continuation) -> Job:
        """Run an ended job again with more budget. What it fetched before costs nothing."""
        job = await self.get(id_)
        if id_ in self._active:
            raise RefusalError(409, "The job is still under way. Wait for it, or cancel it first.")
        self._check_room()
        requests = self.source(job.source).capped(more.budget)
        budget = None if requests is None else min(job.requests + requests, _LARGEST_BUDGET)
        # A job that stayed quick would stop at once, where it had stopped before.
        limits = {"budget": budget, "time_limit": more.time_limit, "quick": False}
        settings = msgspec.structs.replace(job.settings, **limits)
        job = msgspec.structs.replace(job, settings=settings, error=None, ended="running")
        await self._enqueue(job)
        return job

    def source(self, name: str) -> ServedSource:
        """The source that a caller names."""
        if name not in self.sources:
            known = ", ".join(self.sources)
            raise RefusalError(422, f"No source has that name. Name a configured one: {known}.")
        return self.sources[name]

    def _check_room(self) -> None:
        if len(self._active) >= self._max_queued:
            raise RefusalError(
                429, f"{self._max_queued} jobs are already waiting. Try again later."
            )

    async def _enqueue(self, job: Job) -> None:
        """A caller that hangs up cannot leave a job that is stored and never run."""
        active = self._active[job.id] = _Active(job)
        stored = asyncio.ensure_future(self._save(job, "queued"))
        active.task = asyncio.create_task(self._process(active, stored))
        await asyncio.shield(stored)

    async def _save(self, job: Job, state: State) -> None:
        """The state is shown only once it is durable."""
        job.activity, now = None, datetime.now(UTC).isoformat()
        stored = msgspec.structs.replace(job, state=state, updated=now)
        await self._store.save(_listing(stored), state, msgspec.json.encode(stored))
        job.state, job.updated = state, now
        self._unsaved.pop(job.id, None)
        log(
            "job", id=job.id, state=state, source=job.source, requests=job.requests, error=job.error
        )

    async def _process(self, active: _Active, stored: asyncio.Future[None]) -> None:
        job = active.job
        try:
            await stored
            ending = await self._attempt(active)
            is_suspended = ending == "interrupted" and not active.cancelled  # by a shutdown
            await self._finish(job, "queued" if is_suspended else _conclude(job, ending))
        except StorageError as error:  # the job was refused, and its caller is told why
            log("storage failed", id=job.id, error=str(error))
        finally:
            del self._active[job.id]
            active.ended.set()

    async def _finish(self, job: Job, state: State) -> None:
        """A job whose end cannot be stored has failed, and is shown from memory."""
        try:
            await self._save(job, state)
        except StorageError as error:
            log("storage failed", id=job.id, error=str(error))
            job.state, job.error = _conclude(job, "failed"), without_flags(str(error))
            self._unsaved[job.id] = job
        if job.state in self.ended:
            self.ended[job.state] += 1

    async def _attempt(self, active: _Active) -> Ending:
        job = active.job
        try:
            source = self.source(job.source)
            await until_stopped(source.running.acquire(), active.stop)
            try:
                await self._save(job, "running")
                attempt = CommunityJobRun if job.community else ScoringJobRun
                return await attempt(job, source, self._store).run(active.stop)
            finally:
                source.running.release()
        except StoppedError:
            return "interrupted"
        except (CrawlrankError, RefusalError, StorageError) as error:
            job.error = without_flags(str(error))
        except Exception:
            LOGGER.exception("job crashed", extra={"facts": {"id": job.id}})
            job.error = "The job met an internal error. The service's log has the details."
        return "failed"


def _conclude(job: Job, ending: Ending) -> State:
    """Give a job and its results the cause of its end, and return the state that follows."""
    job.ended = ending
    job.accounts = [
        each if each.ended == "finished" else replace(each, ended=ending) for each in job.accounts
    ]
    job.results = [
        replace(each, status="interrupted") if each.status in ("running", "failed") else each
        for each in ended_as(job.results, ending)
    ]
    if ending == "interrupted":
        return "cancelled"
    if ending != "failed" and not (job.results or job.accounts):
        job.error = f"{WORDS[ending].reason} No account is ranked yet. Continue with more."
    return "failed" if ending == "failed" or job.error else "done"


def _listing(job: Job) -> Listing:
    return Listing(job.id, msgspec.json.encode(entry_of(job)), names_of(job))
