"""Who may ask, and how refusals look.

Without a token the service trusts whoever can reach loopback. A web page elsewhere can make a
browser do that, so Origin is checked; and can point its own name at loopback, so Host is too.
"""

import hmac
import ipaddress
import time
from http import HTTPStatus

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from ..crawler.errors import DatabaseError, InputError
from ..settings import Serving
from ..storage.database import StorageError
from .logs import LOGGER, log
from .metrics import Metrics
from .models import MOST_BODY_BYTES, Problem, RefusalError

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_EXTRA_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "60"}}
_DETAILS = {
    404: "There is no such route. GET /openapi.json lists them.",
    405: "This route does not take that method. The Allow header lists those that it does.",
    413: f"The body is larger than {MOST_BODY_BYTES >> 20} MiB. Send fewer rows or columns.",
}


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def needs_token(path: str) -> bool:
    """Whether a service that has a token asks for it on this path."""
    return path.startswith(("/v1/", "/metrics"))


def problem(status: int, detail: str) -> web.Response:
    """A refusal as problem+json."""
    detail = detail.encode(errors="backslashreplace").decode()
    return web.Response(
        status=status,
        body=msgspec.json.encode(Problem("about:blank", HTTPStatus(status).phrase, status, detail)),
        content_type="application/problem+json",
        headers=_EXTRA_HEADERS.get(status),
    )


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    """Keep browsers from loading, framing or caching anything on our behalf."""
    response.headers.update(_HEADERS)


def _authorise(request: web.Request, settings: Serving, token: str | None) -> None:
    try:
        host = URL(f"http://{request.host}").host or ""
    except ValueError:
        host = ""
    allowed = {name.lower() for name in (settings.host, *settings.allowed_hosts)}
    # A public service does not know its own names unless told; its token guards it.
    unknowable = not is_loopback(settings.host) and not settings.allowed_hosts
    if not (is_loopback(host) or host in allowed or unknowable):
        raise RefusalError(403, "That Host is not this service's. Add it to allowed_hosts.")
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2].lower() != request.host.lower():
        raise RefusalError(403, "Pages from other origins may not use this service.")
    if token and needs_token(request.path):
        scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(offered.encode(errors="replace"), token.encode())
        if scheme.lower() != "bearer":
            raise RefusalError(401, "Send the service's token as Authorization: Bearer TOKEN.")
        if not matches:
            raise RefusalError(401, "That is not this service's token. Ask whoever runs it.")


def guard(settings: Serving, token: str | None, metrics: Metrics) -> Middleware:
    """Authorises, logs and times each request, and turns every failure into a problem."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        started = time.monotonic()
        try:
            _authorise(request, settings, token)
            response = await handler(request)
        except RefusalError as error:
            response = problem(error.status, str(error))
        except InputError as error:
            response = problem(422, str(error))
        except (StorageError, DatabaseError) as error:
            log("storage failed", error=str(error))
            response = problem(503, "The service's database failed. Its log has the cause.")
        except web.HTTPException as error:
            response = problem(error.status, _DETAILS.get(error.status, error.reason))
            if "Allow" in error.headers:
                response.headers["Allow"] = error.headers["Allow"]
        except Exception:
            LOGGER.exception("request crashed")
            response = problem(500, "An internal error. The service's log has the details.")
        resource, seconds = request.match_info.route.resource, time.monotonic() - started
        route = resource.canonical if resource else "other"
        metrics.observe(route, response.status, seconds)
        if request.method != "GET" or response.status >= 400:
            log("request", method=request.method, route=route, status=response.status)
        return response

    return middleware
