"""Whole runs over HTTP, against the simulated server of each network.

Every run must equal the server's own count of requests, and replay identically once it is stopped.
"""

import asyncio
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

import crawlrank
from crawlrank.crawler.simulator.generate import sparse_follower_graph

from .dialects import network
from .harness import draw_targets, graph_named, in_parallel, label, missed, scores_of, true_scores
from .report import Table, how_many, spread


async def cold_run(graph, source, target, seed, *, frame=False, **settings):
    """The result, and what the server charged for it."""
    with TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.sqlite"
        async with network(graph, source, seed=seed) as api:
            if frame:
                settings["frame"] = Path(folder) / "frame.txt"
                settings["frame"].write_text("\n".join(api.simulator.frame()))
            result = await api.estimate(target, seed=seed, db=db, **settings)
        assert result.requests == api.simulator.requests
        [again] = await crawlrank.replay(db=db)
    assert (again.score, again.low, again.high) == (result.score, result.low, result.high)
    return result, api.simulator.charged


def trial(name, source, target, seed, settings):
    """The requests of one run, and whether it missed."""
    result, _ = asyncio.run(cold_run(graph_named(name), source, target, seed, **settings))
    return result.requests, missed(result, true_scores(name)[target])


def sources(file, *, targets=2):
    """The requests of a whole run through each simulated network."""

    def row(title, source, count=targets, **settings):
        drawn = enumerate(draw_targets(file, count))
        found = in_parallel(trial, [(file, source, t, seed, settings) for seed, t in drawn])
        requests, wrong = zip(*found, strict=True)
        return [title, spread(requests), how_many(wrong)]

    rows = [row(f"plain, `{each}`", "plain", method=each) for each in ("sketch", "degrees", "ggr")]
    rows.append(row("bluesky, with a frame", "bluesky", 2 * targets, frame=True))
    rows += [row(source, source) for source in ("bluesky", "mastodon", "github")]
    return Table(["Source", "Median (worst) requests", "Misses"], rows)


def github_row(title, graph, count):
    """Runs with GitHub's default budget, and their requests one at a time."""
    targets = np.random.default_rng(0).choice(graph.arcs.indices, count).tolist()
    runs = (
        asyncio.run(cold_run(graph, "github-graphql", target, seed, concurrency=1, budget=20_000))
        for seed, target in enumerate(targets)
    )
    results, charges = zip(*runs, strict=True)
    return [
        title,
        spread([charged["points"] for charged in charges]),
        round(median(charged["requests"] for charged in charges)),
        how_many(result.status in ("converged", "exact") for result in results),
        how_many(map(missed, results, scores_of(graph)[targets])),
    ]


def github(file, *, targets=3, accounts=10_000_000, large_targets=1):
    """The points that a guarantee costs through GitHub's GraphQL API.

    The second graph has so many `accounts`, and is generated in GitHub's shape.
    """
    large = f"GitHub's shape, {accounts:,} accounts"
    rows = [
        github_row(label(file), graph_named(file), targets),
        github_row(large, sparse_follower_graph(accounts), large_targets),
    ]
    return Table(["Graph", "Median (worst) points", "REST requests", "Converged", "Misses"], rows)
