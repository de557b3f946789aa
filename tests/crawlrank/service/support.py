"""A service in this process, and a caller of it."""

import asyncio
import json
from contextlib import asynccontextmanager

import aiohttp

from crawlrank.config import Config
from crawlrank.service.app import serving
from crawlrank.settings import Serving

TINY = {"kind": "file", "path": "generated:50"}


class Caller:
    def __init__(self, session):
        self.session = session

    async def __call__(self, method, path, status=200, **request):
        async with self.session.request(method, path, **request) as response:
            assert response.status == status, await response.text()
            if status >= 400:
                assert response.content_type == "application/problem+json"
            is_json = response.content_type.endswith("json")
            return await (response.json(content_type=None) if is_json else response.text())

    async def submit(self, *targets, **body):
        body |= {"source": "lab"} | ({"targets": list(map(str, targets))} if targets else {})
        return "/v1/estimates/" + (await self("POST", "/v1/estimates", 202, json=body))["id"]

    async def ended(self, job):
        return json.loads((await self("GET", f"{job}/events")).rpartition("event: end\ndata: ")[2])

    async def job(self, *targets, **body):
        return await self.ended(await self.submit(*targets, **body))

    async def refused(self, **body):
        return (await self("POST", "/v1/estimates", 422, json={"source": "lab"} | body))["detail"]

    async def until(self, job, requests):
        while (await self("GET", job))["requests"] < requests:
            await asyncio.sleep(0.02)


@asynccontextmanager
async def service(source, **settings):
    async with (
        serving(Config(sources={"lab": source}), Serving(port=0, **settings), "db") as url,
        aiohttp.ClientSession(url) as session,
    ):
        yield Caller(session)


def plain(api, **more):
    return {"kind": "plain", "base_url": api.simulator.url, **more}


def bluesky(api, **more):
    url = api.simulator.url
    return {"kind": "bluesky", "base_url": url, "directory_url": url, "rate": "none", **more}
