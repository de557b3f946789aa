"""Flags that several commands share. One that is not given is None, so the config file shows."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import click

from .help import Flag

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

DEFAULT_DB = "crawlrank.sqlite"
INTERRUPTED = 130  # the exit status
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path, allow_dash=True)

# The modules that define these load too slowly for --help, so a test keeps the copies true.
FORMATS = (
    *("edges", "adjacency", "matrix", "mtx", "graphml", "gexf", "gml", "gdf", "pajek", "lgl"),
    "json",
)
DIALECTS = ("plain", "bluesky", "mastodon", "rest", "github", "gitea")
QUERIES = ("jump", "neigh", "indeg", "outdeg", "parent", "child")
FAULTS = ("error", "reset", "stall", "drip", "truncated", "html", "shape", "throttle")


def together(*decorators: Decorator) -> Decorator:
    """Several flags as one decorator."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def flag(heading: str, spelling: str, help_: str, **more: Any) -> Decorator:
    """A flag under a heading. In `spelling`, a last word in capitals stands for its value."""
    names = spelling.split()
    if names[-1].isupper():
        more["metavar"] = names.pop()
    return click.option(*names, cls=Flag, heading=heading, help=help_, **{"default": None} | more)


def switch(heading: str, spelling: str, help_: str) -> Decorator:
    """A flag without a value, which no config file can set."""
    return flag(heading, spelling, help_, is_flag=True, default=False)


_SOURCE, _OUTPUT = "Source and database", "Output"
_target = partial(flag, "Accounts to score")
score = partial(flag, "What to score")
_cost = partial(flag, "Cost and accuracy")
_api = partial(flag, "Reaching an API")
_file = partial(flag, "Reading a graph file")

config = flag(_SOURCE, "--config FILE", "The config file.  [default: ./config.toml]")
db = flag(_SOURCE, "--db FILE", f"The database that keeps answers.  [default: {DEFAULT_DB}]")
database = together(db, config)
source = flag(
    _SOURCE,
    "--source SOURCE",
    "A network, such as bluesky, mastodon, github or gitea; a graph file; the URL of a plain API; "
    "or a name from the config file. generated:50k is a made-up network to try things on.",
    required=True,
)
graph_source = flag(_SOURCE, "--source FILE", "A graph file.", required=True)
run = flag(
    _SOURCE,
    "--run run_id ID",
    "The run, as crawlrank runs numbers it.  [default: the last]",
    type=click.IntRange(1),
)
targets = together(
    click.argument("targets", nargs=-1),
    _target("--targets --targets-file targets_file FILE", "A list or table of them; - for stdin."),
    _target("--id-column NAME", "The column of accounts in that table, or in a frame."),
    _target("--followers-of ACCOUNT", "Score the followers of this account."),
    _target("--follows-of ACCOUNT", "Score the accounts that this account follows."),
    _target("--skip-missing", "Go on without the accounts that the source lacks.", is_flag=True),
)
measure = together(
    score(
        "--measure NAME",
        "pagerank or heat-kernel.  [default: pagerank]",
        type=click.Choice(["pagerank", "heat-kernel"]),
    ),
    score("--alpha X", "The chance that a PageRank walk goes on.  [default: 0.85]", type=float),
    score("--time X", "The mean length of a heat-kernel walk.  [default: 5]", type=float),
    score(
        "--start ACCOUNT",
        "Personalise the score: walks start at this account. Give it once for each.",
        multiple=True,
        default=(),
    ),
    score("--starts FILE", "A file of such start accounts, one a line."),
)
estimation = together(
    measure,
    _cost("--budget N", "The most requests to send, retries included.", type=int),
    _cost("--epsilon X", "The relative error to guarantee.  [default: 0.1]", type=float),
    _cost("--delta X", "The chance that a guarantee fails.  [default: 0.05]", type=float),
    _cost(
        "--method NAME",
        "auto, sketch, degrees or ggr.  [default: auto]",
        type=click.Choice(["auto", "sketch", "degrees", "ggr"]),
    ),
    _cost("--seed N", "Chooses the walks.  [default: that of the last run]", type=int),
    _cost("--nodes N", "The number of accounts in the network, if you know it.", type=int),
    _cost(
        "--trust-counts/--no-trust-counts",
        "Assume that lists are about as long as their displayed counts.  [default: trust]",
    ),
)
quick = _cost(
    "--quick/--no-quick",
    "Stop when the estimate has settled, and after five minutes' worth of requests at most, even "
    "if a guarantee is within reach.  [default: no-quick]",
)
access = together(
    _api("--rate RATE", "The most to send, such as 10/s, 300/5m, 5000/h or none."),
    _api("--directory-rate RATE", "The same for Bluesky's account directory.  [default: 450/5m]"),
    _api("--concurrency N", "The most requests at once.", type=int),
    _api("--timeout SECONDS", "The time allowed for one request.  [default: 30]", type=float),
    _api("--retries N", "How often to repeat a failed request.  [default: 11]", type=int),
    _api("--backoff SECONDS", "The wait before the first repeat.  [default: 0.1]", type=float),
    _api("--max-wait SECONDS", "The longest wait for a quota.  [default: 3900]", type=float),
    _api(
        "--max-age DURATION",
        "Read again what is older than this, such as 12h or 7d.  "
        "[default: 1d for the targets, 30d for the rest]",
    ),
    _api("--frame FILE", "A list of every account's id, to draw random accounts from."),
    _api("--base-url URL", "The address of the network's API."),
    _api("--directory-url URL", "The address of Bluesky's account directory."),
    _api("--token-env NAME", "The environment variable that holds a token."),
    _api("--contact TEXT", "How the server's operator can reach you; sent in User-Agent."),
)
graph_file = together(
    _file(
        "--format NAME",
        f"One of {', '.join(FORMATS)}.  [default: from the content]",
        type=click.Choice(FORMATS),
    ),
    _file("--delimiter TEXT", "What separates columns: one character, or tab or space."),
    _file("--encoding NAME", "Such as cp1252 or shift_jis."),
    _file("--header/--no-header", "Whether the first row names the columns."),
    _file("--columns FOLLOWER,FOLLOWED", "The two columns, by name or by number from 1."),
    _file("--comments TEXT", "The characters that start a comment, or none.  [default: #%]"),
    _file("--undirected", "Each line is a follow in both directions.", is_flag=True),
    _file("--reverse", "The second column follows the first.", is_flag=True),
    _file("--sheet NAME", "The sheet of a workbook."),
    _file("--list-separator TEXT", "What stands between several accounts in one cell, or none."),
    _file("--merge-ids", "Take Bo, @bo and bo for one account, and 2.0 for 2.", is_flag=True),
    _file("--na WORDS", "Words that stand for no account, such as NA,null."),
    _file(
        "--where CONDITION",
        "Read only the rows that meet this, such as type=follow, deleted_at= or 'weight>0'. "
        "May be repeated.",
        multiple=True,
        callback=lambda _context, _flag, conditions: conditions or None,
    ),
)
as_json = switch(_OUTPUT, "--json as_json", "Print one JSON object a line, and nothing else.")
csv = flag(_OUTPUT, "--csv csv_path FILE", "Write every figure as CSV; - for stdout.", type=OUTPUT)
out = flag(
    _OUTPUT,
    "--out FILE",
    "Write the results for people to read, as .xlsx, .csv, .html or .svg. A table of targets comes "
    "back whole, with a reason where a row has no score.",
    type=OUTPUT,
)
all_rows = switch(_OUTPUT, "--all all_rows", "Show every row of a long ranking.")
outputs = together(
    out,
    as_json,
    csv,
    flag(_OUTPUT, "--report FILE", "Write the results as one HTML page.", type=OUTPUT),
    all_rows,
    switch(_OUTPUT, "--verbose -v", "Also show what the guarantee assumes, and the raw interval."),
    switch(_OUTPUT, "--quiet -q", "Show no progress."),
)
