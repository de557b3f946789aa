"""Flags that several commands share. Those of settings are made from their declarations.

A flag that is not given is None, so that the config file's value shows through.
"""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import click
from msgspec import inspect

from ..crawler.declaring import Setting, Topic, settings_of
from ..settings import SHAPES
from .help import Flag

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

DEFAULT_DB = "crawlrank.sqlite"
INTERRUPTED = 130  # the exit status
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path, allow_dash=True)

# The modules that define these load too slowly for --help, so a test keeps the copies true.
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
    if not more.get("required"):  # click takes any default, even None, for a value that was given
        more.setdefault("default", None)
    if "type" not in more and not more.get("is_flag"):
        more.setdefault("callback", _not_blank)
    return click.option(*names, cls=Flag, heading=heading, help=help_, **more)


def _not_blank(_context: click.Context, _flag: click.Parameter, value: object) -> object:
    """A shell gives an empty word for a variable that is not set, which must not mean a default."""
    if value == "":
        raise click.BadParameter("it is empty. Give it a value, or leave it out.")
    return value


def switch(heading: str, spelling: str, help_: str) -> Decorator:
    """A flag without a value, which no config file can set."""
    return flag(heading, spelling, help_, is_flag=True, default=False)


def of_settings(topic: Topic, *, without: Collection[str] = ()) -> Decorator:
    """The flags of the settings under a topic."""
    declared = (each for shape in SHAPES for each in settings_of(shape).values())
    chosen = (each for each in declared if each.topic is topic and each.name not in without)
    return together(*(_of_setting(each) for each in chosen if each.has_flag))


def _of_setting(setting: Setting) -> Decorator:
    words, default, more = [setting.meaning], setting.default, dict[str, Any]()
    kinds = set(map(type, setting.types))
    if isinstance(usual := setting.types[0], inspect.LiteralType):
        words.append(f"One of {', '.join(map(str, usual.values))}.")
        more["type"] = click.Choice(usual.values)
    elif inspect.BoolType in kinds:
        more["is_flag"] = True
    elif inspect.VarTupleType in kinds:
        words.append("May be repeated.")
        more |= {"multiple": True, "callback": lambda _context, _flag, values: values or None}
    elif inspect.StrType not in kinds:
        more["type"] = int if inspect.IntType in kinds else float
    more.setdefault("callback", None)  # a setting has its own checks, and may be empty
    help_ = " ".join(words) + f"  [default: {default}]" * bool(default)
    return flag(setting.topic, f"{'/'.join(setting.flags)} {setting.value}", help_, **more)


_SOURCE, _OUTPUT = "Source and database", Topic.OUTPUT
score = partial(flag, Topic.SCORE)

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
_named = together(
    click.argument("targets", nargs=-1),
    flag(
        Topic.TARGETS,
        "--targets --targets-file targets_file FILE",
        "A list or table of them; - for stdin.",
    ),
)
targets = together(_named, of_settings(Topic.TARGETS))
members = together(_named, of_settings(Topic.TARGETS, without=["best"]))
measure = together(
    of_settings(Topic.SCORE),
    score(
        "--start ACCOUNT",
        "Personalise the score: walks start at this account. Give it once for each.",
        multiple=True,
        default=(),
    ),
    score("--starts FILE", "A file of such start accounts, one a line."),
)
cost = of_settings(Topic.COST)
cost_without_stops = of_settings(Topic.COST, without=["quick", "time_limit"])
_NOT_FOR_A_COMMUNITY = {"measure", "time", "method", "epsilon", "delta", "quick", "nodes"}
_NOT_FOR_A_COMMUNITY |= {"trust_counts"}
community = together(
    of_settings(Topic.SCORE, without=_NOT_FOR_A_COMMUNITY),
    of_settings(Topic.COST, without=_NOT_FOR_A_COMMUNITY),
)
access = of_settings(Topic.API)
graph_file = of_settings(Topic.FILE)
address = of_settings(Topic.SERVICE)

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
community_out = flag(
    _OUTPUT,
    "--out FILE",
    "Write the community as .gexf or .graphml for Gephi, or as .xlsx, .csv, .html or .svg.",
    type=OUTPUT,
)
other_outputs = together(
    as_json,
    csv,
    flag(_OUTPUT, "--report FILE", "Write the results as one HTML page.", type=OUTPUT),
    all_rows,
    of_settings(Topic.OUTPUT),
    switch(_OUTPUT, "--quiet -q", "Show no progress."),
)
outputs = together(
    out,
    other_outputs,
    switch(_OUTPUT, "--verbose -v", "Also show what the guarantee assumes, and the raw interval."),
)
