"""Mastodon's second quota, Forgejo's tokens, and what a frame that lacks accounts is worth."""

import asyncio
from pathlib import Path

import pytest
from aiohttp import web

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.simulator.gitea import Gitea
from crawlrank.estimator.queries import Kind, Query
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for, described
from tests.support import answering, popular


@pytest.mark.parametrize("status", [200, 429])
async def test_a_spent_paging_quota_holds_back_only_later_pages(status):
    async def handler(request):
        if "max_id" not in request.query:
            return web.json_response([])
        spent = {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "900"}
        return web.json_response([], status=status, headers=spent)

    async with (
        answering(handler) as url,
        crawler_for({"source": "mastodon", "base_url": url, "rate": "none"}) as crawler,
    ):
        feed = crawler.feed(Options())
        source, pages = crawler.opened.source, [Query(Kind.PARENTS, "1", at) for at in "78"]

        async def later_pages():
            return [await source.answer(page, feed.meter) for page in pages]

        waiting = asyncio.create_task(later_pages())
        while not feed.meter.waiting():
            await asyncio.sleep(0.001)
        assert (await asyncio.wait_for(feed.ask(Query(Kind.PARENTS, "2")), 60)).entries == []
        assert not waiting.done()
        waiting.cancel()


@pytest.mark.parametrize("public_only", [False, True])
async def test_a_token_whose_search_omits_limited_users_is_refused(small, public_only, monkeypatch):
    entry, search = Gitea._entry, Gitea._search

    async def without_them(self, request):
        omits = public_only and "uid" in request.query
        return self._page(request, [], "data") if omits else await search(self, request)

    monkeypatch.setattr(Gitea, "_entry", lambda *a: entry(*a) | {"visibility": "limited"})
    monkeypatch.setattr(Gitea, "_search", without_them)
    async with network(small, "gitea", quirks=False) as api:
        if public_only:
            with pytest.raises(crawlrank.SourceError, match='not "public only"'):
                await api.estimate(popular(small))
        else:
            assert (await api.estimate(popular(small))).status == "exact"


async def test_a_forges_directory_is_asked_for_in_the_order_of_sign_up(small, monkeypatch):
    asked, search = [], Gitea._search

    async def noting(self, request):
        asked.append(request.query)
        return await search(self, request)

    monkeypatch.setattr(Gitea, "_search", noting)
    async with network(small, "gitea") as api, described(api.settings):
        assert {query["sort"] for query in asked} == {"oldest"}


async def test_a_frame_that_lacks_an_account_gives_no_exact_score(small):
    lacking = popular(small, 1)
    Path("frame").write_text("".join(f"{n}\n" for n in range(small.nodes) if n != lacking))
    async with network(small, "plain") as api:
        result = await api.estimate(popular(small), frame="frame")
    assert (result.status, result.low, result.high) == ("incomplete", 0, 1)
    assert any("nothing is guaranteed" in each for each in result.warnings)
