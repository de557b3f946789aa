"""Large imports and prunes in a row, each as a command of its own.

python -m benchmarks.upkeep [--count 200]
"""

import argparse
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from .harness import markdown, publish
from .processes import COMMAND


def upkeep_in_a_row(count):
    """Import over 10,000 answers into a new file and prune some, and count the unclean commands."""
    tally = Counter()
    with TemporaryDirectory() as folder:
        crawled, export, db = (Path(folder) / name for name in ("crawled", "export", "db"))
        crawl = ["estimate", "17", "--source", "generated:200k", "--epsilon", "0.001"]
        for command in ([*crawl, "--budget", "12000"], ["cache", "export", export]):
            subprocess.run([*COMMAND, *command, "--db", crawled], check=True, capture_output=True)
        with closing(sqlite3.connect(crawled)) as connection:
            [(answers, middle)] = connection.execute(
                "SELECT count(*), avg(fetched_us) / 1e6 FROM answers"
            )
        assert answers > 10_000
        for _ in range(count):
            db.unlink(missing_ok=True)
            tally["imports"] += _is_unclean("import", export, "--db", db)
            tally["prunes"] += _is_unclean(
                "prune", "--older-than", f"{time.time() - middle:f}", "--db", db
            )
    return tally


def _is_unclean(*arguments):
    """A clean command succeeds, and prints its one line and no traceback."""
    ran = subprocess.run([*COMMAND, "cache", *arguments], capture_output=True, text=True)
    return ran.returncode != 0 or len(ran.stderr.splitlines()) != 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    count = parser.parse_args().count
    unclean = upkeep_in_a_row(count)
    rows = [[name.title(), count, unclean[name]] for name in ("imports", "prunes")]
    publish("upkeep", markdown(["Commands", "In a row", "Unclean"], rows))
    sys.exit(unclean.total() > 0)
