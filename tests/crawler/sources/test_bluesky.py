"""What only Bluesky has: a directory on another host, and curated lists."""

from pathlib import Path

import msgspec
import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.errors import BudgetSpent
from crawlrank.crawler.sources.bluesky import BlueskySource
from crawlrank.crawler.stored import key_of
from crawlrank.crawler.units import Rate
from crawlrank.estimator.queries import Block, Capabilities, Directory, Kind, Query
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for, described, first_wait
from tests.support import answering, graph_of


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, Rate(450, 300)),
        ({"rate": "100/s"}, Rate(450, 300)),
        ({"rate": "none"}, None),
        ({"rate": "none", "directory_rate": "2/s"}, Rate(2, 1)),
        ({"directory_rate": "none"}, None),
    ],
)
async def test_the_directory_has_its_own_rate(small, given, expected):
    async with (
        network(small, "bluesky") as api,
        crawler_for(api.settings | {"rate": None}, **given) as crawler,
    ):
        assert crawler.opened.directory_rate == expected


async def test_the_directory_keeps_to_its_rate(medium):
    async with network(medium, "bluesky") as api:
        reason, seconds = await first_wait("u1.sim.test", api.settings, directory_rate="2/h")
    assert reason == "the rate limit"
    assert seconds > 3500


async def test_a_429_from_the_directory_that_names_no_time_is_waited_out_for_a_minute(small):
    async def refuse(request):
        return web.Response(status=429)

    async with network(small, "bluesky") as api, answering(refuse) as url:
        _, seconds = await first_wait("u1.sim.test", api.settings, directory_url=url)
    assert 55 < seconds <= 60


@pytest.mark.parametrize("framed", [False, True])
async def test_a_stretch_is_the_same_slots_as_the_blocks_in_one_request(medium, framed):
    async with network(medium, "bluesky") as api:
        Path("ids").write_text("\n".join(api.simulator.frame()))
        async with described(api.settings, frame="ids" if framed else None) as (feed, offer):
            name, slots = offer.directory.name, offer.directory.slots
            numbers = range(offer.directory.blocks)
            blocks = await feed.fetch([Query(Kind.BLOCK, name, str(n)) for n in numbers])
            entries, before = (
                [entry for block in blocks for entry in block.entries],
                feed.meter.sent,
            )
            for after, count in [(0, 1), (950, 100), (7, 1000), (slots - 3, 100), (slots, 5)]:
                stretch = await feed.ask(Query(Kind.STRETCH, name, f"{after} {count}"))
                assert stretch == Block(entries[after : after + count])
    assert offer.directory.stretch == (slots if framed else 1000)
    assert feed.meter.sent - before == (0 if framed else 4)


async def test_a_directory_recorded_by_the_first_release_offers_stretches(small):
    old = Capabilities(directory=Directory("plc 90 1000", 90, 1000, needs_check=True))
    async with network(small, "bluesky") as api, crawler_for(api.settings) as crawler:
        crawler.fetcher.recording.add(key_of(Query(Kind.INFO)), msgspec.json.encode(old))
        renewed = await crawler.feed(Options()).describe()
    assert (renewed.directory.stretch, renewed.newest_first) == (1000, True)


async def test_pages_of_one_directory_are_not_taken_for_anothers(small):
    async with network(small, "bluesky") as api, network(small, "bluesky", seed=1) as mirror:
        blocks = []
        for directory in (api, mirror, api):
            before, url = directory.simulator.requests, directory.simulator.url
            async with described(api.settings, "db", directory_url=url) as (feed, offer):
                blocks.append(await feed.ask(Query(Kind.BLOCK, offer.directory.name, "0")))
    assert blocks[0] == blocks[2] != blocks[1]
    assert api.simulator.requests == before


@pytest.mark.parametrize("status", [200, 400])
async def test_a_mirror_without_sequence_numbers_is_named_at_once(small, status):
    asked = []

    async def mirror(request):
        asked.append(request)
        return web.json_response({"did": "did:plc:a", "operation": {"prev": None}}, status=status)

    async with network(small, "bluesky") as api, answering(mirror) as url:
        with pytest.raises(crawlrank.SourceError, match=r"sequence number.*--frame"):
            await api.estimate(0, directory_url=url)
    assert len(asked) == 1


async def test_an_account_whose_handle_is_invalid_is_still_found_among_many():
    async def appview(request):
        views = {"a.test": ["did:plc:a", "a.test"], "b.test": ["did:plc:b", "handle.invalid"]}
        views = {
            name: dict(zip(["did", "handle"], view, strict=True)) for name, view in views.items()
        }
        actor = request.query.get("actor")
        return web.json_response(views[actor] if actor else {"profiles": list(views.values())})

    async with answering(appview) as url:
        settings = {"source": "bluesky", "base_url": url, "directory_url": url}
        async with crawler_for(settings) as crawler:
            queries = [Query(Kind.RESOLVE, handle) for handle in ("a.test", "b.test")]
            answers = await crawler.feed(Options()).fetch(queries)
    assert [answer.node for answer in answers] == ["did:plc:a", "did:plc:b"]


FOLLOWS_250 = graph_of([(3, other) for other in range(10, 260)], 300)


async def members_of(target, feed):
    assert BlueskySource.is_curated_list(target)
    return [member.handle async for member in BlueskySource.members(target, feed.ask)]


@pytest.mark.parametrize(
    "spelling",
    [
        "https://bsky.app/profile/U3.sim.test/lists/follows",
        "bsky.app/profile/{did}/lists/follows/?ref=x",
        "https://bsky.app/starter-pack/u3.sim.test/follows",
        "https://bsky.app/start/{did}/follows",
        "at://{did}/app.bsky.graph.list/follows",
        "at://u3.sim.test/app.bsky.graph.starterpack/follows",
    ],
)
async def test_a_curated_list_is_read_whole_counted_and_recorded(spelling):
    async with network(FOLLOWS_250, "bluesky") as api, crawler_for(api.settings) as crawler:
        target = spelling.format(did=api.simulator.dialect.account_id(3))
        with pytest.raises(BudgetSpent):
            await members_of(target, crawler.feed(Options(budget=2)))
        feeds = [crawler.feed(Options()) for _ in range(2)]
        for feed in feeds:
            assert await members_of(target, feed) == list(map(api.target, range(10, 260)))
    assert [feed.meter.sent for feed in feeds] == [api.simulator.requests - 2, 0]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("https://bsky.app/profile/u3.sim.test/lists/other", "no list or starter pack"),
        ("https://bsky.app/starter-pack/u3.sim.test/other", "no list or starter pack"),
        ("https://bsky.app/starter-pack/nobody.sim.test/follows", "no account 'nobody"),
        ("https://go.bsky.app/AbCdEfG", "short link"),
    ],
)
async def test_a_curated_list_that_cannot_be_found_is_named(small, target, message):
    async with network(small, "bluesky") as api, crawler_for(api.settings) as crawler:
        with pytest.raises(crawlrank.InputError, match=message):
            await members_of(target, crawler.feed(Options()))


def test_an_account_or_a_post_is_no_curated_list():
    targets = ["a.bsky.social", "https://bsky.app/profile/a.test/post/3k", "at://did:plc:a"]
    assert not any(map(BlueskySource.is_curated_list, targets))


async def test_lists_are_asked_for_in_the_order_that_results_claim():
    graph = graph_of([(node, 0) for node in range(1, 9)], 9)
    async with network(graph, "bluesky") as api, described(api.settings) as (feed, _):
        page = await feed.ask(Query(Kind.PARENTS, api.simulator.dialect.account_id(0)))
    newest_first, _ = api.simulator.world.page(0, None, 100, followers=True)
    assert [each.handle for each in page.entries] == list(map(api.target, newest_first))
