"""A run ends for one cause, and the terminal, the service and every file say the same of it."""

import csv
import html
import io
import json
import re
from pathlib import Path
from typing import get_args

import openpyxl
import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.endings import WORDS
from crawlrank.results import Ending
from crawlrank.runs import planning
from tests.crawlrank.service.support import bluesky, plain, service
from tests.support import cli, cli_json, in_thread, popular, write_graph

REASONS = {words.reason for words in WORDS.values()} - {""}
# The settings that bring each cause about. The first run must not read the whole graph.
CAUSES = {
    "settled": {"quick": True},
    "usual-limit": {"quick": True},
    "time-limit": {"time_limit": "1s"},
    "budget": {"budget": 150},
}


def reasons_in(text):
    text = " ".join(html.unescape(text).split())
    return {reason for reason in REASONS if reason in text}


def words_of(workbook):
    sheets = openpyxl.load_workbook(workbook)
    return " ".join(str(cell) for sheet in sheets for row in sheet.values for cell in row)


@pytest.fixture(params=[pytest.param("settled", marks=pytest.mark.slow), *list(CAUSES)[1:]])
def cause(request, monkeypatch):
    if request.param == "usual-limit":
        monkeypatch.setattr(planning, "_QUICK_WITHOUT_RATE", 150)
    return request.param


def test_every_cause_has_its_words():
    assert set(WORDS) == set(get_args(Ending))


def test_the_command_and_its_files_give_the_one_cause(medium, cause):
    rate = "200/h" if cause == "time-limit" else "none"
    asked = ["estimate", popular(medium, 99), "--source", write_graph(medium), "--db", "db"]
    for key, value in CAUSES[cause].items():
        asked += [f"--{key.replace('_', '-')}", *[value] * (value is not True)]
    files = "--csv", "a.csv", "--report", "a.html", "--out", "a.xlsx"
    shown = cli(*asked, "--rate", rate, "--epsilon", 0.01, *files).output
    replayed = cli("replay", "--db", "db", "--out", "a.svg").output
    texts = [shown, replayed, cli("runs", "--db", "db").output, words_of("a.xlsx")]
    texts += [Path("a.csv").read_text(), Path("a.html").read_text()]
    texts += [re.sub("<[^>]*>", " ", Path("a.svg").read_text())]
    texts += [crawlrank.replay_sync(db="db")._repr_html_()]
    assert list(map(reasons_in, texts)) == [{WORDS[cause].reason}] * len(texts)
    assert cli_json("replay", "--db", "db")[0]["ended"] == cause
    assert ("To go on from here" in shown) == (cause != "budget")


async def said_of(call, job):
    """Everything in which the service words a job's end."""
    path = f"/v1/estimates/{job['id']}"
    async with call.session.get(f"{path}/results.xlsx") as response:
        book = words_of(io.BytesIO(await response.read()))
    files = [await call("GET", f"{path}/{name}") for name in ("results.csv", "report.html")]
    return [json.dumps(job), json.dumps(await call("GET", f"{path}/results.json")), book, *files]


async def test_a_job_and_its_files_give_the_one_cause(medium, cause):
    rate = "200/h" if cause == "time-limit" else "none"
    async with service({"kind": "file", "path": write_graph(medium), "rate": rate}) as call:
        job = await call.job(popular(medium, 99), epsilon=0.01, **CAUSES[cause])
        texts, entry = await said_of(call, job), await call("GET", f"/v1/entries/{job['id']}")
    assert (job["ended"], job["results"][0]["ended"]) == (cause, cause)
    assert list(map(reasons_in, texts)) == [{WORDS[cause].reason}] * len(texts)
    assert entry["label"] == f"An estimate, {WORDS[cause].cut or 'not guaranteed'}"
    assert " --" not in texts[0]


@pytest.mark.parametrize("question", ["top", "list", "community"])
async def test_the_quota_is_never_taken_for_the_budget(medium, question):
    async with (
        network(medium, "bluesky", quirks=False) as api,
        service(bluesky(api, daily_quota=90)) as call,
    ):
        names = [api.target(node) for node in range(200)]
        asked = {"top": {"top": 20}, "list": {"targets": names}}.get(question)
        job = await call.job(**asked or {"targets": names, "community": True})
        await call("POST", f"/v1/estimates/{job['id']}/continue", 202, json={"budget": 500})
        again = await call.ended(f"/v1/estimates/{job['id']}")
        texts, [entry] = await said_of(call, again), (await call("GET", "/v1/entries"))["jobs"]
    assert [(each["ended"], each["requests"]) for each in (job, again)] == [("quota", 90)] * 2
    assert list(map(reasons_in, texts)) == [{WORDS["quota"].reason}] * len(texts)
    assert entry["label"].endswith(", stopped by the daily quota")
    assert again["summary"]["cut_short"]
    assert not any(re.search("midnight|is used up", text) for text in texts[:4])


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{"quick": True}, {"best": 3}])
async def test_a_budget_has_run_out_only_when_its_requests_were_sent(medium, asked):
    """Much of what the second job reads is in the database, and costs nothing."""
    async with network(medium, "bluesky") as api, service(bluesky(api)) as call:
        names = [api.target(popular(medium, rank)) for rank in range(20, 40)]
        jobs = [await call.job(*names[skip:], budget=150, seed=0, **asked) for skip in (0, 1)]
    assert [(job["ended"], job["requests"]) for job in jobs] == [("budget", 150)] * 2


async def test_a_job_that_ends_by_itself_does_not_blame_a_quota_that_is_spent(medium):
    async with network(medium, "plain") as api, service(plain(api, daily_quota=60)) as call:
        job = await call.job(1, budget=60)
    assert (job["requests"], job["ended"]) == (60, "budget")


def test_a_list_that_is_ranked_in_part_says_so_in_every_file(medium):
    owner = popular(medium, 2)
    with in_thread(network(medium, "bluesky", quirks=False)) as api:
        source = "--source", "bluesky", "--base-url", api.simulator.url, "--rate", "none"
        asked = "--followers-of", api.target(owner), "--directory-url", api.simulator.url
        files = "--csv", "a.csv", "--report", "a.html", "--out", "a.xlsx"
        cli("estimate", *source, *asked, "--budget", 15, *files)
        cli("replay", "--out", "b.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    part = f"the first {len(rows):,} of the {len(medium.parents(owner)):,} followers of u{owner}."
    for text in (words_of("a.xlsx"), *(Path(n).read_text() for n in ("a.csv", "b.csv", "a.html"))):
        assert part in text
