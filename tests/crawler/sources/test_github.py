"""What only GitHub has: batches of lists, points, and its own ways of saying no."""

import asyncio
import time
from pathlib import Path

import msgspec
import numpy as np
import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.http.transport import TooHeavyError
from crawlrank.crawler.simulator import github_graphql as simulated
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.world import World
from crawlrank.crawler.sources import github_graphql, github_queries
from crawlrank.crawler.sources.shrinking import ShrinkingSize, halvings
from crawlrank.crawler.stored import key_of
from crawlrank.crawler.units import Rate
from crawlrank.estimator.guarantee.goal import Goal
from crawlrank.estimator.guarantee.walk_budget import WalkBudget
from crawlrank.estimator.measures import PageRank
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Capabilities, Kind, Query
from crawlrank.estimator.schedule import Schedule
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for, described, first_wait
from tests.support import answering, cli, graph_of, in_thread, pagerank, popular, with_follows

GRAPH = with_follows(follower_graph(300, degree=4, seed=5), 7, range(230))


def queries(api, kind, nodes):
    """Half of them know the account's login."""
    dialect = api.simulator.dialect
    return [Query(kind, dialect.account_id(n), "", api.target(n) if n % 2 else None) for n in nodes]


async def read(kind, nodes, **scenario):
    """The answers, and the requests that they took."""
    async with network(GRAPH, "github-graphql", **scenario) as api:
        Path("ids").write_text("\n".join(api.simulator.frame()))
        async with described(api.settings, frame="ids", concurrency=1, retries=0) as (feed, _):
            answers = await feed.fetch(queries(api, kind, nodes))
    assert feed.meter.sent == api.simulator.requests == api.simulator.charged["points"]
    return answers, feed.meter.sent


@pytest.mark.parametrize("kind", [Kind.PARENTS, Kind.CHILDREN])
async def test_one_point_buys_a_hundred_lists(kind):
    pages, points = await read(kind, range(100, 300))
    whole = GRAPH.parents if kind is Kind.PARENTS else GRAPH.children
    assert [[entry.handle for entry in page.entries] for page in pages] == [
        [f"u{other}" for other in whole(node)] for node in range(100, 300)
    ]
    assert points == 2


async def test_one_point_buys_the_counts_of_74_accounts():
    profiles, points = await read(Kind.PROFILE, range(148), quirks=False)
    assert [profile.outdegree for profile in profiles] == GRAPH.outdegrees[:148].tolist()
    assert points == 2


@pytest.mark.parametrize(
    ("kind", "most_rows", "most_requests"),
    [
        (Kind.CHILDREN, 200, 16),
        (Kind.CHILDREN, 30, 65),
        (Kind.CHILDREN, 12, 200),
        (Kind.PROFILE, 20, 15),
    ],
)
async def test_a_query_that_is_too_heavy_shrinks_at_once_and_changes_no_answer(
    kind, most_rows, most_requests
):
    whole, fewest = await read(kind, range(50))
    shrunk, requests = await read(kind, range(50), most_rows=most_rows)
    assert shrunk == whole
    assert fewest < requests <= most_requests


async def test_batches_grow_back_after_a_fault_and_seldom_meet_a_lasting_limit():
    size, tried, capacity = ShrinkingSize(halvings(100)), [], 0

    async def attempt(asked, can_shrink):
        tried.append(asked)
        if asked > capacity and can_shrink:
            raise TooHeavyError

    await size.read(100, attempt)
    capacity = 100
    for _ in range(20):
        await size.read(100, attempt)
    assert tried[-1] == 100
    capacity, tried = 30, []
    for _ in range(500):
        await size.read(100, attempt)
    assert (tried.count(25), len(tried) < 520) == (500, True)


@pytest.mark.parametrize(
    ("fields", "points"),
    [
        ('user(login: "u1") { login }', 1),
        ("nodes(ids: $ids) { ... on User { following(first: 100) { nodes { login } } } }", 1),
        (
            "nodes(ids: $ids) { ... on User { following{totalCount} followers{totalCount} } }",
            2,
        ),
        ("nodes(ids: $ids) { followers(first: 100) { nodes { following { totalCount } } } }", 101),
        # The shape of the example in GitHub's documentation: 1 + 100 + 100 * 50 connections.
        (
            'user(login: "u1") { followers(first: 100) { nodes { followers(first: 50) { nodes {'
            " followers(first: 60) { nodes { login } } } } } } }",
            51,
        ),
    ],
)
def test_the_simulator_charges_by_githubs_formula(fields, points):
    ids = [github_queries.node_id(number) for number in range(1, 101)]
    body = {"query": f"query ($ids: [ID!]!) {{ {fields} }}", "variables": {"ids": ids}}
    assert simulated.Operation(World(GRAPH, seed=0, quirks=False), body).points == points


async def test_the_rate_counts_the_points_that_the_server_says_it_charged(monkeypatch):
    monkeypatch.setattr(simulated, "_CONNECTIONS_A_POINT", 20)
    async with network(GRAPH, "github-graphql") as api:
        async with described(api.settings, "db", rate="10/h", concurrency=1) as (feed, _):
            fetching = asyncio.create_task(feed.fetch(queries(api, Kind.PARENTS, range(300))))
            while not (fetching.done() or feed.meter.waiting()):
                await asyncio.sleep(0.005)
            fetching.cancel()
            monkeypatch.setattr("crawlrank.crawler.feed._GRACE_SECONDS", 0)
            await asyncio.gather(fetching, return_exceptions=True)
        assert api.simulator.charged["points"] == 10


async def test_the_servers_quota_of_points_is_obeyed_apart_from_rests():
    async with network(GRAPH, "github-graphql", rate=Rate(2, 0.2)) as api:
        Path("ids").write_text("\n".join(api.simulator.frame()))
        async with described(api.settings, frame="ids", concurrency=1) as (feed, _):
            await feed.ask(Query(Kind.RESOLVE, "u1"))
            await feed.fetch(queries(api, Kind.PARENTS, range(300)))
    assert (api.simulator.charged, api.simulator.throttled) == ({"requests": 1, "points": 3}, 0)


def test_walks_fill_the_room_in_a_batch():
    goal = Goal(measure=PageRank(0.85), method=METHODS["auto"], epsilon=0.1, delta=0.05, seed=0)
    launched = []
    for lists in (1, 100):
        capabilities = Capabilities(page_size=100, lists_per_request=lists)
        budget = WalkBudget(Schedule(capabilities), goal, capabilities)
        launched.append((budget.more_pilots(0), budget.more_walks(10)))
    assert launched == [(0, 10), (200, 200)]


async def test_a_recording_of_the_first_release_is_carried_on_in_batches():
    old = Capabilities(jump=True, page_size=100, parent_outdegrees=True, profiles_per_request=1)
    async with network(GRAPH, "github-graphql") as api, crawler_for(api.settings) as crawler:
        crawler.fetcher.recording.add(key_of(Query(Kind.INFO)), msgspec.json.encode(old))
        renewed = await crawler.feed(Options()).describe()
    assert (renewed.lists_per_request, renewed.parent_outdegrees) == (100, False)


@pytest.mark.parametrize(
    ("status", "headers", "body", "seconds"),
    [
        (429, {}, {}, 60),
        (403, {}, {"message": "You have exceeded a secondary rate limit."}, 60),
        (200, {}, {"errors": [{"message": "You have exceeded a secondary rate limit."}]}, 60),
        (200, {"Retry-After": "200"}, {"errors": [{"type": "RATE_LIMITED"}]}, 200),
        (200, {"Retry-After": "30"}, {"errors": [{"message": "Something went wrong"}]}, 30),
        (502, {"Retry-After": "30"}, {}, 30),
    ],
)
async def test_a_throttled_query_waits_as_github_asks(status, headers, body, seconds, monkeypatch):
    async def github(request):
        if request.path == "/graphql":
            return web.json_response(body, status=status, headers=headers)
        return web.json_response({"id": 1, "login": "a", "type": "User", "followers": 1})

    monkeypatch.setenv("TOKEN", "secret")
    Path("ids").write_text("1\n2\n")
    async with answering(github) as url:
        settings = {"source": "github", "base_url": url, "token_env": "TOKEN", "frame": "ids"}
        _, wait = await first_wait("a", settings)
    assert seconds - 5 < wait <= seconds


@pytest.mark.parametrize("asked", [False, True])
def test_githubs_token_goes_to_another_server_only_when_asked(asked, monkeypatch):
    tokens = []

    async def elsewhere(request):
        tokens.append(request.headers.get("Authorization"))
        return web.json_response({}, status=401)

    monkeypatch.setenv("GITHUB_TOKEN", "secret")
    with in_thread(answering(elsewhere)) as url:
        flags = ["--base-url", url] + ["--token-env", "GITHUB_TOKEN"] * asked
        ran = cli("estimate", "a", "--source", "github", *flags, status=1)
    assert tokens == ["Bearer secret" if asked else None]
    assert ran.stderr.startswith("Note: No token is sent") != asked


@pytest.mark.parametrize("address", [None, "https://API.github.com:443/", "http://api.github.com"])
@pytest.mark.parametrize("token", ["", "secret"])
async def test_the_token_is_used_for_github_itself_over_https_or_its_absence_is_named(
    address, token, monkeypatch
):
    """Opening a source sends nothing."""
    monkeypatch.setenv("GITHUB_TOKEN", token)
    async with crawler_for({"source": "github", "base_url": address}) as crawler:
        opened = crawler.opened
    is_used = bool(token) and address != "http://api.github.com"
    assert opened.source.key.startswith("github-graphql") == is_used
    assert any("60 requests an hour" in sentence for sentence in opened.source.advice) != is_used


@pytest.mark.parametrize("concurrency", [1, 8])
async def test_a_retired_version_is_given_up_and_is_no_missing_account(small, concurrency):
    async with network(small, "github") as api:
        dialect = api.simulator.dialect
        dialect.retired = {"2022-11-28"}
        names = list(map(api.target, range(10)))
        settings = api.settings | {"concurrency": concurrency, "backoff": 0.001}
        results = await crawlrank.estimate_many(names, **settings)
        dialect.retired.add(None)
        with pytest.raises(crawlrank.SourceError, match=r"retired.*Upgrade"):
            await api.estimate(3, concurrency=concurrency, backoff=0.001)
    assert sorted(each.score for each in results) == pytest.approx(sorted(pagerank(small)[:10]))


@pytest.mark.parametrize(("highest", "directory"), [(10**6, "ids"), (255, "users"), (400, "users")])
async def test_built_ids_are_used_only_if_they_work_up_to_the_newest(
    highest, directory, monkeypatch
):
    monkeypatch.setattr(github_graphql, "_FEW_IDS", 0)
    async with network(GRAPH, "github-graphql") as api:
        api.simulator.dialect.highest_built_id = highest
        async with described(api.settings) as (_, offered):
            assert offered.directory.name == directory


def with_private_profiles(graph, target, every=10):
    """A third of a target's followers, and some of the others, are private and follow no one."""
    followers = graph.parents(target)
    private = {*followers[::3].tolist(), *range(0, graph.nodes, every)} - {target}
    arcs = [arc for arc in zip(*graph.arcs.nonzero(), strict=True) if arc[0] not in private]
    return graph_of(arcs, graph.nodes), {each: set(graph.children(each)) for each in private}


@pytest.mark.parametrize("stay_listed", [True, False])
async def test_private_profiles_pass_nothing_on_in_an_estimate(medium, stay_listed):
    target = popular(medium, 250)
    graph, private = with_private_profiles(medium, target)
    async with network(graph, "github") as api:
        api.simulator.world.private = private if stay_listed else dict.fromkeys(private, ())
        result = await api.estimate(target, budget=600)
    assert result.score == pytest.approx(pagerank(graph)[target], rel=0.25)
    assert result.likely_low <= pagerank(graph)[target] <= result.likely_high


async def test_followers_whose_count_of_0_is_only_stale_still_pass_their_score_on(medium):
    target = popular(medium, 40)
    async with network(medium, "github") as api:
        world, stale = api.simulator.world, set(medium.parents(target).tolist())
        true = world.counts
        world.counts = lambda node: true(node) | ({"following": 0} if node in stale else {})
        result = await api.estimate(target, budget=600)
    assert result.score == pytest.approx(pagerank(medium)[target], rel=0.25)


async def test_unread_followers_are_taken_to_be_private_as_often_as_those_that_were_read(medium):
    graph, private = with_private_profiles(medium, 1, every=3)
    targets = [each for each in np.argsort(-pagerank(graph))[20:300] if each not in private]
    scores = []
    for shown in (private, dict.fromkeys(private, ())):
        async with network(graph, "github-graphql") as api:
            api.simulator.world.private = shown
            names, settings = map(api.target, targets), api.settings | {"budget": 60}
            results = await crawlrank.estimate_many(names, **settings)
        scores.append([each.score for each in sorted(results, key=lambda each: each.target)])
    assert np.median(np.divide(*scores)) == pytest.approx(1, abs=0.2)  # or else 1.36


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "sketch", "degrees", "ggr"])
async def test_private_profiles_that_stay_listed_do_not_break_the_guarantee(medium, method):
    target = popular(medium, 40)
    graph, private = with_private_profiles(medium, target)
    async with network(graph, "github") as api:
        api.simulator.world.private = private
        result = await api.estimate(target, method=method, epsilon=0.5)
    assert result.status == "converged"
    assert result.low <= pagerank(graph)[target] <= result.high


async def test_a_target_that_may_be_private_is_warned_of(small):
    graph, private = with_private_profiles(small, 1)
    async with network(graph, "github") as api:
        api.simulator.world.private = private
        hidden, shown = await api.estimate(0), await api.estimate(1)
    assert [hidden.score, shown.score] == pytest.approx(pagerank(graph)[:2])
    assert shown.status == "exact"
    said = ["as a private profile does" in " ".join(each.warnings) for each in (hidden, shown)]
    assert said == [True, False]


async def test_walks_guarantee_nothing_of_a_target_that_may_be_private():
    graph, private = with_private_profiles(follower_graph(3000, degree=3), 1)
    async with network(graph, "github") as api:
        api.simulator.world.private = private
        result = await api.estimate(0, epsilon=0.5)
    assert (result.status, result.low, result.high) == ("incomplete", 0, 1)


async def test_single_arcs_are_not_asked_for_by_a_login_that_may_have_changed_hands(monkeypatch):
    async with network(GRAPH, "github-graphql", quirks=False) as api:
        listing = Query(Kind.PARENTS, api.simulator.dialect.account_id(popular(GRAPH)))
        async with described(api.settings, "db") as (feed, _):
            account = (await feed.ask(listing)).entries[0]
        node, now = int(account.handle[1:]), time.time_ns
        other = int(np.argmax(GRAPH.outdegrees != GRAPH.outdegrees[node]))
        api.simulator.world.renamed = {node: "renamed", other: account.handle}
        monkeypatch.setattr(time, "time_ns", lambda: now() + 2 * 86_400 * 10**9)
        async with described(api.settings, "db") as (feed, _):
            assert (await feed.ask(listing)).entries[0] == account
            found = await feed.ask(Query(Kind.OUTDEG, account.node, "", account.handle))
    assert found.degree == GRAPH.outdegrees[node]
