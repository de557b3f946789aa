"""From the state of a run to the results that its caller gets."""

from collections.abc import Sequence
from typing import Any

from ..results import Result, audience_keys, ranked
from ..settings import Options
from .driver import Driver

_TOO_LITTLE = "Too little was read for an estimate, so `score` is not one. Raise the budget."


def asked(target: str, options: Options) -> dict[str, Any]:
    """The keys of a result that repeat the question."""
    settings = {key: getattr(options, key) for key in ("measure", "method", "epsilon", "delta")}
    return settings | {"target": target, "seed": options.seed or 0, "starts": list(options.starts)}


def unstarted(target: str, options: Options, status: str, requests: int, cache_hits: int) -> Result:
    """The result of a run that ended before it knew its source or targets."""
    return Result(
        **asked(target, options),
        run_id=None,
        score=0.0,
        low=0.0,
        high=1.0,
        status=status,
        nodes=options.nodes,
        relative=None,
        requests=requests,
        cache_hits=cache_hits,
        warnings=["The run ended before it had found its targets, so it says nothing about them."],
    )


def how_to_go_on(options: Options) -> str:
    """For a run that has stopped by itself."""
    without = "without --quick and " * options.quick
    larger = 3 * (options.budget or 0)
    return f"To go on from here, repeat it {without}with a budget, such as --budget {larger}."


def results_of(
    driver: Driver,
    ending: str,
    *,
    run_id: int | None,
    requests: int,
    cache_hits: int,
    notes: Sequence[str],
    most: int | None = None,
) -> list[Result]:
    """Its latest snapshot, ranked; with `most`, only so many of the highest."""
    plan, now = driver.plan, driver.now
    warnings = [*plan.notices, *plan.target_notices, *plan.capabilities.assumptions]
    warnings += [*now.warnings, *notes]
    if ending == "budget" and plan.top:
        ending = "estimated"  # nothing is left unfinished, since no guarantee was sought
    elif ending == "budget" and now.settled and driver.stopped:
        how = how_to_go_on(plan.options)
        warnings.append(f"The estimate has settled, so the run stopped. {how}")
    elif ending == "budget" and plan.stopped_notice:
        warnings.append(plan.stopped_notice)
    shared = {"run_id": run_id, "requests": requests, "cache_hits": cache_hits}
    order = sorted(now.findings, key=lambda target: -now.findings[target].score)
    return ranked([_result(driver, each, ending, warnings, shared) for each in order[:most]])


def _result(
    driver: Driver, target: str, ending: str, warnings: list[str], shared: dict[str, Any]
) -> Result:
    plan, now = driver.plan, driver.now
    finding = now.findings[target]
    profile, proved, likely = finding.profile, finding.proved, finding.likely
    score, error = finding.score, proved.standard_error
    too_little = likely is None
    if likely and likely.from_proof < 1:
        error = score * likely.error
    needed = None
    if not proved.finished and now.requests_needed is not None and ending != "incomplete":
        needed = round(now.requests_needed)
    return Result(
        **asked(target, plan.options),
        **shared,
        **audience_keys(finding.origin.audience),
        **(driver.dates.of(profile.node) if plan.is_dated else {}),
        score=score,
        low=proved.low,
        high=proved.high,
        status=proved.finished or ending,
        nodes=now.nodes,
        relative=None if now.nodes is None or too_little else score * now.nodes,
        warnings=warnings + [_TOO_LITTLE] * (too_little and ending != "running"),
        id=profile.node,
        handle=profile.handle,
        standard_error=None if too_little else error,
        contributors=list(finding.origin.contributors),
        population=plan.capabilities.population,
        fetched=now.fetched,
        reading=plan.reading,
        likely_low=likely.low if likely else None,
        likely_high=likely.high if likely else None,
        top_share=finding.standing.top_share,
        top_share_low=finding.standing.top_share_low,
        top_share_high=finding.standing.top_share_high,
        position=finding.standing.position,
        followers=profile.indegree,
        follows=profile.outdegree,
        versus_followers=finding.standing.versus_followers,
        requests_to_guarantee=needed,
        seconds_to_guarantee=needed / plan.per_second if needed and plan.per_second else None,
    )
