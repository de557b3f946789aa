"""The database and the source that a command's flags name."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from ..config import Config, Values
from ..runs.crawler import Crawler
from ..runs.opening import new_session, open_database, open_source
from . import flags
from .display import show_reading
from .screen import note


def database_for(values: Values, db: str | None, config: Config) -> str | None:
    """An API's answers are always kept. A graph file's need not be."""
    return db or config.db or (None if values["kind"] == "file" else flags.DEFAULT_DB)


def database_path(db: str | None, config: Config) -> str:
    """The database that --db names, else the config file's, else the default."""
    return db or config.db or flags.DEFAULT_DB


@asynccontextmanager
async def open_crawler(values: Values, db: str | None) -> AsyncIterator[Crawler]:
    """A source with its database."""
    async with new_session() as session:
        opened = await open_source(values, session)
        show_reading(opened.reading)
        for advice in opened.source.advice:
            note(advice)
        async with open_database(db) as database:
            yield await Crawler.on(opened, database)
