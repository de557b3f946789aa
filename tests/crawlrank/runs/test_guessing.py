"""The estimate from guesses through simulated APIs, the database and replay."""

import asyncio
import json
import sqlite3
from contextlib import closing

import igraph
import numpy as np
import pytest

import crawlrank
from benchmarks.dialects import SOURCES, network
from crawlrank.runs import planning
from tests.support import cli, essence, pagerank, popular

# A proof of 1% is far out of these budgets' reach, as one of 10% is on a real network.
FINE = {"epsilon": 0.01}


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
async def test_every_source_gives_an_estimate_that_replays(medium, source):
    target = popular(medium, 100)
    budget = 80 if source == "github-graphql" else 350
    async with network(medium, source) as api:
        result = await api.estimate(target, budget=budget, db="db", **FINE)
    assert result.low <= result.likely_low < result.score < result.likely_high <= result.high
    assert 0.5 < result.score / pagerank(medium)[target] < 2
    assert 25 < result.position < 400
    assert result.followers >= len(medium.parents(target))
    assert (result.status, result.requests) == ("budget", budget)
    [again] = await crawlrank.replay(db="db")
    assert (essence(again), again.likely_low) == (essence(result), result.likely_low)


async def test_one_survey_serves_later_targets_until_it_is_too_old(medium):
    first, second, third = (popular(medium, rank) for rank in (300, 400, 500))
    async with network(medium, "bluesky") as api:
        await api.estimate(first, budget=300, db="db", **FINE)
        await asyncio.to_thread(cli, "cache", "export", "all.jsonl", "--db", "db")
        await asyncio.to_thread(cli, "cache", "import", "all.jsonl", "--db", "copy")
        reused = await api.estimate(second, budget=12, db="copy", seed=5, **FINE)
        afresh = await api.estimate(third, budget=12, db="copy", max_age=0, **FINE)
    assert reused.likely_low <= pagerank(medium)[second] <= reused.likely_high
    assert afresh.likely_low is None


async def test_a_replay_answers_for_the_other_measure_from_the_same_survey(medium):
    target = popular(medium, 200)
    async with network(medium, "bluesky") as api:
        await api.estimate(target, budget=300, db="db", **FINE)
    [heat] = await crawlrank.replay(db="db", measure="heat-kernel")
    [true] = await crawlrank.exact(str(target), source=medium.arcs, measure="heat-kernel")
    assert heat.likely_low <= true.score <= heat.likely_high


async def test_a_misspelt_target_costs_one_request(medium):
    async with network(medium, "bluesky") as api:
        with pytest.raises(crawlrank.UnknownTargetError):
            await crawlrank.estimate("nobody.sim.test", **api.settings)
        assert api.simulator.requests == 1


async def test_without_a_budget_a_run_that_cannot_afford_a_proof_stops_in_time(medium, monkeypatch):
    monkeypatch.setattr(planning, "_QUICK_WITHOUT_RATE", 300)
    monkeypatch.setattr(planning, "proof_price", lambda *_: 10**6)
    events, question = [], {"budget": None, "db": "db", **FINE}
    async with network(medium, "bluesky") as api:
        result = await api.estimate(0, on_progress=events.append, **question)
        again = await api.estimate(0, **question)
    assert result.status == "budget"
    assert 250 < result.requests <= 300
    assert (result.ended, again.ended) == ("usual-limit", "usual-limit")
    assert any("after 300 requests at most" in (now.aim or "") for now in events)
    assert (essence(again), again.requests) == (essence(result), 0)


@pytest.mark.slow
async def test_a_quick_run_stops_once_settled_and_the_same_question_is_free_ever_after(medium):
    first, second = popular(medium, 300), popular(medium, 400)
    question, events = {"quick": True, "budget": None, "db": "db", **FINE}, []
    async with network(medium, "bluesky") as api:
        result = await api.estimate(first, **question)
        later = await api.estimate(second, **question)
        await api.estimate(second, budget=500, db="db", **FINE)
        again = await api.estimate(first, on_progress=events.append, **question)
    assert result.status == "budget"
    assert result.warnings[-1].startswith("The estimate has settled")
    assert result.requests_to_guarantee > 3000 > result.requests > 2 * later.requests
    assert result.top_share_low < result.top_share < result.top_share_high
    assert (essence(again), again.requests) == (essence(result), 0)
    shown = {each.score for now in events for each in now.results}
    assert shown <= {result.score}, "no worse answer is shown meanwhile"
    replayed = await crawlrank.replay(db="db", run=result.run_id)
    assert [(essence(each), each.warnings) for each in replayed] == [
        (essence(result), result.warnings)
    ]


@pytest.mark.slow
async def test_a_run_that_can_afford_a_proof_says_when_it_has_settled_and_goes_on(medium):
    target, events = popular(medium, 40), []
    async with network(medium, "plain") as api:
        whole = await api.estimate(target, budget=None, epsilon=0.05, on_progress=events.append)
        quick = await api.estimate(target, budget=None, epsilon=0.05, quick=True)
    assert whole.status in ("converged", "exact")
    assert quick.status == "budget"
    assert any(now.settled and now.requests < whole.requests for now in events)
    assert quick.requests < 0.9 * whole.requests


async def test_a_cheap_guarantee_comes_with_a_position(medium):
    async with network(medium, "bluesky") as api:
        result = await api.estimate(popular(medium, 100), budget=None, epsilon=0.5)
    assert result.status == "converged"
    assert 25 < result.position < 400


@pytest.mark.parametrize("budget", [1, 20])
async def test_too_little_to_go_on_is_said_and_not_put_in_a_number(medium, budget):
    result = await crawlrank.estimate(str(popular(medium)), medium.arcs, budget=budget)
    assert (result.relative, result.likely_low, result.standard_error) == (None, None, None)
    assert any("Too little" in warning for warning in result.warnings)


async def test_the_top_of_an_api_is_an_estimate_and_that_of_a_graph_is_exact(medium):
    true = np.argsort(-pagerank(medium))[:10].tolist()
    exact = await crawlrank.top(medium.arcs, k=10)
    assert [(int(each.id), each.status) for each in exact] == [(node, "exact") for node in true]
    assert [each.position for each in exact] == list(range(1, 11))
    async with network(medium, "bluesky") as api:
        found = await crawlrank.top(k=10, **api.settings | {"budget": 300, "db": "db"})
    assert len({each.target for each in found} & set(map(api.target, true))) >= 8
    assert {each.status for each in found} <= {"estimated", "budget"}
    assert list(map(essence, await crawlrank.replay(db="db"))) == list(map(essence, found))


@pytest.mark.slow
async def test_a_list_is_ranked_however_it_is_named(medium):
    owner = int(np.argmin(np.abs(medium.outdegrees - 30)))
    async with network(medium, "bluesky") as api:
        settings = api.settings | {"budget": 250, "db": "db"} | FINE
        by_flag = await crawlrank.estimate_many(follows_of=api.target(owner), **settings)
        url = f"https://bsky.app/starter-pack/{api.target(owner)}/follows"
        by_url = await crawlrank.estimate_many([url], **settings | {"budget": 20})
    members = set(map(api.target, medium.children(owner).tolist()))
    assert {each.target for each in by_flag} == {each.target for each in by_url} == members
    assert all(each.likely_low for each in by_flag + by_url)
    again = await crawlrank.replay(db="db", follows_of=api.target(owner))
    assert {each.target for each in again} == members


async def test_exact_personalised_scores_match_igraph(small):
    whole = igraph.Graph(small.nodes, np.transpose(small.arcs.nonzero()), directed=True)
    true = whole.personalized_pagerank(reset_vertices=[3, 7])
    results = await crawlrank.exact(source=small.arcs, starts=["3"], start="7")
    assert {int(each.id): each.score for each in results} == pytest.approx(dict(enumerate(true)))


async def test_a_full_crawl_gives_the_true_position(small):
    scores = pagerank(small)
    result = await crawlrank.estimate("3", small.arcs)
    assert (result.status, result.position) == ("exact", np.count_nonzero(scores >= scores[3]))
    assert result.followers == len(small.parents(3))


@pytest.mark.parametrize("measure", ["pagerank", "heat-kernel"])
async def test_a_source_without_a_jump_gives_personalised_scores_and_offers_them(medium, measure):
    starts = [str(popular(medium, rank)) for rank in (700, 800, 900)]
    question = {"starts": starts, "measure": measure}
    true = (await crawlrank.exact(source=medium.arcs, **question))[40]
    async with network(medium, "plain", queries=("neigh",)) as api:
        with pytest.raises(crawlrank.InputError, match="--start"):
            await api.estimate(int(true.id))
        result = await api.estimate(int(true.id), db="db", epsilon=0.3, **question)
    assert result.status in ("converged", "exact")
    assert result.low * (1 - 1e-9) <= true.score <= result.high * (1 + 1e-9)
    assert [essence(each) for each in await crawlrank.replay(db="db")] == [essence(result)]


@pytest.mark.parametrize(("factor", "differs"), [(1 + 1e-12, False), (1.001, True)])
async def test_another_machines_rounding_raises_no_alarm_in_a_replay(factor, differs):
    await crawlrank.estimate("1", "generated:2k", budget=100, db="db")
    with closing(sqlite3.connect("db")) as database, database:
        outcome = json.loads(database.execute("SELECT outcome FROM runs").fetchone()[0])
        outcome["results"][0]["score"] *= factor
        database.execute("UPDATE runs SET outcome = ?", [json.dumps(outcome).encode()])
    [again] = await crawlrank.replay(db="db")
    assert any("differs" in warning for warning in again.warnings) == differs


async def test_a_new_seed_with_max_age_0_draws_other_jumps(medium):
    async with network(medium, "plain") as api:
        for seed, max_age in ((0, None), (1, 0)):
            await api.estimate(0, method="degrees", budget=200, db="db", seed=seed, max_age=max_age)
    with closing(sqlite3.connect("db")) as database:
        first = "SELECT DISTINCT body FROM answers WHERE kind = 'jump' AND position = '0.0'"
        assert len(database.execute(first).fetchall()) == 2
