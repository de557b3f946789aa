"""Whether the network is the bottleneck, and what memory a run takes.

python -m benchmarks.speed GRAPH_FILE
"""

import asyncio
import sys
import time
from statistics import median
from tempfile import TemporaryDirectory

import aiohttp

import crawlrank

from .harness import draw_targets, graph_named, markdown, publish
from .processes import measured, server

CONCURRENCY = 32
LATENCY = 0.05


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


def estimate(url, target, db, *flags):
    flags += "--db", db, "--concurrency", CONCURRENCY, "--seed", 0, "--quiet"
    return measured("estimate", target, "--source", url, *flags)


def slowdown(runs):
    """Commands' times over the least that their requests could take."""
    ratios = [seconds / (run["requests"] * LATENCY / CONCURRENCY) for run, seconds, _ in runs]
    requests = median(run["requests"] for run, _, _ in runs)
    return f"{median(ratios):.2f} (worst {max(ratios):.2f}), {requests:,} requests"


def main(path, scratch):
    graph, rows = graph_named(path), []
    targets = [graph.name(target) for target in draw_targets(path, 5)]
    with server("simulate", path, "--latency", LATENCY) as api:
        runs = [estimate(api.url, target, f"{scratch}/slow{target}") for target in targets]
        long = [estimate(api.url, t, f"{scratch}/long{t}", "--epsilon", 0.03) for t in targets]
        calls = [asyncio.run(our_rate(api.url, t, f"{scratch}/call{t}")) for t in targets]
    ratios = [CONCURRENCY / LATENCY / rate for rate in calls]
    title = "At 50 ms: a library call's time over requests x latency / concurrency"
    rows.append([title, f"{median(ratios):.2f} (worst {max(ratios):.2f})"])
    rows.append(["The same for the whole command, with Python's start-up", slowdown(runs)])
    rows.append(["The whole command at epsilon 0.03", slowdown(long)])

    with server("simulate", path) as api:
        nodes = [graph.name(node) for node in range(0, graph.nodes, graph.nodes // 5000)]
        rates = [  # in turns, so that both meet the machine in the same state
            (
                asyncio.run(our_rate(api.url, target, f"{scratch}/fast{target}")),
                asyncio.run(bare_rate(api.url, nodes)),
            )
            for target in targets
        ]
    ours, bare = map(median, zip(*rates, strict=True))
    title = "No latency: requests a second, against a bare aiohttp loop"
    rows.append([title, f"{ours:,.0f} against {bare:,.0f} ({ours / bare:.2f})"])

    for size in ("100k", "1m", "10m"):
        with server("simulate", f"generated:{size}") as api:
            run, seconds, memory = estimate(api.url, "17", f"{scratch}/{size}")
        figures = f"{memory:,.0f} MB, {run['requests']:,} requests, {seconds:.0f} s"
        rows.append([f"Peak memory against generated:{size}", figures])
    publish("speed", markdown(["Measure", "Result"], rows))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(sys.argv[1], folder)
