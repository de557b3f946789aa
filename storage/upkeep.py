"""Seeing what a database holds, and deleting from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .database import Database
from .recording import Key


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


async def prune(database: Database, sources: Sequence[int], before_us: int | None) -> int:
    """Delete the answers and runs from before a time, or whole sources. Returns the answers."""
    deleted = 0
    async with database.transaction() as connection:
        for source in sources:
            bounds = source, 2**63 - 1 if before_us is None else before_us
            cursor = await connection.execute(
                "DELETE FROM answers WHERE source = ? AND fetched_us < ?", bounds
            )
            deleted += cursor.rowcount
            await connection.execute("DELETE FROM runs WHERE source = ? AND started_us < ?", bounds)
            if before_us is None:
                await connection.execute("DELETE FROM sources WHERE id = ?", (source,))
    await database.compact()
    return deleted


async def erase(
    database: Database, source: int, keys: Collection[Key], mentions: Collection[bytes]
) -> int:
    """Delete some answers, and the runs and jobs that contain a mention. Returns the runs."""
    runs = 0
    async with database.transaction() as connection:
        await connection.executemany(
            "DELETE FROM answers WHERE source = ? AND kind = ? AND node = ? AND position = ?",
            [(source, *key) for key in keys],
        )
        for mention in mentions:
            cursor = await connection.execute(
                "DELETE FROM runs WHERE source = ? AND (instr(plan, ?) OR instr(outcome, ?))",
                (source, mention, mention),
            )
            runs += cursor.rowcount
            await connection.execute("DELETE FROM jobs WHERE instr(body, ?)", (mention,))
    await database.compact()
    return runs
