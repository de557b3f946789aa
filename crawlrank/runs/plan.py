"""What is stored with a run: its plan at the start, and its outcome at the end."""

from typing import Any

import msgspec
from msgspec import Struct

from ..crawler.errors import DatabaseError, InputError
from ..estimator.allotment import Allotment
from ..estimator.methods import Method, UnsupportedMethodError, choose_method
from ..estimator.queries import Capabilities, Profile
from ..estimator.run import Effort
from ..results import Ending, Point, Provenance, Result
from ..settings import Options
from ..storage.recording import StoredRun
from ..upgrading import likely_history_from, upgraded

# Marks the estimator that made a run. A release raises it if runs ask or compute anything else than
# before, since only the estimator that made a run can repeat it.
REVISION = 6


class Plan(Struct, frozen=True, kw_only=True):
    """All that decides a run's course, apart from the answers."""

    targets: list[str]
    profiles: list[Profile]
    capabilities: Capabilities = msgspec.field(name="offer")  # as databases spell it
    options: Options
    budget: int | None  # what the estimator may plan with
    notices: list[str]
    revision: int = 1  # of the estimator; the first release did not record it
    target_notices: list[str] = []  # about those that were skipped or respelt
    reading: str | None = None  # how the source's file was read
    allotment: Allotment | None = None  # None where the proof has the whole budget
    starts: list[Profile] = []
    top: int | None = None  # instead of targets, so many of the highest accounts
    per_second: float | None = None  # the rate that forecasts of time assume
    time_limited: bool = False  # its budget is the usual one of a run that stops by itself
    looked_up: dict[str, int] = {}  # by id, when the accounts that were named were found
    files: tuple[str, ...] = ()  # the `file_key` of each input, which no later output may replace
    named: frozenset[str] = frozenset()  # the ids of the accounts that the user named
    aliases: dict[str, list[str]] = {}  # by target, the other targets that named its account
    unbounded: frozenset[str] = frozenset()  # the ids of targets that may hide followers
    subject: str = ""  # the accounts that are asked about, in words
    question: str = ""  # a digest of what is asked, which runs that go on from one another share

    @property
    def chooses(self) -> int | None:
        """How many accounts it is to find, if it asks for the top or the best and for no proof."""
        return self.top or self.options.best

    @property
    def is_timed(self) -> bool:
        """Whether a time limit should end the run before its budget does."""
        budget, seconds = self.options.budget, self.options.seconds
        return seconds is not None and (budget is None or seconds * (self.per_second or 0) < budget)

    @property
    def named_targets(self) -> list[str]:
        """The targets that the user named, as far as that was recorded."""
        pairs = zip(self.targets, self.profiles, strict=True)
        if self.named or self.options.followers_of or self.options.follows_of:
            return [target for target, each in pairs if each.node in self.named]
        return [target for target, each in pairs if not each.hidden]

    @property
    def is_dated(self) -> bool:
        """Whether its source is an API. Only a graph in memory has exact outdegrees."""
        return not self.capabilities.exact_outdegrees


class Outcome(Struct, frozen=True):
    """How a run ended. Earlier releases stored neither the `ending` nor the `effort`."""

    results: list[Result]
    history: dict[str, list[Point]] = {}
    error: str | None = None
    likely_history: dict[str, list[Point]] = {}  # the likely range, at the points that had one
    provenance: Provenance | None = None
    ending: Ending = "running"
    effort: Effort | None = None
    survey: list[tuple[int, int]] = []  # the number and the stamp of each instalment that it used
    survey_errors: list[float] = []  # the survey's part in the error of each result
    is_enough: bool = False  # a run that stops by itself would go no further
    met_faults: bool = False  # of the source, about which the next run asks again
    is_repeated: bool = False  # the results are those of an earlier run

    def __repr__(self) -> str:
        """asyncio.run spells out its task's result twice, which takes seconds for a long list."""
        return f"<Outcome of {len(self.results)} results, {self.ending}>"


def decode_plan(body: bytes) -> Plan:
    """A stored plan. That of another revision loses its allotment, if ours has another shape."""
    fields = msgspec.json.decode(body, type=dict[str, Any])
    try:
        return msgspec.convert(fields, Plan)
    except msgspec.ValidationError:
        if fields.get("revision") == REVISION:
            raise
        return msgspec.convert(fields | {"allotment": None}, Plan)


def _decode_outcome(body: bytes) -> Outcome:
    outcome = msgspec.json.decode(body, type=Outcome)
    likely = outcome.likely_history or likely_history_from(outcome.history)
    results = list(map(upgraded, outcome.results))
    ending = (results and results[0].ended) or outcome.ending
    return msgspec.structs.replace(outcome, results=results, likely_history=likely, ending=ending)


def decode_run(run: StoredRun) -> tuple[Plan, Outcome | None]:
    """A stored run."""
    try:
        plan = decode_plan(run.plan)
        return plan, _decode_outcome(run.outcome) if run.outcome else None
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise DatabaseError(f"Run {run.id} is damaged in the database. Restore a copy.") from error


def method_for(capabilities: Capabilities, options: Options) -> Method:
    """The method that some options name, if the source offers what it needs."""
    if not (capabilities.jump or capabilities.directory or options.starts):
        raise InputError(
            "This source cannot draw a uniformly random account, and a score for the whole network "
            "needs that. Give --frame with a file of every account's id, or ask for a personalised "
            "score with --start ACCOUNT, which needs neither."
        )
    try:
        return choose_method(options.method, capabilities)
    except UnsupportedMethodError as error:
        raise InputError(str(error)) from None
