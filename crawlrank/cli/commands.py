"""The commands' flags and help.

Each command imports its work only when it runs, so that help never waits for numpy or aiohttp.
"""

from functools import partial
from typing import Any

import click

from ..settings import DEFAULT_TOP
from . import flags
from .help import Command

_SEED = click.IntRange(0, 2**63 - 1)
_api = partial(flags.flag, "The API")
_trouble = partial(flags.flag, "Trouble")
_address = partial(flags.flag, "Address")


@click.command(
    cls=Command,
    short_help="Estimate how central some accounts are, from a small crawl.",
    usual="--source --base-url --db --targets --follows-of --best --start --budget --epsilon "
    "--quick --out --json",
    examples=[
        ("Try it on a made-up network:", "estimate 17 --source generated:50k"),
        ("One account, in five minutes at most:", "estimate name.bsky.social --source bluesky"),
        (
            "Rank the accounts that someone follows:",
            "estimate --follows-of name.bsky.social --source bluesky",
        ),
        (
            "Choose 20 from a list, whatever followers they bought:",
            "estimate --targets list.xlsx --best 20 --source bluesky",
        ),
        (
            "How central is ann among the people around bo and cy?",
            "estimate ann --start bo --start cy --source follows.csv",
        ),
    ],
)
@flags.targets
@flags.source
@flags.database
@flags.measure
@flags.cost
@flags.outputs
@flags.access
@flags.graph_file
def estimate(**given: Any) -> None:
    """Estimate how central TARGETS are, by crawling a small part of the network.

    A target is an account's handle, id or URL, or the URL of a Bluesky list or starter pack. Stop
    with Ctrl-C whenever you like: the result so far is printed, and the same command goes on from
    the database.
    """
    from . import scoring

    scoring.estimate(**given)


@click.command(
    cls=Command,
    short_help="List the highest-scoring accounts.",
    usual="--source --base-url --db -k --start --measure --budget --quick --out --json",
    examples=[
        ("The top 100 of a network:", "top -k 100 --source bluesky --budget 6000"),
        ("Whom should I follow?", "top --start name.bsky.social --source bluesky"),
        ("Every account of a file:", "top -k all --source follows.csv --csv scores.csv"),
    ],
)
@flags.source
@flags.database
@flags.score("-k N", f"How many accounts, or for a file, all.  [default: {DEFAULT_TOP}]")
@flags.measure
@flags.cost
@flags.outputs
@flags.access
@flags.graph_file
def top(**given: Any) -> None:
    """List the highest-scoring accounts: exactly for a file, and as an estimate for an API."""
    from . import scoring

    scoring.top(**given)


@click.command(
    cls=Command,
    short_help="Rank some accounts among themselves, and find whom the list lacks.",
    usual="--source --base-url --db --targets --follows-of --budget --out --json",
    examples=[
        ("For Gephi:", "community --targets list.csv --source bluesky --out list.gexf"),
        ("The people whom ann follows:", "community --follows-of ann --source follows.csv"),
    ],
)
@flags.members
@flags.source
@flags.database
@flags.community
@flags.community_out
@flags.other_outputs
@flags.access
@flags.graph_file
def community(**given: Any) -> None:
    """Rank TARGETS exactly, by the follows among them alone, and suggest outsiders who may belong.

    It reads every member's follows, and says first what that will cost.
    """
    from . import scoring

    scoring.community(**given)


@click.command(
    cls=Command,
    short_help="Compute true scores from a whole graph file.",
    usual="--source --targets --start --measure --columns --undirected --out --csv --json",
    examples=[
        ("Two accounts:", "exact ann bo --source follows.csv"),
        ("Every account, into a table:", "exact --source follows.csv --csv scores.csv"),
    ],
)
@flags.targets
@flags.graph_source
@flags.config
@flags.measure
@flags.score("--tolerance X", "The most that all errors add up to.  [default: 1e-15]", type=float)
@flags.as_json
@flags.out
@flags.csv
@flags.all_rows
@flags.graph_file
def exact(**given: Any) -> None:
    """Compute the true scores of TARGETS from a whole graph file; without any, every account's."""
    from . import scoring

    scoring.exact(**given)


@click.command(
    cls=Command,
    short_help="Repeat a run from the database, with no network.",
    usual="--db --run --targets --start --measure --out --json",
    examples=[
        ("Repeat the last run:", "replay"),
        ("Write the results of run 1 as a table:", "replay --run 1 --csv ranking.csv"),
        ("Put a new question to what was recorded:", "replay --measure heat-kernel"),
    ],
)
@flags.targets
@flags.database
@flags.run
@flags.measure
@flags.cost_without_stops
@flags.outputs
def replay(**given: Any) -> None:
    """Repeat a run exactly, with no network.

    With TARGETS or other settings, make a new estimate from what the database holds.
    """
    from . import scoring

    scoring.replay(**given)


@click.command(
    cls=Command,
    short_help="Test a source with a few requests.",
    usual="--source --base-url --token-env --rate --db --json",
    examples=[("Before a long crawl:", "check name.bsky.social --source bluesky")],
)
@click.argument("target", required=False)
@flags.source
@flags.database
@flags.measure
@flags.cost_without_stops
@flags.as_json
@flags.access
@flags.graph_file
def check(**given: Any) -> None:
    """Spend a few requests to test a source: its access, lists, random accounts and size.

    Name a TARGET with many followers to test the paging of long lists.
    """
    from . import checking

    checking.check(**given)


@click.command(
    cls=Command,
    short_help="Serve a graph as a network's API, to try things on.",
    usual="--host --port --dialect --seed --latency --rate --faults",
    examples=[
        ("A made-up Bluesky:", "simulate generated:100k --dialect bluesky"),
        ("A slow API that fails at times:", "simulate follows.csv --latency 50ms --faults 0.01"),
    ],
    context_settings={"show_default": True},
)
@click.argument("graph")
@_address("--host HOST", "The address to listen on.", default="127.0.0.1")
@_address("--port N", "0 takes a free one.", type=click.IntRange(0, 65535), default=8080)
@_api(
    "--dialect NAME",
    f"The API to imitate: {', '.join(flags.DIALECTS)}.",
    type=click.Choice(flags.DIALECTS),
    default="plain",
)
@_api("--queries NAMES", "What the plain API offers.", default=",".join(flags.QUERIES))
@_api(
    "--parent-outdegrees/--no-parent-outdegrees",
    "Whether the plain API tells how many each follower follows.",
    default=True,
)
@flags.switch("The API", "--hide-nodes", "Leave the number of accounts out of /info.")
@_api("--seed N", "Chooses the quirks, the faults and the random accounts.", type=_SEED, default=0)
@_api("--write-frame FILE", "Write every account's id to a file.", type=flags.OUTPUT)
@_trouble("--quirks/--no-quirks", "Hidden accounts, gaps in ids and short pages.", default=True)
@_trouble("--latency DURATION", "The delay of each reply, such as 50ms.", default="0")
@_trouble("--rate RATE", "A rate limit, such as 100/s.", default="none")
@_trouble("--faults SHARE", "The share of requests that fail.", type=float, default=0.0)
@_trouble("--fault-kinds NAMES", "The ways in which they fail.", default=", ".join(flags.FAULTS))
@_trouble(
    "--failing-accounts SHARE", "The share of accounts that always fail.", type=float, default=0.0
)
@_trouble("--most-rows N", "What one GraphQL query can read in time.", type=click.IntRange(1))
@_trouble(
    "--clock-skew SECONDS",
    "How wrong the server's clock is.",
    type=click.IntRange(-(10**8), 10**8),
    default=0,
)
@flags.graph_file
def simulate(**given: Any) -> None:
    """Serve GRAPH as an API. GRAPH is a file, or generated:100k[,degree=15][,seed=0]."""
    from . import simulating

    simulating.simulate(**given)


@click.command(
    cls=Command,
    short_help="Show estimates beside the truth, on a simulated network.",
    examples=[("Another network:", "demo --nodes 20000 --seed 1")],
    context_settings={"show_default": True},
)
@flags.flag(
    "The network", "--nodes N", "Its accounts.", type=click.IntRange(100, 10**7), default=100_000
)
@flags.flag("The network", "--seed N", "Chooses the network and the walks.", type=_SEED, default=0)
def demo(**given: Any) -> None:
    """Start a simulated network, and show four kinds of account beside the truth."""
    from . import demonstrating

    demonstrating.demo(**given)


@click.command(
    cls=Command,
    short_help="Start the service and its web page.",
    examples=[
        ("Try it on a made-up network:", "serve"),
        ("Offer the sources of a config file:", "serve --config lab.toml --port 8080"),
    ],
)
@flags.address
@flags.database
def serve(**given: Any) -> None:
    """Start the service and its web page, on the configured sources or else a demo network."""
    from . import serving

    serving.serve(**given)


@click.command(cls=Command, examples=[("In another database:", "runs --db crawl.sqlite")])
@flags.database
@flags.as_json
def runs(**given: Any) -> None:
    """List the runs in the database, oldest first."""
    from . import database

    database.runs(**given)
