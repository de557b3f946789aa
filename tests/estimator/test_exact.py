import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import crawlrank
from crawlrank.estimator.exact import exact_scores
from crawlrank.estimator.measures import HeatKernel, PageRank
from tests.support import DATA, graph_of, needs_data, pagerank, small_graphs, transitions


@given(small_graphs(), st.floats(0.05, 0.97))
def test_pagerank_matches_igraph(graph, alpha):
    assert exact_scores(graph.arcs, PageRank(alpha)) == pytest.approx(
        pagerank(graph, alpha), abs=1e-10
    )


@given(small_graphs(), st.floats(0.01, 40))
def test_heat_kernel_matches_the_matrix_exponential(graph, time):
    expected = expm(time * (transitions(graph) - np.eye(graph.nodes))).mean(axis=0)
    assert exact_scores(graph.arcs, HeatKernel(time)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_the_tolerance_is_absolute(medium, tolerance):
    rough = exact_scores(medium.arcs, PageRank(0.85), tolerance=tolerance)
    assert tolerance / 1000 < np.abs(rough - pagerank(medium)).sum() <= tolerance * 1.01


def test_pagerank_is_right_where_the_solver_gains_nothing():
    """A long path into a long cycle."""
    graph = graph_of([*((node, node + 1) for node in range(599)), (599, 300)], 600)
    assert np.abs(exact_scores(graph.arcs, PageRank(0.99)) - pagerank(graph, 0.99)).sum() < 1e-9


@needs_data
async def test_published_ldbc_values():
    published = dict(map(str.split, (DATA / "ldbc/dir-output").read_text().splitlines()))
    results = await crawlrank.exact(*published, source=DATA / "ldbc/dir-input")
    assert [r.score for r in results] == pytest.approx(
        list(map(float, published.values())), abs=1e-12
    )
