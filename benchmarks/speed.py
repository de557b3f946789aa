"""The time, the memory and the disk that commands take. These need an idle machine.

Connections idle at the end of each wave, which alone takes a run to about 1.3 times its requests'
latency over the concurrency.
"""

import asyncio
import signal
import subprocess
import sys
import time
from csv import DictReader
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import aiohttp

import crawlrank

from .harness import draw_targets, graph_named
from .network.hosting import hosted
from .network.model import handle
from .processes import COMMAND, measured, server
from .report import Table

CONCURRENCY = 32
LATENCY = 0.05
SIZES = "100k", "1m", "10m"  # of the generated graphs against which memory is measured


async def bare_rate(url, nodes):
    """Requests a second of a loop that only fetches and parses neighbourhoods."""
    waiting = iter(nodes)

    async def work(session):
        for node in waiting:
            async with session.get(f"{url}/neigh", params={"node": node}) as response:
                await response.json()

    async with aiohttp.ClientSession() as session:
        started = time.perf_counter()
        await asyncio.gather(*(work(session) for _ in range(CONCURRENCY)))
        return len(nodes) / (time.perf_counter() - started)


async def our_rate(url, target, db):
    """Requests a second over a whole estimate, with its computing and recording."""
    started = time.perf_counter()
    result = await crawlrank.estimate(target, url, db=db, concurrency=CONCURRENCY, seed=0)
    return result.requests / (time.perf_counter() - started)


def estimate(target, source, db, *flags):
    """The whole command, measured."""
    flags += "--source", source, "--db", db, "--seed", 0, "--quiet", "--json"
    return measured(*COMMAND, "estimate", target, *flags)


def at_latency(file, targets, scratch):
    """Rows of times over the least that the runs' requests could take."""
    least = LATENCY / CONCURRENCY  # seconds a request
    commands = {
        "The same for the whole command, with Python's start-up": 0.1,
        "The whole command at epsilon 0.03": 0.03,
    }

    def cell(ratios):
        return f"{median(ratios):.2f} (worst {max(ratios):.2f})"

    with server("simulate", file, "--latency", LATENCY) as api:
        rates = [asyncio.run(our_rate(api.url, t, f"{scratch}/call{t}")) for t in targets]
        title = "At 50 ms: a library call's time over requests x latency / concurrency"
        yield [title, cell([1 / (rate * least) for rate in rates])]
        for title, epsilon in commands.items():
            flags = "--concurrency", CONCURRENCY, "--epsilon", epsilon
            runs = [estimate(t, api.url, f"{scratch}/{epsilon}-{t}", *flags) for t in targets]
            ratios = [run.seconds / (run.result["requests"] * least) for run in runs]
            requests = median(run.result["requests"] for run in runs)
            yield [title, f"{cell(ratios)}, {requests:,} requests"]


def without_latency(file, targets, scratch):
    graph = graph_named(file)
    nodes = [graph.name(node) for node in range(0, graph.nodes, max(graph.nodes // 5000, 1))]
    with server("simulate", file) as api:
        rates = [  # in turns, so that both meet the machine in the same state
            (
                asyncio.run(our_rate(api.url, target, f"{scratch}/fast{target}")),
                asyncio.run(bare_rate(api.url, nodes)),
            )
            for target in targets
        ]
    ours, bare = map(median, zip(*rates, strict=True))
    title = "No latency: requests a second, against a bare aiohttp loop"
    return [title, f"{ours:,.0f} against {bare:,.0f} ({ours / bare:.2f})"]


def peak_memory(size, scratch):
    with server("simulate", f"generated:{size}") as api:
        run = estimate(17, api.url, f"{scratch}/{size}", "--concurrency", CONCURRENCY)
    cost = f"{run.result['requests']:,} requests, {run.seconds:.0f} s"
    return [f"Peak memory against generated:{size}", f"{run.peak_bytes / 2**20:,.0f} MB, {cost}"]


def speed(file, *, targets=5):
    """Whether the network is the bottleneck, and what memory a run takes."""
    names = [graph_named(file).name(target) for target in draw_targets(file, targets)]
    with TemporaryDirectory() as scratch:
        rows = [*at_latency(file, names, scratch), without_latency(file, names, scratch)]
        rows += [peak_memory(size, scratch) for size in SIZES]
    return Table(["Measure", "Result"], rows)


def footprint(folder, *, budget=50_000):
    """The memory and the disk that a long crawl takes, on a model of Bluesky."""
    with hosted(folder) as host, TemporaryDirectory() as scratch:
        url, [target] = host.serve(), host.ask("targets", 1, 900, 1100, 0)
        db = Path(scratch) / "crawl.sqlite"
        flags = "--base-url", url, "--directory-url", url, "--rate", "none"
        # Epsilon is out of reach, so the budget is spent whole.
        run = estimate(handle(target), "bluesky", db, *flags, "--budget", budget, "--epsilon", 1e-3)
        sizes = [f"{size / 1e6:,.0f} MB" for size in (run.peak_bytes, db.stat().st_size)]
    return Table(["Requests", "Peak memory", "Database"], [[run.result["requests"], *sizes]])


def _until_it_ends(command, seconds):
    """How long a command takes to end, if it gets Ctrl-C after so many seconds."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as run:
        time.sleep(seconds)
        run.send_signal(signal.SIGINT)
        pressed = time.perf_counter()
    return time.perf_counter() - pressed


def long_lists(folder, *, longest=50_000):
    """The time and the memory that a long list takes, and how soon Ctrl-C ends it."""
    rows = []
    with hosted(folder) as host, TemporaryDirectory() as scratch:
        url, listed = host.serve(), Path(scratch) / "list.txt"
        for size in (longest // 10, longest):
            listed.write_text("\n".join(map(handle, host.ask("targets", size, 3, 10**8, 0))))
            command = [*COMMAND, "estimate", "--targets", listed, "--source", "bluesky", "--quiet"]
            command += ["--base-url", url, "--directory-url", url, "--rate", "none", "--seed", 0]
            command += ["--budget", 2 * size, "--db"]
            run = measured(*command, Path(scratch) / str(size), "--csv", "-")
            scored = sum(
                bool(row["likely_low"]) for row in DictReader(run.output.decode().splitlines())
            )
            waits = [
                _until_it_ends([*command, Path(scratch) / f"{size}-{share}"], share * run.seconds)
                for share in (0.05, 0.6)
            ]
            cells = (
                f"{run.cpu_seconds:.0f} s",
                f"{run.peak_bytes / 1e6:,.0f} MB",
                f"{max(waits):.1f} s",
            )
            rows.append([size, scored, *cells])
    return Table(["Targets", "With a score", "CPU time", "Peak memory", "Ctrl-C, at worst"], rows)


def startup(*, rounds=9):
    """How long the command's help takes, beside importing the libraries that its work needs."""
    commands = {
        "Importing numpy, scipy and aiohttp": [sys.executable, "-c", "import numpy,scipy,aiohttp"],
        "`crawlrank --help`": [*COMMAND, "--help"],
        "`crawlrank estimate --help`": [*COMMAND, "estimate", "--help"],
    }
    # The commands take turns, so that a busy machine slows them alike.
    times = [[measured(*command).seconds for command in commands.values()] for _ in range(rounds)]
    medians = list(map(median, zip(*times, strict=True)))
    rows = [
        [name, f"{seconds:.2f} s", f"{seconds / medians[0]:.0%}"]
        for name, seconds in zip(commands, medians, strict=True)
    ]
    return Table(["Command", "Median time", "Of the first"], rows)
