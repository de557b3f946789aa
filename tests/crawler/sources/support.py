"""Asking a simulated network single queries, without an estimator."""

import asyncio
from contextlib import asynccontextmanager
from unittest.mock import patch

import crawlrank
from crawlrank.cli.opening import open_crawler
from crawlrank.config import Config
from crawlrank.settings import Options


@asynccontextmanager
async def crawler_for(settings, db=None, **more):
    settings = settings | more
    async with open_crawler(Config().values(settings.pop("source"), settings), db) as crawler:
        yield crawler


@asynccontextmanager
async def described(settings, db=None, **more):
    """A feed, and the capabilities that a run would get."""
    async with crawler_for(settings, db, **more) as crawler:
        feed = crawler.feed(Options())
        yield feed, await crawler.capabilities(feed, Options())


async def first_wait(target, settings, **more):
    """What a run waits for first, and for how many seconds. It is then stopped."""
    stop, waits = asyncio.Event(), []

    def note(progress):
        if progress.waiting_for:
            waits.append((progress.waiting_for, progress.wait_seconds))
            stop.set()

    with patch("crawlrank.crawler.feed._GRACE_SECONDS", 0):
        await crawlrank.estimate(target, **settings | more, on_progress=note, stop=stop)
    return waits[0]
