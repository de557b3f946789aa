"""Asking a simulated network single queries, without an estimator."""

from contextlib import asynccontextmanager

from crawlrank.cli.scoring import open_crawler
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
