"""An open source with its database, which any number of runs may share."""

import math
from collections.abc import Sequence

import msgspec

from ..crawler.errors import InputError
from ..crawler.feed import Fetcher, LiveFeed
from ..crawler.freshness import Freshness
from ..crawler.http.meter import Allowance, Meter
from ..crawler.units import parse_duration
from ..estimator.queries import Capabilities, Gone, Profile, Query
from ..settings import Options
from ..storage.database import Database
from ..storage.recording import Recording
from ..targets import find_in_graph, skip_or_refuse
from .opening import OpenSource
from .surveys import SurveyStore

_FEW_ACCOUNTS = 50  # a budget that cannot find so few loses next to nothing by trying


class Crawler:
    """Runs may overlap: they share the source's limits, its fetches and its survey."""

    def __init__(self, opened: OpenSource, recording: Recording) -> None:
        self.opened = opened
        self.fetcher = Fetcher(opened.source, recording, opened.frame)
        self.surveys = SurveyStore(recording)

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
        meter = Meter(options.budget, options.seed or 0, caps)
        max_age = math.inf if self.opened.graph else None  # a file cannot change unnoticed
        if options.max_age is not None:
            max_age = parse_duration(options.max_age, "max_age")
        return LiveFeed(self.fetcher, meter, Freshness(max_age))

    async def capabilities(
        self, feed: LiveFeed, options: Options, *, with_jump: bool = True
    ) -> Capabilities:
        """What the source offers, with the user's frame and n.

        Without `with_jump`, no request goes to finding the end of a directory.
        """
        capabilities = await feed.describe(with_jump=with_jump)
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
        missing, warnings = dict[str, str](), list[str]()
        if graph is None:
            mentions = {target: source.naming.account_in(target) for target in targets}
            names = {target: each.name for target, each in mentions.items() if each}
            missing = {each: source.naming.why_none(each) for each in targets if each not in names}
        else:
            names, warnings = find_in_graph(graph, targets, skip=skip)
        queries = [source.lookup(name, capabilities) for name in names.values()]
        feed.freshness.watch(query.node for query in queries)
        await _check_budget(feed, queries)
        answers = await feed.fetch(queries, keep_gone=False)
        labels = {} if graph is None else graph.labels
        found = {
            target: answer
            if isinstance(answer, Profile)
            else Profile(query.node, labels.get(query.node))
            for target, query, answer in zip(names, queries, answers, strict=True)
            if not isinstance(answer, Gone)
        }
        stamps = dict(zip(names, feed.stamps, strict=True))
        feed.looked_up |= {profile.node: stamps[target] for target, profile in found.items()}
        feed.freshness.watch(feed.looked_up)
        missing |= {
            target: answer.reason
            for target, answer in zip(names, answers, strict=True)
            if isinstance(answer, Gone)
        }
        feed.left_out |= {target: why for target, why in missing.items() if why}
        return found, warnings + skip_or_refuse(targets, missing, source.unknown_hint, skip=skip)


async def _check_budget(feed: LiveFeed, lookups: Sequence[Query]) -> None:
    """Refuse a list whose accounts the budget cannot even find, before any of it is spent."""
    budget = feed.meter.budget
    if budget is None or len(lookups) <= max(_FEW_ACCOUNTS, budget - feed.meter.sent):
        return
    if (price := feed.meter.sent + await feed.price(lookups)) > budget:
        raise InputError(
            f"Finding these {len(lookups):,} accounts takes {price:,} requests, and the budget is "
            f"{budget:,}. Name fewer, or give a budget such as {2 * price:,}."
        )
