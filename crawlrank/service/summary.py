"""A job in words. The sentences are those of the command, so the page needs no copy of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ..crawler.spelling import printable
from ..crawler.units import counted
from ..endings import WORDS, labelled
from ..presentation import amounts
from ..presentation.about import About
from ..presentation.community import CommunityView, community_of
from ..presentation.progress import STAGES
from ..presentation.ranking import Ranking, ranking
from ..presentation.text import question_of
from ..presentation.view import View
from ..results import FINISHED, Provenance, Result, is_withheld
from ..targets import subject_of
from .excerpts import Excerpt, histories_of
from .messages import without_fields
from .models import BRIEF_RESULTS, Entry, Job, Summary

_ID_CHARACTERS = 6  # in the name of a job's file


def provenance_of(job: Job) -> Provenance:
    """Callers know a list by its file's name, and a source that is no network by the service's."""
    settings = job.settings
    made = job.provenance or Provenance(alpha=settings.alpha, time=settings.time)
    subject = made.subject or subject_of(job.targets, settings, job.top)
    if job.table and job.table.name:
        subject = f"the {counted(len(job.targets), 'account')} in {printable(job.table.name)}"
    return replace(
        made,
        subject=subject,
        source=(made.source if made.network else job.source) or made.source,
        made=made.made or job.created[:10] or None,
        requests=job.requests,
    )


def about(job: Job) -> About:
    """What each of a job's files says of itself."""
    made = provenance_of(job)
    if job.accounts:
        return CommunityView(job.accounts, made).about
    if job.results:
        return View(job.results, job.ranked, made).about
    asked = community_of(made.subject) if job.community else question_of(job.settings, made.subject)
    return About(asked, replace(made, made=None), job.settings.starts)


def file_name(job: Job) -> str:
    """Without a suffix. Two jobs may ask the same on one day, so it ends in the start of the id."""
    return f"{about(job).file_name}-{job.id[:_ID_CHARACTERS]}".rstrip("-")


def entry_of(job: Job) -> Entry:
    """A job as the page lists it."""
    label, guaranteed = _label(job)
    updated, question = job.updated or job.created, about(job).question
    return Entry(job.id, job.state, job.source, job.created, updated, question, label, guaranteed)


def names_of(job: Job) -> list[str]:
    """All that a job can be found by."""
    asked = job.settings
    named = [*job.targets, *asked.starts, asked.followers_of, asked.follows_of]
    shown = [each for some in (job.results, job.accounts) for each in some if not is_withheld(each)]
    found = [name for each in shown for name in (each.target, each.handle)]
    return list(dict.fromkeys(filter(None, [job.table.name if job.table else "", *named, *found])))


def briefly(job: Job) -> Job:
    """A copy of a job with a summary that does not describe its results."""
    entry = entry_of(job)
    summary = Summary(question=entry.question, label=entry.label, guaranteed=entry.guaranteed)
    made = job.provenance and provenance_of(job)
    return msgspec.structs.replace(job, summary=summary, provenance=made)


def summarised(job: Job, excerpt: Excerpt | None = None) -> Job:
    """A copy of a job that has its summary. With an `excerpt`, it has only those results."""
    label, guaranteed = _label(job)
    said, is_over = about(job), not (job.unfinished or guaranteed)
    rows = excerpt or Excerpt.of_all(job)
    parts = _of_community(job, rows) if job.accounts else _of_results(job, rows)
    reason = WORDS[job.ended].reason * (is_over and job.ended != "failed")
    summary = Summary(
        question=said.question,
        label=label,
        guaranteed=guaranteed,
        setting=said.setting,
        about=str(said),
        file_name=file_name(job),
        cut_short=is_over and bool(WORDS[job.ended].cut),
        problem=without_fields(job.error or "") * (job.ended == "failed"),
        going_on=[reason] * bool(reason) + parts.pop("shortfalls", []) * is_over,
        offset=rows.offset,
        matches=rows.matches,
        **parts,
    )
    job = msgspec.structs.replace(
        job, summary=summary, provenance=job.provenance and said.provenance
    )
    return _cut_to(job, excerpt) if excerpt else job


def _of_results(job: Job, rows: Excerpt) -> dict[str, Any]:
    if not job.results:
        return {}
    # In a long list `above` is cut short, and would mislead.
    shown = [replace(e, above=[]) if job.ranked > BRIEF_RESULTS else e for e in rows.results]
    view, accounts = View(job.results, job.ranked, provenance_of(job)), View(shown).accounts
    descriptions = [each.description for each in accounts]
    if job.unfinished:  # its earlier results may have a forecast, and its progress has a newer one
        descriptions = [replace(each, outlook="") for each in descriptions]
    return {
        "voided": view.voided,
        "descriptions": descriptions,
        "pictures": [each.pictures for each in accounts],
        "contributors": [each.contributors for each in accounts],
        "ranking": ranking(shown, None, rows.places) if job.ranked > 1 and shown else None,
        "comparison": view.comparison if rows.is_the_start else None,
        "methods": "" if job.unfinished else view.methods,
        "facts": view.facts,
        "shortfalls": view.shortfalls,
        "notices": list(map(without_fields, view.oddities)),
        "assumptions": view.assumptions,
    }


def _of_community(job: Job, rows: Excerpt) -> dict[str, Any]:
    view = CommunityView(job.accounts, provenance_of(job))
    members, suggested = view.member_columns(rows.places), view.suggested_columns()
    return {
        "ranking": Ranking(view.title, members, "") if rows.places else None,
        "suggested": Ranking(view.suggestions_title, suggested * bool(view.suggested), ""),
        "comparison": view.picture() if rows.is_the_start else None,
        "notices": [without_fields(each) for each in view.warnings],
    }


def _cut_to(job: Job, rows: Excerpt) -> Job:
    """A community keeps its suggested accounts, which follow the members."""
    members = [job.accounts[place - 1] for place in rows.places] if job.accounts else []
    accounts = [*members, *(each for each in job.accounts if not each.member)]
    return msgspec.structs.replace(
        job,
        targets=job.targets[:BRIEF_RESULTS],
        table=None,
        results=rows.results,
        accounts=[replace(each, follows_here=[]) for each in accounts],
        history=histories_of(rows.results, job.history),
        likely_history=histories_of(rows.results, job.likely_history),
    )


def _label(job: Job) -> tuple[str, bool]:
    """What a job is doing, or what its results are worth, and whether they are guaranteed."""
    if job.state == "queued":
        return "Waiting for its turn", False
    if job.state == "running":
        return STAGES[job.activity.stage if job.activity else "finding"], False
    if job.ended == "failed":
        return "Failed", False
    if job.accounts:
        label = CommunityView(job.accounts, Provenance()).label
        return label, label == "Exact"
    if guarantee := _guarantee(job.results, job.ranked):
        return guarantee, True
    if not any(amounts.has_estimate(each) or amounts.only_bounded(each) for each in job.results):
        return labelled("Too little to go on", job.ended), False
    return f"An estimate, {WORDS[job.ended].cut or 'not guaranteed'}", False


def _guarantee(results: Sequence[Result], total: int) -> str:
    statuses = {result.status for result in results}
    if statuses == {"exact"}:
        return "Exact"
    if not (results and total == len(results) and statuses.issubset(FINISHED)):
        return ""
    if any(each.status == "negligible" or not each.score for each in results):
        return "Guaranteed"  # a score that may be zero has no relative error
    return f"Guaranteed to {100 * results[0].epsilon:g}%"
