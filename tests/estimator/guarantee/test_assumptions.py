"""Sources whose counts and lists disagree. benchmarks/wrong_counts.py is the long version."""

import re

import pytest
from msgspec.structs import replace

from benchmarks.wrong_counts import (
    CASES,
    NODES,
    PagedOracle,
    devoted_followers,
    prove,
    trial,
)
from crawlrank.estimator.guarantee.audit import Audit
from crawlrank.estimator.queries import Kind, Page
from crawlrank.settings import Question
from tests.support import pagerank, popular, with_follows

DISPLAYED, HIDDEN, OUTDEGREES, UNTRUSTED = CASES


def said(found):
    return " ".join(found.warnings)


@pytest.mark.parametrize("case", [DISPLAYED, OUTDEGREES, UNTRUSTED])
def test_counts_that_are_far_too_high_do_not_mislead(case):
    for seed in range(3):
        found, held = trial(case, seed, epsilon=0.5)
        assert held
        assert found.estimates[0].finished == "converged"
        assert ("shows 2,000 and lists 1" in said(found)) == (case != UNTRUSTED)
        assert ("parent_outdegrees" in said(found)) == (case == OUTDEGREES)


def test_a_wrong_count_that_a_walk_meets_voids_the_walks_before_it(monkeypatch):
    monkeypatch.setattr(Audit, "top_up", lambda *_, **__: None)
    trials = [trial(OUTDEGREES, seed, epsilon=0.15) for seed in range(3)]
    held = [held for found, held in trials if "were discarded" in said(found)]
    assert len(held) >= 2
    assert all(held)


def test_one_wrong_count_puts_those_on_the_same_list_in_doubt(monkeypatch):
    """The audit finds one of the twelve wrong counts, and then looks no further."""
    monkeypatch.setattr(Audit, "_checks_due", lambda audit: int(not audit._checks))
    monkeypatch.setattr(
        Audit,
        "_check",
        lambda audit, _: audit._context.reader.glance(audit._context.known.number("1")),
    )
    for seed in range(3):
        found, held = trial(OUTDEGREES, seed, epsilon=0.5)
        assert "were discarded" in said(found)
        assert held


def test_a_wrong_count_elsewhere_loosens_nothing():
    graph, _ = devoted_followers()
    overstated = dict.fromkeys(range(1000, NODES, 100), 2000)
    found = prove(PagedOracle(graph, 0, follows=overstated), Question(epsilon=0.4))
    assert "far from their count" in said(found)
    assert "within a factor of 2 " in said(found)


def test_counts_within_the_slack_need_not_be_exact(medium):
    target, overstated = popular(medium, 12), enumerate((1.9 * medium.outdegrees + 3).astype(int))
    oracle = PagedOracle(medium, 0, follows={node: int(count) for node, count in overstated})
    found = prove(oracle, Question(epsilon=0.3), target=target)
    assert found.estimates[0].low <= pagerank(medium)[target] <= found.estimates[0].high
    assert found.estimates[0].finished == "converged"
    # The lists of the accounts that jumps bring have no count to be compared with.
    [assumption] = found.warnings
    compared = int(re.search(r"([\d,]+) list\(s\) were compared", assumption)[1].replace(",", ""))
    assert 0 < compared < len({query.node for query in oracle.asked if query.kind is Kind.CHILDREN})


def test_missing_followers_are_allowed_for_and_named():
    for seed in range(2):
        found, held = trial(HIDDEN, seed, epsilon=0.4, budget=1500)
        assert held
        assert found.estimates[0].finished is None
        assert '"0" shows 22 followers and lists 0' in said(found)


@pytest.mark.parametrize(
    ("outsiders", "outcome"), [(True, "Only the followers"), (False, "So nothing is guaranteed")]
)
def test_a_short_list_is_whole_only_where_counts_cover_more_than_the_graph(outsiders, outcome):
    oracle = PagedOracle(devoted_followers()[0], 0, hiding_followers={0})
    oracle.capabilities = replace(
        oracle.capabilities, counts_track_lists=False, counts_outsiders=outsiders
    )
    found = prove(oracle, Question(budget=50))
    assert f"22 followers and lists 0). {outcome}" in said(found)


def test_no_guarantee_is_claimed_after_a_contradiction(medium):
    class Disagreeing(PagedOracle):
        """Lists of followers leave out every fourth account, whose own list is whole."""

        def answer(self, query):
            answer = super().answer(query)
            if query.kind is not Kind.PARENTS:
                return answer
            return Page([each for each in answer.entries if int(each.node) % 4], answer.cursor)

    graph = with_follows(medium, range(1, 4000), 0)
    found = prove(Disagreeing(graph, 0), Question(epsilon=0.4))
    assert found.estimates[0].finished == "unproven"
    assert "no guarantee remains" in said(found)
