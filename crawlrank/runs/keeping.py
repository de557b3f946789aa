"""Keeping results: today's questions are looked up, and no result gives way to a worse one.

Runs of one question on one day begin with the same survey, and so take the same course. The better
of two is the one that has come further. Its range is not compared, since more reading may rightly
widen that, and choosing the narrower of two guaranteed intervals would weaken their guarantee.
"""

import asyncio
import hashlib
import math
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from ..crawler.errors import DatabaseError
from ..crawler.freshness import Freshness
from ..endings import ended_as
from ..estimator.notices import Notice
from ..results import FINISHED, Ending, Provenance, Result
from ..settings import Options
from ..storage.database import now_us
from ..storage.recording import Recording
from .dates import iso
from .plan import Outcome, Plan, decode_run
from .surveys import survey_name

_NOT_IMPROVED = Notice(
    "kept", "This run ended before it had improved on the last one, whose result is shown."
)
_ASKED = "measure", "alpha", "time", "method", "epsilon", "delta", "seed", "trust_counts", "best"


def question_of(plan: Plan) -> str:
    """A digest of all that decides a run's course, apart from its survey and where it stops."""
    ids = [[profile.node for profile in some] for some in (plan.profiles, plan.starts)]
    settings = [getattr(plan.options, key) for key in _ASKED]
    question = plan.revision, ids, plan.top, settings, survey_name(plan.capabilities)
    return hashlib.sha256(msgspec.json.encode(question)).hexdigest()[:32]


@dataclass(frozen=True)
class LastRun:
    """The last run of a question. The `outcome` is the best so far, if one can be shown again."""

    plan: Plan
    outcome: Outcome | None

    def answers(self, *, stops: bool) -> bool:
        """Whether a new run, which `stops` by itself or not, would find nothing better."""
        if self.outcome is None or self.outcome.met_faults:
            return False
        finished = all(result.status in FINISHED for result in self.outcome.results)
        return finished or (stops and self.outcome.is_enough)


async def last_run(recording: Recording, plan: Plan, freshness: Freshness) -> LastRun | None:
    """Today is the day in UTC, or the span of `--max-age`. A graph file never gets old."""
    now, since = now_us(), freshness.today_us
    found = None
    # A run from before the clock was set back counts as being as old as it lies ahead.
    async for run in recording.runs_with([plan.question], since, 2 * now - since + 1):
        try:
            then, outcome = await asyncio.to_thread(decode_run, run)
        except DatabaseError:
            continue  # a damaged run must not keep a question from being asked again
        if not _is_fresh(then, outcome, freshness):
            break
        found = found or LastRun(then, None)
        if outcome and outcome.results and outcome.effort and _labels(then) == _labels(plan):
            return LastRun(found.plan, outcome)
    return found


def _is_fresh(plan: Plan, outcome: Outcome | None, freshness: Freshness) -> bool:
    """Whether a new run could still use the answers on which an earlier one rests."""
    results = outcome.results if outcome else []
    if any(each.read_until and each.read_until < iso(freshness.today_us) for each in results):
        return False
    dates = [iso(stamp) for _, stamp in plan.allotment.survey.kept] if plan.allotment else []
    dates += [each.surveyed for each in results[:1] if each.surveyed]
    return not freshness.is_strict or all(date >= iso(freshness.stale_us) for date in dates)


def _labels(plan: Plan) -> object:
    """What changes how results are named and warned of, but no figure."""
    names = plan.targets, plan.aliases, plan.named, plan.options.starts, plan.options.show_hidden
    return names, plan.notices, plan.target_notices, plan.reading, plan.capabilities.assumptions


def improves(new: Outcome, old: Outcome) -> bool:
    """Whether one outcome may take the place of another of the same question."""
    if not (new.results and old.results):
        return not old.results
    if new.ending in ("settled", "finished"):  # it came to its own end
        return True
    if new.effort is None:
        return False
    if old.effort is None:  # an earlier release stored it
        return _width(new) <= _width(old)
    return new.effort.exceeds(old.effort)


def _width(outcome: Outcome) -> float:
    """Of the highest results' likely ranges, or infinity if one lacks a range."""
    ranges = [(each.likely_low, each.likely_high) for each in outcome.results[:10]]
    return sum(math.log(high / low) if low and high else math.inf for low, high in ranges)


def repeated(
    outcome: Outcome, run_id: int | None, made: Provenance, options: Options, ending: Ending | None
) -> Outcome:
    """An earlier outcome as that of a later run. One that only looked it up has no `ending`."""
    notes = [_NOT_IMPROVED] * (ending not in (None, "running"))
    if ending is None:
        ending = outcome.ending if outcome.ending in ("finished", "usual-limit") else "settled"
    keys: dict[str, Any] = {"requests": made.requests, "cache_hits": made.cache_hits}
    cut_off = "interrupted" if ending in ("interrupted", "failed", "running") else "budget"

    def again(result: Result) -> Result:
        status = cut_off if result.status in ("interrupted", "failed") else result.status
        return replace(result, run_id=run_id, status=status, **keys)

    def reword(old: list[Notice]) -> list[Notice]:
        return [each for each in old if each != _NOT_IMPROVED] + notes

    results = ended_as(list(map(again, outcome.results)), ending, options, reword)
    changes = {"error": None, "provenance": made, "ending": ending, "is_repeated": True}
    return msgspec.structs.replace(outcome, results=results, **changes)
