"""What a survey learns of a network, against the whole graph."""

import numpy as np
import pytest

from benchmarks.network.oracle import BlueskyOracle
from crawlrank.estimator.graph.reader import FOLLOWS
from crawlrank.estimator.likely.flows import Guesses
from crawlrank.estimator.measures import PageRank

from .worlds import NODES, surveyed, with_a_sign_up_account, world


def test_the_survey_measures_what_the_most_followed_get_at_the_first_step():
    network, scores = with_a_sign_up_account()
    survey, known = surveyed(BlueskyOracle(network), 500)
    account = np.array([known.number("0")])
    [guess] = Guesses(survey.flows, PageRank(0.85)).scores(account, survey.followers(account))
    assert guess == pytest.approx(scores[0] * NODES, rel=0.25)


def test_the_survey_learns_how_far_counts_overstate_lists():
    network = world()[1]
    survey, known = surveyed(BlueskyOracle(network), 500)
    accounts = survey.sample.accounts
    true = network.follows[[int(known.names[each]) for each in accounts]]
    expected = survey.degrees.from_counts(FOLLOWS, accounts)
    assert expected.sum() / true.sum() == pytest.approx(1, abs=0.025)


def test_the_entries_of_lists_stand_for_accounts_too_large_for_the_uniform_sample():
    network = world()[1]
    found = true = 0
    for seed in range(4):
        survey, _ = surveyed(BlueskyOracle(network), 200, seed)
        accounts, numbers = survey.accounts
        largest = survey.followers(survey.sample.accounts).max()
        found += numbers @ (survey.followers(accounts) > largest)
        true += np.count_nonzero(network.followers > largest)
    assert 0.4 < found / true < 2.5


def test_the_followers_of_an_account_that_most_people_follow_give_n_again():
    """The few clusters of so small a survey leave n about a fifth off."""
    network, _ = with_a_sign_up_account()
    sizes = [surveyed(BlueskyOracle(network), 144, seed)[0].nodes for seed in range(10)]
    assert np.median(np.abs(np.divide(sizes, NODES) - 1)) < 0.1


def test_a_larger_survey_keeps_all_that_a_smaller_one_read():
    oracle, alone = (BlueskyOracle(world()[1]) for _ in range(2))
    surveyed(oracle, 200)
    surveyed(oracle, 600)
    surveyed(alone, 600)
    assert oracle.sent == alone.sent
