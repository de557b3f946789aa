"""A run's results as one HTML file that loads nothing, and shows what the service's page would."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from importlib.resources import files
from string import Template

import msgspec

from ...presentation.community import CommunityView
from ...presentation.tables import results_csv
from ...results import Result, is_withheld
from ...runs.plan import Outcome
from ...settings import Question
from ..excerpts import KEPT_RESULTS, Excerpt, highest
from ..models import Job
from ..summary import about, provenance_of, summarised

# Each needs those before it.
VIEW_SCRIPTS = ("elements.js", "address.js", "pictures.js", "chart.js", "ranking.js", "view.js")


def asset(name: str) -> str:
    """One of the page's files."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def job_report(job: Job, results: Sequence[Result]) -> str:
    """It shows the highest of the `results`, and its CSV has them all."""
    job = _without_withheld_ids(msgspec.structs.replace(job, results=list(results)))
    if job.accounts:
        # The picture is drawn from the ids, so those of a community go only afterwards.
        shown = summarised(job, Excerpt.of_all(job))
        shown.accounts = [
            replace(e, id="", target="") if is_withheld(e) else e for e in shown.accounts
        ]
        table = CommunityView(shown.accounts, provenance_of(job)).csv()
    else:
        table = results_csv(job.results, None, about(job))
        job.results = highest(job.results, KEPT_RESULTS)
        shown = summarised(job, Excerpt.of_all(job))
    data = msgspec.json.encode({"job": shown, "csv": table}).decode()
    return Template(asset("report.html")).substitute(
        title=escape(about(job).question),
        style=asset("style.css"),
        view="\n".join(map(asset, VIEW_SCRIPTS)),
        data=data.replace("<", r"\u003c"),  # so that no name can close the element
    )


def report_html(outcome: Outcome) -> str:
    """The report of a command's run."""
    job, first = _ended_job(), outcome.results[0]
    job.ranked, job.requests, job.ended = (
        len(outcome.results),
        first.requests,
        first.ended or "finished",
    )
    job.provenance = outcome.provenance
    job.history, job.likely_history = outcome.history, outcome.likely_history
    return job_report(job, outcome.results)


def community_report(view: CommunityView) -> str:
    """The same of a community."""
    job, first = _ended_job(), view.accounts[0]
    job.community, job.accounts, job.provenance = True, list(view.accounts), view.about.provenance
    job.requests, job.ended = first.requests, first.ended
    return job_report(job, [])


def _ended_job() -> Job:
    return Job(id="", state="done", source="", targets=[], created="", settings=Question())


def _without_withheld_ids(job: Job) -> Job:
    """A report is passed around whole, with the data from which it is drawn."""
    blanks = {each.target: f"hidden {each.rank}" for each in job.results if is_withheld(each)}
    results = [
        replace(
            each,
            target=blanks.get(each.target, each.target),
            id=None if is_withheld(each) else each.id,
            above=[blanks.get(target, target) for target in each.above] if blanks else each.above,
            contributors=[replace(c, node="") if is_withheld(c) else c for c in each.contributors],
        )
        for each in job.results
    ]
    history, likely = (
        {blanks.get(target, target): points for target, points in each.items()}
        for each in (job.history, job.likely_history)
    )
    return msgspec.structs.replace(job, results=results, history=history, likely_history=likely)
