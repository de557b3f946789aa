"""The service's routes. Each handler's docstring is its summary in the OpenAPI description."""

import asyncio
import math
from contextlib import suppress
from typing import Any

import msgspec
from aiohttp import web

from ..crawler.naming import Naming
from ..storage.database import Database
from ..validation import check_keys, pick
from .excerpts import all_results, excerpt_of, for_progress
from .files import MEDIA_TYPES, file_of
from .jobs import JobQueue
from .metrics import Metrics
from .models import (
    Accepted,
    Continuation,
    Entries,
    Entry,
    Health,
    Job,
    Jobs,
    RefusalError,
    Sources,
    Submission,
    Upload,
)
from .openapi import PAGE_LIMITS, Route
from .summary import briefly, file_name, summarised
from .uploads import read_upload

_EVENT_SECONDS = 0.25  # often enough for the page to look alive
_EVENT_BYTES_PER_SECOND = 250_000  # a large job's events come less often, so a phone can keep up
_KEEP_ALIVE_SECONDS = 15  # well below the minute after which proxies drop a silent connection
_ANY_FILE, _LIST_FIELDS = "application/octet-stream", ("source", "column", "sheet")


def json_response(body: object, status: int = 200) -> web.Response:
    """A model as JSON."""
    return web.Response(
        body=msgspec.json.encode(body), status=status, content_type="application/json"
    )


async def _fields(request: web.Request, shape: type[msgspec.Struct]) -> dict[str, Any]:
    try:
        fields = msgspec.json.decode(await request.read() or b"{}", type=dict[str, Any])
    except (msgspec.MsgspecError, UnicodeError, RecursionError, web.RequestPayloadError) as error:
        raise RefusalError(400, f"The body must be a JSON object: {error}.") from None
    check_keys(fields, shape.__struct_fields__, "")
    if isinstance(table := fields.get("table"), dict):
        fields["table"] = _with_whole_numbers(table)
    return _with_whole_numbers(fields)


def _with_whole_numbers(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON does not tell 5000 from 5000.0."""
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in fields.items()
    }


def _page_number(request: web.Request, name: str) -> int:
    least, most, default = PAGE_LIMITS[name]
    texts = request.query.getall(name, [str(default)])
    if len(texts) > 1 or not (texts[0].isascii() and texts[0].isdigit() and len(texts[0]) < 12):
        raise RefusalError(422, f"{name} must be one whole number from {least} to {most}.")
    if not least <= int(texts[0]) <= most:
        raise RefusalError(422, f"{name} must be from {least} to {most}.")
    return int(texts[0])


def _page(request: web.Request) -> tuple[int, int]:
    return _page_number(request, "limit"), _page_number(request, "offset")


class Api:
    """The handlers."""

    def __init__(self, queue: JobQueue, database: Database, metrics: Metrics) -> None:
        self._queue = queue
        self._database = database
        self._metrics = metrics

    def routes(self) -> list[Route]:
        """Every operation."""
        jobs, job = "/v1/estimates", "/v1/estimates/{id}"
        media, finding = MEDIA_TYPES, ["search", "account"]
        return [
            Route("POST", jobs, self.submit, Accepted, Submission, 202, refusals=[429]),
            Route("GET", jobs, self.list_jobs, Jobs, paged=True),
            Route("GET", job, self.get_job, Job, refusals=[410], paged=True, query=finding),
            Route("DELETE", job, self.cancel, Job),
            Route("POST", f"{job}/continue", self.extend, Accepted, Continuation, 202, [409, 429]),
            Route("GET", f"{job}/events", self.events, "text/event-stream"),
            Route("GET", f"{job}/results.csv", self.csv, media[".csv"], refusals=[410]),
            Route("GET", f"{job}/results.json", self.json, media[".json"], refusals=[410]),
            Route("GET", f"{job}/results.xlsx", self.xlsx, media[".xlsx"], refusals=[409, 410]),
            Route("GET", f"{job}/report.html", self.report, media[".html"], refusals=[409, 410]),
            Route("GET", f"{job}/community.gexf", self.gexf, media[".gexf"], refusals=[409, 410]),
            Route(
                "GET",
                f"{job}/community.graphml",
                self.graphml,
                media[".graphml"],
                refusals=[409, 410],
            ),
            Route("GET", "/v1/entries", self.entries, Entries, paged=True, query=["search"]),
            Route("GET", "/v1/entries/{id}", self.entry, Entry),
            Route("POST", "/v1/lists", self.upload, Upload, _ANY_FILE, query=_LIST_FIELDS),
            Route("GET", "/v1/sources", self.sources, Sources),
            Route("GET", "/healthz", self.health, Health),
            Route("GET", "/metrics", self.metrics, "text/plain"),
        ]

    async def submit(self, request: web.Request) -> web.Response:
        """Queue a job that scores some targets, finds the top accounts or reads a community."""
        job = await self._queue.submit(await _fields(request, Submission))
        response = json_response(Accepted(job.id), 202)
        response.headers["Location"] = f"/v1/estimates/{job.id}"
        return response

    async def list_jobs(self, request: web.Request) -> web.Response:
        """List jobs, newest first."""
        return json_response(Jobs(list(map(briefly, await self._queue.newest(*_page(request))))))

    async def entries(self, request: web.Request) -> web.Response:
        """List jobs briefly. `search` is part of the name of an account, or of a list's file."""
        search = request.query.get("search", "")
        return json_response(await self._queue.entries(search, *_page(request)))

    async def entry(self, request: web.Request) -> web.Response:
        """One job, briefly."""
        return json_response(await self._queue.entry(request.match_info["id"]))

    async def get_job(self, request: web.Request) -> web.Response:
        """A job with its results so far. With any parameter, it has one page of all its results.

        `search` keeps those with that text in their names, and `account` chooses a target's page.
        """
        job, excerpt = await self._job(request), None
        if request.query.keys() & {"search", "account", *PAGE_LIMITS}:
            finding = (request.query.get(name, "") for name in ("search", "account"))
            excerpt = await excerpt_of(job, self._database, *_page(request), *finding)
        return json_response(await asyncio.to_thread(summarised, job, excerpt))

    async def _job(self, request: web.Request) -> Job:
        """A copy, which a run does not change while another thread reads it."""
        return msgspec.structs.replace(await self._queue.get(request.match_info["id"]))

    async def cancel(self, request: web.Request) -> web.Response:
        """Cancel a job, keeping its result so far."""
        return json_response(summarised(await self._queue.cancel(request.match_info["id"])))

    async def extend(self, request: web.Request) -> web.Response:
        """Continue an ended job with more budget or time."""
        more = pick(Continuation, await _fields(request, Continuation))
        job = await self._queue.extend(request.match_info["id"], more)
        return json_response(Accepted(job.id), 202)

    async def events(self, request: web.Request) -> web.StreamResponse:
        """The job as server-sent events: `progress` as it changes, then `end`."""
        job = await self._queue.get(request.match_info["id"])
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(request)
        sent, quiet = b"", math.inf
        with suppress(ConnectionError):
            while job.unfinished:
                if quiet >= len(sent) / _EVENT_BYTES_PER_SECOND:
                    data = msgspec.json.encode(summarised(for_progress(job)))
                    if data != sent or quiet >= _KEEP_ALIVE_SECONDS:
                        await response.write(b"event: progress\ndata: %b\n\n" % data)
                        sent, quiet = data, 0
                await asyncio.sleep(_EVENT_SECONDS)
                quiet += _EVENT_SECONDS
            await response.write(b"event: end\ndata: %b\n\n" % msgspec.json.encode(summarised(job)))
        return response

    async def csv(self, request: web.Request) -> web.Response:
        """A job's results as CSV, with the rows of its table. An ended job gives them all."""
        return await self._file(request)

    async def json(self, request: web.Request) -> web.Response:
        """The same as JSON, with what they are about."""
        return await self._file(request)

    async def xlsx(self, request: web.Request) -> web.Response:
        """A job's results as a workbook for people to read, beside the rows of its table."""
        return await self._file(request)

    async def report(self, request: web.Request) -> web.Response:
        """A job as the page shows it, in one file that needs no other."""
        return await self._file(request)

    async def gexf(self, request: web.Request) -> web.Response:
        """A community's graph as GEXF, which Gephi opens."""
        return await self._file(request)

    async def graphml(self, request: web.Request) -> web.Response:
        """A community's graph as GraphML."""
        return await self._file(request)

    async def _file(self, request: web.Request) -> web.Response:
        job, suffix = await self._job(request), request.url.suffix
        results = await all_results(job, self._database)
        return web.Response(
            body=await asyncio.to_thread(file_of, job, results, suffix),
            content_type=MEDIA_TYPES[suffix],
            charset="utf-8" if MEDIA_TYPES[suffix].startswith("text/") else None,
            headers={"Content-Disposition": f'attachment; filename="{file_name(job)}{suffix}"'},
        )

    async def upload(self, request: web.Request) -> web.Response:
        """Read a list of accounts from a text file, CSV or workbook. Nothing is stored."""
        name, column, sheet = (request.query.get(field) or None for field in _LIST_FIELDS)
        naming = self._queue.source(name).crawler.opened.source.naming if name else self._naming()
        body = await request.read()
        return json_response(await asyncio.to_thread(read_upload, body, column, sheet, naming))

    def _naming(self) -> Naming:
        """For an upload that names no source. If there is only one, that is meant."""
        first, *others = self._queue.sources.values()
        return Naming() if others else first.crawler.opened.source.naming

    async def sources(self, request: web.Request) -> web.Response:
        """The configured sources, with their budgets and quotas."""
        return json_response(Sources([each.info() for each in self._queue.sources.values()]))

    async def health(self, request: web.Request) -> web.Response:
        """Whether the service is up."""
        return json_response(Health("ok"))

    async def metrics(self, request: web.Request) -> web.Response:
        """Prometheus metrics."""
        return web.Response(body=self._metrics.text(), content_type="text/plain", charset="utf-8")
