"""What a kept survey saves, how well it ages, and what a time limit buys.

Each goes through a public interface with default settings and a fixed seed, against a model of
Bluesky that another process serves. The model must be large, since in a small one a default
question goes on to a long proof.
"""

import asyncio
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import cycle, islice, zip_longest
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch
from urllib.request import urlopen

import numpy as np

import crawlrank

from .network.hosting import hosted
from .network.model import handle
from .processes import COMMAND, cpu_seconds, measured, service
from .report import Table, how_many, spread

BANDS = (10, 300), (300, 10_000), (10_000, 10**8)  # followers
LATENCY = 0.3
_HERE = Path(__file__).parent
_DAY_SECONDS = 86_400
_IDLE_DAYS = 31  # longer than the 30 for which a stored answer serves
_SIDE_BY_SIDE = 2  # timed runs; more would wait for the processor
_CONFIG = """[sources.model]
kind = "bluesky"
base_url = "{url}"
directory_url = "{url}"
rate = "none"
"""


def ordinary(host, count, seed=1):
    """Different accounts, from each band in turn. A small world's empty bands are left out."""
    bands = [host.ask("ordinary", count, *band, seed) for band in BANDS]
    turns = [each for turn in zip_longest(*bands) for each in turn if each is not None]
    return turns[:count]


def _flags(url, db):
    return "--source", "bluesky", "--base-url", url, "--directory-url", url, "--db", db


def _estimate(target, url, db, seed, *flags, **popen):
    flags += "--seed", seed
    command = *COMMAND, "estimate", target, *_flags(url, db), *flags, "--quiet", "--json"
    return measured(*command, **popen)


def _in_a_client(url, targets, scratch, seed, **popen):
    script = _HERE / "kept_client.py"
    return measured(sys.executable, script, url, scratch / "db", seed, *targets, **popen).result


def _in_the_service(url, targets, scratch, seed, **popen):
    with service(_CONFIG.format(url=url), **popen) as running:
        for target in targets:
            before = cpu_seconds(running.process)
            body = json.dumps({"source": "model", "targets": [target], "seed": seed}).encode()
            with urlopen(f"{running.url}/v1/estimates", body) as reply:
                address = f"{running.url}/v1/estimates/{json.load(reply)['id']}"
            with urlopen(f"{address}/events") as events:
                events.read()  # the stream ends with the job, and costs less than asking often
            with urlopen(address) as reply:
                job = json.load(reply)
            assert job["state"] == "done", job
            yield cpu_seconds(running.process) - before, job["requests"]


def _from_the_command(url, targets, scratch, seed, **popen):
    for target in targets:
        run = _estimate(target, url, scratch / "db", seed, "--rate", "none", **popen)
        yield run.cpu_seconds, run.result["requests"]


_WAYS = {
    "One `Client`": _in_a_client,
    "The service": _in_the_service,
    "The command": _from_the_command,
}


def _later_costs(way, url, accounts, seed, checkout):
    """The median CPU seconds and requests of further accounts, and of each of them again."""
    first, *further = map(handle, accounts)
    targets = [first, *(each for each in further for _ in range(2))]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}
    with TemporaryDirectory() as scratch:
        # The working folder comes before PYTHONPATH, so it must hold no checkout.
        _, *costs = way(url, targets, Path(scratch), seed, env=environment, cwd=scratch)
    print(checkout, way.__name__, np.round(costs, 2).tolist(), file=sys.stderr)
    return np.median(costs[::2], axis=0), np.median(costs[1::2], axis=0)


def later_questions(world, *, against="", accounts=9, seed=0):
    """The CPU time and the requests of questions after the first, beside another checkout's."""
    if against and not (Path(against) / "crawlrank").is_dir():
        raise SystemExit(f"{against} is no checkout of crawlrank.")
    columns, rows = ["Question", "CPU seconds", "Requests"], []
    if against:
        columns += ["Other's CPU seconds", "Other's requests", "CPU ratio", "Request ratio"]
    with hosted(world) as host:
        url, chosen = host.serve(), ordinary(host, accounts + 1)
        for name, way in _WAYS.items():
            checkouts = filter(None, [_HERE.parent, against])
            costs = [_later_costs(way, url, chosen, seed, checkout) for checkout in checkouts]
            for question, *pairs in zip(
                ["a further account", "the same again"], *costs, strict=True
            ):
                row = [f"{name}, {question}"]
                row += [cell for cpu, sent in pairs for cell in (f"{cpu:.3f}", round(sent))]
                if against:
                    row += [f"{a / b:.2f}" if b else "-" for a, b in zip(*pairs, strict=True)]
                rows.append(row)
    return Table(columns, rows)


@dataclass(frozen=True)
class Judged:
    """A result, as its JSON, beside the truth at the time and the requests that the server saw."""

    result: dict
    truth: float
    requests: int

    @property
    def error(self):
        return abs(self.result["score"] / self.truth - 1)

    @property
    def has_range(self):
        return self.result["likely_low"] is not None

    @property
    def holds(self):
        low, high = self.result["likely_low"], self.result["likely_high"]
        return self.has_range and low <= self.truth <= high


def _accuracy(runs):
    return [f"{median(run.error for run in runs):.1%}", how_many(run.holds for run in runs)]


@contextmanager
def _clock_ahead(days):
    real, shift = time.time_ns, days * _DAY_SECONDS * 10**9
    with patch("time.time_ns", lambda: real() + shift):
        yield


def ageing(world, *, days=90, seed=0):
    """A question a day on one database while the network changes, and questions after a pause."""
    with hosted(world) as host, TemporaryDirectory() as scratch:
        url, today = host.serve(), 0
        first, *later, last = ordinary(host, days + 2)

        def ask(account, day, db):
            """The judged result, and the age of its survey in days."""
            nonlocal today
            if day > today:
                host.ask("next_day", day - today)
                today = day
            settings = {"base_url": url, "directory_url": url, "rate": "none", "seed": seed}
            before = host.seen(url).total()
            with _clock_ahead(day):
                question = crawlrank.estimate(
                    handle(account), "bluesky", db=Path(scratch) / db, **settings
                )
                result = asyncio.run(question).to_dict()
                age = time.time_ns() / 1e9 - datetime.fromisoformat(result["surveyed"]).timestamp()
            run = Judged(result, host.score(account), host.seen(url).total() - before)
            print(f"Day {day}: {run.requests:,} requests, {run.error:.1%} off", file=sys.stderr)
            return run, age / _DAY_SECONDS

        daily, after_idle = "A question a day", f"Then one after {_IDLE_DAYS} idle days"
        after_first = f"One {_IDLE_DAYS} days after the first alone"
        plan = [(0, first, "daily", "The first question"), (0, first, "idle", None)]
        plan += [(day, account, "daily", daily) for day, account in enumerate(later, 1)]
        plan += [(days + _IDLE_DAYS + 1, last, "daily", after_idle)]
        plan += [(_IDLE_DAYS, last, "idle", after_first)]
        found = {row: [] for *_, row in plan}
        for day, account, db, row in sorted(plan, key=lambda step: step[0]):
            found[row].append(ask(account, day, db))
    rows = []
    for row in filter(None, found):
        runs, ages = zip(*found[row], strict=True)
        requests = spread([run.requests for run in runs])
        rows.append([row, len(runs), requests, *_accuracy(runs), f"{ages[-1]:.0f} days"])
    columns = ["Questions", "Runs", "Requests (most)", "Median error", "Range holds"]
    return Table([*columns, "Survey's age at the end"], rows)


def timed_runs(world, count, *flags):
    """The command from an empty database, at the default rates. Each run comes with its seconds."""
    with hosted(world) as host, ThreadPoolExecutor(_SIDE_BY_SIDE) as pool:

        def run(account):
            url = host.serve(LATENCY)
            with TemporaryDirectory() as scratch:
                ran = _estimate(handle(account), url, Path(scratch) / "db", account, *flags)
            return Judged(ran.result, host.score(account), host.seen(url).total()), ran.seconds

        return list(pool.map(run, ordinary(host, count)))


def time_limit(worlds: list[str], *, runs=20, limit="30s"):
    """What the command finds within a time limit, when each reply takes 300 ms."""
    turns = list(islice(cycle(worlds), runs))
    timed = [
        each
        for world in dict.fromkeys(turns)
        for each in timed_runs(world, turns.count(world), "--time-limit", limit)
    ]
    judged, seconds = zip(*timed, strict=True)
    requests = [run.requests for run in judged]
    row = [limit, min(requests), round(median(requests)), f"{max(seconds):.1f} s"]
    row += [how_many(run.has_range for run in judged), *_accuracy(judged)]
    columns = ["Limit", "Fewest requests", "Median requests", "Longest time", "Has a range"]
    return Table([*columns, "Median error", "Range holds"], [row])
