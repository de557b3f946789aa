"""The form in which a survey is kept: numbered instalments, each a few dozen requests' worth.

An instalment holds what was read, by the accounts' ids, and nothing that was worked out from it.
Each is a fair sample by itself, so any set of them makes a survey. That is why one can be renewed,
pruned or erased without the others. It holds no handles, since those go out of date in a day.

These shapes are stored in databases. A release that changes them raises `_REVISION` in
crawlrank/runs/surveys.py.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from ..arrays import Floats
from ..graph.reader import SIDES
from ..graph.subgraph import Subgraph

# The displayed followers and follows, the lengths of both lists, and the day of joining.
Figures: TypeAlias = tuple[int, int, int, int, int]

FIGURES, _UNKNOWN = 5, -1


class Cluster(Struct, frozen=True):
    """The accounts in some consecutive slots of a directory, or the one that a jump drew."""

    draw: int  # its number among the survey's draws
    place: int  # counted in clusters, from the directory's oldest end
    accounts: dict[str, float]  # each with the number of the cluster's accounts that it stands for


class Followed(Struct, frozen=True):
    """The follows of an account on which a walker stood, as far as they were read."""

    step: int  # 0 for an account of the uniform sample
    account: str
    entries: list[str]
    whole: bool
    picks: list[str]  # a fair sample of the entries, which is counted


class Instalment(Struct, frozen=True, kw_only=True, omit_defaults=True, dict=True):
    """Times are microseconds since 1970. A number below 0 marks one that was recovered."""

    number: int
    seed: int = 0
    requests: float = 0.0  # what it would take from a cold cache
    read_us: int = 0  # when the median of its answers was fetched
    oldest_us: int = 0  # none of them is older
    counted: dict[str, Figures] = {}
    clusters: list[Cluster] = []
    lists: list[Followed] = []
    compared: list[str] = []  # both of their lists were read, to compare them with their counts
    heavy: dict[str, list[str] | None] = {}  # their follows, or None if those could not be had
    # Where only jumps can tell n: the other ids that were seen, the jumps that landed on an id of
    # an earlier instalment, and the number of jumps times the number of such ids.
    seen: list[str] = []
    collisions: int = 0
    exposure: int = 0

    @cached_property
    def ids(self) -> list[str]:
        """Every account that it mentions, the counted ones first."""
        lists = [[each.account, *each.entries, *each.picks] for each in self.lists]
        lists += [[account, *(follows or ())] for account, follows in self.heavy.items()]
        lists += [list(each.accounts) for each in self.clusters]
        others = (id_ for ids in (*lists, self.compared, self.seen) for id_ in ids)
        return list(dict.fromkeys([*self.counted, *others]))

    @cached_property
    def figures(self) -> Floats:
        """A row for each counted account, with NaN for what is not known."""
        table = np.array(list(self.counted.values()), np.float64).reshape(-1, FIGURES)
        return np.where(table < 0, np.nan, table)


def figures_in(graph: Subgraph, ids: list[str]) -> dict[str, Figures]:
    """What a graph has read of some of its accounts."""
    accounts = graph.known.numbers(ids)
    counts = graph.reader.counts_of(accounts)
    columns = [each[side] for each in (counts.displayed, counts.lengths) for side in SIDES]
    table = np.column_stack([*columns, graph.known.joined.values[accounts]])
    rows = np.nan_to_num(table, nan=_UNKNOWN).round().astype(np.int64).tolist()
    return dict(zip(ids, map(tuple, rows), strict=True))
