"""Every setting, with its range and default, and the checking of what users give for them."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, Struct, inspect

from .crawler.errors import InputError
from .crawler.files.options import FileOptions
from .crawler.limits import ID_CHARACTERS, NODES, Id
from .crawler.sources.description import HEADER_NAME, RestApi
from .crawler.sources.registry import http_sources
from .crawler.spelling import without_marks
from .crawler.units import parse_duration, parse_rate
from .estimator.measures import HeatKernel, Measure, PageRank

_S = TypeVar("_S", bound=Struct)

MOST_TARGETS = 100_000
DEFAULT_TOP = 20

_HEADER_TEXT = r"^[ -~]*\Z"
_VARIABLE_NAME = r"^[A-Za-z_][A-Za-z0-9_]*\Z"
_PATTERNS_IN_WORDS = {
    _HEADER_TEXT: "plain ASCII text of at most 200 characters, since it goes into an HTTP header. "
    "Write it without accents or line breaks",
    HEADER_NAME: "the name of an HTTP header: letters, digits, - and _",
    _VARIABLE_NAME: "the name of an environment variable: letters, digits and _",
}

Budget: TypeAlias = Annotated[int, Meta(ge=0, le=10**12)]
Nodes: TypeAlias = Annotated[int, Meta(ge=1, le=NODES)]
Seconds: TypeAlias = Annotated[float, Meta(gt=0, le=10**7)]
HeaderText: TypeAlias = Annotated[str, Meta(pattern=_HEADER_TEXT, max_length=200)]


class Question(Struct, frozen=True, kw_only=True):
    """What is estimated, and how well."""

    measure: Literal["pagerank", "heat-kernel"] = "pagerank"
    alpha: Annotated[float, Meta(ge=0.001, le=0.999)] = 0.85
    time: Annotated[float, Meta(ge=0.001, le=100)] = 5.0
    method: Literal["auto", "sketch", "degrees", "ggr"] = "auto"
    epsilon: Annotated[float, Meta(ge=1e-9, lt=1)] = 0.1
    delta: Annotated[float, Meta(ge=1e-30, lt=1)] = 0.05
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    budget: Budget | None = None
    starts: Annotated[tuple[Id, ...], Meta(max_length=MOST_TARGETS)] = ()
    followers_of: Id | None = None
    follows_of: Id | None = None
    quick: bool = False  # stop once the estimate has settled, even if a guarantee is within reach

    def build_measure(self) -> Measure:
        """The measure with its parameter."""
        return PageRank(self.alpha) if self.measure == "pagerank" else HeatKernel(self.time)


class Options(Question, frozen=True, kw_only=True):
    """The settings of one run."""

    nodes: Nodes | None = None
    max_age: float | str | None = None
    trust_counts: bool = True
    skip_missing: bool = False

    def __post_init__(self) -> None:
        if self.quick and self.method != "auto":
            raise InputError(
                f"quick stops when the estimate has settled, but the method {self.method} makes no "
                "such estimate. Use the method auto, or leave quick out."
            )
        if self.max_age is not None:
            parse_duration(self.max_age, "max_age")


class Politeness(Struct, frozen=True, kw_only=True):
    """How a server is treated. None stands for the default of its kind."""

    rate: str | None = None
    directory_rate: str | None = None
    concurrency: Annotated[int, Meta(ge=1, le=1024)] | None = None
    timeout: Seconds = 30.0
    retries: Annotated[int, Meta(ge=0, le=1000)] = 11
    backoff: Seconds = 0.1
    max_wait: Seconds = 3900.0  # an hourly quota, with a margin
    contact: HeaderText | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            parse_rate(self.rate)
        if self.directory_rate is not None:
            parse_rate(self.directory_rate, "directory_rate")


class Place(Struct, frozen=True, kw_only=True):
    """Where a source is, and who is in it."""

    kind: str
    path: str | None = None
    base_url: str | None = None
    directory_url: str | None = None
    token_env: Annotated[str, Meta(pattern=_VARIABLE_NAME)] | None = None
    auth_header: Annotated[str, Meta(pattern=HEADER_NAME)] = "Authorization"
    auth_prefix: HeaderText = "Bearer "
    frame: str | None = None
    id_column: str | None = None
    daily_quota: Budget | None = None
    api: RestApi | None = None

    def __post_init__(self) -> None:
        if self.kind not in (kinds := ["file", *sorted(http_sources())]):
            raise InputError(f"kind is {self.kind[:60]!r}. It must be one of {', '.join(kinds)}.")


class Serving(Struct, frozen=True, kw_only=True):
    """The service."""

    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8000
    token_env: str = "CRAWLRANK_TOKEN"
    allowed_hosts: tuple[str, ...] = ()
    max_running: Annotated[int, Meta(ge=1, le=1000)] = 16  # per source
    max_queued: Annotated[int, Meta(ge=1, le=100_000)] = 1000


RUN_KEYS = frozenset(Options.__struct_fields__)
FILE_KEYS = frozenset(FileOptions.__struct_fields__)
DEFAULT_KEYS = RUN_KEYS | set(Politeness.__struct_fields__)
SOURCE_KEYS = DEFAULT_KEYS | FILE_KEYS | set(Place.__struct_fields__)


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Settings from several places, of which the later beat the earlier.

    Naming one of the paper's methods also beats an earlier `quick`, which only `auto` can obey.
    """
    values: dict[str, Any] = {}
    for layer in layers:
        if layer.get("method", "auto") != "auto":
            values.pop("quick", None)
        values |= layer
    return values


def check_keys(values: Iterable[str], known: Iterable[str], where: str) -> None:
    """Refuse an unknown key, and name its nearest match."""
    known = sorted(known)
    for key in values:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower().replace("-", "_"), known, 1, 0.5)
            cure = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {', '.join(known)}."
            raise InputError(f"{where}unknown key {key[:60]!r}. {cure}")


def pick(shape: type[_S], values: Mapping[str, Any], where: str = "") -> _S:
    """The settings of one shape, checked. Others among the values are ignored."""
    own = {key: value for key, value in values.items() if key in shape.__struct_fields__}
    _check_nested(inspect.type_info(shape), own, where)
    try:
        return msgspec.convert(own, shape)
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, InputError):
            raise InputError(f"{where}{error.__cause__}") from None
        raise InputError(where + _explain(shape, own, str(error))) from None


def _choices(info: inspect.Type) -> tuple[inspect.Type, ...]:
    return info.types if isinstance(info, inspect.UnionType) else (info,)


def _check_nested(info: inspect.Type, value: object, where: str) -> None:
    for choice in _choices(info):
        if isinstance(choice, inspect.StructType) and isinstance(value, dict):
            check_keys(value, (field.name for field in choice.fields), where)
            for field in choice.fields:
                _check_nested(field.type, value.get(field.name), f"{where}{field.name}: ")


def _explain(shape: type[Struct], values: Mapping[str, Any], problem: str) -> str:
    problem, _, path = problem.removesuffix("`").partition(" - at `$.")
    info = inspect.type_info(shape)
    assert isinstance(info, inspect.StructType)
    field = next((field for field in info.fields if field.name == path), None)
    if field is None:
        return f"{path + ': ' if path else ''}{problem.replace('`', '')}. Mend it."
    match _choices(field.type)[0]:
        case inspect.LiteralType(values=allowed):
            cure = f"It must be one of {', '.join(map(str, allowed))}."
        case inspect.FloatType() | inspect.IntType() as number if number.le or number.lt:
            kind = "a whole number" if isinstance(number, inspect.IntType) else "a number"
            least = f"above {number.gt:g}" if number.ge is None else f"from {number.ge:g}"
            most = f"below {number.lt:g}" if number.le is None else f"up to {number.le:g}"
            cure = f"It must be {kind} {least} and {most}."
        case inspect.StrType(pattern=str(pattern)) if pattern in _PATTERNS_IN_WORDS:
            cure = f"It must be {_PATTERNS_IN_WORDS[pattern]}."
        case _:
            cure = problem.replace("`", "") + "."
    # The name of a token's variable is where people paste the token itself.
    shown = "not valid" if path == "token_env" else repr(values[path])[:60]
    return f"{path} is {shown}. {cure}"


def check_top(count: object, options: Question) -> int:
    """The number of top accounts that is asked for, if that question makes sense."""
    if not isinstance(count, int) or isinstance(count, bool) or count < 1:
        raise InputError(f"k is {count!r}. It must be a whole number from 1 up.")
    if options.followers_of or options.follows_of:
        raise InputError("top looks at the whole network. To rank one list, use estimate.")
    return count


def check_tolerance(tolerance: float) -> float:
    """The tolerance, if `exact` can work to it."""
    if not (math.isfinite(tolerance) and 0 < tolerance < 1):
        raise InputError(f"tolerance is {tolerance!r}. It must be above 0 and below 1.")
    return tolerance


def clean_targets(targets: Iterable[str], options: Question | None = None) -> list[str]:
    """The distinct targets, without invisible marks or the spaces around them.

    There may be none if the options name a list to take them from.
    """
    if isinstance(targets, str):
        raise InputError("targets is one string. Give a list of them.")
    cleaned = list(dict.fromkeys(without_marks(str(target)) for target in targets))
    listed = bool(options and (options.followers_of or options.follows_of))
    if not (cleaned or listed) or len(cleaned) > MOST_TARGETS:
        raise InputError(f"There are {len(cleaned):,} targets. Give from 1 to {MOST_TARGETS:,}.")
    for target in cleaned:
        if not 0 < len(target) <= ID_CHARACTERS or re.search("[\0\ud800-\udfff]", target):
            raise InputError(
                f"The target {target[:40]!r} is not text of 1 to {ID_CHARACTERS} characters."
            )
    return cleaned
