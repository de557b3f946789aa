"""Importing, pruning, erasing, and writing follows out. benchmarks/faults.py repeats the races."""

import asyncio
import csv
import shutil
from pathlib import Path

import igraph
import networkx
import pytest

from benchmarks.dialects import network
from crawlrank.crawler.sources.bluesky import BlueskySource
from crawlrank.settings import Options
from crawlrank.storage.database import Database
from crawlrank.storage.recording import Recording
from tests.crawler.sources.support import crawler_for
from tests.storage.support import FIXTURE, exported, sql
from tests.support import cli, in_thread, popular


@pytest.fixture
def crawled(small):
    """A simulated Bluesky, crawled whole into the database "db"."""
    with in_thread(network(small, "bluesky")) as api:
        asyncio.run(api.estimate(popular(small, 8), db="db"))
        yield api


async def test_no_commit_outlives_the_connection():
    before = asyncio.all_tasks()
    async with Database.open(Path("db")) as database, database.transaction():  # as in an import
        abandoned = asyncio.create_task(database.write("INSERT INTO tallies VALUES ('a', 1)"))
        await asyncio.sleep(0.01)
        abandoned.cancel()
        tasks = asyncio.all_tasks() - before
    endings = await asyncio.gather(*tasks, return_exceptions=True)
    assert not any(isinstance(ending, Exception) for ending in endings)
    assert sql("db", "SELECT * FROM tallies") == [("a", 1)]


async def test_compacting_waits_for_a_commit_under_way():
    async with Database.open(Path("db")) as database:
        recording = await Recording.of(database, "source")
        recording.add(("jump", "", "0"), b"{}")
        await asyncio.gather(database.flush(), after_a_moment(database.compact))
        assert await database.read("SELECT count(*) FROM answers") == [(1,)]


async def after_a_moment(work):
    for _ in range(3):
        await asyncio.sleep(0)
    await work()


@pytest.mark.parametrize(
    "command",
    [["prune", "--older-than", "1s"], ["prune", "--source", "bluesky"], ["erase", "u3.sim.test"]],
)
def test_a_dry_run_says_what_would_go_and_changes_nothing(command):
    shutil.copyfile(FIXTURE, "db")
    foretold = cli("cache", *command, "--dry-run", "--db", "db").stderr
    assert Path("db").read_bytes() == FIXTURE.read_bytes()
    done = cli("cache", *command, "--db", "db").stderr
    assert foretold.split()[2:-3] == done.split()[1:]
    assert foretold.startswith("Would delete")
    assert not done.startswith("Deleted 0")


@pytest.mark.parametrize("rank", [8, 20])
def test_erase_leaves_no_trace_of_an_account(crawled, small, rank):
    node = popular(small, rank)
    traces = [crawled.target(node), crawled.simulator.dialect.account_id(node)]

    async def leave_other_traces():
        crawled.simulator.world.failing[node] = 403
        await crawled.estimate(0, db="db", max_age=0, epsilon=0.001, budget=500)
        crawled.simulator.world.failing.clear()
        async with crawler_for(crawled.settings, "db") as crawler:
            pack = f"https://bsky.app/starter-pack/{traces[1]}/follows"
            return [m async for m in BlueskySource.members(pack, crawler.feed(Options()).ask)]

    asyncio.run(leave_other_traces())
    assert all(trace in exported("db") for trace in traces)
    cli("cache", "erase", "@" + crawled.target(node).upper(), "--db", "db")
    left = exported("db")
    assert not any(trace in left or trace.encode() in Path("db").read_bytes() for trace in traces)
    assert left.count("\n") > 20


def test_follows_are_written_with_handles_as_labels(crawled, small):
    cli("cache", "arcs", "arcs.graphml", "--db", "db")
    cli("cache", "arcs", "arcs.csv", "--labels", "labels.csv", "--db", "db")
    linked = set(map(int, [*small.arcs.nonzero()[0], *small.arcs.nonzero()[1]]))
    labels = {crawled.simulator.dialect.account_id(n): crawled.target(n) for n in linked}
    assert dict(networkx.read_graphml("arcs.graphml").nodes("label")) == labels
    assert {v["id"]: v["label"] for v in igraph.Graph.Read_GraphML("arcs.graphml").vs} == labels
    rows = csv.DictReader(Path("labels.csv").read_text().splitlines())
    assert {row["Id"]: row["Label"] for row in rows} == labels
    assert Path("arcs.csv").read_text().splitlines()[0] == "Source,Target"
    cli("cache", "arcs", "arcs.csv", "--labels", "./arcs.csv", "--db", "db", status=2)
