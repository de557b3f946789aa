"""Keeping a job small, however long the list that it ranks.

An ended job holds its highest results, and the progress events and the list of jobs hold fewer
still. The database keeps every result once, with the run, and the CSV is made from there.
"""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import msgspec

from ..endings import ended_as
from ..results import CommunityAccount, Ending, Point, Result, is_withheld
from ..runs.plan import decode_run
from ..storage.database import Database
from ..storage.recording import list_runs
from ..upgrading import likely_history_from, upgraded
from .messages import for_callers
from .models import BRIEF_RESULTS, MOST_TOP, Job, RefusalError

KEPT_RESULTS = MOST_TOP  # so that a job for the top accounts is always whole
_ENDINGS: dict[str, Ending] = {"failed": "failed", "cancelled": "interrupted"}  # by a job's state


@dataclass(frozen=True)
class Excerpt:
    """Some rows of a job's table, by their `places` in it, which are counted from 1."""

    places: Sequence[int]
    results: list[Result]  # none for a community, whose rows are its members
    offset: int  # among the rows that match
    matches: int

    @classmethod
    def of_all(cls, job: Job) -> Self:
        """All the rows that a job holds."""
        size = len(_rows(job, job.results))
        return cls(range(1, size + 1), job.results, 0, size)

    @property
    def is_the_start(self) -> bool:
        """Whether these are the table's first rows."""
        return bool(self.places) and self.places[-1] == len(self.places)


def _rows(job: Job, results: Sequence[Result]) -> Sequence[Result | CommunityAccount]:
    return [each for each in job.accounts if each.member] or results


async def excerpt_of(
    job: Job, database: Database, limit: int, offset: int, search: str, account: str
) -> Excerpt:
    """A page of the rows with `search` in their names: that of an `account`, or at an `offset`."""
    text, results = search.strip().removeprefix("@").casefold(), job.results
    is_held = (
        account in {each.target for each in results} if account else offset + limit <= len(results)
    )
    if text or not is_held:
        results = await all_results(job, database)
    rows = _rows(job, results)
    places = [
        place
        for place, each in enumerate(rows, 1)
        if not text
        or (not is_withheld(each) and text in f"{each.target}\n{each.handle or ''}".casefold())
    ]
    matches = len(places) if text or job.unfinished else max(len(places), job.ranked)
    at = next((at for at, place in enumerate(places) if rows[place - 1].target == account), None)
    if at is not None or offset >= matches:
        offset = max(matches - 1 if at is None else at, 0) // limit * limit
    places = places[offset : offset + limit]
    shown = highest([results[place - 1] for place in places], limit) if results else []
    return Excerpt(places, for_job(job, shown), offset, matches)


def for_job(job: Job, results: Sequence[Result]) -> list[Result]:
    """Results that may come from a job's run, with the job's ending and the service's words."""
    return list(results) if job.unfinished else ended_as(results, job.ended, None, for_callers)


def highest(results: Sequence[Result], most: int) -> list[Result]:
    """The first results. Their `above` is cut too, since it grows as the square of a list."""
    return [replace(result, above=result.above[:BRIEF_RESULTS]) for result in results[:most]]


def histories_of(
    results: Sequence[Result], histories: Mapping[str, list[Point]]
) -> dict[str, list[Point]]:
    """The histories that belong to some results."""
    return {each.target: histories[each.target] for each in results if each.target in histories}


def for_progress(job: Job) -> Job:
    """A job as a progress event shows it. One that was continued still has its earlier results."""
    return msgspec.structs.replace(job, results=job.results[:BRIEF_RESULTS], table=None)


def for_listing(job: Job) -> Job:
    """A job as the list of jobs shows it."""
    return msgspec.structs.replace(
        for_progress(job), history={}, likely_history={}, accounts=job.accounts[:1]
    )


def decode_job(body: bytes) -> Job:
    """A job that this or an earlier release stored."""
    job = msgspec.json.decode(body, type=Job)
    job.results = list(map(upgraded, job.results))
    if job.ended == "running" and not job.unfinished:
        job.ended = _ENDINGS.get(job.state) or (job.results and job.results[0].ended) or "finished"
    job.ranked = max(job.ranked, len(job.results))
    job.likely_history = job.likely_history or likely_history_from(job.history)
    return job


def decode_for_listing(body: bytes) -> Job:
    """A stored job as the list of jobs shows it. What is left out is never decoded."""
    fields = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
    results = msgspec.json.decode(fields["results"], type=list[msgspec.Raw])
    cut: dict[str, object] = {
        "results": results[:BRIEF_RESULTS],
        "history": {},
        "likely_history": {},
        "table": None,
        "accounts": msgspec.json.decode(fields.get("accounts", b"[]"), type=list[msgspec.Raw])[:1],
    }
    return decode_job(msgspec.json.encode({**fields, **cut}))


async def all_results(job: Job, database: Database) -> list[Result]:
    """Every result of an ended job, or the results so far of another."""
    if job.unfinished or job.ranked <= len(job.results):
        return job.results
    first = job.results[0]
    for run in await list_runs(database, only=first.run_id, most=1):
        plan, outcome = await asyncio.to_thread(decode_run, run)
        # The number of a run that was deleted may have gone to another since.
        if outcome and len(plan.targets) == job.ranked and first.target in plan.targets:
            return outcome.results
    raise RefusalError(
        410, "The database has lost the end of this job's list. Continue the job to rank it again."
    )
