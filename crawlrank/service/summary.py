"""A job in words. The sentences are those of the command, so the page needs no copy of them."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec

from ..crawler.spelling import printable
from ..crawler.units import counted
from ..presentation import amounts, text
from ..presentation.methods import methods
from ..presentation.progress import STAGES
from ..presentation.view import View
from ..results import FINISHED, Provenance, Result
from .models import BRIEF_RESULTS, Job, Summary

_NAMED_TARGETS = 3  # in a question; more would not fit a phone's line or two
_LABELS = {"queued": "Waiting for its turn", "failed": "Failed", "cancelled": "Stopped early"}


def summarised(job: Job, *, with_results: bool = True) -> Job:
    """A copy of a job that has its summary."""
    results, ranked = job.results, job.ranked
    statuses = {result.status for result in results}
    whole = ranked == len(results)
    finished = statuses == {"exact"} or (whole and statuses.issubset(FINISHED))
    guaranteed = job.state == "done" and bool(results) and finished
    summary = Summary(
        question=_question(job), label=_label(job, results, guaranteed), guaranteed=guaranteed
    )
    if with_results and job.accounts:
        summary = msgspec.structs.replace(summary, notices=job.accounts[0].warnings)
    if with_results and results:
        if ranked > BRIEF_RESULTS:  # then `above` is cut short, and would mislead
            results = [replace(result, above=[]) for result in results]
        view = View(results, ranked)
        summary = msgspec.structs.replace(
            summary,
            voided=view.voided,
            descriptions=[each.description for each in view.accounts],
            pictures=[each.pictures for each in view.accounts],
            contributors=[each.contributors for each in view.accounts],
            ranking=view.ranking() if ranked > 1 else None,
            comparison=view.comparison,
            methods=methods_of(job, results),
            facts=view.facts,
            going_on=view.going_on or view.endings,
            notices=view.oddities,
            assumptions=view.assumptions,
        )
    return msgspec.structs.replace(job, summary=summary)


def methods_of(job: Job, results: Sequence[Result]) -> str:
    """How an ended job's results were made. It is empty while there is no score to cite."""
    if job.unfinished or not any(map(amounts.has_estimate, results)):
        return ""
    settings = job.settings
    unrecorded = Provenance(alpha=settings.alpha, time=settings.time, requests=job.requests)
    return methods(results, job.ranked, job.provenance or unrecorded)


def _question(job: Job) -> str:
    settings = job.settings
    if job.top:
        subjects = [f"the top {counted(job.top, 'account')}"]
    else:
        subjects = job.targets[:_NAMED_TARGETS]
        if more := len(job.targets) - len(subjects):
            subjects.append(f"{more:,} more")
        owners = {"followers": settings.followers_of, "follows": settings.follows_of}
        subjects += [f"the {side} of {owner}" for side, owner in owners.items() if owner]
    *first, last = subjects or ["no account"]
    listed = f"{', '.join(first)} and {last}" if first else last
    what = f"The best {settings.best:,}" if settings.best else text.measure_of(settings)
    what = "The community" if job.community else what
    return printable(f"{what} of {listed}")


def _label(job: Job, results: Sequence[Result], guaranteed: bool) -> str:
    """What a job is doing, or what its results are worth. That it is done says neither."""
    if job.state == "running":
        return STAGES[job.activity.stage if job.activity else "finding"]
    if job.state != "done":
        return _LABELS[job.state]
    if job.accounts:
        return "Exact" if job.accounts[0].status == "exact" else "Cut short"
    if guaranteed and all(result.status == "exact" for result in results):
        return "Exact"
    if guaranteed and any(each.status == "negligible" or not each.score for each in results):
        return "Guaranteed"  # a score that may be zero has no relative error
    if guaranteed:
        return f"Guaranteed to {100 * job.settings.epsilon:g}%"
    if any(amounts.has_estimate(result) or amounts.only_bounded(result) for result in results):
        return "An estimate, not guaranteed"
    return "Too little to go on"
