"""What a run reports."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeAlias

from .estimator.guarantee.contributors import Contributor

# The requests that a cold cache would have taken so far, then low, score and high.
Point: TypeAlias = tuple[int, float, float, float]


@dataclass(frozen=True, kw_only=True)
class Result:
    """One target's score. `low <= true score <= high` with probability at least `1 - delta`.

    The attributes are the keys of `--json`; docs/results.md describes each.
    """

    target: str
    measure: str
    method: str
    epsilon: float
    delta: float
    seed: int
    run_id: int | None
    score: float
    low: float
    high: float
    status: str
    nodes: int | None
    relative: float | None
    requests: int
    cache_hits: int
    warnings: list[str]
    id: str | None = None
    handle: str | None = None
    standard_error: float | None = None
    rank: int = 1
    above: list[str] = field(default_factory=list)
    contributors: list[Contributor] = field(default_factory=list)
    population: str | None = None
    fetched: int = 0
    reading: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class ExactResult:
    """One target's true score."""

    target: str
    measure: str
    score: float
    nodes: int
    arcs: int
    relative: float
    warnings: list[str]
    id: str | None = None
    reading: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A run in mid-course. Its intervals already hold."""

    results: list[Result]
    requests: int
    budget: int | None
    cache_hits: int
    elapsed_seconds: float
    requests_left: int | None = None  # a forecast, as is the next
    seconds_left: float | None = None
    waiting_for: str | None = None
    wait_seconds: float = 0.0


def ranked(results: Sequence[Result]) -> list[Result]:
    """Highest first, each with the targets whose intervals lie wholly below its own."""
    ordered = sorted(results, key=lambda result: -result.score)
    return [
        replace(result, rank=rank, above=[o.target for o in ordered if o.high < result.low])
        for rank, result in enumerate(ordered, 1)
    ]
