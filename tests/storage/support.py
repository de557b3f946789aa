"""Looking into a database from outside."""

import sqlite3
from contextlib import closing

from tests.support import ROOT, cli

FIXTURE = ROOT / "tests/fixtures/format-1.sqlite"


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def exported(path):
    """All that a database holds of answers and runs, unpacked."""
    return cli("cache", "export", "-", "--db", path).stdout
