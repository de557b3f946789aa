"""The service's durable state: its jobs, and counts of the requests that it has sent."""

from collections.abc import Iterable
from typing import NamedTuple

from .database import Database

_ENTER = "REPLACE INTO job_entries SELECT number, ?, ? FROM jobs WHERE id = ?"
_FOUND = "FROM job_entries WHERE ?1 = '' OR instr(names, ?1)"


class Listing(NamedTuple):
    """How a job is listed, and the names by which it is found."""

    job: str
    entry: bytes
    names: Iterable[str]

    @property
    def row(self) -> tuple[bytes, str, str]:
        """The parameters with which it is written."""
        return self.entry, "\n".join(self.names).casefold(), self.job


class JobStore:
    """Every write is committed before it returns."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def save(self, listing: Listing, state: str, body: bytes) -> None:
        """Add a job, or replace it in its place. The answers on which it rests go first."""
        await self._database.flush()
        async with self._database.transaction() as connection:
            await connection.execute(
                "INSERT INTO jobs (id, state, body) VALUES (?, ?, ?)"
                " ON CONFLICT (id) DO UPDATE SET state = excluded.state, body = excluded.body",
                (listing.job, state, body),
            )
            await connection.execute(_ENTER, listing.row)

    async def unlisted(self) -> list[str]:
        """The ids of the jobs that an earlier release stored, and that have no entry yet."""
        rows = await self._database.read(
            "SELECT id FROM jobs WHERE number NOT IN (SELECT number FROM job_entries)"
        )
        return [job for (job,) in rows]

    async def enter(self, listings: Iterable[Listing]) -> None:
        """Give stored jobs their entries."""
        async with self._database.transaction() as connection:
            await connection.executemany(_ENTER, [each.row for each in listings])

    async def entries(self, search: str, limit: int, offset: int) -> tuple[list[bytes], int]:
        """A page of the jobs with some text in a name, newest first, and the number of them."""
        read, text = self._database.read, search.casefold()
        page = f"SELECT entry {_FOUND} ORDER BY number DESC LIMIT ?2 OFFSET ?3"
        [(total,)] = await read(f"SELECT count(*) {_FOUND}", (text,))
        return [entry for (entry,) in await read(page, (text, limit, offset))], total

    async def entry(self, job: str) -> bytes | None:
        """That of one job."""
        sql = "SELECT entry FROM job_entries JOIN jobs USING (number) WHERE id = ?"
        rows = await self._database.read(sql, (job,))
        return rows[0][0] if rows else None

    async def load(self, job: str) -> bytes | None:
        """One job."""
        rows = await self._database.read("SELECT body FROM jobs WHERE id = ?", (job,))
        return rows[0][0] if rows else None

    async def in_states(self, first: str, second: str) -> list[bytes]:
        """The jobs in either state, oldest first."""
        rows = await self._database.read(
            "SELECT body FROM jobs WHERE state IN (?, ?) ORDER BY number", (first, second)
        )
        return [body for (body,) in rows]

    async def newest(self, limit: int, offset: int) -> list[bytes]:
        """A page of all jobs, newest first."""
        rows = await self._database.read(
            "SELECT body FROM jobs ORDER BY number DESC LIMIT ? OFFSET ?", (limit, offset)
        )
        return [body for (body,) in rows]

    async def request_count(self, name: str) -> int:
        """A count of requests; 0 if there is none."""
        rows = await self._database.read("SELECT used FROM tallies WHERE name = ?", (name,))
        return int(rows[0][0]) if rows else 0

    async def set_request_count(self, name: str, used: int) -> None:
        """Replace a count."""
        await self._database.write("REPLACE INTO tallies VALUES (?, ?)", (name, used))
