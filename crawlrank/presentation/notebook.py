"""A view as HTML, which Jupyter shows in place of a result's repr."""

from collections.abc import Iterable, Sequence
from html import escape

from ..crawler.spelling import printable
from ..results import ExactResult, Result, Results, as_html
from .ranking import Column
from .view import View

_ROWS = 50


@as_html.register
def result_html(result: Result | ExactResult) -> str:
    """One result in sentences and pictures, above a table of one row."""
    view = View([result])
    [account] = view.accounts
    headline, *rest = map(_inert, account.description.lines)
    sentences = "<br/>".join([f"<b>{headline}</b>", *rest])
    pictures = "".join(each.svg for each in account.pictures)
    return _whole(view, f"<p>{sentences}</p>{pictures}{table_html(view.ranking().columns)}")


@as_html.register(Results)
def results_html(results: Sequence[Result | ExactResult]) -> str | None:
    """The first rows of a ranking. A list that now holds other things is shown as any list is."""
    if not (results and all(isinstance(each, Result | ExactResult) for each in results)):
        return None
    view = View(results)
    table = view.ranking(_ROWS)
    more = f"These are the first {_ROWS} of {view.total:,}." * (view.total > _ROWS)
    title = paragraphs_html([table.title], bold=True)
    return _whole(view, title + table_html(table.columns) + paragraphs_html([more, table.outlook]))


def _whole(view: View, content: str) -> str:
    content += paragraphs_html([*view.endings, *view.oddities, *view.for_programs])
    if assumptions := paragraphs_html(view.assumptions):
        content += f"<details><summary>What a guarantee assumes</summary>{assumptions}</details>"
    content += paragraphs_html([" ".join(view.facts)]) + paragraphs_html(view.going_on, bold=True)
    # The classes keep MathJax from reading two dollar signs in names as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def table_html(columns: Sequence[Column]) -> str:
    """A table, with its legend below."""

    def row(tag: str, cells: Iterable[str]) -> str:
        sides = ("right" if column.numeric else "left" for column in columns)
        pairs = zip(sides, map(_inert, cells), strict=True)
        made = (f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)
        return f"<tr>{''.join(made)}</tr>"

    head = row("th", (column.title for column in columns))
    rows = zip(*(column.cells for column in columns), strict=True)
    body = "".join(row("td", cells) for cells in rows)
    legend = " ".join(column.legend for column in columns if column.legend)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{paragraphs_html([legend])}"


def paragraphs_html(texts: Iterable[str], *, bold: bool = False) -> str:
    """One for each text that is not empty."""
    form = "<p><b>{}</b></p>" if bold else "<p>{}</p>"
    return "".join(form.format(_inert(each)) for each in texts if each)


def _inert(words: str) -> str:
    return escape(printable(words))
