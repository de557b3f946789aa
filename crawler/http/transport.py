"""Sending requests: counted, rate-limited, retried, and only ever to the configured origin."""

import asyncio
import os
import random
import ssl
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import aiohttp
from tenacity import AsyncRetrying, RetryCallState, retry_if_exception_type
from yarl import URL

from ..errors import SourceError
from ..limits import REPLY_BYTES
from ..units import Rate, describe_duration
from .limiter import Limiter
from .meter import Meter
from .proxies import proxy_for, proxy_variable
from .replies import OverloadedError, Reply, ThrottledError, TransientError

_T = TypeVar("_T")

_RESUME = "What was fetched is kept: the same command on the same database carries on."
_MOST_REDIRECTS = 3
_OUTAGE_FAILURES = 8  # after so many in a row, one request at a time tests the server
_FIRST_CONTACT_ATTEMPTS = 4  # a server that never answered is probably a wrong address
_LONGEST_BACKOFF = 300  # times the first
_REST_BACKOFFS = 600  # a minute at the default back-off, as GitHub asks
_EARLY_ATTEMPTS = 4  # they take under a second at the default back-off

_gives_up_early = ContextVar("gives_up_early", default=False)


class RequestFailedError(SourceError):
    """One request was refused or kept failing. Requests about other accounts may yet succeed."""

    def __init__(self, message: str, cause: str) -> None:
        super().__init__(message)
        self.cause = cause


@contextmanager
def giving_up_early() -> Iterator[None]:
    """Retry this task's requests only briefly, for a caller who has other things to try."""
    token = _gives_up_early.set(True)
    try:
        yield
    finally:
        _gives_up_early.reset(token)


@dataclass(frozen=True, kw_only=True)
class RatePolicy:
    """How to treat a server."""

    user_agent: str
    rate: Rate | None
    concurrency: int
    timeout: float
    retries: int
    backoff: float  # seconds before the first retry; it doubles, with jitter
    max_wait: float
    rests_when_throttled: bool = False  # for a minute, where a refusal names no time
    uses_proxy: bool = False  # the one that the environment names


@dataclass(frozen=True)
class Call:
    """A GET, or with `json` a POST. `path` is already percent-encoded."""

    path: str
    params: Mapping[str, str | int] | Sequence[tuple[str, str]] = ()
    json: object = None
    headers: Mapping[str, str] = field(default_factory=dict)
    # A second limit that this kind of call falls under. What the server says of its quota in
    # reply to such a call holds back only the calls of this kind.
    also: Limiter | None = None
    can_shrink: bool = False  # so an overload is not retried, and reaches the caller


class _NoAccessError(SourceError):
    """No connection was made, and trying again would not help."""


class TooHeavyError(Exception):
    """A call that can shrink has overloaded the server."""


class _UnreachableError(TransientError):
    """No connection was made, so nothing was sent."""


class Transport:
    """Requests to one origin. `headers` may hold a token, which goes nowhere else."""

    def __init__(
        self,
        session: aiohttp.ClientSession,
        base_url: str,
        policy: RatePolicy,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self.base = URL(base_url.rstrip("/"))
        self.policy = policy
        self.limiter = Limiter(policy.rate, policy.concurrency, policy.timeout)
        self._root = str(self.base).rstrip("/")
        self._session = session
        self._headers = {"User-Agent": policy.user_agent, "Accept": "application/json"}
        self._headers |= headers or {}
        self._timeout = aiohttp.ClientTimeout(total=policy.timeout, ceil_threshold=1e9)
        self._proxy = proxy_for(self.base) if policy.uses_proxy else None
        self._outage = asyncio.Lock()
        self._failures = 0
        self._has_answered = False

    def with_own_limit(self) -> "Transport":
        """A transport to the same origin, for requests that the server counts apart."""
        return Transport(self._session, str(self.base), self.policy, self._headers)

    def url(self, path: str) -> URL:
        """The address of an encoded path, which may have a query."""
        return URL(self._root + path, encoded=True)

    async def send(self, call: Call, meter: Meter, read: Callable[[Reply], _T]) -> _T:
        """What `read` makes of the reply. If it raises TransientError, the call is repeated."""
        url = self.url(call.path).extend_query(call.params)

        async def attempt() -> _T:
            try:
                result = read(await self._follow(url, call, meter))
            except TransientError as error:
                if call.can_shrink and isinstance(error, OverloadedError):
                    raise TooHeavyError from error
                self._failures += 1
                raise
            self._failures, self._has_answered = 0, True
            return result

        if self._failures >= _OUTAGE_FAILURES:
            return await self._persist(attempt, call, meter, None)
        try:  # setting up retries costs a fifth of a request's time, and few need them
            return await attempt()
        except TransientError as error:
            return await self._persist(attempt, call, meter, error)

    async def _persist(
        self,
        attempt: Callable[[], Awaitable[_T]],
        call: Call,
        meter: Meter,
        failure: TransientError | None,
    ) -> _T:
        """Repeat an attempt. In an outage, one request keeps trying and the others wait for it."""
        testing = False

        async def next_attempt() -> _T:
            nonlocal testing, failure
            if first := failure:
                failure = None
                raise first
            if self._failures >= _OUTAGE_FAILURES and not testing:
                await self._outage.acquire()
                if not (testing := self._failures >= _OUTAGE_FAILURES):
                    self._outage.release()
            return await attempt()

        retrying = AsyncRetrying(
            retry=retry_if_exception_type(TransientError),
            wait=lambda state: self._delay(state, call, meter),
        )
        try:
            return await retrying(next_attempt)
        finally:
            if testing:
                self._outage.release()

    def refusal(self, reply: Reply) -> Exception:
        """The error for a status that the caller did not expect."""
        cause = f"HTTP {reply.status}"
        if reply.status == 407:
            return _proxy_refusal(self.base, reply.status)
        if reply.status == 403 and reply.is_web_page():
            return RequestFailedError(
                f"{self.base.origin()} sent a page for browsers ({cause}), and no reply of its "
                "API. Something in front of the server keeps programs out. Check the address, or "
                f"ask the server's operator to let you in. {_RESUME}",
                cause,
            )
        if reply.status in (401, 403):
            refused = f"{self.base.origin()} refused access ({cause})"
            token = "a valid token is in the environment variable named by token_env"
            message = f"{refused}. Check that {token}, and that you may crawl."
            if reply.status == 401:
                return SourceError(message)
            if self._has_answered:
                message = (
                    f"{refused} after it had answered other requests. Check that the target is "
                    f"not private, and that you may still crawl and read lists. {_RESUME}"
                )
            return RequestFailedError(message, cause)
        if reply.is_retired():
            return SourceError(
                f"{self.base} says that this version of its API is retired ({cause}). Give the "
                f"address of a newer one, or upgrade crawlrank. {_RESUME}"
            )
        if reply.status < 300 or (reply.status == 404 and self._has_answered):
            return TransientError(f"an unexpected reply ({cause})")
        cure = f"Check the address and the kind of source. {_RESUME}"
        return RequestFailedError(f"{self.base} rejected a request ({cause}). {cure}", cause)

    def _give_up_if_due(self, error: BaseException | None, attempts: int) -> None:
        most, cure = self.policy.retries + 1, _RESUME
        is_throttle = isinstance(error, ThrottledError) and not error.is_failure
        is_about_the_server = is_throttle or isinstance(error, _UnreachableError)
        if isinstance(error, _UnreachableError) and not self._has_answered:
            most = min(most, _FIRST_CONTACT_ATTEMPTS)
            cure = "Check the address, and that the server runs."
        elif _gives_up_early.get() and not is_about_the_server:
            most = 1 if self._failures >= _OUTAGE_FAILURES else min(most, _EARLY_ATTEMPTS)
        if attempts >= most:
            message = f"{self.base} failed {attempts} time(s) in a row, last with {error}. {cure}"
            if is_about_the_server:
                raise SourceError(message) from error
            raise RequestFailedError(message, str(error)) from error

    def _delay(self, state: RetryCallState, call: Call, meter: Meter) -> float:
        """The seconds until the next attempt. Raises if there should be none."""
        assert state.outcome is not None
        error, policy, attempts = state.outcome.exception(), self.policy, state.attempt_number
        meter.check()
        self._give_up_if_due(error, attempts)
        seconds = policy.backoff * min(2 ** (attempts - 1), _LONGEST_BACKOFF)
        seconds *= random.uniform(0.5, 1.0)
        if isinstance(error, ThrottledError):
            asked = error.seconds
            if asked is None:
                rest = policy.rests_when_throttled * _REST_BACKOFFS * policy.backoff
                asked = min(rest * 2 ** (attempts - 1), policy.max_wait)
            seconds = max(seconds, self._bounded(asked))
            (call.also or self.limiter).pause(seconds)
        meter.announce(seconds, f"a retry after {error}")
        return seconds

    def _bounded(self, seconds: float) -> float:
        if seconds > self.policy.max_wait:
            raise SourceError(
                f"{self.base.origin()} asks for a wait of {describe_duration(seconds)}, which is "
                f"more than --max-wait allows. Raise that, or come back later. {_RESUME}"
            )
        return seconds

    async def _follow(self, url: URL, call: Call, meter: Meter) -> Reply:
        for _ in range(_MOST_REDIRECTS + 1):
            if call.also:
                async with call.also.slot(meter):
                    reply = await self._exchange(url, call, meter)
            else:
                reply = await self._exchange(url, call, meter)
            if reply.status == 429 or (reply.status >= 500 and reply.retry_after() is not None):
                raise ThrottledError(reply)
            if reply.status in (502, 504):
                raise OverloadedError(f"HTTP {reply.status}")
            if reply.status >= 500 or reply.status in (408, 425):
                raise TransientError(f"HTTP {reply.status}")
            if reply.status not in (301, 302, 303, 307, 308):
                return reply
            url = self.own_url(url, reply.headers.get("Location", ""))
        raise SourceError(f"{self.base} redirects in a circle. Check the address.")

    def own_url(self, context: URL, reference: str) -> URL:
        """An address that the server named, if it is on the configured origin."""
        try:
            url = context.join(URL(reference))
            origin = str(url.origin())
        except ValueError:
            url, origin = context, "a malformed address"
        if origin != str(self.base.origin()):
            raise SourceError(
                f"{self.base.origin()} points to {origin}, which was not followed. "
                "If you trust that host, give it as --base-url."
            )
        return url.with_user(None)

    async def _exchange(self, url: URL, call: Call, meter: Meter) -> Reply:
        async with self.limiter.slot(meter):
            await meter.spend()
            try:
                async with self._session.request(
                    "GET" if call.json is None else "POST",
                    url,
                    json=call.json,
                    headers=self._headers | dict(call.headers),
                    timeout=self._timeout,
                    proxy=self._proxy,
                    allow_redirects=False,
                    raise_for_status=False,
                    middlewares=(_no_hidden_retry,),
                ) as response:
                    reply = Reply(response.status, response.headers, await self._body(response))
            except (_UnreachableError, _NoAccessError):
                meter.refund()
                raise
            except TimeoutError as error:
                raise OverloadedError(f"no whole reply in {self.policy.timeout:g} s") from error
            except aiohttp.ClientError as error:
                raise TransientError(f"a broken reply ({type(error).__name__})") from error
            if quota := reply.quota():
                (call.also or self.limiter).observe(quota[0], min(quota[1], self.policy.max_wait))
            return reply

    async def _body(self, response: aiohttp.ClientResponse) -> bytes:
        chunks, size = [], 0
        async for chunk in response.content.iter_any():
            chunks.append(chunk)
            size += len(chunk)
            if size > REPLY_BYTES:
                cause = f"a reply of more than {REPLY_BYTES >> 20} MiB"
                cure = "Use a source that pages its lists, or --method ggr."
                raise RequestFailedError(f"{self.base} sent {cause}. {cure}", cause)
        return b"".join(chunks)


async def _no_hidden_retry(
    request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp silently repeats a GET whose connection breaks, which the budget would not see."""
    try:
        return await handler(request)
    except aiohttp.ClientConnectorCertificateError as error:
        if not _has_root_certificates():
            raise _NoAccessError(
                f"This Python has no root certificates, so it cannot trust {error.host} or any "
                'other server. On macOS, run "Install Certificates.command" in Python\'s folder '
                "under Applications. Elsewhere, install the system's ca-certificates, or name a "
                "file of them in SSL_CERT_FILE."
            ) from error
        reason = getattr(error.certificate_error, "verify_message", "") or "it is not valid"
        raise _NoAccessError(
            f"The certificate of {error.host} cannot be trusted ({reason}). Check the address. If "
            "your own authority signed it, name that authority's certificate in SSL_CERT_FILE."
        ) from error
    except aiohttp.ClientHttpProxyError as error:
        if error.status >= 500:
            raise _UnreachableError(f"no connection (HTTP {error.status} from the proxy)") from None
        raise _proxy_refusal(request.url, error.status) from None  # the cause shows its password
    except aiohttp.ClientConnectorError as error:
        cause = error.os_error.strerror or type(error).__name__
        way = f" through the proxy {request.proxy.origin()}" if request.proxy else ""
        raise _UnreachableError(f"no connection{way} ({cause})") from error
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise TransientError("a connection that was reset") from error


def _has_root_certificates() -> bool:
    paths = ssl.get_default_verify_paths()  # those in a folder are loaded only when they are needed
    in_folder = paths.capath and os.listdir(paths.capath)
    return bool(in_folder or ssl.create_default_context().cert_store_stats()["x509"])


def _proxy_refusal(url: URL, status: int) -> SourceError:
    return _NoAccessError(
        f"The proxy refused access to {url.origin()} (HTTP {status}). Check the address and "
        f"password in {proxy_variable(url)}, or add {url.host} to NO_PROXY."
    )
