"""Recordings as JSON lines, to be carried between databases.

A header is followed by each source with its answers and runs, and a last line counts the lines
before it, so that a file cut short is noticed.
"""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Annotated, TypeAlias

import aiosqlite
import msgspec
from msgspec import Meta, Raw, Struct

from .database import Database
from .recording import INSERT_ANSWER, Recording, answer_row, list_runs, pack_stamps

FORMAT = 2  # the layout is that of format 1, but the answers may include a survey's instalments
_ROWS_AT_ONCE = 2000

_Int64: TypeAlias = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class _Header(Struct, tag="crawlrank-recording"):
    format: int


class _Source(Struct, tag="source"):
    key: str
    seed: _Int64


class _Answer(Struct, tag="answer"):
    kind: str
    node: str
    position: str
    fetched_us: _Int64
    body: Raw


class _Run(Struct, tag="run"):
    started_us: _Int64
    plan: Raw
    outcome: Raw
    waves: list[list[_Int64]]


class _End(Struct, tag="end"):
    lines: int


_Line: TypeAlias = _Header | _Source | _Answer | _Run | _End


class BadExportError(ValueError):
    """A file is not a whole export."""


async def export_lines(database: Database, sources: Sequence[str]) -> AsyncIterator[bytes]:
    """The lines that hold some sources."""
    count = 0
    async for record in _records(database, sources):
        count += 1
        yield msgspec.json.encode(record) + b"\n"
    yield msgspec.json.encode(_End(count)) + b"\n"


async def _records(database: Database, sources: Sequence[str]) -> AsyncIterator[_Line]:
    yield _Header(FORMAT)
    runs = await list_runs(database)
    for source in sources:
        recording = await Recording.of(database, source)
        yield _Source(source, recording.seed)
        async for key, stored in recording.scan():
            yield _Answer(*key, stored.stamp, Raw(stored.body))
        for run in reversed(runs):
            if run.source == source:
                waves = await recording.waves(run.id)
                yield _Run(run.started_us, Raw(run.plan), Raw(run.outcome or b"null"), waves)


async def import_lines(
    database: Database, lines: Iterable[str], validate: Callable[[str, bytes], object]
) -> int:
    """Add an export, wholly or not at all, and return its answers. A repeat changes nothing.

    `validate` gets the kind of each answer, or "plan" or "outcome", with its body.
    """
    decoder = msgspec.json.Decoder(_Line)
    source, answers, seen, ended = None, 0, 0, False
    rows: list[tuple[object, ...]] = []
    async with database.transaction() as connection:
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                match decoder.decode(line):
                    case _Header(version) if not seen:
                        if version > FORMAT:
                            raise ValueError(f"format {version} needs a newer crawlrank")
                    case _Source(key, seed) if seen:
                        source = await _add_source(connection, key, seed)
                    case _Answer(kind, node, position, stamp, raw) if source:
                        validate(kind, body := bytes(raw))
                        rows.append(answer_row(source, (kind, node, position), stamp, body))
                        answers += 1
                    case _Run() as run if source:
                        validate("plan", bytes(run.plan))
                        validate("outcome", bytes(run.outcome))
                        await _add_run(connection, source, run)
                    case _End(count) if count == seen:
                        ended = True
                    case _:
                        raise ValueError("lines are missing or out of order")
            except (ValueError, RecursionError, msgspec.MsgspecError) as error:
                raise BadExportError(f"line {number}: {error}") from error
            seen += 1
            if ended or len(rows) >= _ROWS_AT_ONCE:
                await connection.executemany(INSERT_ANSWER, rows)
                rows.clear()
        if not ended:
            raise BadExportError("its last line is missing")
    return answers


async def _add_source(connection: aiosqlite.Connection, key: str, seed: int) -> int:
    await connection.execute("INSERT OR IGNORE INTO sources (key, seed) VALUES (?, ?)", (key, seed))
    [(source,)] = await connection.execute_fetchall("SELECT id FROM sources WHERE key = ?", (key,))
    return int(source)


async def _add_run(connection: aiosqlite.Connection, source: int, run: _Run) -> None:
    outcome = bytes(run.outcome)
    cursor = await connection.execute(
        "INSERT INTO runs (source, started_us, plan, outcome) SELECT ?, ?, ?, ?"
        " WHERE NOT EXISTS (SELECT 1 FROM runs WHERE source = ? AND started_us = ?)",
        (
            *(source, run.started_us, bytes(run.plan), None if outcome == b"null" else outcome),
            *(source, run.started_us),
        ),
    )
    if cursor.rowcount:
        await connection.executemany(
            "INSERT INTO waves VALUES (?, ?, ?)",
            [(cursor.lastrowid, at, pack_stamps(w)) for at, w in enumerate(run.waves)],
        )
