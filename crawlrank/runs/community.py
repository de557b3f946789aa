"""A run that reads a community. Its answers are recorded, so repeating it goes on from them."""

import asyncio
import math
import time
from collections.abc import Sequence

import numpy as np

from ..crawler.errors import BudgetSpent, InputError
from ..crawler.http.meter import Allowance
from ..crawler.units import counted
from ..estimator.community import COUNTING_SHARE, Community
from ..estimator.graph.checks import Checked, examples
from ..estimator.notices import HIDDEN
from ..estimator.queries import Task
from ..results import CommunityAccount, Ending, Progress, Provenance
from ..settings import Options
from ..targets import subject_of
from .accounts import Accounts, add_lists, resolve_names, shown_handle, target_for
from .crawler import Crawler
from .dates import Dates
from .opening import provenance_of
from .planning import LiveLookup
from .reporting import status_of
from .stopping import OnProgress, StoppedError, cause_of, reporting, stop_after, until_stopped

MOST_MEMBERS = 10_000


def check_community(options: Options) -> None:
    """Refuse the settings that a community has no use for."""
    if options.measure != "pagerank" or options.starts or options.best:
        raise InputError(
            "A community ranks all its members by PageRank among themselves. Leave out the "
            "measure, the start accounts and best."
        )


class CommunityRun:
    """One reading of a community on a crawler. `accounts` has the result once it has ended."""

    def __init__(
        self,
        crawler: Crawler,
        targets: list[str],
        options: Options,
        caps: Sequence[Allowance] = (),
        *,
        skip_targets: bool = False,
    ) -> None:
        check_community(options)
        self.accounts: list[CommunityAccount] = []
        self.ending: Ending = "running"
        self.provenance = Provenance()
        self._crawler, self._targets, self._skip_targets = crawler, targets, skip_targets
        self._options = crawler.complete(options)
        self._feed = crawler.feed(self._options, caps)
        self._feed.freshness.keep_to_today()
        self._dates = Dates((), {})
        self._aim: str | None = None
        self._expected: float | None = None  # the requests of the whole run
        self._started = time.monotonic()

    async def run(
        self, on_progress: OnProgress | None, stop: asyncio.Event | None
    ) -> list[CommunityAccount]:
        """The members from the highest down, and then the suggested accounts."""
        await reporting(self._read(on_progress, stop), self._progress, on_progress)
        return self.accounts

    async def _read(self, on_progress: OnProgress | None, stop: asyncio.Event | None) -> None:
        found = None
        with stop_after(self._options.seconds, stop) as halt:
            try:
                found = named, community = await until_stopped(self._find(), halt)
                await until_stopped(self._drive(community, community.count_members()), halt)
                self._plan(community, len(named.targets))
                if on_progress:  # so that the price is told before it is paid
                    on_progress(self._progress())
                for task in (community.read_follows, community.count_outsiders):
                    await until_stopped(self._drive(community, task()), halt)
                self.ending = "finished"
            except (BudgetSpent, StoppedError) as signal:
                ending: Ending = "budget" if isinstance(signal, BudgetSpent) else "interrupted"
                self.ending = cause_of(ending, self._feed.meter, stop)
        if found:
            opened, options = self._crawler.opened, self._options
            subject = subject_of(self._targets, options, None, found[0].portions)
            self.provenance = provenance_of(opened.source.key, options, subject, opened.file)
            self.accounts = await asyncio.to_thread(self._accounts, *found)

    async def _find(self) -> tuple[Accounts, Community]:
        crawler, feed, options = self._crawler, self._feed, self._options
        capabilities = await crawler.capabilities(feed, options, with_jump=False)
        lookup, skip = LiveLookup(crawler, feed, capabilities), self._skip_targets
        named = await resolve_names(lookup, self._targets, options, skip_targets=skip)
        await add_lists(lookup, capabilities, self._targets, options, named, skip_targets=skip)
        if not 2 <= len(members := list(named.targets.values())) <= MOST_MEMBERS:
            raise InputError(
                f"That is {counted(len(members), 'account')}, and a community has from 2 to "
                f"{MOST_MEMBERS:,}. Name {'more' if len(members) < 2 else 'fewer'}."
            )
        free = crawler.opened.graph is not None
        return named, Community(members, capabilities, free_counts=free)

    async def _drive(self, community: Community, task: Task[None]) -> None:
        """A wave is cut to what the budget has left, so that nothing paid for is left out."""
        meter = self._feed.meter
        for wave in task:
            while wave:
                room = len(wave) if meter.budget is None else max(meter.budget - meter.sent, 1)
                part, wave = wave[:room], wave[room:]
                answers = await self._feed.fetch(part)
                self._dates.note(part, self._feed.stamps)
                community.graph.absorb(list(zip(part, answers, strict=True)))

    def _plan(self, community: Community, members: int) -> None:
        """Work out what the rest will cost from a new database, and put that in words."""
        meter, pages = self._feed.meter, community.pages
        requests = math.ceil((1 + COUNTING_SHARE) * (pages or members))
        self._expected = meter.sent + requests
        cost = f"{'about' if pages else 'at least'} {counted(requests, 'request')}"
        self._aim = f"Reading the follows of {members:,} members takes {cost}."
        if meter.budget is not None and meter.budget < self._expected:
            self._aim += f" The budget of {meter.budget:,} may cut that short."

    def _progress(self) -> Progress:
        meter, elapsed = self._feed.meter, time.monotonic() - self._started
        left = min(self._expected or 0, meter.budget or math.inf) - meter.sent
        reason, wait = meter.waiting() or (None, 0.0)
        return Progress(
            results=[],
            requests=meter.sent,
            budget=meter.budget,
            cache_hits=self._feed.cache_hits,
            elapsed_seconds=elapsed,
            seconds_to_end=left * elapsed / meter.sent if left > 0 and meter.sent else None,
            waiting_for=reason,
            wait_seconds=wait,
            stage="reading" if self._aim else "finding",
            aim=self._aim,
        )

    def _accounts(self, named: Accounts, community: Community) -> list[CommunityAccount]:
        profiles, scores, follows = community.circle(self._options.build_measure())
        status, warnings = self._verdict(named, community)
        ids, fans = np.array([each.node for each in profiles]), follows.sum(axis=0).tolist()
        names = [*named.targets, *map(target_for, profiles[len(scores) :])]
        dates = self._dates.of(None) if self._crawler.opened.graph is None else {}
        lists = np.split(ids[follows.indices], follows.indptr[1:])
        return [
            CommunityAccount(
                id=profiles[at].node,
                handle=shown_handle(profiles[at], self._options, named.named),
                followers=profiles[at].indegree,
                member=at < len(scores),
                followed_by_members=round(fans[at]),
                score=float(scores[at]) if at < len(scores) else None,
                target=names[at],
                hidden=profiles[at].hidden,
                follows_here=lists[min(at, len(scores))].tolist(),
                status=status,
                ended=self.ending,
                read_from=dates.get("read_from"),
                requests=self._feed.meter.sent,
                warnings=warnings,
            )
            for at in (*np.argsort(-scores, kind="stable").tolist(), *range(len(scores), len(ids)))
        ]

    def _verdict(self, named: Accounts, community: Community) -> tuple[str, list[str]]:
        """The status of the scores, which need no outsider's count, and the warnings."""
        checked, warnings = Checked(), [*self._crawler.opened.notices, *named.warnings]
        checked.add(community.graph)
        warnings += [each.sentence for each in checked.notices((), excused=True)]
        warnings += self._feed.notes
        if unfinished := community.unfinished:
            names = [HIDDEN if each.hidden else each.handle or each.node for each in unfinished]
            unread = f"The follows of {counted(len(names), 'member')} were not read to the end"
            doubt = f"{unread} ({examples(names)}), so the scores are not exact."
            return status_of(self.ending), [doubt, *warnings]
        if self.ending != "finished":
            warnings.insert(0, "The outsiders were not all counted, so suggestions may be missing.")
        return "exact", warnings
