"""A run's results as one HTML file that loads nothing."""

from dataclasses import replace
from importlib.resources import files
from string import Template

import msgspec

from ...presentation.tables import results_csv
from ...results import is_withheld
from ...runs.plan import Outcome
from ...settings import Question
from ..excerpts import KEPT_RESULTS, highest, histories_of
from ..models import Job
from ..summary import summarised

# Each needs those before it.
VIEW_SCRIPTS = ("elements.js", "pictures.js", "chart.js", "ranking.js", "view.js")


def asset(name: str) -> str:
    """One of the page's files."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def report_html(outcome: Outcome) -> str:
    """The view that the service's page gives of an ended job. Its CSV has every result."""
    outcome = _without_withheld_ids(outcome)
    job = summarised(_as_job(outcome))
    data = msgspec.json.encode({"job": job, "csv": results_csv(outcome.results)}).decode()
    return Template(asset("report.html")).substitute(
        style=asset("style.css"),
        view="\n".join(map(asset, VIEW_SCRIPTS)),
        data=data.replace("<", r"\u003c"),  # so that no name can close the element
    )


def _without_withheld_ids(outcome: Outcome) -> Outcome:
    """A report is passed around whole, with the data from which it is drawn."""
    blanks = {each.target: f"hidden {each.rank}" for each in outcome.results if is_withheld(each)}
    results = [
        replace(
            each,
            target=blanks.get(each.target, each.target),
            id=None if is_withheld(each) else each.id,
            above=[blanks.get(target, target) for target in each.above] if blanks else each.above,
            contributors=[replace(c, node="") if is_withheld(c) else c for c in each.contributors],
        )
        for each in outcome.results
    ]
    history, likely = (
        {blanks.get(target, target): points for target, points in each.items()}
        for each in (outcome.history, outcome.likely_history)
    )
    return msgspec.structs.replace(outcome, results=results, history=history, likely_history=likely)


def _as_job(outcome: Outcome) -> Job:
    results = highest(outcome.results, KEPT_RESULTS)
    job = Job(
        id="",
        state="cancelled" if any(each.status == "interrupted" for each in results) else "done",
        source="",
        targets=[result.target for result in outcome.results],
        created="",
        settings=Question(),
        ranked=len(outcome.results),
        results=results,
        provenance=outcome.provenance,
        history=histories_of(results, outcome.history),
        likely_history=histories_of(results, outcome.likely_history),
    )
    for first in results[:1]:
        job.requests = first.requests
        asked = {"measure": first.measure, "epsilon": first.epsilon, "starts": tuple(first.starts)}
        job.settings = msgspec.structs.replace(job.settings, **asked)
    return job
