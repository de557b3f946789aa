"""The commands that need no real network: simulate and demo."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..config import given
from ..crawler.errors import InputError
from ..crawler.files.graphs import load_graph
from ..crawler.files.options import FileOptions
from ..crawler.simulator.faults import FAULTS
from ..crawler.simulator.generate import follower_graph, sample_accounts
from ..crawler.simulator.server import DIALECTS, Scenario, Simulator
from ..crawler.sources.graph_answers import ALL_QUERIES
from ..crawler.units import parse_duration, parse_rate
from ..estimator.exact import exact_scores
from ..library import estimate_many
from ..settings import Question, pick
from ..text import figure, multiples
from . import flags
from .display import live_progress, show_warnings
from .terminal import console, say, stop_signal, table, writing

_DEMO_NODES = 100_000


def _some_of(text: str, known: Sequence[str], flag: str) -> list[str]:
    chosen = list(dict.fromkeys(part.strip() for part in text.split(",")))
    if not set(chosen) <= set(known):
        raise InputError(f"{flag} is {text!r}. Join some of these with commas: {', '.join(known)}.")
    return chosen


@click.command(context_settings={"show_default": True})
@click.argument("graph")
@click.option("--dialect", type=click.Choice(DIALECTS), default="plain")
@click.option("--host", default="127.0.0.1")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, help="0 takes a free one.")
@click.option("--queries", default=",".join(ALL_QUERIES), help="What the plain API offers.")
@click.option("--parent-outdegrees/--no-parent-outdegrees", default=True)
@click.option("--hide-nodes", is_flag=True, help="Leave n out of /info.")
@click.option("--quirks/--no-quirks", default=True, help="Hidden accounts, gaps, short pages.")
@click.option("--latency", default="0", help="Such as 50ms.")
@click.option("--rate", default="none", help="Such as 100/s.")
@click.option("--faults", type=float, default=0.0, help="The share of requests that fail.")
@click.option("--fault-kinds", default=",".join(FAULTS))
@click.option("--failing-accounts", type=float, default=0.0, help="The share that always fail.")
@click.option(
    "--most-rows", type=click.IntRange(1), help="What one GraphQL query can read in time."
)
@click.option("--clock-skew", type=click.IntRange(-(10**8), 10**8), default=0, help="In seconds.")
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0)
@click.option("--write-frame", type=flags.OUTPUT, help="Write every account's id to a file.")
@flags.graph_file
def simulate(
    graph: str,
    host: str,
    port: int,
    queries: str,
    hide_nodes: bool,
    latency: str,
    rate: str,
    fault_kinds: str,
    write_frame: Path | None,
    **settings: Any,
) -> None:
    """Serve GRAPH as an API. GRAPH is a file, or generated:100k[,degree=15][,seed=0]."""
    for key in ("faults", "failing_accounts"):
        if not 0 <= settings[key] <= 1:
            flag = f"--{key.replace('_', '-')}"
            raise InputError(f"{flag} is {settings[key]}. It must be from 0 to 1.")
    scenario = Scenario(
        queries=_some_of(queries, ALL_QUERIES, "--queries"),
        tell_nodes=not hide_nodes,
        latency=parse_duration(latency, "--latency"),
        rate=parse_rate(rate),
        fault_kinds=_some_of(fault_kinds, FAULTS, "--fault-kinds"),
        **{key: value for key, value in settings.items() if key in Scenario.__dataclass_fields__},
    )
    loaded = load_graph(graph, pick(FileOptions, given(settings)))
    if loaded.reading:
        say(loaded.reading, stderr=True)
    show_warnings(loaded.notices)
    simulator = Simulator(loaded, scenario)
    popular = int(np.argmax(np.diff(loaded.reverse.indptr)))
    if write_frame:
        with writing(write_frame) as file:
            file.write("".join(f"{id_}\n" for id_ in simulator.frame()).encode())

    async def run() -> None:
        with stop_signal() as stop:
            async with simulator.running(host, port):
                size = f"{loaded.nodes:,} nodes and {loaded.arcs.nnz:,} arcs"
                say(f"Serving {size} as a {scenario.dialect} API at {simulator.url}", stderr=True)
                say(
                    f"Its most followed account is {simulator.dialect.target(popular)}", stderr=True
                )
                await stop.wait()
        say(f"Answered {simulator.requests:,} requests.", stderr=True)

    asyncio.run(run())


@click.command()
@click.option("--nodes", type=click.IntRange(100, 10**7), default=_DEMO_NODES, show_default=True)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, show_default=True)
def demo(nodes: int, seed: int) -> None:
    """Estimate profiles of a simulated network over HTTP, beside their true scores."""
    graph = follower_graph(nodes, seed=seed)
    say(f"A simulated network: {graph.nodes:,} accounts, {graph.arcs.nnz:,} follows.")
    truth = exact_scores(graph.arcs, Question().build_measure())

    async def run() -> None:
        async with Simulator(graph, Scenario(seed=seed)).running() as simulator:
            with live_progress(quiet=False) as on_progress:
                results = await estimate_many(
                    sample_accounts(graph)[1:], simulator.url, seed=seed, on_progress=on_progress
                )
        rows = []
        for result in results:
            node, (low, score, high) = int(result.target), multiples(result)
            inside = "yes" if result.low <= truth[node] <= result.high else "no"
            followers, true = f"{len(graph.parents(node)):,}", figure(truth[node] * nodes, 3)
            rows.append([result.target, followers, score, f"{low} to {high}", true, inside])
        say("PageRank, as a multiple of the average account's:")
        columns = ["account", "followers>", "estimate>", "95% interval", "true score>", "inside"]
        console().print(table(columns, rows))
        share = results[0].fetched / nodes
        say(f"{results[0].requests:,} requests fetched {share:.1%} of the network's accounts.")

    asyncio.run(run())
