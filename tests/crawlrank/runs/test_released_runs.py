"""Runs of earlier releases show the results that they stored, and their answers serve new ones.

Each fixture database was written by a release, against its simulator. released-runs.json holds what
the first release's own replay gave for each run of its database.
"""

import json
import lzma
from pathlib import Path

import pytest

import crawlrank
from crawlrank.runs import replay
from crawlrank.runs.plan import REVISION
from tests.storage.support import sql
from tests.support import ROOT, cli, cli_json

FIXTURES = ROOT / "tests/fixtures"
RUNS = json.loads((FIXTURES / "released-runs.json").read_text())
FIRST, SECOND, OLD_FORMAT = "released-runs.sqlite.xz", "revision-2.sqlite.xz", "format-1.sqlite"


def unpack(name):
    content = (FIXTURES / name).read_bytes()
    Path("db").write_bytes(lzma.decompress(content) if name.endswith(".xz") else content)


def outcomes():
    rows = sql("db", "SELECT id, outcome FROM runs WHERE outcome IS NOT NULL")
    return {run: json.loads(outcome) for run, outcome in rows}


def rewrite(column, path, value):
    changed = f"json_set(CAST({column} AS TEXT), '$.{path}', json('{json.dumps(value)}'))"
    sql("db", f"UPDATE runs SET {column} = CAST({changed} AS BLOB)")


@pytest.mark.parametrize(("name", "runs"), [(FIRST, len(RUNS) - 1), (SECOND, 10), (OLD_FORMAT, 3)])
def test_a_run_shows_what_it_stored_and_computes_nothing(name, runs, monkeypatch):
    unpack(name)
    monkeypatch.delattr(replay, "Driver")
    assert len(outcomes()) == runs
    for run, outcome in outcomes().items():
        shown = cli_json("replay", "--db", "db", "--run", run)
        for new, old in zip(shown, outcome["results"], strict=True):
            assert not any([each.pop("hidden") for each in new["contributors"]])  # noqa: C419
            assert {key: new[key] for key in old} == old | {"requests": 0}


async def test_the_first_release_replayed_its_runs_with_these_numbers():
    unpack(FIRST)
    for run in outcomes():
        results = await crawlrank.replay(db="db", run=run)
        for result, expected in zip(results, list(RUNS.values())[run - 1], strict=True):
            assert [result.target, result.status, result.nodes] == expected[:3]
            assert [result.score, result.low, result.high, result.standard_error] == expected[3:]


def test_a_score_from_before_likely_ranges_is_shown_with_one():
    unpack(FIRST)
    run = list(RUNS).index("plain, sketch, heat-kernel, budget") + 1
    [result] = cli_json("replay", "--db", "db", "--run", run)
    assert result["low"] <= result["likely_low"] < result["likely_high"] <= result["high"]


@pytest.mark.parametrize("name", [FIRST, SECOND, OLD_FORMAT])
def test_a_report_charts_the_stored_history(name):
    unpack(name)
    cli("replay", "--db", "db", "--run", 1, "--report", "report.html")
    [points] = outcomes()[1]["history"].values()
    assert json.dumps(points[-1][2]) in Path("report.html").read_text()
    assert f"[{points[-2][0]}," in Path("report.html").read_text()


@pytest.mark.parametrize("name", [FIRST, SECOND, OLD_FORMAT])
def test_the_answers_serve_a_new_estimate(name):
    unpack(name)
    [old] = outcomes()[1]["results"]
    [new] = cli_json("replay", "--db", "db", "--run", 1, "--delta", 0.2)
    assert (new["delta"], new["requests"]) == (0.2, 0)
    assert new["cache_hits"] > 0
    assert max(new["low"], old["low"]) <= min(new["high"], old["high"])
    assert new["high"] < 1


def test_a_new_question_says_that_an_earlier_releases_survey_cannot_serve_it():
    unpack(SECOND)
    [new] = cli_json("replay", "--db", "db", "--run", 1, "--measure", "heat-kernel")
    assert any("take a new survey" in each for each in new["warnings"])
    top = cli("replay", "--db", "db", "--run", 3, "--measure", "heat-kernel", status=2)
    assert "take a new survey" in top.stderr


def test_walkers_that_a_recording_loses_widen_a_personalised_range():
    unpack(SECOND)
    [new] = cli_json("replay", "--db", "db", "--run", 4, "--alpha", 0.8)
    assert new["likely_high"] > 2 * new["likely_low"]


@pytest.mark.parametrize("ending", ["killed", "failed"])
def test_a_run_without_results_gets_a_new_estimate_and_says_so(ending):
    unpack(FIRST)
    run = list(RUNS).index("plain, killed") + 1 if ending == "killed" else 1
    rewrite("outcome", "error", "The source refused.")
    [result] = cli_json("replay", "--db", "db", "--run", run)
    [(target, _, _, score, *_)] = list(RUNS.values())[run - 1]
    assert result["target"] == target
    assert 0 < result["low"] < score < result["high"] < 1
    assert any("new estimate from the recorded answers" in each for each in result["warnings"])


@pytest.mark.parametrize("revision", [2, REVISION + 1])
def test_a_plan_of_another_revision_is_read_whatever_its_allotment(revision):
    unpack(SECOND)
    rewrite("plan", "revision", revision)
    rewrite("plan", "allotment", {"survey": "of another shape"})
    cli("cache", "export", "runs.jsonl", "--db", "db")
    cli("cache", "import", "runs.jsonl", "--db", "copy")
    [result] = cli_json("replay", "--db", "copy", "--run", 1)
    assert result["score"] == outcomes()[1]["results"][0]["score"]


def test_such_a_plan_of_this_revision_is_damaged():
    unpack(SECOND)
    rewrite("plan", "revision", REVISION)
    rewrite("plan", "allotment", "of another shape")
    assert "damaged" in cli("replay", "--db", "db", status=1).stderr
