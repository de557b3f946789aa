"""From the state of a run to the results that its caller gets."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from ..endings import stop_notices
from ..estimator.findings import Finding
from ..estimator.notices import Notice
from ..estimator.run import State
from ..facts import with_facts
from ..results import (
    Ending,
    Provenance,
    Result,
    audience_keys,
    cap_keys,
    oddities,
    ranked,
    warning_keys,
    with_true_chances,
)
from ..settings import Options
from .accounts import shown_handle
from .driver import Driver
from .plan import Outcome

_AT_A_LIMIT = "settled", "usual-limit", "time-limit", "budget", "quota"
_TOO_LITTLE = Notice(
    "too-little", "Too little was read for an estimate, so `score` is not one. Raise the budget."
)
_UNSTARTED = "The run ended before it had found its targets, so it says nothing about them."


def asked(target: str, options: Options) -> dict[str, Any]:
    """The keys of a result that repeat the question."""
    settings = {
        key: getattr(options, key) for key in ("measure", "method", "epsilon", "delta", "best")
    }
    return settings | {"target": target, "seed": options.seed or 0, "starts": list(options.starts)}


def status_of(ending: Ending, *, chooses: bool = False) -> str:
    """That of a result which is left unfinished. A run that `chooses` seeks no guarantee."""
    if ending in _AT_A_LIMIT:
        return "estimated" if chooses else "budget"
    return "incomplete" if ending == "finished" else ending


def unstarted(target: str, options: Options, ending: Ending, made: Provenance) -> Result:
    """The result of a run that ended before it knew its source or targets."""
    return Result(
        **asked(target, options),
        run_id=None,
        score=0.0,
        low=0.0,
        high=1.0,
        status=status_of(ending),
        ended=ending,
        nodes=options.nodes,
        relative=None,
        requests=made.requests,
        cache_hits=made.cache_hits,
        **warning_keys(oddities([_UNSTARTED]) + stop_notices(ending, options)),
    )


def outcome_of(
    driver: Driver,
    ending: Ending,
    provenance: Provenance,
    *,
    run_id: int | None,
    notes: Sequence[str],
    most: int | None = None,
) -> Outcome:
    """A run's latest state, with its results ranked; with `most`, only so many of the highest.

    The `notes` are about faults of the source.
    """
    plan, now = driver.plan, driver.now
    warnings = [
        *oddities([*plan.notices, *plan.target_notices]),
        *(Notice("assumption", each) for each in plan.capabilities.assumptions),
        *(driver.warnings or ()),
        *oddities(notes),
    ]
    if ending == "budget" and now.settled and driver.stopped:
        ending = "settled"
    elif ending == "budget" and plan.time_limited:
        ending = "usual-limit"
    elif ending == "budget" and plan.is_timed and driver.stopped:
        ending = "time-limit"  # it has done what was planned for that time
    status = status_of(ending, chooses=bool(plan.chooses))
    warnings += stop_notices(ending, plan.options)
    counts = {"requests": provenance.requests, "cache_hits": provenance.cache_hits}
    shared = counts | {"run_id": run_id, "ended": ending}
    order = attrgetter("capped_score" if plan.options.best else "score")
    findings = sorted(driver.findings(now).items(), key=lambda pair: -order(pair[1]))
    results = [
        with_facts(_result(driver, now, *pair, status, warnings, shared | {"rank": rank}))
        for rank, pair in enumerate(findings[:most], 1)
    ]
    results, is_exact = ranked(results), all(each.status == "exact" for each in results)
    instalments = list(driver.surveyor.instalments.values()) if driver.surveyor else []
    return Outcome(
        with_true_chances(results) if is_exact else results,
        driver.history,
        None,
        driver.likely_history,
        provenance,
        ending=ending,
        # A run that was cut off in the middle of a step lacks its warnings, and must not be kept.
        effort=now.effort if ending == "running" or driver.warnings is not None else None,
        survey=[(each.number, each.oldest_us) for each in instalments],
        survey_errors=[round(finding.survey_error, 4) for _, finding in findings[:most]],
        is_enough=now.settled or ending == "usual-limit",
        met_faults=bool(notes),
    )


def _result(
    driver: Driver,
    now: State,
    target: str,
    finding: Finding,
    unfinished: str,
    warnings: list[Notice],
    shared: dict[str, Any],
) -> Result:
    plan = driver.plan
    profile, proved, likely = finding.profile, finding.proved, finding.likely
    score, error = finding.score, proved.standard_error
    too_little = likely is None
    if likely and likely.from_proof < 1:
        error = score * likely.error
    status = proved.finished or unfinished
    unproved = any(profile.node in each.unproved for each in warnings)
    if unproved or (profile.node in plan.unbounded and status != "exact"):
        proved, status = (
            replace(proved, low=0.0, high=1.0),
            "incomplete" if proved.finished else status,
        )
    needed, shown = None, partial(shown_handle, options=plan.options, named=plan.named)
    if (
        not proved.finished
        and now.to_guarantee is not None
        and unfinished not in ("incomplete", "estimated")
    ):
        needed = round(now.to_guarantee)
    return Result(
        **asked(target, plan.options),
        **shared,
        **warning_keys(warnings + [_TOO_LITTLE] * (too_little and unfinished != "running")),
        **audience_keys(finding.origin.audience),
        **cap_keys(finding.origin.cap if likely else None, score, finding.standing.top_share),
        chance=finding.chance,
        **(driver.dates.of(profile.node, proved=finding.rests_on_proof) if plan.is_dated else {}),
        score=score,
        low=proved.low,
        high=proved.high,
        status=status,
        nodes=now.nodes,
        relative=None if now.nodes is None or too_little else score * now.nodes,
        id=profile.node,
        handle=shown(profile),
        hidden=profile.hidden,
        aliases=plan.aliases.get(target, []),
        standard_error=None if too_little else error,
        contributors=[
            replace(each, handle=shown(each)) if each.hidden else each
            for each in finding.origin.contributors
        ],
        population=plan.capabilities.population,
        fetched=now.fetched,
        reading=plan.reading,
        likely_low=likely.low if likely else None,
        likely_high=likely.high if likely else None,
        top_share=finding.standing.top_share,
        top_share_low=finding.standing.top_share_low,
        top_share_high=finding.standing.top_share_high,
        position=finding.standing.position,
        position_low=finding.standing.low,
        position_high=finding.standing.high,
        followers=profile.indegree,
        follows=profile.outdegree,
        versus_followers=finding.standing.versus_followers,
        requests_to_guarantee=needed,
        seconds_to_guarantee=needed / plan.per_second if needed and plan.per_second else None,
    )
