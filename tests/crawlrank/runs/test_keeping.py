"""Whatever befalls a run that goes on, the result that it had gives way only to a better one.

Runs of one day take one course, so a better result is one from further along it. The charted
history says how far that is.
"""

import asyncio
import csv
import io
import json
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.storage.database import Database
from tests.crawlrank.service.support import bluesky, plain, service
from tests.storage.support import sql
from tests.support import cli, cli_json, in_thread, popular

GRAPH = follower_graph(3000, degree=4, seed=3)
TARGETS = [str(popular(GRAPH, rank)) for rank in (20, 60, 200)]
IMPATIENT = {"retries": 0, "backoff": 0.001}
mishaps = st.lists(
    st.tuples(
        st.sampled_from(["go on", "cancel", "quota", "dead source", "restart"]), st.integers(0, 60)
    ),
    min_size=2,
    max_size=5,
)
each_in_a_new_database = settings(max_examples=6, suppress_health_check=list(HealthCheck))
EVERY_MISHAP = [("cancel", 0), ("quota", 0), ("dead source", 9), ("restart", 1), ("go on", 60)]


@pytest.fixture(scope="module")
def api():
    with in_thread(network(GRAPH, "plain")) as api:
        yield api


def start_afresh(api):
    api.simulator.down = False
    for leftover in Path().glob("db*"):
        leftover.unlink()


def figures(results):
    return [(each["target"], each["score"], each["likely_low"]) for each in results]


def assert_no_worse(before, after):
    """Each is a job or a stored outcome."""
    assert len(after["results"]) == len(TARGETS)
    assert all(each["likely_low"] for each in after["results"])
    reached = [each["history"][TARGETS[0]][-1][0] for each in (before, after)]
    assert figures(after["results"]) == figures(before["results"]) or reached[1] > reached[0]


@pytest.mark.slow
@each_in_a_new_database
@given(mishaps)
@example(EVERY_MISHAP)
async def test_a_job_keeps_its_results(api, steps):
    start_afresh(api)
    async with AsyncExitStack() as running:

        async def restart(**source):
            await running.aclose()
            return await running.enter_async_context(service(plain(api, **IMPATIENT, **source)))

        call = await restart()
        path = await call.submit(*TARGETS, epsilon=0.01, budget=150)
        job = await call.ended(path)
        for mishap, amount in steps:
            if mishap == "quota":
                call = await restart(daily_quota=job["requests"] + amount // 6)
            api.simulator.down = mishap == "dead source"
            await call("POST", f"{path}/continue", 202, json={"budget": amount + 1})
            if mishap in ("cancel", "restart"):
                await asyncio.sleep(amount / 500)
                assert_no_worse(job, await call("DELETE" if mishap == "cancel" else "GET", path))
            if mishap == "restart":
                call = await restart()
            before, job = job, await call.ended(path)
            assert_no_worse(before, job)
            table = csv.DictReader(io.StringIO(await call("GET", f"{path}/results.csv")))
            assert [float(row["score"]) for row in table] == [e["score"] for e in job["results"]]
            if mishap == "quota":
                call = await restart()


async def interrupted(api, seconds, **question):
    stop = asyncio.Event()
    asyncio.get_running_loop().call_later(seconds, stop.set)
    results = await crawlrank.estimate_many(TARGETS, api.simulator.url, stop=stop, **question)
    return [each.to_dict() for each in results]


@pytest.mark.slow
@each_in_a_new_database
@given(mishaps)
@example(EVERY_MISHAP)
def test_a_repeated_command_keeps_its_results(api, steps):
    def stored():
        latest = "SELECT outcome FROM runs WHERE outcome IS NOT NULL ORDER BY id DESC LIMIT 1"
        return json.loads(sql("db", latest)[0][0])

    start_afresh(api)
    command = "estimate", *TARGETS, "--source", api.simulator.url, "--db", "db", "--epsilon", 0.01
    command += "--retries", 0, "--backoff", 0.001, "--budget"
    cli(*command, 150)
    for mishap, amount in steps:
        before, api.simulator.down = stored(), mishap == "dead source"
        if mishap == "dead source":
            cli(*command, amount + 20, status=1)
        elif mishap in ("cancel", "restart"):
            asyncio.run(interrupted(api, amount / 500, db="db", epsilon=0.01, budget=100))
            if mishap == "restart":  # a run that is killed stores no outcome
                killed = "SELECT source, started_us + 1, plan FROM runs ORDER BY id DESC LIMIT 1"
                sql("db", f"INSERT INTO runs (source, started_us, plan) {killed}")
        else:
            shown = cli_json(*command, 0 if mishap == "quota" else amount)
            assert figures(shown) == figures(stored()["results"])
        assert_no_worse(before, stored())


async def test_a_run_that_goes_on_shows_the_last_result_until_it_has_a_better_one(api):
    start_afresh(api)
    question, events = {"db": "db", "epsilon": 0.01, "budget": 300}, []
    first = await crawlrank.estimate_many(TARGETS, api.simulator.url, **question)

    def on_progress(now):
        events.extend(now.results[:1])

    second = await crawlrank.estimate_many(
        TARGETS, api.simulator.url, on_progress=on_progress, **question
    )
    assert all(each.likely_low for each in events)
    assert second[0].score != first[0].score
    third = await crawlrank.estimate_many(TARGETS, api.simulator.url, **question | {"budget": 0})
    assert (third[0].score, third[0].warning_kinds[-1]) == (second[0].score, "kept")
    assert (await crawlrank.replay(db="db"))[0].score == second[0].score


@pytest.mark.parametrize("mishap", ["cancel", "quota", "dead source"])
async def test_a_job_keeps_yesterdays_results_until_todays_are_better(api, days, mishap):
    start_afresh(api)
    async with service(plain(api)) as call:
        path = await call.submit(*TARGETS, epsilon=0.01, budget=200)
        before = await call.ended(path)
    days(2)
    api.simulator.down = mishap == "dead source"
    async with service(
        plain(api, daily_quota=202 if mishap == "quota" else None, **IMPATIENT)
    ) as call:
        await call("POST", f"{path}/continue", 202, json={"budget": 50})
        after = await (call("DELETE", path) if mishap == "cancel" else call.ended(path))
    assert figures(after["results"]) == figures(before["results"])
    assert (after["results"][0]["warning_kinds"][-1:] == ["quota"]) == (mishap == "quota")


async def test_a_job_fails_with_its_cause_when_the_disk_is_full_and_goes_on_when_it_is_not(
    api, monkeypatch
):
    """SQLite gives the error of a full disk once a file has as many pages as it may."""
    start_afresh(api)
    opened, connect = [], Database._connect
    monkeypatch.setattr(Database, "_connect", lambda db, to: opened.append(db) or connect(db, to))
    async with service(plain(api)) as call:
        path = await call.submit(*TARGETS, epsilon=0.01, budget=150)
        before, [database] = await call.ended(path), opened
        [(pages,)] = await database.read("PRAGMA page_count")
        await database.read(f"PRAGMA max_page_count = {pages + 40}")
        await call("POST", f"{path}/continue", 202, json={"budget": 2000})
        failed = await call.ended(path)
        [listed] = (await call("GET", "/v1/estimates"))["estimates"]
        await database.read(f"PRAGMA max_page_count = {10**6}")
        await call("POST", f"{path}/continue", 202, json={"budget": 100})
        done = await call.ended(path)
    assert (failed["state"], listed["state"], done["state"]) == ("failed", "failed", "done")
    assert "the disk is full" in failed["error"]
    assert "command" not in failed["error"]
    assert_no_worse(before, failed)
    assert_no_worse(failed, done)


async def test_a_settled_result_is_looked_up_although_its_run_was_interrupted(medium):
    stop, question = asyncio.Event(), {"epsilon": 0.01, "seed": 0}
    async with network(medium, "bluesky") as api:
        cut = await api.estimate(
            9,
            db="db",
            stop=stop,
            on_progress=lambda now: now.settled and stop.set(),
            **question | {"budget": 9000},
        )
        async with service(bluesky(api)) as call:
            job = await call.job(api.target(9), quick=True, **question)
    [result] = job["results"]
    assert (cut.status, job["state"], job["requests"]) == ("interrupted", "done", 0)
    assert (result["score"], result["status"]) == (cut.score, "budget")
