"""The work of the simulate command."""

import asyncio
import gc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Config, given
from ..crawler.errors import InputError
from ..crawler.files.graphs import load_graph
from ..crawler.files.options import FileOptions
from ..crawler.simulator.faults import FAULTS
from ..crawler.simulator.server import Scenario, Simulator
from ..crawler.sources.graph_answers import ALL_QUERIES
from ..crawler.units import parse_duration, parse_rate
from ..validation import pick
from .display import show_reading
from .output_files import OutputFile
from .process import stop_signal
from .screen import say


def _some_of(text: str, known: Sequence[str], flag: str) -> list[str]:
    chosen = list(dict.fromkeys(part.strip() for part in text.split(",")))
    if not set(chosen) <= set(known):
        raise InputError(f"{flag} is {text!r}. Join some of these with commas: {', '.join(known)}.")
    return chosen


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
    """Serve a graph as an API until Ctrl-C."""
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
    frame = write_frame and OutputFile(write_frame, [graph, *Config().files()])
    loaded = load_graph(graph, pick(FileOptions, given(settings)))
    show_reading(loaded.reading)
    simulator = Simulator(loaded, scenario)
    popular = int(np.argmax(np.diff(loaded.reverse.indptr)))
    if frame:
        frame.write("".join(f"{id_}\n" for id_ in simulator.frame()).encode())
    gc.freeze()

    async def run() -> None:
        with stop_signal() as stop:
            async with simulator.running(host, port):
                size = f"{loaded.nodes:,} accounts and {loaded.arcs.nnz:,} follows"
                say(f"Serving {size} as a {scenario.dialect} API at {simulator.url}", stderr=True)
                say(
                    f"Its most followed account is {simulator.dialect.target(popular)}", stderr=True
                )
                await stop.wait()
        say(f"Answered {simulator.requests:,} requests.", stderr=True)

    asyncio.run(run())
