"""The serve command."""

import asyncio
import sys

import click

from ..config import given, load_config
from ..settings import Serving, pick
from . import flags
from .terminal import stop_signal


@click.command()
@click.option("--host", help="Any but loopback needs a token.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="[default: 8000]")
@flags.db
@flags.config
def serve(host: str | None, port: int | None, db: str | None, config: str | None) -> None:
    """Start the service and its web page, on the configured sources or else a demo network."""
    from ..service.app import serving  # here, so that other commands start sooner
    from ..service.logs import log_to_stderr

    loaded = load_config(config, or_default=True)
    settings = pick(Serving, loaded.serve | given({"host": host, "port": port}))
    log_to_stderr()
    sys.setswitchinterval(0.001)  # the computing thread lets requests through sooner

    async def run() -> None:
        with stop_signal() as stop:
            async with serving(loaded, settings, db or loaded.db or flags.DEFAULT_DB):
                await stop.wait()

    asyncio.run(run())
