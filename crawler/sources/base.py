"""What every source does, and the steps that network adapters share."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, TypeVar
from urllib.parse import quote

import aiohttp
from yarl import URL

from crawlrank.estimator.queries import (
    PAGED,
    Answer,
    Capabilities,
    Gone,
    Kind,
    LastSlot,
    Page,
    Profile,
    Query,
)

from ..errors import SourceError
from ..http.limiter import Limiter
from ..http.meter import Meter
from ..http.replies import Reply
from ..http.transport import Call, RatePolicy, RequestFailedError, Transport
from ..limits import NODES
from ..naming import Naming
from ..units import Rate
from .description import RestApi

_T = TypeVar("_T")

Ask: TypeAlias = Callable[[Query], Awaitable[Answer]]  # through the cache
Fetch: TypeAlias = Callable[[Sequence[Query]], Awaitable[list[Answer]]]  # likewise, all at once


@dataclass(frozen=True, kw_only=True)
class Defaults:
    """What a kind of source gets unless the user says otherwise."""

    base_url: str | None = None
    rate: str = "none"
    concurrency: int = 16
    budget: int | None = None
    token_env: str | None = None
    rests_when_throttled: bool = False
    rate_without_token: str | None = None  # where that is lower
    directory_rate: str | None = None  # where the directory is another host, with its own limit

    def is_own(self, address: str) -> bool:
        """Whether an address is that of the default server."""
        return str(URL(address).origin()) == self.base_url


@dataclass(frozen=True, kw_only=True)
class Access:
    """What a source is opened with: the user's settings, checked and with their defaults."""

    session: aiohttp.ClientSession
    address: str
    policy: RatePolicy
    authorisation: Mapping[str, str]  # the header with the token, if there is one
    directory_url: str | None
    directory_rate: Rate | None
    has_frame: bool
    api: RestApi | None

    @property
    def has_token(self) -> bool:
        """Whether a token will be sent."""
        return bool(self.authorisation)

    def transport(self, headers: Mapping[str, str] | None = None) -> Transport:
        """To the source's own server, which alone gets the token."""
        headers = {**(headers or {}), **self.authorisation}
        return Transport(self.session, self.address, self.policy, headers)


class MissingListError(RequestFailedError):
    """The source says that it has no such list, although it shows the account."""


class Source(ABC):
    """Answers queries. `key` names its recording, and holds no secret."""

    key: str
    network: str | None = None  # as people call it
    directory_key = ""  # keeps apart what is recorded from different directories of one source
    # Part of the key under which `describe`'s answer is recorded. It changes when that answer does.
    description_key = ""
    concurrency = 1
    resolves_per_request = 1  # targets that one request can look up
    unknown_hint = "Check its spelling and the source."
    has_directory = False  # finding its end takes requests, and looking an account up needs none
    cheap_to_describe = False  # one request tells whether it is still what was recorded
    # These queries go by a handle, so an old one could fetch the list of its new owner.
    asked_by_handle: Collection[Kind] = ()
    advice: tuple[str, ...] = ()  # about its settings, which is worth reading before a run

    @staticmethod
    def naming_at(address: str) -> Naming:
        """How people write the accounts of this kind of source, when its API is at an address."""
        return Naming()

    @cached_property
    def naming(self) -> Naming:
        """How people write its accounts."""
        return self.naming_at(self.key.partition(" ")[2])

    @staticmethod
    def profile_url(api_url: str) -> str | None:
        """The web address of a profile, with {id} or {handle} for the account."""
        return None

    @staticmethod
    def is_curated_list(target: str) -> bool:
        """Whether a target, as it was typed, names a list of accounts and not one account."""
        return False

    @classmethod
    def members(cls, target: str, ask: Ask) -> AsyncIterator[Profile]:
        """The distinct accounts of a curated list. A page is asked for when it is reached."""
        raise NotImplementedError

    def is_id(self, text: str) -> bool:
        """Whether some text has the form of this source's stable ids."""
        return True

    def caveats(self, targets: Sequence[Profile]) -> list[str]:
        """Warnings that a run for these targets must show."""
        return []

    @staticmethod
    def may_hide_followers(target: Profile) -> bool:
        """Whether an account may have followers that neither its count nor its list shows."""
        return False

    @abstractmethod
    async def describe(self, fetch: Fetch, meter: Meter, *, with_jump: bool) -> Capabilities:
        """What the source offers. Without `with_jump`, nothing is spent on finding a jump."""

    def limiters(self) -> dict[str, Limiter]:
        """The limits that its servers set, by the names under which commands share them."""
        return {}

    def lookup(self, target: str, capabilities: Capabilities) -> Query:
        """The query that shows whether the name of a `Mention` exists, and its id."""
        return Query(Kind.RESOLVE, target)

    @abstractmethod
    async def answer(self, query: Query, meter: Meter) -> Answer:
        """One answer, whole and valid."""

    async def answer_batch(self, queries: Sequence[Query], meter: Meter) -> list[Answer]:
        """Answers to as many queries of one kind as the source offers to take in one request.

        A source that is overloaded may answer only the first few.
        """
        return [await self.answer(query, meter) for query in queries]


class HttpSource(Source):
    """A source behind one transport. A subclass that declares `names` is a kind of source."""

    names: tuple[str, ...] = ()  # as in the config file's `kind`; recordings go by the first
    defaults = Defaults()

    @classmethod
    @abstractmethod
    def open(cls, access: Access) -> "HttpSource":
        """The source for some settings. No request is sent."""

    def __init__(self, kind: str, transport: Transport) -> None:
        self.key = f"{kind} {transport.base}"
        self.concurrency = transport.policy.concurrency
        self._transport = transport
        self._limit_name = f"{kind} {transport.base.origin()}"

    def limiters(self) -> dict[str, Limiter]:
        return {self._limit_name: self._transport.limiter}

    def _without_list(self, query: Query, account: Answer) -> Answer:
        """The answer for a list that was not found, given what else is found of its account."""
        if isinstance(account, Gone):
            return Gone()  # this is recorded, and a reason may name someone else
        inward = query.kind in (Kind.PARENTS, Kind.PARENT, Kind.INDEG)
        if isinstance(account, Profile) and query.kind in PAGED and not query.position:
            count = account.indegree if inward else account.outdegree
            if count == 0:  # some APIs call an empty list missing
                return Page([])
        which = "followers" if inward else "following"
        raise MissingListError(
            f"{self._transport.base} finds the account {query.handle or query.node!r} but not its "
            f"{which} list. Check the address of that list, and the kind of source.",
            f"its {which} list is not found",
        )

    def _gone(self, reply: Reply) -> Gone | None:
        """The answer, if a reply says that the account is not there."""
        return Gone() if reply.is_missing() else None

    async def _find(self, call: Call, meter: Meter, read: Callable[[Reply], _T]) -> _T | Gone:
        """Read a reply about one account."""
        return await self._transport.send(
            call, meter, lambda reply: self._gone(reply) or read(self._ok(reply))
        )

    async def _get(self, call: Call, meter: Meter, read: Callable[[Reply], _T]) -> _T:
        """Read a reply that must exist."""
        return await self._transport.send(call, meter, lambda reply: read(self._ok(reply)))

    def _ok(self, reply: Reply) -> Reply:
        if reply.status != 200:
            raise self._transport.refusal(reply)
        return reply


def jump_call(path: str, query: Query, meter: Meter) -> Call:
    """A named draw. A server that honours the key gives a repeated draw the same node."""
    return Call(path, headers={"Idempotency-Key": f"{meter.seed}/{query.position}"})


def segment(text: str) -> str:
    """Text as one part of a URL, whatever it holds."""
    return quote(text, safe="") if text.strip(".") else text.replace(".", "%2E")


def checked_slot(last: int, after: int) -> int:
    """The last slot on a page of a directory, if a page after that slot can end there."""
    if not after < last < NODES:
        raise SourceError("The source's directory has no order or no end. Give --frame.")
    return last


async def find_last_slot(fetch: Fetch, page_size: int, directory_key: str = "") -> int:
    """The last occupied slot of a directory, counted from 1, by growing and halving a guess."""
    occupied, empty_after, guess = 0, None, 0
    while empty_after is None or occupied < empty_after:
        [page] = await fetch([Query(Kind.PROBE, directory_key, str(guess))])
        assert isinstance(page, LastSlot)
        if page.last is None:
            empty_after = guess
        elif not page.full:
            return page.last
        else:
            occupied = checked_slot(page.last, guess)
        if empty_after is None:
            guess = 8 * occupied
        else:
            guess = (
                occupied if empty_after - occupied < page_size else (occupied + empty_after) // 2
            )
    return occupied
