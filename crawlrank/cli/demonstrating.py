"""The work of the demo command."""

import asyncio

from ..crawler.graph import Graph
from ..crawler.simulator.generate import follower_graph, with_odd_audiences
from ..crawler.simulator.server import Scenario, Simulator
from ..library import Client
from ..presentation.text import describe
from ..results import ExactResult, Result
from ..runs.whole_graph import exact_results
from ..settings import Options
from .progress import live_progress
from .screen import say

_FIRST_BUDGET, _LATER_BUDGET = 1000, 300  # on Bluesky, under two minutes and half a minute


def demo(nodes: int, seed: int) -> None:
    """Estimate four accounts that a follower count would not tell apart, beside the truth."""
    graph, accounts = with_odd_audiences(follower_graph(nodes, seed=seed), seed=seed)
    say(f"A simulated Bluesky has {graph.nodes:,} accounts and {graph.arcs.nnz:,} follows.")
    say("crawlrank sees it only through its API, and is not told who is who.")
    asyncio.run(_estimate(graph, accounts, seed))
    say("")
    say("A likely range is not guaranteed: it is meant to hold the true score 9 times in 10.")


async def _estimate(graph: Graph, accounts: dict[str, int], seed: int) -> None:
    async with Simulator(graph, Scenario(dialect="bluesky", seed=seed)).running() as simulator:
        url, handle = simulator.url, simulator.dialect.target
        graph.labels = {graph.name(node): handle(node) for node in accounts.values()}
        truths = exact_results(graph, list(graph.labels), Options())
        budget = _FIRST_BUDGET
        async with Client("bluesky", base_url=url, directory_url=url, rate="none") as client:
            for (who, node), truth in zip(accounts.items(), truths, strict=True):
                with live_progress(quiet=False) as on_progress:
                    result = await client.estimate(
                        handle(node), seed=seed, budget=budget, on_progress=on_progress
                    )
                _show_pair(who, result, truth)
                budget = _LATER_BUDGET


def _show_pair(who: str, result: Result, truth: ExactResult) -> None:
    say("")
    say(f"{who}, from {result.requests:,} requests:", style="bold")
    _show(result)
    say("The truth, from the whole network:", style="bold")
    _show(truth)


def _show(result: Result | ExactResult) -> None:
    described = describe(result)
    for line in filter(None, (described.headline, described.score, described.followers)):
        say(f"  {line}", hang=4)
