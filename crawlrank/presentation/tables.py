"""Results as a table that joins back to the user's own list of targets."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ..crawler.files.lists import IdTable
from ..crawler.spelling import printable
from ..facts import FACTS
from ..results import ExactResult, Result
from .about import About
from .escaping import FORMULA_SIGNS, SIGNED_NUMBER, csv_text, name_cell, without_formula

_STANDING = ("top_share", "position", "followers", "follows", "versus_followers")
_MULTIPLES = {f"relative_{end}": end for end in ("low", "high", "likely_low", "likely_high")}
CSV_COLUMNS = (
    *("rank", "target", "handle", "id", "score", "low", "high", "standard_error", "relative"),
    *("status", "measure", "method", "epsilon", "delta", "nodes", "requests", "seed", "run_id"),
    *("likely_low", "likely_high", *_MULTIPLES, *_STANDING),
    *("requests_to_guarantee", "seconds_to_guarantee", "start_accounts"),
)
EXACT_COLUMNS = (
    *("target", "id", "score", "relative", "measure", "nodes", "arcs"),
    *("handle", *_STANDING, "start_accounts"),
)
_FACTS = {f"stands_out_{fact}": fact for fact in FACTS}
_EARLIER = {f"earlier_{key}": key for key in ("score", "nodes", "read_from", "change")}
# Scripts may count columns, so new ones go at the very end, even after the user's own.
_LAST_COLUMNS = (
    *("top_share_low", "top_share_high", "hidden", "position_low", "position_high", "own_share"),
    *("capped_score", "capped_top_share", "chance", *_FACTS, *_EARLIER),
    *("read_from", "ended"),
)
ABOUT_COLUMNS = "network", "about"


def results_csv(
    results: Sequence[Result] | Sequence[ExactResult],
    listed: IdTable | None = None,
    about: About | None = None,
    *,
    with_missing: bool = False,
) -> str:
    """One row per target, and one more for each further row that `listed` has about it.

    After the results come `input`, the target without the signs that start a formula;
    `input_row`, its place in the list; the list's own columns; and the rest of the results.
    `with_missing` adds the rows of the list that have no result, with the status "missing".
    """
    exact = any(isinstance(result, ExactResult) for result in results)
    columns = EXACT_COLUMNS if exact else CSV_COLUMNS
    header = [*columns, "input", "input_row"]
    width = max(map(len, [listed.titles, *listed.rows])) if listed else 0
    if listed and (listed.titles or width > 1):
        header += _own_titles(listed, width, [*header, *_LAST_COLUMNS, *ABOUT_COLUMNS])
    else:
        width = 0
    own: dict[str, dict[tuple[str, ...], int | None]] = {}
    first_names = {alias: each.target for each in results for alias in each.aliases}
    pairs = zip(listed.names, listed.rows, strict=True) if listed else ()
    for place, (name, row) in enumerate((pair for pair in pairs if any(pair[1])), 1):
        own.setdefault(first_names.get(name, name), {}).setdefault(
            (*row, *[""] * width)[:width], place
        )

    def rows_of(target: str, value: Callable[[str], object]) -> Iterator[list[object]]:
        for cells, place in own.pop(target, {("",) * width: None}).items():
            yield [
                *map(value, columns),
                without_formula(printable(_without_signs(target))),
                place,
                *(without_formula(printable(cell)) for cell in cells),
                *map(value, _LAST_COLUMNS),
            ]

    def rows() -> Iterator[list[object]]:
        for result in results:
            yield from rows_of(result.target, partial(_value, result))
        for name in list(own) if with_missing else ():
            yield from rows_of(name, {"target": name_cell(name), "status": "missing"}.get)

    titles = map(name_cell, [*header, *_LAST_COLUMNS, *ABOUT_COLUMNS])
    return csv_text([titles, *with_about(rows(), about)])


def with_about(rows: Iterable[Sequence[object]], about: About | None) -> Iterator[list[object]]:
    """Rows with the ABOUT_COLUMNS. The sentences may be long, so only the first row has them."""
    network = about and name_cell(about.provenance.source)
    for number, row in enumerate(rows):
        yield [*row, network, None if number or not about else name_cell(str(about))]


def _value(result: Result | ExactResult, column: str) -> object:
    if column == "start_accounts":
        return len(result.starts)
    if column in _FACTS:
        return None if result.stands_out is None else _FACTS[column] in result.stands_out
    if column in _EARLIER:
        return getattr(getattr(result, "earlier", None), _EARLIER[column], None)
    if column in _MULTIPLES:
        end = getattr(result, _MULTIPLES[column])
        return None if end is None or result.nodes is None else end * result.nodes
    if column == "ended" and isinstance(result, ExactResult):
        return "finished"
    return name_cell(getattr(result, column))


def _own_titles(listed: IdTable, width: int, taken: Sequence[str]) -> Iterator[str]:
    """The list's headings, with a prefix where the results have a column of the same name."""
    used = {title.casefold() for title in taken}
    for at, given in enumerate([*listed.titles, *[""] * width][:width], 1):
        title = given or f"input_{at}"
        while title.casefold() in used:
            title = f"input_{title}"
        used.add(title.casefold())
        yield title


def _without_signs(target: str) -> str:
    return target if SIGNED_NUMBER.fullmatch(target) else target.lstrip(FORMULA_SIGNS) or target
