"""The work of the serve command."""

import asyncio
import gc
import logging
import os
import sys

from ..config import Config, given, load_config
from ..service.app import serving
from ..service.logs import LOGGER, log_to_stderr
from ..settings import Serving
from ..validation import pick
from . import flags
from .process import stop_signal
from .screen import say, width


def serve(host: str | None, port: int | None, db: str | None, config: str | None) -> None:
    """Serve until Ctrl-C. A terminal is spoken to in words, and anything else gets JSON logs."""
    loaded = load_config(config, or_default=True)
    settings = pick(Serving, loaded.serve | given({"host": host, "port": port}))
    path = db or loaded.db or flags.DEFAULT_DB
    if in_words := width(stderr=True) is not None:
        logging.getLogger().addHandler(_InWords(logging.WARNING))
    else:
        log_to_stderr()
    sys.setswitchinterval(0.001)  # the computing thread lets requests through sooner
    gc.freeze()

    async def run() -> None:
        with stop_signal() as stop:
            async with serving(loaded, settings, path) as url:
                if in_words:
                    _greet(url, loaded, settings, path)
                await stop.wait()
        if in_words:
            say("Stopped. Unfinished jobs go on when the service starts again.", stderr=True)

    asyncio.run(run())


def _greet(url: str, config: Config, settings: Serving, db: str) -> None:
    say(f"crawlrank is ready. Open {url} in a browser.", stderr=True, style="bold")
    offer = f"Its sources are: {', '.join(config.sources)}."
    if not config.sources:
        offer = (
            "It offers a made-up network and Bluesky, to which nothing is sent until you ask. "
            "Other sources go in config.toml."
        )
    token = ""
    if os.environ.get(settings.token_env, "").strip():
        token = f" Visitors need the token that is in {settings.token_env}."
    say(f"{offer}{token} Answers are kept in {db}. Ctrl-C stops it.", stderr=True)


class _InWords(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.capitalize()}: {record.getMessage()}", stderr=True, style="red")
        # aiohttp's errors about malformed requests quote them, headers and tokens included.
        if record.exc_info and record.name == LOGGER.name:
            for line in logging.Formatter().formatException(record.exc_info).splitlines():
                say(line, stderr=True)
