"""A source of the config file, as the service's jobs share it."""

import asyncio
from datetime import UTC, datetime

from ..config import Values
from ..crawler.errors import QuotaSpent
from ..crawler.simulator.generate import sample_accounts
from ..runs.crawler import Crawler
from ..settings import Options, Serving
from ..storage.jobs import JobStore
from ..validation import pick
from .counters import RequestCounter
from .models import SourceInfo


class ServedSource:
    """Its jobs share one crawler, one daily quota and one limit on how many may run at once."""

    def __init__(
        self, name: str, values: Values, crawler: Crawler, store: JobStore, settings: Serving
    ) -> None:
        self.name = name
        self.values = values
        self.crawler = crawler
        defaults = crawler.complete(pick(Options, values))
        self.budget, self._method = defaults.budget, defaults.method
        self.running = asyncio.Semaphore(settings.max_running)
        self.quota = RequestCounter(
            store,
            lambda: f"day {datetime.now(UTC):%F} {name}",
            values.get("daily_quota"),
            QuotaSpent,
        )
        graph = crawler.opened.graph
        self._examples = [] if graph is None else sample_accounts(graph)

    def capped(self, budget: int | None) -> int | None:
        """A budget within the source's."""
        return min((limit for limit in (budget, self.budget) if limit is not None), default=None)

    def info(self) -> SourceInfo:
        """What callers may know of it."""
        kind, quota = self.values["kind"], self.quota
        return SourceInfo(
            self.name, kind, self.budget, quota.limit, quota.used, self._examples, self._method
        )
