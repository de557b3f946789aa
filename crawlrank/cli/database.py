"""The work of the commands that look after a database: runs and cache."""

import asyncio
import gzip
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

import click

from ..cache.commands import choose_sources, import_file, recorded_graph
from ..cache.erasing import traces_of
from ..cache.graph_files import edge_table, graphml, node_table
from ..crawler.errors import DatabaseError, InputError
from ..crawler.units import parse_duration
from ..runs.opening import open_database
from ..storage import upkeep
from ..storage.database import Database, now_us
from ..storage.portable import export_lines
from ..storage.recording import list_runs
from ..validation import clean_targets
from .history import run_entry, show_holding, show_run
from .opening import database_path
from .process import check_output, print_json, writing
from .screen import say


def _with_database(
    db: str | None,
    config: str | None,
    work: Callable[[Database], Awaitable[None]],
    *,
    write: bool = False,
    create: bool = False,
) -> None:
    # `cache --db FILE show` means the same as `cache show --db FILE`.
    outer = (click.get_current_context().parent or click.get_current_context()).params
    db, config = db or outer.get("db"), config or outer.get("config")
    path = database_path(db, config)
    if not create and not Path(path).expanduser().exists():
        raise DatabaseError(f"The database {path} does not exist. Give --db the file of a run.")

    async def run() -> None:
        async with open_database(path, write=write) as database:
            await work(database)

    asyncio.run(run())


def runs(db: str | None, config: str | None, as_json: bool) -> None:
    """List the recorded runs, oldest first."""

    async def work(database: Database) -> None:
        recorded = await list_runs(database)
        for run in reversed(recorded):
            if as_json:
                print_json(run_entry(run))
            else:
                show_run(run)
        if not recorded:
            say(f"{database.path} has no runs.", stderr=True)

    _with_database(db, config, work)


def show(db: str | None, config: str | None, as_json: bool) -> None:
    """Show what is held for each source."""

    async def work(database: Database) -> None:
        held = await upkeep.holdings(database)
        for holding in held:
            if as_json:
                print_json(asdict(holding))
            else:
                show_holding(holding)
        if not held:
            say(f"{database.path} holds nothing.", stderr=True)

    _with_database(db, config, work)


def export(file: Path, source: str | None, db: str | None, config: str | None) -> None:
    """Write answers and runs to a portable FILE: JSON lines, gzipped if it ends in .gz."""

    async def work(database: Database) -> None:
        check_output(file, str(database.path))
        keys = [holding.source for holding in await choose_sources(database, source)]
        with (
            writing(file) as raw,
            gzip.open(raw, "wb", 5) if file.suffix == ".gz" else nullcontext(raw) as out,
        ):
            async for line in export_lines(database, keys):
                out.write(line)
        say(f"Exported {len(keys)} source(s).", stderr=True)

    _with_database(db, config, work)


def import_(file: Path, db: str | None, config: str | None) -> None:
    """Add an exported FILE to the database, wholly or not at all."""

    async def work(database: Database) -> None:
        say(f"Imported {await import_file(database, file):,} answers.", stderr=True)

    _with_database(db, config, work, write=True, create=True)


def arcs(
    file: Path, labels: Path | None, source: str | None, db: str | None, config: str | None
) -> None:
    """Write the recorded follows for igraph or Gephi: GraphML if FILE ends in .graphml, else CSV.

    In GraphML, each account has its handle as its label.
    """
    if labels and labels.resolve() == file.resolve():
        raise InputError("--labels names the same file as FILE. Give it another.")

    async def work(database: Database) -> None:
        for output in filter(None, (file, labels)):
            check_output(output, str(database.path))
        sources = await choose_sources(database, source)
        if len(sources) != 1:
            raise InputError(
                f"The database has {len(sources)} such sources. Pick one with --source."
            )
        follows, handles = await recorded_graph(database, sources[0].source)
        is_graphml = file.suffix.lower() == ".graphml"
        with writing(file) as out:
            lines = graphml(follows, handles) if is_graphml else [edge_table(follows)]
            out.writelines(map(str.encode, lines))
        if labels:
            with writing(labels) as out:
                out.write(node_table(follows, handles).encode())
        say(
            f"Wrote {len(follows):,} follows. They are only the crawled part of the graph.",
            stderr=True,
        )

    _with_database(db, config, work)


async def _delete(
    database: Database, deletions: list[upkeep.Deletion], *, dry_run: bool, which: str = ""
) -> None:
    rows = await (upkeep.count if dry_run else upkeep.delete)(database, deletions)
    what = f"{rows['answers']:,} answers and {rows['runs']:,} runs{which}"
    if rows["jobs"]:
        what += f", and {rows['jobs']:,} of the service's jobs"
    say(
        f"Would delete {what}. Nothing was changed." if dry_run else f"Deleted {what}.", stderr=True
    )


def prune(
    older_than: str | None, source: str | None, dry_run: bool, db: str | None, config: str | None
) -> None:
    """Delete old answers and runs, or all that is held for one source."""
    if older_than is None and source is None:
        raise InputError("Say what to delete, with --older-than or --source.")
    before_us = None
    if older_than is not None:
        before_us = now_us() - round(1e6 * parse_duration(older_than, "--older-than"))

    async def work(database: Database) -> None:
        sources = await choose_sources(database, source)
        if before_us is None and len(sources) > 1:
            raise InputError(f"{len(sources)} sources match. Give a number from `cache show`.")
        deletions = [each for held in sources for each in upkeep.older_than(held.id, before_us)]
        await _delete(database, deletions, dry_run=dry_run)

    _with_database(db, config, work, write=not dry_run)


def erase(
    account: str, source: str | None, dry_run: bool, db: str | None, config: str | None
) -> None:
    """Delete every answer, run and job that mentions ACCOUNT."""
    [name] = clean_targets([account])

    async def work(database: Database) -> None:
        sources = [holding.source for holding in await choose_sources(database, source)]
        deletions = await traces_of(database, sources, name)
        await _delete(database, deletions, dry_run=dry_run, which=f" that mention {name}")

    _with_database(db, config, work, write=not dry_run)
