"""The work of the commands that give scores: estimate, top, community, replay and exact."""

import asyncio
import gc
import sys
from collections.abc import Sequence
from typing import Any

from ..config import Config, Values, given, load_config
from ..crawler.errors import InputError
from ..crawler.limits import FILE_NODES
from ..crawler.naming import GraphNaming
from ..estimator.exact import TOLERANCE
from ..presentation.community import CommunityView
from ..presentation.sheet import NOT_RECORDED
from ..runs.community import CommunityRun
from ..runs.live import LiveRun
from ..runs.opening import file_name, graph_of, open_database, provenance_of
from ..runs.plan import Outcome
from ..runs.replay import RecordedRun, replay_run
from ..runs.whole_graph import exact_results
from ..settings import DEFAULT_TOP, Options
from ..targets import options_for, subject_of
from ..validation import check_tolerance, check_top, clean_targets, pick
from . import flags
from .display import show_reading
from .memory import give_memory_back
from .opening import database_for, database_path, open_crawler
from .outputs import COMMUNITY_FORMATS, LONG, Outputs
from .process import stop_signal
from .progress import live_progress
from .screen import say
from .targets import Targets


def _take_outputs(settings: Values, config: Config, *inputs: str | None, **more: Any) -> Outputs:
    """No output may replace a file that the flags or the config file name."""
    lists = settings.get("frame"), settings.get("starts"), "/dev/stdin"
    return Outputs.take(settings, [*inputs, *lists, *config.files()], **more)


def estimate(
    targets: Sequence[str],
    targets_file: str | None,
    source: str,
    db: str | None,
    config: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Crawl for some targets."""
    loaded = load_config(config, or_default=True)
    outputs = _take_outputs(settings, loaded, source, database_path(db, loaded), targets_file)
    values = loaded.values(source, settings) | {"targets_file": targets_file}
    wanted = Targets(targets, targets_file, values)
    options = pick(Options, values)
    if not (wanted.given or options.followers_of or options.follows_of):
        raise InputError(
            "Name an account to estimate, or give --targets, --followers-of or --follows-of. "
            "For the highest accounts, use crawlrank top."
        )
    _crawl(values, database_for(values, db, loaded), outputs, wanted, quiet=quiet)


def top(
    source: str, k: str | None, db: str | None, config: str | None, quiet: bool, **settings: Any
) -> None:
    """Find the highest accounts."""
    loaded = load_config(config, or_default=True)
    outputs = _take_outputs(settings, loaded, source, database_path(db, loaded))
    values = loaded.values(source, settings)
    count = check_top(_count(k, is_file=values["kind"] == "file"), pick(Options, values))
    wanted = Targets((), None, settings)
    _crawl(values, database_for(values, db, loaded), outputs, wanted, quiet=quiet, top=count)


def _count(k: str | None, *, is_file: bool) -> object:
    if k == "all" and not is_file:
        raise InputError("-k all needs a graph file. For an API, give a number, such as -k 100.")
    try:
        return DEFAULT_TOP if k is None else FILE_NODES if k == "all" else int(k)
    except ValueError:
        return k


def _crawl(
    values: Values,
    db: str | None,
    outputs: Outputs,
    wanted: Targets,
    *,
    quiet: bool,
    top: int | None = None,
) -> None:
    gc.freeze()  # so that collections skip the modules

    async def run() -> tuple[Outcome, int, bool]:
        if values["kind"] != "file":
            give_memory_back()
        async with open_crawler(values, db) as crawler:
            naming = crawler.opened.source.naming
            options = options_for(values, naming)
            names = [] if top else clean_targets(wanted.read(naming), options)
            skip = outputs.prepare_for(wanted.listed)
            live = LiveRun(crawler, names, options, top=top, skip_targets=skip)
            with stop_signal() as stop, live_progress(quiet=quiet) as on_progress:
                return await live.run(on_progress, stop), top or len(names), stop.is_set()

    outcome, named, stopped = asyncio.run(run())
    if outcome.results:
        outputs.deliver(outcome, wanted.listed, named=named, db=db)
    elif not stopped:
        raise InputError("The run ended before it had found any account. Raise --budget.")
    if stopped and _cut_short(outcome):
        resume = f"To go on from here, repeat the command. All that was fetched is in {db}."
        if db is None:
            resume = (
                "Nothing was kept. With --db FILE, a repeated command goes on where it stopped."
            )
        say(resume, stderr=True, style="bold")
        sys.exit(flags.INTERRUPTED)


def community(
    targets: Sequence[str],
    targets_file: str | None,
    source: str,
    db: str | None,
    config: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Read the follows of some accounts, and rank them among themselves."""
    loaded = load_config(config, or_default=True)
    inputs = source, database_path(db, loaded), targets_file
    outputs = _take_outputs(settings, loaded, *inputs, formats=list(COMMUNITY_FORMATS))
    # The config file's measure, start accounts and best are meant for estimates.
    fixed = {"measure": "pagerank", "starts": (), "best": None}
    values = loaded.values(source, settings) | fixed | {"targets_file": targets_file}
    wanted, given_options = Targets(targets, targets_file, values), pick(Options, values)
    if not (wanted.given or given_options.followers_of or given_options.follows_of):
        raise InputError("Name the members, or give --targets, --followers-of or --follows-of.")

    async def run() -> CommunityRun:
        async with open_crawler(values, database_for(values, db, loaded)) as crawler:
            names = clean_targets(wanted.read(crawler.opened.source.naming), given_options)
            reading = CommunityRun(crawler, names, given_options)
            with stop_signal() as stop, live_progress(quiet=quiet) as on_progress:
                await reading.run(on_progress, stop)
            return reading

    reading = asyncio.run(run())
    if reading.accounts:
        outputs.deliver_community(CommunityView(reading.accounts, reading.provenance))
    if reading.ending == "interrupted":
        sys.exit(flags.INTERRUPTED)
    if not reading.accounts:
        raise InputError("The run ended before it had found the members. Raise --budget.")


def _cut_short(outcome: Outcome) -> bool:
    return not outcome.results or outcome.ending == "interrupted"


def replay(
    targets: Sequence[str],
    targets_file: str | None,
    db: str | None,
    run_id: int | None,
    config: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Repeat a run, or ask its database something new."""
    loaded = load_config(config, or_default=True)
    path = database_path(db, loaded)
    outputs = _take_outputs(settings, loaded, path, targets_file)
    wanted = Targets(targets, targets_file, settings)

    async def run() -> tuple[Outcome, int, bool]:
        async with open_database(path, write=False) as database:
            for file in outputs.files:
                await file.check_against_runs(database)
            recorded = await RecordedRun.open(database, run_id)
            names = wanted.read(recorded.naming)
            skip = outputs.prepare_for(wanted.listed)
            with stop_signal() as stop:
                outcome = await replay_run(
                    recorded, names, given(settings), stop, skip_targets=skip
                )
                return outcome, len(names), stop.is_set()

    outcome, named, stopped = asyncio.run(run())
    if outcome.results:
        outputs.deliver(outcome, wanted.listed, named=named, db=None, missing=NOT_RECORDED)
    elif not stopped:
        raise InputError(
            "That run ended before it had found any account, so it has no results. Choose another "
            "with --run; crawlrank runs lists them."
        )
    if stopped and _cut_short(outcome):
        sys.exit(flags.INTERRUPTED)


def exact(
    targets: Sequence[str],
    targets_file: str | None,
    source: str,
    tolerance: float | None,
    config: str | None,
    **settings: Any,
) -> None:
    """Score a whole graph."""
    loaded = load_config(config, or_default=True)
    outputs = _take_outputs(settings, loaded, source, targets_file)
    values = loaded.values(source, settings)
    wanted, options = Targets(targets, targets_file, values), pick(Options, values)
    tolerance = check_tolerance(TOLERANCE if tolerance is None else tolerance)
    graph = asyncio.run(graph_of(values))
    naming = GraphNaming(graph)
    options = options_for(values, naming)
    # An empty list of targets is a mistake, and no wish for all accounts.
    names = clean_targets(wanted.read(naming), options) if wanted.given else []
    everyone = not (names or options.followers_of or options.follows_of)
    only_shown = not (outputs.as_json or outputs.files or outputs.all_rows)
    most, skip = LONG if only_shown else None, outputs.prepare_for(wanted.listed)
    results = exact_results(graph, names, options, tolerance, most, skip_targets=skip)
    show_reading(results[0].reading)
    outputs.deliver_exact(
        results,
        wanted.listed,
        named=len(names),
        total=results[0].nodes if everyone else len(results),
        provenance=provenance_of("file", options, subject_of(names, options), file_name(values)),
    )
