"""A live run: find the targets, follow the course through the cache, and record it."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeAlias

import msgspec

from ..crawler.errors import BudgetSpent, CrawlrankError
from ..crawler.feed import Fetcher, LiveFeed
from ..crawler.http.meter import Allowance, Meter
from ..crawler.units import parse_duration
from ..estimator.methods import REVISION
from ..estimator.queries import Answer, Capabilities, Gone, Profile, Query
from ..results import Progress, Result
from ..settings import Options
from ..storage.database import Database, StorageError, now_us
from ..storage.recording import Recording
from ..targets import find_in_graph, skip_or_refuse
from .driver import Driver, Outcome, Plan, StoppedError, unstarted, until_stopped
from .opening import OpenSource

OnProgress: TypeAlias = Callable[[Progress], object]

_TICK_SECONDS = 0.15
_DIRECTORY_SEARCH = 20  # requests, roughly


class Crawler:
    """One source with its recording. Runs may overlap: they share its limits and its fetches."""

    def __init__(self, opened: OpenSource, recording: Recording) -> None:
        self.opened = opened
        self.fetcher = Fetcher(opened.source, recording, opened.frame)

    @classmethod
    async def on(cls, opened: OpenSource, database: Database) -> "Crawler":
        """A crawler that records in a database."""
        return cls(opened, await Recording.of(database, opened.source.key))

    def complete(self, options: Options) -> Options:
        """With the source's default budget, and the seed whose walks are already recorded."""
        return msgspec.structs.replace(
            options,
            seed=self.fetcher.recording.seed if options.seed is None else options.seed,
            budget=self.opened.default_budget if options.budget is None else options.budget,
        )

    def feed(self, options: Options, caps: Sequence[Allowance] = ()) -> LiveFeed:
        """A new run's access to the source."""
        since_us = 0
        if options.max_age is not None:
            since_us = now_us() - round(1e6 * parse_duration(options.max_age, "max_age"))
        return LiveFeed(self.fetcher, Meter(options.budget, options.seed or 0, caps), since_us)

    async def capabilities(self, feed: LiveFeed, options: Options) -> Capabilities:
        """What the source offers, with the user's frame and n."""
        capabilities = await feed.describe()
        if frame := self.opened.frame:
            capabilities = msgspec.structs.replace(
                capabilities,
                directory=frame.directory,
                nodes=frame.directory.slots,
                population=f"the {frame.directory.slots:,} accounts of the frame",
            )
        if options.nodes and options.nodes != capabilities.nodes:
            assumed = f"The guarantee assumes that there are {options.nodes:,} accounts, as given."
            assumptions = *capabilities.assumptions, assumed
            capabilities = msgspec.structs.replace(
                capabilities, nodes=options.nodes, assumptions=assumptions
            )
        return capabilities

    async def profiles(
        self, feed: LiveFeed, capabilities: Capabilities, targets: Sequence[str]
    ) -> list[Profile]:
        """The accounts that some targets name, all of which must exist."""
        found, _ = await self.find(feed, capabilities, targets, skip=False)
        return list(found.values())

    async def find(
        self, feed: LiveFeed, capabilities: Capabilities, targets: Sequence[str], *, skip: bool
    ) -> tuple[dict[str, Profile], list[str]]:
        """The account of each target that exists, and warnings about the targets."""
        source, graph = self.opened.source, self.opened.graph
        if graph is None:
            names, warnings = {target: source.normalise(target) for target in targets}, list[str]()
        else:
            names, warnings = find_in_graph(graph, targets, skip=skip)
        queries = [source.lookup(name, capabilities) for name in names.values()]
        answers = await feed.fetch(queries, keep_gone=False)
        labels = {} if graph is None else graph.labels
        found = {
            target: answer
            if isinstance(answer, Profile)
            else Profile(query.node, labels.get(query.node))
            for target, query, answer in zip(names, queries, answers, strict=True)
            if not isinstance(answer, Gone)
        }
        missing = [target for target in names if target not in found]
        return found, warnings + skip_or_refuse(targets, missing, source.unknown_hint, skip=skip)


class Crawl:
    """One run on a crawler."""

    def __init__(
        self, crawler: Crawler, targets: list[str], options: Options, caps: Sequence[Allowance] = ()
    ) -> None:
        self.driver: Driver | None = None
        self._crawler = crawler
        self._recording = crawler.fetcher.recording
        self._targets = targets
        self._options = crawler.complete(options)
        self._feed = crawler.feed(self._options, caps)
        self._run = self._waves = 0
        self._started = time.monotonic()

    async def run(self, on_progress: OnProgress | None, stop: asyncio.Event | None) -> Outcome:
        """Crawl until done, out of budget, or told to stop."""
        if on_progress is None:
            return await self._crawl(stop)
        work = asyncio.ensure_future(self._crawl(stop))
        try:
            while not work.done():
                await asyncio.wait([work], timeout=_TICK_SECONDS)
                on_progress(self.progress())
            return work.result()
        finally:
            if work.cancel():
                await asyncio.gather(work, return_exceptions=True)

    async def _crawl(self, stop: asyncio.Event | None) -> Outcome:
        try:
            plan = await until_stopped(self._plan(), stop)
        except (BudgetSpent, StoppedError) as signal:
            return self._unstarted("budget" if isinstance(signal, BudgetSpent) else "interrupted")
        driver = self.driver = Driver(plan)
        self._run = await self._recording.begin_run(
            msgspec.json.encode(plan), self._feed.meter.seed
        )
        try:
            ending = await driver.run(self._fetch, stop)
        except (CrawlrankError, asyncio.CancelledError) as error:
            cause = str(error) or None
            with suppress(StorageError):
                await self._end(driver, "failed" if cause else "interrupted", cause)
            raise
        return await self._end(driver, ending, None)

    async def _plan(self) -> Plan:
        crawler, options = self._crawler, self._options
        capabilities = await crawler.capabilities(self._feed, options)
        # What the set-up really cost depends on the cache, and the course must not.
        searched = capabilities.directory is not None and not capabilities.directory.local
        set_up = 1 + len(self._targets) + _DIRECTORY_SEARCH * searched
        found, target_notices = await crawler.find(
            self._feed, capabilities, self._targets, skip=options.skip_missing
        )
        return Plan(
            targets=list(found),
            profiles=list(found.values()),
            capabilities=capabilities,
            options=options,
            budget=None if options.budget is None else max(options.budget - set_up, 1),
            notices=list(crawler.opened.notices),
            revision=REVISION,
            target_notices=target_notices,
            reading=crawler.opened.reading,
        )

    async def _fetch(self, wave: list[Query]) -> list[Answer]:
        answers = await self._feed.fetch(wave)
        self._recording.add_wave(self._run, self._waves, self._feed.stamps)
        self._waves += 1
        return answers

    async def _end(self, driver: Driver, ending: str, error: str | None) -> Outcome:
        outcome = Outcome(self._results(ending), driver.history, error)
        await self._recording.end_run(self._run, msgspec.json.encode(outcome))
        return outcome

    def _unstarted(self, ending: str) -> Outcome:
        counts = self._feed.meter.sent, self._feed.cache_hits
        return Outcome([unstarted(name, self._options, ending, *counts) for name in self._targets])

    def _results(self, ending: str) -> list[Result]:
        if self.driver is None:
            return []
        return self.driver.results(
            ending,
            run_id=self._run if self._recording.database.path else None,
            requests=self._feed.meter.sent,
            cache_hits=self._feed.cache_hits,
            notes=self._feed.notes,
        )

    def progress(self) -> Progress:
        """The state now."""
        meter, rate = self._feed.meter, self._crawler.opened.rate
        elapsed = time.monotonic() - self._started
        left = seconds = None
        if self.driver and self.driver.requests_needed is not None:
            left = round(self.driver.requests_needed)
            affordable = left if meter.budget is None else min(left, meter.budget - meter.sent)
            each = elapsed / max(meter.sent, self.driver.spent, 1)
            seconds = affordable * max(each, 1 / rate.per_second if rate else 0)
        reason, wait = meter.waiting() or (None, 0.0)
        return Progress(
            results=self._results("running"),
            requests=meter.sent,
            budget=meter.budget,
            cache_hits=self._feed.cache_hits,
            elapsed_seconds=elapsed,
            requests_left=left,
            seconds_left=seconds,
            waiting_for=reason,
            wait_seconds=wait,
        )
