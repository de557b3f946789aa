"""The entry point, which turns errors into messages and exit statuses."""

import errno
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Any

import click

from ..crawler.errors import CrawlrankError, InputError
from ..version import __version__
from .cache_commands import cache
from .commands import check, community, demo, estimate, exact, replay, runs, serve, simulate, top
from .flags import INTERRUPTED
from .help import Group

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class _Commands(Group):
    def main(self, *arguments: Any, **keywords: Any) -> Any:
        """Files and the database explain their own failures. This is for stdout and stderr."""
        try:
            try:
                return super().main(*arguments, **keywords)
            finally:
                with suppress(BrokenPipeError):
                    sys.stdout.flush()
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            with suppress(OSError):
                _complain(
                    f"The output cannot be written: {error.strerror}. Free some space or send it "
                    "elsewhere, and repeat the command. What was fetched is kept."
                )
            os._exit(1)  # an orderly exit would try to write the rest again

    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # Runs hold millions of objects and make few cycles; a full collection stalls requests.
        gc.set_threshold(50_000, 20, 100)
        try:
            return super().invoke(context)
        except CrawlrankError as error:
            _complain(str(error))
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            _complain("out of memory. Use a smaller graph or fewer targets.")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)


def _complain(message: str) -> None:
    from .screen import say

    say(f"Error: {message}", stderr=True, style="red")


@click.group(
    "crawlrank",
    cls=_Commands,
    headings={
        "Scores": [estimate, top, community, exact],
        "Earlier runs": [runs, replay, cache],
        "Trying things out": [demo, check, simulate],
        "For a team": [serve],
    },
    examples=[
        ("See it work, with no network:", "demo"),
        ("One account, in five minutes at most:", "estimate name.bsky.social --source bluesky"),
        ("A command's own flags and examples:", "estimate --help"),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="crawlrank")
def main() -> None:
    """How central is an account in a social network? Find out from a small crawl."""
