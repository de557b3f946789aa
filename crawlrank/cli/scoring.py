"""The work of the commands that give scores: estimate, top, replay and exact."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ..config import Config, Values, given, load_config
from ..crawler.errors import InputError
from ..crawler.files.ids import IdTable, read_id_table
from ..crawler.files.text import TextFile
from ..crawler.limits import FILE_NODES
from ..estimator.exact import TOLERANCE
from ..library import exact_from
from ..runs.crawler import Crawler
from ..runs.live import Crawl
from ..runs.opening import new_session, open_database, open_source
from ..runs.plan import Outcome
from ..runs.replay import replay_run
from ..settings import DEFAULT_TOP, Options, check_top, clean_targets, pick
from . import flags
from .display import show_reading
from .memory import give_back_large_blocks
from .outputs import LONG, Outputs
from .process import stop_signal
from .progress import live_progress
from .screen import note, say


def database_for(values: Values, db: str | None, config: Config) -> str | None:
    """An API's answers are always kept. A graph file's need not be."""
    return db or config.db or (None if values["kind"] == "file" else flags.DEFAULT_DB)


def database_path(db: str | None, config: str | None) -> str:
    """The database that --db names, else the config file's, else the default."""
    return db or load_config(config, or_default=True).db or flags.DEFAULT_DB


@asynccontextmanager
async def open_crawler(values: Values, db: str | None) -> AsyncIterator[Crawler]:
    """A source with its database."""
    async with new_session() as session:
        opened = await open_source(values, session)
        show_reading(opened.reading)
        for advice in opened.advice:
            note(advice)
        async with open_database(db) as database:
            yield await Crawler.on(opened, database)


def _targets(
    named: Sequence[str], listed_in: str | None, settings: Values
) -> tuple[list[str], IdTable | None]:
    """From the arguments, a file, and stdin for "-"; with the first list that was read."""
    targets, first = [target for target in named if target != "-"], None
    for path in dict.fromkeys(filter(None, [listed_in, "-" if "-" in named else None])):
        origin = sys.stdin.buffer.read() if path == "-" else Path(path).expanduser()
        file = TextFile(origin, settings.get("encoding"))
        listed = read_id_table(file, column=settings.get("id_column"), sheet=settings.get("sheet"))
        targets, first = targets + listed.ids, first or listed
        for notice in file.notices:
            note(notice)
    return targets, first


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
    outputs = Outputs.take(settings, *_inputs(settings, source, db or loaded.db), targets_file)
    values = loaded.values(source, settings)
    typed, listed = _targets(targets, targets_file, settings)
    options = pick(Options, values)
    if not (targets or targets_file or options.followers_of or options.follows_of):
        raise InputError(
            "Name an account to estimate, or give --targets, --followers-of or --follows-of. "
            "For the highest accounts, use crawlrank top."
        )
    names = clean_targets(typed, options)
    _crawl(values, database_for(values, db, loaded), outputs, names, listed, quiet=quiet)


def top(
    source: str, k: str | None, db: str | None, config: str | None, quiet: bool, **settings: Any
) -> None:
    """Find the highest accounts."""
    loaded = load_config(config, or_default=True)
    outputs = Outputs.take(settings, *_inputs(settings, source, db or loaded.db))
    values = loaded.values(source, settings)
    count = check_top(_count(k, is_file=values["kind"] == "file"), pick(Options, values))
    _crawl(values, database_for(values, db, loaded), outputs, [], None, quiet=quiet, top=count)


def _count(k: str | None, *, is_file: bool) -> object:
    if k == "all" and not is_file:
        raise InputError("-k all needs a graph file. For an API, give a number, such as -k 100.")
    try:
        return DEFAULT_TOP if k is None else FILE_NODES if k == "all" else int(k)
    except ValueError:
        return k


def _inputs(settings: Values, source: str, db: str | None) -> list[str | None]:
    """The files that no output may replace."""
    return [source, db or flags.DEFAULT_DB, settings.get("frame"), settings["starts"]]


def _crawl(
    values: Values,
    db: str | None,
    outputs: Outputs,
    names: list[str],
    listed: IdTable | None,
    *,
    quiet: bool,
    top: int | None = None,
) -> None:
    gc.freeze()  # so that collections skip the modules
    if values["kind"] != "file":
        give_back_large_blocks()

    async def run() -> tuple[Outcome, bool]:
        # The first interval needs it, and it loads while the first requests are under way.
        asyncio.get_running_loop().run_in_executor(None, import_module, "scipy.optimize")
        async with open_crawler(values, db) as crawler:
            crawl = Crawl(crawler, names, pick(Options, values), top=top)
            with stop_signal() as stop, live_progress(quiet=quiet) as on_progress:
                return await crawl.run(on_progress, stop), stop.is_set()

    outcome, stopped = asyncio.run(run())
    if outcome.results:
        outputs.deliver(outcome, listed, named=top or len(names), db=db)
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


def _cut_short(outcome: Outcome) -> bool:
    return not outcome.results or any(each.status == "interrupted" for each in outcome.results)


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
    path = database_path(db, config)
    outputs = Outputs.take(settings, path, targets_file, settings["starts"])
    names, listed = _targets(targets, targets_file, settings)
    settings = given(settings)
    settings.pop("id_column", None)

    async def run() -> tuple[Outcome, bool]:
        async with open_database(path, write=False) as database:
            with stop_signal() as stop:
                return await replay_run(database, names, run_id, settings, stop), stop.is_set()

    outcome, stopped = asyncio.run(run())
    if outcome.results:
        outputs.deliver(outcome, listed, named=len(names), db=None)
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
    outputs = Outputs.take(settings, source, targets_file, settings["starts"])
    values = load_config(config, or_default=True).values(source, settings)
    names, listed = _targets(targets, targets_file, settings)
    options = pick(Options, values)
    if targets or targets_file:  # an empty list of targets is a mistake, not a wish for all
        names = clean_targets(names, options)
    everyone = not (names or options.followers_of or options.follows_of)
    only_shown = not (outputs.as_json or outputs.csv_path or outputs.all_rows)
    tolerance = TOLERANCE if tolerance is None else tolerance
    results = asyncio.run(exact_from(names, values, tolerance, LONG if only_shown else None))
    show_reading(results[0].reading)
    total = results[0].nodes if everyone else len(results)
    outputs.deliver_exact(results, listed, named=len(names), total=total)
