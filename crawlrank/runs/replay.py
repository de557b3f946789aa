"""Runs on a recording. Nothing here can open a socket, and nothing is written."""

import asyncio
import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import msgspec

from ..crawler.errors import InputError
from ..crawler.naming import Mention, Naming, Sureness
from ..crawler.replay_feed import ReplayFeed
from ..estimator.allotment import Allotment
from ..estimator.queries import Answer, Profile, Query
from ..estimator.survey.surveyor import Surveyor, SurveyPlan
from ..results import Ending, Provenance, Result, notices_of, oddities, warning_keys
from ..settings import RUN_KEYS, Options
from ..storage.database import Database
from ..storage.recording import Recording, StoredRun, list_runs
from ..targets import skip_or_refuse, starts_in, subject_of
from ..validation import check_keys, clean_targets, pick
from .accounts import Accounts, add_lists, resolve_names
from .contents import find_account
from .dates import Dates, iso
from .driver import Driver
from .earlier import with_earlier
from .opening import naming_of, provenance_of, source_type
from .plan import REVISION, Outcome, Plan, decode_run
from .reporting import outcome_of
from .surveys import SurveyStore

_NOT_RECORDED = "No recorded answer mentions it; crawl it with estimate."
_DIFFERS = (
    "The replay differs from the recorded result: answers have been deleted since, or another "
    "version of crawlrank made the run. This is a new estimate from the recorded answers."
)
_ROUNDING = 1e-5  # some of a run's arrays have single precision
_MOST_REPLAYED = 3000  # requests' worth of rounds; most meet gaps, which only take time
_NO_SURVEY = (
    "The database holds no survey of the network that this release can use, so this replay has "
    "none. Ask the source again to take a new survey; the recorded lists and counts are reused."
)
_NOTHING_STORED = (
    "Another release of crawlrank made this run, which was killed or failed before it had a "
    "result. This is a new estimate from the recorded answers."
)


class RecordedRun:
    """A stored run. It looks accounts up in what its database holds of its source."""

    def __init__(self, recording: Recording, run: StoredRun) -> None:
        self.recording, self.run = recording, run
        self.plan, self.outcome = decode_run(run)
        self.source = source_type(run.source)
        self.fetch = ReplayFeed(recording, None).fetch
        self._planned = dict(zip(self.plan.targets, self.plan.profiles, strict=True))
        self.naming = naming_of(run.source) if self.source.network else _Planned(self._planned)

    @classmethod
    async def open(cls, database: Database, run_id: int | None) -> Self:
        """The run with this number, or else the last."""
        runs = await list_runs(database, only=run_id, most=1) if (run_id or 0) < 2**63 else []
        if not runs:
            which = "no runs" if run_id is None else f"no run {run_id}"
            raise InputError(f"{database.path} has {which}. List them with crawlrank runs.")
        return cls(await Recording.of(database, runs[0].source), runs[0])

    def provenance(self, plan: Plan) -> Provenance:
        """Of results that follow from this recording under some plan."""
        stored = self.outcome.provenance if self.outcome else None
        subject = plan.subject or subject_of(plan.named_targets, plan.options, plan.top)
        made = provenance_of(
            self.run.source, plan.options, subject, stored.source if stored else ""
        )
        return replace(made, made=iso(self.run.started_us)[:10])

    async def find(
        self, names: Sequence[str], *, skip: bool
    ) -> tuple[dict[str, Profile], list[str]]:
        """The account of each name that the database knows, and a warning about the others."""
        found = {name: profile for name in names if (profile := await self._profile(name))}
        missing = {name: self.naming.why_none(name) for name in names if name not in found}
        return found, skip_or_refuse(names, missing, _NOT_RECORDED, skip=skip)

    async def _profile(self, name: str) -> Profile | None:
        return self._planned.get(name) or await find_account(self.recording, self.run.source, name)


class _Planned(Naming):
    """Without its graph, all that is sure of a source's ids is those of the run's targets."""

    def __init__(self, targets: Container[str]) -> None:
        super().__init__()
        self._targets = targets

    def account_in(self, cell: str, link: str = "") -> Mention | None:
        found = super().account_in(cell)
        return found._replace(sureness=Sureness.OWN) if found and cell in self._targets else found


async def replay_run(
    lookup: RecordedRun,
    targets: Sequence[str],
    flags: Mapping[str, Any],
    stop: asyncio.Event | None,
    *,
    skip_targets: bool = False,
) -> Outcome:
    """Repeat a run; with other targets or flags, estimate anew from its source's recording.

    A run of another revision cannot be computed again, so it shows the results that it stored. So
    does one whose results were those of an earlier run.
    """
    recording, plan, outcome = lookup.recording, lookup.plan, lookup.outcome
    check_keys(
        flags, RUN_KEYS - {"max_age", "time_limit"} | {"start", "start_list", "id_column"}, ""
    )
    flags = {"show_hidden": False, **flags, **starts_in(dict(flags), lookup.naming)}
    if targets and not {"followers_of", "follows_of"} & flags.keys():
        flags = {"followers_of": None, "follows_of": None, **flags}
    options = pick(Options, msgspec.to_builtins(plan.options) | flags)
    lists = options.followers_of, options.follows_of
    names = clean_targets(targets) if targets else []
    if same_targets := not names and lists == (plan.options.followers_of, plan.options.follows_of):
        options_now = msgspec.structs.replace(options, followers_of=None, follows_of=None)
    else:
        options_now = options
    if options.starts == plan.options.starts:
        options_now = msgspec.structs.replace(options_now, starts=())
    accounts = await resolve_names(lookup, names, options_now, skip_targets=skip_targets)
    await add_lists(
        lookup, plan.capabilities, names, options_now, accounts, skip_targets=skip_targets
    )
    if options_now.starts:
        options = msgspec.structs.replace(options, starts=tuple(accounts.start_names))

    # These change what is shown, and nothing that is computed.
    shown = {"skip_missing": options.skip_missing, "show_hidden": options.show_hidden}
    plan = msgspec.structs.replace(
        plan,
        options=msgspec.structs.replace(plan.options, **shown),
        named=plan.named | accounts.named,
        aliases=accounts.aliases if names else plan.aliases,
    )
    unchanged = (same_targets or list(accounts.targets) == plan.targets) and options == plan.options
    is_repeated = outcome is not None and outcome.is_repeated
    if unchanged and plan.revision == REVISION and not is_repeated:
        return _with_warnings(await _repeat(lookup, plan, stop), accounts.warnings)
    if unchanged and outcome and outcome.results and (is_repeated or not outcome.error):
        return _with_warnings(await _as_stored(lookup, outcome), accounts.warnings)
    if unchanged:
        accounts.warnings.append(_NOTHING_STORED)

    subject = plan.subject if same_targets else subject_of(names, options, None, accounts.portions)
    plan = msgspec.structs.replace(plan, subject=subject)
    if same_targets:
        accounts.targets = dict(zip(plan.targets, plan.profiles, strict=True))
        accounts.warnings[:0] = plan.target_notices
    if options.starts == plan.options.starts:
        accounts.starts = plan.starts
    new, surveyor = await _new_plan(lookup, plan, accounts, options, flags)
    whole = outcome is not None and any(result.status == "exact" for result in outcome.results)
    driver = Driver(
        new, surveyor, expect_gaps=True, whole_graph=whole and new.starts == plan.starts
    )
    feed = ReplayFeed(recording, None, budget=new.budget)
    return await _outcome(lookup, driver, feed, await _drive(driver, feed, stop))


async def _drive(driver: Driver, feed: ReplayFeed, stop: asyncio.Event | None) -> Ending:
    async def fetch(wave: list[Query]) -> tuple[list[Answer | None], list[int]]:
        return await feed.fetch(wave), feed.stamps

    return await driver.run(fetch, stop)


async def _outcome(
    lookup: RecordedRun, driver: Driver, feed: ReplayFeed, ending: Ending
) -> Outcome:
    made = replace(lookup.provenance(driver.plan), cache_hits=feed.cache_hits)
    outcome = outcome_of(driver, ending, made, run_id=lookup.run.id, notes=feed.notes)
    return await with_earlier(lookup.recording, driver.plan, outcome)


async def _as_stored(lookup: RecordedRun, outcome: Outcome) -> Outcome:
    """An import may have given the run another number since it stored its results.

    Those that were stored without dates get the span of all that their run used.
    """
    recording, run = lookup.recording, lookup.run
    dates, first = Dates((), {}), outcome.results[0]
    if first.read_from is None and not run.source.startswith("file"):
        dates.note_others([*chain(*await recording.waves(run.id))] or [run.started_us])
    keys = dates.of(None) if dates.oldest_us else {}
    results = [replace(each, run_id=run.id, requests=0, **keys) for each in outcome.results]
    stored = outcome.provenance or Provenance(requests=first.requests, cache_hits=first.cache_hits)
    kept = {key: getattr(stored, key) for key in ("requests", "cache_hits", "version", "left_out")}
    provenance = replace(lookup.provenance(lookup.plan), **kept)
    return msgspec.structs.replace(outcome, results=results, provenance=provenance)


def _with_warnings(outcome: Outcome, warnings: list[str]) -> Outcome:
    results = [_warned(result, warnings) for result in outcome.results]
    return msgspec.structs.replace(outcome, results=results)


def _warned(result: Result, warnings: list[str]) -> Result:
    return replace(result, **warning_keys(notices_of(result) + oddities(warnings)))


async def _new_plan(
    lookup: RecordedRun, plan: Plan, accounts: Accounts, options: Options, flags: Mapping[str, Any]
) -> tuple[Plan, Surveyor | None]:
    """A plan for another question, with the database's survey, since no other can be made."""
    capabilities, budget = plan.capabilities, flags.get("budget")
    if "nodes" in flags:
        capabilities = msgspec.structs.replace(capabilities, nodes=options.nodes)
    top = None if accounts.targets else plan.top
    allotment = surveyor = None
    # A budget counts answers here, and the guesses would use it up on counts.
    surveyed_before = plan.revision not in (1, REVISION) and plan.options.method == "auto"
    if (plan.allotment or surveyed_before) and budget is None and (top or options.method == "auto"):
        survey = SurveyPlan(0, now_us=lookup.run.started_us if plan.is_dated else None)
        allotment = Allotment(survey, _MOST_REPLAYED, proves=not (top or options.best))
        if not accounts.starts:
            surveys = SurveyStore(lookup.recording)
            kept = await surveys.load(plan.capabilities, await surveys.newest(plan.capabilities))
            surveyor = Surveyor(
                capabilities, survey, kept or await surveys.recover(capabilities, 0)
            )
        if surveyed_before and surveyor and not surveyor.survey:
            if top:
                raise InputError(_NO_SURVEY)
            accounts.warnings.append(_NO_SURVEY)
    new = msgspec.structs.replace(
        plan,
        targets=list(accounts.targets),
        profiles=list(accounts.targets.values()),
        target_notices=accounts.warnings,
        capabilities=capabilities,
        options=options,
        budget=budget,
        revision=REVISION,
        allotment=allotment,
        starts=accounts.starts,
        top=top,
        time_limited=False,
        unbounded=accounts.unbounded(lookup.source),
    )
    return new, surveyor


def _agree(one: Result, other: Result) -> bool:
    """Another processor or numpy may round the same sums otherwise."""
    figures = ((each.score, each.low, each.high) for each in (one, other))
    return all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(*figures, strict=True))


async def _repeat(lookup: RecordedRun, plan: Plan, stop: asyncio.Event | None) -> Outcome:
    recording, recorded = lookup.recording, lookup.outcome
    surveyor = None
    if plan.allotment and not plan.starts:
        surveyor = await SurveyStore(recording).surveyor(plan.capabilities, plan.allotment.survey)
    driver = Driver(plan, surveyor)
    feed = ReplayFeed(recording, await recording.waves(lookup.run.id))
    ending = await _drive(driver, feed, stop)
    before = recorded.results if recorded and not recorded.error else []
    if ending == "budget" and not driver.stopped:  # the recorded waves have run out
        is_cut = recorded and before and recorded.ending != "finished"
        ending = recorded.ending if recorded and is_cut else "replay-exhausted"
    outcome = await _outcome(lookup, driver, feed, ending)
    results = outcome.results
    if before and not (stop and stop.is_set()):
        same = len(before) == len(results) and all(map(_agree, before, results))
        results = [
            replace(new, **warning_keys(notices_of(before[at])))
            if same
            else _warned(new, [_DIFFERS])
            for at, new in enumerate(results)
        ]
    provenance = (recorded and recorded.provenance) or outcome.provenance
    return msgspec.structs.replace(outcome, results=results, provenance=provenance)
