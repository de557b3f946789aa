"""What a description of an API can say, tried on the simulated Gitea, and adding a network."""

import asyncio
import re
import sys
import time
from pathlib import Path

import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import REST_API, network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.sources import registry
from crawlrank.estimator.queries import Kind, Query
from tests.crawler.sources.support import crawler_for, described
from tests.support import answering, cli, pagerank, popular, with_follows

GRAPH = with_follows(follower_graph(130, degree=4, seed=5), 7, range(10, 130))
PAGING = {"style": "page", "size": 100, "size_param": "limit"}
API = {
    "followers": {"url": "/api/v1/users/{handle}/followers"},
    "following": {"url": "/api/v1/users/{handle}/following", "verify": {"following_count": [0]}},
    "paging": PAGING | {"total_header": "X-Total-Count"},
    "fields": {"handle": "login", "followers": "followers_count", "following": "following_count"},
    "profile": {"url": "/api/v1/users/search?uid={id}", "items": "data"},
    "lookup": {"url": "/api/v1/users/{handle}"},
    "directory": {"url": "/api/v1/users/search", "items": "data"},
}


def as_rest(api, **changes):
    return api.settings | {"source": api.simulator.url, "api": API | changes}


@pytest.mark.parametrize("cap", [50, 13, 1000])
@pytest.mark.parametrize("paging", [API["paging"], PAGING, PAGING | {"short_page_is_last": True}])
async def test_a_directory_and_lists_are_read_whole_whatever_the_servers_cap(cap, paging):
    async with network(GRAPH, "gitea") as api:
        api.simulator.dialect.most_per_page = cap
        result = await crawlrank.estimate("@u120", **as_rest(api, paging=paging), epsilon=1e-6)
    assert (result.status, result.nodes) == ("exact", GRAPH.nodes)
    assert result.score == pytest.approx(pagerank(GRAPH)[120])


async def test_n_may_come_from_a_header():
    count = {"url": "/api/v1/users/search?limit=1", "header": "x-total-count"}
    async with network(GRAPH, "gitea") as api, described(as_rest(api, count=count)) as (_, offered):
        assert offered.nodes == GRAPH.nodes


async def test_logins_may_serve_as_ids_where_none_can_be_looked_up(small):
    plain = {"url": "/api/v1/users/{handle}/following"}
    changes = {"following": plain, "profile": None, "fields": {"id": "login", "handle": "login"}}
    async with network(small, "gitea", quirks=False) as api:
        result = await crawlrank.estimate("u3", **as_rest(api, **changes))
    assert result.score == pytest.approx(pagerank(small)[3])


async def test_keep_leaves_accounts_out_of_lists_jumps_and_targets(small):
    half = type(small)(small.arcs[:30, :30])
    async with network(small, "rest") as api:
        # This API's jump gives an id alone, so the ids say who is kept.
        keep = {"id": [str(node) for node in range(30)]}
        only = REST_API | {"keep": keep, "count": None, "counts_track_lists": False}
        result = await api.estimate(3, api=only, nodes=30, epsilon=1e-6)
        with pytest.raises(crawlrank.UnknownTargetError, match="keep leaves it out"):
            await api.estimate(40, api=only)
    assert result.score == pytest.approx(pagerank(half)[3])


async def test_organisations_are_checked_once_and_stay_out_of_an_exported_graph(medium):
    """A personalised score reads no directory, which would have vouched for the users."""
    async with network(medium, "gitea") as api:
        start = api.target(popular(medium))
        await api.estimate(popular(medium, 3), start=start, budget=300, db="db")
        again = await api.estimate(popular(medium, 3), start=start, budget=0, db="db")
        users = set(api.simulator.frame())
    await asyncio.to_thread(cli, "cache", "arcs", "arcs.csv", "--db", "db")
    assert set(re.findall("[0-9]+", Path("arcs.csv").read_text())) <= users
    assert again.fetched > 100


@pytest.mark.parametrize("source", ["gitea", "github"])
async def test_a_login_that_has_changed_hands_does_not_fetch_its_new_owners_list(
    source, monkeypatch
):
    async with network(GRAPH, source) as api:
        first = Query(Kind.CHILDREN, api.simulator.dialect.account_id(7), "", "u7")
        async with described(api.settings, "db") as (feed, _):
            account = (await feed.ask(first)).entries[0]
        node, now = int(account.handle[1:]), time.time_ns
        api.simulator.world.renamed = {node: "renamed", 7: account.handle}
        monkeypatch.setattr(time, "time_ns", lambda: now() + 2 * 86_400 * 10**9)
        async with described(api.settings, "db") as (feed, _):
            assert (await feed.ask(first)).entries[0] == account
            page = await feed.ask(Query(Kind.CHILDREN, account.node, "", account.handle))
    true = map(api.simulator.dialect.account_id, GRAPH.children(node))
    assert {each.node for each in page.entries if "ghost" not in each.handle} == set(true)


async def test_a_directory_that_moves_while_it_is_read_is_reported():
    async with network(GRAPH, "gitea") as api:
        accounts = api.simulator.dialect._directory
        accounts[50] = accounts[49]
        result = await api.estimate(7)
    assert any("listed 1 account(s) twice" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"profile": None}, "verify looks accounts up"),
        ({"profile": None, "following": API["followers"]}, "handle must be looked up"),
        ({"fields": {}}, "where a handle is"),
        ({"jump": {"url": "/random"}}, "both a jump and a directory"),
        ({"paging": {"style": "cursor"}}, "any page can be asked for"),
        ({"paging": {"style": "link", "total": "n"}}, "has a total"),
        ({"directory": {"url": "/users", "item": "data"}}, "Did you mean 'items'"),
    ],
)
async def test_a_description_that_cannot_work_is_refused_before_any_request(changes, message):
    with pytest.raises(crawlrank.InputError, match=message):
        async with crawler_for({"source": "http://127.0.0.1", "api": API | changes}):
            pass


async def test_a_directory_that_is_switched_off_is_not_taken_for_missing_accounts():
    async def handler(request):
        return web.json_response({}, status=404)

    async with answering(handler) as url:
        with pytest.raises(crawlrank.SourceError, match="switched its directory off"):
            await crawlrank.estimate("7", url, api=API)


async def test_a_description_from_an_earlier_release_keeps_its_recording():
    async with crawler_for({"source": "http://127.0.0.1", "api": REST_API}) as crawler:
        assert crawler.opened.source.key == "rest http://127.0.0.1 683b9cd7"


NEW_NETWORK = """
from crawlrank.crawler.sources.gitea import GiteaSource

class Teahouse(GiteaSource):
    names, network = ("teahouse",), "Teahouse"
"""


async def test_a_network_is_added_by_one_file(small, monkeypatch):
    Path("teahouse.py").write_text(NEW_NETWORK)
    package = sys.modules[registry.__package__]
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(Path.cwd())])
    registry.http_sources.cache_clear()
    try:
        async with network(small, "gitea") as api:
            result = await api.estimate(3, source="teahouse", db="db")
        [other] = await crawlrank.replay("@U5", db="db")
    finally:
        registry.http_sources.cache_clear()
    assert [result.score, other.score] == pytest.approx(pagerank(small)[[3, 5]])
