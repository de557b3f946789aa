"""Flags that several commands share. One that is not given is None, so the config file shows."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, get_args

import click

from ..config import load_config
from ..crawler.files.options import Format

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

DEFAULT_DB = "crawlrank.sqlite"
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path, allow_dash=True)


def database_path(db: str | None, config: str | None) -> str:
    """The database that --db names, else the config file's, else the default."""
    return db or load_config(config, or_default=True).db or DEFAULT_DB


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _flag(name: str, help_: str, **more: Any) -> Decorator:
    return click.option(name, default=None, help=help_, **more)


config = _flag("--config", "The config file.  [default: ./config.toml]", metavar="FILE")
db = _flag("--db", f"The SQLite file.  [default: {DEFAULT_DB}]", metavar="FILE")
as_json = click.option("--json", "as_json", is_flag=True, help="One JSON object a line on stdout.")
csv = click.option("--csv", "csv_path", type=OUTPUT, help="Write the results as CSV; - for stdout.")
source = click.option(
    "--source",
    required=True,
    help="A graph file, the URL of a plain API, bluesky, mastodon, github, or a configured name.",
)
targets = _all(
    click.argument("targets", nargs=-1),
    click.option(
        "--targets",
        "--targets-file",
        "targets_file",
        metavar="FILE",
        help="More targets, one a line; - for stdin.",
    ),
    _flag("--id-column", "The column of ids in a target list or frame.", metavar="NAME"),
    _flag("--followers-of", "Take the followers of this account as targets.", metavar="ACCOUNT"),
    _flag("--follows-of", "Take those whom this account follows as targets.", metavar="ACCOUNT"),
    _flag("--skip-missing", "Go on without the targets that the source lacks.", is_flag=True),
)
measure = _all(
    _flag("--measure", "[default: pagerank]", type=click.Choice(["pagerank", "heat-kernel"])),
    _flag("--alpha", "PageRank's damping.  [default: 0.85]", type=float),
    _flag("--time", "The heat kernel's time.  [default: 5]", type=float),
    click.option(
        "--start",
        multiple=True,
        metavar="ACCOUNT",
        help="Personalise the score: walks start here. Give it once for each account.",
    ),
    _flag("--starts", "A file of such start accounts, one a line.", metavar="FILE"),
)
estimation = _all(
    measure,
    _flag("--method", "[default: auto]", type=click.Choice(["auto", "sketch", "degrees", "ggr"])),
    _flag("--epsilon", "The relative error to reach.  [default: 0.1]", type=float),
    _flag("--delta", "The chance that an interval misses.  [default: 0.05]", type=float),
    _flag("--budget", "The most requests to send, retries included.", type=int),
    _flag("--seed", "[default: that of the recorded walks]", type=int),
    _flag("--nodes", "The number of accounts, if you know it.", type=int),
    _flag("--trust-counts/--no-trust-counts", "Assume that lists are near their displayed counts."),
)
access = _all(
    _flag("--rate", "Such as 10/s, 300/5m, 5000/h or none."),
    _flag("--directory-rate", "The rate for Bluesky's account directory.  [default: 450/5m]"),
    _flag("--concurrency", "Requests at once.", type=int),
    _flag("--timeout", "Seconds for one request.  [default: 30]", type=float),
    _flag("--retries", "Repeats of a failed request.  [default: 11]", type=int),
    _flag("--backoff", "Seconds before the first repeat.  [default: 0.1]", type=float),
    _flag("--max-wait", "The most seconds to wait for a quota.  [default: 3900]", type=float),
    _flag("--max-age", "Fetch again what is older, such as 12h or 7d.", metavar="DURATION"),
    _flag("--frame", "A file of every account's id, for jumps and n.", metavar="FILE"),
    _flag("--base-url", "The host of the network's API.", metavar="URL"),
    _flag("--directory-url", "The host of Bluesky's account directory.", metavar="URL"),
    _flag("--token-env", "The environment variable that holds a token.", metavar="NAME"),
    _flag("--contact", "How the server's operator can reach you; sent in User-Agent."),
)
graph_file = _all(
    _flag(
        "--format",
        "[default: from the content]",
        type=click.Choice(get_args(Format)),
    ),
    _flag("--delimiter", "One character, or tab or space."),
    _flag("--encoding", "Such as cp1252 or shift_jis."),
    _flag("--header/--no-header", "Whether the first row names the columns."),
    _flag("--columns", "Names, or numbers from 1.", metavar="FOLLOWER,FOLLOWED"),
    _flag("--comments", "The characters that start a comment, or none.  [default: #%]"),
    _flag("--undirected", "Each line is two arcs.", is_flag=True),
    _flag("--reverse", "The second column follows the first.", is_flag=True),
    _flag("--sheet", "The sheet of a workbook.", metavar="NAME"),
    _flag("--list-separator", "What stands between several accounts in one cell, or none."),
    _flag("--merge-ids", "Take Bo, @bo and bo for one account, and 2.0 for 2.", is_flag=True),
    _flag("--na", "Words that stand for no account, such as NA,null.", metavar="WORDS"),
)
outputs = _all(
    as_json,
    csv,
    click.option("--report", type=OUTPUT, help="Write a self-contained HTML report."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress."),
)
