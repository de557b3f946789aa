"""The flags and help of `crawlrank cache`. As in commands.py, the work is imported late."""

from pathlib import Path
from typing import Any

import click

from . import flags
from .help import Group

_CHOICE = "What to take"
_which = flags.flag(_CHOICE, "--source SOURCE", "A number from cache show, or part of a name.")
_whose = flags.flag(
    _CHOICE, "--source SOURCE", "A number from cache show, or one source's kind or address."
)
_dry_run = flags.switch(_CHOICE, "--dry-run", "Say what would go, and delete nothing.")


@click.group(
    cls=Group,
    invoke_without_command=True,
    short_help="Inspect, export, prune and erase what the database holds.",
    examples=[
        ("Pass a crawl on to a colleague:", "cache export crawl.jsonl.gz"),
        ("Delete what is a month old:", "cache prune --older-than 30d"),
    ],
)
@flags.database
@click.pass_context
def cache(context: click.Context, db: str | None, config: str | None) -> None:
    """Inspect, export, import, prune and erase what the database holds."""
    if context.invoked_subcommand is None:
        context.invoke(show)


@cache.command(examples=[("In another database:", "cache show --db crawl.sqlite")])
@flags.database
@flags.as_json
def show(**given: Any) -> None:
    """Show what is held for each source."""
    from . import database

    database.show(**given)


@cache.command(
    short_help="Write answers and runs to a portable file.",
    examples=[("One source only:", "cache export crawl.jsonl.gz --source bluesky")],
)
@click.argument("file", type=flags.OUTPUT)
@_which
@flags.database
def export(**given: Any) -> None:
    """Write answers and runs to a portable FILE: JSON lines, gzipped if it ends in .gz."""
    from . import database

    database.export(**given)


@cache.command(
    "import",
    short_help="Add an exported file to the database.",
    examples=[("Into a new database:", "cache import crawl.jsonl.gz --db theirs.sqlite")],
)
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@flags.database
def import_(**given: Any) -> None:
    """Add an exported FILE to the database, wholly or not at all."""
    from . import database

    database.import_(**given)


@cache.command(
    short_help="Write the follows that were read, for igraph or Gephi.",
    examples=[("For Gephi, with handles as labels:", "cache arcs follows.graphml")],
)
@click.argument("file", type=flags.OUTPUT)
@_which
@flags.flag(_CHOICE, "--labels FILE", "Also write a table of ids and handles.", type=flags.OUTPUT)
@flags.switch(_CHOICE, "--show-hidden", "Also label the accounts that ask not to be shown.")
@flags.database
def arcs(**given: Any) -> None:
    """Write the follows that were read, as GraphML if FILE ends in .graphml, and else as CSV.

    In GraphML, each account has its handle as its label.
    """
    from . import database

    database.arcs(**given)


@cache.command(examples=[("See what would go:", "cache prune --older-than 30d --dry-run")])
@flags.flag(_CHOICE, "--older-than DURATION", "In s, min, h, d or w, such as 30d.")
@_whose
@_dry_run
@flags.database
def prune(**given: Any) -> None:
    """Delete old answers and runs, or all of one source."""
    from . import database

    database.prune(**given)


@cache.command(
    short_help="Delete all that mentions one account.",
    examples=[("When someone asks to be forgotten:", "cache erase name.bsky.social")],
)
@click.argument("account")
@_whose
@_dry_run
@flags.database
def erase(**given: Any) -> None:
    """Delete every answer, run and job that mentions ACCOUNT."""
    from . import database

    database.erase(**given)
