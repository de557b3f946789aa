"""A survey in a database: what it saves, and how replay and upkeep treat it."""

import asyncio
import json
import lzma
import shutil
import time
from pathlib import Path

import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.estimator import allotment
from crawlrank.runs import live
from crawlrank.storage.packing import unpack
from tests.storage.support import sql
from tests.support import ROOT, cli, essence, in_thread, pagerank, popular

QUICK = {"epsilon": 0.01, "quick": True, "budget": 3000, "db": "db"}  # a proof is out of reach


@pytest.fixture(scope="module")
def served(medium):
    with in_thread(network(medium, "bluesky")) as api:
        yield api


@pytest.fixture(scope="module")
def first_question(served, medium, tmp_path_factory):
    db = tmp_path_factory.mktemp("surveyed") / "db"
    return db, asyncio.run(served.estimate(popular(medium, 300), **QUICK | {"db": db}))


@pytest.fixture
def api(served, first_question):
    """With a database that holds a settled survey."""
    shutil.copyfile(first_question[0], "db")
    return served


@pytest.fixture
def later(monkeypatch):
    """Moves the clock on by so many days."""
    real = time.time_ns
    return lambda days: monkeypatch.setattr(time, "time_ns", lambda: real() + days * 86_400 * 10**9)


def instalments():
    rows = sql("db", "SELECT body FROM answers WHERE kind = 'instalment'")
    return [json.loads(unpack(body)) for [body] in rows]


def figures(result):
    return essence(result), result.likely_low, result.top_share, result.surveyed, result.warnings


async def test_a_later_question_needs_none_of_the_surveys_answers(api, medium):
    sql("db", "DELETE FROM answers WHERE kind NOT IN ('instalment', 'info')")
    target = popular(medium, 400)
    result = await api.estimate(target, **QUICK)
    assert result.score == pytest.approx(pagerank(medium)[target], rel=0.3)
    assert result.requests < 200


async def test_a_question_of_today_is_looked_up(api, medium, first_question, monkeypatch):
    await api.estimate(popular(medium, 400), **QUICK)
    monkeypatch.delattr(live, "Driver")
    again = await api.estimate(popular(medium, 300), **QUICK)
    assert (figures(again), again.requests) == (figures(first_question[1]), 0)
    assert [figures(each) for each in await crawlrank.replay(db="db")] == [figures(again)]


async def test_another_spelling_gives_the_same_figures_under_its_own_name(api, medium):
    target = popular(medium, 400)
    by_handle, id_ = await api.estimate(target, **QUICK), api.simulator.dialect.account_id(target)
    by_id = await crawlrank.estimate(id_, **api.settings | QUICK)
    assert (by_id.target, by_id.score, by_id.requests) == (id_, by_handle.score, 1)


async def test_with_a_settled_survey_a_question_has_a_lower_limit(api, medium, monkeypatch):
    monkeypatch.setattr(allotment, "_LATER_QUESTION", 30)
    events = []
    result = await api.estimate(popular(medium), on_progress=events.append, **QUICK)
    assert (result.requests <= 30, result.warning_kinds[-1]) == (True, "time-limit")
    assert "such as --budget 90." in result.warnings[-1]


async def test_a_run_replays_however_the_survey_has_changed_since(api, medium, later):
    early = await api.estimate(popular(medium, 400), **QUICK)
    before = len(instalments())
    later(40)
    renewing = await api.estimate(popular(medium, 50), **QUICK | {"quick": False, "budget": 250})
    numbers = [each["number"] for each in instalments()]
    assert len(numbers) > before == len(set(numbers)), "the oldest instalments were renewed"
    await asyncio.to_thread(cli, "cache", "export", "all.jsonl", "--db", "db")
    await asyncio.to_thread(cli, "cache", "import", "all.jsonl", "--db", "copy")
    for result in (early, renewing):
        assert figures(*await crawlrank.replay(db="copy", run=result.run_id)) == figures(result)


async def test_erasing_an_account_reaches_the_survey_of_an_open_client(api, medium):
    before = instalments()
    erased = next(iter(before[3]["counted"]))
    async with crawlrank.Client(**api.settings | QUICK) as client:
        await client.estimate(api.target(popular(medium, 400)))
        await asyncio.to_thread(cli, "cache", "erase", erased, "--db", "db")
        assert not any(
            erased.encode() in unpack(body) for [body] in sql("db", "SELECT body FROM answers")
        )
        left = [each["number"] for each in instalments()]
        result = await client.estimate(api.target(popular(medium, 500)))
    [(plan,)] = sql("db", f"SELECT plan FROM runs WHERE id = {result.run_id}")
    assert (
        3 not in left == [number for number, _ in json.loads(plan)["allotment"]["survey"]["kept"]]
    )
    assert result.likely_low is not None


async def test_pruning_takes_the_instalments_that_rest_on_old_answers(api, medium, later):
    later(40)
    await api.estimate(popular(medium, 50), **QUICK | {"quick": False, "budget": 250})
    before = len(instalments())
    await asyncio.to_thread(cli, "cache", "prune", "--older-than", "10d", "--db", "db")
    result = await api.estimate(popular(medium, 60), **QUICK | {"budget": 100})
    assert 0 < len(instalments()) < before / 2
    assert result.surveyed[:10] == result.read_from[:10]


async def test_the_survey_of_a_format_2_database_is_recovered_from_its_answers():
    """The release bb60200 wrote it, with a budget of 400, from a simulated Bluesky of `medium`."""
    Path("db").write_bytes(
        lzma.decompress((ROOT / "tests/fixtures/format-2.sqlite.xz").read_bytes())
    )
    [(outcome,)] = sql("db", "SELECT outcome FROM runs")
    [stored], [shown] = json.loads(outcome)["results"], await crawlrank.replay(db="db")
    assert (shown.score, shown.likely_low) == (stored["score"], stored["likely_low"])
    [heat] = await crawlrank.replay(db="db", measure="heat-kernel")
    assert heat.nodes == pytest.approx(6000, rel=0.2)
    assert heat.likely_low < 3.754e-4 < heat.likely_high  # as scipy's expm_multiply has it


async def test_a_run_without_a_proof_reports_what_is_odd_about_its_lists(medium):
    target = popular(medium, 300)
    miscounted, vanished, cut = medium.parents(target)[:3].tolist()
    async with network(medium, "bluesky", quirks=False) as api:
        world, shown = api.simulator.world, api.simulator.world.shown
        wrong = {(0, cut): 400, (1, miscounted): 60 + 3 * int(medium.outdegrees[miscounted])}
        world.shown = lambda accounts: [
            [wrong.get((side, each), count) for each, count in zip(accounts, counts, strict=True)]
            for side, counts in enumerate(shown(accounts))
        ]
        is_visible = world.is_visible
        world.is_visible = lambda account: account != vanished and is_visible(account)
        result = await api.estimate(target, epsilon=0.01, budget=400)
    assert (result.low, result.high) == (0, 1)
    said = " ".join(result.warnings)
    assert f'"{api.target(cut)}" shows 400 followers and lists' in said
    assert "1 account(s) were deleted, suspended or hidden" in said
