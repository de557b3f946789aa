import csv
import json
import resource
import shutil
import subprocess
import threading
from pathlib import Path

import igraph
import pytest

import crawlrank
from benchmarks.dialects import network
from benchmarks.processes import COMMAND
from crawlrank.storage import packing, schema
from crawlrank.storage.database import Database
from crawlrank.storage.recording import Recording, Stored
from tests.storage.support import FIXTURE, sql
from tests.support import cli, cli_json, essence, named_arcs, popular, write_graph

GRAPH = "generated:5k"
CRAWL = ["estimate", "17", "--source", GRAPH, "--epsilon", 0.3, "--seed", 1]


def test_a_database_of_format_1_lists_its_runs():
    """The fixture stays as it is for ever: every release must open it."""
    shutil.copy(FIXTURE, "db")
    runs = cli_json("runs", "--db", "db")
    assert [run["status"] for run in runs] == ["converged", "budget", "exact"]


def test_a_later_format_migrates_whole_and_reading_changes_nothing(monkeypatch):
    shutil.copy(FIXTURE, "db")
    before, steps = cli_json("runs", "--db", "db"), [*schema.MIGRATIONS, ["CREATE TABLE later (x)"]]
    monkeypatch.setattr("crawlrank.storage.database.MIGRATIONS", steps)
    assert cli_json("runs", "--db", "db") == before
    assert Path("db").read_bytes() == FIXTURE.read_bytes()
    cli(*CRAWL, "--budget", 5, "--db", "db")
    assert sql("db", "PRAGMA user_version") == [(len(steps),)]
    assert sql("db", "PRAGMA journal_mode") == [("wal",)]
    assert cli_json("runs", "--db", "db")[:-1] == before


def spoil(path):
    with open(path, "r+b") as file:
        file.seek(40_000)
        file.write(b"\xff" * 30_000)


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda path: Path(path).write_text("my notes\n" * 200), "not an SQLite file"),
        (lambda path: (Path(path).unlink(), sql(path, "CREATE TABLE mine (x)")), "another program"),
        (lambda path: sql(path, "PRAGMA user_version = 99"), "Upgrade crawlrank"),
        (lambda path: Path(path).chmod(0o444), "read-only"),
        (spoil, "damaged"),
    ],
)
def test_an_unusable_file_gets_a_clear_error_and_is_left_as_it_was(prepare, message):
    shutil.copyfile(FIXTURE, "db")
    prepare("db")
    before = Path("db").read_bytes()
    assert message in cli(*CRAWL, "--db", "db", status=1).stderr
    assert Path("db").read_bytes() == before


def test_a_changed_answer_is_noticed():
    shutil.copyfile(FIXTURE, "db")
    sql("db", "UPDATE answers SET body = CAST(replace(body, '1', '2') AS BLOB)")
    assert "damaged" in cli("replay", "--db", "db", "--run", 1, "--delta", 0.1, status=1).stderr


async def test_an_answer_is_found_at_once_and_packed_off_the_event_loop(monkeypatch):
    key, threads = ("jump", "", "0"), []

    def pack(text):
        threads.append(threading.current_thread())
        return packing.pack(text)

    monkeypatch.setattr("crawlrank.storage.database.pack", pack)
    async with Database.open(Path("db")) as database:
        recording = await Recording.of(database, "source")
        stamp = recording.add(key, b"{}")
        assert await recording.versions([key]) == [[Stored(stamp, b"{}")]]
    assert sql("db", "SELECT body FROM answers") == [(packing.pack(b"{}"),)]
    assert threading.current_thread() not in threads != []


def test_a_read_only_recording_replays():
    [live] = cli_json(*CRAWL, "--db", "db")
    Path("db").chmod(0o444)
    assert essence(*cli_json("replay", "--db", "db")) == essence(live)
    assert [path.name for path in Path().iterdir()] == ["db"]


def test_a_full_disk_is_named_and_the_run_resumes():
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    command = [*COMMAND, *map(str, CRAWL), "--db", "db"]
    ran = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert (ran.returncode, "Traceback" in ran.stderr) == (1, False)
    assert "disk is full" in ran.stderr
    [resumed] = cli_json(*CRAWL, "--db", "db")
    assert essence(resumed) == essence(*cli_json(*CRAWL))
    assert resumed["cache_hits"]


@pytest.mark.slow
def test_two_processes_share_one_file():
    commands = [[*COMMAND, *map(str, CRAWL), target, "--db", "db", "--json"] for target in "12"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    outputs = [process.communicate()[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0]
    for output in outputs:
        live = list(map(json.loads, output.splitlines()))
        again = cli_json("replay", "--db", "db", "--run", live[0]["run_id"])
        assert list(map(essence, again)) == list(map(essence, live))


async def test_max_age_refreshes_without_spoiling_earlier_runs(medium):
    node, settings = popular(medium, 5), {"epsilon": 0.4, "db": "db"}
    async with network(medium, "plain") as api:
        first, cached = [await api.estimate(node, max_age="1h", **settings) for _ in range(2)]
        api.simulator.world.graph = medium.reversed()
        fresh = await api.estimate(node, max_age=0, **settings)
    assert cached.requests == 0 < cached.cache_hits
    assert essence(cached) == essence(first) != essence(fresh)
    assert fresh.cache_hits == 0
    for result in (first, fresh):
        assert essence(*await crawlrank.replay(db="db", run=result.run_id)) == essence(result)


def test_export_and_import():
    [live] = cli_json(*CRAWL, "--db", "db")
    cli("cache", "export", "crawl.jsonl.gz", "--db", "db")
    for _ in range(2):
        cli("cache", "import", "crawl.jsonl.gz", "--db", "other")
    assert cli_json("cache", "show", "--db", "other") == cli_json("cache", "--db", "db", "show")
    assert essence(*cli_json("replay", "--db", "other")) == essence(live)

    lines = cli("cache", "export", "-", "--db", "db").stdout.splitlines(keepends=True)
    Path("cut").write_text("".join(lines[:-1]))
    assert "Nothing was imported" in cli("cache", "import", "cut", "--db", "third", status=2).stderr
    assert cli_json("cache", "show", "--db", "third") == []


def test_arcs_are_exported_for_igraph_and_gephi(small):
    cli("estimate", "0", "--source", write_graph(small), "--db", "db")
    for name in ("arcs.csv", "arcs.graphml"):
        cli("cache", "arcs", name, "--db", "db")
    rows = csv.DictReader(Path("arcs.csv").read_text().splitlines())
    assert {(row["Source"], row["Target"]) for row in rows} == named_arcs(small)
    read = igraph.Graph.Read_GraphML("arcs.graphml")
    assert {(e.source_vertex["id"], e.target_vertex["id"]) for e in read.es} == named_arcs(small)


def test_prune_by_age_and_by_source():
    shutil.copyfile(FIXTURE, "db")
    held = cli_json("cache", "show", "--db", "db")
    sql("db", "UPDATE answers SET fetched_us = 1 WHERE kind = 'jump'")
    cli("cache", "prune", "--older-than", "2000w", "--db", "db")
    left = cli_json("cache", "show", "--db", "db")
    assert [h["answers"] for h in left] == [h["answers"] - h["jumps"] for h in held]
    [anew] = cli_json("replay", "--db", "db", "--run", 1, "--delta", 0.1)
    assert anew["status"] == "replay-exhausted"
    cli("cache", "prune", "--source", "bluesky", "--db", "db")
    assert cli_json("cache", "show", "--db", "db") == left[:1]
    cli("cache", "prune", "--db", "db", status=2)


async def test_a_large_file_is_checked_whole_once_a_day(monkeypatch, days):
    monkeypatch.setattr("crawlrank.storage.database._ALWAYS_CHECKED_BYTES", 0)
    checks, read = [], Database.read
    monkeypatch.setattr(
        Database, "read", lambda *a: checks.append("quick_check" in a[1]) or read(*a)
    )
    counts = []
    for day in (0, 0, 0.1, 1):
        days(day)
        async with Database.open(Path("db")):
            counts.append(sum(checks))
    assert counts == [1, 2, 2, 3]  # a new file is empty, and so counts as small
