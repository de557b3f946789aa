"""What a reply says, without any I/O: its JSON, its quota, and how long to wait."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import msgspec

from ..units import seconds_in

_T = TypeVar("_T")

_PREFIXES = ("RateLimit-", "X-RateLimit-", "X-Rate-Limit-")
_RETIRED = re.compile(
    rb"\b(api|endpoint|version|v[0-9])\b[^\"]*\b(retired|deprecated|sunset|supported|removed)"
    rb"|\b(retired|deprecated|unsupported)\b[^\"]*\b(api|endpoint|version)\b",
    re.IGNORECASE,
)


class TransientError(Exception):
    """This attempt failed, and another may succeed."""


class OverloadedError(TransientError):
    """The server gave up on this request, and may manage a smaller one."""


class ThrottledError(TransientError):
    """The server wants no requests for now. `seconds` is None if it names no time."""

    def __init__(self, reply: "Reply") -> None:
        self.seconds = reply.wait_seconds()
        self.is_failure = reply.status in (500, 502, 504)  # which may be one account's alone
        super().__init__(f"HTTP {reply.status}{'' if self.is_failure else ', too many requests'}")


@dataclass(frozen=True)
class Reply:
    """A whole reply. Header names are matched in any case."""

    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self, shape: type[_T]) -> _T:
        """The body, which must have this shape."""
        body: _T = decode(self.body.removeprefix(b"\xef\xbb\xbf"), shape)
        return body

    def is_missing(self) -> bool:
        """Whether the API says there is no such thing. A proxy's web page does not count."""
        return self.status in (404, 410) and not (self.is_web_page() or self.is_retired())

    def is_web_page(self) -> bool:
        """Whether the body is markup, as from a proxy or a firewall."""
        return self.body.lstrip().startswith(b"<")

    def is_retired(self) -> bool:
        """Whether it is the API, or our version of it, that has gone."""
        return self.status == 410 and bool(_RETIRED.search(self.body[:1000]))

    def link(self, relation: str) -> str | None:
        """The address in the Link header that has this relation."""
        for address, rest in re.findall(r"<([^<>]*)>([^<]*)", self.headers.get("Link", "")):
            named = re.search(r'rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))', rest, re.IGNORECASE)
            if named and relation in (named[1] or named[2] or "").lower().split():
                return str(address)
        return None

    def quota(self) -> tuple[int, float] | None:
        """The requests left, and the seconds until there are more, if the server tells."""
        if "limit" not in "".join(self.headers).lower():
            return None
        # The IETF drafts fold both into one header: "remaining=5, reset=30" or "r=5;t=30".
        folded = dict(re.findall(r"(\w+)=([0-9.]+)", self.headers.get("RateLimit", "")))
        remaining = self._header("Remaining") or folded.get("remaining") or folded.get("r")
        if remaining is None or not (left := re.match(r"\s*(-?[0-9]{1,12})", remaining)):
            return None
        reset = self._reset_seconds(folded.get("reset") or folded.get("t"))
        return None if reset is None else (int(left[1]), reset)

    def retry_after(self) -> float | None:
        """The seconds that Retry-After asks for."""
        if milliseconds := self.headers.get("Retry-After-Ms"):
            return seconds_in(f"{milliseconds}ms")
        return self._seconds_until(self.headers.get("Retry-After"))

    def wait_seconds(self) -> float | None:
        """How long a throttled client should wait, if the server tells."""
        if (asked := self.retry_after()) is not None:
            return asked
        if quota := self.quota():
            return quota[1] if quota[0] <= 0 else None
        return self._reset_seconds(None)

    def _header(self, suffix: str) -> str | None:
        return next(filter(None, (self.headers.get(name + suffix) for name in _PREFIXES)), None)

    def _reset_seconds(self, otherwise: str | None) -> float | None:
        reset = self._header("Reset-After") or self._header("Reset") or otherwise
        return self._seconds_until(reset)

    def _seconds_until(self, text: str | None) -> float | None:
        """From a delay, or from a Unix time (s or ms) or a date by the server's clock."""
        if not text:
            return None
        moment = seconds_in(text)
        if moment is None:
            moment = _timestamp(text)
        elif moment < 1e9:
            return moment
        elif moment > 1e12:
            moment /= 1000
        if moment is None:
            return None
        now = time.time()
        if stated := _timestamp(self.headers.get("Date", "")):
            now = now if stated <= now < stated + 1 else stated  # Date has whole seconds
        return max(moment - now, 0.0)


def decode(text: bytes | msgspec.Raw, shape: Any) -> Any:
    """JSON from a server, which must have this shape."""
    try:
        return msgspec.json.decode(text, type=shape)
    except msgspec.ValidationError as error:
        raise TransientError(f"a reply of the wrong shape ({error})") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise TransientError("a reply that is not whole JSON") from error
    except RecursionError as error:
        raise TransientError("a reply that is nested too deeply") from error


def _timestamp(text: str) -> float | None:
    for parse in (parsedate_to_datetime, datetime.fromisoformat):
        with suppress(ValueError, OverflowError):
            moment = parse(text.strip())
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
