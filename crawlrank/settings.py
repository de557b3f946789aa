"""Every setting, with its range, its default and its meaning. crawler/declaring.py says how.

The command's help is made from this module, so it loads numpy and aiohttp only where they are used.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct

from .crawler.declaring import Topic, about
from .crawler.errors import InputError
from .crawler.files.options import FileOptions
from .crawler.limits import NODES, Id
from .crawler.sources.description import HEADER_NAME, RestApi
from .crawler.units import WITH_A_UNIT, parse_duration, parse_rate, seconds_in

if TYPE_CHECKING:
    from .estimator.measures import Measure

MOST_TARGETS = 100_000
DEFAULT_TOP = 20

_HEADER_TEXT = r"^[ -~]*\Z"
_ONE_LINE = r"^[^\x00-\x1f\x7f]*\Z"
_VARIABLE_NAME = r"^[A-Za-z_][A-Za-z0-9_]*\Z"
PATTERNS_IN_WORDS = {
    WITH_A_UNIT: "a length of time with its unit, such as 30s or 5m",
    _HEADER_TEXT: "plain ASCII text of at most 200 characters, since it goes into an HTTP header. "
    "Write it without accents or line breaks",
    _ONE_LINE: "one line of at most 200 characters",
    HEADER_NAME: "the name of an HTTP header: letters, digits, - and _",
    _VARIABLE_NAME: "the name of an environment variable: letters, digits and _",
}

Budget: TypeAlias = Annotated[int, Meta(ge=0, le=10**12)]
Nodes: TypeAlias = Annotated[int, Meta(ge=1, le=NODES)]
Seconds: TypeAlias = Annotated[float, Meta(gt=0, le=10**7)]
# A bare number could be meant as minutes, or as requests.
TimeLimit: TypeAlias = Annotated[str, Meta(pattern=WITH_A_UNIT, max_length=100)]
HeaderText: TypeAlias = Annotated[str, Meta(pattern=_HEADER_TEXT, max_length=200)]

_targets, _score = partial(about, Topic.TARGETS), partial(about, Topic.SCORE)
_cost, _api = partial(about, Topic.COST), partial(about, Topic.API)
_source, _service = partial(about, Topic.SOURCE, has_flag=False), partial(about, Topic.SERVICE)
_BY_SOURCE = "by source"


class Question(Struct, frozen=True, kw_only=True):
    """What is estimated, and how well. These are also the fields of the service's jobs."""

    measure: Annotated[
        Literal["pagerank", "heat-kernel"], _score("The score to estimate.", value="NAME")
    ] = "pagerank"
    alpha: Annotated[
        float,
        Meta(ge=0.001, le=0.999),
        _score("The chance that a PageRank walk goes on.", value="X"),
    ] = 0.85
    time: Annotated[
        float, Meta(ge=0.001, le=100), _score("The mean length of a heat-kernel walk.", value="X")
    ] = 5.0
    method: Annotated[
        Literal["auto", "sketch", "degrees", "ggr"],
        _cost("How to estimate; all but auto are the paper's methods.", value="NAME"),
    ] = "auto"
    epsilon: Annotated[
        float, Meta(ge=1e-9, lt=1), _cost("The relative error to guarantee.", value="X")
    ] = 0.1
    delta: Annotated[
        float, Meta(ge=1e-30, lt=1), _cost("The chance that a target's guarantee fails.", value="X")
    ] = 0.05
    seed: Annotated[
        Annotated[int, Meta(ge=0, le=2**63 - 1)] | None,
        _cost("Fixes the run's random choices.", value="N", default="that of the last run"),
    ] = None
    budget: Annotated[
        Budget | None,
        _cost(
            "The most requests to send, retries included.",
            value="N",
            default=_BY_SOURCE,
            detail="For a file, each query counts as one.",
        ),
    ] = None
    time_limit: Annotated[
        TimeLimit | None,
        _cost(
            "Stop after this long, such as 30s or 5m, with the result so far.",
            value="DURATION",
            detail="It needs a unit. Like a budget, it makes a run go on although its estimate "
            "has settled.",
        ),
    ] = None
    starts: Annotated[
        tuple[Id, ...],
        Meta(max_length=MOST_TARGETS),
        _score(
            "The accounts at which walks start, which makes the score personalised.",
            has_flag=False,  # it has two, which `config.given` joins
            detail="The flags are `--start ACCOUNT`, once for each, and `--starts FILE`.",
        ),
    ] = ()
    followers_of: Annotated[
        Id | None, _targets("Score the followers of this account.", value="ACCOUNT")
    ] = None
    follows_of: Annotated[
        Id | None, _targets("Score the accounts that this account follows.", value="ACCOUNT")
    ] = None
    best: Annotated[
        Annotated[int, Meta(ge=1, le=MOST_TARGETS)] | None,
        _targets(
            "Find so many of the targets with the highest capped score, and list them first.",
            value="K",
            detail="It proves nothing, and stops when more requests would change little.",
        ),
    ] = None
    quick: Annotated[
        bool,
        _cost(
            "Stop when the estimate has settled, even if a guarantee is within reach. Without a "
            "time limit, that is after five minutes' worth of requests at most. It needs the "
            "method auto.",
            negatable=True,
            detail="Naming another method beats a `quick` that comes from a weaker place, such as "
            "the config file.",
        ),
    ] = False

    @property
    def seconds(self) -> float | None:
        """The time limit."""
        return None if self.time_limit is None else seconds_in(self.time_limit)

    def build_measure(self) -> "Measure":
        """The measure with its parameter."""
        from .estimator.measures import HeatKernel, PageRank

        return PageRank(self.alpha) if self.measure == "pagerank" else HeatKernel(self.time)


class Options(Question, frozen=True, kw_only=True):
    """The settings of one run."""

    nodes: Annotated[
        Nodes | None, _cost("The number of accounts in the network, if you know it.", value="N")
    ] = None
    max_age: Annotated[
        float | str | None,
        _api(
            "Read again what is older than this, such as 12h or 7d.",
            value="DURATION",
            default="today for the targets and proofs, 30d for the rest",
            detail="Earlier runs still replay.",
        ),
    ] = None
    trust_counts: Annotated[
        bool,
        _cost("Assume that lists are about as long as their displayed counts.", negatable=True),
    ] = True
    skip_missing: Annotated[
        bool, _targets("Go on without the accounts that the source lacks, and name them.")
    ] = False
    show_hidden: Annotated[
        bool,
        about(
            Topic.OUTPUT,
            "Name the accounts that ask not to be shown to visitors.",
            detail="Without it, only those of them that you named yourself are named.",
        ),
    ] = False

    def __post_init__(self) -> None:
        if self.quick and self.method != "auto":
            raise InputError(
                f"quick stops when the estimate has settled, but the method {self.method} makes no "
                "such estimate. Use the method auto, or leave quick out."
            )
        if self.best and (self.measure != "pagerank" or self.starts or self.method != "auto"):
            raise InputError(
                "best goes by the capped score, which the method auto gives for PageRank over the "
                "whole network. Leave out best, or else the measure, start accounts and method."
            )
        if self.max_age is not None:
            parse_duration(self.max_age, "max_age")


class Politeness(Struct, frozen=True, kw_only=True):
    """How a server is treated. None stands for the default of its kind."""

    rate: Annotated[
        str | None,
        _api(
            "The most to send, such as 10/s, 300/5m, 5000/h or none.",
            value="RATE",
            default=_BY_SOURCE,
            detail="It holds in every window of that length, and the server's headers are obeyed "
            "as well.",
        ),
    ] = None
    directory_rate: Annotated[
        str | None,
        _api(
            "The rate for Bluesky's account directory, which is another host.",
            value="RATE",
            default="450/5m",
            detail="If it is not given, a `rate` of `none` lifts it too.",
        ),
    ] = None
    concurrency: Annotated[
        Annotated[int, Meta(ge=1, le=1024)] | None,
        _api("The most requests at once.", value="N", default=_BY_SOURCE),
    ] = None
    timeout: Annotated[Seconds, _api("The time allowed for one request.", value="SECONDS")] = 30.0
    retries: Annotated[
        int, Meta(ge=0, le=1000), _api("How often to repeat a failed request.", value="N")
    ] = 11
    backoff: Annotated[
        Seconds,
        _api(
            "The wait before the first repeat.",
            value="SECONDS",
            detail="It doubles, with jitter, up to 300 times that.",
        ),
    ] = 0.1
    max_wait: Annotated[
        Seconds,
        _api(
            "The longest wait for a quota.",
            value="SECONDS",
            detail="Past that the run stops, and can be resumed.",
        ),
    ] = 3900.0  # an hourly quota, with a margin
    contact: Annotated[
        Annotated[str, Meta(pattern=_ONE_LINE, max_length=200)] | None,
        _api(
            "How the server's operator can reach you; sent in User-Agent.",
            value="TEXT",
            default="$CRAWLRANK_CONTACT",
            detail="Letters that are not ASCII are percent-encoded there.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            parse_rate(self.rate)
        if self.directory_rate is not None:
            parse_rate(self.directory_rate, "directory_rate")


class Place(Struct, frozen=True, kw_only=True):
    """Where a source is, and who is in it."""

    kind: Annotated[str, _source("The kind of source.")]
    path: Annotated[str | None, _source("The graph of a source whose kind is file.")] = None
    base_url: Annotated[str | None, _api("The address of the network's API.", value="URL")] = None
    directory_url: Annotated[
        str | None, _api("The address of Bluesky's account directory.", value="URL")
    ] = None
    token_env: Annotated[
        Annotated[str, Meta(pattern=_VARIABLE_NAME)] | None,
        _api(
            "The environment variable that holds a token.",
            value="NAME",
            detail="The token goes only to `base_url`, and into no log or database.",
        ),
    ] = None
    auth_header: Annotated[
        str, Meta(pattern=HEADER_NAME), _source("The header in which the token is sent.")
    ] = "Authorization"
    auth_prefix: Annotated[
        HeaderText, _source("What comes before the token.", default="Bearer, and a space")
    ] = "Bearer "
    frame: Annotated[
        str | None,
        _api(
            "A list of every account's id, to draw random accounts from.",
            value="FILE",
            detail="It also gives the network's size.",
        ),
    ] = None
    id_column: Annotated[
        str | None,
        _targets("The column of accounts in a table of targets, or in a frame.", value="NAME"),
    ] = None
    daily_quota: Annotated[
        Budget | None, _source("The most requests of all the service's jobs in one UTC day.")
    ] = None
    api: Annotated[RestApi | None, _source("The description of a REST API.")] = None

    def __post_init__(self) -> None:
        from .crawler.sources.registry import http_sources

        if self.kind not in (kinds := ["file", *sorted(http_sources())]):
            raise InputError(f"kind is {self.kind[:60]!r}. It must be one of {', '.join(kinds)}.")
        if self.api and self.kind != "rest":
            raise InputError(f'api describes a REST API, but kind is {self.kind!r}. Write "rest".')


class Serving(Struct, frozen=True, kw_only=True):
    """The service."""

    host: Annotated[
        str, _service("Where to listen. Any but this machine's own needs a token.", value="HOST")
    ] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535), _service("0 takes a free one.", value="N")] = 8000
    token_env: Annotated[
        str, _service("The environment variable that holds the service's token.", has_flag=False)
    ] = "CRAWLRANK_TOKEN"
    allowed_hosts: Annotated[
        tuple[str, ...],
        _service("The names by which it may be reached, besides loopback.", has_flag=False),
    ] = ()
    max_running: Annotated[
        int,
        Meta(ge=1, le=1000),
        _service("How many jobs run at once on each source.", has_flag=False),
    ] = 16
    max_queued: Annotated[
        int,
        Meta(ge=1, le=100_000),
        _service("How many unfinished jobs there may be; more get HTTP 429.", has_flag=False),
    ] = 1000


SHAPES = Options, Politeness, Place, FileOptions, Serving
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
