"""Helpers that several test modules use."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from threading import Thread

import igraph
import numpy as np
import pytest
from aiohttp import web
from click.testing import CliRunner
from hypothesis import strategies as st

from crawlrank.cli.main import main
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.http.listening import listening

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the public graphs are not at hand")


def pagerank(graph, alpha=0.85, starts=None):
    """By igraph. With `starts`, it is personalised."""
    whole = igraph.Graph(graph.nodes, np.transpose(graph.arcs.nonzero()), directed=True)
    return np.array(whole.personalized_pagerank(damping=alpha, reset_vertices=starts))


def transitions(graph):
    """The dense matrix of the walk, with a uniform row for each dead end."""
    arcs = graph.arcs.toarray().astype(float)
    arcs[arcs.sum(axis=1) == 0] = 1
    return arcs / arcs.sum(axis=1, keepdims=True)


def graph_of(arcs, nodes):
    tails, heads = np.array(list(arcs), dtype=int).reshape(-1, 2).T
    return Graph.from_arcs(tails, heads, nodes)


def idle(graph):
    """The accounts that follow no one, from the least followed up."""
    accounts = np.flatnonzero(graph.outdegrees == 0)
    return accounts[np.argsort(graph.arcs.sum(axis=0)[accounts], kind="stable")].tolist()


def with_follows(graph, tails, heads):
    more = np.broadcast_arrays(tails, heads)
    return Graph.from_arcs(*map(np.append, graph.arcs.nonzero(), more), graph.nodes)


@st.composite
def small_graphs(draw, most=8):
    """With dead ends, self-loops and isolated nodes."""
    nodes = draw(st.integers(1, most))
    node = st.integers(0, nodes - 1)
    return graph_of(draw(st.lists(st.tuples(node, node), max_size=3 * nodes)), nodes)


def named_arcs(graph):
    return {(graph.name(int(t)), graph.name(int(h))) for t, h in np.transpose(graph.arcs.nonzero())}


def popular(graph, rank=0):
    """The node with the most followers, or the one so many places after it."""
    return int(np.argsort(-np.diff(graph.reverse.indptr), kind="stable")[rank])


def write_graph(graph, path="graph.adjlist"):
    rows = ([graph.name(node), *graph.names(graph.children(node))] for node in range(graph.nodes))
    Path(path).write_text("".join(" ".join(row) + "\n" for row in rows))
    return path


def essence(result):
    fields = result if isinstance(result, dict) else result.to_dict()
    return [fields[key] for key in ("target", "score", "low", "high", "status", "nodes")]


def shell_environment():
    """With this installation's crawlrank first on the PATH."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def cli(*arguments, status=0, stdin=None):
    """Run a command in this process. An unhandled exception fails the test."""
    ran = CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert ran.exit_code == status, ran.stderr
    return ran


def cli_json(*arguments, **how):
    return [json.loads(line) for line in cli(*arguments, "--json", **how).stdout.splitlines()]


@asynccontextmanager
async def answering(handler):
    """A server that gives every request to one handler."""
    app = web.Application()
    app.router.add_route("*", "/{path:.*}", handler)
    async with listening(app, "127.0.0.1", 0) as url:
        yield url


@contextmanager
def in_thread(manager):
    """Hold an async context open in another thread, for clients that block."""
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield asyncio.run_coroutine_threadsafe(manager.__aenter__(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(manager.__aexit__(None, None, None), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
