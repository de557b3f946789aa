"""The work of the commands that look after a database: runs and cache."""

import asyncio
import gzip
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

import click

from ..cache.commands import choose_source, choose_sources, import_file, recorded_graph
from ..cache.erasing import traces_of
from ..cache.graph_files import edge_table, graphml, node_table
from ..config import Config, load_config
from ..crawler.errors import DatabaseError, InputError
from ..crawler.units import parse_age
from ..runs.opening import open_database
from ..storage import upkeep
from ..storage.database import Database, now_us
from ..storage.portable import export_lines
from ..storage.recording import list_runs
from ..validation import clean_targets
from .history import run_entry, show_holding, show_run
from .opening import database_path
from .output_files import OutputFile
from .process import print_json
from .screen import say


def _outer(flag: str) -> str | None:
    """`cache --db FILE show` means the same as `cache show --db FILE`."""
    context = click.get_current_context()
    return (context.parent or context).params.get(flag)


def _config(path: str | None) -> Config:
    return load_config(path or _outer("config"), or_default=True)


async def _output(
    path: Path, database: Database, config: str | None, *, private: bool = False
) -> OutputFile:
    file = OutputFile(path, [str(database.path), *_config(config).files()], private=private)
    await file.check_against_runs(database)
    return file


def _with_database(
    db: str | None,
    config: str | None,
    work: Callable[[Database], Awaitable[None]],
    *,
    write: bool = False,
    create: bool = False,
) -> None:
    path = database_path(db or _outer("db"), _config(config))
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
        output = await _output(file, database, config, private=True)
        keys = [holding.source for holding in await choose_sources(database, source)]
        with (
            output.open() as raw,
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
    file: Path,
    labels: Path | None,
    source: str | None,
    show_hidden: bool,
    db: str | None,
    config: str | None,
) -> None:
    """Write the recorded follows for igraph or Gephi: GraphML if FILE ends in .graphml, else CSV.

    In GraphML, each account has its handle as its label.
    """

    async def work(database: Database) -> None:
        output = await _output(file, database, config)
        table = labels and await _output(labels, database, config)
        if table and table.is_same_as(output):
            raise InputError("--labels names the same file as FILE. Give it another.")
        sources = await choose_sources(database, source)
        if len(sources) != 1:
            raise InputError(
                f"The database has {len(sources)} such sources. Pick one with --source."
            )
        follows, handles = await recorded_graph(database, sources[0].source, show_hidden)
        is_graphml = file.suffix.lower() == ".graphml"
        with output.open() as out:
            lines = graphml(follows, handles) if is_graphml else [edge_table(follows)]
            out.writelines(map(str.encode, lines))
        if table:
            table.write(node_table(follows, handles).encode())
        say(
            f"Wrote {len(follows):,} follows. They are only the crawled part of the graph.",
            stderr=True,
        )

    _with_database(db, config, work)


async def _to_delete_from(database: Database, source: str | None) -> list[upkeep.Holding]:
    return (
        await upkeep.holdings(database)
        if source is None
        else [await choose_source(database, source)]
    )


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
        before_us = now_us() - round(1e6 * parse_age(older_than, "--older-than"))

    async def work(database: Database) -> None:
        sources = await _to_delete_from(database, source)
        deletions = [each for held in sources for each in upkeep.older_than(held.id, before_us)]
        await _delete(database, deletions, dry_run=dry_run)

    _with_database(db, config, work, write=not dry_run)


def erase(
    account: str, source: str | None, dry_run: bool, db: str | None, config: str | None
) -> None:
    """Delete every answer, run and job that mentions ACCOUNT."""
    [name] = clean_targets([account])

    async def work(database: Database) -> None:
        sources = [holding.source for holding in await _to_delete_from(database, source)]
        deletions = await traces_of(database, sources, name)
        if not (await upkeep.count(database, deletions)).total():
            raise InputError(
                f"Nothing in {database.path} mentions {name!r}, so nothing was deleted. Check its "
                "spelling, --source and --db. If the account was renamed, give its id."
            )
        await _delete(database, deletions, dry_run=dry_run, which=f" that mention {name}")

    _with_database(db, config, work, write=not dry_run)
