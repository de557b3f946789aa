"""The whole `exact` command against igraph's Read_Ncol and pagerank, on 10 million follows.

python -m benchmarks.files
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from crawlrank.crawler.simulator.generate import follower_graph

from .harness import in_parallel, markdown, publish

ARCS = 10**7
# Real networks have accounts that follow only each other. They trap the walk, so that the scores
# take the most steps to settle; a generated graph alone would flatter every solver.
PAIRED_SHARE = 0.01

IGRAPH = """
import json, sys, igraph
graph = igraph.Graph.Read_Ncol(sys.argv[1], weights=False, directed=True)
print(json.dumps({"score": graph.pagerank()[graph.vs["name"].index(sys.argv[2])]}))
"""
CRAWLRANK = """
import sys
{}
from crawlrank.cli.main import main
main(["exact", sys.argv[2], "--source", sys.argv[1], "--json"])
"""
HIDE_PYARROW = "sys.modules['pyarrow'] = None"


def write_graph(path, spelling):
    """Returns the most followed account."""
    graph = follower_graph(ARCS // 10, degree=10.1)
    tails, heads = graph.arcs.nonzero()
    paired = np.arange(2 * int(PAIRED_SHARE * graph.nodes / 2))
    free = tails >= len(paired)
    tails, heads = np.append(paired, tails[free]), np.append(paired ^ 1, heads[free])
    with path.open("w") as file:
        file.writelines(map(f"{spelling} {spelling}\n".format, tails.tolist(), heads.tolist()))
    return spelling.format(np.bincount(heads).argmax()), len(tails)


def timed(program, *arguments):
    """A program's score, and its cost in words."""
    started = time.perf_counter()
    command = [sys.executable, "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
        output = run.stdout.read()
        _, _, usage = os.wait4(run.pid, 0)
    cpu, wall = usage.ru_utime + usage.ru_stime, time.perf_counter() - started
    cost = f"{cpu:.1f} s ({wall:.1f} s), {usage.ru_maxrss / 1024:,.0f} MB"
    return json.loads(output)["score"], cost


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"  # igraph's idle threads would count as its time
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "graph.txt"
        for ids, spelling in (("Numbers", "{}"), ("Handles", "u{}.example")):
            # In another process, since a child's peak memory starts from its parent's.
            [(target, arcs)] = in_parallel(write_graph, [(path, spelling)])
            truth, theirs = timed(IGRAPH, path, target)
            for setup in ("", HIDE_PYARROW)[: 1 + (ids == "Handles")]:
                score, ours = timed(CRAWLRANK.format(setup), path, target)
                name = ids + ", without pyarrow" * bool(setup)
                rows.append([name, arcs, ours, theirs, f"{abs(score / truth - 1):.0e}"])
    publish("files", markdown(["Ids", "Follows", "`exact`", "igraph", "Scores differ by"], rows))
