"""Graphs of other libraries as a source."""

import subprocess
import sys
from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import pytest
from scipy.sparse import coo_matrix, csr_array

import crawlrank
from tests.support import ROOT, essence

GRAPH = nx.gnm_random_graph(30, 70, seed=1, directed=True)
GRAPH.add_node(30)  # it has no arcs, and counts all the same


def truth(graph):
    return igraph.Graph.from_networkx(graph).pagerank()


@pytest.mark.parametrize("graph", [GRAPH, GRAPH.to_undirected()], ids=["directed", "undirected"])
@pytest.mark.parametrize(
    "convert",
    [
        lambda graph: graph,
        lambda graph: (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph),
        igraph.Graph.from_networkx,
        nx.to_scipy_sparse_array,
        lambda graph: coo_matrix(nx.to_scipy_sparse_array(graph)),
        nx.to_pandas_adjacency,
    ],
)
async def test_exact_scores_match_igraph(graph, convert):
    results = await crawlrank.exact(*graph, source=convert(graph))
    assert [result.score for result in results] == pytest.approx(truth(graph), abs=1e-12)


async def test_an_edge_frame_is_the_same_source_as_its_file():
    frame = nx.to_pandas_edgelist(GRAPH).sample(frac=1, random_state=1)
    frame.to_csv("edges.csv", index=False)
    from_file = await crawlrank.estimate("3", Path("edges.csv"), db="db", seed=1)
    renamed = frame.astype({"target": float}).set_axis(["b", "a"], axis=1)[["a", "b"]]
    async with crawlrank.Client(renamed, db="db", columns="b,a") as client:
        from_frame = await client.estimate("3")
    assert essence(from_frame) == essence(from_file)
    assert from_frame.requests == 0
    assert "a data frame" in from_frame.reading


async def test_a_gap_in_a_frame_is_an_account_that_follows_no_one():
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, 1, None]})
    [result] = await crawlrank.exact("3", source=frame)
    assert (result.nodes, result.arcs) == (3, 2)


async def test_names_and_weights_of_igraph():
    graph = igraph.Graph.TupleList([("a", "b", 2), ("c", "b", 1)], directed=True, weights=True)
    first, _ = await crawlrank.estimate_many(["a", "B"], graph)
    assert (first.id, first.score) == ("b", pytest.approx(graph.pagerank()[1]))
    assert "Weights" in first.reading


async def test_a_stored_zero_is_no_follow_and_stays_in_the_matrix():
    matrix = csr_array(([1, 0], ([0, 1], [1, 0])), shape=(2, 2))
    [result] = await crawlrank.exact("1", source=matrix)
    assert (result.arcs, matrix.nnz) == (1, 2)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nx.DiGraph([(1, "1")]), "several nodes have the id '1'"),
        (nx.DiGraph(), "no nodes"),
        (csr_array((2, 3)), "square"),
        (pd.DataFrame({"source": [], "target": []}), "no follows"),
        ([(1, 2)], "source must be"),
    ],
)
async def test_objects_that_are_no_graph_are_refused(source, message):
    with pytest.raises(crawlrank.InputError, match=message):
        await crawlrank.exact("1", source=source)


def test_no_optional_library_is_imported_for_a_plain_file():
    script = """import asyncio, sys, crawlrank
asyncio.run(crawlrank.exact("bo", source="tests/fixtures/inputs/club.txt"))
print(*{"networkx", "igraph", "pandas", "pyarrow", "python_calamine"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).split() == []
