"""Stopping by the clock, and saying how long a run will take. No test here measures a time."""

import asyncio

import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.presentation.progress import progress_line
from tests.crawlrank.service.support import TINY, plain, service
from tests.support import cli, cli_json, essence, in_thread, popular

# The quota lets the first requests through at once, and would then hold the run up for an hour.
STALLING = {"rate": "200/h", "epsilon": 0.01}


@pytest.mark.slow
async def test_the_clock_ends_a_run_that_waits_and_its_result_so_far_replays(medium):
    async with network(medium, "plain") as api:
        result = await api.estimate(popular(medium, 99), time_limit="2.5s", db="db", **STALLING)
    assert (result.status, result.warning_kinds[-1]) == ("budget", "time-limit")
    assert result.warnings[-1].startswith("The run stopped at its time limit.")
    assert result.likely_low is not None
    [again] = await crawlrank.replay(db="db")
    assert (essence(again), again.warnings) == (essence(result), result.warnings)


def test_a_limit_that_passes_before_any_reply_is_no_interruption(medium):
    with in_thread(network(medium, "plain", latency=0.3)) as api:
        [result] = cli_json("estimate", 1, "--source", api.simulator.url, "--time-limit", "50ms")
    assert (result["status"], result["likely_low"]) == ("budget", None)


@pytest.mark.slow
async def test_a_job_has_a_time_limit_until_it_is_continued_without_one(medium):
    async with network(medium, "plain") as api, service(plain(api, rate="30/h")) as call:
        path = await call.submit(1, time_limit="0.3s")
        job = await call.ended(path)
        assert (job["state"], job["results"][0]["status"]) == ("done", "budget")
        assert job["summary"]["going_on"] == ["The run stopped at its time limit."]
        await call("POST", f"{path}/continue", 422, json={"time_limit": "5"})
        await call("POST", f"{path}/continue", 202, json={"time_limit": "0.2 seconds"})
        assert (await call.ended(path))["settings"]["time_limit"] == "0.2 seconds"
        await call("POST", f"{path}/continue", 202, json={})
        assert (await call("DELETE", path))["settings"]["time_limit"] is None


@pytest.mark.parametrize("limit", ["30", "0s", "-5s", "soon", "", "1,5m"])
async def test_a_time_limit_needs_a_length_and_a_unit(limit):
    command = "estimate", 1, "--source", TINY["path"], f"--time-limit={limit}"
    assert "such as 30s" in (await asyncio.to_thread(cli, *command, status=2)).stderr
    async with service(TINY) as call:
        assert "such as 30s" in await call.refused(targets=["1"], time_limit=limit)


async def test_a_number_of_seconds_is_refused_with_the_cure():
    with pytest.raises(crawlrank.InputError, match="such as 30s"):
        await crawlrank.estimate("1", TINY["path"], time_limit=30)


@pytest.mark.parametrize("limit", [{"quick": True}, {"time_limit": "40s"}])
async def test_the_forecast_is_of_the_runs_end_and_not_of_its_budget(medium, limit):
    events, stop = [], asyncio.Event()

    def on_progress(now):
        events.append(now)
        if now.requests >= 100 and now.aim:
            stop.set()

    async with network(medium, "bluesky") as api:
        question = {"epsilon": 0.01, "budget": 10**5, "rate": "50/0.5s", "directory_rate": "none"}
        await api.estimate(5, on_progress=on_progress, stop=stop, **question, **limit)
    now = next(each for each in reversed(events) if each.requests >= 100)
    assert now.seconds_to_end < now.seconds_to_budget / 5
    assert " to go" in progress_line(now)
    assert now.aim.endswith("requests at most.") if "quick" in limit else "40 seconds" in now.aim
