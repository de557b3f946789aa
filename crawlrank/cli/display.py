"""Finished results on a terminal: the answer on stdout, and notes about it on stderr."""

from collections.abc import Sequence

from ..crawler.units import counted
from ..presentation.amounts import FINISHED, confidence, has_estimate, only_bounded, voided
from ..presentation.audience import has_audience
from ..presentation.figures import day_of, roughly
from ..presentation.notes import ending, sort_warnings
from ..presentation.ranking import audience_columns, ranking
from ..presentation.text import describe
from ..results import ExactResult, Result, as_result
from .screen import note, say, show_table

_CONTRIBUTORS = 5


def show_one(result: Result | ExactResult) -> None:
    """One account, in sentences."""
    headline, *rest = describe(result).lines
    say(headline, style="bold", hang=2)
    for line in rest:
        say(line, hang=2)
    say("")
    result = as_result(result)
    if has_audience(result) and has_estimate(result):
        show_table(audience_columns(result))
    if result.contributors and has_estimate(result):
        largest = result.contributors[:_CONTRIBUTORS]
        shares = ", ".join(f"{each.handle or each.node} ({each.share:.1%})" for each in largest)
        how = ", roughly" * (result.status != "exact")
        say(f"Followers that contribute most{how}: {shares}", hang=2)


def show_ranking(results: Sequence[Result] | Sequence[ExactResult], most: int | None) -> None:
    """The first `most` accounts, as a table."""
    table = ranking(results, most)
    say(table.title, style="bold")
    show_table(table.columns)
    if table.outlook:
        say(table.outlook, hang=2)


def show_run(results: Sequence[Result], *, verbose: bool) -> None:
    """How a run ended, and what it took."""
    first = results[0]
    if not sort_warnings(results).going_on:
        for status in dict.fromkeys(result.status for result in results):
            if status not in FINISHED:
                say(ending(status))
    facts = []
    if len(results) == 1 and has_estimate(first) and not only_bounded(first):
        facts.append(_score_itself(first, verbose=verbose))
    if first.nodes and first.population and not first.starts:
        estimated = first.status != "exact" and first.nodes > 10**6
        size = f"about {roughly(first.nodes)}" if estimated else f"{first.nodes:,}"
        facts.append(f"Ranked among {first.population} ({size}).")
    if first.surveyed and first.read_from and first.surveyed[:10] < first.read_from[:10]:
        facts.append(f"The rest of the network was read from {day_of(first.surveyed)} on.")
    if first.requests or first.cache_hits:
        share = f" ({min(first.fetched / first.nodes, 1):.1%})" if first.nodes else ""
        run = "" if first.run_id is None else f", run {first.run_id}"
        facts.append(
            f"{counted(first.requests, 'request')}, {counted(first.cache_hits, 'answer')} from the "
            f"database, {counted(first.fetched, 'account')} read{share}; method {first.method}, "
            f"seed {first.seed}{run}."
        )
    if facts:
        say(" ".join(facts), style="dim")


def _score_itself(result: Result, *, verbose: bool) -> str:
    words = f"The score itself is {result.score:.4g}"
    if verbose and result.status != "exact":
        if not voided(result):
            words += f", guaranteed from {result.low:.6g} to {result.high:.6g} "
            words += f"with {confidence(result)}"
        if result.standard_error is not None:
            words += f"; its standard error is {result.standard_error:.2g}"
    return f"{words}."


def show_notes(results: Sequence[Result] | Sequence[ExactResult], *, verbose: bool) -> None:
    """Every oddity, one line for the standing assumptions, and last of all how to go on."""
    notes = sort_warnings(results)
    for warning in notes.oddities + notes.assumptions * verbose:
        note(warning)
    if notes.assumptions and not verbose:
        many = counted(len(notes.assumptions), "standing assumption")
        say(f"A guarantee here rests on {many}; see --verbose.", stderr=True, style="dim")
    for notice in notes.going_on:
        say(notice, stderr=True, style="bold")


def show_reading(reading: str | None) -> None:
    """How a graph file was read."""
    if reading:
        say(reading, stderr=True, style="dim")
