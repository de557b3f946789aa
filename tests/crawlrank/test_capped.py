"""The capped score against a dense solve, and the choice of the best by it."""

import csv
import io
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crawlrank
from benchmarks.dialects import network
from benchmarks.estimates import PlainOracle, run_estimate, take_survey
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph, with_odd_audiences
from crawlrank.presentation.ranking import ranking
from crawlrank.presentation.sheet import sheet_rows
from crawlrank.presentation.tables import results_csv
from crawlrank.presentation.text import describe
from crawlrank.settings import Question
from tests.crawlrank.service.support import plain, service
from tests.crawlrank.support import NODES, result
from tests.support import cli, cli_json, pagerank, popular, small_graphs, write_graph


@cache
def odd():
    """A graph with its truth, and an ordinary account, a ring's member, an owner and a farmer."""
    graph, accounts = with_odd_audiences(follower_graph(20_000, degree=8, seed=3), seed=3)
    return graph, Network.of(graph.arcs), list(accounts.values())


@given(small_graphs(), st.sampled_from([0.5, 0.85]))
def test_exact_gives_the_share_of_walks_that_last_jumped_to_a_follower(graph, alpha):
    arcs = graph.arcs.toarray()
    steps = alpha * arcs / np.maximum(arcs.sum(axis=1, keepdims=True), 1)
    arriving, scores = np.linalg.inv(np.eye(graph.nodes) - steps), pagerank(graph, alpha)
    for each in crawlrank.exact_sync(source=graph.arcs, alpha=alpha):
        node = int(each.id)
        own = arriving[:, node] @ arcs[:, node] / arriving[:, node].sum()
        assert each.own_share == pytest.approx(own, abs=1e-6)
        assert each.capped_score == pytest.approx(scores[node] * min(1, 3 * (1 - own)), abs=1e-6)
        above = np.mean(scores >= each.capped_score * (1 - 1e-6))
        assert each.capped_top_share == pytest.approx(above)


async def test_a_full_crawl_gives_the_true_own_share_and_other_measures_give_none(small):
    [true] = crawlrank.exact_sync("3", source=small.arcs)
    async with network(small, "bluesky") as api:
        found, heat = await api.estimate(3), await api.estimate(3, measure="heat-kernel")
        personal = await api.estimate(3, starts=[api.target(1)])
    assert found.own_share == pytest.approx(true.own_share)
    assert heat.own_share is personal.own_share is personal.capped_score is None


@pytest.mark.parametrize("together", [False, True], ids=["alone", "in a list"])
def test_an_estimate_finds_the_own_share_of_a_farmer_as_of_any_other(together):
    """A farmer's followers have ordinary counts, and only their own lists give it away."""
    graph, world, accounts = odd()
    oracle, others = BlueskyOracle(world), [popular(graph, rank) for rank in range(20, 36)]
    survey, question = take_survey(oracle, 500), Question(seed=0, budget=700 if together else 130)
    found = {
        int(each.profile.node): each.origin.cap
        for targets in ([accounts + others] if together else [[each] for each in accounts])
        for each in run_estimate(oracle, targets, question, recorded=survey).findings
    }
    assert all(found[each] for each in accounts)
    true = list(map(world.own_share, accounts))
    assert [found[each].own_share for each in accounts] == pytest.approx(true, abs=0.12)
    assert [each > 2 / 3 for each in true] == [False, False, True, True]


def test_followers_who_follow_each_other_show_although_the_targets_list_is_too_long_to_read():
    graph, rng = follower_graph(20_000, degree=8, seed=3), np.random.default_rng(0)
    bots, farmer = np.arange(20_000, 60_000), popular(graph, 5000)
    follows = np.column_stack([rng.choice(bots, (len(bots), 3)), np.full(len(bots), farmer)])
    tails, heads = graph.arcs.nonzero()
    graph = Graph.from_arcs(np.append(tails, np.repeat(bots, 4)), np.append(heads, follows), 60_000)
    oracle = BlueskyOracle(Network.of(graph.arcs))
    run = run_estimate(
        oracle, [farmer], Question(seed=0, budget=110), recorded=take_survey(oracle, 400)
    )
    assert (cap := run.findings[0].origin.cap)
    assert cap.own_share > 0.75


def test_puppets_are_not_given_the_usual_followers_where_lists_leave_that_count_out():
    graph, world, (*_, owner, _) = odd()
    [found] = run_estimate(PlainOracle(graph, 0), [owner], Question(seed=0, budget=400)).findings
    assert found.score == pytest.approx(world.pagerank[owner], rel=0.3)


@cache
def exact_results():
    graph, _, accounts = odd()
    return crawlrank.exact_sync(*map(str, accounts), source=graph.arcs)


def test_an_estimated_capped_position_has_no_range_and_so_says_that_it_is_rough():
    found = result(own_share=0.9, capped_score=4 / NODES, capped_top_share=0.05)
    assert "; capped, it is in about the top 5%" in describe(found).headline


def test_the_first_line_gives_both_positions_and_nothing_below_it_praises():
    ordinary, _, owner, farmer = exact_results()
    words = describe(owner)
    assert f"but {owner.own_share:.0%} of its score starts at its own followers" in words.headline
    assert "; capped, it is in the top" in words.headline
    assert owner.versus_followers > 2
    assert "high for" not in " ".join(words.lines)
    assert f"{ordinary.own_share:.0%} starts at its own followers" in describe(ordinary).followers
    assert [each.stands_out for each in (ordinary, owner, farmer)] == [
        [],
        ["own_followers", "unfollowed"],
        ["own_followers"],
    ]


def test_tables_have_the_capped_score_and_each_fact_in_a_column_of_its_own():
    results = exact_results()
    cells = {column.title: column.cells for column in ranking(results).columns}
    assert [bool(each) for each in cells["capped"]] == [False, False, True, True]
    assert cells["vs usual"][2:] == ["", ""]
    rows = list(csv.DictReader(io.StringIO(results_csv(results))))
    assert [row["stands_out_own_followers"] for row in rows] == ["False", "False", "True", "True"]
    assert float(rows[3]["capped_score"]) == results[3].capped_score
    titles, *sheet = sheet_rows(list(map(crawlrank.results.as_result, results)), None, "")
    assert [row[titles.index("Is capped")] for row in sheet] == ["no", "no", "yes", "yes"]


def mixed_list():
    """The owner and the farmer are among its highest five, but not by their capped scores."""
    graph, world, accounts = odd()
    order = np.argsort(-world.pagerank)
    return graph, [*accounts[2:], *order[[2, 15, 70, *range(400, 2500, 100)]].tolist()]


def test_best_spends_on_the_boundary_and_stops_by_itself():
    graph, accounts = mixed_list()
    question, world = Question(seed=0, budget=20_000, best=3), odd()[1]
    run = run_estimate(BlueskyOracle(world), accounts, question)
    chances = np.array([each.chance for each in run.findings])
    assert pagerank(graph)[accounts[:2]].min() > pagerank(graph)[accounts[4]]
    assert set(np.argsort([-each.capped_score for each in run.findings])[:3]) == {2, 3, 4}
    assert chances[2:5].min() > 0.6 > 0.1 > chances[:2].max()
    assert run.requests < 3000


async def test_the_best_come_first_in_the_library_and_the_service_and_keep_their_ranks():
    graph, accounts = mixed_list()
    names, best = list(map(str, accounts[:12])), list(map(str, accounts[2:5]))
    async with network(graph, "plain") as api:
        found = await crawlrank.estimate_many(names, **api.settings | {"budget": 700}, best=3)
        async with service(plain(api)) as call:
            job = await call.job(*names, best=3, budget=700, seed=0)
            assert "best" in await call.refused(top=3, best=3)
    assert [each.target for each in found[:3]] == best
    assert [each["target"] for each in job["results"][:3]] == best
    assert {each.status for each in found} == {"estimated"}
    assert sorted(found, key=lambda each: each.rank) == sorted(found, key=lambda each: -each.score)
    assert found[2].rank > 3
    assert job["summary"]["ranking"]["title"].startswith("The best 3 by capped PageRank come first")


def test_best_in_the_command_is_exact_for_a_whole_graph_and_refuses_other_scores(small):
    graph, accounts = mixed_list()
    rows = cli_json("exact", *accounts[:6], "--best", 3, "--source", write_graph(graph))
    assert [(int(row["id"]), row["chance"]) for row in rows[:3]] == [(e, 1) for e in accounts[2:5]]
    assert {row["chance"] for row in rows[3:]} == {0}
    asking = "estimate", 1, 2, "--best", 1, "--source", "generated:50"
    assert [row["chance"] for row in cli_json(*asking)] == [1, 0]
    assert "PageRank over the whole" in cli(*asking, "--start", 3, status=2).stderr
