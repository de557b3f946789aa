"""The bodies of the service's requests and replies. The OpenAPI description is made from them."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from ..crawler.limits import Id
from ..results import Point, Result
from ..settings import Budget, Question

MOST_TARGETS = 100
MOST_TOP = 1000
MOST_BODY_BYTES = 64 * 1024

State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]


class Submission(Question, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What to estimate. A setting that is left out comes from the service's config file."""

    source: Annotated[str, Meta(description="The name of a configured source.")]
    targets: Annotated[tuple[Id, ...], Meta(max_length=MOST_TARGETS)] = ()
    top: Annotated[int, Meta(ge=1, le=MOST_TOP, description="Instead of targets.")] | None = None
    start: Annotated[tuple[Id, ...], Meta(description="The same as starts.")] = ()


class Continuation(Struct, frozen=True, forbid_unknown_fields=True):
    """How many more requests a job may send. The default is its source's budget."""

    budget: Budget | None = None


class Accepted(Struct, frozen=True):
    """A job that is safely stored."""

    id: str


class Activity(Struct, frozen=True):
    """What a running job expects, and what it waits for."""

    requests_left: int | None
    seconds_left: float | None
    waiting_for: str | None
    wait_seconds: float
    stage: str = "finding"
    aim: str | None = None


class Job(Struct, kw_only=True):
    """A job with its results so far, highest first. `requests` spans restarts and continuations."""

    id: str
    state: State
    source: str
    targets: list[str]
    created: str
    settings: Question
    top: int | None = None
    requests: int = 0
    results: list[Result] = []
    history: dict[str, list[Point]] = {}
    activity: Activity | None = None
    error: str | None = None


class Jobs(Struct, frozen=True):
    """Jobs, newest first, without their histories."""

    estimates: list[Job]


class SourceInfo(Struct, frozen=True):
    """A configured source, and what is left of its quota today (UTC)."""

    name: str
    kind: str
    budget: int | None
    daily_quota: int | None
    used_today: int
    examples: list[str]


class Sources(Struct, frozen=True):
    """The sources that jobs may name."""

    sources: list[SourceInfo]


class Health(Struct, frozen=True):
    """The service is up."""

    status: str


class Problem(Struct, frozen=True):
    """A refusal, after RFC 9457."""

    type: str
    title: str
    status: int
    detail: str


class RefusalError(Exception):
    """A request that the service will not carry out."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status
