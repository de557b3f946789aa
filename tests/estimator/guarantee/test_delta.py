"""Everything that could be wrong is paid for: by a share of delta, or by its worst case."""

import re

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.harness import CountingOracle, goal_of, run_proof
from benchmarks.wrong_counts import PagedOracle, prove
from crawlrank.crawler.sources.graph_answers import plain_capabilities
from crawlrank.estimator.graph.census import Census
from crawlrank.estimator.guarantee import sketch
from crawlrank.estimator.guarantee.betting import Bet, Evidence, Scores
from crawlrank.estimator.guarantee.proof import Proof
from crawlrank.estimator.queries import Kind, Profile
from crawlrank.settings import Question
from tests.support import graph_of, pagerank, popular, with_follows

DELTA = 0.05
NEIGH = "jump", "neigh"


@pytest.fixture
def deltas(monkeypatch):
    """The last delta that each part of a proof was given."""
    given = {}

    def spy(owner, name, part, place):
        original = getattr(owner, name)

        def noting(*arguments):
            given[part] = arguments[place]
            return original(*arguments)

        monkeypatch.setattr(owner, name, noting)

    spy(Evidence, "interval", "bets", 1)
    spy(Census, "__init__", "census", 1)
    spy(sketch, "outdegree_bounds", "sketch", 3)
    return given


def test_the_bets_the_census_and_the_sketch_share_delta(medium, deltas):
    question = Question(method="sketch", budget=300)
    run_proof(medium, [popular(medium, 30)], question, queries="neigh", tell_nodes=False)
    # The sketch's first sample gets half of what all its sizes share.
    assert deltas["bets"] + deltas["census"] + 2 * deltas["sketch"] == pytest.approx(DELTA)


def test_every_round_at_which_a_replay_could_meet_a_gap_has_its_share(medium, deltas):
    """The shares of "no gap" and of a gap in each round r must sum to delta."""
    capabilities = plain_capabilities(NEIGH, nodes=medium.nodes, parent_outdegrees=False)
    target = medium.name(popular(medium, 30))
    followers = set(medium.names(medium.parents(popular(medium, 30))))
    for missing, share in [(set(), 1 / 2), ({target}, 1 / 4), (followers, 1 / 12)]:
        goal = goal_of(Question(), capabilities, expect_gaps=True)
        proof, oracle = Proof([Profile(target)], capabilities, goal), CountingOracle(medium, 0)
        wave = proof.advance()
        while wave is not None and proof.spent < 400:
            wave = proof.advance([None if q.node in missing else oracle.answer(q) for q in wave])
        assert deltas.pop("bets") == pytest.approx(share * DELTA)


def test_whole_proofs_miss_no_more_often_than_delta_where_the_bound_is_tight():
    """Half of the accounts are dead ends, and their jumps are all that the target's walks measure.

    The samples are then far inside their range, so the bets are not capped and little of delta
    goes unused. With ten times this delta, about a third of these intervals miss.
    """
    nodes, runs, alpha, delta = 20_000, 50, 0.5, 0.09
    graph = graph_of([(node, node + 1) for node in range(0, nodes, 2)], nodes)
    true, misses = pagerank(graph, alpha)[0], 0
    for seed in range(runs):
        question = Question(alpha=alpha, epsilon=0.05, delta=delta, seed=seed)
        [estimate] = run_proof(graph, [0], question).estimates
        assert estimate.finished == "converged"
        misses += not estimate.low <= true <= estimate.high
    assert misses <= binom.ppf(0.95, runs, delta) < runs / 5


def zeros(count, *, unknown=0, centre=None):
    """The interval from samples in [0, 1] that are all 0, but for some that are not yet known."""
    evidence, rows = Evidence(), np.arange(unknown, count)
    evidence.open(Bet((5.0, 5.0), 0.0, 1.0, constant=0.0, scale=1.0, centre=centre), count)
    nothing, whole = np.zeros(len(rows)), np.ones(len(rows))
    evidence.add(rows, Scores(nothing, nothing, whole, whole), rows >= 0)
    return evidence.interval(DELTA, (1, 1), (0.0, 1.0))


def test_no_mean_is_refuted_that_could_well_have_given_the_samples():
    """Ones with chance m give only zeros with chance (1 - m)^N, which must be below delta / 2."""
    assert DELTA / 4 < (1 - zeros(300)[1]) ** 300 <= DELTA / 2


@pytest.mark.parametrize("centre", [None, (0.0, 0.0)])
def test_a_censored_walk_may_have_had_the_largest_sample(centre):
    assert zeros(300, unknown=6, centre=centre)[1] > 6 / 300


def test_the_interval_includes_the_error_of_n():
    """Where no one follows anyone, every sample is a constant over n."""
    found = run_proof(graph_of([], 10_000), [0], Question(budget=1500), tell_nodes=False)
    assert found.estimates[0].low <= 1 / 10_000 <= found.estimates[0].high
    fewest, most = map(int, re.findall(r"\d+", found.warnings[0].replace(",", "")))
    assert found.estimates[0].high / found.estimates[0].low >= 0.9 * most / fewest > 1.3


def test_a_walk_that_met_a_long_list_goes_on_once_the_run_can_afford_it(medium):
    """Every fifth account follows one whose list takes 120 pages."""
    graph = with_follows(medium, np.arange(1, medium.nodes, 5), 0)
    graph = with_follows(graph, 0, np.arange(2400))
    oracle, target = PagedOracle(graph, 0, page_size=20), popular(graph, 12)
    found = prove(oracle, Question(epsilon=0.3), target=target)
    assert found.estimates[0].low <= pagerank(graph)[target] <= found.estimates[0].high
    assert sum(q.node == "0" and q.kind is Kind.CHILDREN for q in oracle.asked) > 100
    assert not any("too long" in warning for warning in found.warnings)
