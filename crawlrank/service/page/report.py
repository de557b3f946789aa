"""A run's results as one HTML file that loads nothing."""

from importlib.resources import files
from string import Template

import msgspec

from ...runs.plan import Outcome
from ...tables import results_csv


def asset(name: str) -> str:
    """One of the page's files."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def report_html(outcome: Outcome) -> str:
    """The view that the service's page gives of a finished job."""
    job = {
        "state": "done",
        "targets": [result.target for result in outcome.results],
        "requests": outcome.results[0].requests,
        "results": outcome.results,
        "history": outcome.history,
    }
    data = msgspec.json.encode({"job": job, "csv": results_csv(outcome.results)}).decode()
    return Template(asset("report.html")).substitute(
        style=asset("style.css"),
        view=asset("view.js"),
        data=data.replace("<", r"\u003c"),  # so that no name can close the element
    )
