"""Settings for estimating through each simulated API."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import crawlrank
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.server import Scenario, Simulator

SOURCES = ("plain", "bluesky", "mastodon", "github", "github-graphql", "rest", "gitea")

REST_API = {
    "followers": {"url": "/users/{id}/followers", "items": "data"},
    "following": {"url": "/users/{id}/following", "items": "data"},
    "paging": {"style": "cursor", "next": "meta.next", "size_param": "limit"},
    "fields": {"handle": "name", "followers": "counts.followers", "following": "counts.following"},
    "profile": {"url": "/users/{id}", "path": "user"},
    "lookup": {"url": "/handles/{handle}", "path": "user"},
    "jump": {"url": "/random", "path": "user"},
    "count": {"url": "/stats", "path": "users"},
    "counts_in_lists": True,
    "counts_track_lists": True,
}


@dataclass(frozen=True)
class Network:
    """A running simulator, and the settings that reach it."""

    simulator: Simulator
    settings: dict[str, Any]

    def target(self, node: int) -> str:
        return self.simulator.dialect.target(node)

    async def estimate(self, node: int, **settings: Any) -> crawlrank.Result:
        return await crawlrank.estimate(self.target(node), **self.settings | settings)


@asynccontextmanager
async def network(graph: Graph, source: str, **scenario: Any) -> AsyncIterator[Network]:
    """A graph served on loopback, with no rate limit or default budget on our side."""
    dialect = source.removesuffix("-graphql")
    os.environ.pop("GITHUB_TOKEN", None)
    os.environ["SIMULATOR_TOKEN"] = "simulated-secret"
    async with Simulator(graph, Scenario(dialect=dialect, **scenario)).running() as simulator:
        url = simulator.url
        settings = {"source": url, "rate": "none", "concurrency": 16, "budget": 10**9, "seed": 0}
        if dialect == "rest":
            settings["api"] = REST_API
        elif dialect != "plain":
            settings |= {"source": dialect, "base_url": url}
        if dialect == "bluesky":
            settings["directory_url"] = url
        if source in ("github-graphql", "gitea"):
            settings["token_env"] = "SIMULATOR_TOKEN"
        yield Network(simulator, settings)
