"""Time and memory for loading a graph file and estimating on it.

python -m benchmarks.files
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from crawlrank.crawler.simulator.generate import follower_graph

from .harness import in_parallel, markdown, publish
from .processes import measured


def write_graph(path, arcs):
    tails, heads = follower_graph(arcs // 10, degree=10).arcs.nonzero()
    with path.open("w") as file:
        file.writelines(map("{}\t{}\n".format, tails.tolist(), heads.tolist()))
    return len(tails)


if __name__ == "__main__":
    rows = []
    with TemporaryDirectory() as folder:
        for size in (10**6, 10**7):
            path = Path(folder) / "graph.txt"
            # In another process, since a child's peak memory starts from its parent's.
            rows.append(in_parallel(write_graph, [(path, size)]))
            for command in (["estimate", "--budget", 0], ["estimate", "--seed", 0], ["exact"]):
                _, seconds, memory = measured(*command, "17", "--source", path)
                rows[-1].append(f"{seconds:.1f} s, {memory:,.0f} MB")
    publish("files", markdown(["Arcs", "Load", "Load and `estimate`", "Load and `exact`"], rows))
