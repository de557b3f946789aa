"""One source's part of a database: its answers, and the runs that used them."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import NamedTuple, TypeAlias
from zlib import crc32

from .database import Database, now_us
from .packing import is_packed, pack, pack_quickly, unpack

Key: TypeAlias = tuple[str, str, str]  # kind, node, position

# SQLite holds two more copies of what it writes, so from format 3 on a larger outcome is packed.
_LARGE_OUTCOME = 2**25  # bytes, which is about 10,000 results

_KEYS_AT_ONCE = 200
_ROWS_AT_ONCE = 500
INSERT_ANSWER = "INSERT OR IGNORE INTO answers VALUES (?, ?, ?, ?, ?, ?, pack(?))"


def answer_row(source: int, key: Key, stamp: int, body: bytes) -> tuple[object, ...]:
    """The values for INSERT_ANSWER. The checksum is that of the JSON, before it is packed."""
    return source, *key, stamp, crc32(body), body


def pack_stamps(stamps: Sequence[int]) -> bytes:
    """A wave's stamps lie close together, so the differences between them are what is packed."""
    steps = [later - earlier for earlier, later in pairwise([0, *stamps])]
    return pack(json.dumps(steps, separators=(",", ":")).encode())


def _unpack_stamps(stored: bytes) -> list[int]:
    numbers: list[int] = json.loads(unpack(stored))
    return list(accumulate(numbers)) if is_packed(stored) else numbers


class Stored(NamedTuple):
    """An answer and its fetch time, which tells the versions of one answer apart."""

    stamp: int
    body: bytes


@dataclass(frozen=True)
class StoredRun:
    """A recorded run. It has no outcome while it runs, or if it was killed."""

    id: int
    source: str
    started_us: int
    plan: bytes
    outcome: bytes | None


async def list_runs(
    database: Database, *, only: int | None = None, most: int = -1
) -> list[StoredRun]:
    """Runs of every source, newest first."""
    rows = await database.read(
        "SELECT runs.id, key, started_us, plan, outcome FROM runs JOIN sources ON source ="
        " sources.id WHERE runs.id BETWEEN ? AND ? ORDER BY runs.id DESC LIMIT ?",
        (*((0, 2**63 - 1) if only is None else (only, only)), most),
    )
    return [StoredRun(id_, key, at, plan, end and as_text(end)) for id_, key, at, plan, end in rows]


def as_text(stored: bytes) -> bytes:
    """A run's JSON. What is damaged stays as it is, and so fails where it is decoded."""
    with suppress(ValueError):
        return unpack(stored)
    return stored


class Recording:
    """Reads and writes for one source. `seed` is that of its latest run, whose walks it holds."""

    def __init__(self, database: Database, source: int, seed: int) -> None:
        self.database = database
        self.source = source
        self.seed = seed

    @classmethod
    async def of(cls, database: Database, key: str) -> "Recording":
        """The recording of the source with this key, which is added if it is new."""
        select = "SELECT id, seed FROM sources WHERE key = ?"
        if not await database.read(select, (key,)):
            await database.write(
                "INSERT OR IGNORE INTO sources (key, seed) VALUES (?, ?)",
                (key, secrets.randbelow(2**31)),
            )
        return cls(database, *(await database.read(select, (key,)))[0])

    def add(self, key: Key, body: bytes, stamp: int | None = None) -> int:
        """Record a whole, valid answer, and return its stamp. That is the present by default."""
        stamp = now_us() if stamp is None else stamp
        self.database.queue(INSERT_ANSWER, answer_row(self.source, key, stamp, body))
        return stamp

    async def versions(self, keys: Sequence[Key], *, since_us: int = 0) -> list[list[Stored]]:
        """For each key, the answers fetched since a time, oldest first."""
        unwritten = {tuple(row[1:4]) for row in self.database.queued(INSERT_ANSWER)}
        if not unwritten.isdisjoint(keys):
            await self.database.flush()
        found: list[list[Stored]] = [[] for _ in keys]
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            chunk = [
                (at, *key) for at, key in enumerate(keys[start : start + _KEYS_AT_ONCE], start)
            ]
            rows = await self.database.read(
                f"WITH wanted (at, k, n, p) AS (VALUES {', '.join(['(?, ?, ?, ?)'] * len(chunk))})"
                " SELECT at, fetched_us, checksum, body FROM wanted CROSS JOIN answers"
                " WHERE source = ? AND kind = k AND node = n AND position = p AND fetched_us >= ?",
                (*chain.from_iterable(chunk), self.source, since_us),
            )
            for at, stamp, checksum, body in rows:
                found[at].append(self._checked(stamp, checksum, body))
        return [sorted(versions) for versions in found]

    async def latest(self, kind: str) -> dict[Key, int]:
        """The newest stamp of every key of one kind."""
        await self.database.flush()
        rows = await self.database.read(
            "SELECT node, position, max(fetched_us) FROM answers WHERE source = ? AND kind = ?"
            " GROUP BY node, position",
            (self.source, kind),
        )
        return {(kind, node, position): stamp for node, position, stamp in rows}

    async def index(self, kind: str, node: str) -> list[tuple[str, int, int]]:
        """The position, stamp and checksum of each version of one node's answers of one kind."""
        await self.database.flush()
        return await self.database.read(
            "SELECT position, fetched_us, checksum FROM answers"
            " WHERE source = ? AND kind = ? AND node = ? ORDER BY fetched_us",
            (self.source, kind, node),
        )

    async def version(self, key: Key, stamp: int) -> bytes | None:
        """One version of an answer, unless it has been deleted."""
        rows = await self.database.read(
            "SELECT fetched_us, checksum, body FROM answers"
            " WHERE source = ? AND kind = ? AND node = ? AND position = ? AND fetched_us = ?",
            (self.source, *key, stamp),
        )
        return self._checked(*rows[0]).body if rows else None

    async def scan(self) -> AsyncIterator[tuple[Key, Stored]]:
        """Every answer, in the order in which they were stored."""
        last = 0
        while rows := await self.database.read(
            "SELECT rowid, kind, node, position, fetched_us, checksum, body FROM answers"
            " WHERE rowid > ? AND +source = ? ORDER BY rowid LIMIT ?",
            (last, self.source, _ROWS_AT_ONCE),
        ):
            for _, kind, node, position, *stored in rows:
                yield (kind, node, position), self._checked(*stored)
            last = rows[-1][0]

    def _checked(self, stamp: int, checksum: int, stored: object) -> Stored:
        with suppress(ValueError):
            if isinstance(stored, bytes) and crc32(body := unpack(stored)) == checksum:
                return Stored(stamp, body)
        raise self.database.error()

    async def begin_run(self, plan: bytes, seed: int) -> int:
        """Record what a run is going to do, and return its id."""
        self.seed = seed
        self.database.queue("UPDATE sources SET seed = ? WHERE id = ?", (seed, self.source))
        async with self.database.transaction() as connection:
            cursor = await connection.execute(
                "INSERT INTO runs (source, started_us, plan) VALUES (?, ?, ?)",
                (self.source, now_us(), plan),
            )
        assert cursor.lastrowid is not None
        return cursor.lastrowid

    async def runs_with(
        self, texts: Sequence[str], since_us: int, before_us: int
    ) -> AsyncIterator[StoredRun]:
        """The runs that began between two times and have one of some texts in their plan.

        The nearest to now comes first. Each is read when it is asked for, since one can be large.
        """
        for (run,) in await self.database.read(
            "SELECT id FROM runs WHERE source = ? AND started_us >= ? AND started_us < ? AND EXISTS"
            " (SELECT 1 FROM json_each(?) WHERE instr(plan, CAST(value AS BLOB)))"
            " ORDER BY abs(started_us - ?)",
            (self.source, since_us, before_us, json.dumps(texts), now_us()),
        ):
            for stored in await list_runs(self.database, only=run):
                yield stored

    def add_wave(self, run: int, number: int, stamps: Sequence[int]) -> None:
        """Note which versions of its answers a wave used."""
        self.database.queue(
            "INSERT INTO waves SELECT id, ?, ? FROM runs WHERE id = ?",
            (number, pack_stamps(stamps), run),
        )

    async def end_run(self, run: int, outcome: bytes) -> None:
        """Record how a run ended."""
        if len(outcome) > _LARGE_OUTCOME:
            outcome = await asyncio.to_thread(pack_quickly, outcome)
        await self.database.write("UPDATE runs SET outcome = ? WHERE id = ?", (outcome, run))

    async def waves(self, run: int) -> list[list[int]]:
        """The stamps of each wave that a run completed."""
        rows = await self.database.read(
            "SELECT stamps FROM waves WHERE run = ? ORDER BY number", (run,)
        )
        try:
            return [_unpack_stamps(stamps) for (stamps,) in rows]
        except (ValueError, TypeError) as error:
            raise self.database.error() from error


async def any_plan_has(database: Database, text: str) -> bool:
    """Whether some text occurs in the plan of any run."""
    sql = "SELECT 1 FROM runs WHERE instr(plan, ?) LIMIT 1"
    return bool(await database.read(sql, [text.encode()]))
