"""A view on a terminal: the results on stdout, and notes about them on stderr."""

from ..crawler.units import counted
from ..presentation.amounts import confidence, has_estimate, only_bounded, voided
from ..presentation.view import AccountView, View
from ..results import Result
from .screen import note, say, show_table


def show_one(account: AccountView) -> None:
    """One account, in sentences."""
    headline, *rest = account.description.lines
    say(headline, style="bold", hang=2)
    for line in rest:
        say(line, hang=2)
    say("")
    if account.audience:
        show_table(account.audience)
    if account.contributors:
        rows = zip(*(column.cells for column in account.contributors), strict=True)
        shares = ", ".join(f"{name} ({share})" for name, share in rows)
        how = ", roughly" * (account.result.status != "exact")
        say(f"Followers that contribute most{how}: {shares}", hang=2)


def show_ranking(view: View, most: int | None) -> None:
    """The first `most` accounts, as a table."""
    table = view.ranking(most)
    say(table.title, style="bold")
    show_table(table.columns)
    if table.outlook:
        say(table.outlook, hang=2)


def show_run(view: View, *, verbose: bool) -> None:
    """How a run ended, and what it took."""
    for words in view.endings:
        say(words)
    own = [_score_itself(view.accounts[0].result, verbose=verbose)] if view.total == 1 else []
    if facts := " ".join(filter(None, [*own, *view.facts])):
        say(facts, style="dim")


def _score_itself(result: Result, *, verbose: bool) -> str:
    if not has_estimate(result) or only_bounded(result):
        return ""
    words = f"The score itself is {result.score:.4g}"
    if verbose and result.status != "exact":
        if not voided(result):
            words += f", guaranteed from {result.low:.6g} to {result.high:.6g} "
            words += f"with {confidence(result)}"
        if result.standard_error is not None:
            words += f"; its standard error is {result.standard_error:.2g}"
    return f"{words}."


def show_notes(view: View, *, verbose: bool) -> None:
    """Every oddity, one line for the standing assumptions, and last of all how to go on."""
    for warning in view.oddities + view.for_programs + view.assumptions * verbose:
        note(warning)
    if view.assumptions and not verbose:
        many = counted(len(view.assumptions), "standing assumption")
        say(f"A guarantee here rests on {many}; see --verbose.", stderr=True, style="dim")
    for words in view.going_on:
        say(words, stderr=True, style="bold")


def show_reading(reading: str | None) -> None:
    """How a graph file was read."""
    if reading:
        say(reading, stderr=True, style="dim")
