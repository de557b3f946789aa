"""Runs that a release recorded must replay with the same numbers, by recomputation.

Release 70bbbf9 made the two released-runs fixtures against its simulator: the database, and what
its own replay gave for each run. The killed run has no recorded outcome, and only its first waves.
"""

import json
import lzma
from pathlib import Path

import pytest

import crawlrank
from tests.support import ROOT, cli_json

RUNS = json.loads((ROOT / "tests/fixtures/released-runs.json").read_text())


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("released") / "runs.sqlite"
    path.write_bytes(
        lzma.decompress((ROOT / "tests/fixtures/released-runs.sqlite.xz").read_bytes())
    )
    return path


@pytest.mark.parametrize(("run", "name"), list(enumerate(RUNS, 1)))
async def test_a_released_run_replays_with_the_same_numbers(database, run, name):
    results = await crawlrank.replay(db=database, run=run)
    for result, expected in zip(results, RUNS[name], strict=True):
        assert [result.target, result.status, result.nodes] == expected[:3]
        numbers = [result.score, result.low, result.high, result.standard_error]
        assert numbers == pytest.approx(expected[3:], rel=1e-9, abs=0)


def test_the_runs_of_revision_2_replay_with_the_same_numbers():
    """They cover the guesses, for every kind of question, and each method's proof."""
    packed = (ROOT / "tests/fixtures/revision-2.sqlite.xz").read_bytes()
    Path("db").write_bytes(lzma.decompress(packed))
    runs = cli_json("runs", "--db", "db")
    assert len(runs) == 10
    keys = ("score", "low", "high", "likely_low", "likely_high", "top_share", "nodes")
    for run in runs:
        again = cli_json("replay", "--db", "db", "--run", run["run_id"])
        for new, old in zip(again, run["results"], strict=True):
            assert (new["target"], new["status"]) == (old["target"], old["status"])
            now, then = ([each[key] or 0 for key in keys] for each in (new, old))
            assert now == pytest.approx(then, rel=1e-6, abs=0)
