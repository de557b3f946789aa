"""The fit on lists whose right correction is known. Accounts are of two kinds, near and far."""

import numpy as np
import pytest

from crawlrank.estimator.likely.fit import ListsRead, correct
from crawlrank.estimator.likely.fit import factor as factor_of

NEAR, FAR = np.eye(2)


def lists(gaps, *, passed):
    """Long lists of near accounts. A share `passed` of each guess comes from others like them."""
    own = np.tile(NEAR, (len(gaps), 1))
    return ListsRead(own, passed * own, np.array(gaps, dtype=float), np.full(len(gaps), 1000.0))


def corrected(evidence, everyone):
    beta, variance = correct(evidence, NEAR, everyone)
    return factor_of(NEAR, beta), variance


def test_a_shortfall_among_accounts_that_follow_each_other_is_carried_down_every_level():
    """Each has 0.05 from outside and 0.8 of its followers' scores, so it has 0.05 / 0.2."""
    factor, _ = corrected(lists([-0.15] * 300, passed=0.8), FAR)
    assert factor == pytest.approx(0.25, abs=0.03)


def test_a_shortfall_among_accounts_like_everyone_mostly_widens_the_range():
    """Not everyone can be lower than the average, but those near this target might be."""
    evidence = lists([-0.1] * 15, passed=0.85)
    (factor, variance), (unusual, _) = (corrected(evidence, each) for each in (NEAR, FAR))
    assert factor > 0.7 > 0.5 > unusual
    assert factor - unusual < variance**0.5


def test_one_list_with_a_famous_follower_says_little_of_the_others():
    factor, _ = corrected(lists([0] * 30 + [10], passed=0), FAR)
    assert factor == pytest.approx(1, abs=0.05)
