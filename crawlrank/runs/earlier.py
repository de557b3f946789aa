"""Finding what the same question gave on an earlier day."""

import asyncio
import json
import math
from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from typing import Literal

import msgspec

from ..crawler.errors import DatabaseError
from ..estimator.likely.blend import NINE_IN_TEN
from ..facts import stands_out, with_facts
from ..results import Earlier, Result
from ..storage.recording import Recording
from .dates import iso
from .plan import Outcome, Plan, decode_plan, decode_run

_FEW_TARGETS = 50
_LEAST_CHANGE = 1.01  # exact scores have no range, and a smaller change would not show in print


async def with_earlier(recording: Recording, plan: Plan, outcome: Outcome) -> Outcome:
    """Each result with the latest one that was read on an earlier day, if there is one."""
    results = outcome.results
    days = {each.id: each.read_from[:10] for each in results if each.read_from}
    found: dict[str | None, Earlier] = {}
    errors = _survey_errors(outcome)
    by_id = {each.id: each for each in results}
    midnight = datetime.fromisoformat(max(days.values(), default="1970-01-01") + "T00:00Z")
    # A run of the top accounts may hold any. For a long list, every run is worth a look.
    texts = [json.dumps(id_, ensure_ascii=False) for id_ in days] + ['"targets":[]']
    texts = texts if len(days) <= _FEW_TARGETS else ['"targets"']
    async for run in recording.runs_with(texts, 0, round(1e6 * midnight.timestamp())):
        if len(found) == len(days):
            break
        try:
            other = decode_plan(run.plan)
            ids = {profile.node for profile in other.profiles}
            if _question(other) != _question(plan) or not (other.top or ids & days.keys()):
                continue
            _, earlier = await asyncio.to_thread(decode_run, run)
        except (DatabaseError, msgspec.MsgspecError, UnicodeError):
            continue  # a damaged run must not cost this one its results
        if earlier is None:
            continue
        their_errors, shared = _survey_errors(earlier), _shared_part(earlier, outcome)
        for then in earlier.results:
            read = then.read_from or iso(run.started_us)
            if then.likely_low is not None and read[:10] < days.get(then.id, ""):
                common = shared * min(their_errors[then.id], errors[then.id]) ** 2
                dated = replace(then, run_id=run.id, read_from=read)
                found.setdefault(then.id, _compared(dated, by_id[then.id], common))
    results = [
        with_facts(replace(each, earlier=found[each.id])) if each.id in found else each
        for each in results
    ]
    return msgspec.structs.replace(outcome, results=results)


def _question(plan: Plan) -> object:
    """All but the target that decides what a score means."""
    options, directory = plan.options, plan.capabilities.directory
    parameter = options.alpha if options.measure == "pagerank" else options.time
    frame = directory.name if directory and directory.local else None
    return options.measure, parameter, {profile.node for profile in plan.starts}, frame


def _survey_errors(outcome: Outcome) -> dict[str | None, float]:
    """By id. An earlier release stored none."""
    ids = (each.id for each in outcome.results)
    return defaultdict(float, zip(ids, outcome.survey_errors, strict=False))


def _shared_part(one: Outcome, other: Outcome) -> float:
    """How much of the smaller survey the larger one holds too."""
    fewest = min(len(one.survey), len(other.survey))
    return len(set(one.survey) & set(other.survey)) / max(fewest, 1)


def _own_range(result: Result, common: float) -> tuple[float, float]:
    """The likely range, less a variance that the result has in common with another."""
    low, high = result.likely_low or 0.0, result.likely_high or 0.0
    if not (common and 0 < low < high):
        return low, high
    kept = math.sqrt(max(1 - common / (math.log(high / low) / (2 * NINE_IN_TEN)) ** 2, 0))
    return result.score * (low / result.score) ** kept, result.score * (high / result.score) ** kept


def _compared(then: Result, now: Result, common: float) -> Earlier:
    """Scores shrink as a network grows, so multiples of the average are what is compared."""
    assert then.run_id is not None
    assert then.read_from is not None
    scale = then.nodes / now.nodes if then.nodes and now.nodes and not now.starts else 1.0
    (old_low, old_high), (low, high) = (_own_range(each, common) for each in (then, now))
    change: Literal["up", "down"] | None = None
    if low > _LEAST_CHANGE * scale * old_high:
        change = "up"
    elif now.likely_high is not None and _LEAST_CHANGE * high < scale * old_low:
        change = "down"
    likely = then.likely_low or 0.0, then.likely_high or 0.0
    figures = then.score, *likely, then.nodes, then.followers
    return Earlier(then.run_id, then.read_from, *figures, change, stands_out(then))
