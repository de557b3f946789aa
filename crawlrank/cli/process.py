"""What commands need of the process: signals, and JSON on stdout."""

import asyncio
import json
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from .flags import INTERRUPTED


def print_json(value: object) -> None:
    """Print one line of JSON, all in ASCII."""
    print(json.dumps(value), flush=True)


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    """An event that Ctrl-C or SIGTERM sets. A second one ends the process at once."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def handle(*_: object) -> None:
        if stop.is_set():
            os._exit(INTERRUPTED)
        loop.call_soon_threadsafe(stop.set)

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
