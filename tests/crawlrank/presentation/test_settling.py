"""What is said when an estimate has settled, and its run goes on."""

import json
from dataclasses import replace

import pytest

from crawlrank import Progress
from crawlrank.cli import screen
from crawlrank.cli.progress import live_progress
from crawlrank.presentation.progress import Settling, progress_line
from crawlrank.presentation.text import describe
from crawlrank.runs.live import LiveRun
from tests.crawlrank.service.support import service
from tests.crawlrank.support import result

SETTLED = Progress(
    results=[], requests=400, budget=9000, cache_hits=0, elapsed_seconds=1, settled=True
)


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
