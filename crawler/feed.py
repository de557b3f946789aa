"""Answering a run's waves: from the recording where it can, else from the source.

Runs on one source share a `Fetcher`. It keeps a ticket for every query that some run is waiting
for, so a query that several want is fetched once, by whichever gets to it first.
"""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

import msgspec

from crawlrank.estimator.queries import Answer, Capabilities, Gone, Kind, Query
from crawlrank.storage.recording import Key, Recording

from .errors import BudgetSpent
from .http.meter import Meter
from .sources.base import Source
from .sources.local import Frame

_GRACE_SECONDS = 2.0  # for requests under way when a run fails or is stopped
_YIELD_EVERY = 16  # the cache and local sources never wait, and must not hold up the event loop
_DECODER: msgspec.json.Decoder[Answer] = msgspec.json.Decoder(Answer)


def key_of(query: Query) -> Key:
    """Where a query's answer is stored."""
    return query.kind.value, query.node, query.position


def decode_answer(body: bytes) -> Answer:
    """An answer from its stored form."""
    return _DECODER.decode(body)


@dataclass(eq=False)
class _Ticket:
    query: Query
    answer: Answer | None = None
    stamp: int = 0
    fetching: asyncio.Event | None = None  # set when the attempt under way ends, well or not


class Fetcher:
    """A source with its recording, for any number of runs at once."""

    def __init__(self, source: Source, recording: Recording, frame: Frame | None) -> None:
        self.source = source
        self.recording = recording
        self.frame = frame
        self._tickets: WeakValueDictionary[Query, _Ticket] = WeakValueDictionary()

    def tickets(self, queries: Sequence[Query]) -> list[_Ticket]:
        """A ticket lasts while any run holds it."""
        return [self._tickets.setdefault(query, _Ticket(query)) for query in queries]


class LiveFeed:
    """One run's access to a fetcher. Answers from before `since_us` are fetched again."""

    def __init__(self, fetcher: Fetcher, meter: Meter, since_us: int) -> None:
        self.meter = meter
        self.cache_hits = 0
        self.stamps: list[int] = []  # of the last wave
        self.source_changed = False
        self._fetcher = fetcher
        self._since_us = since_us
        self._had: set[Query] = set()
        self._batch_sizes: dict[Kind, int] = {}
        self._unconfirmed: Capabilities | None = None

    async def describe(self) -> Capabilities:
        """What the source offers, as it said when its recording began."""
        source, recording = self._fetcher.source, self._fetcher.recording
        with_jump = self._fetcher.frame is None
        key = key_of(Query(Kind.INFO, position="" if with_jump else "framed"))
        [versions] = await recording.versions([key], since_us=self._since_us)
        if versions:
            capabilities = decode_answer(versions[-1].body)
            assert isinstance(capabilities, Capabilities)
            capabilities = source.renew(capabilities)
            self.cache_hits += 1
            self._unconfirmed = capabilities if source.cheap_to_describe else None
        else:
            capabilities = await source.describe(self.ask, self.meter, with_jump=with_jump)
            if capabilities.jump or capabilities.directory or not with_jump:
                recording.add(key, msgspec.json.encode(capabilities))
        self._batch_sizes[Kind.PROFILE] = max(capabilities.profiles_per_request, 1)
        if capabilities.directory:
            self._batch_sizes[Kind.BLOCK] = capabilities.directory.blocks_per_request
        return capabilities

    async def ask(self, query: Query) -> Answer:
        """One answer."""
        return (await self.fetch([query]))[0]

    async def fetch(self, wave: Sequence[Query], *, keep_gone: bool = True) -> list[Answer]:
        """Every answer of a wave. Without `keep_gone`, a missing account is not remembered."""
        tickets = self._fetcher.tickets(wave)
        found = await self._fetcher.recording.versions(
            [key_of(query) for query in wave], since_us=self._since_us
        )
        for count, (ticket, versions) in enumerate(zip(tickets, found, strict=True), 1):
            if versions and count % _YIELD_EVERY == 0:
                await asyncio.sleep(0)
            if versions and ticket.answer is None:
                ticket.stamp, ticket.answer = versions[-1].stamp, decode_answer(versions[-1].body)
        self._count_hits(tickets)
        while missing := [ticket for ticket in tickets if ticket.answer is None]:
            if unclaimed := [ticket for ticket in missing if not ticket.fetching]:
                await self._confirm()
                await self._work(unclaimed, keep_gone=keep_gone)
            elif attempt := missing[0].fetching:
                await attempt.wait()
        self._count_hits(tickets)
        self.stamps = [ticket.stamp for ticket in tickets]
        return [ticket.answer for ticket in tickets if ticket.answer is not None]

    def _count_hits(self, tickets: Sequence[_Ticket]) -> None:
        before = len(self._had)
        self._had.update(ticket.query for ticket in tickets if ticket.answer is not None)
        self.cache_hits += len(self._had) - before

    async def _confirm(self) -> None:
        """Before adding to an old recording, see whether the source is still the same."""
        if recorded := self._unconfirmed:
            self._unconfirmed = None
            capabilities = await self._fetcher.source.describe(self.ask, self.meter, with_jump=True)
            self.source_changed = capabilities != recorded

    def _batches(self, tickets: Sequence[_Ticket]) -> Iterator[list[_Ticket]]:
        """Lazily, so that what another run has taken up meanwhile is left to it."""
        open_batches: defaultdict[Kind, list[_Ticket]] = defaultdict(list)
        for ticket in tickets:
            if ticket.answer is None and not ticket.fetching:
                kind = ticket.query.kind
                open_batches[kind].append(ticket)
                if len(open_batches[kind]) >= self._batch_sizes.get(kind, 1):
                    yield open_batches.pop(kind)
        yield from open_batches.values()

    async def _work(self, tickets: Sequence[_Ticket], *, keep_gone: bool) -> None:
        batches = self._batches(tickets)
        spent: list[BudgetSpent] = []

        async def worker() -> None:
            try:
                for count, batch in enumerate(batches, 1):
                    await self._fetch_batch(batch, keep_gone=keep_gone)
                    if count % _YIELD_EVERY == 0:
                        await asyncio.sleep(0)
            except BudgetSpent as signal:
                spent.append(signal)  # the other workers' requests are paid for: let them finish

        count = min(self._fetcher.source.concurrency, len(tickets))
        workers = [asyncio.create_task(worker()) for _ in range(count)]
        try:
            await asyncio.gather(*map(asyncio.shield, workers))
        except BaseException:
            self.meter.closed = True
            await _wind_down(workers)
            raise
        if spent:
            raise spent[0]

    async def _fetch_batch(self, batch: Sequence[_Ticket], *, keep_gone: bool) -> None:
        fetcher = self._fetcher
        batch = [ticket for ticket in batch if ticket.answer is None and not ticket.fetching]
        queries, attempt = [ticket.query for ticket in batch], asyncio.Event()
        if not batch:
            return
        for ticket in batch:
            ticket.fetching = attempt
        try:
            if fetcher.frame and queries[0].kind in (Kind.BLOCK, Kind.STRETCH):
                answers: Sequence[Answer] = [fetcher.frame.block(query) for query in queries]
            else:
                answers = await fetcher.source.answer_batch(queries, self.meter)
        finally:
            for ticket in batch:
                ticket.fetching = None
            attempt.set()
        self._had.update(queries)
        for ticket, answer in zip(batch, answers, strict=True):
            ticket.answer = answer
            if keep_gone or not isinstance(answer, Gone):
                body = msgspec.json.encode(answer)
                ticket.stamp = fetcher.recording.add(key_of(ticket.query), body)


async def _wind_down(workers: Sequence[asyncio.Task[None]]) -> None:
    try:
        await asyncio.wait(workers, timeout=_GRACE_SECONDS)
    finally:
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)


class ReplayFeed:
    """Answers from a recording alone. With `waves`, it gives the versions that a run used."""

    def __init__(
        self, recording: Recording, waves: Sequence[Sequence[int]] | None, budget: int | None = None
    ) -> None:
        self._budget = budget  # of answers
        self._recording = recording
        self._waves = None if waves is None else iter(waves)
        self._had: set[Query] = set()

    @property
    def cache_hits(self) -> int:
        """Distinct answers given."""
        return len(self._had)

    async def fetch(self, wave: Sequence[Query]) -> list[Answer | None]:
        """The answers, with None for each gap. Raises BudgetSpent where the run stopped."""
        used: set[int] | None = None
        if self._budget is not None and len(self._had.union(wave)) > self._budget:
            raise BudgetSpent
        if self._waves is not None:
            if (stamps := next(self._waves, None)) is None:
                raise BudgetSpent
            used = set(stamps)
        answers: list[Answer | None] = []
        found = await self._recording.versions([key_of(query) for query in wave])
        for query, versions in zip(wave, found, strict=True):
            versions = [
                version for version in versions if used and version.stamp in used
            ] or versions
            answers.append(decode_answer(versions[-1].body) if versions else None)
            if versions:
                self._had.add(query)
        return answers
