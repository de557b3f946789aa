"""The bodies of the service's requests and replies. The OpenAPI description is made from them."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from ..crawler.declaring import settings_of
from ..crawler.limits import Id
from ..estimator.run import Effort
from ..presentation.pictures import Picture
from ..presentation.ranking import Column, Ranking
from ..presentation.text import Description
from ..results import CommunityAccount, Ending, Point, Provenance, Result
from ..settings import Budget, Options, Question, TimeLimit

MOST_TARGETS, MOST_STARTS, MOST_COLUMNS = 10_000, 100, 1000
BRIEF_RESULTS = 100  # of a job that is running, or one of many
MOST_TOP = 1000
MOST_BODY_BYTES, MOST_WORKBOOK_BYTES = 4 * 2**20, 16 * 2**20  # when they are unpacked

State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
Names: TypeAlias = Annotated[tuple[Id, ...], Meta(max_length=MOST_STARTS)]
Cell: TypeAlias = str | float | int | bool

_SETTINGS = settings_of(Options)
_COMMUNITY = "Rank the accounts among themselves, and suggest outsiders. See the job's `accounts`."
_TABLE = (
    "The rows that results.xlsx and results.csv give back. With them, a missing target is no error."
)


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A list of accounts with its other columns. `column`, counted from 0, holds the accounts.

    `accounts` has each row's target, or "" for none. Without it, the targets are the cells' texts.
    `name` is that of its file, by which the job is then called and found.
    """

    titles: Annotated[list[str], Meta(max_length=MOST_COLUMNS)]
    rows: Annotated[
        list[Annotated[list[Cell], Meta(max_length=MOST_COLUMNS)]], Meta(max_length=MOST_TARGETS)
    ]
    column: Annotated[int, Meta(ge=0, lt=MOST_COLUMNS)]
    accounts: Annotated[list[str], Meta(max_length=MOST_TARGETS)] = []
    name: Annotated[str, Meta(max_length=255)] = ""


class Upload(Struct, frozen=True):
    """A file as a table for a submission, with its distinct accounts, and what was assumed."""

    table: Table
    targets: list[str]
    notices: list[str]


class Submission(Question, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What to estimate: `targets`, `followers_of` or `follows_of`, or else the `top` accounts.

    A setting that is left out comes from the service's config file.
    """

    source: Annotated[str, Meta(description="The name of a configured source.")]
    targets: Annotated[tuple[Id, ...], Meta(max_length=MOST_TARGETS)] = ()
    table: Annotated[Table, Meta(description=_TABLE)] | None = None
    top: Annotated[int, Meta(ge=1, le=MOST_TOP)] | None = None
    community: Annotated[bool, Meta(description=_COMMUNITY)] = False
    starts: Annotated[Names, Meta(description=_SETTINGS["starts"].meaning)] = ()
    start: Annotated[Names, Meta(description="Another name for starts.")] = ()
    skip_missing: Annotated[bool, Meta(description=_SETTINGS["skip_missing"].meaning)] | None = None
    show_hidden: Annotated[bool, Meta(description=_SETTINGS["show_hidden"].meaning)] | None = None


class Continuation(Struct, frozen=True, forbid_unknown_fields=True):
    """How many more requests a job may send, and for how long. The default is its source's budget.

    A job that is continued is no longer quick, and has no time limit but the one given here.
    """

    budget: Budget | None = None
    time_limit: TimeLimit | None = None


class Accepted(Struct, frozen=True):
    """A job that is safely stored."""

    id: str


class Activity(Struct, frozen=True):
    """What a running job does, what it expects, and what it waits for.

    `aim` says what its budget will buy, and `line` puts the stage, forecast and wait in words.
    `settled` says that the estimate has settled, and `notice` says so in words if the job goes on.
    """

    requests_left: int | None
    seconds_left: float | None
    waiting_for: str | None
    wait_seconds: float
    stage: str = "finding"
    aim: str | None = None
    line: str = ""
    settled: bool = False
    notice: str | None = None
    seconds_to_end: float | None = None


class Summary(Struct, frozen=True, kw_only=True):
    """A job in words, for people to read. Programs should rely on the results' numbers instead.

    `guaranteed` says that the job has ended with every score exact, or guaranteed as closely as was
    asked. `voided` says that the source contradicted itself, so that an interval is no guarantee.
    `descriptions`, `pictures`, `contributors` and the cells of `ranking` are in the order of the
    job's results. Those begin at `offset` among the `matches` that can be shown. `going_on` says
    why the job ended, and `cut_short` whether that was before its time.
    """

    question: str
    label: str
    guaranteed: bool
    setting: str = ""  # the start accounts, the network and the date
    about: str = ""  # all that a file says of itself
    file_name: str = ""
    cut_short: bool = False
    problem: str = ""
    offset: int = 0
    matches: int = 0
    voided: bool = False
    descriptions: list[Description] = []
    pictures: list[list[Picture]] = []
    contributors: list[list[Column]] = []
    ranking: Ranking | None = None
    suggested: Ranking | None = None  # for a community
    comparison: Picture | None = None  # or a community's graph
    methods: str = ""
    facts: list[str] = []
    going_on: list[str] = []
    notices: list[str] = []
    assumptions: list[str] = []


class Job(Struct, kw_only=True):
    """A job with its highest results so far, of `ranked` in all.

    `requests` spans restarts and continuations. A point of `history` holds the requests so far,
    then low, score and high. A point of `likely_history` holds the likely range in the same way.
    """

    id: str
    state: State
    source: str
    targets: list[str]
    created: str
    settings: Question
    updated: str = ""  # when it was last stored
    ended: Ending = "running"
    top: int | None = None
    community: bool = False
    accounts: list[CommunityAccount] = []  # of a community, which has no `results`
    skip_missing: bool = False
    show_hidden: bool = False
    planned_budget: int | None = None
    requests: int = 0
    ranked: int = 0
    results: list[Result] = []
    history: dict[str, list[Point]] = {}
    likely_history: dict[str, list[Point]] = {}
    activity: Activity | None = None
    error: str | None = None
    table: Table | None = None
    provenance: Provenance | None = None
    effort: Effort | None = None  # behind the results; only more may replace them
    summary: Summary | None = None  # made for each reply, and never stored

    @property
    def unfinished(self) -> bool:
        """Whether the job is queued or running."""
        return self.state in ("queued", "running")


class Jobs(Struct, frozen=True):
    """Jobs, newest first, without their histories and with at most 100 results each."""

    estimates: list[Job]


class Entry(Struct, frozen=True):
    """A job in a line or two. `updated` changes whenever the job is stored."""

    id: str
    state: State
    source: str
    created: str
    updated: str
    question: str
    label: str
    guaranteed: bool


class Entries(Struct, frozen=True):
    """A page of the `total` jobs that were found, newest first."""

    jobs: list[Entry]
    total: int


class SourceInfo(Struct, frozen=True):
    """A configured source, and what is left of its quota today (UTC)."""

    name: str
    kind: str
    budget: int | None
    daily_quota: int | None
    used_today: int
    examples: list[str]
    method: str  # of jobs that name none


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
