"""The ways in which a simulated server fails."""

import asyncio
import math
import socket
import struct
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import formatdate
from random import Random

from aiohttp import web

from .dialect import reply

FAULTS = ("error", "reset", "stall", "drip", "truncated", "html", "shape", "throttle")

_STALL_SECONDS = 600
_DRIP_SECONDS = 0.05


async def misbehave(
    fault: str, request: web.Request, good: web.Response, random: Random, now: float
) -> web.StreamResponse:
    """Spoil a good response. `now` is by the server's clock."""
    body = good.body if isinstance(good.body, bytes) else b""
    match fault:
        case "error":
            return web.Response(status=random.choice([500, 502, 503, 504]), text="upstream failed")
        case "html":
            return web.Response(
                text="<html><h1>Sign in to the Wi-Fi</h1>", content_type="text/html"
            )
        case "shape":
            return reply(random.choice([{"unexpected": True}, [1, 2], "ok", None]))
        case "truncated":
            # An odd number of quotes, so that no shorter reply is whole by chance.
            return web.Response(
                body=body[: body.find(b'"') + 2] or b"{", content_type="application/json"
            )
        case "throttle":
            return reply({"error": "slow down"}, 429, _wait_headers(random, now))
        case "stall":
            await asyncio.sleep(_STALL_SECONDS)
        case "drip":
            return await _drip(request, good, body)
    if request.transport:
        linger = struct.pack("ii", 1, 0)  # close with a reset
        request.transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, linger
        )
        request.transport.abort()
    return good


async def _drip(request: web.Request, good: web.Response, body: bytes) -> web.StreamResponse:
    response = web.StreamResponse(status=good.status, headers=good.headers)
    response.content_length = len(body)
    with suppress(ConnectionError):
        await response.prepare(request)
        for at in range(len(body)):
            await response.write(body[at : at + 1])
            await asyncio.sleep(_DRIP_SECONDS)
    return response


def _wait_headers(random: Random, now: float) -> dict[str, str]:
    """A short wait, in one of the spellings that servers use."""
    wait, spent = 0.02, {"X-RateLimit-Remaining": "0"}
    return random.choice(
        [
            {},
            {"Retry-After": "0"},
            {"retry-after": str(wait)},
            {"Retry-After": formatdate(now, usegmt=True)},
            {"Retry-After": "soon"},
            {"Retry-After-Ms": "20"},
            {"RateLimit": f"limit=10, remaining=0, reset={wait}"},
            {"RateLimit-Remaining": "0", "RateLimit-Reset": str(wait)},
            spent | {"X-RateLimit-Reset": str(math.floor(now))},
            spent | {"X-RateLimit-Reset": str(math.floor(now) * 1000 + 20)},
            spent | {"X-RateLimit-Reset": datetime.fromtimestamp(int(now), UTC).isoformat()},
        ]
    )
