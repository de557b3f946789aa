"""Starting the service, and stopping it without losing a job."""

import os
import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import replace
from functools import partial

import msgspec
from aiohttp import web

from ..config import Config, Values
from ..crawler.errors import DatabaseError, InputError
from ..crawler.http.listening import listening
from ..runs.crawler import Crawler
from ..runs.opening import new_session, open_database, open_source
from ..settings import Serving
from ..storage.database import Database
from ..storage.jobs import JobStore
from .guard import add_headers, guard, is_loopback
from .jobs import JobQueue
from .logs import log
from .metrics import Metrics
from .models import MOST_BODY_BYTES
from .openapi import describe
from .page.report import VIEW_SCRIPTS, asset
from .routes import Api
from .sources import ServedSource

# Slow enough that a newcomer can watch an interval narrow.
_DEMO = {"kind": "file", "path": "generated:50k", "rate": "150/0.1s", "budget": 20_000}
_UNCONFIGURED: dict[str, Values] = {"demo": _DEMO, "bluesky": {"kind": "bluesky"}}
_APP_SCRIPTS = "service.js", "upload.js", "form.js", "jobs.js", "app.js"
_PAGE_FILES = {
    "/": ("index.html", "text/html"),
    "/style.css": ("style.css", "text/css"),
    **{f"/{name}": (name, "text/javascript") for name in (*VIEW_SCRIPTS, *_APP_SCRIPTS)},
}


@asynccontextmanager
async def serving(config: Config, settings: Serving, db: str) -> AsyncIterator[str]:
    """Run the service, and give its URL. On leaving, running jobs are queued again."""
    token = os.environ.get(settings.token_env, "").strip() or None
    if token is None and not is_loopback(settings.host):
        raise InputError(
            f"Listening on {settings.host or 'every address'} would let anyone spend your quota. "
            f"Set a secret in the environment variable {settings.token_env}, or drop --host."
        )
    config = replace(config, sources=config.sources or _UNCONFIGURED)
    async with AsyncExitStack() as stack:
        session = await stack.enter_async_context(new_session())
        database = await stack.enter_async_context(open_database(db))
        stack.enter_context(_only_service(database))
        store, sources = JobStore(database), {}
        for name in config.sources:
            values = config.values(name, {})
            crawler = await Crawler.on(await open_source(values, session), database)
            sources[name] = ServedSource(name, values, crawler, store, settings)
            await sources[name].quota.load()
        queue = JobQueue(sources, store, settings.max_queued)
        stack.push_async_callback(queue.close)
        await queue.resume()
        app = _application(queue, database, settings, token)
        url = await stack.enter_async_context(listening(app, settings.host, settings.port))
        log("listening", url=url, sources=list(sources))
        yield url
        log("stopping")


@contextmanager
def _only_service(database: Database) -> Iterator[None]:
    """Two services would both resume the same jobs. SQLite's lock dies with its process."""
    with closing(sqlite3.connect(f"{database.path}-lock", timeout=0)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            raise DatabaseError(
                f"Another service is using {database.path}. Stop it, or choose another --db."
            ) from None
        yield


def _application(
    queue: JobQueue, database: Database, settings: Serving, token: str | None
) -> web.Application:
    metrics = Metrics(queue)
    routes = Api(queue, database, metrics).routes()
    description = describe(routes, list(queue.sources), secured=token is not None)
    app = web.Application(
        middlewares=[guard(settings, token, metrics)], client_max_size=MOST_BODY_BYTES
    )
    app.on_response_prepare.append(add_headers)
    for route in routes:
        app.router.add_route(route.method, route.path, route.handler)
    files = {path: (asset(name).encode(), media) for path, (name, media) in _PAGE_FILES.items()}
    files["/openapi.json"] = msgspec.json.encode(description), "application/json"
    for path, (body, media) in files.items():
        app.router.add_get(path, partial(_constant, body, media))
    return app


async def _constant(body: bytes, media: str, request: web.Request) -> web.Response:
    return web.Response(body=body, content_type=media, charset="utf-8")
