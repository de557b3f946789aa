"""Which rows of an edge list count: those that the user asks for, and the last ones of a log."""

import re
from collections.abc import Callable, Iterable, Sequence

from ..headings import words
from ..parsing.table import Row, cell_at
from ..parsing.text import Input
from .columns import NUMBER, Column, columns_of
from .header import place_of
from .layout import Layout

_CONDITION = re.compile(r"(.+?)(!=|==?|[<>])(.*)", re.DOTALL)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*")
_TIMES = {"time", "timestamp", "ts", "at", "date", "seq"}


class Condition:
    """`column=a,b`, `column!=a,b`, `column>number` or `column<number`. Case does not count."""

    def __init__(self, origin: Input, text: str, titles: Sequence[str]) -> None:
        found = _CONDITION.fullmatch(text)
        if not found or (found[2] in "<>" and not NUMBER.fullmatch(found[3].strip())):
            raise origin.error(
                f"--where is {text[:60]!r}. Write it like type=follow, 'active!=false', "
                "deleted_at= or 'weight>0'."
            )
        name, self._sign, self._value = map(str.strip, found.groups())
        at = int(name) - 1 if name.isdecimal() and int(name) else place_of(name, titles)
        if at is None:
            known = f"one of {', '.join(map(repr, titles[:20]))}, or " * bool(titles)
            raise origin.error(f"--where names no column {name!r}. Give {known}a number from 1.")
        self.at = at
        self._values = {each.strip().casefold() for each in (self._value, *self._value.split(","))}

    def holds(self, cells: Sequence[str]) -> bool:
        """Whether a row meets it."""
        cell = cell_at(cells, self.at)
        if self._sign not in "<>":
            return (cell.casefold() in self._values) != (self._sign == "!=")
        if not NUMBER.fullmatch(cell):
            return False
        excess = _number(cell) - _number(self._value)
        return excess > 0 if self._sign == ">" else excess < 0


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def time_column(layout: Layout, body: Sequence[Row]) -> Column | None:
    """The column that says when each row happened, if one does in a form that can be sorted."""
    for column in columns_of(body, layout.titles):
        counts = column.numeric and not _TIMES.isdisjoint(words(column.title or ""))
        if counts or all(map(_ISO_DATE.fullmatch, column.cells)):
            return column
    return None


def latest_rows(rows: Iterable[Row], layout: Layout, times: Column | None) -> list[Row]:
    """The last row about each two accounts, by their times and then by their lines."""
    when: Callable[[str], str | float] = str
    if times and times.numeric:
        when = lambda cell: _number(cell) if NUMBER.fullmatch(cell) else 0.0  # noqa: E731
    ordered = sorted(rows, key=lambda row: when(cell_at(row[1], times.at))) if times else rows
    last = {(cell_at(row[1], layout.tail), cell_at(row[1], layout.head)): row for row in ordered}
    return sorted(last.values())
