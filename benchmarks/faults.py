"""Failing servers and accounts, kills at random moments, and the upkeep of large databases."""

import asyncio
import sqlite3
import subprocess
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import crawlrank
from crawlrank.crawler.simulator.faults import FAULTS
from crawlrank.crawler.simulator.generate import follower_graph

from .dialects import SOURCES, network
from .harness import in_parallel, missed, scores_of
from .processes import COMMAND, results_of, run_command, server
from .report import Table


def essence(result):
    return result.score, result.low, result.high, result.status


async def faulty_run(seed):
    """Compare a run under faults, resumed as often as it stops, with a clean one."""
    random, source = Random(seed), SOURCES[seed % len(SOURCES)]
    graph = follower_graph(1500 if seed % 7 == 0 else 30, degree=6, seed=seed % 5)
    node, settings = int(random.choice(graph.arcs.indices)), {"seed": seed, "epsilon": 0.6}
    async with network(graph, source, seed=seed) as api:
        clean = await api.estimate(node, **settings)
    scenario = {
        "faults": random.uniform(0.01, 0.2),
        "fault_kinds": random.sample(FAULTS, random.randint(1, len(FAULTS))),
        "clock_skew": random.choice([0, -3600, 86400]),
    }
    if {"stall", "drip"} & set(scenario["fault_kinds"]):
        scenario["faults"] /= 5
    settings |= {"timeout": 0.25, "backoff": 0.001, "retries": random.choice([2, 11])}
    tally = Counter(runs=1)
    with TemporaryDirectory() as folder:
        async with network(graph, source, seed=seed, **scenario) as api:
            budget = random.randint(1, clean.requests)
            await _attempt(api, node, tally, budget=budget, **settings)
            tally["over budget"] += api.simulator.requests > budget
            db, result = Path(folder) / "crawl.sqlite", None
            while result is None:
                result = await _attempt(api, node, tally, db=db, **settings)
            tally["faults"] += api.simulator.faulted
    tally["changed results"] += essence(result) != essence(clean)
    return tally


async def _attempt(api, node, tally, **settings):
    try:
        return await api.estimate(node, **settings)
    except crawlrank.SourceError:
        tally["stops with a cause"] += 1
        assert tally["stops with a cause"] < 200
        return None


async def run_with_failing_accounts(seed):
    """Some accounts' lists always get 403 or 500. Then the server is mended, and we run again."""
    random, source = Random(seed), SOURCES[seed % len(SOURCES)]
    graph = follower_graph(1500 if seed % 7 == 0 else 60, degree=6, seed=seed % 5)
    node = int(random.choice(graph.arcs.indices))
    truth = scores_of(graph)[node]
    settings = {"seed": seed, "epsilon": 0.6, "backoff": 0.0001, "budget": 5000}
    share = random.uniform(1, 4) / graph.nodes
    with TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.sqlite"
        async with network(graph, source, seed=seed, failing_accounts=share) as api:
            failing = api.simulator.world.failing
            if source == "plain":
                failing.pop(node, None)  # a plain API has no other way to show that it exists
            result = await api.estimate(node, db=db, **settings)
            failing.clear()
            mended = await api.estimate(node, db=db, **settings)
            clean = await api.estimate(node, **settings)
    return Counter(
        {
            "runs": 1,
            "runs that named one": any("kept failing" in warning for warning in result.warnings),
            "intervals that missed": missed(result, truth),
            "changed results once mended": essence(mended) != essence(clean),
        }
    )


def tally_of(run, seeds):
    """Any other exception ends the benchmark with its traceback."""
    return sum((asyncio.run(run(seed)) for seed in seeds), Counter())


def in_batches(run, count):
    return sum(
        in_parallel(tally_of, [(run, range(count)[start::31]) for start in range(31)]), Counter()
    )


def kills(count, seed):
    """Kill one command again and again, checking its database each time, and let it finish."""
    random, tally = Random(seed), Counter()
    with (
        TemporaryDirectory() as folder,
        server("simulate", "generated:20k", "--latency", "5ms") as api,
    ):
        db = Path(folder) / "crawl.sqlite"
        words = "estimate", "17", "--source", api.url, "--seed", str(seed), "--epsilon", "0.2"
        command = [*COMMAND, *words, "--json", "--quiet", "--db", db, "--concurrency", "2"]
        for _ in range(count):
            before, held = api.stats()["requests"], _answers(db)
            with subprocess.Popen(command) as process:
                while not db.exists() or (held and api.stats()["requests"] == before):
                    time.sleep(0.005)
                time.sleep(random.uniform(0, 0.5) if held else random.expovariate(20))
                process.kill()
            tally["damaged"] += _first_row(db, "PRAGMA integrity_check") != ("ok",)
            lost = api.stats()["requests"] - before - (_answers(db) - held)
            tally["most lost"] = max(tally["most lost"], lost)
            tally["kills"] += 1
        [resumed], [clean] = (results_of(*words, "--db", path) for path in (db, f"{db}2"))
        tally["changed"] += any(resumed[key] != clean[key] for key in ("score", "low", "high"))
    return tally


def _first_row(db, query):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute(query).fetchone()


def _answers(db):
    if not db.exists() or _first_row(db, "SELECT count(*) FROM sqlite_master") == (0,):
        return 0
    return _first_row(db, "SELECT count(*) FROM answers")[0]


def faults(*, runs=1000, account_runs=300, killed_runs=100):
    """Runs against failing servers and accounts, and runs that are killed, beside clean ones."""
    servers = in_batches(faulty_run, runs)
    names = "runs", "faults", "stops with a cause", "changed results", "over budget"
    rows = [[f"Failing servers: {name}", servers[name]] for name in names]
    accounts = in_batches(run_with_failing_accounts, account_runs)
    names = "runs", "runs that named one", "intervals that missed", "changed results once mended"
    rows += [[f"Failing accounts: {name}", accounts[name]] for name in names]
    batches = in_parallel(kills, [(10, seed) for seed in range(killed_runs // 10)])
    killed = sum(batches, Counter())
    rows += [
        ["Kills", killed["kills"]],
        ["Kills: damaged databases", killed["damaged"]],
        ["Kills: changed results after resuming", killed["changed"]],
        ["Kills: most answers lost, at 300 a second", max(each["most lost"] for each in batches)],
    ]
    changed = servers["changed results"], accounts["changed results once mended"], killed["changed"]
    faulty = any([*changed, servers["over budget"], killed["damaged"]])
    return Table(["Count", "Result"], rows, faulty=faulty)


def upkeep(*, count=200):
    """Large imports and prunes in a row, each as a command of its own."""
    unclean = Counter()
    with TemporaryDirectory() as folder:
        crawled, export, db = (Path(folder) / name for name in ("crawled", "export", "db"))
        crawl = "estimate", 17, "--source", "generated:200k", "--epsilon", 0.001, "--budget", 12_000
        run_command(*crawl, "--db", crawled)
        run_command("cache", "export", export, "--db", crawled)
        assert _answers(crawled) > 10_000
        [middle] = _first_row(crawled, "SELECT avg(fetched_us) / 1e6 FROM answers")
        for _ in range(count):
            db.unlink(missing_ok=True)
            unclean["Imports"] += _is_unclean("import", export, "--db", db)
            age = f"{time.time() - middle:f}"
            unclean["Prunes"] += _is_unclean("prune", "--older-than", age, "--db", db)
    rows = [[name, count, number] for name, number in unclean.items()]
    return Table(["Commands", "In a row", "Unclean"], rows, faulty=unclean.total() > 0)


def _is_unclean(*arguments):
    """A clean command succeeds, and prints its one line and no traceback."""
    ran = run_command("cache", *arguments, check=False)
    return ran.returncode != 0 or len(ran.stderr.splitlines()) != 1
