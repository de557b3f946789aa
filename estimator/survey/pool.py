"""Several instalments as one, with their accounts numbered."""

from collections.abc import Iterable, Sequence
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, joined_up
from ..graph.reader import SIDES, Counts
from .instalment import FIGURES, Instalment

UNKNOWN = -1  # the number of any account that the pool lacks; arrays end with a place for it


class WalkedList(NamedTuple):
    """An instalment's `Followed`, by the pool's numbers."""

    step: int
    account: int
    entries: Indices
    whole: bool
    picks: Indices


class NumberedCluster(NamedTuple):
    """An instalment's `Cluster`, by the pool's numbers."""

    place: int
    accounts: Indices
    weights: Floats


class _Numbered(NamedTuple):
    instalment: Instalment
    counted: Indices
    clusters: list[NumberedCluster]
    lists: list[WalkedList]
    compared: Indices
    heavy: dict[int, Indices | None]


class Pool:
    """Where two instalments have read the same thing, the later one counts.

    Numbering is most of the work, so it is taken over from a `smaller` pool where that has the
    first of these instalments. The numbers are the same either way.
    """

    def __init__(self, instalments: Sequence[Instalment], smaller: "Pool | None" = None) -> None:
        self.instalments = list(instalments)
        self._numbers: dict[str, int] = {}
        self._parts: list[_Numbered] = []
        if smaller and smaller.instalments == self.instalments[: len(smaller.instalments)]:
            self._numbers, self._parts = smaller._numbers.copy(), smaller._parts.copy()
        self._parts += map(self._number, self.instalments[len(self._parts) :])
        self.ids = list(self._numbers)
        by_date = sorted(self._parts, key=lambda each: each.instalment.read_us)

        table = np.full((FIGURES, len(self.ids) + 1), np.nan)
        self.is_counted = np.zeros(len(self.ids) + 1, dtype=bool)  # even if no counts were given
        for each in by_date:
            figures = each.instalment.figures.T
            table[:, each.counted] = np.where(np.isnan(figures), table[:, each.counted], figures)
            self.is_counted[each.counted] = True
        self.counts = Counts(*(dict(zip(SIDES, table[at:], strict=False)) for at in (0, 2)))
        self.joined: Floats = table[-1]

        clusters = {cluster.place: cluster for each in by_date for cluster in each.clusters}
        self.clusters = [clusters[place] for place in sorted(clusters)]
        self.lists = [one for each in self._parts for one in each.lists]
        self.compared = joined_up(each.compared for each in self._parts)
        lists = {account: follows for each in by_date for account, follows in each.heavy.items()}
        self.heavy = {account: each for account, each in lists.items() if each is not None}

    def _number(self, instalment: Instalment) -> _Numbered:
        known, numbers = self._numbers, self.numbers
        known.update(zip([id_ for id_ in instalment.ids if id_ not in known], count(len(known))))
        clusters = [
            NumberedCluster(each.place, numbers(each.accounts), np.array([*each.accounts.values()]))
            for each in instalment.clusters
        ]
        lists = [
            WalkedList(each.step, known[each.account], numbers(each.entries), each.whole, picks)
            for each in instalment.lists
            for picks in [numbers(each.picks)]
        ]
        heavy = {
            known[account]: None if follows is None else numbers(follows)
            for account, follows in instalment.heavy.items()
        }
        counted, compared = numbers(instalment.counted), numbers(instalment.compared)
        return _Numbered(instalment, counted, clusters, lists, compared, heavy)

    def numbers(self, ids: Iterable[str]) -> Indices:
        """The accounts' numbers, with UNKNOWN for those that it lacks."""
        return np.fromiter(map(self._numbers.get, ids, repeat(UNKNOWN)), np.intp)

    def names(self, accounts: Indices) -> list[str]:
        """The ids of some of its accounts."""
        return [self.ids[account] for account in accounts.tolist()]

    def picks(self, step: int | None = None) -> tuple[Indices, Floats]:
        """The picks of one step's lists, or of all. Those of each list share a weight of 1."""
        picks = [each.picks for each in self.lists if step in (None, each.step)]
        sizes = np.array([len(each) for each in picks], dtype=np.intp)
        return joined_up(picks), 1 / np.repeat(sizes, sizes)
