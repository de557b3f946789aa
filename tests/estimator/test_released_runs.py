"""Runs that release 70bbbf9 recorded must replay with the same numbers, by recomputation.

That release made both fixtures, against its simulator: the database, and what its own replay gave
for each run. The killed run has no recorded outcome, and only its first waves.
"""

import json
import lzma

import pytest

import crawlrank
from tests.support import ROOT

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
