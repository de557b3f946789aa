"""Many jobs at once: how fast status requests are meanwhile, and what sharing saves.

python -m benchmarks.service GRAPH_FILE [--jobs 100]
"""

import argparse
import asyncio
import time
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np

from .compare import trial
from .harness import draw_targets, graph_named, in_parallel, markdown, publish
from .processes import server


async def run_jobs(url, targets):
    async with aiohttp.ClientSession(url, raise_for_status=True) as session:

        async def submit(target):
            body = {"source": "lab", "targets": [target]}
            async with session.post("/v1/estimates", json=body) as response:
                return (await response.json())["id"]

        jobs, states, seconds = await asyncio.gather(*map(submit, targets)), {}, []
        for job in cycle(jobs):
            started = time.perf_counter()
            async with session.get(f"/v1/estimates/{job}") as response:
                state = (await response.json())["state"]
            seconds.append(time.perf_counter() - started)
            if state not in ("queued", "running"):
                states[job] = state
            if len(states) == len(jobs):
                break
            await asyncio.sleep(0.02)
    return list(states.values()), seconds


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
    rows = [
        ["Jobs done", f"{states.count('done')} of {len(nodes)}, in {elapsed:.0f} s"],
        ["Status requests: median, 99th percentile", f"{typical:.0f} ms, {slow:.0f} ms"],
        [
            "Requests, against the proofs of separate runs",
            f"{shared:,} against {separate:,} ({shared / separate:.1%})",
        ],
    ]
    publish("service", markdown(["Measure", "Result"], rows))
