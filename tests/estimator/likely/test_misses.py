"""The likely range widens where a run can see that its guesses are worse than usual."""

from functools import cache

import numpy as np

from benchmarks.estimates import Verdict, coverage_of, run_estimate, take_survey
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.estimator.likely import misses
from crawlrank.settings import Question
from tests.support import idle, pagerank, with_follows

from .worlds import verdicts, world


@cache
def idle_accounts():
    return np.array(idle(world()[0]))


def after_a_survey(graph, targets, requests):
    """The verdicts of a run that has so many requests for reading."""
    oracle, scores = BlueskyOracle(Network.of(graph.arcs)), pagerank(graph)
    question = Question(seed=0, budget=25 + requests, epsilon=0.01)
    run = run_estimate(oracle, targets, question, recorded=take_survey(oracle, 600))
    return list(map(Verdict.on, run.findings, [scores] * len(targets), targets))


def test_the_range_is_wide_in_a_clique_whose_lists_all_agree_with_their_guesses(monkeypatch):
    """Its members follow only each other, so it keeps all that reaches any one of them."""
    members, rng = idle_accounts()[:200], np.random.default_rng(0)
    graph = with_follows(world()[0], np.repeat(members, 40), rng.choice(members, 200 * 40))
    [found] = after_a_survey(graph, [int(members[0])], 45)
    monkeypatch.setattr(misses, "clique_variances", lambda lists, *_: np.zeros(lists.shape[0]))
    [without] = after_a_survey(graph, [int(members[0])], 45)
    assert found.covered
    assert found.width > 1.3 * without.width


def test_the_targets_that_were_read_show_how_poor_the_guesses_for_the_others_are():
    """Each has its followers to itself, and the budget is for a look at only some of them."""
    targets, fans = np.split(idle_accounts()[:1860], [60])
    graph = with_follows(world()[0], fans, np.tile(targets, 30))
    graph = with_follows(graph, fans, np.arange(len(fans)))
    found = after_a_survey(graph, targets.tolist(), 45)
    assert coverage_of(found) > 0.8


def test_a_score_that_rises_with_each_list_is_taken_to_go_on_rising():
    """Each account of a tree follows only the one above it, and most of the tree stays unread."""
    tree = idle_accounts()[:2000]
    graph = with_follows(world()[0], tree[1:], tree[np.arange(len(tree) - 1) // 2])
    found = verdicts(Network.of(graph.arcs), pagerank(graph), [int(tree[0])] * 3, budget=200)
    assert coverage_of(found) > 0.5
