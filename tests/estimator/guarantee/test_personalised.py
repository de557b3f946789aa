"""Scores from start accounts, with no jump. benchmarks/personalised.py is the long version."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import personalised
from benchmarks.coverage import QUERY_MODELS
from benchmarks.harness import CountingOracle, run_proof
from crawlrank.crawler.graph import Graph
from crawlrank.estimator.queries import Kind
from crawlrank.settings import Question
from tests.support import popular, small_graphs


@pytest.mark.parametrize("method", QUERY_MODELS)
@pytest.mark.parametrize("measure", ["pagerank", "heat-kernel"])
def test_sampled_intervals_hold(medium, method, measure):
    starts, oracle = [popular(medium, rank) for rank in (100, 900, 2000)], CountingOracle(medium, 0)
    truth = personalised.true_scores(medium, starts, measure)
    targets = [starts[0], int(np.argsort(-truth)[200])]
    question = Question(method=method, measure=measure, epsilon=0.6, delta=0.01, seed=1)
    queries = QUERY_MODELS[method][0]
    found = run_proof(medium, targets, question, queries=queries, starts=starts, oracle=oracle)
    for estimate, target in zip(found.estimates, targets, strict=True):
        assert estimate.low <= truth[target] <= estimate.high
        assert estimate.finished == "converged"
    assert not any(query.kind is Kind.JUMP for query in oracle.asked)


@settings(max_examples=30)
@given(small_graphs(), st.sampled_from(list(QUERY_MODELS)), st.data())
def test_a_crawl_of_what_the_starts_reach_is_exact(graph, method, data):
    starts = sorted(data.draw(st.sets(st.integers(0, graph.nodes - 1), min_size=1)))
    question, queries = Question(method=method, epsilon=1e-4), QUERY_MODELS[method][0]
    found = run_proof(graph, range(graph.nodes), question, queries=queries, starts=starts)
    truth = personalised.true_scores(graph, starts, "pagerank")
    assert [estimate.score for estimate in found.estimates] == pytest.approx(truth, abs=1e-9)
    assert {estimate.finished for estimate in found.estimates} == {"exact"}


def test_a_score_of_zero_ends_with_a_small_bound(medium):
    """The target and the starts lie in two copies of a graph, neither of which is crawled whole."""
    ends = [np.append(end, end + medium.nodes) for end in medium.arcs.nonzero()]
    target, twins = popular(medium, 900) + medium.nodes, Graph.from_arcs(*ends, 2 * medium.nodes)
    found = run_proof(twins, [target], Question(epsilon=0.9), starts=[popular(medium, 100)])
    [estimate] = found.estimates
    assert (estimate.finished, estimate.low, estimate.score) == ("negligible", 0, 0)
    assert estimate.high <= 0.9e-5
    assert found.requests < medium.nodes
