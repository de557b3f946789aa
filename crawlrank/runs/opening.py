"""From settings to a source that can be asked, and to an open database."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from hashlib import blake2b
from pathlib import Path
from string import punctuation
from urllib.parse import quote

import aiohttp
from yarl import URL

from ..config import PathLike, Values, files_in
from ..crawler.errors import DatabaseError, InputError
from ..crawler.files.graphs import convert_graph, load_graph
from ..crawler.files.options import FileOptions
from ..crawler.files.parsing.text import TextFile
from ..crawler.graph import Graph
from ..crawler.http.transport import RatePolicy
from ..crawler.naming import Naming
from ..crawler.sources.base import Access, Defaults, Source
from ..crawler.sources.local import Frame, GraphSource
from ..crawler.sources.oracle import Oracle, OracleSource
from ..crawler.sources.registry import http_sources
from ..crawler.units import Rate, parse_rate
from ..results import Provenance
from ..settings import Place, Politeness, Question
from ..storage.database import Database, StorageError, now_us
from ..validation import pick
from ..version import __version__
from .dates import iso
from .frames import frame_in


@dataclass(frozen=True)
class OpenSource:
    """A source with what else its settings gave."""

    source: Source
    frame: Frame | None
    rate: Rate | None
    default_budget: int | None
    notices: tuple[str, ...]
    directory_rate: Rate | None = None  # where the directory is another host, with its own limit
    files: tuple[str, ...] = ()  # the `file_key` of each that the settings name
    file: str = ""  # the name of the graph's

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


def file_key(path: PathLike) -> str:
    """What a run records of a file that it read. An export then shows no path of this machine."""
    real = os.path.normcase(os.path.realpath(os.path.expanduser(path)))
    return blake2b(os.fsencode(real), digest_size=12).hexdigest()


def source_type(source_key: str) -> type[Source]:
    """The class that knows how people write the targets of a recording's source."""
    kind = source_key.split()[0].partition("-")[0]  # github-graphql is one way to reach GitHub
    return http_sources().get(kind, Source)


def provenance_of(source_key: str, question: Question, subject: str, file: str = "") -> Provenance:
    """Of a run that this release makes today, on a recording's source or on a `file`."""
    source, (kind, _, address) = source_type(source_key), source_key.partition(" ")
    name = file or {"file": "a whole graph", "oracle": address}.get(kind)
    if name is None:
        address = address.split()[0]  # a REST API's is followed by a digest of its description
        is_at_home = http_sources()[kind.partition("-")[0]].defaults.is_own(address)
        name = (source.network or "the API") + f" at {URL(address).host}" * (not is_at_home)
    return Provenance(
        network=source.network,
        source=name,
        subject=subject,
        made=iso(now_us())[:10],
        profile_url=source.profile_url(address),
        alpha=question.alpha,
        time=question.time,
        version=__version__,
    )


def file_name(values: Values) -> str:
    """That of a source's graph file, without its folder. It is empty for any other source."""
    return Path(values.get("path") or "").name


def naming_of(source_key: str) -> Naming:
    """How people write the accounts of a recording's source."""
    return source_type(source_key).naming_at(source_key.partition(" ")[2])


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
    defaults = Defaults() if place.kind == "file" else http_sources()[place.kind].defaults
    token, politeness = _token(place, defaults), pick(Politeness, values)
    if not token:
        defaults = replace(defaults, rate=defaults.rate_without_token or defaults.rate)
    policy = replace(_rate_policy(politeness, defaults), uses_proxy=uses_proxy)
    notices, directory_rate = list[str](), None
    source: Source
    if oracle is not None:
        source = OracleSource(oracle, policy.rate, policy.concurrency)
    elif place.kind == "file":
        graph = await graph_of(values)
        source = await asyncio.to_thread(GraphSource, graph, policy.rate)
    else:
        access = _access(place, politeness, defaults, policy, token, session)
        source, directory_rate = http_sources()[place.kind].open(access), access.directory_rate
        notices += source.advice
    frame = None
    if place.frame is not None:
        file = TextFile(Path(place.frame).expanduser(), values.get("encoding"))
        frame = await asyncio.to_thread(
            frame_in, file, source, place.id_column, values.get("sheet")
        )
        notices += [f"{file.name}: {notice}" for notice in file.notices]
        directory_rate = None
    files = tuple(map(file_key, files_in(values)))
    rate, budget = policy.rate, defaults.budget
    file_of_graph = file_name(values) if isinstance(source, GraphSource) else ""
    return OpenSource(
        source, frame, rate, budget, tuple(notices), directory_rate, files, file_of_graph
    )


def _token(place: Place, defaults: Defaults) -> str:
    """A network's usual token goes to another server only when asked."""
    at_home = place.base_url is None or defaults.is_own(_checked_url(place.base_url))
    variable = place.token_env or (defaults.token_env if at_home else None)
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
    contact = pick(Politeness, {"contact": contact}).contact or "no contact"
    contact = quote(contact, safe=punctuation + " ", errors="replace")  # a header is ASCII
    return RatePolicy(
        user_agent=f"crawlrank/{__version__} (centrality research; {contact})",
        rate=parse_rate(politeness.rate or defaults.rate),
        concurrency=politeness.concurrency or defaults.concurrency,
        timeout=politeness.timeout,
        retries=politeness.retries,
        backoff=politeness.backoff,
        max_wait=politeness.max_wait,
        rests_when_throttled=defaults.rests_when_throttled,
    )


def _access(
    place: Place,
    politeness: Politeness,
    defaults: Defaults,
    policy: RatePolicy,
    token: str,
    session: aiohttp.ClientSession,
) -> Access:
    address = place.base_url or defaults.base_url
    if address is None:
        raise InputError(f"A {place.kind} source has no default server. Name one with --base-url.")
    directory_rate = None
    # Lifting the main rate lifts the directory's too, unless that is given.
    if defaults.directory_rate and (politeness.directory_rate or policy.rate):
        directory_rate = parse_rate(politeness.directory_rate or defaults.directory_rate)
    return Access(
        session=session,
        address=_checked_url(address),
        policy=policy,
        authorisation={place.auth_header: place.auth_prefix + token} if token else {},
        directory_url=place.directory_url and _checked_url(place.directory_url),
        directory_rate=directory_rate,
        has_frame=place.frame is not None,
        api=place.api,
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
