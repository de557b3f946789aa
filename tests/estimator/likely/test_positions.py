"""Positions near the top, and from start accounts. benchmarks/ranges.py is the long version."""

from functools import cache

import numpy as np
import pytest

from benchmarks.estimates import (
    PlainOracle,
    Verdict,
    coverage_of,
    run_estimate,
)
from benchmarks.mastodon import MastodonOracle
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.settings import Question
from tests.support import idle, pagerank, with_follows

from .worlds import NODES, world

QUICK = {"quick": True, "budget": 3000}


def test_near_the_top_the_accounts_above_are_found_and_counted():
    """Beside a proof, the survey's sample is a few dozen accounts, and holds none of these."""
    graph, _, scores = world()
    for seed, account in enumerate(np.argsort(-scores)[[23, 59]].tolist(), 1):
        question = Question(seed=seed, budget=20_000)
        run = run_estimate(PlainOracle(graph, seed), [account], question, interrupt_at=700)
        found = Verdict.on(run.findings[0], scores, account)
        assert found.place < 1.5
        assert found.placed


@pytest.mark.slow
def test_the_few_whom_a_star_follows_stand_for_no_others():
    """Most walks pass through the star, and pick its follows although those have few followers."""
    graph = follower_graph(400_000, degree=5, seed=5)
    star, lucky = idle(graph)[0], np.flatnonzero(graph.arcs.sum(axis=0) == 2)[:60]
    graph = with_follows(with_follows(graph, np.arange(0, graph.nodes, 2), star), star, lucky)
    scores, server = pagerank(graph), MastodonOracle(graph)
    account = int(np.argsort(-scores)[200])
    for seed in range(3):
        run = run_estimate(server.afresh(), [account], Question(seed=seed, budget=600))
        assert Verdict.on(run.findings[0], scores, account).place < 2.5


@cache
def seen_from_three():
    graph, network, _ = world()
    starts = network.targets(3, 20, 200, 6)
    return network, starts, pagerank(graph, starts=starts)


def test_a_personalised_score_settles_only_once_the_walkers_have_come_back():
    """A start account's score is mostly its jumps, which are known at once."""
    network, starts, scores = seen_from_three()
    run = run_estimate(BlueskyOracle(network), starts, Question(seed=0, **QUICK), starts=starts)
    found = [Verdict.on(each, scores, at) for each, at in zip(run.findings, starts, strict=True)]
    assert max(each.error for each in found) < 0.03
    assert coverage_of(found) == 1


def test_a_personalised_score_has_five_passes_however_well_the_first_ones_agree():
    """In a ring, hardly a walker comes back to its start, so three passes would do."""
    _, network, _ = world("ring")
    start, question = NODES - 1, Question(seed=0, **QUICK)
    assert run_estimate(BlueskyOracle(network), [start], question, starts=[start]).requests > 200


def test_a_personalised_position_is_given_where_it_can_be_known_and_else_a_bound():
    network, starts, scores = seen_from_three()
    accounts, question = np.argsort(-scores)[[23, 14_999]].tolist(), Question(seed=0, budget=700)
    run = run_estimate(BlueskyOracle(network), accounts, question, starts=starts)
    near, far = (each.standing for each in run.findings)
    assert near.low <= 24 <= near.high < 3 * near.low
    assert (far.position, far.high) == (None, None)
    assert 50 < far.low <= 15_000
