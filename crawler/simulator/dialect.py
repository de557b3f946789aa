"""What each simulated API provides, and helpers for its handlers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import msgspec
from aiohttp import web

from .world import World


@dataclass(frozen=True)
class Quota:
    """The state of a rate limit's window. Times are by the server's clock."""

    limit: int
    remaining: int
    seconds: float
    now: float
    reset: float


class Dialect(ABC):
    """One API over a world."""

    def __init__(self, world: World) -> None:
        self.world = world

    @abstractmethod
    def routes(self) -> list[web.RouteDef]:
        """Its endpoints."""

    @abstractmethod
    def account_id(self, account: int) -> str:
        """The stable id that it gives an account."""

    def target(self, account: int) -> str:
        """What a user would type for an account."""
        return self.world.handle(account)

    def host(self, request: web.Request) -> str:
        """Which of the network's hosts a request would go to."""
        return "api"

    def refusal(self, request: web.Request) -> web.Response | None:
        """How it turns a request away for its headers, if it does."""
        return None

    def quota_headers(self, quota: Quota) -> dict[str, str]:
        """How it reports its rate limit."""
        return {
            "RateLimit-Limit": str(quota.limit),
            "RateLimit-Remaining": str(quota.remaining),
            "RateLimit-Reset": f"{quota.reset - quota.now:.3f}",
        }

    def throttled(self, request: web.Request, quota: Quota) -> web.Response:
        """How it refuses a request over the limit."""
        wait = {"Retry-After": f"{quota.reset - quota.now:.3f}"}
        return reply({"error": "too many requests"}, 429, wait)

    async def price(self, request: web.Request) -> tuple[str, int]:
        """The quota that a request is charged to, and how many units it costs."""
        return "requests", 1

    def is_paging(self, request: web.Request) -> bool:
        """Whether a request falls under a second, slower limit."""
        return False


def reply(
    body: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> web.Response:
    """A JSON response."""
    encoded = msgspec.json.encode(body)
    return web.Response(
        body=encoded, status=status, headers=headers, content_type="application/json"
    )


def whole(text: str | None) -> int | None:
    """The whole number in a parameter, if it is one."""
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 20 else None


def number(request: web.Request, name: str, default: int) -> int:
    """A numeric parameter."""
    value = whole(request.query.get(name))
    return default if value is None else value
