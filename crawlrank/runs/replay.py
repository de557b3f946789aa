"""Runs on a recording. Nothing here can open a socket, and nothing is written."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import msgspec

from ..crawler.errors import InputError
from ..crawler.replay_feed import ReplayFeed
from ..estimator.allotment import Allotment
from ..estimator.queries import Answer, Profile, Query
from ..results import Result, notices_of, oddities, warning_keys
from ..settings import RUN_KEYS, Options
from ..storage.database import Database
from ..storage.recording import Recording, StoredRun, list_runs
from ..targets import skip_or_refuse
from ..validation import check_keys, clean_targets, pick
from .accounts import Accounts, add_lists, resolve_names
from .contents import find_account
from .dates import Dates
from .driver import Driver
from .earlier import with_earlier
from .opening import provenance_of, source_type
from .plan import REVISION, Outcome, Plan, decode_run, with_likely_range
from .reporting import results_of
from .surveys import SurveyNotes

_NOT_RECORDED = "No recorded answer mentions it; crawl it with estimate."
_DIFFERS = (
    "The replay differs from the recorded result: answers have been deleted since, or another "
    "version of crawlrank made the run. Its interval holds all the same."
)
_ROUNDING = 1e-5  # some of a run's arrays have single precision
_MOST_REPLAYED = 3000  # requests' worth of rounds; most meet gaps, which only take time
_OTHER_SURVEY = (
    "Only the release that made this run can repeat its survey of the network, so this replay "
    "has none. Ask the source again to take a new survey; the recorded lists and counts are reused."
)
_NOTHING_STORED = (
    "Another release of crawlrank made this run, which was killed or failed before it had a "
    "result. This is a new estimate from the recorded answers."
)


async def replay_run(
    database: Database,
    targets: Sequence[str],
    run_id: int | None,
    flags: Mapping[str, Any],
    stop: asyncio.Event | None,
) -> Outcome:
    """Repeat a run; with other targets or flags, estimate anew from its source's recording.

    A run of another revision cannot be computed again, so it shows the results that it stored.
    """
    check_keys(flags, RUN_KEYS - {"max_age"}, "")
    runs = await list_runs(database, only=run_id, most=1) if (run_id or 0) < 2**63 else []
    if not runs:
        which = "no runs" if run_id is None else f"no run {run_id}"
        raise InputError(f"{database.path} has {which}. List them with crawlrank runs.")
    [run] = runs
    plan, outcome = decode_run(run)
    recording = await Recording.of(database, run.source)
    if targets and not {"followers_of", "follows_of"} & flags.keys():
        flags = {"followers_of": None, "follows_of": None, **flags}
    options = pick(Options, msgspec.to_builtins(plan.options) | flags)
    lookup = _Recorded(recording, run, plan)
    lists = options.followers_of, options.follows_of
    names = clean_targets(targets) if targets else []
    if same_targets := not names and lists == (plan.options.followers_of, plan.options.follows_of):
        options_now = msgspec.structs.replace(options, followers_of=None, follows_of=None)
    else:
        options_now = options
    if options.starts == plan.options.starts:
        options_now = msgspec.structs.replace(options_now, starts=())
    accounts = await resolve_names(lookup, names, options_now)
    await add_lists(lookup, plan.capabilities, names, options_now, accounts)

    options = msgspec.structs.replace(options, skip_missing=plan.options.skip_missing)
    unchanged = (same_targets or list(accounts.targets) == plan.targets) and options == plan.options
    if unchanged and plan.revision == REVISION:
        return _with_warnings(await _repeat(recording, run, plan, outcome, stop), accounts.warnings)
    if unchanged and outcome and outcome.results and not outcome.error:
        return _with_warnings(await _as_stored(recording, run, plan, outcome), accounts.warnings)
    if unchanged:
        accounts.warnings.append(_NOTHING_STORED)

    if same_targets:
        accounts.targets = dict(zip(plan.targets, plan.profiles, strict=True))
        accounts.warnings[:0] = plan.target_notices
    if options.starts == plan.options.starts:
        accounts.starts = plan.starts
    new = await _new_plan(recording, plan, accounts, options, flags)
    whole = outcome is not None and any(result.status == "exact" for result in outcome.results)
    driver = Driver(new, expect_gaps=True, whole_graph=whole and new.starts == plan.starts)
    feed = ReplayFeed(recording, None, budget=new.budget)
    ending = await _drive(driver, feed, stop)
    results = results_of(
        driver, ending, run_id=run.id, requests=0, cache_hits=feed.cache_hits, notes=feed.notes
    )
    results = await with_earlier(recording, new, results)
    provenance = provenance_of(run.source, options, 0, feed.cache_hits)
    return Outcome(results, driver.history, None, driver.likely_history, provenance)


async def _drive(driver: Driver, feed: ReplayFeed, stop: asyncio.Event | None) -> str:
    async def fetch(wave: list[Query]) -> list[Answer | None]:
        answers = await feed.fetch(wave)
        driver.dates.note(wave, feed.stamps)
        return answers

    return await driver.run(fetch, stop)


async def _as_stored(recording: Recording, run: StoredRun, plan: Plan, outcome: Outcome) -> Outcome:
    """An import may have given the run another number since it stored its results.

    Those that were stored without dates get the span of all that their run used.
    """
    dates, first = Dates((), {}), outcome.results[0]
    if first.read_from is None and not run.source.startswith("file"):
        dates.note_others([*chain(*await recording.waves(run.id))] or [run.started_us])
    keys = dates.of(None) if dates.oldest_us else {}
    results = [
        replace(with_likely_range(each), run_id=run.id, requests=0, **keys)
        for each in outcome.results
    ]
    made = provenance_of(run.source, plan.options, first.requests, first.cache_hits)
    provenance = outcome.provenance or replace(made, version=None)
    return msgspec.structs.replace(outcome, results=results, provenance=provenance)


def _with_warnings(outcome: Outcome, warnings: list[str]) -> Outcome:
    results = [_warned(result, warnings) for result in outcome.results]
    return msgspec.structs.replace(outcome, results=results)


def _warned(result: Result, warnings: list[str]) -> Result:
    return replace(result, **warning_keys(notices_of(result) + oddities(warnings)))


class _Recorded:
    """Looks accounts up in what a database holds of a run's source."""

    def __init__(self, recording: Recording, run: StoredRun, plan: Plan) -> None:
        self.source = source_type(run.source)
        self.fetch = ReplayFeed(recording, None).fetch
        self._recording, self._key = recording, run.source
        self._planned = dict(zip(plan.targets, plan.profiles, strict=True))

    async def find(
        self, names: Sequence[str], *, skip: bool
    ) -> tuple[dict[str, Profile], list[str]]:
        found = {name: profile for name in names if (profile := await self._profile(name))}
        missing = {name: "" for name in names if name not in found}
        return found, skip_or_refuse(names, missing, _NOT_RECORDED, skip=skip)

    async def _profile(self, name: str) -> Profile | None:
        return self._planned.get(name) or await find_account(self._recording, self._key, name)


async def _new_plan(
    recording: Recording, plan: Plan, accounts: Accounts, options: Options, flags: Mapping[str, Any]
) -> Plan:
    """A plan for another question. It keeps the recorded survey, since no other can be made."""
    capabilities, budget = plan.capabilities, flags.get("budget")
    if "nodes" in flags:
        capabilities = msgspec.structs.replace(capabilities, nodes=options.nodes)
    top = None if accounts.targets else plan.top
    allotment = None
    # A budget counts answers here, and the guesses would use it up on counts.
    surveyed_before = plan.revision not in (1, REVISION) and plan.options.method == "auto"
    if (plan.allotment or surveyed_before) and budget is None and (top or options.method == "auto"):
        survey = await SurveyNotes(recording, plan.capabilities).largest(options.seed or 0)
        allotment = Allotment(survey, _MOST_REPLAYED, proves=not top)
        if surveyed_before and not (survey.requests or accounts.starts):
            if top:
                raise InputError(_OTHER_SURVEY)
            accounts.warnings.append(_OTHER_SURVEY)
    return msgspec.structs.replace(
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
    )


def _agree(one: Result, other: Result) -> bool:
    """Another processor or numpy may round the same sums otherwise."""
    figures = ((each.score, each.low, each.high) for each in (one, other))
    return all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(*figures, strict=True))


async def _repeat(
    recording: Recording,
    run: StoredRun,
    plan: Plan,
    recorded: Outcome | None,
    stop: asyncio.Event | None,
) -> Outcome:
    driver, feed = Driver(plan), ReplayFeed(recording, await recording.waves(run.id))
    ending = await _drive(driver, feed, stop)
    before = recorded.results if recorded and not recorded.error else []
    if ending == "budget" and not driver.stopped:  # the recorded waves have run out
        early = "budget", "estimated", "interrupted"
        ending = next((each.status for each in before if each.status in early), "replay-exhausted")
    results = results_of(
        driver, ending, run_id=run.id, requests=0, cache_hits=feed.cache_hits, notes=feed.notes
    )
    if before and not (stop and stop.is_set()):
        same = len(before) == len(results) and all(map(_agree, before, results))
        results = [
            replace(new, **warning_keys(notices_of(before[at])))
            if same
            else _warned(new, [_DIFFERS])
            for at, new in enumerate(results)
        ]
    results = await with_earlier(recording, plan, results)
    provenance = recorded.provenance if recorded else None
    provenance = provenance or provenance_of(run.source, plan.options, 0, feed.cache_hits)
    return Outcome(results, driver.history, None, driver.likely_history, provenance)
