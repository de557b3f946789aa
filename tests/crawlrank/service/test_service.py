import asyncio
import gzip
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import aiohttp
import pytest
from aiohttp import ClientSession
from prometheus_client.parser import text_string_to_metric_families

import crawlrank
from benchmarks.dialects import network
from benchmarks.processes import server
from crawlrank.config import Config
from crawlrank.crawler.http.transport import Transport
from crawlrank.crawler.units import Rate
from crawlrank.service.app import serving
from crawlrank.settings import Serving
from tests.crawlrank.service.support import TINY, Caller, plain, service
from tests.support import cli, essence, in_thread, popular


async def test_a_job_gives_what_the_library_gives(medium):
    node = popular(medium, 7)
    async with network(medium, "plain") as api, service(plain(api)) as call:
        path = await call.submit(node, epsilon=0.3, seed=0)
        job, sent = await call.ended(path), api.simulator.requests
        expected = await api.estimate(node, epsilon=0.3, budget=None)
        listed, table = await call("GET", "/v1/estimates"), await call("GET", f"{path}/results.csv")
        metrics = {m.name: m for m in text_string_to_metric_families(await call("GET", "/metrics"))}
    assert (job["state"], job["requests"]) == ("done", sent)
    assert essence(*job["results"]) == essence(expected)
    assert [each["id"] for each in listed["estimates"]] == [job["id"]]
    assert repr(expected.score) in table
    assert metrics["crawlrank_source_requests_today"].samples[0].value == sent


@pytest.mark.slow
async def test_jobs_share_one_rate_and_take_turns(medium):
    async with (
        network(medium, "plain", rate=Rate(60, 0.1)) as api,
        service(plain(api, rate="60/0.1s")) as call,
    ):
        jobs = [
            await call.submit(popular(medium, 10 * seed), seed=seed, budget=400)
            for seed in range(3)
        ]
        await call.until(jobs[0], 300)
        midway = [(await call("GET", job))["requests"] for job in jobs]
        ended = [await call.ended(job) for job in jobs]
    assert api.simulator.throttled == 0
    assert sum(job["requests"] for job in ended) == api.simulator.requests
    assert min(midway) > 60


async def test_cancel_keeps_the_result_and_continue_carries_on(medium):
    async with (
        network(medium, "plain", latency=0.01) as api,
        service(plain(api), max_running=1) as call,
    ):
        job = await call.submit(popular(medium), epsilon=0.15, seed=0)
        waiting = await call.submit(1)
        assert (await call("DELETE", waiting))["state"] == "cancelled"
        await call.until(job, 100)
        await call("POST", f"{job}/continue", 409)
        cancelled = await call("DELETE", job)
        await call("POST", f"{job}/continue", 202, json={"budget": 20})
        short = await call.ended(job)
        await call("POST", f"{job}/continue", 202)
        done = await call.ended(job)
    statuses = [each["results"][0]["status"] for each in (cancelled, short, done)]
    assert (cancelled["state"], statuses) == ("cancelled", ["interrupted", "budget", "converged"])
    assert short["requests"] == cancelled["requests"] + 20
    assert done["requests"] == api.simulator.requests


async def test_the_budget_caps_each_job_and_the_quota_all_of_them_across_restarts(medium):
    jobs = []
    async with network(medium, "plain") as api:
        for seed in range(3):
            async with service(plain(api, budget=100, daily_quota=150)) as call:
                jobs.append(
                    await call.ended(await call.submit(popular(medium, seed), budget=10**6))
                )
    assert [job["requests"] for job in jobs] == [100, 50, 0]
    assert api.simulator.requests == 150
    assert "daily quota" in jobs[1]["results"][0]["warnings"][-1]


@pytest.fixture(scope="module")
def undisturbed(medium):
    """Three accounts, and what a run that nothing interrupts gives for each."""
    with in_thread(network(medium, "plain")) as api:
        settings = api.settings | {"epsilon": 0.3, "budget": None, "concurrency": 200}
        nodes = [popular(medium, rank) for rank in (2, 30, 500)]
        return {node: essence(crawlrank.estimate_sync(str(node), **settings)) for node in nodes}


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "terminate"])
async def test_accepted_jobs_survive_the_services_death(medium, undisturbed, how):
    nodes = list(undisturbed)
    async with network(medium, "plain", latency=0.01) as api:
        Path("config.toml").write_text(
            f"[serve]\nmax_running = 2\n"
            f'[sources.lab]\nkind = "plain"\nbase_url = "{api.simulator.url}"'
        )
        with server("serve") as first:
            async with aiohttp.ClientSession(first.url) as session:
                jobs = [await Caller(session).submit(node, epsilon=0.3, seed=0) for node in nodes]
                await Caller(session).until(jobs[0], 100)
            getattr(first.process, how)()
            assert await asyncio.to_thread(first.process.wait) == (-9 if how == "kill" else 0)
        with server("serve") as second:
            assert "Another service" in await asyncio.to_thread(
                lambda: subprocess.run(second.process.args, capture_output=True, text=True).stderr
            )
            async with aiohttp.ClientSession(second.url) as session:
                ended = [await Caller(session).ended(job) for job in jobs]
    for node, job in zip(nodes, ended, strict=True):
        assert (job["state"], essence(*job["results"])) == ("done", undisturbed[node])
    assert ended[0]["results"][0]["cache_hits"]


async def test_refusals_are_quick_and_clear():
    async with service(TINY | {"rate": "1/h"}, max_queued=1) as call:

        async def refused(status, **request):
            return (await call("POST", "/v1/estimates", status, **request))["detail"]

        good = {"source": "lab", "targets": ["1"]}
        for source in ("http://127.0.0.1:1", "db", "generated:5"):
            assert "configured one: lab" in await refused(422, json=good | {"source": source})
        assert "unknown key" in await refused(422, json=good | {"frame": "db"})
        assert "below 1" in await refused(422, json=good | {"epsilon": 2})
        assert "at most 10,000" in await refused(422, json=good | {"targets": ["1"] * 10_001})
        assert "JSON object" in await refused(400, data=b"[" * 5000)
        assert "4 MiB" in await refused(413, data=BytesIO(b" " * 2**23))
        assert "Host" in await refused(403, json=good, headers={"Host": "rebound.test"})
        assert "origins" in await refused(403, json=good, headers={"Origin": "http://other.test"})
        await call("GET", "/v1/estimates/none", 404)
        await call.submit(1)
        assert "later" in await refused(429, json=good)


async def test_an_upload_is_read_or_refused_with_its_cure():
    async with service(TINY) as call:

        async def upload(body, status=422, **query):
            return await call("POST", "/v1/lists", status, data=BytesIO(body), params=query)

        read = await upload(b"Name,Who,Age\nAnn,3,70\nBo,,80\n", 200, source="lab")
        assert (read["targets"], read["table"]["column"]) == (["3"], 1)
        assert "1 row(s) name no account" in read["notices"][0]
        job = await call.job(3, table=read["table"])
        assert (await call("GET", f"/v1/estimates/{job['id']}"))["table"] == read["table"]
        assert (await call("GET", "/v1/estimates"))["estimates"][0]["table"] is None

        bomb = BytesIO()
        with ZipFile(bomb, "w", ZIP_DEFLATED, compresslevel=1) as book:
            book.writestr("[Content_Types].xml", b" " * (2**26 + 1))
        for body, cure in {
            b"": "Write one a line",
            b"Who,Whom\n@a,@b\n": 'the field "column"',
            b"PK\x03\x04 cut short": "The list: ",
            bomb.getvalue(): "200 times its size",
            gzip.compress(b"1\n" * 2**22, 1): "more than 4 MiB",
            b"PAR1\0\0": "Save it as CSV",
            b"".join(b"%d\n" % n for n in range(10_001)): "Split it",
        }.items():
            assert cure in (await upload(body))["detail"]
        assert "configured one" in (await upload(b"1\n", source="db"))["detail"]


async def test_without_a_config_bluesky_is_offered_and_nothing_is_sent(monkeypatch):
    sent = []
    monkeypatch.setattr(Transport, "send", lambda *call: sent.append(call))
    async with serving(Config(), Serving(port=0), "db") as url, ClientSession(url) as session:
        offered = (await Caller(session)("GET", "/v1/sources"))["sources"]
    assert ([each["kind"] for each in offered], sent) == (["file", "bluesky"], [])


async def test_a_whole_number_may_be_written_with_a_point():
    async with service(TINY) as call:
        job = await call.job(3, budget=5.0, table={"titles": ["Who"], "rows": [[3]], "column": 0.0})
    assert job["requests"] == 5


async def test_an_unknown_target_fails_its_job():
    async with service(TINY) as call:
        job = await call.ended(await call.submit("nobody"))
    assert job["state"] == "failed"
    assert "no account 'nobody'" in job["error"]


async def test_a_token_guards_the_jobs(monkeypatch):
    monkeypatch.setenv("CRAWLRANK_TOKEN", "open-sesame")
    async with service(TINY) as call:
        missing = await call("GET", "/v1/estimates", 401)
        wrong = await call("GET", "/v1/estimates", 401, headers={"Authorization": "Bearer guess"})
        assert "Authorization" in missing["detail"]
        assert wrong["detail"].startswith("That is not this service's token")
        await call("GET", "/v1/estimates", headers={"Authorization": "Bearer open-sesame"})
        assert await call("GET", "/healthz") == {"status": "ok"}


def test_any_address_but_loopback_needs_a_token():
    assert "CRAWLRANK_TOKEN" in cli("serve", "--host", "0.0.0.0", status=2).stderr


@pytest.mark.slow
def test_schemathesis_finds_no_fault():
    """It submits hundreds of jobs, nearly all for the account 0, its followers or its follows."""
    Path("graph").write_text("source,target\n0,1\n0,2\n1,0\n2,0\n")
    Path("config.toml").write_text('[sources.lab]\nkind = "file"\npath = "graph"\nbudget = 50')
    with server("serve") as running:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{running.url}/openapi.json"]
        command += ["--seed", "0", "--max-examples", "10", "--no-color"]
        command += ["--exclude-checks", "use_after_free"]  # DELETE cancels a job, and keeps it
        command += ["--exclude-path", "/v1/lists"]  # no schema can say which bytes are a list
        ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout
    assert "passed" in ran.stdout
