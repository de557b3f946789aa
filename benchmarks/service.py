"""The service under load: how fast it gives a job's status, and what sharing saves."""

import asyncio
import time
from contextlib import ExitStack
from itertools import cycle

import aiohttp
import numpy as np

from .compare import by_proof
from .harness import distinct_targets, graph_named, in_parallel
from .processes import server, service
from .report import Table, how_many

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
    with ExitStack() as servers:
        tables = ['[sources.heavy]\nkind = "file"\npath = "generated:1m"\n']
        for turn in range(2 * _TURNS):
            url = servers.enter_context(server("simulate", name)).url
            tables.append(f'[sources.small{turn}]\nkind = "plain"\nbase_url = "{url}"\n')
        with service("".join(tables)) as running:
            return asyncio.run(small_beside_heavy(running.url, targets))


def load(file, *, jobs=20):
    """Many jobs at once in the service, and a small job beside a heavy one."""
    nodes = distinct_targets(file, jobs)
    targets = [graph_named(file).name(node) for node in nodes]
    with (
        server("simulate", file) as api,
        service(f'[sources.lab]\nkind = "plain"\nbase_url = "{api.url}"\n') as running,
    ):
        started = time.perf_counter()
        states, seconds = asyncio.run(run_jobs(running.url, targets))
        elapsed, shared = time.perf_counter() - started, api.stats()["requests"]
    separate = sum(in_parallel(by_proof, [(file, node, node) for node in nodes]))
    typical, slow = 1000 * np.percentile(seconds, [50, 99])
    alone, beside = interference(file, targets)
    rows = [
        ["Jobs done", f"{how_many(state == 'done' for state in states)}, in {elapsed:.0f} s"],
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
    return Table(["Measure", "Result"], rows)
