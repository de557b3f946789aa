"""What only GitHub has: batches of lists, points, and its own ways of saying no."""

import asyncio
from pathlib import Path

import msgspec
import pytest
from aiohttp import web

from benchmarks.dialects import network
from crawlrank.crawler.feed import key_of
from crawlrank.crawler.http.transport import TooHeavyError
from crawlrank.crawler.simulator import github_graphql as simulated
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.world import World
from crawlrank.crawler.sources import github_queries
from crawlrank.crawler.sources.shrinking import ShrinkingSize, halvings
from crawlrank.crawler.units import Rate
from crawlrank.estimator.guarantee.goal import Goal
from crawlrank.estimator.guarantee.walk_budget import WalkBudget
from crawlrank.estimator.measures import PageRank
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Capabilities, Kind, Query
from crawlrank.estimator.schedule import Schedule
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for, described, first_wait
from tests.support import answering, cli, in_thread, with_follows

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
    assert any("60 requests an hour" in sentence for sentence in opened.advice) != is_used
