"""The attributes of a graph format's edges, which may change their meaning as columns do."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from crawlrank.estimator.arrays import Floats, Mask

from ..choosing.columns import Column
from ..choosing.rows import NO_ROW_MEETS, Condition
from ..headings import heading, vocabulary, words
from ..parsing.table import cell_text
from ..parsing.text import Input
from .meanings import MOST_COLUMNS, Extra, is_worth_counting, review_extra

# Attributes that begin with one of these words tell of an edge's ends, or of how it is drawn.
_NO_MEANING = vocabulary(
    "source target from to node id key directed undirected color colour r g b style shape width "
    "thickness size visible labelvisible selected arrows dashes"
)
_SCALARS = {str, int, float, bool, np.str_, np.int64, np.float64, np.bool_}
_BATCH_EDGES = 200  # more would outlive young garbage, and make its collection slow


class EdgeAttributes:
    """A reader shows it each edge's attributes, and keeps the edges that it admits."""

    def __init__(self, origin: Input, conditions: Sequence[Condition]) -> None:
        self._origin, self._conditions = origin, conditions
        self._batch: list[Mapping[str, object]] = []
        self._extras: dict[str, Extra] = {}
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
        pairs = chain.from_iterable(attributes.items() for attributes in self._batch)
        found: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for (name, value), edges in Counter(p for p in pairs if type(p[1]) in _SCALARS).items():
            found[str(name)][cell_text(value)] += edges
        for name, values in found.items():
            if name in self._extras or len(self._extras) < MOST_COLUMNS:
                self._extras.setdefault(name, Extra(0, name, (), of_edges=True)).count(values)
        self._admitted += len(self._batch)
        self._batch.clear()

    def review(self, form: str) -> None:
        """Once all are read: refuse a condition that cannot work, and point out doubtful edges."""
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
        for name, extra in self._extras.items():
            if lacking := self._admitted - extra.values.total():
                extra.values[""] += lacking
            telling = heading(name) not in filtered and _NO_MEANING.isdisjoint(words(name)[:1])
            if telling and is_worth_counting(*_as_column(extra)):
                review_extra(self._origin, extra)


def _as_column(extra: Extra) -> tuple[Column, int]:
    """Its values as a sample of rows, with their number. Those that recur stand twice."""
    rows = [(0, [value]) for value, edges in extra.named_values() for _ in range(min(edges, 2))]
    return Column(rows, 0, extra.title), len(rows)
