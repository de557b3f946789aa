"""Answering a run's waves: from the recording where it can, else from the source.

Runs on one source share a `Fetcher`. It keeps a ticket for every query that some run is waiting
for, so a query that several want is fetched once, by whichever gets to it first.

An answer that shows a fault is recorded, so that its run replays, along with a FAULT note. Later
runs ignore what was recorded for that list before the note, and so read it again from its start.
"""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

import msgspec

from crawlrank.estimator.queries import PAGED, Answer, Capabilities, Failed, Gone, Kind, Page, Query
from crawlrank.storage.recording import Key, Recording

from .errors import BudgetSpent, SourceError
from .failures import FailureLog, Isolator
from .freshness import Freshness
from .http.meter import Meter
from .seen import Seen
from .sources.base import Source
from .sources.local import Frame
from .stored import RECALLED_AT_ONCE, decode_answer, key_of

_GRACE_SECONDS = 2.0  # for requests under way when a run fails or is stopped
_YIELD_EVERY = 16  # local sources never wait, and must not hold up the event loop
_SOURCE_CHANGED = (
    "The source's /info differs from the one recorded, so old and new answers would describe "
    "different graphs. Use --max-age 0 to start afresh, or another --db."
)


def _fault_key(query: Query) -> Key:
    return Kind.FAULT.value, query.node, query.kind.value


@dataclass(eq=False, slots=True, weakref_slot=True)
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
        self.isolator = Isolator(source)
        for name, limiter in source.limiters().items():
            limiter.share(recording.database, name)
        self._tickets: WeakValueDictionary[Query, _Ticket] = WeakValueDictionary()

    def tickets(self, queries: Sequence[Query]) -> list[_Ticket]:
        """A ticket lasts while any run holds it."""
        return [self._tickets.setdefault(query, _Ticket(query)) for query in queries]


class LiveFeed:
    """One run's access to a fetcher. Answers that are not fresh enough are fetched again."""

    def __init__(self, fetcher: Fetcher, meter: Meter, freshness: Freshness) -> None:
        self.meter, self.freshness = meter, freshness
        self.cache_hits = 0
        self.stamps: list[int] = []  # of the last wave
        self.described_us: int | None = None  # the stamp of a recorded description that it used
        self.looked_up: dict[str, int] = {}  # by id, the stamps of the accounts that were named
        self.left_out: dict[str, str] = {}  # by name, why those that exist have no rank
        self._fetcher = fetcher
        self._had = Seen()
        self._faults: dict[Key, int] | None = None  # the stamps of the notes from before this run
        self._failures = FailureLog()
        self._batch_sizes = {Kind.RESOLVE: fetcher.source.resolves_per_request}
        self._unconfirmed: Capabilities | None = None

    @property
    def notes(self) -> list[str]:
        """Warnings about the source, for the run's results."""
        return self._failures.warnings()

    async def describe(self, *, with_jump: bool = True) -> Capabilities:
        """What the source offers, as it said when its recording began.

        Without `with_jump`, or with a frame, nothing is spent on finding a jump.
        """
        source, recording = self._fetcher.source, self._fetcher.recording
        with_jump = with_jump and self._fetcher.frame is None
        directory, framed = (source.directory_key, "") if with_jump else ("", "framed")
        key = key_of(Query(Kind.INFO, directory, framed + source.description_key))
        [versions] = await recording.versions([key], since_us=self.freshness.since_us)
        if stored := self.freshness.newest(versions):
            capabilities = decode_answer(stored.body)
            assert isinstance(capabilities, Capabilities)
            self.cache_hits += 1
            self.described_us = stored.stamp
            self._unconfirmed = capabilities if source.cheap_to_describe else None
        else:
            capabilities = await source.describe(self.fetch, self.meter, with_jump=with_jump)
            if capabilities.jump or capabilities.directory or not with_jump:
                recording.add(key, msgspec.json.encode(capabilities))
        self._batch_sizes[Kind.PROFILE] = max(capabilities.profiles_per_request, 1)
        self._batch_sizes |= dict.fromkeys(PAGED, capabilities.lists_per_request)
        if capabilities.directory:
            self._batch_sizes[Kind.BLOCK] = capabilities.directory.blocks_per_request
        return capabilities

    async def ask(self, query: Query) -> Answer:
        """One answer."""
        return (await self.fetch([query]))[0]

    async def fetch(self, wave: Sequence[Query], *, keep_gone: bool = True) -> list[Answer]:
        """Every answer of a wave. Without `keep_gone`, a missing account is not remembered."""
        tickets = self._fetcher.tickets(wave)
        await self._recall(tickets)
        new = {ticket.query: ticket for ticket in tickets if ticket.query not in self._had}
        self._count_hits(new)
        while missing := [ticket for ticket in tickets if ticket.answer is None]:
            if unclaimed := [ticket for ticket in missing if not ticket.fetching]:
                await self._confirm()
                await self._work(unclaimed, keep_gone=keep_gone)
            elif attempt := missing[0].fetching:
                await attempt.wait()
        self._count_hits(new)
        self._note_loops(new)
        for ticket in new.values():
            if ticket.answer:
                self.freshness.note(ticket.query, ticket.answer)
                if self._fetcher.source.asked_by_handle:
                    self.freshness.note_handles(ticket.answer, ticket.stamp)
        self.stamps = [ticket.stamp for ticket in tickets]
        answered = ((ticket.query, ticket.answer) for ticket in tickets)
        return [self._failures.admit(query, answer) for query, answer in answered if answer]

    async def price(self, wave: Sequence[Query]) -> int:
        """The requests that it would take now to fetch the answers that are not recorded."""
        tickets = self._fetcher.tickets(wave)
        await self._recall(tickets)
        kinds = Counter(each.query.kind for each in tickets if each.answer is None)
        return sum(math.ceil(n / self._batch_sizes.get(kind, 1)) for kind, n in kinds.items())

    async def _recall(self, tickets: list[_Ticket]) -> None:
        """Put in the answers that are recorded and still good, on tickets of this run's own.

        They may be too old for another run that holds the shared ticket.
        """
        recording = self._fetcher.recording
        if self._faults is None:
            self._faults = await recording.latest(Kind.FAULT)
        for start in range(0, len(tickets), RECALLED_AT_ONCE):
            part = tickets[start : start + RECALLED_AT_ONCE]
            keys = [key_of(ticket.query) for ticket in part]
            found = await recording.versions(keys, since_us=self.freshness.since_us)
            for at, (ticket, versions) in enumerate(zip(part, found, strict=True), start):
                if ticket.answer is None and (stored := self.freshness.newest(versions)):
                    query, (stamp, body) = ticket.query, stored
                    answer, fault = decode_answer(body), self._faults.get(_fault_key(query), -1)
                    if stamp > fault and self.freshness.admits(query, answer, stamp):
                        tickets[at] = _Ticket(query, answer, stamp)
                        self._fetcher.isolator.note(query, answer)

    def _count_hits(self, new: Mapping[Query, _Ticket]) -> None:
        self.cache_hits += sum(self._had.add(query) for query in new if new[query].answer)

    def _note_loops(self, new: Mapping[Query, _Ticket]) -> None:
        """A list is read from its start, so a new page that leads to a known one closes a loop."""
        for ticket in new.values():
            query, page = ticket.query, ticket.answer
            if isinstance(page, Page) and page.cursor:
                following = Query(query.kind, query.node, page.cursor)
                if page.cursor == query.position or (
                    following in self._had and following not in new
                ):
                    self._note_fault(query, Failed("a cursor that loops"))

    def _note_fault(self, query: Query, fault: Failed) -> None:
        self._fetcher.recording.add(_fault_key(query), msgspec.json.encode(fault))

    async def _confirm(self) -> None:
        """Before adding to an old recording, see whether the source is still the same."""
        if recorded := self._unconfirmed:
            self._unconfirmed = None
            source = self._fetcher.source
            if await source.describe(self.fetch, self.meter, with_jump=True) != recorded:
                raise SourceError(_SOURCE_CHANGED)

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
        self._fetcher.isolator.expect(ticket.query for ticket in tickets)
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
            # The last wave is committed while this one's first requests are under way.
            flush = self._fetcher.recording.database.flush()
            await asyncio.gather(*map(asyncio.shield, workers), flush)
        except BaseException:
            self.meter.closed = True
            await _wind_down(workers)
            raise
        if spent:
            raise spent[0]

    async def _fetch_batch(self, batch: Sequence[_Ticket], *, keep_gone: bool) -> None:
        batch = [ticket for ticket in batch if ticket.answer is None and not ticket.fetching]
        attempt, done = asyncio.Event(), 0
        for ticket in batch:
            ticket.fetching = attempt
        try:
            while done < len(batch):
                for answer in await self._answer([ticket.query for ticket in batch[done:]]):
                    self._keep(batch[done], answer, keep_gone=keep_gone)
                    done += 1
        finally:
            for ticket in batch:
                ticket.fetching = None
            attempt.set()

    async def _answer(self, queries: Sequence[Query]) -> Sequence[Answer]:
        frame = self._fetcher.frame
        if frame and queries[0].kind in (Kind.BLOCK, Kind.STRETCH):
            return [frame.block(query) for query in queries]
        if queries[0].kind in self._fetcher.source.asked_by_handle:
            queries = list(map(self.freshness.without_old_handle, queries))
        return await self._fetcher.isolator.answer(queries, self.meter)

    def _keep(self, ticket: _Ticket, answer: Answer, *, keep_gone: bool) -> None:
        fetcher, query = self._fetcher, ticket.query
        ticket.answer = answer
        self._had.add(query)
        fetcher.isolator.note(query, answer)
        if keep_gone or not isinstance(answer, Gone):
            ticket.stamp = fetcher.recording.add(key_of(query), msgspec.json.encode(answer))
        if isinstance(answer, Failed):
            self._note_fault(query, answer)


async def _wind_down(workers: Sequence[asyncio.Task[None]]) -> None:
    try:
        await asyncio.wait(workers, timeout=_GRACE_SECONDS)
    finally:
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)
