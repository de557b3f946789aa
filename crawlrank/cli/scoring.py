"""The commands that give scores: estimate, replay and exact."""

import asyncio
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from ..config import Config, Values, given, load_config
from ..crawler.errors import InputError
from ..crawler.files.ids import IdTable, read_id_table
from ..crawler.files.text import TextFile
from ..estimator.exact import TOLERANCE
from ..library import exact_from
from ..results import ExactResult, Result
from ..runs.crawler import Crawler
from ..runs.live import Crawl
from ..runs.opening import new_session, open_database, open_source
from ..runs.plan import Outcome
from ..runs.replay import replay_run
from ..service.page.report import report_html
from ..settings import DEFAULT_TOP, Options, check_top, clean_targets, pick
from ..tables import results_csv
from ..text import MEASURES, figure
from . import flags
from .display import live_progress, show_results, show_warnings
from .terminal import INTERRUPTED, check_output, print_json, say, stop_signal, writing


@dataclass(frozen=True)
class _Outputs:
    as_json: bool
    csv_path: Path | None
    report: Path | None

    @classmethod
    def take(cls, settings: Values, *inputs: str | None) -> "_Outputs":
        self = cls(settings.pop("as_json"), settings.pop("csv_path"), settings.pop("report", None))
        if self.as_json + [str(self.csv_path), str(self.report)].count("-") > 1:
            raise InputError("Only one of --json, --csv and --report can go to stdout.")
        for path in (self.csv_path, self.report):
            check_output(path, *inputs)
        return self

    def write_csv(
        self, results: Sequence[Result] | Sequence[ExactResult], listed: IdTable | None
    ) -> None:
        if self.csv_path:
            with writing(self.csv_path) as file:
                file.write(results_csv(results, listed).encode())

    def deliver(self, outcome: Outcome, listed: IdTable | None, *, interrupted: bool) -> None:
        if not outcome.results:
            raise InputError("The run ended before it had found any account. Raise --budget.")
        if self.as_json:
            for result in outcome.results:
                print_json(result.to_dict())
        elif "-" in (str(self.csv_path), str(self.report)):
            show_warnings(outcome.results[0].warnings)
        else:
            show_results(outcome.results)
        self.write_csv(outcome.results, listed)
        if self.report:
            with writing(self.report) as file:
                file.write(report_html(outcome).encode())
        if interrupted and any(result.status == "interrupted" for result in outcome.results):
            sys.exit(INTERRUPTED)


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
        show_warnings(file.notices)
    return targets, first


def _show_reading(reading: str | None) -> None:
    if reading:
        say(reading, stderr=True, style="dim")


def database_for(values: Values, db: str | None, config: Config) -> str | None:
    """Requests to an API are always kept. A graph file needs no recording."""
    return db or config.db or (None if values["kind"] == "file" else flags.DEFAULT_DB)


@asynccontextmanager
async def open_crawler(values: Values, db: str | None) -> AsyncIterator[Crawler]:
    """A source with its database."""
    async with new_session() as session:
        opened = await open_source(values, session)
        _show_reading(opened.reading)
        show_warnings(opened.advice)
        async with open_database(db) as database:
            yield await Crawler.on(opened, database)


@click.command()
@flags.targets
@flags.source
@flags.estimation
@flags.db
@flags.config
@flags.outputs
@flags.access
@flags.graph_file
def estimate(
    targets: Sequence[str],
    targets_file: str | None,
    source: str,
    db: str | None,
    config: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Estimate how central TARGETS are, by crawling a part of the network."""
    loaded = load_config(config, or_default=True)
    inputs = source, db or loaded.db or flags.DEFAULT_DB, targets_file, settings["frame"]
    outputs = _Outputs.take(settings, *inputs)
    values = loaded.values(source, settings)
    typed, listed = _targets(targets, targets_file, settings)
    options = pick(Options, values)
    names = clean_targets(typed, options)

    async def run() -> Outcome:
        # The first interval needs it, and it loads while the first requests are under way.
        asyncio.get_running_loop().run_in_executor(None, import_module, "scipy.optimize")
        async with open_crawler(values, database_for(values, db, loaded)) as crawler:
            with stop_signal() as stop, live_progress(quiet=quiet) as on_progress:
                return await Crawl(crawler, names, options).run(on_progress, stop)

    outputs.deliver(asyncio.run(run()), listed, interrupted=True)


@click.command()
@flags.source
@click.option("-k", "count", default=DEFAULT_TOP, show_default=True, help="How many accounts.")
@flags.estimation
@flags.db
@flags.config
@flags.outputs
@flags.access
@flags.graph_file
def top(
    source: str, count: int, db: str | None, config: str | None, quiet: bool, **settings: Any
) -> None:
    """List the highest-scoring accounts: exactly for a file, and as an estimate for an API."""
    loaded = load_config(config, or_default=True)
    outputs = _Outputs.take(
        settings, source, db or loaded.db or flags.DEFAULT_DB, settings["frame"]
    )
    values = loaded.values(source, settings)
    options = pick(Options, values)
    check_top(count, options)

    async def run() -> Outcome:
        async with open_crawler(values, database_for(values, db, loaded)) as crawler:
            with stop_signal() as stop, live_progress(quiet=quiet) as on_progress:
                return await Crawl(crawler, [], options, top=count).run(on_progress, stop)

    outputs.deliver(asyncio.run(run()), None, interrupted=True)


@click.command()
@flags.targets
@flags.db
@click.option("--run", "run_id", type=click.IntRange(1), help="[default: the last]")
@flags.estimation
@flags.config
@flags.outputs
def replay(
    targets: Sequence[str],
    targets_file: str | None,
    db: str | None,
    run_id: int | None,
    config: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Repeat a recorded run offline, or estimate other TARGETS from its recording."""
    path = flags.database_path(db, config)
    outputs = _Outputs.take(settings, path, targets_file)
    names, listed = _targets(targets, targets_file, settings)
    settings = given(settings)
    settings.pop("id_column", None)

    async def run() -> None:
        async with open_database(path, write=False) as database:
            with stop_signal() as stop:
                outcome = await replay_run(database, names, run_id, settings, stop)
        outputs.deliver(outcome, listed, interrupted=stop.is_set())

    asyncio.run(run())


@click.command()
@flags.targets
@click.option("--source", required=True, metavar="FILE", help="A graph file.")
@flags.measure
@click.option("--tolerance", default=TOLERANCE, show_default=True, help="The absolute error.")
@flags.config
@flags.as_json
@flags.csv
@flags.graph_file
def exact(
    targets: Sequence[str],
    targets_file: str | None,
    source: str,
    tolerance: float,
    config: str | None,
    **settings: Any,
) -> None:
    """Compute the true scores of TARGETS from a whole graph file."""
    outputs = _Outputs.take(settings, source, targets_file)
    values = load_config(config, or_default=True).values(source, settings)
    names, listed = _targets(targets, targets_file, settings)
    results = asyncio.run(exact_from(names, values, tolerance))
    _show_reading(results[0].reading)
    for result in results:
        if outputs.as_json:
            print_json(result.to_dict())
        elif str(outputs.csv_path) != "-":
            say(
                f"{result.target}: {figure(result.relative, 3)} times the average account "
                f"({MEASURES[result.measure]} {result.score:.10g}; "
                f"{result.nodes:,} nodes, {result.arcs:,} arcs)"
            )
    outputs.write_csv(results, listed)
    show_warnings(results[0].warnings)
