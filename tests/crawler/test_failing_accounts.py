"""One account that the server always fails on, and lists that are wrongly not found."""

from collections import Counter
from pathlib import Path

import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import REST_API, SOURCES, network
from benchmarks.faults import run_with_failing_accounts
from crawlrank.crawler.simulator import plain
from crawlrank.crawler.simulator.dialect import reply
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.queries import Kind, Page, Profile, Query
from tests.crawler.sources.support import described
from tests.support import answering, essence, graph_of, pagerank, popular

QUICK = {"backoff": 0.0001, "epsilon": 0.001, "budget": 2000}
GRAPH = follower_graph(40, degree=5, seed=3)
TARGET = popular(GRAPH)
FOLLOWER = int(next(node for node in GRAPH.parents(TARGET) if node != TARGET))


def names(result, api, account):
    """Whether a warning names an account as one that the source kept failing on."""
    spellings = api.target(account), api.simulator.dialect.account_id(account), f"u{account}"
    return any(
        "kept failing" in warning and any(f'"{name}"' in warning for name in spellings)
        for warning in result.warnings
    )


def holds(result):
    return result.low - 1e-12 <= pagerank(GRAPH)[TARGET] <= result.high + 1e-12


@pytest.mark.parametrize("status", [403, 500])
@pytest.mark.parametrize("source", SOURCES)
async def test_a_failing_account_is_named_passed_over_and_asked_for_again(source, status):
    async with network(GRAPH, source) as api:
        api.simulator.world.failing[FOLLOWER] = status
        first, again = [await api.estimate(TARGET, **QUICK, db="db") for _ in range(2)]
        api.simulator.world.failing.clear()
        mended = await api.estimate(TARGET, **QUICK, db="db")
    for result in (first, again):
        assert names(result, api, FOLLOWER)
        assert holds(result)
        assert result.status != "exact"
        assert not any("token" in warning for warning in result.warnings if "fail" in warning)
    assert (mended.status, mended.score) == ("exact", pytest.approx(pagerank(GRAPH)[TARGET]))
    assert not names(mended, api, FOLLOWER)
    assert first.requests + again.requests + mended.requests == api.simulator.requests
    assert essence(*await crawlrank.replay(db="db", run=first.run_id)) == essence(first)


@pytest.mark.parametrize("seed", [46, 74, 81])
async def test_a_batch_that_holds_nearly_everyone_finds_its_controls_within_itself(seed):
    """With these seeds, the one known account outside the batch is a failing one too."""
    assert SOURCES[seed % len(SOURCES)] == "github-graphql"
    assert await run_with_failing_accounts(seed) == Counter({"runs": 1, "runs that named one": 1})


async def test_single_arcs_of_a_failing_account_are_not_taken_for_none():
    async with network(GRAPH, "plain") as api:
        api.simulator.world.failing[FOLLOWER] = 500
        result = await api.estimate(TARGET, **QUICK, method="ggr")
    assert names(result, api, FOLLOWER)
    assert holds(result)
    assert result.status != "exact"


@pytest.mark.parametrize(("status", "message"), [(403, "refused access"), (500, "HTTP 500")])
async def test_a_server_that_fails_on_every_list_still_stops_the_run(status, message):
    async with network(GRAPH, "bluesky") as api:
        api.simulator.world.failing = dict.fromkeys(range(GRAPH.nodes), status)
        with pytest.raises(crawlrank.SourceError, match=message):
            await api.estimate(TARGET, **QUICK)


async def test_the_first_of_several_targets_may_be_the_failing_one():
    async with network(GRAPH, "plain") as api:
        api.simulator.world.failing[FOLLOWER] = 403
        settings = api.settings | QUICK | {"concurrency": 1}
        results = await crawlrank.estimate_many([str(FOLLOWER), str(TARGET)], **settings)
    [result] = (result for result in results if result.target == str(TARGET))
    assert names(result, api, FOLLOWER)
    assert holds(result)


async def test_a_cache_in_front_of_a_failing_server_does_not_pass_for_a_working_one():
    async with network(GRAPH, "bluesky") as api, described(api.settings, backoff=1e-4) as (feed, _):
        ids = api.simulator.frame()
        await feed.ask(Query(Kind.PARENTS, ids[TARGET]))
        api.simulator.world.failing = dict.fromkeys(set(range(GRAPH.nodes)) - {TARGET}, 500)
        with pytest.raises(crawlrank.SourceError, match="HTTP 500"):
            await feed.ask(Query(Kind.PARENTS, ids[popular(GRAPH, 29)]))


async def test_one_account_does_not_spoil_a_batch_of_profiles():
    dids = [f"did:plc:{letter}" for letter in "abcdefghij"]

    async def appview(request):
        asked = request.query.getall("actors")
        if dids[6] in asked:
            return web.Response(status=500)
        return reply(
            {"profiles": [{"did": d, "handle": "a.test", "followsCount": 3} for d in asked]}
        )

    Path("ids").write_text("\n".join(dids))
    async with answering(appview) as url:
        settings = {"source": "bluesky", "base_url": url, "frame": "ids", "rate": "none"}
        async with described(settings, backoff=0.0001) as (feed, _):
            await feed.ask(Query(Kind.PROFILE, dids[0]))
            profiles = await feed.fetch([Query(Kind.PROFILE, did) for did in dids])
    assert [profile.outdegree for profile in profiles] == [3] * 6 + [None] + [3] * 3
    assert profiles[6] == Profile(dids[6])
    assert f'"{dids[6]}" (HTTP 500)' in feed.notes[0]


@pytest.mark.parametrize("has_profiles", [True, False])
@pytest.mark.parametrize("wrong", ["followers", "following"])
async def test_a_typo_in_a_lists_address_is_named(medium, wrong, has_profiles):
    typo = REST_API | {wrong: {"url": "/users/{id}/folowers", "items": "data"}}
    if not has_profiles:
        typo = {key: value for key, value in typo.items() if key not in ("profile", "lookup")}
    async with network(medium, "rest") as api:
        with pytest.raises(crawlrank.SourceError, match=f"but not its {wrong} list. Check the add"):
            await api.estimate(popular(medium, 5), api=typo)
    assert api.simulator.requests < 500


@pytest.mark.parametrize("source", ["rest", "mastodon", "github"])
async def test_one_missing_list_of_an_account_that_exists_is_not_taken_for_empty(source):
    async with network(GRAPH, source) as api:
        api.simulator.world.failing[FOLLOWER] = 404
        result = await api.estimate(TARGET, **QUICK)
    assert names(result, api, FOLLOWER)
    assert holds(result)
    assert result.status not in ("exact", "converged")


async def test_an_api_may_call_an_empty_list_missing():
    async with network(graph_of([(0, 1)], 3), "rest", quirks=False) as api:
        api.simulator.world.failing[2] = 404
        async with described(api.settings) as (feed, _):
            assert await feed.ask(Query(Kind.CHILDREN, "2")) == Page([])


@pytest.mark.parametrize("cursors", [{"": "a", "a": "a"}, {"": "a", "a": "b", "b": "a"}])
async def test_a_cursor_that_looped_is_not_kept_once_the_server_is_mended(cursors, monkeypatch):
    serve, is_mended = plain.Rest._list, False

    async def looping(self, request):
        if is_mended or request.path != f"/users/{FOLLOWER}/following":
            return await serve(self, request)
        return reply({"data": [], "meta": {"next": cursors[request.query.get("cursor", "")]}})

    monkeypatch.setattr(plain.Rest, "_list", looping)
    async with network(GRAPH, "rest") as api:
        broken = await api.estimate(TARGET, **QUICK, db="db")
        is_mended = True
        mended, cached = [await api.estimate(TARGET, **QUICK, db="db") for _ in range(2)]
    assert broken.status != "exact"
    assert (mended.status, mended.score) == ("exact", pytest.approx(pagerank(GRAPH)[TARGET]))
    assert cached.requests == 0
    assert essence(*await crawlrank.replay(db="db", run=broken.run_id)) == essence(broken)
