"""Giving up on some work when the caller asks for the result so far."""

import asyncio
from collections.abc import Awaitable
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
