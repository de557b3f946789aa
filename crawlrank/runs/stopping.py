"""Giving up on some work when the caller asks for the result so far, or time is up."""

import asyncio
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")


class StoppedError(Exception):
    """The caller asked for the result so far."""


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
