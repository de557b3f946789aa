"""Caps on requests that hold across restarts.

A few requests are written down before they are sent. A crash can therefore waste those few, and
can never let the cap be passed.
"""

import asyncio
from collections.abc import Callable

from ..crawler.errors import BudgetSpent
from ..storage.jobs import JobStore

_RESERVED_AT_ONCE = 32


class RequestCounter:
    """A durable count. When `name()` changes, as a day's does, the count starts again."""

    def __init__(
        self,
        store: JobStore,
        name: Callable[[], str],
        limit: int | None,
        signal: type[BudgetSpent] = BudgetSpent,
    ) -> None:
        self.limit = limit
        self._store = store
        self._name, self._signal = name, signal
        self._loaded = ""
        self._used = self._reserved = 0
        self._lock = asyncio.Lock()

    @property
    def used(self) -> int:
        """Requests so far, once loaded."""
        return self._used if self._loaded == self._name() else 0

    @property
    def exhausted(self) -> bool:
        """Whether the cap is reached."""
        return self.limit is not None and self.used >= self.limit

    async def load(self) -> None:
        """Read the count, unless that has been done."""
        if self._loaded != (name := self._name()):
            self._used = self._reserved = await self._store.request_count(name)
            self._loaded = name

    async def take(self) -> None:
        """Count one request, or raise the signal."""
        async with self._lock:
            await self.load()
            if self.exhausted:
                raise self._signal
            if self._used >= self._reserved:
                ahead = self._used + _RESERVED_AT_ONCE
                await self._write(min(ahead, self.limit or ahead))
            self._used += 1

    def give_back(self) -> None:
        """Uncount a request that was never sent."""
        self._used = max(self._used - 1, 0)

    async def flush(self) -> None:
        """Write the true count."""
        async with self._lock:
            if self._loaded:
                await self._write(self._used)

    async def _write(self, count: int) -> None:
        await self._store.set_request_count(self._loaded, count)
        self._reserved = count
