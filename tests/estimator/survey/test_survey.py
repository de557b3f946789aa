"""What a survey learns of a network, against the whole graph. No other part of a run takes part."""

import numpy as np
import pytest

from benchmarks.estimates import PlainOracle, take_survey
from benchmarks.mastodon import MastodonOracle
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.estimator.graph.reader import FOLLOWERS, FOLLOWS
from crawlrank.estimator.measures import PageRank
from crawlrank.estimator.survey import survey as surveys
from crawlrank.estimator.survey.flows import Inflows
from crawlrank.estimator.survey.lengths import _poisson_fit
from crawlrank.estimator.survey.pool import Pool
from crawlrank.estimator.survey.uniform import Measured
from tests.estimator.likely.worlds import NODES, with_a_sign_up_account, world


def sampled(survey):
    """The sample's counts, and its accounts as the graph numbers them."""
    accounts = survey.sample.accounts
    return survey.pool.counts[accounts], list(map(int, survey.pool.names(accounts)))


def test_the_survey_measures_what_the_most_followed_get_at_the_first_step():
    network, scores = with_a_sign_up_account()
    survey = take_survey(BlueskyOracle(network), 700).survey
    star = survey.pool.numbers(["0"])
    followers = survey.followers(survey.pool.counts[star])
    [guess] = Inflows(survey.flows, PageRank(0.85)).scores(star, followers)
    assert guess == pytest.approx(scores[0] * NODES, rel=0.35)


def test_the_survey_learns_how_far_counts_overstate_lists():
    network = world()[1]
    survey = take_survey(BlueskyOracle(network), 500).survey
    counts, accounts = sampled(survey)
    expected = survey.lengths.from_counts(FOLLOWS, counts)
    assert expected.sum() / network.follows[accounts].sum() == pytest.approx(1, abs=0.025)


def test_pairs_of_lists_show_that_one_side_has_more_remote_follows():
    graph, network, _ = world()
    server = MastodonOracle(graph, 0.3, seed=1)
    server.server._remote[:, 1] *= 2  # of followers
    gaps = []
    for seed in range(4):
        survey = take_survey(server.afresh(), 300, seed).survey
        counts, accounts = sampled(survey)
        followers, follows = (
            survey.lengths.from_counts(side, counts).sum() / true[accounts].sum()
            for side, true in ((FOLLOWERS, network.followers), (FOLLOWS, network.follows))
        )
        gaps.append(abs(np.log(followers / follows)))
    assert np.median(gaps) < 0.25


def test_the_entries_of_lists_stand_for_accounts_too_large_for_the_uniform_sample():
    network = world()[1]
    found = true = 0
    for seed in range(4):
        survey = take_survey(BlueskyOracle(network), 200, seed).survey
        accounts, numbers = survey.accounts
        largest = survey.followers(sampled(survey)[0]).max()
        found += numbers @ (survey.followers(survey.pool.counts[accounts]) > largest)
        true += np.count_nonzero(network.followers > largest)
    assert 0.4 < found / true < 2.5


@pytest.fixture(scope="module")
def small_surveys():
    """Of a network whose junk lies late in its directory, and whose oldest accounts follow most."""
    network, _ = with_a_sign_up_account()
    return network, [take_survey(BlueskyOracle(network), 216, seed).survey for seed in range(16)]


def test_junk_that_lies_among_young_accounts_biases_no_total(small_surveys):
    network, found = small_surveys
    errors = np.log([each.flows.scale.arcs / network.follows.sum() for each in found])
    assert abs(errors.mean()) < 0.05
    assert np.mean([each.sample.nodes().value for each in found]) == pytest.approx(NODES, rel=0.06)
    assert np.mean(abs(errors) < 1.645 * np.array([each.follows_error for each in found])) >= 0.8


def test_a_better_n_leaves_the_total_of_follows_where_junk_says_nothing_of_it(small_surveys):
    """All that is known here is that old accounts, which lie before the junk, follow more."""
    for survey in small_surveys[1][:4]:
        sample = survey.sample
        follows = 1 + 100.0 * (np.cumsum(sample.widths)[sample.clusters] < sample.widths.sum() / 5)
        nodes = sample.nodes().value
        means = [sample.mean_given(follows, Measured(n, 0)).value for n in (nodes, 1.2 * nodes)]
        assert 1.2 * means[1] / means[0] < 1.1


def test_the_followers_of_an_account_that_most_people_follow_give_n_again(
    small_surveys, monkeypatch
):
    """The few clusters of so small a survey leave n about a tenth off."""
    found = small_surveys[1]
    with_the_star = np.log([each.nodes / NODES for each in found])
    assert np.median(abs(with_the_star)) < 0.1
    monkeypatch.setattr(surveys, "_FEWEST_HITS", 10**6)
    without = np.log([each.including([]).nodes / NODES for each in found])
    assert np.linalg.norm(with_the_star) < 0.85 * np.linalg.norm(without)


def test_jumps_that_land_on_accounts_met_before_give_n():
    oracle = PlainOracle(world()[0], 0, tell_nodes=False)
    survey = take_survey(oracle, 600).survey
    assert abs(np.log(survey.nodes / NODES)) < 2 * survey.nodes_error < 0.7


def test_a_pool_that_builds_on_a_smaller_one_numbers_its_accounts_alike():
    grown = take_survey(BlueskyOracle(world()[1]), 200).survey.pool
    afresh = Pool(grown.instalments)
    assert grown.ids == afresh.ids
    np.testing.assert_equal(*((e.counts.displayed, e.heavy, e.lists) for e in (grown, afresh)))


def test_the_ratios_are_fitted_even_if_one_list_is_hundreds_of_times_fuller_than_the_rest():
    x = np.column_stack([np.ones(50), np.arange(50) == 0])
    y = np.where(x[:, 1], 200, 0.5)
    fit, _ = _poisson_fit(x, y, np.ones(50), 1e-9 * np.eye(2))
    assert np.exp(x @ fit) == pytest.approx(y, rel=1e-3)
