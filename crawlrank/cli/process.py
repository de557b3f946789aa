"""What commands need of the process: signals, JSON on stdout, and files to write."""

import asyncio
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..crawler.errors import InputError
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


def check_output(path: Path | None, *inputs: str | None) -> None:
    """Refuse, before any request is spent, a file that cannot or must not be written."""
    if path is None or str(path) == "-":
        return
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")
    if any(name and Path(name).resolve() == path.resolve() for name in inputs):
        raise InputError(f"{path} is also an input of this command. Choose another name.")


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """A file that replaces the old one only once it is whole; stdout for "-"."""
    if str(path) == "-":
        yield sys.stdout.buffer
        return
    special = path.is_symlink() or (path.exists() and not path.is_file())
    draft = path if special else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
        if not special:
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if not special:
            draft.unlink(missing_ok=True)
