import numpy as np
import pytest
from scipy.stats import binom

from crawlrank.estimator.graph.census import Census
from crawlrank.estimator.guarantee.betting import Bet, Evidence, Scores

DELTA = 0.2
MOST_MISSES = binom.ppf(0.999, 200, DELTA)


def evidence_of(samples, bet, shares=None):
    evidence, count = Evidence(), len(samples)
    evidence.open(Bet((bet, bet), least=0.0, greatest=1.0, constant=0.0, scale=1.0), count)
    shares = np.ones(count) if shares is None else shares
    evidence.add(
        np.arange(count), Scores(samples * shares, np.zeros(count), shares, shares), shares == 1
    )
    return evidence


@pytest.mark.parametrize("mean", [0.01, 0.5])
def test_the_interval_holds_at_every_stop_and_is_narrow(mean):
    """It takes in every earlier stop, so the last look stands for all of them."""
    rng, misses, widths = np.random.default_rng(0), 0, []
    for _ in range(200):
        samples = (rng.random(3000) < mean).astype(float)
        low, high = evidence_of(samples, 0.3).interval(DELTA, (1, 1), (0.0, 1.0))
        misses += not low <= mean <= high
        widths.append(high - low)
    assert 0 < misses <= MOST_MISSES
    assert np.median(widths) < 8 * np.sqrt(mean * (1 - mean) / 3000)


def test_steps_not_yet_taken_can_only_widen_the_interval():
    rng = np.random.default_rng(1)
    samples = rng.random(500)
    shares = np.where(rng.random(500) < 0.1, 0.5, 1.0)
    whole, part = (
        evidence_of(samples, 0.5, s).interval(0.05, (1, 1), (0, 1)) for s in (None, shares)
    )
    assert part[0] < whole[0] < 0.5 < whole[1] < part[1]


@pytest.mark.parametrize("weight", [0.8, 1.2])
def test_the_standing_foretells_the_interval_although_the_centre_is_wrong(weight):
    """Every step is 0.2, and walks that happen to be short or long are made up with 0.4."""
    evidence, rows, whole = Evidence(), np.arange(500), np.ones(500)
    evidence.open(Bet((0.3, 0.3), 0.0, 1.0, constant=0.0, scale=1.0, centre=(0.4, 0.0)), 500)
    evidence.add(rows, Scores(0.2 * weight * whole, 0 * whole, weight * whole, whole), rows >= 0)
    standing = evidence.standing(0.2, 1, 0, so_far=0.2)
    below, above = ((np.log(2 / DELTA) + drag) / bets for bets, drag in standing)
    low, high = evidence.interval(DELTA, (1, 1), (0.0, 1.0))
    assert (0.2 - below, 0.2 + above) == pytest.approx((low, high), abs=0.015)


def test_the_census_holds_at_every_stop():
    rng, misses, theta = np.random.default_rng(2), 0, 1 / 5000
    for _ in range(200):
        census, missed = Census(DELTA, 1e-12, 1.0), False
        for known in (50, 400, 2000):
            census.add(known, successes=rng.binomial(300, known * theta), trials=300)
            least, greatest = census.bounds()
            missed |= not least <= theta <= greatest
        misses += missed
    assert misses <= MOST_MISSES
    assert greatest / least < 1.7
