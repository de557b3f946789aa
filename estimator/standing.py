"""A score among all the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Indices

_TIE = 1 - 1e-9  # scores that differ by rounding alone are equal
_PEERS = 25  # on each side in the order of followers; their median is the usual score


@dataclass(frozen=True)
class Standing:
    """Each figure is None where it is not known. Without a position, `low` may be a bound."""

    position: int | None = None  # the accounts that score at least as high
    low: int | None = None  # the likely range of `position`
    high: int | None = None
    nodes: float | None = None
    versus_followers: float | None = None  # the score over the usual one for as many followers
    doubt: float = 1.0  # the factor by which `nodes` may be off

    @classmethod
    def at(
        cls,
        positions: tuple[float, float, float],
        nodes: float | None,
        versus: float | None = None,
        doubt: float = 1.0,
    ) -> "Standing":
        """From a position and the ends of its range, which need not be whole or possible."""
        position, low, high = (min(max(round(each), 1), round(nodes or each)) for each in positions)
        return cls(position, low, high, nodes, versus, doubt)

    def at_rank(self, rank: int, nodes: int | None) -> "Standing":
        """Among the top accounts, the rank is a better position than any sample gives."""
        low, high = min(self.low or rank, rank), max(self.high or rank, rank)
        return replace(self, position=rank, low=low, high=high, nodes=nodes)

    @property
    def top_share(self) -> float | None:
        """The position as a share of all accounts."""
        return self._share(self.position, 0)

    @property
    def top_share_low(self) -> float | None:
        """The lower end of that share's likely range."""
        return self._share(self.low, -1)

    @property
    def top_share_high(self) -> float | None:
        """The upper end."""
        return self._share(self.high, 1)

    def _share(self, place: int | None, side: int) -> float | None:
        if not (place and self.position and self.nodes):
            return None
        # Near the bottom, the position grows with n, and so leaves the share as it is.
        doubt: float = self.doubt ** (side * (1 - self.position / self.nodes))
        return min(place / self.nodes * doubt, 1.0)


def peers(counts: Indices, sizes: Indices) -> tuple[Indices, Indices]:
    """In all accounts' sorted follower `counts`, where those of about each size begin and end."""
    first, last = np.searchsorted(counts, sizes), np.searchsorted(counts, sizes + 1)
    more = _PEERS * (last - first < 2 * _PEERS)
    return np.maximum(first - more, 0), np.minimum(last + more, len(counts))


def positions_among(scores: Floats, some: Floats) -> Indices:
    """For each of `some` scores, the accounts that score at least as high."""
    return len(scores) - np.searchsorted(np.sort(scores), some * _TIE)


def standings(
    scores: Floats, followers: Indices, accounts: Sequence[int], *, with_usual: bool = True
) -> list[Standing]:
    """Where some accounts stand, given every account's true score."""
    positions = positions_among(scores, scores[list(accounts)])
    order = np.argsort(followers, kind="stable")
    counts, per_follower = followers[order], (scores / (followers + 1))[order]
    usual: dict[int, float] = {}
    sizes = np.unique(followers[list(accounts)]) if with_usual else followers[:0]
    for count, first, last in zip(sizes.tolist(), *peers(counts, sizes), strict=True):
        usual[count] = float(np.median(per_follower[first:last])) * (count + 1)
    return [
        Standing.at((at, at, at), len(scores), float(scores[account]) / norm if norm else None)
        for account, at in zip(accounts, positions.tolist(), strict=True)
        for norm in [usual.get(int(followers[account]))]
    ]
