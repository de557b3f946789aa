"""The entry point, which turns errors into messages and exit statuses."""

import gc
import io
import sys
from typing import Any

import click

from ..crawler.errors import CrawlrankError, InputError
from ..version import __version__
from .check import check
from .recordings import cache, runs
from .scoring import estimate, exact, replay, top
from .serve import serve
from .simulate import demo, simulate
from .terminal import INTERRUPTED, say


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # Runs hold millions of objects and make few cycles; a full collection stalls requests.
        gc.set_threshold(50_000, 20, 100)
        gc.freeze()
        try:
            return super().invoke(context)
        except CrawlrankError as error:
            say(f"Error: {error}", stderr=True, style="red")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            say("Error: out of memory. Use a smaller graph or fewer targets.", stderr=True)
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)


@click.group(
    "crawlrank",
    cls=_Commands,
    commands=[estimate, top, replay, exact, check, simulate, demo, serve, runs, cache],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="crawlrank")
def main() -> None:
    """How central is one profile? A score with a guaranteed error bar, from a small crawl."""
