"""One SQLite file: opening it safely, migrating it, and writing to it in batches.

Nothing is written until the file is known to be ours, whole and of a format that we know.
"""

import asyncio
import os
import sqlite3
import stat
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import groupby
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import aiosqlite

from .packing import pack
from .schema import APPLICATION_ID, MIGRATIONS

_FLUSH_SECONDS = 0.25
_LOCK_SECONDS = 60.0
_PRIVATE = 0o600  # the file holds lists of people. SQLite gives its logs the same permissions.
# A file is checked whole before it is written to. Above the first size that would take much of a
# question's time, and is done once a day. Above the second, it is checked only as it is read.
_ALWAYS_CHECKED_BYTES, _CHECKED_BYTES = 4 * 2**20, 512 * 2**20
_PAGE_BYTES = (
    1024  # a packed page of a list takes about 2 KB, and would waste much of a larger page
)

_DAMAGED = "is damaged. Restore a copy, or salvage it with the sqlite3 shell's .recover"
_READ_ONLY = "is read-only. It can be replayed; to crawl, make it writable or choose another --db"
_CAUSES = {
    sqlite3.SQLITE_FULL: "cannot grow: the disk is full. Free some space and run the command again",
    sqlite3.SQLITE_IOERR: "cannot be read or written: the disk is full or failing. "
    "Check it and run the command again",
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: "is not an SQLite file, or is damaged. Choose another --db",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check that its folder exists and is writable",
    sqlite3.SQLITE_BUSY: "stays locked by another program. Close that and run the command again",
}


class StorageError(Exception):
    """The database cannot be used. The message names the cause and the cure."""


def now_us() -> int:
    """Microseconds since the epoch."""
    return time.time_ns() // 1000


def uri_of(path: PurePath) -> str:
    """A path as SQLite takes it. In the usual URI, it would refuse a Windows share's server."""
    return "file:" + quote(os.fsencode(path), safe="")


def _keep_from_others(path: Path) -> None:
    """SQLite lets everyone read a new file. A group keeps its access if it was allowed to write."""
    for suffix in ("", "-wal", "-shm"):
        with suppress(OSError):  # it is not there, or not ours to change
            name = os.path.realpath(path) + suffix
            if (mode := os.stat(name).st_mode) & stat.S_IROTH:
                os.chmod(name, mode & (0o660 if mode & stat.S_IWGRP else _PRIVATE))


class Database:
    """An open database. Without a path it is temporary, and is deleted when closed."""

    _connection: aiosqlite.Connection

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._queued: list[tuple[str, Sequence[object]]] = []
        self._writing = asyncio.Lock()
        self._commits: set[asyncio.Task[list[Any]]] = set()

    def error(self, cause: str = _DAMAGED) -> StorageError:
        """An error about this file."""
        return StorageError(f"The database {self.path or '(temporary)'} {cause}.")

    async def read(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        """The rows of a query. Queued writes are not seen until they are flushed."""
        with self._explained():
            return list(await self._connection.execute_fetchall(sql, parameters))

    def queue(self, sql: str, parameters: Sequence[object]) -> None:
        """Write within a quarter of a second, in order."""
        self._queued.append((sql, parameters))

    def queued(self, sql: str) -> list[Sequence[object]]:
        """The parameters of a statement's writes that are not yet committed."""
        return [parameters for statement, parameters in self._queued if statement == sql]

    async def flush(self) -> None:
        """Commit whatever is queued."""
        if self._queued:
            await self.write()

    async def write(self, sql: str | None = None, parameters: Sequence[object] = ()) -> list[Any]:
        """Commit the queue and one statement. Cancelling the caller does not undo it."""
        commit = asyncio.create_task(self._commit(sql, parameters))
        self._commits.add(commit)
        commit.add_done_callback(self._commits.discard)
        return await asyncio.shield(commit)

    async def _commit(self, sql: str | None, parameters: Sequence[object]) -> list[Any]:
        async with self.transaction():
            queued = list(self._queued)
            for statement, group in groupby(queued, key=lambda entry: entry[0]):
                await self._connection.executemany(statement, [row for _, row in group])
            rows = await self.read(sql, parameters) if sql else []
        del self._queued[: len(queued)]
        return rows

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[aiosqlite.Connection]:
        """All or nothing, with the write lock taken at the start."""
        async with self._writing:
            with self._explained():
                try:
                    await self._connection.execute("BEGIN IMMEDIATE")
                    yield self._connection
                    await self._connection.commit()
                except BaseException:
                    await self._connection.rollback()
                    raise

    async def compact(self) -> None:
        """Give deleted space back, so that no trace of it stays in the file or its log."""
        async with self._writing:  # neither works while a commit is under way
            await self.read("VACUUM")
            await self.read("PRAGMA wal_checkpoint(TRUNCATE)")

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path | None, *, write: bool = True) -> AsyncIterator["Database"]:
        """Open a database; with `write`, create or migrate it as needed."""
        self = cls(path)
        await self._connect(self._address(write=write))
        try:
            if not write:
                await self._prepare_to_read()
                yield self
                return
            await self._prepare_to_write()
            flusher = asyncio.create_task(self._keep_flushing())
            try:
                yield self
            finally:
                flusher.cancel()
                # Commits whose callers were cancelled must not outlive the connection.
                await asyncio.gather(flusher, *self._commits, return_exceptions=True)
                await self.flush()
        finally:
            await self._connection.close()

    def _address(self, *, write: bool) -> str:
        path = self.path
        if path is None:
            return ""
        address = uri_of(path.absolute())
        if not os.path.exists(path):
            if not write:
                raise self.error("does not exist. Give --db the file of an earlier run")
            with suppress(OSError):  # connecting then fails too, and names the cause
                os.close(os.open(path, os.O_CREAT, _PRIVATE))
            return address
        if path.stat().st_mode & 0o222 and all(os.access(p, os.W_OK) for p in (path, path.parent)):
            return address
        if write:
            raise self.error(_READ_ONLY)
        return address + ("?mode=ro" if Path(f"{path}-wal").exists() else "?immutable=1")

    async def _connect(self, address: str) -> None:
        with self._explained():
            # aiosqlite's thread outlives a failed attempt, so a bad path is found out here.
            sqlite3.connect(address, uri=True).close()
            self._connection = await aiosqlite.connect(
                address, uri=True, isolation_level=None, timeout=_LOCK_SECONDS
            )
            # As a function of SQL it runs in the connection's thread, and not on the event loop.
            await self._connection.create_function("pack", 1, pack)

    async def _format(self) -> int:
        [(owner, version, tables)] = await self.read(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        )
        if owner != APPLICATION_ID and (owner or version or tables):
            raise self.error("belongs to another program. Choose another --db")
        if version > len(MIGRATIONS):
            raise self.error(
                f"has format {version}, and this crawlrank knows formats up to {len(MIGRATIONS)}. "
                "Upgrade crawlrank"
            )
        return int(version)

    async def _prepare_to_read(self) -> None:
        if not await self._format():  # an empty file reads as an empty database
            await self._connection.close()
            await self._connect("")
            await self._migrate()
        await self.read("PRAGMA query_only = ON")

    async def _prepare_to_write(self) -> None:
        version = await self._format()
        if self.path:
            _keep_from_others(self.path)
        if not version:
            await self.read(f"PRAGMA page_size = {_PAGE_BYTES}")
        size, today = self.path.stat().st_size if self.path else 0, now_us() // (86_400 * 10**6)
        is_large = size > _ALWAYS_CHECKED_BYTES
        checked = "SELECT 1 FROM tallies WHERE name = 'checked on day' AND used = ?"
        if size <= _CHECKED_BYTES and not (is_large and await self.read(checked, [today])):
            if await self.read("PRAGMA quick_check(1)") != [("ok",)]:
                raise self.error()
            if is_large:
                self.queue("REPLACE INTO tallies VALUES ('checked on day', ?)", [today])
        # Switching to WAL does not wait for a lock, and two processes may start together.
        for _ in range(200):
            with suppress(sqlite3.OperationalError):
                await self._connection.execute_fetchall("PRAGMA journal_mode = WAL")
                break
            await asyncio.sleep(0.02)
        await self.read("PRAGMA synchronous = NORMAL")
        await self.read("PRAGMA foreign_keys = ON")
        if version < len(MIGRATIONS):
            await self._migrate()

    async def _migrate(self) -> None:
        async with self.transaction() as connection:
            for step in MIGRATIONS[await self._format() :]:
                for statement in step:
                    await connection.execute(statement)
            await connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            await connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    async def _keep_flushing(self) -> None:
        while True:
            await asyncio.sleep(_FLUSH_SECONDS)
            # The writes stay queued, so the next caller to flush meets the error itself.
            with suppress(StorageError):
                await self.flush()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            cause = _CAUSES.get(code, f"failed ({error}). Check the file, or choose another --db")
            raise self.error(cause) from error
