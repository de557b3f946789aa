"""Every setting, with its range and its default."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct

from .crawler.errors import InputError
from .crawler.files.options import FileOptions
from .crawler.limits import NODES, Id
from .crawler.sources.description import HEADER_NAME, RestApi
from .crawler.sources.registry import http_sources
from .crawler.units import parse_duration, parse_rate
from .estimator.measures import HeatKernel, Measure, PageRank

MOST_TARGETS = 100_000
DEFAULT_TOP = 20

_HEADER_TEXT = r"^[ -~]*\Z"
_VARIABLE_NAME = r"^[A-Za-z_][A-Za-z0-9_]*\Z"
PATTERNS_IN_WORDS = {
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
