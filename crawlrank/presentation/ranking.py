"""Several results as a table for people to read, whatever then draws it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..facts import is_capped
from ..results import ExactResult, Result, as_result
from . import amounts, standing, text
from .audience import standing_out, unread
from .figures import day_of, figure, ordinal, percent, significant

_UNUSUAL_MARK = "*"
_MOST_LISTED = 3  # ranks in one cell


@dataclass(frozen=True)
class Column:
    """Where room is short, the columns with the highest `spare` go first. Those with 0 stay."""

    title: str
    cells: Sequence[str]
    numeric: bool = False
    spare: int = 0
    legend: str = ""  # a sentence that explains the column
    prose: bool = False  # its cells may be broken into lines


@dataclass(frozen=True)
class Ranking:
    """A table, under a title that says whether it is exact or an estimate."""

    title: str
    columns: list[Column]
    outlook: str  # what the guarantee that was asked for would take


def ranking(
    results: Sequence[Result | ExactResult], most: int | None = None, places: Sequence[int] = ()
) -> Ranking:
    """The first `most` results, in the order given. Columns that would be empty are left out.

    `places` numbers the results, if they are not the first of their list.
    """
    rows = [as_result(result, rank) for rank, result in enumerate(results[:most], 1)]
    first = max(rows, key=lambda row: row.nodes is not None)
    ranks = {each.target: each.rank for each in results if isinstance(each, Result)}
    exact = all(row.status == "exact" for row in rows)

    def cells(words: Callable[[Result], str]) -> list[str]:
        return [words(row) for row in rows]

    places = places or (range(1, len(rows) + 1) if first.best else [row.rank for row in rows])
    positions = cells(_position)
    if positions == cells(lambda row: ordinal(row.rank)):  # the very top, which # numbers already
        positions = []
    versus = cells(_versus)
    marked = any(cell.endswith(_UNUSUAL_MARK) for cell in versus)
    columns = [
        Column("#", [f"{each:,}" for each in places], numeric=True),
        Column("account", cells(text.name_of)),
        Column(
            "chance",
            cells(lambda row: "" if row.chance is None else percent(row.chance)) * (not exact),
            numeric=True,
            legend=f'"chance" is that of being truly among the best {first.best or 0:,}.',
        ),
        Column(
            "capped",
            cells(_capped),
            numeric=True,
            legend='"capped" lets its own followers supply two thirds of a score at most.',
        ),
        Column(
            "times average" if amounts.in_multiples(first) else "walk's time",
            scores := cells(_score),
            numeric=True,
            spare=1 if first.best else 0,
            legend="A ? means that there is too little to go on." * ("?" in scores),
        ),
        Column(
            "likely",
            cells(amounts.likely_range),
            spare=1 if first.best else 0,
            legend="Likely ranges are not guaranteed.",
        ),
        Column(
            "guaranteed",
            cells(amounts.guaranteed_range),
            spare=2,
            legend=f"Each guaranteed interval has {amounts.confidence(first)}.",
        ),
        Column("position", positions, numeric=True, spare=1),
        Column("likely position", cells(_likely_position), numeric=True, spare=6),
        Column("followers", cells(_followers), numeric=True, spare=4),
        Column(
            "vs usual",
            versus,
            numeric=True,
            spare=3,
            legend='"vs usual" is the score over the usual one for so many followers'
            + (f"; {_UNUSUAL_MARK} marks one that is clearly far from it." if marked else "."),
        ),
        Column(
            "own share",
            cells(lambda row: "" if row.own_share is None else percent(row.own_share)),
            numeric=True,
            spare=4,
            legend='"own share" is how much of a score starts at its own followers.',
        ),
        Column("among its followers", cells(_fact), spare=2, prose=True),
        Column(
            "earlier",
            cells(_earlier),
            spare=3,
            prose=True,
            legend='"earlier" says up or down only beyond what the errors allow.',
        ),
        Column("score", cells(lambda row: f"{row.score:.10g}") * exact, spare=5),
        Column(
            "surely above",
            []
            if exact or any(map(amounts.voided, rows))
            else cells(lambda row: _spans([ranks[t] for t in row.above if t in ranks])),
            spare=5,
            legend='"surely above" lists the ranks whose intervals lie wholly below.',
        ),
        Column(
            "status",
            cells(lambda row: row.status) if len({row.status for row in rows}) > 1 else [],
            spare=6,
        ),
    ]
    seen = text.viewpoint(min(rows, key=lambda row: (not row.read_from, row.read_from or "")))
    subject = text.measure_of(first)
    if first.best:
        subject = f"The best {first.best:,} by capped PageRank come first"
    dearest = max(rows, key=lambda row: (bool(text.outlook(row)), row.requests_to_guarantee or 0))
    return Ranking(
        f"{subject}{seen}: {'exact' if exact else 'an estimate'}",
        [column for column in columns if any(column.cells)],
        text.outlook(dearest) if dearest.requests_to_guarantee or amounts.voided(dearest) else "",
    )


def _capped(result: Result) -> str:
    """Only where it differs from the score, unless the order goes by it."""
    if result.best and not amounts.has_estimate(result):
        return "?"
    is_shown = is_capped(result) or (result.best and result.capped_score)
    return amounts.amount(text.as_capped(result)) if is_shown else ""


def _fact(result: Result) -> str:
    if unread(result) and result.versus_followers:
        return "not read"
    return standing_out(result).brief if amounts.has_estimate(result) else ""


def _earlier(result: Result) -> str:
    if result.earlier is None or (then := text.as_earlier(result)) is None:
        return ""
    change = f"{result.earlier.change} from " * bool(result.earlier.change)
    return f"{change}{amounts.amount(then)} on {day_of(result.earlier.read_from)}"


def _score(result: Result) -> str:
    if amounts.only_bounded(result):
        return amounts.guaranteed_range(result) or "0"
    return amounts.amount(result) if amounts.has_estimate(result) else "?"


def _placed(result: Result) -> Result | None:
    """Estimated one by one, several may claim the same place, so none is put above its rank."""
    if result.position is None or not (result.score and amounts.has_estimate(result)):
        return None
    if result.status == "exact":
        return result
    worst = result.top_share_high
    if worst is not None and result.nodes:
        worst = max(worst, result.rank / result.nodes)
    last = result.position_high and max(result.position_high, result.rank)
    position = max(result.position, result.rank)
    return replace(result, position=position, position_high=last, top_share_high=worst)


def _by_place(result: Result) -> bool:
    return (
        bool(result.starts)
        or not result.top_share
        or (result.position or 0) <= standing.NAMED_PLACES
    )


def _position(result: Result) -> str:
    if (placed := _placed(result)) is None:
        return ""
    return standing.place(placed) if _by_place(placed) else f"top {standing.top_percent(placed)}"


def _likely_position(result: Result) -> str:
    if (placed := _placed(result)) is None:
        return standing.bound(result)
    return standing.place_range(placed) if _by_place(placed) else standing.percent_range(placed)


def _followers(result: Result) -> str:
    return "" if result.followers is None else f"{result.followers:,}"


def _versus(result: Result) -> str:
    if not result.versus_followers or is_capped(result):
        return ""
    mark = _UNUSUAL_MARK if text.unusual(result) else " "
    return figure(significant(result.versus_followers)) + mark


def _spans(ranks: Sequence[int]) -> str:
    """Such as "2, 4 to 9"."""
    spans: list[list[int]] = []
    for rank in ranks:
        if spans and spans[-1][1] == rank - 1:
            spans[-1][1] = rank
        else:
            spans.append([rank, rank])
    words = [f"{first:,}" + f" to {last:,}" * (last > first) for first, last in spans]
    return ", ".join(words if len(words) <= _MOST_LISTED else [words[0], "...", words[-1]])
