"""One rate limit for all the commands that use a database.

Requests to a host are numbered. With a limit of `count` requests in a period, request k may start
one period after request k - count has ended. Among any count + 1 requests, two are then a period
apart at the server. A request takes its number before it waits, so commands take turns.

Until a request has ended, its row holds the latest time at which it could end. A command that is
killed therefore delays the others by one timeout at most.

A further row holds the time at which a number was last taken. If that lies ahead, the clock has
been set back, and all the rows are set back with it.
"""

from .database import Database, now_us


class SharedSlots:
    """The numbered requests under one limit."""

    def __init__(self, database: Database, name: str, count: int, seconds: float) -> None:
        self._database = database
        self._name = name
        self._clock = f"{name} clock"
        self._count = count
        self._period_us = round(1e6 * seconds)

    async def take(self, seconds: float) -> tuple[int, float]:
        """A number for a request that lasts at most so long, and the seconds until its turn."""
        await self._follow_clock(seconds)
        async with self._database.transaction() as connection:
            [(last,)] = await connection.execute_fetchall(
                "SELECT max(number) FROM slots WHERE name = ?", (self._name,)
            )
            number, now = (last or 0) + 1, now_us()
            start_us = max(await self._turn_us(number), now)
            await connection.execute(
                "REPLACE INTO slots VALUES (?, ?, ?), (?, 0, ?)",
                (self._name, number, start_us + round(1e6 * seconds), self._clock, now),
            )
            if number % self._count == 0:
                await connection.execute(
                    "DELETE FROM slots WHERE name = ? AND ended_us < ?",
                    (self._name, now - self._period_us),
                )
        return number, (start_us - now) / 1e6

    async def wait_seconds(self, number: int) -> float:
        """The seconds until a request's turn, by what is known now."""
        await self._follow_clock(0.0)
        await self._database.flush()
        return (await self._turn_us(number) - now_us()) / 1e6

    def end(self, number: int) -> None:
        """Note that a request has ended."""
        self._database.queue(
            "UPDATE slots SET ended_us = ? WHERE name = ? AND number = ?",
            (now_us(), self._name, number),
        )

    def give_back(self, number: int) -> None:
        """Pass the turn of a request that was never sent to the one that waits for it."""
        self._database.queue(
            "UPDATE slots SET ended_us = coalesce((SELECT ended_us FROM slots AS earlier WHERE"
            " earlier.name = slots.name AND earlier.number = ?), 0) WHERE name = ? AND number = ?",
            (number - self._count, self._name, number),
        )

    async def _follow_clock(self, timeout: float) -> None:
        """Releases that kept no such row leave only the latest end, less a timeout, to go by."""
        seen = (
            "SELECT coalesce((SELECT ended_us FROM slots WHERE name = ?1),"
            " (SELECT max(ended_us) - ?3 FROM slots WHERE name = ?2), 0)"
        )
        names = self._clock, self._name, round(1e6 * timeout)
        if (await self._database.read(seen, names))[0][0] > now_us():
            await self._database.write(
                f"UPDATE slots SET ended_us = ended_us - max(({seen}) - ?4, 0)"
                " WHERE name IN (?1, ?2)",
                (*names, now_us()),
            )

    async def _turn_us(self, number: int) -> int:
        rows = await self._database.read(
            "SELECT ended_us FROM slots WHERE name = ? AND number = ?",
            (self._name, number - self._count),
        )
        return int(rows[0][0]) + self._period_us if rows else 0
