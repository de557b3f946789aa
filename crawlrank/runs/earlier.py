"""Finding what the same question gave on an earlier day."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal

import msgspec

from ..crawler.errors import DatabaseError
from ..results import Earlier, Result
from ..storage.recording import Recording, list_runs
from .dates import iso
from .plan import Plan, decode_plan, decode_run

_LEAST_CHANGE = 1.01  # exact scores have no range, and a smaller change would not show in print


async def with_earlier(recording: Recording, plan: Plan, results: Sequence[Result]) -> list[Result]:
    """Each result with the latest one that was read on an earlier day, if there is one."""
    days = {each.id: each.read_from[:10] for each in results if each.read_from}
    found: dict[str | None, Result] = {}
    midnight = datetime.fromisoformat(max(days.values(), default="1970-01-01") + "T00:00Z")
    async for run_id, started_us, body in recording.plans(round(1e6 * midnight.timestamp())):
        if len(found) == len(days):
            break
        try:
            other = decode_plan(body)
            ids = {profile.node for profile in other.profiles}
            if _question(other) != _question(plan) or not (other.top or ids & days.keys()):
                continue
            stored = await list_runs(recording.database, only=run_id)
            outcomes = [(await asyncio.to_thread(decode_run, run))[1] for run in stored]
        except (DatabaseError, msgspec.MsgspecError, UnicodeError):
            continue  # a damaged run must not cost this one its results
        for outcome in outcomes:
            for then in outcome.results if outcome else ():
                read = then.read_from or iso(started_us)
                if then.likely_low is not None and read[:10] < days.get(then.id, ""):
                    found.setdefault(then.id, replace(then, run_id=run_id, read_from=read))
    return [
        replace(each, earlier=_compared(found[each.id], each)) if each.id in found else each
        for each in results
    ]


def _question(plan: Plan) -> object:
    """All but the target that decides what a score means."""
    options, directory = plan.options, plan.capabilities.directory
    parameter = options.alpha if options.measure == "pagerank" else options.time
    frame = directory.name if directory and directory.local else None
    return options.measure, parameter, {profile.node for profile in plan.starts}, frame


def _compared(then: Result, now: Result) -> Earlier:
    """Scores shrink as a network grows, so multiples of the average are what is compared."""
    assert then.run_id is not None
    assert then.read_from is not None
    low, high = then.likely_low or 0.0, then.likely_high or 0.0
    scale = then.nodes / now.nodes if then.nodes and now.nodes and not now.starts else 1.0
    change: Literal["up", "down"] | None = None
    if now.likely_low is not None and now.likely_low > _LEAST_CHANGE * scale * high:
        change = "up"
    elif now.likely_high is not None and _LEAST_CHANGE * now.likely_high < scale * low:
        change = "down"
    return Earlier(
        then.run_id, then.read_from, then.score, low, high, then.nodes, then.followers, change
    )
