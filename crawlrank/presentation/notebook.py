"""Results as HTML tables, which Jupyter shows in place of their repr."""

from collections.abc import Iterable, Sequence
from html import escape

from ..crawler.spelling import printable
from ..results import ExactResult, Result, Results, as_html, as_result
from .notes import sort_warnings
from .pictures import pictures_of
from .ranking import Column, ranking
from .text import describe

_ROWS = 50


@as_html.register
def result_html(result: Result | ExactResult) -> str:
    """One result in sentences and pictures, above a table of one row."""
    headline, *rest = map(_inert, describe(result).lines)
    sentences = "<br/>".join([f"<b>{headline}</b>", *rest])
    pictures = "".join(each.svg for each in pictures_of(as_result(result)))
    return _whole(f"<p>{sentences}</p>{pictures}", ranking([result]).columns, [], [result])


@as_html.register(Results)
def results_html(results: Sequence[Result | ExactResult]) -> str | None:
    """The first rows of a ranking. A list that now holds other things is shown as any list is."""
    if not (results and all(isinstance(each, Result | ExactResult) for each in results)):
        return None
    table = ranking(results, _ROWS)
    more = f"These are the first {_ROWS} of {len(results):,}." * (len(results) > _ROWS)
    title = f"<p><b>{_inert(table.title)}</b></p>"
    return _whole(title, table.columns, [more, table.outlook], results[:_ROWS])


def _whole(
    opening: str,
    columns: Sequence[Column],
    remarks: Sequence[str],
    results: Sequence[Result | ExactResult],
) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        sides = ("right" if column.numeric else "left" for column in columns)
        pairs = zip(sides, map(_inert, cells), strict=True)
        made = (f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)
        return f"<tr>{''.join(made)}</tr>"

    head = row("th", (column.title for column in columns))
    body = "".join(
        row("td", cells) for cells in zip(*(each.cells for each in columns), strict=True)
    )
    notes = sort_warnings(results)
    legend = " ".join(column.legend for column in columns if column.legend)
    paragraphs = filter(None, [legend, *remarks, *notes.oddities])
    after = "".join(f"<p>{_inert(each)}</p>" for each in paragraphs)
    if notes.assumptions:
        listed = "".join(f"<p>{_inert(each)}</p>" for each in notes.assumptions)
        after += f"<details><summary>What a guarantee assumes</summary>{listed}</details>"
    after += "".join(f"<p><b>{_inert(each)}</b></p>" for each in notes.going_on)
    table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    # The classes keep MathJax from reading two dollar signs in names as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{opening}{table}{after}</div>'


def _inert(words: str) -> str:
    return escape(printable(words))
