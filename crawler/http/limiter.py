"""Keeping to a rate in every window, and to what the server says is left.

A request reaches the server at some moment between its start and its end. Its slot is therefore
held until one period after its *end*: no window at the server can then hold too many, whatever
the delays on the way. Waiters are served in order, so runs that share a limiter take turns.

A limiter may also be shared with other commands, through their database.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from crawlrank.storage.database import Database
from crawlrank.storage.slots import SharedSlots

from ..units import Rate
from .meter import Meter


class Limiter:
    """Admits requests. Time is the event loop's."""

    def __init__(self, rate: Rate | None, concurrency: int, timeout: float = 0.0) -> None:
        self._rate = rate
        self._timeout = timeout  # the longest that a request can take
        self._shared: SharedSlots | None = None
        self._most_at_once = min(concurrency, rate.count) if rate else concurrency
        self._turn = asyncio.Lock()
        self._under_way = 0
        self._ended = asyncio.Event()
        self._freed_at: deque[float] = deque()
        self._server_left = 0
        self._server_reset = 0.0
        self._paused_until = 0.0
        # A quota may come back one request at a time, so after it runs out one goes first and asks.
        self._ran_out = False

    def share(self, database: Database, name: str) -> None:
        """Keep to the rate together with every command that uses this name in this database."""
        if self._rate and database.path:
            self._shared = SharedSlots(database, name, self._rate.count, self._rate.seconds)

    async def charge(self, units: int) -> None:
        """Count further units against the rate, for a request that cost more than one."""
        for _ in range(min(units, self._rate.count) if self._rate else 0):
            self._free_later()
            if self._shared:
                await self._shared.take(0.0)

    def pause(self, seconds: float) -> None:
        """Start nothing for a while."""
        self._paused_until = max(self._paused_until, _now() + seconds)

    def observe(self, remaining: int, reset_seconds: float) -> None:
        """Take a server's word, from within a slot, on how many more it will accept."""
        left, now = remaining - (self._under_way - 1), _now()
        # Replies overtake one another, so a little more than we thought is old news.
        stale = now < self._server_reset and remaining <= self._server_left + 2 * self._most_at_once
        self._server_left = min(left, self._server_left) if stale else left
        self._server_reset = now + reset_seconds
        self._ran_out = self._server_left <= 0

    @asynccontextmanager
    async def slot(self, meter: Meter) -> AsyncIterator[None]:
        """Wait for a turn to send one request."""
        if self._turn.locked():
            meter.announce(*self._wait())
        async with self._turn:
            await self._await_own_turn(meter)
            number = await self._await_shared_turn(self._shared, meter) if self._shared else 0
            self._under_way += 1
            self._server_left -= 1
            last_told = self._server_reset
        try:
            yield
        finally:
            self._ran_out &= self._server_reset != last_told  # unless the server has gone quiet
            self._under_way -= 1
            self._ended.set()
            self._free_later()
            if self._shared:
                self._shared.end(number)

    def _free_later(self) -> None:
        if self._rate:
            self._freed_at.append(_now() + self._rate.seconds)

    async def _await_own_turn(self, meter: Meter) -> None:
        while True:
            meter.check()
            if self._under_way >= (1 if self._ran_out else self._most_at_once):
                self._ended.clear()
                await self._ended.wait()
            elif (wait := self._wait())[0] > 0:
                meter.announce(*wait)
                await asyncio.sleep(wait[0])
            else:
                return

    async def _await_shared_turn(self, shared: SharedSlots, meter: Meter) -> int:
        assert self._rate is not None
        number, seconds = await shared.take(self._timeout)
        try:
            while seconds > 0 and (seconds := await shared.wait_seconds(number)) > 0:
                # A longer wait is for a request under way, which will end before its timeout.
                seconds = min(seconds, self._rate.seconds)
                meter.announce(seconds, "the rate limit, which commands on one database share")
                await asyncio.sleep(seconds)
                await self._await_own_turn(meter)
        except BaseException:
            shared.give_back(number)
            raise
        return number

    def _wait(self) -> tuple[float, str]:
        now, freed_at = _now(), self._freed_at
        while freed_at and freed_at[0] <= now:
            freed_at.popleft()
        ours = now
        if self._rate and freed_at and len(freed_at) + self._under_way >= self._rate.count:
            ours = freed_at[0]
        theirs = max(self._paused_until, self._server_reset if self._server_left <= 0 else now)
        return max((ours - now, "the rate limit"), (theirs - now, "the server's rate limit"))


def _now() -> float:
    return asyncio.get_running_loop().time()
