"""Targets as people type them, missing ones, and results that join back to their list."""

import csv
from pathlib import Path

import pandas as pd
import pytest

import crawlrank
from crawlrank.crawler.simulator.server import Scenario, Simulator
from tests.support import cli, cli_json, essence


@pytest.fixture(autouse=True)
def _graph():
    Path("graph").write_text("from,to\nann,zoé\nzoé,2\n2,ann\nBo,ann\n-5,=x\n", "utf-8")


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_a_target_is_forgiven_its_spelling(command):
    typed = {"@ANN": "ann", "zoe\u0301": "zoé", "2.0": "2", "bo": "Bo"}
    results = cli_json(command, "--source", "graph", "-", stdin="\n".join(typed))
    assert {result["target"]: result["id"] for result in results} == typed


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_one_account_in_two_spellings_is_ranked_once(command):
    results = cli_json(command, "@ANN", "2", "ann", "\u202aAnn\u202c", "--source", "graph")
    assert {each["target"]: each["aliases"] for each in results} == {
        "@ANN": ["ann", "Ann"],
        "2": [],
    }


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_a_target_that_matches_two_accounts_is_refused(command):
    Path("named").write_text("from_id,from,to_id,to\n1,2,2,bo\n2,bo,3,bo\n3,bo,1,2\n")
    asking = command, "--source", "named"
    assert "could mean '2' or '3'" in cli(*asking, "bo", status=2).stderr
    assert "write id:2 or @2" in cli(*asking, "2", status=2).stderr
    assert {r["target"]: r["id"] for r in cli_json(*asking, "id:2", "@2")} == {
        "id:2": "2",
        "@2": "1",
    }


@pytest.mark.parametrize("command", ["exact", "estimate", "top"])
def test_a_missing_start_account_is_an_error_or_no_viewpoint(command):
    asking = command, "--source", "graph", "--start", "ann", "--start", "zed", "--start", "@Ann"
    if command != "top":
        Path("list").write_text("zoé\nnobody\n")
        asking += "--targets", "list", "--out", "out.csv"
    assert "no account 'zed'" in cli(*asking, status=2).stderr
    if command != "top":
        assert ", as seen from ann\n" in cli(*asking, "--skip-missing").stdout
        assert cli_json(*asking, "--skip-missing")[0]["starts"] == ["ann"]


async def test_every_missing_target_of_an_api_is_named_or_skipped(small):
    targets = ["x", "3", "y"]
    async with Simulator(small, Scenario()).running() as simulator:
        url = simulator.url
        with pytest.raises(crawlrank.UnknownTargetError, match="'x' or 'y'") as raised:
            await crawlrank.estimate_many(targets, url)
        with pytest.raises(crawlrank.UnknownTargetError):
            await crawlrank.estimate("x", url, skip_missing=True)
        [live] = await crawlrank.estimate_many(targets, url, db="db", skip_missing=True)
    assert (raised.value.target, raised.value.targets) == ("x", ["x", "y"])
    assert "Skipped 2 unknown account(s): 'x', 'y'." in live.warnings

    for typed in ([], targets):
        [again] = await crawlrank.replay(*typed, db="db", skip_missing=True)
        assert (essence(again), again.warnings) == (essence(live), live.warnings)
    with pytest.raises(crawlrank.UnknownTargetError, match="'x' or 'z'"):
        await crawlrank.replay("x", "4", "z", db="db", skip_missing=False)
    [other] = await crawlrank.replay("4", "z", db="db", skip_missing=True)
    assert [w for w in other.warnings if "Skipped" in w] == ["Skipped 1 unknown account(s): 'z'."]


def test_a_frame_is_fitted_to_the_graph():
    Path("frame").write_text("Mitglied\nANN\nzoé\n2.0\nBo\n-5\n=x\n", "utf-8")
    [framed] = cli_json("estimate", "ann", "--source", "graph", "--frame", "frame")
    [exact] = cli_json("exact", "ann", "--source", "graph")
    assert (framed["nodes"], framed["score"]) == (6, pytest.approx(exact["score"]))
    Path("frame").write_text("ann\nzoé\n")
    refused = cli("estimate", "ann", "--source", "graph", "--frame", "frame", status=2)
    assert "it lacks 4 of the graph's accounts" in refused.stderr


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_the_csv_joins_back_to_the_list(command):
    Path("list").write_text(
        "handle,score,note\n@ann,-1.5,=1+1\nzed,2,\n-5,3,a\n=x,4,b\n@ann,5,again\n"
    )
    cli(command, "2", "--targets", "list", "--source", "graph", "--skip-missing", "--csv", "out")
    out = pd.read_csv("out", dtype=str, keep_default_na=False).sort_values("input_row")
    assert out[["input_row", "input", "input_score", "note"]].values.tolist() == [
        ["", "2", "", ""],
        ["1", "ann", "-1.5", "'=1+1"],
        ["3", "-5", "3", "a"],
        ["4", "x", "4", "b"],
        ["5", "ann", "5", "again"],
    ]
    cells = {cell for row in csv.reader(Path("out").read_text().splitlines()) for cell in row}
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-1.5", "-5"}
