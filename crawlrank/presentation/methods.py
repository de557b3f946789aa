"""A paragraph on how some results were made, for a researcher to paste into a paper."""

from collections.abc import Sequence

from ..crawler.spelling import printable
from ..crawler.units import counted, listed
from ..results import Provenance, Result
from . import amounts, text
from .figures import day_of, roughly

CITATION = (
    'M. Bressan, E. Peserico and L. Pretto, "Sublinear algorithms for local graph centrality '
    'estimation", FOCS 2018'
)


def methods(results: Sequence[Result], total: int, provenance: Provenance) -> str:
    """For `total` results, of which these are the first."""
    first = results[0]
    exact = all(each.status == "exact" for each in results)
    measure = text.measure_name(first)
    parameter = f"damping factor {provenance.alpha:g}"
    if first.measure != "pagerank":
        measure, parameter = f"{measure} score", f"time {provenance.time:g}"
    whom = text.name_of(first) if total == 1 else counted(total, "account")
    seen = f", as seen from {printable(listed(first.starts))}," * bool(first.starts)
    program = " ".join(filter(None, ["crawlrank", provenance.version]))
    how = "" if exact else f" (method {first.method}, seed {first.seed})"
    sentences = [
        f"The {measure} ({parameter}) of {whom}{seen} was {'computed' if exact else 'estimated'} "
        f"with {program}{how}.",
        _population(first, exact=exact),
        _dates(results, provenance),
        _cost(provenance),
        *(() if exact else _uncertainty(results, total)),
        f"The program builds on {CITATION}.",
    ]
    return " ".join(filter(None, sentences))


def _population(first: Result, *, exact: bool) -> str:
    size = ""
    if first.nodes:
        size = f"{first.nodes:,} in all" if exact else f"about {roughly(first.nodes)} in all"
    who = first.population or "every account of the graph"
    return f"The population is {who}{f' ({size})' * bool(size)}."


def _dates(results: Sequence[Result], provenance: Provenance) -> str:
    times = sorted(filter(None, (t for each in results for t in (each.read_from, each.read_until))))
    if not times:
        return ""
    first, last, surveyed = day_of(times[0]), day_of(times[-1]), results[0].surveyed
    when = f"on {first}" if first == last else f"from {first} to {last}"
    if surveyed and surveyed[:10] < times[0][:10]:
        when += f", and the rest of the network from {day_of(surveyed)} on"
    api = f"the API of {provenance.network}" if provenance.network else "the network's API"
    return f"Profiles and followers were read through {api} {when} (UTC)."


def _cost(provenance: Provenance) -> str:
    cost = counted(provenance.requests, "request")
    if provenance.cache_hits:
        cost += f" and {counted(provenance.cache_hits, 'answer')} that had been recorded before"
    return f"The run took {cost}." * bool(provenance.requests or provenance.cache_hits)


def _uncertainty(results: Sequence[Result], total: int) -> list[str]:
    first = results[0]
    likely = (
        "Likely ranges held the true score about nine times in ten in experiments, and are not "
        "guaranteed."
    )
    if len(results) < total or any(each.status not in ("converged", "exact") for each in results):
        return [likely]
    precision = f"{100 * first.epsilon:g}%, with {amounts.confidence(first)}"
    assuming = " and under the assumptions that the program reports" * bool(first.warnings)
    return [f"Each score is guaranteed to within {precision}{assuming}.", likely]
