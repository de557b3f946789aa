"""Many jobs at once: how fast status requests are meanwhile, and what sharing saves, and what a
heavy job does to a small one.

python -m benchmarks.service GRAPH_FILE [--jobs 100]
"""

import argparse
import asyncio
import time
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np

from .compare import trial
from .harness import draw_targets, graph_named, in_parallel, markdown, publish
from .processes import server

_TURNS, _WARM_SECONDS = 3, 15


async def submit(session, source, target, **more):
    """The address of a new job."""
    body = {"source": source, "targets": [target], **more}
    async with session.post("/v1/estimates", json=body) as response:
        return "/v1/estimates/" + (await response.json())["id"]


async def state_of(session, job):
    async with session.get(job) as response:
        return (await response.json())["state"]


async def run_jobs(url, targets):
    async with aiohttp.ClientSession(url, raise_for_status=True) as session:
        submitted = (submit(session, "lab", target) for target in targets)
        jobs, states, seconds = await asyncio.gather(*submitted), {}, []
        for job in cycle(jobs):
            started = time.perf_counter()
            state = await state_of(session, job)
            seconds.append(time.perf_counter() - started)
            if state not in ("queued", "running"):
                states[job] = state
            if len(states) == len(jobs):
                break
            await asyncio.sleep(0.02)
    return list(states.values()), seconds


async def small_beside_heavy(url, targets):
    """The median seconds of a small job on a source of its own: alone, and beside a heavy one."""
    async with aiohttp.ClientSession(url, raise_for_status=True) as session:

        async def seconds(turn):
            started = time.perf_counter()
            job = await submit(session, f"small{turn}", targets[turn % _TURNS], budget=600, seed=0)
            while await state_of(session, job) != "done":
                await asyncio.sleep(0.02)
            return time.perf_counter() - started

        alone = [await seconds(turn) for turn in range(_TURNS)]
        heavy = await submit(session, "heavy", "17", measure="heat-kernel", time=40, epsilon=0.001)
        await asyncio.sleep(_WARM_SECONDS)
        beside = [await seconds(_TURNS + turn) for turn in range(_TURNS)]
        assert await state_of(session, heavy) == "running"
        await session.delete(heavy)
    return np.median(alone), np.median(beside)


def interference(name, targets):
    """Each small job has a source under another address, so that none reuses another's answers."""
    with TemporaryDirectory() as folder, ExitStack() as servers:
        config = Path(folder) / "config.toml"
        tables = ['[sources.heavy]\nkind = "file"\npath = "generated:1m"\n']
        for turn in range(2 * _TURNS):
            url = servers.enter_context(server("simulate", name)).url
            tables.append(f'[sources.small{turn}]\nkind = "plain"\nbase_url = "{url}"\n')
        config.write_text("".join(tables))
        with server("serve", "--config", config, "--db", Path(folder) / "db") as service:
            return asyncio.run(small_beside_heavy(service.url, targets))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph")
    parser.add_argument("--jobs", type=int, default=100)
    arguments = parser.parse_args()
    name = arguments.graph
    nodes = list(dict.fromkeys(draw_targets(name, 5 * arguments.jobs)))[: arguments.jobs]
    with TemporaryDirectory() as folder, server("simulate", name) as api:
        config = Path(folder) / "config.toml"
        config.write_text(f'[sources.lab]\nkind = "plain"\nbase_url = "{api.url}"\n')
        with server("serve", "--config", config, "--db", Path(folder) / "db") as service:
            started = time.perf_counter()
            targets = [graph_named(name).name(node) for node in nodes]
            states, seconds = asyncio.run(run_jobs(service.url, targets))
            elapsed, shared = time.perf_counter() - started, api.stats()["requests"]
    separate = sum(in_parallel(trial, [(name, "`auto`", [node], node) for node in nodes]))
    typical, slow = 1000 * np.percentile(seconds, [50, 99])
    alone, beside = interference(name, targets)
    rows = [
        ["Jobs done", f"{states.count('done')} of {len(nodes)}, in {elapsed:.0f} s"],
        ["Status requests: median, 99th percentile", f"{typical:.0f} ms, {slow:.0f} ms"],
        [
            "Requests, against the proofs of separate runs",
            f"{shared:,} against {separate:,} ({shared / separate:.1%})",
        ],
        [
            "A job of 600 requests, alone and beside a heavy one",
            f"{alone:.1f} s and {beside:.1f} s ({beside / alone:.1f} times)",
        ],
    ]
    publish("service", markdown(["Measure", "Result"], rows))
