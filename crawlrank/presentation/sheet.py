"""Results for people to read in a spreadsheet, beside the rows that they brought."""

import io
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time
from functools import partial
from itertools import chain, repeat
from typing import TypeAlias

from ..crawler.errors import InputError
from ..crawler.files.choosing.accounts import Linked
from ..crawler.files.lists import IdTable
from ..crawler.files.parsing.table import cell_text
from ..crawler.sources.bluesky_names import record_named
from ..endings import WORDS, labelled
from ..facts import is_capped
from ..results import Result
from . import amounts, text
from .about import About
from .audience import standing_out, unread
from .escaping import csv_text, without_formula
from .figures import significant
from .view import View

Rows: TypeAlias = list[list[object]]

NO_SUCH_ACCOUNT = "No one account has this name. It may be misspelt, renamed, deleted or suspended."
NOT_RECORDED = "The database holds nothing about this account."

_FACT_TITLES = {
    "own_followers": "Is capped",
    "unfollowed": "Many followers have almost none",
    "mass_following": "Many followers follow 1,000 or more",
    "one_follower": "One follower gives most",
    "joined_together": "Most followers joined together",
}
_MOSTLY_OWN = "Over two thirds of its score starts at its own followers. "
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 2**20, 2**14, 2**15 - 1  # that a worksheet holds
_MOST_LINKS = 65_000  # likewise
_NARROWEST, _WIDEST, _ROWS_MEASURED = 9, 60, 200  # for the width of a column, in characters
_DATE_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm", time: "hh:mm"}


def sheet_file(view: View, listed: IdTable | None, missing: str, suffix: str) -> bytes:
    """The `sheet_rows` of a view, as a file that ends in ".xlsx" or ".csv"."""
    results = [each.result for each in view.accounts]
    rows = sheet_rows(results, listed, missing, view.provenance.left_out)
    if suffix == ".csv":
        return sheet_csv(rows, view.about)
    return workbook(rows, view.about, [*view.shortfalls, *view.oddities, view.methods])


def sheet_rows(
    results: Sequence[Result],
    listed: IdTable | None,
    missing: str,
    left_out: Mapping[str, str] | None = None,
) -> Rows:
    """A header, every row of the list in its order, and then any results that it does not name.

    `missing` is the reason for an account without a result, unless `left_out` has the source's.
    """
    listed = listed or IdTable(["Account"], [], 0, [])
    width = max(map(len, [listed.titles, *listed.rows, range(listed.column + 1)]))
    titles = [*listed.titles, *[""] * width][:width]
    if not listed.titles:
        titles[listed.column] = "Account"
    columns = _columns(results)
    taken = {title.casefold() for title in titles}
    ours = [title + " (crawlrank)" * (title.casefold() in taken) for title in (*columns, "Note")]
    by_target = {name: each for each in results for name in (each.target, *each.aliases)}

    def row(own: Sequence[object], result: Result | None, reason: str) -> list[object]:
        reason = _why_no_score(result) if result else reason
        figures = [value(result) if result and not reason else None for value in columns.values()]
        return [*[*own, *[None] * width][:width], *figures, reason or None]

    rows: Rows = [[*titles, *ours]]
    for name, own in zip(listed.names, listed.cells or listed.rows, strict=True):
        own = _with_link(own, listed.column, name)
        reason = (
            f"It has no rank, since {left_out[name]}." if left_out and name in left_out else missing
        )
        rows.append(row(own, by_target.get(name), _why_no_account(name, reason)))
    named = set(listed.names)
    for result in results:
        if named.isdisjoint([result.target, *result.aliases]):
            rows.append(row([*[None] * listed.column, text.name_of(result)], result, ""))
    return rows


def _with_link(row: Sequence[object], at: int, name: str) -> Sequence[object]:
    """A cell whose account was behind its text keeps that link, or it would mean a namesake."""
    if not name.startswith(("http://", "https://")) or at >= len(row) or name in str(row[at]):
        return row
    return [*row[:at], Linked.of(cell_text(row[at]), name), *row[at + 1 :]]


def _columns(results: Sequence[Result]) -> dict[str, Callable[[Result], object]]:
    """Those of a fact, a cap, a date and an earlier score are left out where no result has one."""
    multiples = not results[0].starts

    def amount(score: float | None, nodes: int | None) -> float | None:
        scale = nodes if multiples else 100
        return None if score is None or scale is None else significant(score * scale, 3)

    def rounded(value: float | None, scale: float = 1) -> float | None:
        return None if value is None else significant(scale * value)

    unit = "times the average" if multiples else "% of the walk's time"
    columns: dict[str, Callable[[Result], object]] = {
        "Rank": lambda each: each.rank,
        f"{text.measure_of(results[0])}, {unit}": lambda each: amount(each.score, each.nodes),
        "Likely from": lambda each: amount(each.likely_low, each.nodes),
        "Likely to": lambda each: amount(each.likely_high, each.nodes),
        "In the top %": lambda each: rounded(each.top_share, 100),
        "Followers": lambda each: each.followers,
        "Times the usual for its followers": lambda each: (
            None if unread(each) or is_capped(each) else rounded(each.versus_followers)
        ),
        "What stands out": _standing_out,
    }
    met = {fact for result in results for fact in result.stands_out or ()}
    columns |= {title: partial(_yes_or_no, of) for of, title in _FACT_TITLES.items() if of in met}
    if any(result.own_share is not None for result in results):
        columns["Starts at its own followers, %"] = lambda each: rounded(each.own_share, 100)
        columns[f"Capped, {unit}"] = lambda each: amount(each.capped_score, each.nodes)
    if best := results[0].best:
        columns[f"Chance of being among the best {best:,}, %"] = lambda each: (
            None if each.chance is None else round(100 * each.chance)
        )
    if any(result.read_from for result in results):
        columns["As of"] = lambda each: each.read_from and date.fromisoformat(each.read_from[:10])
    if any(result.earlier for result in results):
        columns["Earlier"] = lambda each: text.describe(each).earlier or None
        columns[f"Earlier, {unit}"] = lambda each: (
            each.earlier and amount(each.earlier.score, each.earlier.nodes)
        )
    return columns | {"Certainty": _certainty}


def _yes_or_no(fact: str, result: Result) -> str | None:
    if result.stands_out is None:
        return None
    return "yes" if fact in result.stands_out else "no"


def _standing_out(result: Result) -> str:
    """A blank would pass for a clean record."""
    if sentence := f"{_MOSTLY_OWN * is_capped(result)}{standing_out(result).sentence}".strip():
        return sentence
    if result.audience is not None and result.stands_out is None:
        return "Nothing among its followers, but theirs were not read."
    if result.audience is not None:
        return "Nothing, among the followers that were read."
    if result.followers_read:  # of a whole graph
        return "Only the highest accounts were looked at. Name this one to see its audience."
    return "Too few of its followers were read to say."


def _certainty(result: Result) -> str:
    if result.status == "converged":
        return f"Guaranteed to {100 * result.epsilon:g}%"
    if unread(result) and not result.starts:
        return labelled("A guess from its follower count", result.ended)
    return "Exact" if result.status == "exact" else labelled("An estimate", result.ended)


def _why_no_account(name: str, missing: str) -> str:
    if record_named(name):
        return "This is a list. Those of its members that could be read are in the last rows."
    return missing if name else "This row names no account."


def _why_no_score(result: Result) -> str:
    if amounts.only_bounded(result):
        return f"{text.describe(result).score}."
    if amounts.has_estimate(result):
        return ""
    reason = WORDS[result.ended or "finished"].reason or text.SHORTFALLS.get(result.status, "")
    return f"Too little was read for an estimate. {reason}".strip()


def sheet_csv(rows: Rows, about: About) -> bytes:
    """Without its byte order mark, Excel would garble any letter that is not ASCII."""
    last = chain(["About these scores", str(about)], repeat(None))
    rows = [[*row, cell] for row, cell in zip(rows, last, strict=False)]
    content = csv_text([without_formula(cell_text(value)) for value in row] for row in rows)
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def check_fits_workbook(rows: Sequence[Sequence[object]]) -> None:
    """Refuse a table that a workbook would cut short. The first row is its header."""
    cure = "Nothing is cut in a file whose name ends in .csv."
    if len(rows) > _MOST_ROWS or max(map(len, rows)) > _MOST_COLUMNS:
        size = f"{_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns"
        raise InputError(f"A workbook holds {size} at most. {cure}")
    for number, row in enumerate(rows):
        for cell in row:
            if isinstance(cell, str) and len(cell) > _MOST_CHARACTERS:
                where = f"row {number:,} of the list" if number else "the list's header"
                raise InputError(
                    f"A cell in {where} has {len(cell):,} characters, and a workbook's cell holds "
                    f"{_MOST_CHARACTERS:,}. Shorten it. {cure}"
                )


def workbook(rows: Rows, about: About, remarks: Sequence[str]) -> bytes:
    """An xlsx file in which text is never taken for a formula, a number or a link.

    Its second sheet says what the scores are, with some further `remarks`.
    """
    from xlsxwriter import Workbook  # slow to import, and needed only here

    check_fits_workbook(rows)
    out = io.BytesIO()
    with Workbook(out, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": about.question, "comments": " ".join(remarks[-1:])})
        sheet = book.add_worksheet("Scores")
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        dates = {
            kind: book.add_format({"num_format": form}) for kind, form in _DATE_FORMATS.items()
        }
        for number, row in enumerate(rows):
            for at, value in enumerate(row):
                if isinstance(value, Linked) and number < _MOST_LINKS:
                    sheet.write_url(number, at, value.link, string=value)
                elif isinstance(value, str):
                    if value:
                        sheet.write_string(number, at, value, None if number else heading)
                elif value is not None:
                    sheet.write(number, at, value, dates.get(type(value)))
        for at, (title, *cells) in enumerate(zip(*rows[:_ROWS_MEASURED], strict=True)):
            longest = max(map(len, [*str(title).split(), *map(cell_text, cells)]), default=0)
            sheet.set_column(at, at, min(max(longest + 3, _NARROWEST), _WIDEST))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
        notes = book.add_worksheet("About")
        notes.set_column(0, 0, 2 * _WIDEST, book.add_format({"text_wrap": True, "valign": "top"}))
        paragraphs = filter(None, [about.question, about.setting, about.ending, *remarks])
        for number, words in enumerate(paragraphs):
            notes.write_string(number, 0, words, None if number else heading)
    return out.getvalue()
