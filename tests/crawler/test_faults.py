"""Failing and hostile servers. benchmarks/faults.py is the long version."""

import gzip
import socket
from dataclasses import replace
from pathlib import Path

import pytest
from aiohttp import web

import crawlrank
from benchmarks import faults
from benchmarks.dialects import REST_API, SOURCES, network
from crawlrank.crawler.simulator.faults import FAULTS
from tests.support import answering, essence, graph_of, popular

INFO = {"nodes": 5, "queries": ["jump", "neigh"]}
QUICK = {"backoff": 0.001, "retries": 2}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
async def test_a_mix_of_faults_changes_no_result(seed):
    tally = await faults.faulty_run(seed)
    assert (tally["runs"], tally["changed results"], tally["over budget"]) == (1, 0, 0)


@pytest.mark.parametrize("fault", FAULTS)
async def test_each_fault_is_retried_and_never_cached(small, fault):
    async with network(small, "plain") as api:
        clean = await api.estimate(0)
    async with network(small, "plain", faults=0.1, fault_kinds=[fault]) as api:
        spoilt = await api.estimate(0, timeout=0.3, backoff=0.001, db="db")
    assert api.simulator.faulted
    assert essence(spoilt) == essence(clean) == essence(*await crawlrank.replay(db="db"))


@pytest.mark.slow
def test_kills_damage_nothing_and_the_command_carries_on():
    tally = faults.kills(3, seed=0)
    assert (tally["kills"], tally["damaged"], tally["changed"]) == (3, 0, 0)


@pytest.mark.slow
async def test_a_long_outage_stops_the_run_cheaply_and_it_resumes(medium):
    node, waits = popular(medium, 9), []
    async with network(medium, "plain", latency=0.01) as api:
        clean, simulator = await api.estimate(node, epsilon=0.3), api.simulator

        def fail_midway(progress):
            simulator.down |= progress.requests > 20
            waits.append(progress.waiting_for)

        with pytest.raises(crawlrank.SourceError, match=r"HTTP 503.*carries on"):
            await api.estimate(
                node, epsilon=0.3, db="db", on_progress=fail_midway, backoff=0.02, retries=6
            )
        simulator.down = False
        resumed = await api.estimate(node, epsilon=0.3, db="db")
    assert "a retry after HTTP 503" in waits
    assert essence(resumed) == essence(clean)
    assert resumed.cache_hits > 20
    assert simulator.requests < 2 * clean.requests + 60


@pytest.mark.parametrize("source", SOURCES)
async def test_authentication_errors_fail_at_once(small, source):
    async with network(small, source, token="another") as api:
        with pytest.raises(crawlrank.SourceError, match="refused access"):
            await api.estimate(0)
    assert api.simulator.requests == 1


async def test_a_wait_past_the_limit_stops_the_run():
    async def handler(request):
        return web.Response(status=429, headers={"Retry-After": "864000"})

    async with answering(handler) as url:
        with pytest.raises(crawlrank.SourceError, match=r"10 days.*--max-wait"):
            await crawlrank.estimate("1", url)


async def test_a_closed_port_names_the_address():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(crawlrank.SourceError, match=f"{url}.*server runs"):
            await crawlrank.estimate("1", url, backoff=0.001)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda: b'{"x":' + b"[" * 200_000, "nested too deeply"),
        (lambda: b'{"parents":["' + b"a" * 600 + b'"],"children":[]}', "length <= 512"),
        (lambda: b'{"parents":[1],"children":[]}', "wrong shape"),
        (lambda: b'{"node":"2","parents":[],"children":[]}', "another node"),
        (lambda: b'{"parents":["2"],"children":[],"parent_outdegrees":[]}', "differ in number"),
        (lambda: b" " * 70_000_000, "more than 64 MiB"),
    ],
)
async def test_replies_past_the_limits_are_refused(body, cause):
    packed = gzip.compress(body(), 1)

    async def handler(request):
        if request.path == "/info":
            return web.json_response(INFO)
        return web.Response(body=packed, headers={"Content-Encoding": "gzip"})

    async with answering(handler) as url:
        with pytest.raises(crawlrank.SourceError, match=cause):
            await crawlrank.estimate("1", url, **QUICK)


async def test_a_token_reaches_no_other_host_and_no_database(monkeypatch):
    monkeypatch.setenv("LAB_TOKEN", "hush-hush")
    at_home, elsewhere = [], []

    async def stranger(request):
        elsewhere.append(request)
        return web.json_response({})

    async with answering(stranger) as foreign:

        async def home(request):
            at_home.append((request.headers["Authorization"], request.headers["User-Agent"]))
            if request.path == "/info":
                return web.json_response(INFO)
            raise web.HTTPFound(foreign)

        async with answering(home) as url:
            with pytest.raises(crawlrank.SourceError, match="not followed") as caught:
                await crawlrank.estimate(
                    "1", url, token_env="LAB_TOKEN", contact="lab@example.org", db="db"
                )
    assert not elsewhere
    assert all(auth == "Bearer hush-hush" and "lab@example.org" in agent for auth, agent in at_home)
    assert b"hush" not in Path("db").read_bytes() + str(caught.value).encode()


@pytest.mark.parametrize("name", ["a&node=b", "../info", "..", "a b#c?d", "%2e", "é/\\+"])
async def test_a_name_cannot_alter_a_url(name):
    seen = []

    async def handler(request):
        seen.append(request)
        return (
            web.json_response(INFO)
            if request.path == "/info"
            else web.json_response({}, status=404)
        )

    async with answering(handler) as url:
        with pytest.raises(crawlrank.UnknownTargetError):
            await crawlrank.estimate(name, url)
        assert list(seen[-1].query.items()) == [("node", name)]
        Path("frame").write_text("1\n")
        with pytest.raises(crawlrank.UnknownTargetError):
            await crawlrank.estimate(name, "github", base_url=url, frame="frame", rate="none")
        assert seen[-1].path == "/neigh"  # no such name is a login, so GitHub was not asked
        api = REST_API | {"lookup": None, "count": None}
        with pytest.raises(crawlrank.UnknownTargetError):
            await crawlrank.estimate(name, url, api=api, rate="none")
    assert seen[-1].rel_url.parts == ("/", "users", name)


async def test_lists_that_disagree_are_reported():
    class Forgetful(crawlrank.Oracle):
        nodes = 2

        async def jump(self):
            return "a"

        async def neigh(self, node):
            return crawlrank.Neighbourhood(parents=["b"] * (node == "a"), children=[])

    result = await crawlrank.estimate("a", Forgetful())
    assert any("only one of their two lists" in warning for warning in result.warnings)


async def test_a_source_that_changed_since_the_recording_is_refused(medium):
    async with network(medium, "plain") as api:
        await api.estimate(popular(medium), budget=50, db="db")
        api.simulator.dialect._nodes += 1
        with pytest.raises(crawlrank.SourceError, match="--max-age 0"):
            await api.estimate(popular(medium), budget=50, db="db")
        result = await api.estimate(popular(medium), budget=50, db="db", max_age=0)
    assert result.nodes == medium.nodes + 1


@pytest.mark.parametrize("source", ["plain", "bluesky", "mastodon", "github"])
async def test_an_account_that_vanishes_is_counted_and_the_run_goes_on(source):
    ring = graph_of([(node, (node + 1) % 30) for node in range(30)], 30)
    async with network(ring, source, quirks=False) as api:
        Path("frame").write_text("\n".join(api.simulator.frame()))
        api.simulator.world.vanished.add(7)
        api = replace(
            api, settings=api.settings | ({} if source == "mastodon" else {"frame": "frame"})
        )
        result = await api.estimate(0)
    assert result.status == "exact"
    assert any(warning.startswith("1 account(s) were deleted") for warning in result.warnings)
