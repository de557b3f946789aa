"""The attributes of a graph format's edges, which may change their meaning as columns do."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from crawlrank.estimator.arrays import Floats, Mask

from ..choosing.columns import Column
from ..choosing.rows import NO_ROW_MEETS, Condition
from ..headings import heading, vocabulary, words
from ..parsing.table import cell_text
from ..parsing.text import Input
from .meanings import MOST_COLUMNS, Extra, holds_weights, is_worth_counting, refuse_doubted

# Attributes that begin with one of these words tell of an edge's ends, or of how it is drawn.
_NO_MEANING = vocabulary(
    "source target from to node id key directed undirected color colour r g b style shape width "
    "thickness size visible labelvisible selected arrows dashes"
)
_BATCH_EDGES = 500


class EdgeAttributes:
    """A reader shows it each edge's attributes, and keeps the edges that it admits."""

    def __init__(self, origin: Input, conditions: Sequence[Condition]) -> None:
        self._origin, self._conditions = origin, conditions
        self._batch: list[Mapping[str, object]] = []
        self._extras: dict[str, Extra] = {}
        self._passed_over: set[str] = set()  # the attributes that are not worth counting
        self._names: dict[str, str] = {}  # of all attributes so far, by their plain forms
        self._admitted = 0

    def admits(self, attributes: Mapping[str, object]) -> bool:
        """Whether an edge meets --where."""
        if self._conditions:
            names = {heading(str(name)): name for name in attributes}
            self._names |= names
            for condition in self._conditions:
                name = names.get(heading(condition.name), "")
                if not condition.holds(cell_text(attributes.get(name)).strip()):
                    return False
        self._batch.append(attributes)
        if len(self._batch) >= _BATCH_EDGES:
            self._count()
        return True

    def sift(self, weights: Floats, form: str) -> Mask:
        """Admit and review all entries of a sparse matrix at once."""
        if not self._conditions and not (weights < 0).any():
            return np.ones(len(weights), dtype=bool)
        admitted = np.array([self.admits({"weight": each}) for each in weights.tolist()], bool)
        self.review(form)
        return admitted

    def _count(self) -> None:
        for name in sorted(set().union(*self._batch) - self._passed_over, key=str):
            values = [each.get(name) for each in self._batch]
            if (extra := self._extras.get(name)) is None:
                column = Column([(0, [cell_text(value)]) for value in values], 0, str(name))
                extra = Extra(0, str(name), (), holds_weights(column), of_edges=True)
                self._extras[name] = extra
            extra.count(_tally(extra, values))
            hopeless = extra.is_crowded and not is_worth_counting(*_as_column(extra))
            meaningless = not _NO_MEANING.isdisjoint(words(extra.title)[:1])
            if hopeless or meaningless or len(self._extras) > MOST_COLUMNS:
                self._passed_over.add(name)
                del self._extras[name]
        self._admitted += len(self._batch)
        self._batch.clear()

    def review(self, form: str) -> None:
        """Once all are read: refuse a condition that cannot work, and doubtful edges."""
        self._count()
        filtered = {heading(condition.name): condition.name for condition in self._conditions}
        if filtered and not self._names:
            raise self._origin.error(
                f"--where chooses rows of an edge list, or edges by their attributes. This is "
                f"{form}, and has neither. Remove it."
            )
        if unknown := [name for plain, name in filtered.items() if plain not in self._names]:
            known = ", ".join(map(repr, list(self._names.values())[:20]))
            raise self._origin.error(f"--where names no attribute {unknown[0]!r}. Give {known}.")
        if filtered and not self._admitted:
            raise self._origin.error(NO_ROW_MEETS)
        for extra in self._extras.values():
            if lacking := self._admitted - extra.values.total():
                extra.values[""] += lacking
        settled = {heading(each.name) for each in self._conditions if each.settles_column}
        extras = (each for each in self._extras.values() if heading(each.title) not in settled)
        refuse_doubted(self._origin, [e for e in extras if is_worth_counting(*_as_column(e))])


def _tally(extra: Extra, values: list[Any]) -> Counter[str]:
    """Positive weights all say the same, and counting them one by one would be slow."""
    with suppress(TypeError, ValueError, OverflowError):
        if extra.is_weight and min(map(float, values)) > 0:
            return Counter({"1": len(values)})
    plain = set(map(type, values)) <= {str}
    return Counter(values if plain else map(cell_text, values))


def _as_column(extra: Extra) -> tuple[Column, int]:
    """Its values as a sample of rows, with their number. Those that recur stand twice."""
    rows = [(0, [value]) for value, edges in extra.named_values() for _ in range(min(edges, 2))]
    return Column(rows, 0, extra.title), len(rows)
