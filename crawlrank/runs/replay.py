"""Runs on a recording. Nothing here can open a socket, and nothing is written."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ..cache.contents import find_account
from ..crawler.errors import InputError
from ..crawler.feed import ReplayFeed
from ..crawler.spelling import plain_form
from ..estimator.methods import REVISION
from ..estimator.queries import Profile
from ..settings import RUN_KEYS, Options, check_keys, clean_targets, pick
from ..storage.database import Database
from ..storage.recording import Recording, Run, list_runs
from ..targets import skip_or_refuse
from .driver import Driver, Outcome, Plan, decode_run

_NOT_RECORDED = "No recorded answer mentions it; crawl it with estimate."
_DIFFERS = (
    "The replay differs from the recorded result: answers have been deleted since, or another "
    "version of crawlrank made the run. Its interval holds all the same."
)


async def replay_run(
    database: Database,
    targets: Sequence[str],
    run_id: int | None,
    flags: Mapping[str, Any],
    stop: asyncio.Event | None,
) -> Outcome:
    """Repeat a run; with other targets or flags, estimate anew from its source's recording."""
    check_keys(flags, RUN_KEYS - {"max_age"}, "")
    runs = await list_runs(database, only=run_id, most=1) if (run_id or 0) < 2**63 else []
    if not runs:
        which = "no runs" if run_id is None else f"no run {run_id}"
        raise InputError(f"{database.path} has {which}. List them with crawlrank runs.")
    [run] = runs
    plan, outcome = decode_run(run)
    recording = await Recording.of(database, run.source)
    names = clean_targets(targets) if targets else plan.targets
    options = pick(Options, msgspec.to_builtins(plan.options) | flags)
    found = {name: p for name in names if (p := await _profile(recording, run, plan, name))}
    missing = [name for name in names if name not in found]
    skipped = skip_or_refuse(names, missing, _NOT_RECORDED, skip=options.skip_missing)
    options = msgspec.structs.replace(options, skip_missing=plan.options.skip_missing)
    if list(found) == plan.targets and options == plan.options:
        repeated = await _repeat(recording, run, plan, outcome, stop)
        results = [
            replace(result, warnings=list(dict.fromkeys(result.warnings + skipped)))
            for result in repeated.results
        ]
        return msgspec.structs.replace(repeated, results=results) if skipped else repeated

    capabilities = plan.capabilities
    if "nodes" in flags:
        capabilities = msgspec.structs.replace(capabilities, nodes=options.nodes)
    new = msgspec.structs.replace(
        plan,
        targets=list(found),
        profiles=list(found.values()),
        target_notices=skipped if targets else plan.target_notices,
        capabilities=capabilities,
        options=options,
        budget=flags.get("budget"),
        revision=REVISION,
    )
    whole = outcome is not None and any(result.status == "exact" for result in outcome.results)
    driver = Driver(new, expect_gaps=True, whole_graph=whole)
    feed = ReplayFeed(recording, None, budget=new.budget)
    ending = await driver.run(feed.fetch, stop)
    results = driver.results(
        ending, run_id=run.id, requests=0, cache_hits=feed.cache_hits, notes=feed.notes
    )
    return Outcome(results, driver.history)


async def _profile(recording: Recording, run: Run, plan: Plan, target: str) -> Profile | None:
    if target in plan.targets:
        return plan.profiles[plan.targets.index(target)]
    found = await find_account(recording, run.source, target)
    if found is None and run.source.startswith("file") and plain_form(target) != target:
        return await find_account(recording, run.source, plain_form(target))
    return found


async def _repeat(
    recording: Recording, run: Run, plan: Plan, recorded: Outcome | None, stop: asyncio.Event | None
) -> Outcome:
    driver, feed = Driver(plan), ReplayFeed(recording, await recording.waves(run.id))
    ending = await driver.run(feed.fetch, stop)
    before = recorded.results if recorded and not recorded.error else []
    if ending == "budget":  # the recorded waves have run out
        stops = (result.status for result in before if result.status in ("budget", "interrupted"))
        ending = next(stops, "replay-exhausted")
    results = driver.results(
        ending, run_id=run.id, requests=0, cache_hits=feed.cache_hits, notes=feed.notes
    )
    if before and not (stop and stop.is_set()):
        same = all(
            (old.score, old.low, old.high) == (new.score, new.low, new.high)
            for old, new in zip(before, results, strict=True)
        )
        warnings = before[0].warnings if same else [*results[0].warnings, _DIFFERS]
        results = [replace(result, warnings=warnings) for result in results]
    return Outcome(results, driver.history)
