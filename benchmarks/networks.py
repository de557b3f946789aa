"""Cost and coverage over HTTP: the paper's methods on the plain API, then `auto` in each dialect.

python -m benchmarks.networks COST_GRAPH COVERAGE_GRAPH [--targets 10] [--runs 40]

Every run must equal the server's own count of requests, and replay identically once it is stopped.
"""

import argparse
import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import crawlrank

from .dialects import SOURCES, network
from .harness import draw_targets, graph_named, in_parallel, markdown, publish, true_scores


def trial(name, source, target, seed, settings):
    return asyncio.run(_trial(name, source, target, seed, dict(settings)))


async def _trial(name, source, target, seed, settings):
    with TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.sqlite"
        async with network(graph_named(name), source, seed=seed) as api:
            if settings.pop("frame", False):
                settings["frame"] = Path(folder) / "frame.txt"
                settings["frame"].write_text("\n".join(api.simulator.frame()))
            result = await api.estimate(target, seed=seed, db=db, **settings)
        assert result.requests == api.simulator.requests
        [again] = await crawlrank.replay(db=db)
    assert (again.score, again.low, again.high) == (result.score, result.low, result.high)
    true = true_scores(name, "pagerank")[target]
    return result.requests, not result.low - 1e-11 <= true <= result.high + 1e-11


def measure(name, source, count, **settings):
    tasks = [(name, source, t, seed, settings) for seed, t in enumerate(draw_targets(name, count))]
    requests, missed = np.transpose(in_parallel(trial, tasks))
    print(source, settings, sorted(requests.tolist()), f"misses: {missed.sum()}", flush=True)
    return f"{np.median(requests):,.0f} ({requests.max():,})", f"{missed.sum()} of {count}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cost_graph")
    parser.add_argument("coverage_graph")
    parser.add_argument("--targets", type=int, default=10)
    parser.add_argument("--runs", type=int, default=40)
    arguments = parser.parse_args()
    big, count = arguments.cost_graph, arguments.targets
    columns = ["Source", "Median (worst) requests", "Misses"]
    rows = [
        [f"plain, `{method}`", *measure(big, "plain", count, method=method)]
        for method in ("sketch", "degrees", "ggr")
    ]
    rows.append(["bluesky, with a frame", *measure(big, "bluesky", 2 * count, frame=True)])
    rows += [[source, *measure(big, source, count)] for source in SOURCES[1:4]]
    publish("networks", markdown(columns, rows))
    small, runs = arguments.coverage_graph, arguments.runs
    rows = [[source, *measure(small, source, runs, epsilon=0.5)] for source in SOURCES[1:]]
    publish("network-coverage", markdown(columns, rows))
