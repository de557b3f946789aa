from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.estimates import PlainOracle, take_survey
from benchmarks.harness import goal_of
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.estimator.allotment import Allotment, allot, proof_price
from crawlrank.estimator.graph.knowledge import Knowledge
from crawlrank.estimator.likely.blend import Guess, blend
from crawlrank.estimator.likely.cycles import has_cycles
from crawlrank.estimator.measures import HeatKernel, PageRank
from crawlrank.estimator.queries import Capabilities, Directory, Profile
from crawlrank.estimator.run import Run
from crawlrank.estimator.standing import standings
from crawlrank.estimator.survey.pool import Pool
from crawlrank.estimator.survey.steps import STEPS, step_weights
from crawlrank.estimator.survey.surveyor import Surveyor, SurveyPlan
from crawlrank.settings import Question
from tests.support import graph_of, pagerank, small_graphs, transitions

LARGE = Capabilities(directory=Directory("plc", 90_000_000, 1), page_size=100)
RING = graph_of([(at, (at + step) % 15) for at in range(15) for step in (1, 4)], 15)


@given(small_graphs(), st.sampled_from([PageRank(0.7), HeatKernel(4)]))
def test_walks_that_stop_at_dead_ends_add_up_to_the_scores(graph, measure):
    arcs = graph.arcs.toarray() / np.maximum(graph.outdegrees, 1)[:, np.newaxis]
    walkers = np.array([np.linalg.matrix_power(arcs, step).sum(axis=0) for step in range(STEPS)])
    powers = (np.linalg.matrix_power(transitions(graph), k) for k in range(len(measure.weights)))
    true = measure.weights @ [power.sum(axis=0) for power in powers]
    assert step_weights(measure, walkers.mean(axis=1)) @ walkers == pytest.approx(true, abs=1e-6)


@given(st.floats(1e-9, 1), st.floats(0.01, 3), st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_the_likely_range_lies_inside_the_guaranteed_interval(score, error, proof):
    low, mean, high = sorted(proof)
    found = blend(Guess(score, error), mean, low, high)
    if found is None:
        assert error > 1
    else:
        assert low <= found.low <= found.score <= found.high <= high


def test_a_narrowing_interval_takes_over_from_the_guess():
    wide, narrow = (blend(Guess(2e-6, 0.2), 1e-6, 1e-6 / k, 1e-6 * k) for k in (9, 1.05))
    assert wide.score == pytest.approx(2e-6, rel=0.1)
    assert narrow.score == pytest.approx(1e-6, rel=0.01)
    assert blend(None, 1e-6, 1e-9, 1.0) is None


def allotted(budget, *, stops=False):
    return allot(LARGE, SurveyPlan(1), epsilon=0.1, budget=budget, targets=1, stops=stops)


def test_a_budget_goes_to_whichever_range_it_can_improve():
    small, large, ample = (allotted(each).limit(LARGE, None, 1) for each in (3000, 50_000, 10**7))
    assert small >= 3000
    assert large < 0.3 * 50_000
    assert ample < 0.05 * proof_price(LARGE, 0.1)


def test_a_run_that_stops_proves_only_if_its_budget_can_buy_the_proof():
    assert [allotted(each, stops=True).proves for each in (3000, 10**7)] == [False, True]


def test_tied_accounts_share_the_lower_position():
    found = standings(np.array([0.2, 0.4, 0.2, 0.2]), np.array([1, 3, 1, 1]), [0, 1])
    assert [(each.position, each.top_share) for each in found] == [(4, 1), (1, 0.25)]


@settings(max_examples=60)
@given(
    small_graphs(most=40),
    st.sampled_from(["bluesky", "degrees", "neigh", "arcs", "neigh without n"]),
    st.sampled_from(["targets", "top", "personalised", "personalised top"]),
    st.sampled_from([PageRank(0.85), PageRank(0.001), PageRank(0.999), HeatKernel(100)]),
    st.tuples(st.integers(0, 150), st.integers(0, 150)),
)
@example(RING, "bluesky", "targets", PageRank(0.85), (150, 150))
@example(RING, "degrees", "top", PageRank(0.85), (150, 150))
@example(RING, "neigh", "personalised", PageRank(0.85), (150, 150))
@example(RING, "arcs", "personalised top", PageRank(0.85), (150, 150))
@example(RING, "neigh without n", "targets", PageRank(0.85), (150, 150))
def test_no_graph_or_budget_breaks_the_guesses(graph, model, question, measure, requests):
    if model == "bluesky":
        oracle = BlueskyOracle(Network.of(graph.arcs))
    else:
        oracle = PlainOracle(graph, 0, model.split()[0], tell_nodes="without" not in model)
    starts = tuple(oracle.profiles([0] * ("personalised" in question)))
    goal = replace(goal_of(Question(), oracle.capabilities, starts=starts), measure=measure)
    top = 3 if "top" in question else None
    targets = [] if top else oracle.profiles(list(range(graph.nodes))[:3])
    allotment = Allotment(SurveyPlan(0), requests[1], proves=False)
    kept = () if starts else take_survey(oracle, requests[0]).instalments.values()
    surveyor = None if starts else Surveyor(oracle.capabilities, SurveyPlan(0), kept)
    run = Run(targets, oracle.capabilities, goal, allotment, surveyor, top=top)
    wave = run.advance()
    while wave is not None:
        wave = run.advance(oracle.answer(wave))
    assert oracle.requests <= 1.5 * sum(requests) + 60
    findings = run.state(final=True).findings
    if graph is RING:  # other graphs and budgets may well leave too little to go on
        true = pagerank(graph, starts=[0] if starts else None)
        assert len(findings) == 3
        for each in findings:
            assert each.likely.score == pytest.approx(true[int(each.profile.node)], rel=0.1)
    for each in findings:
        assert not each.likely or 0 < each.likely.low <= each.score <= each.likely.high <= 1
        assert 0 < (each.standing.top_share or 1) <= 1
        assert all(contributor.share <= 1 for contributor in each.origin.contributors)


@pytest.mark.parametrize(("mutual", "expected"), [(1, False), (20, True)])
def test_a_stray_cycle_among_citations_is_not_taken_for_a_social_network(mutual, expected):
    known = Knowledge(None)
    known.add_profiles([Profile(str(paper)) for paper in range(201)], with_outdegree=False)
    for paper in range(200):
        known.children[paper] = np.array([paper + 1, *[paper - 1] * (0 < paper <= mutual)])
    assert has_cycles(known, Pool([]), np.full(len(known), -1)) == expected
