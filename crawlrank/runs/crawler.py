"""An open source with its database, which any number of runs may share."""

from collections.abc import Sequence

import msgspec

from ..crawler.feed import Fetcher, LiveFeed, decode_answer, key_of
from ..crawler.http.meter import Allowance, Meter
from ..crawler.units import parse_duration
from ..estimator.allotment import SurveyPlan
from ..estimator.queries import Capabilities, Gone, Kind, Profile, Query, Surveyed
from ..settings import Options
from ..storage.database import Database, now_us
from ..storage.recording import Key, Recording
from ..targets import find_in_graph, skip_or_refuse
from .opening import OpenSource
from .plan import REVISION


class Crawler:
    """Runs may overlap: they share the source's limits, its fetches and its survey."""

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
        meter = Meter(options.budget, options.seed or 0, caps)
        return LiveFeed(self.fetcher, meter, _oldest_allowed(options))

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

    async def recorded_survey(
        self, capabilities: Capabilities, options: Options
    ) -> SurveyPlan | None:
        """The largest survey in the database of which no answer is older than `max_age`."""
        [versions] = await self.fetcher.recording.versions([_survey_key(capabilities)])
        notes, oldest = (decode_answer(each.body) for each in versions), _oldest_allowed(options)
        fresh = [each for each in notes if isinstance(each, Surveyed) and each.oldest_us >= oldest]
        best = max(reversed(fresh), key=lambda each: each.requests, default=None)
        return SurveyPlan(best.seed, best.requests) if best else None

    def record_survey(self, capabilities: Capabilities, survey: SurveyPlan, oldest_us: int) -> None:
        """Note that all of a survey's answers are in the database."""
        note = Surveyed(survey.seed, survey.requests, oldest_us)
        self.fetcher.recording.add(_survey_key(capabilities), msgspec.json.encode(note))


def _oldest_allowed(options: Options) -> int:
    if options.max_age is None:
        return 0
    return now_us() - round(1e6 * parse_duration(options.max_age, "max_age"))


def _survey_key(capabilities: Capabilities) -> Key:
    """It names all else that decides a survey's queries."""
    directory = capabilities.directory.name if capabilities.directory else ""
    return key_of(Query(Kind.SURVEY, position=f"{REVISION} {capabilities.nodes} {directory}"))
