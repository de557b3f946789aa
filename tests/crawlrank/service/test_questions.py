"""What a job may ask: estimates, personalised scores, the top accounts and lists."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import igraph
import numpy as np
import pytest
from aiohttp import web

from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.exact import exact_scores
from crawlrank.estimator.measures import HeatKernel, PageRank
from crawlrank.service.messages import without_flags
from tests.crawlrank.service.support import TINY, bluesky, plain, service
from tests.support import answering, pagerank, popular, with_follows, write_graph

MEASURES = {"pagerank": PageRank(0.85), "heat-kernel": HeatKernel(5.0)}


def file_of(graph):
    return {"kind": "file", "path": write_graph(graph)}


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table)))


async def test_a_job_without_a_budget_stops_early_and_can_go_on():
    """The proof is out of reach here, and five minutes' worth at this rate is 300 requests."""
    graph = follower_graph(40_000, degree=5, seed=3)
    async with (
        network(graph, "bluesky") as api,
        service(bluesky(api, rate="3600/h", directory_rate="none")) as call,
    ):
        path = await call.submit(api.target(popular(graph, 300)), epsilon=0.01)
        events = await call("GET", f"{path}/events")
        job = await call("GET", path)
        await call("POST", f"{path}/continue", 202, json={"budget": 50})
        further = await call.ended(path)
    [result], summary = job["results"], job["summary"]
    assert (job["planned_budget"], result["status"]) == (300, "budget")
    assert 250 < job["requests"] <= 300
    assert result["low"] <= result["likely_low"] < result["likely_high"] <= result["high"]
    assert (summary["label"], summary["guaranteed"]) == ("An estimate, not guaranteed", False)
    assert summary["descriptions"][0]["outlook"].startswith("Not yet guaranteed: that would take")
    assert "its usual limit on requests" in summary["going_on"][0]
    assert "stops once an estimate has settled" in events
    assert " --" not in json.dumps(job)
    assert job["likely_history"][result["target"]][-1][1:] == [
        result[key] for key in ("likely_low", "score", "likely_high")
    ]
    assert {len(point) for point in job["history"][result["target"]]} == {4}
    assert further["requests"] == job["requests"] + 50
    assert "usual limit" not in json.dumps(further)


async def test_one_survey_serves_later_jobs_and_outlives_a_restart(medium):
    """The later job could not have paid for what its estimate rests on."""
    first, second = popular(medium, 40), popular(medium, 400)
    async with network(medium, "bluesky") as api:
        async with service(bluesky(api)) as call:
            surveying = await call.job(api.target(first), budget=600)
        async with service(bluesky(api)) as call:
            surveyed = await call.job(api.target(second), budget=30)
    [result] = surveyed["results"]
    assert (surveying["requests"], surveyed["requests"]) == (600, 30)
    assert result["likely_high"] / result["likely_low"] < 2
    assert result["likely_low"] < pagerank(medium)[second] < result["likely_high"]


async def test_a_second_job_is_guaranteed_in_far_fewer_requests(medium):
    async with network(medium, "plain") as api, service(plain(api)) as call:
        jobs = [await call.job(popular(medium, rank), epsilon=0.2) for rank in (40, 41)]
    assert [job["summary"]["label"] for job in jobs] == ["Guaranteed to 20%"] * 2
    assert jobs[1]["requests"] < jobs[0]["requests"] / 2


async def test_an_account_with_too_little_to_go_on_does_not_head_a_list(medium):
    async with network(medium, "bluesky") as api, service(bluesky(api)) as call:
        owner = api.target(popular(medium, 20))
        job = await call.job(followers_of=owner, measure="heat-kernel", budget=200)
    assert all(result["followers"] > 5 for result in job["results"][:5])


@pytest.mark.parametrize("measure", MEASURES)
async def test_personalised_scores_need_neither_a_jump_nor_n(medium, measure):
    starts = [popular(medium, rank) for rank in (50, 90)]
    truth = exact_scores(medium.arcs, MEASURES[measure], starts=starts)
    if measure == "pagerank":
        whole = igraph.Graph(medium.nodes, np.transpose(medium.arcs.nonzero()), directed=True)
        truth = np.array(whole.personalized_pagerank(reset_vertices=starts))
    node = int(np.argsort(-truth)[4])
    async with (
        network(medium, "plain", queries=["neigh"], tell_nodes=False) as api,
        service(plain(api)) as call,
    ):
        job = await call.job(node, starts=list(map(str, starts)), measure=measure, budget=300)
        without = await call.job(node)
    [result] = job["results"]
    assert result["score"] == pytest.approx(truth[node], rel=0.3)
    assert (result["nodes"], result["relative"], result["measure"]) == (None, None, measure)
    assert "as seen from" in job["summary"]["descriptions"][0]["headline"]
    assert "personalised score with start accounts (starts)" in without["error"]


async def test_an_account_that_the_start_accounts_cannot_reach_ends_with_a_bound(medium):
    unfollowed = popular(medium, medium.nodes - 1)
    assert not len(medium.parents(unfollowed))
    async with network(medium, "plain") as api, service(plain(api)) as call:
        job = await call.job(unfollowed, starts=[str(popular(medium))])
    assert job["results"][0]["high"] < 1e-5
    assert job["summary"]["guaranteed"]
    assert "%" not in job["summary"]["label"]


@pytest.mark.slow
@pytest.mark.parametrize("measure", MEASURES)
async def test_the_top_is_exact_for_a_file_and_an_estimate_for_an_api(medium, measure):
    best = medium.names(np.argsort(-exact_scores(medium.arcs, MEASURES[measure]))[:10])
    async with service(file_of(medium)) as call:
        exact = await call.job(top=10, measure=measure)
    async with network(medium, "plain") as api, service(plain(api)) as call:
        estimated = await call.job(top=10, measure=measure, budget=600)
    assert [result["target"] for result in exact["results"]] == best
    assert (exact["summary"]["label"], exact["summary"]["guaranteed"]) == ("Exact", True)
    assert exact["summary"]["ranking"]["title"].endswith(": exact")
    assert len({result["target"] for result in estimated["results"]} & set(best)) >= 5
    assert not estimated["summary"]["guaranteed"]
    assert estimated["summary"]["ranking"]["title"].endswith(": an estimate")


async def test_a_budget_that_ranks_no_account_fails_with_the_cure(medium):
    async with network(medium, "plain") as api, service(plain(api)) as call:
        job = await call.job(top=5, budget=0)
    assert (job["state"], job["results"]) == ("failed", [])
    assert "Continue with more" in job["error"]


async def test_followers_follows_and_a_bluesky_list_are_ranked(medium):
    node = popular(medium, 300)
    async with network(medium, "bluesky", quirks=False) as api, service(bluesky(api)) as call:
        owner = api.target(node)
        address = f"https://bsky.app/profile/{owner}/lists/follows"
        jobs = [
            await call.job(followers_of=owner, budget=150),
            await call.job(follows_of=owner, budget=150, measure="heat-kernel"),
            await call.job(address, budget=50),
        ]
        mistaken = await call.job(followers_of=address)
        lists = medium.parents(node), medium.children(node), medium.children(node)
        for job, members in zip(jobs, lists, strict=True):
            assert {each["target"] for each in job["results"]} == set(map(api.target, members))
            assert job["ranked"] == len(members)
    assert jobs[1]["summary"]["question"] == f"Heat kernel of the follows of {owner}"
    assert "give it as a target" in mistaken["error"]


async def test_missing_targets_are_named_and_can_be_skipped():
    async with service(TINY) as call:
        failed = await call.job(1, "nobody", "no one")
        skipped = await call.job(1, "nobody", "no one", skip_missing=True)
    assert "'nobody' or 'no one'" in failed["error"]
    assert "(skip_missing)" in failed["error"]
    assert [result["target"] for result in skipped["results"]] == ["1"]
    assert "'nobody', 'no one'" in skipped["summary"]["notices"][0]


@pytest.mark.slow
async def test_a_long_list_is_cut_in_the_job_and_whole_in_its_csv(medium):
    graph = with_follows(medium, np.arange(1, 1300), 0)
    followers = len(graph.parents(0))
    async with network(graph, "bluesky", quirks=False) as api, service(bluesky(api)) as call:
        path = await call.submit(followers_of=api.target(0), budget=250)
        events = await call("GET", f"{path}/events")
        *progress, end = (json.loads(line[6:]) for line in events.splitlines() if line[:1] == "d")
        [listed] = (await call("GET", "/v1/estimates"))["estimates"]
        rows = rows_of(await call("GET", f"{path}/results.csv"))
        with closing(sqlite3.connect("db")) as database, database:
            [[stored]] = database.execute("SELECT body FROM jobs")
            database.execute("DELETE FROM runs")
        assert "Continue the job" in (await call("GET", f"{path}/results.csv", 410))["detail"]
    assert max(len(job["results"]) for job in progress) == len(listed["results"]) == 100
    assert len(end["results"]) == len(json.loads(stored)["results"]) == 1000
    assert end["ranked"] == listed["ranked"] == len(rows) == followers
    assert [row["target"] for row in rows[:1000]] == [each["target"] for each in end["results"]]


async def test_a_question_that_makes_no_sense_is_refused_at_once():
    async with service(TINY) as call:
        assert "asks for nothing" in await call.refused()
        assert "takes no targets" in await call.refused(top=3, targets=["1"])
        assert "takes no targets" in await call.refused(top=3, follows_of="1")
        assert "up to 1000" in await call.refused(top=1001)
        assert "at most 100 start accounts" in await call.refused(top=3, starts=["1"] * 101)
        assert "is not text" in await call.refused(followers_of=" ")


@pytest.mark.slow
@pytest.mark.parametrize("dialect", ["plain", "bluesky", "mastodon", "github"])
async def test_a_name_is_never_opened_as_a_file_or_fetched_as_a_url(small, dialect):
    reached = []

    async def other_server(request):
        reached.append(request.path)
        return web.json_response({})

    async with network(small, dialect) as api, answering(other_server) as other:
        real = api.target(1)
        Path("starts.txt").write_text(real)
        source = bluesky(api) if dialect == "bluesky" else plain(api, kind=dialect, rate="none")
        async with service(source) as call:
            for key in ("starts", "start", "targets"):
                assert "must be a list" in await call.refused(**{key: "starts.txt"})
            for name in ("starts.txt", f"{other}/nobody", f"{other}/profile/nobody/lists/a"):
                for asked in ({"targets": [name]}, {"follows_of": name}):
                    assert (await call.job(**asked))["state"] == "failed"
                assert (await call.job(real, starts=[name]))["state"] == "failed"
    assert reached == []


async def test_a_job_of_the_first_release_still_reads():
    async with service(TINY) as call:
        job = await call.job(1)
    result = {key: job["results"][0][key] for key in list(job["results"][0])[:16]}
    result |= {"status": "budget", "score": 0.02, "low": 0.01, "high": 0.04, "relative": 1.0}
    old = {key: job[key] for key in ("id", "state", "source", "targets", "created", "requests")}
    old |= {"settings": {}, "results": [result], "history": {"1": [[5, 0.01, 0.02, 0.04]]}}
    with closing(sqlite3.connect("db")) as database, database:
        database.execute("UPDATE jobs SET body = ?", [json.dumps(old).encode()])
    async with service(TINY) as call:
        read = await call("GET", f"/v1/estimates/{job['id']}")
        [listed] = (await call("GET", "/v1/estimates"))["estimates"]
    assert (read["history"], read["ranked"], listed["ranked"]) == (old["history"], 1, 1)
    assert "0.50 to 2.0 times the average" in read["summary"]["descriptions"][0]["guarantee"]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Use --max-age 0.", "Use the service's setting max_age 0."),
        ("So --no-trust-counts drops it", "So the service's setting trust_counts = false drops it"),
        ("No account '--frame' or xn--nodes. Try --this.", None),
    ],
)
def test_flags_become_settings_and_names_stay_as_they_are(message, expected):
    assert without_flags(message) == (expected or message)
