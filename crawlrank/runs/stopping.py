"""Watching over some work: telling its progress, and giving up when asked to or out of time."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias, TypeVar

from ..crawler.http.meter import Meter
from ..results import Ending, Progress

OnProgress: TypeAlias = Callable[[Progress], object]

_T = TypeVar("_T")
_TICK_SECONDS = 0.15


class StoppedError(Exception):
    """The caller asked for the result so far."""


def cause_of(ending: Ending, meter: Meter, stop: asyncio.Event | None) -> Ending:
    """Whoever fetches cannot tell the quota from the budget, nor the clock from the caller."""
    if ending == "budget" and meter.met_quota:
        return "quota"
    return "time-limit" if ending == "interrupted" and not (stop and stop.is_set()) else ending


async def reporting(
    work: Awaitable[_T], progress: Callable[[], Progress], on_progress: OnProgress | None
) -> _T:
    """The work's result. Meanwhile its progress is passed on several times a second."""
    if on_progress is None:
        return await work
    task = asyncio.ensure_future(work)
    try:
        while not task.done():
            await asyncio.wait([task], timeout=_TICK_SECONDS)
            on_progress(progress())
        return task.result()
    finally:
        if task.cancel():
            await asyncio.gather(task, return_exceptions=True)


async def until_stopped(work: Awaitable[_T], stop: asyncio.Event | None) -> _T:
    """The work's result, or StoppedError once the event is set."""
    if stop is None:
        return await work
    task, stopping = asyncio.ensure_future(work), asyncio.ensure_future(stop.wait())
    try:
        if not stop.is_set():
            await asyncio.wait([task, stopping], return_when=asyncio.FIRST_COMPLETED)
        if not task.done():
            raise StoppedError
        return task.result()
    finally:
        stopping.cancel()
        if task.cancel():
            await asyncio.gather(task, return_exceptions=True)


@contextmanager
def stop_after(seconds: float | None, stop: asyncio.Event | None) -> Iterator[asyncio.Event | None]:
    """An event that is set when another is, or after so many seconds."""
    if seconds is None:
        yield stop
        return
    either = asyncio.Event()
    timer = asyncio.get_running_loop().call_later(seconds, either.set)
    stopping = asyncio.ensure_future((stop or either).wait())
    stopping.add_done_callback(lambda _: either.set())
    try:
        yield either
    finally:
        timer.cancel()
        stopping.cancel()
