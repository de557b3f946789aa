"""Estimate on a graph that only your own code can reach: here, a table in SQLite."""

import asyncio
import random
import sqlite3

import crawlrank

ACCOUNTS = 5000


class FollowsTable(crawlrank.Oracle):
    nodes = ACCOUNTS

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    async def jump(self) -> str:
        return str(random.randrange(ACCOUNTS))

    async def neigh(self, node: str) -> crawlrank.Neighbourhood:
        if not node.isdecimal() or int(node) >= ACCOUNTS:
            raise KeyError(node)
        parents = self.connection.execute("SELECT follower FROM follows WHERE followed = ?", [node])
        children = self.connection.execute(
            "SELECT followed FROM follows WHERE follower = ?", [node]
        )
        return crawlrank.Neighbourhood([id_ for (id_,) in parents], [id_ for (id_,) in children])


def make_table() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:")
    connection.executescript(
        "CREATE TABLE follows (follower TEXT, followed TEXT);"
        "CREATE INDEX outward ON follows (follower); CREATE INDEX inward ON follows (followed);"
    )
    arcs = [(a, int(ACCOUNTS * random.random() ** 3)) for a in range(ACCOUNTS) for _ in range(5)]
    connection.executemany("INSERT INTO follows VALUES (?, ?)", arcs)
    return connection


result = asyncio.run(crawlrank.estimate("0", source=FollowsTable(make_table()), epsilon=0.2))
print(f"{result.relative:.0f} times the average account, from {result.requests} calls")
