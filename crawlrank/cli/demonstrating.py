"""The work of the demo command."""

import asyncio
import math

from ..crawler.graph import Graph
from ..crawler.simulator.generate import follower_graph, sample_accounts
from ..crawler.simulator.server import Scenario, Simulator
from ..library import Client
from ..presentation import text
from ..presentation.ranking import Column
from ..results import ExactResult, Result, as_result
from ..runs.whole_graph import exact_results
from ..settings import Options
from .progress import live_progress
from .screen import say, show_table

# Times the root of the number of accounts. That is a fifth of what a guarantee takes, so the demo
# shows the answer that a real network gives within minutes.
_BUDGET = 3
_LEAST_BUDGET = 300


def demo(nodes: int, seed: int) -> None:
    """Estimate one account and then a few more, and show the truth beside each."""
    graph = follower_graph(nodes, seed=seed)
    say(f"A simulated network has {graph.nodes:,} accounts and {graph.arcs.nnz:,} follows.")
    say("crawlrank sees it only through its API, one account for each request.")
    asyncio.run(_estimate(graph, seed))


async def _estimate(graph: Graph, seed: int) -> None:
    accounts = sample_accounts(graph)
    truth = {each.target: each for each in exact_results(graph, accounts, Options())}
    budget = max(int(round(_BUDGET * math.sqrt(graph.nodes), -2)), _LEAST_BUDGET)
    async with (
        Simulator(graph, Scenario(seed=seed)).running() as simulator,
        Client(simulator.url, seed=seed, budget=budget) as client,
    ):
        chosen = accounts.pop(len(accounts) // 2)
        say("")
        with live_progress(quiet=False) as on_progress:
            first = await client.estimate(chosen, on_progress=on_progress)
        _show_pair(first, truth[chosen])
        with live_progress(quiet=False) as on_progress:
            others = await client.estimate_many(accounts, on_progress=on_progress)
    _show_table(others, truth)


def _show_pair(result: Result, truth: ExactResult) -> None:
    share = result.fetched / truth.nodes
    say("")
    say(
        f"The estimate, from {result.requests:,} requests ({share:.1%} of the network):",
        style="bold",
    )
    for line in text.describe(result).lines:
        say(f"  {line}", hang=4)
    say("The truth, from the whole network:", style="bold")
    true = text.describe(truth)
    for line in (true.headline, true.score):
        say(f"  {line}", hang=4)
    say("")


def _show_table(results: list[Result], truth: dict[str, ExactResult]) -> None:
    say("")
    say(f"Other accounts, from {results[0].requests:,} more requests:", style="bold")
    true = [as_result(truth[result.target]) for result in results]
    scores = [text.amount(each) if text.has_estimate(each) else "?" for each in results]
    show_table(
        [
            Column("account", [each.target for each in results]),
            Column("followers", [f"{each.followers:,}" for each in true], numeric=True, spare=2),
            Column("estimate", scores, numeric=True),
            Column("likely", [text.likely_range(each) for each in results]),
            Column(
                "true score",
                [text.amount(each) for each in true],
                numeric=True,
                legend="Scores are multiples of the average account's. A likely range is not "
                "guaranteed: it is meant to hold the true score 9 times in 10.",
            ),
            Column("position", [text.place(each) for each in results], numeric=True, spare=1),
            Column("true position", [text.place(each) for each in true], numeric=True, spare=1),
        ]
    )
