"""Seeing what a database holds, and deleting from it."""

import json
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass

from .database import Database
from .recording import Key, as_text


@dataclass(frozen=True)
class Holding:
    """What is recorded for one source."""

    id: int
    source: str
    answers: int
    jumps: int
    bytes: int
    oldest_us: int | None
    newest_us: int | None
    runs: int


async def holdings(database: Database) -> list[Holding]:
    """One entry per source."""
    rows = await database.read(
        "SELECT id, key, count(body), coalesce(sum(kind = 'jump'), 0),"
        " coalesce(sum(length(body)), 0), min(fetched_us), max(fetched_us),"
        " (SELECT count(*) FROM runs WHERE runs.source = sources.id)"
        " FROM sources LEFT JOIN answers ON answers.source = id GROUP BY id ORDER BY id"
    )
    return [Holding(*row) for row in rows]


@dataclass(frozen=True)
class Deletion:
    """The rows of a table that meet a condition, which is SQL with some parameters."""

    table: str
    condition: str
    parameters: Sequence[object]


def older_than(source: int, before_us: int | None) -> list[Deletion]:
    """A source's answers and runs from before a time, or with no time the whole source."""
    bounds = source, 2**63 - 1 if before_us is None else before_us
    deletions = [
        Deletion("answers", "source = ? AND fetched_us < ?", bounds),
        Deletion("runs", "source = ? AND started_us < ?", bounds),
    ]
    return (
        deletions
        if before_us is not None
        else [*deletions, Deletion("sources", "id = ?", [source])]
    )


def answers_to(source: int, keys: Iterable[Key]) -> list[Deletion]:
    """Every version of some answers."""
    condition = "source = ? AND kind = ? AND node = ? AND position = ?"
    return [Deletion("answers", condition, (source, *key)) for key in keys]


def numbered(table: str, rows: Sequence[int]) -> Deletion:
    """Some runs or jobs, by the numbers that `run_texts` and `job_texts` give."""
    return Deletion(table, "rowid IN (SELECT value FROM json_each(?))", [json.dumps(rows)])


def run_texts(database: Database, source: int) -> AsyncIterator[tuple[int, Sequence[bytes]]]:
    """The number, plan and outcome of each run of a source."""
    return _texts(database, f"plan, outcome FROM runs WHERE source = {source:d} AND")


def job_texts(database: Database) -> AsyncIterator[tuple[int, Sequence[bytes]]]:
    """The number and body of each of the service's jobs."""
    return _texts(database, "body FROM jobs WHERE")


async def _texts(database: Database, select: str) -> AsyncIterator[tuple[int, Sequence[bytes]]]:
    """One row at a time, since a run's results can take many megabytes."""
    number = 0
    sql = f"SELECT rowid, {select} rowid > ? ORDER BY rowid LIMIT 1"
    while rows := await database.read(sql, [number]):
        [(number, *texts)] = rows
        yield number, [as_text(each) for each in texts if each]


async def count(database: Database, deletions: Iterable[Deletion]) -> Counter[str]:
    """How many rows of each table would go."""
    rows: Counter[str] = Counter()
    for each in deletions:
        select = f"SELECT count(*) FROM {each.table} WHERE {each.condition}"
        rows[each.table] += (await database.read(select, each.parameters))[0][0]
    return rows


async def delete(database: Database, deletions: Iterable[Deletion]) -> Counter[str]:
    """Delete all or nothing, leave no trace in the file, and count the rows of each table."""
    rows: Counter[str] = Counter()
    async with database.transaction() as connection:
        for each in deletions:
            statement = f"DELETE FROM {each.table} WHERE {each.condition}"
            rows[each.table] += (await connection.execute(statement, each.parameters)).rowcount
    await database.compact()
    return rows
