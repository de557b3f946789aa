"""How a survey grows, ages and is renewed."""

from functools import cache

import msgspec
import numpy as np
import pytest

from benchmarks.estimates import Verdict, run_estimate, take_survey
from benchmarks.mastodon import MastodonOracle
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.survey.instalment import Instalment
from crawlrank.settings import Question
from tests.estimator.likely.worlds import NODES, world
from tests.support import pagerank, with_follows

DAY = 86_400 * 10**6


@cache
def settled():
    """The instalments of a survey that was read on the first day, as a database gives them back."""
    surveyor = take_survey(BlueskyOracle(world()[1]), 1800, stamp=DAY)
    assert surveyor.is_settled
    return msgspec.json.decode(msgspec.json.encode(surveyor.taken), type=list[Instalment])


def on_day(day, requests, kept, network=None):
    oracle, now = BlueskyOracle(network or world()[1]), day * DAY
    return take_survey(oracle, requests, kept=kept, stamp=now, now_us=now, stale_us=now - 30 * DAY)


def test_a_survey_goes_on_from_its_stored_form_as_if_it_had_never_stopped():
    [resumed] = take_survey(BlueskyOracle(world()[1]), 36, kept=settled()[:5]).taken
    for part in ("number", "clusters", "lists", "heavy"):
        assert getattr(resumed, part) == getattr(settled()[5], part)


def test_a_survey_ages_and_does_not_expire():
    new, month, year = (on_day(day, 0, settled()) for day in (1, 32, 366))
    assert new.survey.nodes == month.survey.nodes == year.survey.nodes
    drifts = [each.survey.drift for each in (new, month, year)]
    assert drifts == pytest.approx([0, 0.02, 0.25], rel=0.1)
    assert [each.is_settled for each in (new, month, year)] == [True, True, False]


def test_a_surveys_age_widens_the_range():
    def width(day):
        question = Question(budget=60, epsilon=0.02)
        surveyor = on_day(day, 0, settled())
        run = run_estimate(BlueskyOracle(world()[1]), [700], question, recorded=surveyor)
        return Verdict.on(run.findings[0], world()[2], 700).width

    assert width(366) > 1.3 * width(1)


def test_what_is_missing_comes_first_then_what_is_oldest_and_then_more():
    first = on_day(40, 72, settled()[:4]).instalments
    later = on_day(45, 144, [first[0], first[1], first[3]])
    assert [each.number for each in later.taken] == [2, 3, 4, 5]
    assert not later.stale


def test_a_renewed_survey_shows_the_network_as_it_is_now():
    """It has more accounts, in a longer directory, and they follow twice as many."""
    grown = Network.of(follower_graph(NODES * 3 // 2, degree=30, seed=5).arcs)
    surveyor = on_day(366, 36 * len(settled()), settled(), grown)
    assert (surveyor.survey.drift, surveyor.size) == (0, 36 * len(settled()))
    assert surveyor.survey.flows.scale.arcs == pytest.approx(grown.follows.sum(), rel=0.15)


def test_short_questions_sharpen_the_survey_for_a_small_share_of_their_requests():
    network, surveyor = world()[1], on_day(1, 0, settled())
    size, requests, question = surveyor.size, 0, Question(budget=500, epsilon=0.02, quick=True)
    for account in network.targets(8, 100, 3000, 3):
        run = run_estimate(BlueskyOracle(network), [account], question, recorded=surveyor)
        surveyor, requests = run.survey, requests + run.requests
    assert 0.05 < (surveyor.size - size) / requests < 0.3


@pytest.mark.parametrize("follows_now", [True, False])
def test_a_targets_own_list_says_whether_a_heavy_account_follows_it_now(follows_now):
    graph = follower_graph(NODES, seed=6)
    star, target, other = np.flatnonzero(graph.outdegrees == 0)[:3]
    graph = with_follows(graph, np.delete(np.arange(NODES), star), star)
    graph = with_follows(graph, star, other)
    then, now = (with_follows(graph, star, target), graph)[:: -1 if follows_now else 1]
    surveyor = take_survey(BlueskyOracle(Network.of(then.arcs)), 300)
    assert surveyor.survey.pool.numbers([str(star)])[0] in surveyor.survey.pool.heavy
    question, oracle = Question(budget=60, epsilon=0.02), BlueskyOracle(Network.of(now.arcs))
    [found] = run_estimate(oracle, [int(target)], question, recorded=surveyor).findings
    assert 0.4 < found.score / pagerank(now)[target] < 2.5


def test_a_directory_that_begins_with_the_newest_is_read_most_closely_at_its_end():
    oracle, asked = MastodonOracle(world()[0], 0.5, seed=1), []
    answer = oracle.answer
    oracle.answer = lambda wave: asked.extend(wave) or answer(wave)
    take_survey(oracle, 72)
    blocks = [int(query.position) for query in asked if query.kind == "block"]
    assert np.median(blocks) > 0.6 * oracle.capabilities.directory.blocks


def test_a_first_survey_goes_on_while_the_estimate_turns_the_pages_of_a_list():
    """A wave of one request takes as long as a wave of ten."""
    network = world()[1]
    oracle, sizes = BlueskyOracle(network), []
    answer = oracle.answer
    oracle.answer = lambda wave: sizes.append(len(wave)) or answer(wave)
    question = Question(budget=3000, epsilon=0.02)
    run_estimate(oracle, [int(network.followers.argmax())], question, interrupt_at=200)
    assert sizes.count(1) <= 6  # or else 11
