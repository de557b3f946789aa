"""The points that a guarantee costs through GitHub's GraphQL API, on the simulator.

python -m benchmarks.github GRAPH_FILE [--targets 10] [--accounts 10000000] [--large-targets 5]

The second graph is generated in GitHub's shape, where 89% of accounts follow no one.
"""

import argparse
import asyncio
from statistics import median

import numpy as np

from crawlrank.crawler.simulator.generate import sparse_follower_graph
from crawlrank.estimator.exact import exact_scores
from crawlrank.settings import Question

from .dialects import network
from .harness import graph_named, label, markdown, publish


async def trial(graph, target, seed):
    """One cold run, with GitHub's default budget and its requests one at a time."""
    async with network(graph, "github-graphql", seed=seed) as api:
        result = await api.estimate(target, seed=seed, concurrency=1, budget=20_000)
    assert result.requests == api.simulator.requests
    print(target, result.status, dict(api.simulator.charged), flush=True)
    return result, api.simulator.charged


def measure(name, graph, count):
    truth = exact_scores(graph.arcs, Question().build_measure(), tolerance=1e-11)
    targets = np.random.default_rng(0).choice(graph.arcs.indices, count).tolist()
    runs = [asyncio.run(trial(graph, target, seed)) for seed, target in enumerate(targets)]
    points = [charged["points"] for _, charged in runs]
    results = [result for result, _ in runs]
    held = (
        r.low - 1e-11 <= truth[t] <= r.high + 1e-11 for r, t in zip(results, targets, strict=True)
    )
    return [
        name,
        f"{median(points):,.0f} ({max(points):,})",
        round(median(charged["requests"] for _, charged in runs)),
        f"{sum(result.status in ('converged', 'exact') for result in results)} of {count}",
        f"{count - sum(held)} of {count}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph")
    parser.add_argument("--targets", type=int, default=10)
    parser.add_argument("--accounts", type=int, default=10_000_000)
    parser.add_argument("--large-targets", type=int, default=5)
    flags = parser.parse_args()
    rows = [
        measure(label(flags.graph), graph_named(flags.graph), flags.targets),
        measure(
            f"GitHub's shape, {flags.accounts:,} accounts",
            sparse_follower_graph(flags.accounts),
            flags.large_targets,
        ),
    ]
    columns = ["Graph", "Median (worst) points", "REST requests", "Converged", "Misses"]
    publish("github", markdown(columns, rows))
