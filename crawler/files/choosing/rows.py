"""Which rows of an edge list count: those that the user asks for, and the last ones of a log."""

import re
from collections.abc import Iterable, Sequence

from ..headings import words
from ..options import FileOptions
from ..parsing.table import Row, cell_at
from ..parsing.text import Input
from .columns import Column, columns_of, number_in
from .header import place_of
from .layout import Layout

NO_ROW_MEETS = "no row meets --where. Check its values against the file."

_CONDITION = re.compile(r"(.+?)(!=|==?|[<>])(.*)", re.DOTALL)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*")
_TIMES = {"time", "timestamp", "ts", "at", "date", "seq"}


class Condition:
    """`column=a,b`, `column!=a,b`, `column>number` or `column<number`. Case does not count."""

    def __init__(self, origin: Input, text: str) -> None:
        found = _CONDITION.fullmatch(text)
        if not found or (found[2] in "<>" and number_in(found[3].strip()) is None):
            raise origin.error(
                f"--where is {text[:60]!r}. Write it like type=follow, 'active!=false', "
                "deleted_at= or 'weight>0'."
            )
        self.name, self._sign, value = map(str.strip, found.groups())
        self._values = {each.strip().casefold() for each in (value, *value.split(","))}
        self._origin, self._limit = origin, number_in(value) or 0.0

    def column_among(self, titles: Sequence[str]) -> int:
        """The column that it names, by its heading or its number."""
        name = self.name
        at = int(name) - 1 if name.isdecimal() and int(name) else place_of(name, titles)
        if at is None:
            known = f"one of {', '.join(map(repr, titles[:20]))}, or " * bool(titles)
            problem = f"--where names no column {name!r}. Give {known}a number from 1."
            raise self._origin.error(problem)
        return at

    def holds(self, cell: str) -> bool:
        """Whether a cell of that column meets it."""
        if self._sign not in "<>":
            return (cell.casefold() in self._values) != (self._sign == "!=")
        if (number := number_in(cell)) is None:
            return False
        return number > self._limit if self._sign == ">" else number < self._limit


def conditions_of(origin: Input, options: FileOptions) -> list[Condition]:
    """Those of --where."""
    texts = [options.where] if isinstance(options.where, str) else options.where
    return [Condition(origin, text) for text in texts]


def time_column(layout: Layout, body: Sequence[Row]) -> Column | None:
    """The column that says when each row happened, if one does in a form that can be sorted."""
    for column in columns_of(body, layout.titles):
        counts = column.numeric and not _TIMES.isdisjoint(words(column.title or ""))
        if counts or all(map(_ISO_DATE.fullmatch, column.cells)):
            return column
    return None


def latest_rows(rows: Iterable[Row], layout: Layout, times: Column | None) -> list[Row]:
    """The last row about each two accounts, by their times and then by their lines."""

    def when(row: Row) -> str | float:
        cell = cell_at(row[1], times.at if times else None)
        return (number_in(cell) or 0.0) if times and times.numeric else cell

    ordered = sorted(rows, key=when)
    last = {(cell_at(row[1], layout.tail), cell_at(row[1], layout.head)): row for row in ordered}
    return sorted(last.values())
