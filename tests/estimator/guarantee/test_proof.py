"""Whole runs on graphs in memory. benchmarks/coverage.py is the long version."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import coverage
from benchmarks.baselines import bippr
from benchmarks.harness import draw_targets, graph_named, run_proof
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.graph.knowledge import Knowledge
from crawlrank.estimator.graph.population import JumpPopulation
from crawlrank.estimator.queries import Kind, Node, Query
from crawlrank.settings import Question
from tests.support import pagerank, popular, small_graphs, with_follows

QUERY_MODELS = {method: offers[0] for method, offers in coverage.QUERY_MODELS.items()}


@pytest.mark.slow
@pytest.mark.parametrize("method", QUERY_MODELS)
@pytest.mark.parametrize("measure", ["pagerank", "heat-kernel"])
def test_intervals_miss_no_more_often_than_delta(method, measure):
    trials = [
        coverage.trial(name, method, measure, target, seed + 10 * place)
        for place, name in enumerate(["generated:8k,degree=6", "lower:4000", "lower-reversed:4000"])
        for seed, target in enumerate(draw_targets(name, 4))
    ]
    assert sum(missed for missed, _ in trials) <= 1  # two of these twelve would be a sixth
    assert {"converged", None} <= {ending for _, ending in trials}


@settings(max_examples=40)
@given(small_graphs(), st.sampled_from(list(QUERY_MODELS)), st.booleans())
def test_small_graphs_are_finished_by_a_full_crawl(graph, method, tell_nodes):
    question = Question(method=method, epsilon=0.001, delta=1e-4)
    found = run_proof(graph, [0], question, queries=QUERY_MODELS[method], tell_nodes=tell_nodes)
    [estimate], true = found.estimates, pagerank(graph)[0]
    assert estimate.low - 1e-10 <= true <= estimate.high + 1e-10
    assert estimate.finished


@pytest.mark.parametrize("method", QUERY_MODELS)
def test_a_run_never_costs_much_more_than_a_full_crawl(method):
    graph = with_follows(follower_graph(2500, degree=5, seed=3), np.arange(2500), 0)
    full = graph.nodes + (graph.arcs.nnz if method == "ggr" else 0)
    question = Question(method=method, epsilon=0.0001)
    found = run_proof(graph, [popular(graph, 20)], question, queries=QUERY_MODELS[method])
    assert found.estimates[0].finished
    assert found.requests < 2 * full


def test_a_target_with_no_followers(medium):
    target = popular(medium, -1)
    assert not len(medium.parents(target))
    found = run_proof(medium, [target], Question())
    assert found.estimates[0].low <= pagerank(medium)[target] <= found.estimates[0].high
    assert found.requests < medium.nodes / 2


def test_an_unknown_n_is_estimated_and_reported(medium):
    target = popular(medium, 30)
    found = run_proof(medium, [target], Question(epsilon=0.25), tell_nodes=False)
    assert found.estimates[0].low <= pagerank(medium)[target] <= found.estimates[0].high
    assert found.estimates[0].finished == "converged"
    assert any("number of accounts is estimated" in warning for warning in found.warnings)


def test_a_draw_that_is_asked_for_again_says_nothing_new_about_n():
    people = JumpPopulation(Knowledge(None), None, 0.05)
    people.known.number("target")
    for _ in range(2):
        people.absorb([(Query(Kind.JUMP, position=str(k)), Node(str(k))) for k in range(100)])
        people.update()
    assert people.most > 1e6


def test_a_celebritys_followers_are_not_listed():
    fans = np.arange(1, 30_000)
    graph = with_follows(follower_graph(40_000, degree=3, seed=4), fans, 0)
    found = run_proof(graph, [0], Question(epsilon=0.2), queries="arcs")
    assert found.estimates[0].low <= pagerank(graph)[0] <= found.estimates[0].high
    assert found.requests < len(fans) / 2


@pytest.mark.slow
def test_auto_is_cheaper_than_the_papers_method_and_bippr():
    graph = graph_named("generated:40k,seed=9")
    auto = degrees = pushed = 0
    for seed, target in enumerate(draw_targets("generated:40k,seed=9", 3)):
        auto += run_proof(graph, [target], Question(seed=seed)).requests
        degrees += run_proof(graph, [target], Question(seed=seed, method="degrees")).requests
        pushed += bippr(graph, target, Question(seed=seed), 1.0).requests
    assert 1.3 * auto < min(degrees, pushed)


def test_a_proof_stays_cheap_where_most_accounts_follow_nobody():
    """Most walks begin on a dead end, and meet hardly another once they have followed an arc."""
    nodes, following = 50_000, np.repeat(np.arange(20_000), 2)
    followed = np.random.default_rng(0).integers(22_000, size=len(following))
    graph = Graph.from_arcs(following, followed, nodes)
    runs = [run_proof(graph, [nodes - 1], Question(seed=seed)) for seed in range(3)]
    assert {run.estimates[0].finished for run in runs} == {"converged"}
    assert sum(run.requests for run in runs) < 11_500


def test_targets_share_their_walks(medium):
    targets, question = (
        [popular(medium, rank) for rank in (5, 50, 200, 900)],
        Question(epsilon=0.25),
    )
    together = run_proof(medium, targets, question)
    apart = sum(run_proof(medium, [target], question).requests for target in targets)
    assert {estimate.finished for estimate in together.estimates} == {"converged"}
    assert together.requests < 0.75 * apart
