"""Finding the end of Bluesky's directory."""

import asyncio
from bisect import bisect
from random import Random

import msgspec
import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.sources.bluesky_directory import find_end, probed_rows
from crawlrank.crawler.stored import key_of
from crawlrank.estimator.queries import Kind, LastSlot, Query
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for, described
from tests.support import answering


async def search(slots):
    """The end that is found among these slots, and the rows that each wave's probes ask for."""
    waves = []

    async def fetch(wave):
        asked = list(map(probed_rows, wave))
        waves.append([count for _, count in asked])
        pages = [(slots[bisect(slots, after) :][:count], count) for after, count in asked]
        return [LastSlot(rows[-1] if rows else None, len(rows) == n) for rows, n in pages]

    return await find_end(fetch, ""), waves


def sizes(low, high):
    random = Random(0)
    return [low, high, *(int(low * (high / low) ** random.random()) for _ in range(200))]


@pytest.mark.parametrize("step", [1, 7, 3000])
async def test_a_small_directorys_end_is_exact(step):
    for size in (0, 999, 1000, 1001, 2000, 2001, *sizes(1, 5_000_000)):
        end, waves = await search(range(size % step or step, size + 1, step))
        assert end == size
        assert sum(map(len, waves)) <= (2 if size < 1000 else 23)
        assert sum(map(sum, waves)) < 2025


@pytest.mark.parametrize("step", [1, 7])
async def test_a_large_directory_takes_seven_waves_of_single_rows(step):
    for size in sizes(5_000_001, 260_000_000):
        slots = range(size % step or step, size + 1, step)
        end, waves = await search(slots)
        assert end in slots
        assert end > max(0.999 * size, 5_000_000)
        assert len(waves) <= 7
        assert sum(map(sum, waves)) <= 20


async def test_a_directory_of_any_size_is_searched_but_not_one_without_an_end():
    assert (await search(range(1, 10**11)))[0] > 0.999e11
    with pytest.raises(crawlrank.SourceError, match="no order or no end"):
        await search(range(1, 10**15))


async def test_probes_go_side_by_side_and_the_assumption_names_the_shortfall():
    waiting, together = [], asyncio.Event()

    async def export(request):
        assert request.query["count"] == "1"
        waiting.append(request)
        if len(waiting) == 5:
            together.set()
        if len(waiting) > 1:
            await asyncio.wait_for(together.wait(), 30)
        seq = int(request.query["after"]) + 1
        row = {"did": "did:plc:a", "operation": {"prev": None}, "seq": seq}
        return web.json_response(row) if seq <= 136_000_000 else web.Response()

    async with answering(export) as url:
        settings = {"source": "bluesky", "base_url": url, "directory_url": url}
        async with described(settings) as (_, offer):
            assert 0.999 * 136e6 < offer.directory.slots <= 136e6
    assert offer.assumptions[0].startswith("Random draws reach the did:plc accounts ")
    assert "last 0.1%" in offer.assumptions[0]


async def test_a_page_that_an_earlier_release_stored_is_read_as_a_page(medium):
    async with network(medium, "bluesky") as api, crawler_for(api.settings) as crawler:
        page = msgspec.json.encode(LastSlot(1000, full=True))
        crawler.fetcher.recording.add(key_of(Query(Kind.PROBE, "", "0")), page)
        feed = crawler.feed(Options())
        assert (await feed.describe()).directory.slots == api.simulator.world.operations
    assert feed.cache_hits == 1
