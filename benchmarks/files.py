"""The whole `exact` command against igraph's Read_Ncol and pagerank."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from crawlrank.crawler.simulator.generate import follower_graph

from .processes import measured
from .report import Table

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
from crawlrank.cli.main import main
main(["exact", sys.argv[2], "--source", sys.argv[1], "--json"])
"""


def write_graph(path, spelling, follows):
    """Returns the most followed account, and the exact number of follows."""
    graph = follower_graph(follows // 10, degree=10.1)
    tails, heads = graph.arcs.nonzero()
    paired = np.arange(2 * int(PAIRED_SHARE * graph.nodes / 2))
    free = tails >= len(paired)
    tails, heads = np.append(paired, tails[free]), np.append(paired ^ 1, heads[free])
    with path.open("w") as file:
        file.writelines(map(f"{spelling} {spelling}\n".format, tails.tolist(), heads.tolist()))
    return spelling.format(np.bincount(heads).argmax()), len(tails)


def timed(program, *arguments):
    """A program's score, and its cost in words."""
    run = measured(sys.executable, "-c", program, *arguments)
    cost = f"{run.cpu_seconds:.1f} s ({run.seconds:.1f} s), {run.peak_bytes / 2**20:,.0f} MB"
    return run.result["score"], cost


def exact(*, follows=10**7):
    """The time and the memory of `exact` on a large edge list, beside igraph's."""
    os.environ["OMP_NUM_THREADS"] = "1"  # igraph's idle threads would count as its time
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "graph.txt"
        for ids, spelling in (("Numbers", "{}"), ("Handles", "u{}.example")):
            target, arcs = write_graph(path, spelling, follows)
            truth, theirs = timed(IGRAPH, path, target)
            score, ours = timed(CRAWLRANK, path, target)
            rows.append([ids, arcs, ours, theirs, f"{abs(score / truth - 1):.0e}"])
    return Table(["Ids", "Follows", "`exact`", "igraph", "Scores differ by"], rows)
