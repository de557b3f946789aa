"""An account's audience against the truth, and the one fact that is said of it."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import poisson

import crawlrank
from benchmarks.audience import errors, results
from benchmarks.dialects import REST_API, network
from benchmarks.network.model import Network, handle
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph, with_odd_audiences
from crawlrank.crawler.simulator.server import Scenario, Simulator
from crawlrank.estimator.audience import (
    GROUPS,
    AudienceGroup,
    FollowersJoined,
    FollowersRead,
    Inflow,
    in_sample_order,
    sampled_audience,
)
from crawlrank.estimator.graph.subgraph import Subgraph
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Capabilities, Kind, Page, Profile, Query
from crawlrank.presentation.audience import basis, standing_out
from crawlrank.presentation.sheet import sheet_rows
from crawlrank.presentation.text import describe
from crawlrank.results import Earlier
from tests.crawlrank.support import result
from tests.support import cli, graph_of, in_thread, popular, transitions, with_follows, write_graph


@cache
def odd():
    graph, accounts = with_odd_audiences(follower_graph(20_000, seed=3), seed=3)
    return graph, Network.of(graph.arcs), list(accounts.values())


def shares(found):
    return np.transpose([(each.followers_share, each.score_share) for each in found.audience])


def test_exact_puts_each_follower_in_the_first_group_that_fits():
    """Account 0 is followed by 1 to 5, which are on either side of the groups' limits."""
    fans, rest = np.arange(6, 10_006), np.arange(10_006, 13_400)
    followers = {1: 10_000, 2: 10_000, 3: 0, 4: 2, 5: 3}
    follows = {1: 3332, 2: 3333, 3: 999, 4: 998, 5: 0}  # and account 0
    arcs = [(each, 0) for each in followers]
    arcs += [(fan, each) for each, count in followers.items() for fan in fans[:count]]
    arcs += [(each, other) for each, count in follows.items() for other in rest[:count]]
    graph = graph_of(arcs, 13_400)
    [found] = crawlrank.exact_sync("0", source=graph.arcs)
    assert [(each.group, each.followers_share) for each in found.audience] == [
        ("prominent", 0.2),
        ("mass_following", 0.4),
        ("unfollowed", 0.2),
        ("ordinary", 0.2),
    ]
    assert shares(found) == pytest.approx(Network.of(graph.arcs).audience(0), abs=1e-4)


def test_the_heat_kernel_is_divided_by_what_its_walkers_do(small):
    target, walk, at = popular(small), transitions(small), np.full(60, 1 / 60)
    arriving = np.zeros(60)
    for step in range(1, 60):
        arriving, at = arriving + poisson.pmf(step, 2) * at * walk[:, target], at @ walk
    [found] = crawlrank.exact_sync(str(target), source=small.arcs, measure="heat-kernel", time=2)
    for each in found.contributors:
        assert each.share == pytest.approx(arriving[int(each.node)] / found.score, abs=1e-4)


@pytest.mark.parametrize("source", ["plain", "bluesky", "github"])
async def test_a_full_crawl_gives_the_exact_audience(small, source):
    async with network(small, source, quirks=False) as api:
        found = await api.estimate(popular(small))
    assert shares(found) == pytest.approx(Network.of(small.arcs).audience(popular(small)), abs=1e-3)
    assert found.followers_read == FollowersRead("all", found.followers, found.followers)


def test_an_estimate_finds_the_groups_and_says_only_what_fits():
    _, model, accounts = odd()
    facts = []
    for account, found in results(model, accounts, 400, 600):
        assert (errors(model, account, found).max(axis=1)[:2] < [0.05, 0.1]).all()
        facts.append(standing_out(found).kind)
    assert facts == ["", "mass_following", "unfollowed", ""]


@pytest.mark.slow
def test_every_account_of_a_list_gets_a_look_or_is_said_to_have_had_none():
    graph, model, (*_, owner, _) = odd()
    listed = [popular(graph, rank) for rank in range(300)]
    names = [handle(each) for each in listed[:30]] + [handle(owner)]
    assert owner in listed[30:]
    with in_thread(Simulator(model, Scenario(dialect="bluesky")).running()) as server:
        asked = {"base_url": server.url, "directory_url": server.url, "rate": "none", "db": "db"}
        some = crawlrank.estimate_many_sync(names, "bluesky", budget=500, seed=0, **asked)
        many = crawlrank.estimate_many_sync(map(handle, listed), "bluesky", budget=40, **asked)
    assert all(each.audience for each in some)
    assert [each.target for each in some if standing_out(each).kind == "unfollowed"] == names[-1:]
    last = next(each for each in reversed(many) if not each.contributors)
    assert "; guessed from its" in describe(last).score
    assert (
        "A guess from its follower count, stopped by the budget" in sheet_rows([last], None, "")[1]
    )


def test_a_sample_stands_for_the_rest_but_for_a_follower_who_gives_much():
    """Of 1,000 followers, 100 are counted. One of those is prominent, and gives 30%."""
    graph = Subgraph(Capabilities(jump=True, page_size=100), METHODS["auto"])
    followers = graph.known.numbers(map(str, range(1000)))
    [target] = graph.add([Profile("target", None, 5000, 0)])
    graph.reader.absorb(
        Query(Kind.PARENTS, "target"), Page([*map(Profile, map(str, followers))], "2")
    )
    famous, *others = sample = in_sample_order(followers, 0)[:100]
    graph.add(
        [Profile(str(famous), None, 10**6, 9), *(Profile(str(e), None, 9, 9) for e in others)]
    )
    inflow = Inflow(sample, np.array([0.3, *[0.7 / 4999] * 99]), listed=1000)
    # The next page has come, but none of its entries has been counted yet.
    later = Page([Profile(str(each)) for each in range(1000, 3000)], "3")
    graph.reader.absorb(Query(Kind.PARENTS, "target", "2"), later)
    found = sampled_audience(graph.reader, target, inflow, 0, None)
    assert found.read == FollowersRead("first", 1000, 100)
    assert found.groups[0] == AudienceGroup("prominent", 0.01, 0.3, None)


def test_the_usual_audience_goes_by_an_accounts_size():
    """Those who follow few follow only the famous."""
    tails, heads = follower_graph(20_000, degree=30, seed=4).arcs.nonzero()
    graph = Graph.from_arcs(tails, heads, 60_000)
    famous = [popular(graph, rank) for rank in range(10)]
    for turn in range(3):
        lurkers = np.arange(20_000, 60_000)
        graph = with_follows(graph, lurkers, np.take(famous, (lurkers + turn) % 10))
    large, small = (
        found.audience[GROUPS.index("unfollowed")].usual_share
        for _, found in results(Network.of(graph.arcs), [famous[0], popular(graph, 3000)], 300, 40)
    )
    assert large > 0.5
    assert small < 0.15


def test_an_api_that_lists_no_counts_of_followers_gets_a_sample_of_them():
    graph, _, (*_, owner, _) = odd()
    shown = cli("estimate", owner, "--source", write_graph(graph), "--budget", 400).stdout
    shown = " ".join(shown.split())
    assert "Followers who have almost no followers are" in shown
    assert "of a sample of its audience" in shown
    assert "those of a random 4" in shown


def test_followers_who_joined_together_and_a_list_that_is_only_begun():
    graph, _, (ordinary, *_) = odd()
    model = Network.of(graph.arcs)
    model._joined[model.row("in", ordinary)[:150]] = 0.5 + np.arange(150) / 20_000
    with in_thread(Simulator(model, Scenario(dialect="bluesky")).running()) as server:
        asked = {"base_url": server.url, "directory_url": server.url, "rate": "none", "db": "db"}
        together, begun = (
            crawlrank.estimate_sync(handle(account), "bluesky", budget=budget, seed=0, **asked)
            for account, budget in ((ordinary, 300), (popular(graph), 15))
        )
    assert describe(together).followers.startswith(
        f"Of its followers, {150 / model.followers[ordinary]:.0%} joined the network from "
        "19 January 2025 to 29 January 2025; "
    )
    read = begun.followers_read
    assert (read.part, read.listed < len(graph.parents(popular(graph)))) == ("newest", True)
    assert f"its newest {read.listed:,} followers. The rest were not read." in basis(begun)


@pytest.mark.parametrize(("source", "part"), [("rest", "oldest"), ("gitea", "first")])
async def test_the_part_of_a_list_that_was_read_is_named_as_its_source_orders_it(source, part):
    graph = with_follows(follower_graph(3000, degree=3), range(1, 3000), 0)
    async with network(graph, source) as api:
        followers = REST_API["followers"] | {"order": "oldest"}
        described = {"api": REST_API | {"followers": followers}} if source == "rest" else {}
        result = await api.estimate(0, budget=100, **described)
    assert result.followers_read.part == part
    assert f"its {part} {result.followers_read.listed:,} followers" in basis(result)


def audience(group, share, usual, read=("all", 1000, 1000), **more):
    groups = [AudienceGroup(group, share, 0.94, usual)]
    return result(audience=groups, followers_read=FollowersRead(*read), **more)


def test_a_bought_score_is_described_and_not_praised():
    assert describe(audience("unfollowed", 0.93, 0.06, versus_followers=5)).followers == (
        "Followers who have almost no followers are 93% of its audience; 6% is usual. They give "
        "94% of the score that it gets from followers."
    )
    assert describe(result(versus_followers=5)).followers == ""


GIVER = [crawlrank.Contributor("1", "bo", 0.64)]
BARELY = [crawlrank.Contributor("1", "bo", 0.52)]


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (audience("unfollowed", 0.3, 0.06), "are 30% of its audience"),
        (audience("unfollowed", 0.9, 0.8), ""),
        (audience("unfollowed", 0.9, 0.06, followers=30), ""),
        (audience("unfollowed", 0.3, 0.06, ("all", 1000, 25)), ""),
        (audience("unfollowed", 0.4, 0.06, ("newest", 500, 500)), ""),
        (audience("unfollowed", 0.9, 0.06, ("newest", 500, 200)), "of its newest 500 followers;"),
        (audience("unfollowed", 0.0, 0.06, ("all", 0, 0)), ""),
        (audience("unfollowed", 0.4, None), ""),
        (audience("unfollowed", 0.9, None), "are 90% of its audience. They"),
        (audience("mass_following", 0.45, 0.3), ""),
        (audience("mass_following", 0.55, 0.5), ""),
        (audience("mass_following", 0.55, 0.3), "a thousand accounts or more are 55%"),
        (audience("mass_following", 0.4, 0.3, versus_followers=0.7, follows=9000), "are 40%"),
        (audience("mass_following", 0.4, 0.3, versus_followers=0.9, follows=9000), ""),
        (audience("mass_following", 0.4, 0.3, versus_followers=0.4, follows=20), ""),
        (audience("mass_following", 0.28, 0.3, versus_followers=0.4, follows=9000), ""),
        (result(contributors=GIVER), "One follower, bo, gives it about 64% of its score."),
        (result(contributors=[crawlrank.Contributor("1", "bo", 0.998)]), "gives it over 99% of"),
        (result(contributors=GIVER, followers=1), ""),
        (result(contributors=BARELY), ""),
        (result(contributors=BARELY, status="exact"), "gives it 52%"),
        (result(followers_joined=FollowersJoined("2024-11-05", "2024-11-30", 0.6, 0.3)), ""),
        (
            result(followers_joined=FollowersJoined("2024-11-05", "2024-11-05", 0.6, 0.1)),
            "on 5 Nov",
        ),
    ],
)
def test_a_fact_stands_out_only_beyond_the_usual_and_beyond_chance(found, words):
    sentence = standing_out(found).sentence
    assert (words in sentence) if words else not sentence


@pytest.mark.parametrize(("share", "stays"), [(0.48, True), (0.2, False)])
def test_a_fact_of_an_earlier_day_stays_until_it_is_clearly_untrue(share, stays):
    """Each day counts another sample of the followers, so their share moves by some points."""
    then = Earlier(1, "2025-03-01T12:00:00Z", 1, 1, 1, 1, 1, None, ["mass_following"])
    today = "mass_following", share, 0.3, ("sample", 1000, 200)
    assert not standing_out(audience(*today)).kind
    assert bool(standing_out(audience(*today, earlier=then)).kind) == stays
