"""From settings to a source that can be asked, and to an open database."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import aiohttp
from yarl import URL

from ..config import PathLike, Values
from ..crawler.errors import DatabaseError, InputError
from ..crawler.files.frames import fit_frame
from ..crawler.files.graphs import convert_graph, load_graph
from ..crawler.files.ids import read_ids
from ..crawler.files.options import FileOptions
from ..crawler.files.text import TextFile
from ..crawler.graph import Graph
from ..crawler.http.transport import RatePolicy, Transport
from ..crawler.sources import bluesky, github, mastodon, plain, rest
from ..crawler.sources.base import Defaults, Source
from ..crawler.sources.github_graphql import GitHubGraphQLSource
from ..crawler.sources.local import Frame, GraphSource
from ..crawler.sources.oracle import Oracle, OracleSource
from ..crawler.units import Rate, parse_rate
from ..results import Provenance
from ..settings import Place, Politeness, Question, pick
from ..storage.database import Database, StorageError
from ..version import __version__

_DEFAULTS = {
    "bluesky": bluesky.DEFAULTS,
    "mastodon": mastodon.DEFAULTS,
    "github": github.DEFAULTS,
    "plain": plain.DEFAULTS,
    "rest": rest.DEFAULTS,
}
_SPELLERS: dict[str, type[Source]] = {
    "bluesky": bluesky.BlueskySource,
    "mastodon": mastodon.MastodonSource,
    "github": github.GitHubSource,
    "github-graphql": github.GitHubSource,
}


@dataclass(frozen=True)
class OpenSource:
    """A source with what else its settings gave."""

    source: Source
    frame: Frame | None
    rate: Rate | None
    default_budget: int | None
    notices: tuple[str, ...]
    directory_rate: Rate | None = None  # where the directory is another host, with its own limit
    advice: tuple[str, ...] = ()  # those of the notices that are worth reading before a run

    @property
    def graph(self) -> Graph | None:
        """The whole graph, where the source is a file."""
        return self.source.graph if isinstance(self.source, GraphSource) else None

    @property
    def reading(self) -> str | None:
        """How the source's file was read."""
        return None if self.graph is None else self.graph.reading


@asynccontextmanager
async def open_database(path: PathLike | None, *, write: bool = True) -> AsyncIterator[Database]:
    """A database, temporary if there is no path. Its failures become DatabaseError."""
    try:
        located = None if path is None else Path(path).expanduser()
        async with Database.open(located, write=write) as database:
            yield database
    except StorageError as error:
        raise DatabaseError(str(error)) from error


def new_session() -> aiohttp.ClientSession:
    """A session that keeps no cookies, and leaves concurrency to our limiters."""
    connector = aiohttp.TCPConnector(limit=0)
    return aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())


def source_type(source_key: str) -> type[Source]:
    """The class that knows how people write the targets of a recording's source."""
    return _SPELLERS.get(source_key.split()[0], Source)


def provenance_of(
    source_key: str, question: Question, requests: int = 0, cache_hits: int = 0
) -> Provenance:
    """Of a run that this release makes on a recording's source."""
    source = source_type(source_key)
    return Provenance(
        network=source.network,
        profile_url=source.profile_url(source_key.partition(" ")[2]),
        alpha=question.alpha,
        time=question.time,
        requests=requests,
        cache_hits=cache_hits,
        version=__version__,
    )


def normalise(source_key: str, target: str) -> str:
    """A target as the source of a recording would spell it."""
    return source_type(source_key).normalise(target)


async def graph_of(values: Values) -> Graph:
    """The graph of a file source, or of an object that stands for one."""
    place = pick(Place, values)
    if place.kind != "file":
        raise InputError("This needs a whole graph file. For an API, use crawlrank estimate.")
    if "graph" in values:
        return await asyncio.to_thread(convert_graph, values["graph"], pick(FileOptions, values))
    if place.path is None:
        raise InputError('A source of kind "file" needs a path. Add it to the config file.')
    return await asyncio.to_thread(load_graph, place.path, pick(FileOptions, values))


async def open_source(
    values: Values,
    session: aiohttp.ClientSession,
    oracle: Oracle | None = None,
    *,
    uses_proxy: bool = True,
) -> OpenSource:
    """Build a source. Files are read here; no request is sent."""
    place = pick(Place, {"kind": "file"} | values)
    defaults = _DEFAULTS.get(place.kind, Defaults())
    if not _is_default_server(place, defaults):
        defaults = replace(defaults, token_env=None)  # a token goes elsewhere only when asked
    token, advice = _token(place, defaults), list[str]()
    if place.kind == "github" and not token:
        defaults = replace(defaults, rate=github.ANONYMOUS_RATE)
        advice.append(github.NO_TOKEN if defaults.token_env else github.NO_TOKEN_ELSEWHERE)
    politeness, notices = pick(Politeness, values), list(advice)
    policy = replace(_rate_policy(politeness, defaults), uses_proxy=uses_proxy)
    directory_rate = _directory_rate(politeness, policy) if place.kind == "bluesky" else None
    source: Source
    if oracle is not None:
        source = OracleSource(oracle, policy.rate, policy.concurrency)
    elif place.kind == "file":
        graph = await graph_of(values)
        notices += graph.notices
        source = await asyncio.to_thread(GraphSource, graph, policy.rate)
    else:
        source = _network(place, defaults, policy, directory_rate, token, session)
    frame = None
    if place.frame is not None:
        file = TextFile(Path(place.frame).expanduser(), values.get("encoding"))
        frame = await asyncio.to_thread(_frame, file, place, source, values.get("sheet"))
        notices += file.notices
        directory_rate = None
    return OpenSource(
        source, frame, policy.rate, defaults.budget, tuple(notices), directory_rate, tuple(advice)
    )


def _frame(file: TextFile, place: Place, source: Source, sheet: str | None) -> Frame:
    ids = read_ids(file, column=place.id_column, sheet=sheet)
    if isinstance(source, GraphSource):
        ids = fit_frame(file, ids, source.graph)
    if wrong := next((id_ for id_ in ids if not source.is_id(id_)), None):
        raise file.error(f"{wrong!r} is not an account id. A frame lists ids, not handles.")
    return Frame(ids)


def _is_default_server(place: Place, defaults: Defaults) -> bool:
    if place.base_url is None or defaults.base_url is None:
        return True
    return str(URL(_checked_url(place.base_url)).origin()) == defaults.base_url


def _token(place: Place, defaults: Defaults) -> str:
    variable = place.token_env or defaults.token_env
    token = os.environ.get(variable, "").strip() if variable else ""
    if place.token_env and not token:
        raise InputError(
            "The environment variable that token_env names is not set. Export the token in it."
        )
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"The token in {variable} has characters that no token has. Set it again.")
    return token


def _rate_policy(politeness: Politeness, defaults: Defaults) -> RatePolicy:
    contact = politeness.contact or os.environ.get("CRAWLRANK_CONTACT")
    contact = pick(Politeness, {"contact": contact}).contact
    return RatePolicy(
        user_agent=f"crawlrank/{__version__} (centrality research; {contact or 'no contact'})",
        rate=parse_rate(politeness.rate or defaults.rate),
        concurrency=politeness.concurrency or defaults.concurrency,
        timeout=politeness.timeout,
        retries=politeness.retries,
        backoff=politeness.backoff,
        max_wait=politeness.max_wait,
        rests_when_throttled=defaults.rests_when_throttled,
    )


def _directory_rate(politeness: Politeness, policy: RatePolicy) -> Rate | None:
    """Lifting the main rate lifts the directory's too, unless that is given."""
    if politeness.directory_rate is None and policy.rate is None:
        return None
    return parse_rate(politeness.directory_rate or bluesky.DIRECTORY_RATE)


def _network(
    place: Place,
    defaults: Defaults,
    policy: RatePolicy,
    directory_rate: Rate | None,
    token: str,
    session: aiohttp.ClientSession,
) -> Source:
    address = place.base_url or defaults.base_url
    if address is None:
        raise InputError(f"A {place.kind} source has no default server. Name one with --base-url.")
    headers = dict(github.HEADERS) if place.kind == "github" else {}
    if token:
        headers[place.auth_header] = place.auth_prefix + token
    transport = Transport(session, _checked_url(address), policy, headers)
    match place.kind:
        case "bluesky":
            if place.base_url and not (place.directory_url or place.frame):
                _require_public_appview(transport.base)
            few = replace(
                policy,
                rate=directory_rate,
                concurrency=min(policy.concurrency, bluesky.DIRECTORY_CONCURRENCY),
                rests_when_throttled=True,
            )
            directory = _checked_url(place.directory_url or bluesky.DIRECTORY_URL)
            return bluesky.BlueskySource(transport, Transport(session, directory, few))
        case "mastodon":
            return mastodon.MastodonSource(transport)
        case "github":
            return GitHubGraphQLSource(transport) if token else github.GitHubSource(transport)
        case "rest":
            if place.api is None:
                raise InputError('A source of kind "rest" needs an api table. See docs/rest.md.')
            return rest.RestSource(transport, place.api)
    return plain.PlainSource(transport)


def _require_public_appview(base: URL) -> None:
    """Another network's accounts are not in the public directory."""
    if not bluesky.is_public_appview(base):
        raise InputError(
            f"Which directory lists the accounts of {base}? Give --directory-url "
            f"({bluesky.DIRECTORY_URL} for the public network), or --frame."
        )


def _checked_url(address: str) -> str:
    try:
        url = URL(address if "://" in address else f"https://{address}")
        usable = url.scheme in ("http", "https") and url.host and url.port and " " not in address
    except ValueError:
        usable = False
    if not usable:
        raise InputError("The source's address is not a URL. Write it like https://example.org.")
    if url.user or url.password or url.query_string:
        raise InputError(
            "The source's URL has a password or a query, which would be stored. "
            "Remove it, and name a token's environment variable with --token-env."
        )
    return str(url.with_fragment(None))
