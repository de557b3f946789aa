"""The sketch and the blacklist do their work. benchmarks/sketch.py is the long version."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.harness import run_proof
from benchmarks.sketch import prolific_followers
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.guarantee.sketch import Sketch, outdegree_bounds
from crawlrank.settings import Question
from tests.support import pagerank, with_follows


def test_a_sketched_bound_fails_as_rarely_as_it_may():
    """An outdegree at the bound would give that many hits with chance delta / n."""
    hits = np.array([0, 1, 10, 60])
    bounds = outdegree_bounds(hits, 200, (1000, 4000), 0.01)
    assert bounds[0] == 0
    assert binom.sf(hits[1:] - 1, 200, bounds[1:] / 1000) == pytest.approx(0.01 / 4000)


def test_the_sketch_bounds_outdegrees_that_were_never_asked_for(monkeypatch):
    graph, views, tighten = prolific_followers(1500, 500), [], Sketch.tighten

    def noting(self, view):
        views.append((list(map(int, self._context.known.names)), tighten(self, view)))
        return views[-1][1]

    monkeypatch.setattr(Sketch, "tighten", noting)
    question = Question(method="sketch", budget=350)
    sketched, plain = (
        run_proof(graph, [0], question, queries="neigh", sketches=sketches).estimates[0]
        for sketches in (True, False)
    )
    assert all((view.fewest <= graph.outdegrees[nodes]).all() for nodes, view in views)
    assert max(np.median(view.fewest / np.maximum(view.seen, 1)) for _, view in views) > 2
    assert 1.2 * plain.low < sketched.low <= pagerank(graph)[0] <= sketched.high


def test_a_blacklisted_node_is_estimated_from_every_step():
    fans = np.arange(1, 9000)
    graph = with_follows(follower_graph(12_000, degree=3, seed=4), fans, 0)
    question = Question(method="ggr", epsilon=0.2, budget=5000)
    apart, together = (
        run_proof(graph, [0], question, queries="arcs", blacklists=on).estimates[0]
        for on in (True, False)
    )
    assert apart.low <= pagerank(graph)[0] <= apart.high
    assert apart.standard_error < 0.9 * together.standard_error
