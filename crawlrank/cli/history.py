"""What a database holds, in words: its runs and its sources."""

from typing import Any

from ..crawler.units import counted, listed
from ..endings import WORDS
from ..presentation.text import MEASURES
from ..runs.dates import iso, moment
from ..runs.plan import Outcome, Plan, decode_run
from ..storage.recording import StoredRun
from ..storage.upkeep import Holding
from ..targets import subject_of
from .screen import say

_NAMES_SHOWN = 3


def _when(stamp: int) -> str:
    return moment(stamp).strftime("%Y-%m-%d %H:%M UTC")


def _status(outcome: Outcome | None) -> str:
    if outcome is None:
        return "unfinished"
    statuses = ", ".join(sorted({result.status for result in outcome.results}))
    return statuses or ("failed" if outcome.error else "no-results")


def run_entry(run: StoredRun) -> dict[str, Any]:
    """A run as `runs --json` prints it."""
    plan, outcome = decode_run(run)
    results = outcome.results if outcome else []
    return {
        "run_id": run.id,
        "started": iso(run.started_us),
        "source": run.source,
        "targets": plan.targets,
        "measure": plan.options.measure,
        "method": plan.options.method,
        "requests": results[0].requests if results else None,
        "status": _status(outcome),
        "results": [result.to_dict() for result in results],
        "top": plan.top,
        "starts": plan.options.starts,
        "followers_of": plan.options.followers_of,
        "follows_of": plan.options.follows_of,
        "error": outcome.error if outcome else None,
    }


def show_run(run: StoredRun) -> None:
    """A run as a short paragraph, since no window is wide enough for its handles in a table."""
    plan, outcome = decode_run(run)
    heading = f"Run {run.id}, {_when(run.started_us)}: {_status(outcome)}"
    if outcome and outcome.results:
        heading += f", {counted(outcome.results[0].requests, 'request')}"
    say(heading, style="bold", hang=4)
    say(f"  {_question(plan)}", hang=4)
    say(f"  on {run.source}", style="dim", hang=4)
    if reason := outcome and (outcome.error or WORDS[outcome.ending].reason):
        say(f"  {reason}", hang=4)


def _question(plan: Plan) -> str:
    options = plan.options
    whom = plan.subject or subject_of(plan.named_targets, options, plan.top)
    seen = f", as seen from {listed(options.starts, _NAMES_SHOWN)}" if options.starts else ""
    method = f", by method {options.method}" * (options.method != "auto")
    return f"{MEASURES[options.measure]} of {whom}{seen}{method}"


def show_holding(held: Holding) -> None:
    """What is held for one source."""
    say(f"Source {held.id}: {held.source}", style="bold", hang=4)
    answers = f"{counted(held.answers, 'answer')} ({held.bytes / 1e6:,.1f} MB)"
    drawn = f", among them {counted(held.jumps, 'random account')}" * bool(held.jumps)
    say(f"  {answers}{drawn}; {counted(held.runs, 'run')}", hang=4)
    if held.oldest_us is not None and held.newest_us is not None:
        say(f"  fetched from {_when(held.oldest_us)} to {_when(held.newest_us)}", hang=4)
