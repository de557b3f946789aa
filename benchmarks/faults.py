"""Seeded runs against failing servers and accounts, and kills at random moments.

python -m benchmarks.faults [--runs 1000] [--account-runs 300] [--kills 100]
"""

import argparse
import asyncio
import json
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import crawlrank
from crawlrank.crawler.simulator.faults import FAULTS
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.exact import exact_scores
from crawlrank.settings import Question

from .dialects import SOURCES, network
from .harness import in_parallel, markdown, publish
from .processes import COMMAND, server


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
    truth = exact_scores(graph.arcs, Question().build_measure(), tolerance=1e-11)[node]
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
            "intervals that missed": not result.low - 1e-10 <= truth <= result.high + 1e-10,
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
        command = [*COMMAND, "estimate", "17", "--source", api.url, "--seed", str(seed), "--json"]
        command += ["--epsilon", "0.2", "--quiet"]
        for _ in range(count):
            before, held = api.stats()["requests"], _answers(db)
            with subprocess.Popen([*command, "--db", db, "--concurrency", "2"]) as process:
                while not db.exists() or (held and api.stats()["requests"] == before):
                    time.sleep(0.005)
                time.sleep(random.uniform(0, 0.5) if held else random.expovariate(20))
                process.kill()
            with closing(sqlite3.connect(db)) as connection:
                tally["damaged"] += connection.execute("PRAGMA integrity_check").fetchone() != (
                    "ok",
                )
            lost = api.stats()["requests"] - before - (_answers(db) - held)
            tally["most lost"] = max(tally["most lost"], lost)
            tally["kills"] += 1
        resumed, clean = (
            json.loads(subprocess.check_output([*command, "--db", path])) for path in (db, f"{db}2")
        )
        tally["changed"] += any(resumed[key] != clean[key] for key in ("score", "low", "high"))
    return tally


def _answers(db):
    if not db.exists():
        return 0
    with closing(sqlite3.connect(db)) as connection:
        tables = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        return tables and connection.execute("SELECT count(*) FROM answers").fetchone()[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--account-runs", type=int, default=300)
    arguments = parser.parse_args()
    faults = in_batches(faulty_run, arguments.runs)
    names = ["runs", "faults", "stops with a cause", "changed results", "over budget"]
    rows = [[f"Failing servers: {name}", faults[name]] for name in names]
    accounts = in_batches(run_with_failing_accounts, arguments.account_runs)
    outcomes = [
        "runs",
        "runs that named one",
        "intervals that missed",
        "changed results once mended",
    ]
    rows += [[f"Failing accounts: {name}", accounts[name]] for name in outcomes]
    killed = in_parallel(kills, [(10, seed) for seed in range(arguments.kills // 10)])
    total = sum(killed, Counter())
    rows += [
        ["Kills", total["kills"]],
        ["Kills: damaged databases", total["damaged"]],
        ["Kills: changed results after resuming", total["changed"]],
        ["Kills: most answers lost, at 300 a second", max(each["most lost"] for each in killed)],
    ]
    publish("faults", markdown(["Count", "Result"], rows))
    wrong = [faults[names[3]], faults[names[4]], accounts[outcomes[3]]]
    sys.exit(any([*wrong, total["damaged"], total["changed"]]))
