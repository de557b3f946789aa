"""Error and requests against a real Gitea on loopback, filled from a graph of real follows.

The server also gets an organisation, a private user and a rename. Every row starts from an empty
database, and the truth is igraph's.
"""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .gitea_server import running_gitea, without_loops
from .harness import distinct_targets, graph_named, igraph_pagerank, label
from .processes import results_of
from .report import Table, how_many

_SECONDS_TO_KILL = 15
_TOP = 20


class Client:
    """Runs commands against one server."""

    def __init__(self, gitea, folder, renamed):
        self._folder, self._renamed = folder, renamed
        self._source = "--source", "gitea", "--base-url", gitea.url, "--token-env", "GITEA_TOKEN"
        os.environ["GITEA_TOKEN"] = gitea.token(self.login(0))

    def login(self, node):
        return "renamed" if node == self._renamed else f"u{node}"

    def run(self, verb, *words, db=None, timeout=None):
        """The results. With a timeout, the command is killed when that ends."""
        source = () if verb == "replay" else (*self._source, "--rate", "none")
        path = self._folder / (db or str(time.time_ns()))
        return results_of(verb, *words, *source, "--db", path, timeout=timeout)


def row(name, results, truths):
    errors = [abs(each["score"] / true - 1) for each, true in zip(results, truths, strict=True)]

    def holds(low, high):
        pairs = zip(results, truths, strict=True)
        return how_many(
            r[low] <= true * (1 + 1e-6) and true * (1 - 1e-6) <= r[high] for r, true in pairs
        )

    exact = all(each["status"] == "exact" for each in results)
    return [
        name,
        round(np.median([each["requests"] for each in results])),
        *(
            f"{error:.0e}" if exact else f"{error:.1%}"
            for error in (np.median(errors), max(errors))
        ),
        holds("likely_low", "likely_high"),
        holds("low", "high"),
    ]


def measure(gitea, client, graph, targets):
    truth, names = igraph_pagerank(graph), list(map(client.login, targets))

    def in_order(results):
        """Several targets come back ranked."""
        return sorted(results, key=lambda result: names.index(result["target"]))

    def each_alone(*flags, names=names):
        runs = (client.run("estimate", name, "--seed", at, *flags) for at, name in enumerate(names))
        return [result for [result] in runs]

    yield row("`--budget 300`", each_alone("--budget", 300), truth[targets])
    yield row("`--budget 1000`", each_alone("--budget", 1000), truth[targets])
    yield row("No budget, until 10% is proved", each_alone(), truth[targets])

    starts = np.argsort(-graph.outdegrees)[100:103].tolist()
    personal = igraph_pagerank(graph, starts)
    near = np.argsort(-personal)[10 : 10 + len(targets)].tolist()
    flags = [word for start in starts for word in ("--start", client.login(start))]
    runs = each_alone(*flags, "--budget", 1000, names=map(client.login, near))
    yield row("Personalised, `--budget 1000`", runs, personal[near])

    found = client.run("top", "-k", _TOP, "--budget", 1000, "--seed", 0)
    nodes = {client.login(node): node for node in range(graph.nodes)}
    found_nodes = [nodes[each["handle"]] for each in found]
    right = len(set(found_nodes) & set(np.argsort(-truth)[:_TOP].tolist()))
    yield row(f"`top --budget 1000`: {right} of the top {_TOP}", found, truth[found_nodes])

    whole = "estimate", *names, "--epsilon", 1e-6, "--budget", 10**6, "--seed", 0
    yield row("A full crawl", in_order(client.run(*whole)), truth[targets])
    try:
        client.run(*whole, db="killed", timeout=_SECONDS_TO_KILL)
        raise RuntimeError("The crawl ended before it could be killed. Use a larger graph.")
    except subprocess.TimeoutExpired:
        resumed = in_order(client.run(*whole, db="killed"))
    yield row("The same, after a kill", resumed, truth[targets])
    gitea.stop()
    yield row(
        "Its replay, with no server", in_order(client.run("replay", db="killed")), truth[targets]
    )


def crawl(file, *, targets=10):
    """Error and requests against a real Gitea, which is filled from a graph file."""
    graph, nodes = without_loops(graph_named(file)), distinct_targets(file, targets)
    with running_gitea() as gitea, TemporaryDirectory() as folder:
        gitea.fill(graph)
        gitea.add_outsiders(followed_by=range(0, graph.nodes, 20), following=nodes)
        gitea.rename(f"u{nodes[0]}", "renamed")
        rows = list(measure(gitea, Client(gitea, Path(folder), nodes[0]), graph, nodes))
    columns = ["Run", "Requests", "Median error", "Worst", "Likely range holds", "Interval holds"]
    size = f"{graph.nodes:,} users and {graph.arcs.nnz:,} follows of {label(file)}"
    return Table(columns, rows, f"Gitea {gitea.version}, with the {size}:")
