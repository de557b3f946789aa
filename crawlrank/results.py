"""What a run reports."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import singledispatch
from itertools import count, product
from typing import Any, Literal, TypeAlias, TypeVar

from .estimator.audience import Audience, AudienceGroup, FollowersJoined, FollowersRead
from .estimator.capped import Cap, kept_share
from .estimator.contributors import Contributor
from .estimator.notices import Notice, NoticeKind

FINISHED = ("converged", "exact", "negligible")  # the statuses that leave nothing to prove

# Why a run ended. docs/results.md describes each cause, and endings.py words them.
Ending: TypeAlias = Literal[
    "running",
    "finished",
    "settled",
    "usual-limit",
    "time-limit",
    "budget",
    "quota",
    "interrupted",
    "failed",
    "replay-exhausted",
]

# The requests that a cold cache would have taken so far, then low, score and high.
Point: TypeAlias = tuple[int, float, float, float]


@singledispatch
def as_html(shown: object) -> str | None:
    """What Jupyter shows in place of a repr. presentation/notebook.py registers how."""
    return None


@dataclass(frozen=True)
class Earlier:
    """The result of an earlier day. There is a `change` only if their errors cannot explain it."""

    run_id: int
    read_from: str
    score: float
    likely_low: float
    likely_high: float
    nodes: int | None
    followers: int | None
    change: Literal["up", "down"] | None
    stood_out: list[str] = field(default_factory=list)  # the kinds of fact about its audience


@dataclass(frozen=True, kw_only=True, slots=True)
class Result:
    """One target's score. `low <= true score <= high` with probability at least `1 - delta`.

    The likely range lies inside that interval and is not guaranteed. It is None, as is `relative`,
    while there is too little to go on. The attributes are the keys of `--json`; docs/results.md
    describes each.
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
    likely_low: float | None = None
    likely_high: float | None = None
    top_share: float | None = None
    position: int | None = None
    followers: int | None = None
    follows: int | None = None
    versus_followers: float | None = None
    starts: list[str] = field(default_factory=list)
    requests_to_guarantee: int | None = None
    seconds_to_guarantee: float | None = None
    top_share_low: float | None = None
    top_share_high: float | None = None
    audience: list[AudienceGroup] | None = None
    followers_read: FollowersRead | None = None
    followers_joined: FollowersJoined | None = None
    read_from: str | None = None
    read_until: str | None = None
    surveyed: str | None = None
    earlier: Earlier | None = None
    warning_kinds: list[NoticeKind] = field(default_factory=list)  # one for each of `warnings`
    hidden: bool = False
    aliases: list[str] = field(default_factory=list)
    position_low: int | None = None
    position_high: int | None = None
    own_share: float | None = None
    capped_score: float | None = None
    capped_top_share: float | None = None
    stands_out: list[str] | None = None
    best: int | None = None
    chance: float | None = None
    ended: Ending | None = None  # None only in a stored result that has yet to be upgraded

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return asdict(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)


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
    handle: str | None = None
    top_share: float | None = None
    position: int | None = None
    followers: int | None = None
    follows: int | None = None
    versus_followers: float | None = None
    starts: list[str] = field(default_factory=list)
    top_share_low: float | None = None
    top_share_high: float | None = None
    contributors: list[Contributor] = field(default_factory=list)
    audience: list[AudienceGroup] | None = None
    read_from: str | None = None
    read_until: str | None = None
    surveyed: str | None = None
    hidden: bool = False
    aliases: list[str] = field(default_factory=list)
    position_low: int | None = None
    position_high: int | None = None
    own_share: float | None = None
    capped_score: float | None = None
    capped_top_share: float | None = None
    stands_out: list[str] | None = None
    best: int | None = None
    chance: float | None = None

    def __post_init__(self) -> None:
        # A true place has no range. The ends are there so that scripts can read both kinds alike.
        for key, end in product(("top_share", "position"), ("low", "high")):
            object.__setattr__(self, f"{key}_{end}", getattr(self, key))

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return asdict(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)


@dataclass(frozen=True, kw_only=True)
class CommunityAccount:
    """A member of a community, or an outsider who is suggested for it. See docs/results.md."""

    id: str
    handle: str | None
    followers: int | None
    member: bool
    followed_by_members: int
    score: float | None
    target: str
    hidden: bool
    follows_here: list[str]  # the ids of the other accounts of the community that it follows
    status: str
    ended: Ending
    read_from: str | None
    requests: int
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The account as `--json` prints it."""
        return asdict(self)


_R = TypeVar("_R", Result, ExactResult)


class Results(list[_R]):
    """A list like any other, which Jupyter shows as a table."""

    def __getitem__(self, at: Any) -> Any:
        found = super().__getitem__(at)
        return Results(found) if isinstance(at, slice) else found

    def _repr_html_(self) -> str | None:
        return as_html(self)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A run in mid-course. Its intervals already hold."""

    results: list[Result]
    requests: int
    budget: int | None
    cache_hits: int
    elapsed_seconds: float
    requests_left: int | None = None  # a forecast of what the guarantee takes, whatever the budget
    seconds_left: float | None = None  # for those requests
    waiting_for: str | None = None
    wait_seconds: float = 0.0
    stage: str = "finding"  # the targets; then "surveying", "guessing" and "proving", or "reading"
    aim: str | None = None  # what the budget will buy, in words
    seconds_to_budget: float | None = None  # a forecast of when the budget will be spent
    settled: bool = False  # more requests would improve the estimate by little
    seconds_to_end: float | None = None  # a forecast of when the run will end, for any reason


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a description of the method needs, beside the results. A replay keeps its run's."""

    network: str | None = None  # by its name, where it has one
    source: str = ""  # the network with its server, or the name of a graph's file
    subject: str = ""  # the accounts that were asked about, in words
    made: str | None = None  # the day of the run
    profile_url: str | None = None  # with {id} or {handle} for an account
    alpha: float = 0.85
    time: float = 5.0
    requests: int = 0
    cache_hits: int = 0
    version: str | None = None  # of crawlrank; early releases did not record it
    left_out: dict[str, str] = field(default_factory=dict)  # why targets that exist have no rank


def as_result(result: Result | ExactResult, rank: int = 1) -> Result:
    """An exact score as the result of a run that took no request. A result stays as it is."""
    if isinstance(result, Result):
        return result
    followers = result.followers or 0
    return Result(
        **{key: value for key, value in vars(result).items() if key != "arcs"},
        warning_kinds=["oddity"] * len(result.warnings),
        method="auto",
        epsilon=0.0,
        delta=0.0,
        seed=0,
        run_id=None,
        low=result.score,
        high=result.score,
        likely_low=result.score,
        likely_high=result.score,
        status="exact",
        ended="finished",
        requests=0,
        cache_hits=0,
        rank=rank,
        fetched=result.nodes,
        followers_read=FollowersRead("all", followers, followers),
    )


def is_withheld(account: Result | Contributor | CommunityAccount) -> bool:
    """Whether an account asks not to be shown, and the user neither named it nor asked to see it.

    Such an account is reported with its id alone, which is for programs and never shown to people.
    """
    return account.hidden and account.handle is None


def warning_keys(notices: Iterable[Notice]) -> dict[str, Any]:
    """The distinct notices as the keys of a result."""
    distinct = dict.fromkeys(notices)
    return {
        "warnings": [each.sentence for each in distinct],
        "warning_kinds": [each.kind for each in distinct],
    }


def notices_of(result: Result | ExactResult) -> list[Notice]:
    """A result's warnings as records again."""
    if isinstance(result, ExactResult):
        return oddities(result.warnings)
    return list(map(Notice, result.warning_kinds, result.warnings))


def oddities(sentences: Iterable[str]) -> list[Notice]:
    """What was met in a file, in the names of the targets or in a source's answers."""
    return [Notice("oddity", sentence) for sentence in sentences]


def audience_keys(audience: Audience | None) -> dict[str, Any]:
    """An audience as the keys of a result."""
    if audience is None:
        return {}
    read, joined = audience.read, audience.joined
    return {"audience": audience.groups, "followers_read": read, "followers_joined": joined}


def cap_keys(cap: Cap | None, score: float, top_share: float | None) -> dict[str, Any]:
    """A cap as the keys of a result with some score and position."""
    if cap is None:
        return {}
    kept = kept_share(cap.own_share)
    share = top_share and max(top_share, (cap.top_share or 0) * (kept < 1))
    return {"own_share": cap.own_share, "capped_score": score * kept, "capped_top_share": share}


def in_order(results: Iterable[_R]) -> list[_R]:
    """Highest first. Where the best were asked for, that goes by the capped score."""
    return sorted(results, key=lambda each: -((each.best and each.capped_score) or each.score))


def with_true_chances(ordered: Sequence[_R]) -> list[_R]:
    """Exact results, each of which is among the best or is not."""
    return [
        replace(each, chance=float(place < each.best)) if each.best else each
        for place, each in enumerate(ordered)
    ]


def ranked(results: Sequence[Result]) -> list[Result]:
    """In order, each with its rank and the targets whose intervals lie wholly below its own."""
    ordered = sorted(results, key=lambda result: -result.score)
    bounded = [result for result in ordered if result.high < 1]

    def placed(result: Result, rank: int) -> Result:
        """A copy takes 20 microseconds, which adds up in a long list."""
        above = [each.target for each in bounded if each.high < result.low] if result.low else []
        is_placed = (result.rank, result.above) == (rank, above)
        return result if is_placed else replace(result, rank=rank, above=above)

    return in_order(map(placed, ordered, count(1)))
