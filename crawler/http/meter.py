"""One run's account of requests: a hard budget, and what it is waiting for."""

import time
from collections.abc import Sequence
from typing import Protocol

from ..errors import BudgetSpent, QuotaSpent


class Allowance(Protocol):
    """A further cap on requests, which may be shared between runs."""

    async def take(self) -> None:
        """Count one request, or raise BudgetSpent."""

    def give_back(self) -> None:
        """Undo the last `take`."""


class Meter:
    """Every request is counted here before it is sent, retries included."""

    def __init__(self, budget: int | None, seed: int = 0, caps: Sequence[Allowance] = ()) -> None:
        self.budget = budget
        self.seed = seed  # of the run, for sources that can draw reproducibly
        self.sent = 0
        self.closed = False  # the run is ending: requests under way may finish, none may start
        self.met_quota = False
        self._caps = caps
        self._wait = 0.0, ""

    def check(self) -> None:
        """Raise BudgetSpent if no request may start."""
        if self.closed or (self.budget is not None and self.sent >= self.budget):
            raise BudgetSpent

    async def spend(self) -> None:
        """Count a request that is about to be sent."""
        self.check()
        self.sent += 1
        taken = 0
        try:
            for cap in self._caps:
                await cap.take()
                taken += 1
        except BaseException as error:
            self.met_quota |= isinstance(error, QuotaSpent)
            self.refund(taken)
            raise

    def refund(self, caps: int | None = None) -> None:
        """Uncount a request that never reached the server."""
        self.sent -= 1
        for cap in self._caps[:caps]:
            cap.give_back()

    def announce(self, seconds: float, reason: str) -> None:
        """Note that a request has to wait."""
        self._wait = max(self._wait, (time.monotonic() + seconds, reason))

    def waiting(self) -> tuple[str, float] | None:
        """The reason for the longest wait, and the seconds left of it."""
        until, reason = self._wait
        left = until - time.monotonic()
        return (reason, left) if left > 0 else None
