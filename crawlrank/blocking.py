"""The library's functions for code that is not async: scripts, and notebooks.

    result = crawlrank.estimate_sync("name.bsky.social", source="bluesky", db="crawl.sqlite")

Each call runs in a thread with an event loop of its own, so it also works where a loop is running
already. Ctrl-C stops the run in good order, with all that it fetched in the database, and then
raises KeyboardInterrupt. That error has the results so far in its attribute `results`.
"""

import asyncio
import contextvars
import queue
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, Generic, TypeVar

from . import library
from .config import PathLike
from .crawler.errors import InputError
from .crawler.files.formats.objects import GraphObject
from .crawler.sources.oracle import Oracle
from .results import CommunityAccount, ExactResult, Progress, Result
from .runs.stopping import OnProgress
from .settings import DEFAULT_TOP
from .targets import Accounts

_T = TypeVar("_T")

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C reaches a thread only between its waits


def estimate_sync(target: str, source: PathLike | Oracle | GraphObject, **settings: Any) -> Result:
    """`estimate`, blocking."""
    return _crawl(library.estimate, target, source, **settings)


def estimate_many_sync(
    targets: Accounts = (),
    source: PathLike | Oracle | GraphObject | None = None,
    **settings: Any,
) -> list[Result]:
    """`estimate_many`, blocking."""
    return _crawl(library.estimate_many, targets, source, **settings)


def top_sync(
    source: PathLike | Oracle | GraphObject, k: int = DEFAULT_TOP, **settings: Any
) -> list[Result]:
    """`top`, blocking."""
    return _crawl(library.top, source, k, **settings)


def community_sync(
    members: Accounts = (),
    source: PathLike | Oracle | GraphObject | None = None,
    **settings: Any,
) -> list[CommunityAccount]:
    """`community`, blocking."""
    return _crawl(library.community, members, source, **settings)


def replay_sync(
    *targets: str, db: PathLike, run: int | None = None, **options: Any
) -> list[Result]:
    """`replay`, blocking."""
    _refuse_async_arguments(options)
    return _Call(
        lambda stop, _: library.replay(*targets, db=db, run=run, stop=stop, **options)
    ).wait()


def exact_sync(*targets: str, source: PathLike | GraphObject, **settings: Any) -> list[ExactResult]:
    """`exact`, blocking. It has nothing to lose, so Ctrl-C does not wait for it."""
    return _Call(lambda *_: library.exact(*targets, source=source, **settings)).wait(
        stoppable=False
    )


def _crawl(
    function: Callable[..., Awaitable[_T]],
    *arguments: object,
    on_progress: OnProgress | None = None,
    **settings: Any,
) -> _T:
    _refuse_async_arguments(settings)

    def work(stop: asyncio.Event, report: OnProgress) -> Awaitable[_T]:
        return function(*arguments, stop=stop, on_progress=on_progress and report, **settings)

    return _Call(work).wait(on_progress)


def _refuse_async_arguments(settings: dict[str, Any]) -> None:
    for key in ("session", "stop"):
        if settings.pop(key, None) is not None:
            raise InputError(f"{key} belongs to your own event loop. Await the async function.")


class _Call(Generic[_T]):
    """Async work in another thread. Its progress is passed to the thread that waits for it."""

    def __init__(self, work: Callable[[asyncio.Event, OnProgress], Awaitable[_T]]) -> None:
        self._work = work
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        self._reports: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self._outcome: Future[_T] = Future()

    def wait(self, on_progress: OnProgress | None = None, *, stoppable: bool = True) -> _T:
        """Do the work. If Ctrl-C or `on_progress` raises, the work is stopped first."""
        Thread(target=contextvars.copy_context().run, args=[self._run], daemon=True).start()
        try:
            self._pass_reports(on_progress)
        except BaseException as error:
            if stoppable:
                self._stop_for(error)
            raise
        return self._outcome.result()

    def _run(self) -> None:
        async def main() -> _T:
            return await self._work(self._stop, self._reports.put)

        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                result = runner.run(main())
            self._outcome.set_result(result)
        except BaseException as error:
            self._outcome.set_exception(error)
        self._reports.put(None)

    def _pass_reports(self, on_progress: OnProgress | None) -> None:
        """Until the work is over. A slow `on_progress` gets only the latest report."""
        while not (self._outcome.done() and self._reports.empty()):
            latest = None
            with suppress(queue.Empty):
                latest = self._reports.get(timeout=_POLL_SECONDS)
                while True:
                    latest = self._reports.get_nowait() or latest
            if latest and on_progress:
                on_progress(latest)

    def _stop_for(self, error: BaseException) -> None:
        with suppress(RuntimeError):  # the loop has closed, so the work is over
            self._loop.call_soon_threadsafe(self._stop.set)
        self._pass_reports(None)  # a second Ctrl-C leaves the thread to finish by itself
        if isinstance(error, KeyboardInterrupt):
            so_far: object = [] if self._outcome.exception() else self._outcome.result()
            vars(error)["results"] = so_far if isinstance(so_far, list) else [so_far]
