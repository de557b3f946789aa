"""The library's functions. Their keywords mirror the command's flags; see docs/library.md."""

import asyncio
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from types import TracebackType
from typing import Any, Self

import aiohttp

from .config import PathLike, Values, given, load_config
from .crawler.errors import DatabaseError, InputError
from .crawler.files.formats.objects import GraphObject
from .crawler.naming import GraphNaming
from .crawler.sources.oracle import Oracle
from .estimator.exact import TOLERANCE
from .presentation import notebook  # noqa: F401 - it tells Jupyter how to show results
from .results import CommunityAccount, ExactResult, Result, Results
from .runs.community import CommunityRun
from .runs.crawler import Crawler
from .runs.live import LiveRun
from .runs.opening import graph_of, new_session, open_database, open_source
from .runs.replay import RecordedRun, replay_run
from .runs.stopping import OnProgress
from .runs.whole_graph import exact_results
from .settings import DEFAULT_TOP, RUN_KEYS, Options, layered
from .storage.database import StorageError
from .targets import Accounts, names_in, options_for
from .validation import check_keys, check_tolerance, check_top, clean_targets, pick

_NO_SOURCE = "source is None. Give a path, a URL, a name, an Oracle or a graph."


class Client:
    """One source, for any number of estimates, which may overlap.

    They share its rate limit, its database and its walks. Without `db`, answers are kept until the
    client closes. A `session` of your own is used as it is, and left open.

        async with crawlrank.Client("bluesky", db="crawl.sqlite", budget=5000) as client:
            result = await client.estimate("name.bsky.social", on_progress=print)
    """

    def __init__(
        self,
        source: PathLike | Oracle | GraphObject,
        *,
        db: PathLike | None = None,
        config: PathLike | None = None,
        session: aiohttp.ClientSession | None = None,
        **settings: Any,
    ) -> None:
        loaded = load_config(config)
        if source is None:
            raise InputError(_NO_SOURCE)
        self._oracle = source if isinstance(source, Oracle) else None
        self._values = loaded.values(None if isinstance(source, Oracle) else source, settings)
        pick(Options, self._values)
        self._db = db or loaded.db
        self._session = session
        self._crawler: Crawler | None = None
        self._opened = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            session = self._session or await stack.enter_async_context(new_session())
            is_ours = self._session is None
            opened = await open_source(self._values, session, self._oracle, uses_proxy=is_ours)
            database = await stack.enter_async_context(open_database(self._db))
            self._crawler = await Crawler.on(opened, database)
            self._opened = stack.pop_all()
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._crawler = None
        await self._opened.__aexit__(kind, error, traceback)

    async def estimate(
        self,
        target: str,
        *,
        on_progress: OnProgress | None = None,
        stop: asyncio.Event | None = None,
        **options: Any,
    ) -> Result:
        """One target's score. Setting `stop` ends the run with the result so far."""
        chosen, source = self._options(options), self._open().opened.source
        [target] = clean_targets([target])
        if chosen.followers_of or chosen.follows_of or source.is_curated_list(target):
            raise InputError(
                "That names a list of accounts, and estimate gives one result. Use estimate_many."
            )
        [result] = await self._run([target], chosen, None, on_progress, stop)
        return result

    async def estimate_many(
        self,
        targets: Accounts = (),
        *,
        on_progress: OnProgress | None = None,
        stop: asyncio.Event | None = None,
        **options: Any,
    ) -> list[Result]:
        """Several targets on shared walks and one budget, highest first.

        They may be a list, a data frame, or the `Path` of a file. Gaps among them are left out.
        """
        chosen = self._options(options)
        return await self._run(await self._names(targets, chosen), chosen, None, on_progress, stop)

    async def community(
        self,
        members: Accounts = (),
        *,
        on_progress: OnProgress | None = None,
        stop: asyncio.Event | None = None,
        **options: Any,
    ) -> list[CommunityAccount]:
        """Some accounts, ranked by the follows among them, and then outsiders who may belong."""
        chosen = self._options(options)
        run = CommunityRun(self._open(), await self._names(members, chosen), chosen)
        with _database_errors():
            return await run.run(on_progress, stop)

    async def top(
        self,
        k: int = DEFAULT_TOP,
        *,
        on_progress: OnProgress | None = None,
        stop: asyncio.Event | None = None,
        **options: Any,
    ) -> list[Result]:
        """The k highest accounts: exact for a graph, and an estimate for an API."""
        chosen = self._options(options)
        return await self._run([], chosen, check_top(k, chosen), on_progress, stop)

    async def _names(self, accounts: Accounts, options: Options) -> list[str]:
        naming = self._open().opened.source.naming
        return clean_targets(
            await asyncio.to_thread(names_in, accounts, naming, self._values), options
        )

    def _open(self) -> Crawler:
        if self._crawler is None:
            raise InputError("The client is not open. Use it in an `async with` block.")
        return self._crawler

    def _options(self, options: Values) -> Options:
        check_keys(options, RUN_KEYS | {"start"}, "")
        values = layered(self._values, given(options))
        return options_for(values, self._open().opened.source.naming)

    async def _run(
        self,
        targets: list[str],
        options: Options,
        top: int | None,
        on_progress: OnProgress | None,
        stop: asyncio.Event | None,
    ) -> list[Result]:
        with _database_errors():
            live = LiveRun(self._open(), targets, options, top=top)
            return Results((await live.run(on_progress, stop)).results)


@contextmanager
def _database_errors() -> Iterator[None]:
    try:
        yield
    except StorageError as error:
        raise DatabaseError(str(error)) from error


async def estimate(target: str, source: PathLike | Oracle | GraphObject, **settings: Any) -> Result:
    """One target's score, with a likely range and a guaranteed interval.

    Takes the keywords of `Client` and of `Client.estimate`.
    """
    on_progress, stop = settings.pop("on_progress", None), settings.pop("stop", None)
    client = Client(source, **settings)
    clean_targets([target])  # before a large file is read
    async with client:
        return await client.estimate(target, on_progress=on_progress, stop=stop)


async def estimate_many(
    targets: Accounts = (),
    source: PathLike | Oracle | GraphObject | None = None,
    *,
    on_progress: OnProgress | None = None,
    stop: asyncio.Event | None = None,
    **settings: Any,
) -> list[Result]:
    """Several targets on shared walks and one budget, highest first.

    With `followers_of` or `follows_of`, there need be no other targets.
    """
    if source is None:
        raise InputError(_NO_SOURCE)
    async with Client(source, **settings) as client:
        return await client.estimate_many(targets, on_progress=on_progress, stop=stop)


async def top(
    source: PathLike | Oracle | GraphObject,
    k: int = DEFAULT_TOP,
    *,
    on_progress: OnProgress | None = None,
    stop: asyncio.Event | None = None,
    **settings: Any,
) -> list[Result]:
    """The k highest accounts: exact for a graph, and an estimate for an API."""
    async with Client(source, **settings) as client:
        return await client.top(k, on_progress=on_progress, stop=stop)


async def community(
    members: Accounts = (),
    source: PathLike | Oracle | GraphObject | None = None,
    *,
    on_progress: OnProgress | None = None,
    stop: asyncio.Event | None = None,
    **settings: Any,
) -> list[CommunityAccount]:
    """Some accounts, ranked by the follows among them, and then outsiders who may belong."""
    if source is None:
        raise InputError(_NO_SOURCE)
    async with Client(source, **settings) as client:
        return await client.community(members, on_progress=on_progress, stop=stop)


async def replay(
    *targets: str,
    db: PathLike,
    run: int | None = None,
    stop: asyncio.Event | None = None,
    **options: Any,
) -> list[Result]:
    """Repeat a run from the database, the last by default, with no network.

    With targets or options, estimate those from what is recorded for that run's source.
    """
    async with open_database(db, write=False) as database:
        recorded = await RecordedRun.open(database, run)
        return Results((await replay_run(recorded, targets, given(options), stop)).results)


async def exact(
    *targets: str,
    source: PathLike | GraphObject,
    config: PathLike | None = None,
    tolerance: float = TOLERANCE,
    **settings: Any,
) -> list[ExactResult]:
    """True scores from a whole graph, to an absolute tolerance.

    They come in the order of the targets. Without any, every account's comes, highest first.
    """
    values = load_config(config).values(source, settings)
    names, options = clean_targets(targets) if targets else [], pick(Options, values)
    check_tolerance(tolerance)
    graph = await graph_of(values)
    options = options_for(values, GraphNaming(graph))
    return Results(await asyncio.to_thread(exact_results, graph, names, options, tolerance))
