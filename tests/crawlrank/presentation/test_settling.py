"""What is said when an estimate has settled, and when a run stops by itself."""

import json
from dataclasses import replace

import pytest
from msgspec import structs

from crawlrank import Progress
from crawlrank.cli import screen
from crawlrank.cli.progress import live_progress
from crawlrank.presentation.notebook import result_html
from crawlrank.presentation.progress import Settling, progress_line
from crawlrank.presentation.text import describe
from crawlrank.runs import live, replay
from crawlrank.runs.live import LiveRun
from crawlrank.runs.plan import Outcome
from crawlrank.runs.reporting import outcome_of
from crawlrank.service.page.report import report_html
from tests.crawlrank.service.support import TINY, service
from tests.crawlrank.support import result
from tests.support import cli

SETTLED = Progress(
    results=[], requests=400, budget=9000, cache_hits=0, elapsed_seconds=1, settled=True
)
STOPS = [  # the kind of warning, whether the run is quick, and the reason for a run or a job
    ("settled", False, "The estimate has settled, so the {} stopped."),
    ("time-limit", False, "No budget was given, and such a {} stops after 3,000 requests at most."),
    ("time-limit", True, "A quick {} stops after 3,000 requests at most."),
]
ADVICE = " To narrow it further, repeat the run with a budget, such as --budget 9000."


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"budget": None}, "goes on to the guarantee;"),
        ({"requests_left": 8000}, "goes on to the guarantee;"),
        ({"requests_left": 8800}, "goes on to its limit;"),
        (
            {"requests_left": 8000, "seconds_left": 800, "seconds_to_end": 30},
            "goes on to its limit;",
        ),
        ({}, "goes on to its limit at most;"),
    ],
)
def test_the_notice_says_how_far_the_run_goes_on(changes, words):
    settling = Settling("Ctrl-C")
    settling.notice(SETTLED)
    assert words in settling.notice(replace(SETTLED, requests=401, **changes))


def test_a_run_is_said_to_go_on_only_once_it_asks_for_more():
    settling = Settling("Ctrl-C")
    reports = [replace(SETTLED, requests=300, settled=False), SETTLED, SETTLED]
    assert list(map(settling.notice, reports)) == [None] * 3
    assert settling.notice(replace(SETTLED, waiting_for="the rate limit"))
    assert settling.notice(SETTLED)


@pytest.mark.parametrize("width", [80, None], ids=["terminal", "log"])
def test_the_command_says_it_once(monkeypatch, capsys, width):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(screen, "width", lambda stderr=False: width)
    with live_progress(quiet=False) as show:
        for requests in (400, 401, 402, 8999):
            show(replace(SETTLED, requests=requests, requests_left=100))
    said = " ".join(capsys.readouterr().err.split())
    assert said.count("The estimate has settled") == 1
    assert "Ctrl-C ends it and keeps the estimate" in said


def test_a_run_shows_one_forecast_while_it_lasts_and_one_at_its_end():
    running = result(status="running", requests_to_guarantee=8000)
    progress = replace(SETTLED, results=[running], requests_left=8000)
    assert "8,000 more requests" in progress_line(progress)
    assert "more requests" not in " ".join(describe(running).lines)
    assert "8,000 more requests" in describe(replace(running, status="budget")).outlook


async def test_progress_events_say_that_the_estimate_has_settled(monkeypatch):
    progress = LiveRun._progress
    monkeypatch.setattr(LiveRun, "_progress", lambda self: replace(progress(self), settled=True))
    async with service({"kind": "file", "path": "generated:100k"}) as call:
        path = await call.submit(17, epsilon=0.01)
        async with call.session.get(f"{path}/events") as events:
            async for line in events.content:
                job = json.loads(line[6:]) if line.startswith(b"data: ") else {}
                if (activity := job.get("activity")) and activity["notice"]:
                    break
        await call("DELETE", path)
    assert activity["settled"]
    assert activity["notice"].startswith("The estimate has settled")


def stop_every_run(monkeypatch, kind, reason):
    """Every run ends as one that stopped by itself. This returns the keys that say so."""
    ending = {"status": "budget", "warnings": [reason + ADVICE], "warning_kinds": [kind]}

    def stopped(*arguments, **keywords):
        outcome = outcome_of(*arguments, **keywords)
        return structs.replace(
            outcome, results=[replace(each, **ending) for each in outcome.results]
        )

    for module in (live, replay):
        monkeypatch.setattr(module, "outcome_of", stopped)
    return ending


@pytest.mark.parametrize(("kind", "quick", "words"), STOPS)
def test_a_run_that_stopped_by_itself_never_says_that_its_budget_ran_out(
    monkeypatch, kind, quick, words
):
    reason, flags = words.format("run"), ["--budget", 3000, *["--quick"] * quick]
    stopped = result(**stop_every_run(monkeypatch, kind, reason))
    shown = cli("estimate", 1, "--source", TINY["path"], "--db", "db", *flags).output
    assert shown.rstrip().endswith(reason + ADVICE)
    listed = cli("runs", "--db", "db").output
    for said in (shown, listed, result_html(stopped), report_html(Outcome([stopped]))):
        assert reason in said
        assert "ran out" not in said


@pytest.mark.parametrize(("kind", "quick", "words"), STOPS)
async def test_a_job_that_stopped_by_itself_says_why_without_flags(monkeypatch, kind, quick, words):
    stop_every_run(monkeypatch, kind, words.format("run"))
    async with service(TINY) as call:
        summary = (await call.job(1, budget=3000, quick=quick))["summary"]
    expected = f"{words.format('job')} It can go on from here."
    assert (summary["going_on"], summary["notices"]) == ([expected], [])
