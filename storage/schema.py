"""The tables. A database of format k has had the first k steps applied.

A step is never edited once released: a change is a new step. docs/storage.md describes the format.
A file that is only read is not migrated, so a step must leave the reading of older files intact.
"""

APPLICATION_ID = int.from_bytes(b"CRNK")

MIGRATIONS: list[list[str]] = [
    [
        """CREATE TABLE sources (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            key TEXT NOT NULL UNIQUE,
            seed INTEGER NOT NULL
        )""",
        # A refreshed answer is a new row, so that earlier runs can still be replayed.
        """CREATE TABLE answers (
            source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
            kind TEXT NOT NULL,
            node TEXT NOT NULL,
            position TEXT NOT NULL,
            fetched_us INTEGER NOT NULL,
            checksum INTEGER NOT NULL,
            body BLOB NOT NULL,
            UNIQUE (source, kind, node, position, fetched_us)
        )""",
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
            started_us INTEGER NOT NULL,
            plan BLOB NOT NULL,
            outcome BLOB
        )""",
        # For each wave of a run, the fetch times of the answers that it used.
        """CREATE TABLE waves (
            run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            number INTEGER NOT NULL,
            stamps BLOB NOT NULL,
            PRIMARY KEY (run, number)
        )""",
        """CREATE TABLE jobs (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            state TEXT NOT NULL,
            body BLOB NOT NULL
        )""",
        "CREATE TABLE tallies (name TEXT PRIMARY KEY, used INTEGER NOT NULL)",
    ],
    # From format 2 on, new answers and waves are packed (see packing.py). Old rows stay as they
    # are, so this step takes no time or space, however large the file.
    [
        """CREATE TABLE slots (
            name TEXT NOT NULL,
            number INTEGER NOT NULL,
            ended_us INTEGER NOT NULL,
            PRIMARY KEY (name, number)
        ) WITHOUT ROWID""",
    ],
    # From format 3 on, `answers` also holds the instalments of surveys, which an earlier release
    # would neither understand nor erase.
    [
        "CREATE INDEX runs_by_time ON runs (source, started_us)",
        # A job may take megabytes, so it is listed and found by this. The service fills any gaps.
        """CREATE TABLE job_entries (
            number INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
            entry BLOB NOT NULL,
            names TEXT NOT NULL
        )""",
    ],
]
