"""Which rows of an edge list count: those that meet --where."""

import re
from collections.abc import Sequence

from ..options import FileOptions
from ..parsing.text import Input
from .columns import number_in
from .header import numbered_place, place_of

NO_ROW_MEETS = "no row meets --where. Check its values against the file."

_CONDITION = re.compile(r"(.+?)(!=|==?|[<>])(.*)", re.DOTALL)


class Condition:
    """`column=a,b`, `column!=a,b`, `column>number` or `column<number`. Case does not count.

    `column=*` holds for every row, and says that the column changes no row's meaning.
    """

    def __init__(self, origin: Input, text: str) -> None:
        found = _CONDITION.fullmatch(text)
        if not found or (found[2] in "<>" and number_in(found[3].strip()) is None):
            raise origin.error(
                f"--where is {text[:60]!r}. Write it like type=follow, 'active!=false', "
                "deleted_at= or 'weight>0'."
            )
        self.name, self._sign, value = map(str.strip, found.groups())
        self._values = {each.strip().casefold() for each in (value, *value.split(","))}
        self._admits_all = self._sign + value == "=*"
        # Whoever only leaves some values out may not know of the others.
        self.settles_column = self._sign != "!=" or not value
        self._origin, self._limit = origin, number_in(value) or 0.0

    def column_among(self, titles: Sequence[str]) -> int:
        """The column that it names, by its heading or its number."""
        name = self.name
        if (at := numbered_place(name)) is None:
            at = place_of(name, titles)
        if at is None:
            known = f"one of {', '.join(map(repr, titles[:20]))}, or " * bool(titles)
            problem = f"--where names no column {name!r}. Give {known}a number from 1."
            raise self._origin.error(problem)
        return at

    def holds(self, cell: str) -> bool:
        """Whether a cell of that column meets it."""
        if self._sign not in "<>":
            return self._admits_all or (cell.casefold() in self._values) != (self._sign == "!=")
        if (number := number_in(cell)) is None:
            return False
        return number > self._limit if self._sign == ">" else number < self._limit


def conditions_of(origin: Input, options: FileOptions) -> list[Condition]:
    """Those of --where."""
    texts = [options.where] if isinstance(options.where, str) else options.where
    return [Condition(origin, text) for text in texts]
