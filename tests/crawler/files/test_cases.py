"""Ordinary files that once were misread or refused, each modelled on a public bug report.

Most hold one graph, club.txt, whose scores come from igraph.
"""

import json
import shlex

import igraph
import pytest

from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.server import Scenario, Simulator
from tests.support import ROOT, cli, cli_json, in_thread

INPUTS = ROOT / "tests/fixtures/inputs"
CLUB = igraph.Graph.Read_Ncol(str(INPUTS / "club.txt"))
SCORES = dict(zip(CLUB.vs["name"], CLUB.pagerank(), strict=True))


@pytest.fixture(autouse=True)
def _among_the_inputs(_own_folder, monkeypatch):
    monkeypatch.chdir(INPUTS)


def assert_club(command, *names):
    results = cli_json(*shlex.split(command))
    assert [result["score"] for result in results] == pytest.approx([SCORES[n] for n in names])
    assert {(result["nodes"], result.get("arcs", 12)) for result in results} == {(7, 12)}
    return results


@pytest.mark.parametrize(
    "command",
    [
        "exact bo --source 01-r-write-table.txt",
        "exact bo --source 02-row-number-first.csv",
        "exact 2 --source 03-one-column-float.csv",
        "exact bo --source 06-list-in-cell.csv",
        "exact bo --source 07-pandas-0-1-header.csv",
        "exact bo --source 10-bidi-in-cell.csv",
        "exact zoé --source 11-nfd-once.csv",
        "exact 1 --source 14-bare-matrix.txt",
        "exact bo --source 17-dashes-under-header.txt",
        "exact bo --source 19-unknown-header.csv",
        "exact bo --source 20-unknown-header-reversed.csv",
        "exact bo --source 20-unknown-header-reversed.csv --header",
        "exact bo --source 20-unknown-header-reversed.csv --header --reverse",
        "exact bo --source 22-r-write-csv-v1-v2.csv",
        "exact bo --source 22-r-write-csv-v1-v2.csv --columns 2,3",
        "exact bo --source 23-labelled-matrix.csv",
        "exact bo --source 23-labelled-matrix.csv --format adjacency",
        "exact bo --source 26-igraph-names.graphml",
        "exact bo --source 27-id-and-name-columns.csv",
        "exact bo --source 28-blank-followed.csv",
        "exact bo --source 29-gephi.gexf",
        "exact bo --source 30-igraph.gml",
        "exact bo --source 40-hashtag-line-in-cell.csv",
        "exact bo --source 43-multi-line-cells.csv",
        "exact bo --source 45-follow-unfollow-log.csv",
        "exact bo --source 49-followers-and-following.csv",
        "exact bo --source 55-merged-cells.xlsx",
        "exact bo --source 56-pandas-index.parquet",
        "exact bo --source 57-spark-folder.parquet",
        "exact 2 --source 58-no-banner.mtx",
        "exact 2 --source 60-neo4j-export.jsonl",
        "exact bo --source 62-konect.tar.bz2",
        "exact @Bo --source club.txt",
        "estimate @Bo --source club.txt",
        "estimate bo --source club.txt --config 35-contact-accent.toml",
        "estimate bo --source 26-igraph-names.graphml",
        "estimate bo --source club.txt --frame 31-frame-unknown-heading.txt",
    ],
)
def test_files_that_settle_their_layout_are_read_right(command):
    assert_club(command, "bo")


@pytest.mark.parametrize(
    ("source", "cause", "cure"),
    [
        ("08-mixed-case.csv", "'cy' and 'Cy' differ only in case", "--merge-ids"),
        ("12-na-as-account.csv", "'NA' may stand for a missing value", "--na NA"),
        ("47-following-false.csv", "30 row(s) say 'False'", "--where 'following!=False'"),
    ],
)
def test_a_doubt_is_refused_with_the_flag_that_mends_it(source, cause, cure):
    message = cli("exact", "bo", "--source", source, status=2).stderr
    assert cause in message
    assert cure in message
    assert assert_club(f"exact bo --source {source} {cure}", "bo")[0]["warnings"] == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("exact bo --source 15-space-in-name.edgelist", "line 7: this row has 3 words"),
        ("exact --targets 34-targets-two-missing.txt --source club.txt", "'zed' or 'yan'"),
        ("exact 20417 --source 04-excel-rounded-ids.csv", "'1.23457E+18' look rounded"),
        ("exact bo.sky.test --source 50-handle-invalid.csv", "use --na handle.invalid"),
        ("exact --source 51-instagram-following.json", "a list of accounts, and no graph"),
        ("exact bo --source 41-targets-bio-hashtag.csv", "a list of accounts, and no graph"),
        ("exact 1 --source 52-twitter-following.js", "a list of accounts, and no graph"),
        ("exact bo --source 53-targets-array.json", "a list of accounts, and no graph"),
        ("exact bo --source 61-follows.sqlite", "an SQLite database"),
        ("runs --config 63-windows-path.toml", "in single quotes, or double its backslashes"),
    ],
)
def test_refusals_name_their_cause(command, message):
    assert message in cli(*command.split(), status=2).stderr


def test_target_lists():
    assert_club("exact --targets 18-targets-one-line.txt --source club.txt", "bo", "cy", "ann")
    assert_club("exact --targets 33-mastodon-following.csv --source 33-graph.txt", "bo", "cy")
    skipping = "exact --targets 34-targets-two-missing.txt --source club.txt --skip-missing"
    assert "'zed', 'yan'" in assert_club(skipping, "bo", "cy")[0]["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("41-targets-bio-hashtag.csv --source club.txt", "bo cy ann dee"),
        ("41-targets-bio-hashtag.csv --source club.txt --comments none", "bo cy ann dee"),
        ("51-instagram-following.json --source club.txt", "bo cy ann"),
        ("52-twitter-following.js --source 52-graph.txt", "bo cy ann"),
        ("53-targets-array.json --source club.txt", "bo cy ann"),
    ],
)
def test_targets_as_platforms_and_scrapers_export_them(flags, names):
    assert_club(f"exact --targets {flags}", *names.split())


def test_a_handle_pasted_from_a_bluesky_profile(tmp_path):
    simulator = Simulator(follower_graph(40, degree=3), Scenario(dialect="bluesky"))
    with in_thread(simulator.running()):
        url = simulator.url
        [result] = cli_json(
            *("estimate", "--targets", "32-bluesky-pasted-handle.txt", "--source", "bluesky"),
            *("--base-url", url, "--directory-url", url, "--rate", "none"),
            *("--budget", 60, "--db", tmp_path / "db"),
        )
    assert result["handle"] == "u17.sim.test"


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_how_the_file_was_read_is_always_said(command):
    ran = cli(command, "bo", "--source", "club.txt", "--reverse", "--json")
    result = json.loads(ran.stdout)
    assert result["reading"] in ran.stderr.splitlines()
    assert result["reading"].endswith("7 accounts, 12 follows. The first: 'bo' follows 'ann'.")
    assert not any("Read as" in warning for warning in result["warnings"])
