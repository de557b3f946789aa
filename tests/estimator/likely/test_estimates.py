"""Runs on small budgets, against igraph and scipy. benchmarks/likely.py is the long version."""

import igraph
import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, expm_multiply
from scipy.stats import kendalltau

from benchmarks.estimates import PlainOracle, Verdict, coverage_of, median_of, run_estimate
from benchmarks.mastodon import MastodonOracle
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.likely import backward
from crawlrank.settings import Question
from tests.support import idle, pagerank, with_follows

from .worlds import NODES, small_world, verdicts, world


@pytest.mark.parametrize("kind", ["followers", "web", "dead-ends"])
def test_a_few_hundred_requests_give_a_fair_estimate_in_a_range_that_holds(kind):
    _, network, scores = world(kind)
    found = verdicts(network, scores, network.targets(8, 10, 1000, 0))
    assert median_of(found, "error") < 0.25
    assert coverage_of(found) >= 0.75
    assert median_of(found, "width") < (3.5 if kind == "web" else 3)


@pytest.mark.slow
def test_the_likely_range_holds_about_nine_times_in_ten():
    _, network, scores = world()
    found = verdicts(network, scores, network.targets(60, 10, 3000, 8), budget=150)
    assert 0.9 <= coverage_of(found) < 1
    assert coverage_of(found, "placed") >= 0.85
    assert median_of(found, "width") < 3


def test_a_run_has_an_estimate_wherever_it_is_interrupted_and_a_longer_one_passes_through_it():
    _, network, _ = world()

    def after(budget, interrupt_at=None):
        question = Question(budget=budget, epsilon=0.01)
        run = run_estimate(BlueskyOracle(network), [700], question, interrupt_at=interrupt_at)
        return run.findings[0].likely

    early, late = after(3000, 150), after(3000, 600)
    assert (early, late) == (after(150), after(600))
    assert late.high / late.low < early.high / early.low


@pytest.mark.slow
def test_remote_follows_on_mastodon_are_not_taken_for_local_ones():
    graph, network, scores = world()
    server = MastodonOracle(graph, 0.2, seed=1)
    accounts = network.targets(8, 20, 1000, 9)
    found = verdicts(network, scores, accounts, oracle=lambda _: server.afresh(), budget=600)
    assert median_of(found, "error") < 0.2
    assert coverage_of(found) >= 0.85


def test_walkers_that_stay_on_a_self_loop_are_not_passed_on():
    """A third of the accounts follow no one else, and keep theirs for good."""
    tails, heads = world()[0].arcs.nonzero()
    graph = Graph.from_arcs(tails[tails % 3 > 0], heads[tails % 3 > 0], NODES)
    graph = with_follows(graph, np.arange(NODES), np.arange(NODES))
    network = Network.of(graph.arcs)
    found = verdicts(network, pagerank(graph), network.targets(6, 100, 1000, 0))
    assert 0.8 < median_of(found, "ratio") < 1.35


@pytest.mark.slow
def test_the_range_is_wide_where_follows_lead_only_one_way(monkeypatch):
    _, network, scores = world("citations by merit")
    accounts = network.targets(6, 100, 1000, 0)
    found = verdicts(network, scores, accounts)
    assert coverage_of(found) > 0.8
    monkeypatch.setattr(backward, "has_cycles", lambda *_: True)
    assert median_of(found, "width") > 1.1 * median_of(verdicts(network, scores, accounts), "width")


def test_the_position_is_near_the_true_one():
    _, network, scores = world()
    assert median_of(verdicts(network, scores, network.targets(5, 10, 10**6, 1)), "place") < 1.4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("queries", "tell_nodes"),
    [("degrees", True), ("neigh", True), ("arcs", True), ("neigh", False)],
)
def test_every_query_model_gives_an_estimate(queries, tell_nodes):
    graph, network, scores = world()
    found = verdicts(
        network,
        scores,
        network.targets(5, 10, 300, 2),
        oracle=lambda _: PlainOracle(graph, 1, queries, tell_nodes=tell_nodes),
        budget=1000,
    )
    assert median_of(found, "error") < 0.3
    assert coverage_of(found) >= 0.8


def test_the_heat_kernel_is_not_taken_for_pagerank():
    graph, network, scores = world()
    follows = np.diff(graph.arcs.indptr)

    def change(at):
        at = at.ravel()
        return graph.arcs.T @ (at / np.maximum(follows, 1)) + at[follows == 0].sum() / NODES - at

    def transposed(x):
        x = x.ravel()
        return np.where(follows, graph.arcs @ x / np.maximum(follows, 1), x.mean()) - x

    generator = LinearOperator((NODES, NODES), change, rmatvec=transposed, dtype=float)
    heat = expm_multiply(0.5 * generator, np.full(NODES, 1 / NODES), traceA=-0.5 * NODES)
    accounts = network.targets(4, 100, 1000, 3)
    assert np.median(heat[accounts] / scores[accounts]) < 0.6
    found = verdicts(network, heat, accounts, measure="heat-kernel", time=0.5)
    assert median_of(found, "error") < 0.15


def test_a_follow_back_ring_is_seen_through():
    """One level of correction would leave these accounts about three times too high."""
    _, network, scores = world("ring")
    accounts = range(NODES - 3, NODES)
    assert np.median(scores[accounts] * NODES / network.followers[accounts]) < 0.25 * 0.85 / 15
    assert 0.6 < median_of(verdicts(network, scores, accounts, budget=300), "ratio") < 1.6
    [found] = run_estimate(BlueskyOracle(network), [NODES - 1], Question(budget=300)).findings
    assert found.standing.versus_followers < 0.4


def test_the_flow_from_an_account_that_everyone_follows_is_found_from_its_side():
    """The target has so many followers that a sample of them misses the one that matters."""
    graph = follower_graph(NODES, seed=6)
    first, target = np.flatnonzero(graph.outdegrees == 0)[:2]
    graph = with_follows(graph, np.delete(np.arange(NODES), first), first)
    graph = with_follows(with_follows(graph, first, target), np.arange(0, NODES, 2), target)
    graph = with_follows(graph, target, np.arange(0, NODES, 50))
    network, scores = Network.of(graph.arcs), pagerank(graph)
    assert 0.85 * scores[first] > 0.6 * scores[target]
    assert median_of(verdicts(network, scores, [target] * 3, budget=200), "error") < 0.25


def test_the_lists_read_correct_the_guesses_for_those_that_are_not():
    """Each follower of the target has its followers to itself, so its count says too little."""
    graph = follower_graph(NODES, seed=7)
    target, *idle = np.flatnonzero(graph.outdegrees == 0)
    followers, fans = np.array(idle[:700]), np.array(idle[700:2800])
    graph = with_follows(with_follows(graph, followers, target), fans, np.tile(followers, 3))
    tails, heads = graph.arcs.nonzero()
    kept = ~np.isin(heads, followers) | np.isin(tails, fans)
    graph = Graph.from_arcs(tails[kept], heads[kept], NODES)
    found = verdicts(Network.of(graph.arcs), pagerank(graph), [target] * 3, budget=700)
    assert median_of(found, "error") < 0.2


def test_a_recorded_survey_costs_nothing_the_second_time():
    _, network, scores = world()
    oracle, (first, second) = BlueskyOracle(network), network.targets(2, 10, 300, 4)
    survey = run_estimate(oracle, [first], Question(budget=1000, epsilon=0.02)).survey
    directory = oracle.sent["stretch"] + oracle.sent["block"]
    question = Question(seed=9, budget=60, epsilon=0.02)
    [found] = run_estimate(oracle, [second], question, recorded=survey).findings
    assert oracle.sent["stretch"] + oracle.sent["block"] == directory
    assert Verdict.on(found, scores, second).error < 0.25


def test_a_later_account_settles_within_a_few_hundred_requests():
    _, network, scores = world()
    oracle, (first, *later) = BlueskyOracle(network), network.targets(5, 30, 3000, 4)
    question = Question(budget=3000, epsilon=0.02, quick=True)
    survey = run_estimate(oracle, [first], question).survey
    runs = [run_estimate(BlueskyOracle(network), [e], question, recorded=survey) for e in later]
    assert np.median([each.requests for each in runs]) <= 250
    for run, account in zip(runs, later, strict=True):
        assert Verdict.on(run.findings[0], scores, account).error < 0.25


@pytest.mark.parametrize("budget", [1, 20])
def test_too_few_requests_give_no_estimate(budget):
    graph, network, _ = world()
    target = int(network.followers.argmax())
    [found] = run_estimate(PlainOracle(graph, 0), [target], Question(budget=budget)).findings
    assert found.likely is None


def found_of_the_top(network, scores, count, budget, starts=()):
    """How many of the highest accounts a run finds, on average."""
    true, found = set(np.argsort(-scores)[:count].tolist()), []
    for seed in range(3):
        question = Question(budget=budget, seed=seed)
        run = run_estimate(BlueskyOracle(network), [], question, starts=starts, top=count)
        found.append(len(true & {int(each.profile.node) for each in run.findings}))
    return np.mean(found)


def test_a_small_network_is_surveyed_until_its_dead_ends_are_known():
    """Its follows are counted at once, but the scale of every score rests on the dead ends too."""
    network, scores = small_world(24)
    run = run_estimate(BlueskyOracle(network), [], Question(seed=2, quick=True), top=1)
    [first] = run.findings
    found = Verdict.on(first, scores, int(first.profile.node))
    assert found.error < 0.15
    assert found.covered
    assert run.requests < 220 < 1800 <= run.survey.size


def test_a_survey_does_not_settle_after_a_handful_of_walks():
    """All but the dead ends follow six, so a few requests give the number of follows."""
    tails = np.repeat(np.arange(NODES // 10, NODES), 6)
    graph = Graph.from_arcs(tails, np.random.default_rng(0).integers(0, NODES, len(tails)), NODES)
    run = run_estimate(PlainOracle(graph, 0), [200], Question(seed=0, quick=True, budget=1000))
    assert 360 <= run.survey.size < run.requests < 600


def test_the_first_account_is_found_though_counts_put_others_before_it():
    network, scores = small_world(7)
    run = run_estimate(BlueskyOracle(network), [], Question(seed=0, quick=True), top=1)
    assert [int(each.profile.node) for each in run.findings] == [scores.argmax()]


@pytest.mark.slow
def test_the_top_accounts_are_found():
    _, network, scores = world("web")
    by_count = np.intersect1d(np.argsort(-scores)[:30], np.argsort(-network.followers)[:30])
    assert found_of_the_top(network, scores, 30, 900) >= max(22, len(by_count) + 5)


def test_a_long_list_is_ordered_better_than_by_its_counts():
    _, network, scores = world()
    accounts = network.targets(150, 5, 10**6, 5)
    found = run_estimate(BlueskyOracle(network), accounts, Question(budget=900)).findings
    ours = kendalltau([each.score for each in found], scores[accounts]).statistic
    assert ours > kendalltau(network.shown(accounts)[0], scores[accounts]).statistic + 0.02


@pytest.mark.slow
def test_personalised_estimates_are_near_igraphs():
    graph, network, _ = world()
    starts = network.targets(5, 20, 200, 6)
    whole = igraph.Graph(NODES, np.transpose(graph.arcs.nonzero()), directed=True)
    scores = np.array(whole.personalized_pagerank(reset_vertices=starts))
    order = np.argsort(-scores)
    found = verdicts(network, scores, order[[0, 10, 60, 120, 200, 400]], starts=starts, budget=600)
    assert median_of(found, "error") < 0.15
    assert coverage_of(found) >= 0.8
    assert found_of_the_top(network, scores, 20, 800, starts) >= 16


def test_a_sample_of_a_long_list_stands_for_the_rest():
    """Its followers follow no one else, and are too many for the budget to count them all."""
    graph = world()[0]
    target, *fans = idle(graph)
    graph = with_follows(graph, fans, target)
    found = verdicts(Network.of(graph.arcs), pagerank(graph), [target] * 2, budget=150)
    assert 0.6 < median_of(found, "ratio") < 1.6


def test_a_personalised_score_takes_its_last_step_from_the_targets_side():
    """A far target is in few of the lists that a pass samples, but has followers in many."""
    graph, network, _ = world()
    starts = network.targets(5, 20, 200, 6)
    whole = igraph.Graph(NODES, np.transpose(graph.arcs.nonzero()), directed=True)
    scores = np.array(whole.personalized_pagerank(reset_vertices=starts))
    found = verdicts(network, scores, network.targets(5, 60, 120, 7), starts=starts, budget=250)
    assert median_of(found, "error") < 0.35
