"""Runs `crawlrank estimate` on the reference server. The truth comes from what was loaded."""

import json
import subprocess
import sys
from pathlib import Path

import igraph

loaded = Path(sys.argv[1])
network = json.loads(loaded.read_text())
accounts, gone = network["accounts"], network["deactivated"]
graph = igraph.Graph(
    len(accounts),
    [arc for arc in network["follows"] if set(arc) != set(network["block"])],
    directed=True,
    vertex_attrs={key: [account[key] for account in accounts] for key in ("did", "handle")},
)
graph.delete_vertices(gone)
truth = dict(zip(graph.vs["handle"], graph.pagerank(), strict=True))
frame = loaded.with_name("frame.txt")
frame.write_text("\n".join(graph.vs["did"]))


def estimate(target, *flags):
    command = [sys.executable, "-m", "crawlrank", "estimate", target, "--source", "bluesky"]
    command += ["--base-url", network["url"], "--frame", frame, "--rate", "none", "--json"]
    command += ["--db", loaded.with_name("crawl.sqlite"), "--max-age", "0", "--seed", "0", *flags]
    return subprocess.run(command, capture_output=True, text=True)


for number, flags in [
    (0, []),
    (1, []),
    (5, []),
    (0, ["--budget", "100"]),
    (1, ["--budget", "100"]),
]:
    handle = accounts[number]["handle"]
    ran = estimate(f"@{handle.upper()}", *flags)
    assert ran.returncode == 0, ran.stderr
    result = json.loads(ran.stdout)
    print(
        f"{handle}: true {truth[handle]:.9f}, estimate {result['score']:.9f} in "
        f"[{result['low']:.6f}, {result['high']:.6f}], "
        f"{result['status']}, {result['requests']} requests"
    )
    assert result["low"] - 1e-9 <= truth[handle] <= result["high"] + 1e-9
    assert flags or result["status"] == "exact"
assert estimate(accounts[gone]["handle"]).returncode == 2
print("The deactivated account is an unknown target. Everything matches.")
