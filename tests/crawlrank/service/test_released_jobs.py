"""The jobs that the services of the first two releases stored. The fixtures never change."""

import json
import lzma
from pathlib import Path

import pytest

import crawlrank
from tests.crawlrank.service.support import service
from tests.storage.support import sql
from tests.support import ROOT

SOURCE = {"kind": "file", "path": "generated:300"}


@pytest.fixture(params=["jobs-format-1.sqlite.xz", "jobs-format-2.sqlite.xz"])
def stored(request):
    Path("db").write_bytes(lzma.decompress((ROOT / "tests/fixtures" / request.param).read_bytes()))
    return [json.loads(body) for [body] in sql("db", "SELECT body FROM jobs ORDER BY number")]


async def test_each_job_is_listed_and_reads_as_it_was_stored(stored):
    async with service(SOURCE) as call:
        listed = (await call("GET", "/v1/estimates"))["estimates"]
        assert [job["id"] for job in reversed(listed)] == [job["id"] for job in stored]
        entries = (await call("GET", "/v1/entries"))["jobs"]
        assert [job["id"] for job in entries] == [job["id"] for job in listed]
        for old in stored:
            new = await call("GET", f"/v1/estimates/{old['id']}")
            for key in ("state", "targets", "created", "requests", "history", "error"):
                assert new[key] == old[key]
            for now, then in zip(new["results"], old["results"], strict=True):
                assert not any(each.pop("hidden") for each in now["contributors"])  # a newer key
                assert {key: now[key] for key in then} == then
            assert new["ended"] != "running"
        assert "Network: lab" in await call("GET", f"/v1/estimates/{stored[0]['id']}/report.html")
        table = await call("GET", f"/v1/estimates/{stored[0]['id']}/results.csv")
    assert all(repr(result["score"]) in table for result in stored[0]["results"])


async def test_a_job_goes_on_from_the_answers_that_it_had(stored):
    path = f"/v1/estimates/{stored[0]['id']}"
    async with service(SOURCE) as call:
        await call("POST", f"{path}/continue", 202)
        job = await call.ended(path)
    true = {each.target: each.score for each in await crawlrank.exact(source=SOURCE["path"])}
    assert sorted(result["target"] for result in job["results"]) == stored[0]["targets"]
    for result in job["results"]:
        assert result["status"] in ("converged", "exact")
        assert result["low"] - 1e-10 <= true[result["target"]] <= result["high"] + 1e-10
        assert result["cache_hits"] > 0
