"""What a survey learns of a network, against the whole graph."""

import numpy as np
import pytest

from benchmarks.mastodon import MastodonOracle
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.estimator.graph.reader import FOLLOWERS, FOLLOWS
from crawlrank.estimator.likely.degrees import _poisson_fit
from crawlrank.estimator.likely.flows import Guesses
from crawlrank.estimator.likely.survey import Surveyor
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


def test_pairs_of_lists_show_that_one_side_has_more_remote_follows():
    graph, network, _ = world()
    server = MastodonOracle(graph, 0.3, seed=1)
    server.server._remote[:, 1] *= 2  # of followers
    gaps = []
    for seed in range(4):
        survey, known = surveyed(server.afresh(), 300, seed)
        accounts = survey.sample.accounts
        numbers = [int(known.names[each]) for each in accounts]
        followers, follows = (
            survey.degrees.from_counts(side, accounts).sum() / true[numbers].sum()
            for side, true in ((FOLLOWERS, network.followers), (FOLLOWS, network.follows))
        )
        gaps.append(abs(np.log(followers / follows)))
    assert np.median(gaps) < 0.25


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


def test_the_followers_of_an_account_that_most_people_follow_give_n_again(monkeypatch):
    """The few clusters of so small a survey leave n about a fifth off."""
    network, _ = with_a_sign_up_account()

    def errors():
        sizes = [surveyed(BlueskyOracle(network), 144, seed)[0].nodes for seed in range(12)]
        return np.abs(np.divide(sizes, NODES) - 1)

    with_the_star = errors()
    assert np.median(with_the_star) < 0.1
    monkeypatch.setattr(Surveyor, "_with_nodes_from", lambda self, sample, *_: sample)
    assert np.linalg.norm(with_the_star) < 0.85 * np.linalg.norm(errors())


def test_a_larger_survey_keeps_all_that_a_smaller_one_read():
    oracle, alone = (BlueskyOracle(world()[1]) for _ in range(2))
    surveyed(oracle, 200)
    surveyed(oracle, 600)
    surveyed(alone, 600)
    assert oracle.sent == alone.sent


def test_the_ratios_are_fitted_even_if_one_list_is_hundreds_of_times_fuller_than_the_rest():
    x = np.column_stack([np.ones(50), np.arange(50) == 0])
    y = np.where(x[:, 1], 200, 0.5)
    fit, _ = _poisson_fit(x, y, np.ones(50), 1e-9 * np.eye(2))
    assert np.exp(x @ fit) == pytest.approx(y, rel=1e-3)
