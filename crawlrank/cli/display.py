"""Progress and results on a terminal."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ..crawler.units import describe_duration
from ..results import Progress, Result
from ..runs.live import OnProgress
from ..text import MEASURES, ending, headline, multiples, name_of, printable
from .terminal import console, say, table

_TARGETS_SHOWN = 8
_LOG_SECONDS = 15  # between lines, where stderr is no terminal
_NOTABLE_WAIT = 2.0


def _status(progress: Progress) -> str:
    budget = "" if progress.budget is None else f" of {progress.budget:,}"
    parts = [f"{progress.requests:,}{budget} requests", f"{progress.cache_hits:,} from the cache"]
    if progress.requests_left and progress.seconds_left is not None:
        time = describe_duration(progress.seconds_left)
        parts.append(f"about {progress.requests_left:,} more needed ({time})")
    if progress.wait_seconds >= 0.5:
        parts.append(
            f"waiting {describe_duration(progress.wait_seconds)} for {progress.waiting_for}"
        )
    return printable(", ".join(parts))


def _panel(progress: Progress) -> Group:
    total = None if progress.requests_left is None else progress.requests + progress.requests_left
    if progress.budget is not None:
        total = min(total or progress.budget, progress.budget)
    lines = [f"{name_of(result)}: {headline(result)}" for result in progress.results]
    bar = ProgressBar(total=total, completed=progress.requests, width=50)
    return Group(bar, Text(""), Text(_status(progress)), *map(Text, lines[:_TARGETS_SHOWN]))


@contextmanager
def live_progress(*, quiet: bool) -> Iterator[OnProgress | None]:
    """A live panel on a terminal. Elsewhere, a line now and then, and one for each long wait."""
    stderr = console(stderr=True)
    if quiet:
        yield None
    elif stderr.is_terminal:
        with Live(
            console=stderr, transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            yield lambda progress: live.update(_panel(progress), refresh=True)
    else:
        due, announced_until = 5.0, 0.0

        def log(progress: Progress) -> None:
            nonlocal due, announced_until
            now = progress.elapsed_seconds
            if now >= due or (progress.wait_seconds >= _NOTABLE_WAIT and now > announced_until):
                say(_status(progress), stderr=True)
                announced_until = now + progress.wait_seconds
                due = announced_until + _LOG_SECONDS

        yield log


def show_results(results: Sequence[Result]) -> None:
    """Results in words on stdout, and their warnings on stderr."""
    first = results[0]
    if len(results) == 1:
        _show_one(first)
    else:
        _show_ranking(results)
    for status in dict.fromkeys(result.status for result in results):
        say(f"{status}: {ending(status)}")
    if first.nodes:
        say(f"Ranked among {first.population}: {first.nodes:,} accounts.")
    read = f"{first.fetched:,} accounts read"
    if first.nodes:
        read += f" ({min(first.fetched / first.nodes, 1):.1%} of the network)"
    run = "" if first.run_id is None else f", run {first.run_id}"
    say(
        f"{first.requests:,} requests, {first.cache_hits:,} answers from the cache, {read}; "
        f"method {first.method}, seed {first.seed}{run}.",
        style="dim",
    )
    show_warnings(first.warnings)


def show_warnings(warnings: Sequence[str]) -> None:
    """Notes on stderr."""
    for warning in warnings:
        say(f"Note: {warning}", stderr=True, style="yellow")


def _confidence(result: Result) -> str:
    return f"{100 * (1 - result.delta):.10g}% confidence"


def _show_one(result: Result) -> None:
    say(f"{name_of(result)}: {headline(result)}", style="bold")
    line = f"{MEASURES[result.measure]} {result.score:.4g}"
    if result.status != "exact":
        line += f", from {result.low:.4g} to {result.high:.4g} with {_confidence(result)}"
        if result.standard_error is not None:
            line += f"; standard error {result.standard_error:.2g}"
    say(line)
    if result.contributors:
        shares = (f"{c.handle or c.node} ({c.share:.1%})" for c in result.contributors[:5])
        say(f"Followers that contribute most, roughly: {', '.join(shares)}")


def _show_ranking(results: Sequence[Result]) -> None:
    rows, ranks = [], {result.target: result.rank for result in results}
    for result in results:
        low, score, high = multiples(result)
        lower = [ranks[target] for target in result.above]
        settled = ", ".join(map(str, lower))
        if len(lower) > 2 and lower == list(range(lower[0], lower[-1] + 1)):
            settled = f"{lower[0]} to {lower[-1]}"
        rows.append(
            [
                result.rank,
                name_of(result),
                score,
                f"{low} to {high}",
                f"{result.score:.4g}",
                settled,
                result.status,
            ]
        )
    measure = MEASURES[results[0].measure]
    columns = ["#>", "target", "times average>", "between", f"{measure}>", "surely above", "status"]
    console().print(table(columns, rows))
    say(f"Each interval has {_confidence(results[0])}. Orderings not listed are not settled.")
