"""The service's durable state: its jobs, and counts of the requests that it has sent."""

from .database import Database


class JobStore:
    """Every write is committed before it returns."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def save(self, job: str, state: str, body: bytes) -> None:
        """Add a job, or replace it in its place."""
        await self._database.write(
            "INSERT INTO jobs (id, state, body) VALUES (?, ?, ?)"
            " ON CONFLICT (id) DO UPDATE SET state = excluded.state, body = excluded.body",
            (job, state, body),
        )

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
