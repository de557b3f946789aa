"""A score among all the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices

_TIE = 1 - 1e-9  # scores that differ by rounding alone are equal
_PEERS = 25  # on each side in the order of followers; their median is the usual score


@dataclass(frozen=True)
class Standing:
    """Each figure is None where it is not known."""

    top_share: float | None = None  # of the accounts score at least as high
    position: int | None = None  # the number of those
    versus_followers: float | None = None  # the score over the usual one for as many followers
    top_share_low: float | None = None  # the likely range of `top_share`
    top_share_high: float | None = None


def peers(counts: Indices, sizes: Indices) -> tuple[Indices, Indices]:
    """In all accounts' sorted follower `counts`, where those of about each size begin and end."""
    first, last = np.searchsorted(counts, sizes), np.searchsorted(counts, sizes + 1)
    more = _PEERS * (last - first < 2 * _PEERS)
    return np.maximum(first - more, 0), np.minimum(last + more, len(counts))


def standings(
    scores: Floats, followers: Indices, accounts: Sequence[int], *, with_usual: bool = True
) -> list[Standing]:
    """Where some accounts stand, given every account's true score."""
    positions = len(scores) - np.searchsorted(np.sort(scores), scores[list(accounts)] * _TIE)
    order = np.argsort(followers, kind="stable")
    counts, per_follower = followers[order], (scores / (followers + 1))[order]
    usual: dict[int, float] = {}
    sizes = np.unique(followers[list(accounts)]) if with_usual else followers[:0]
    for count, first, last in zip(sizes.tolist(), *peers(counts, sizes), strict=True):
        usual[count] = float(np.median(per_follower[first:last])) * (count + 1)
    return [
        Standing(share, position, float(scores[account]) / norm if norm else None, share, share)
        for account, position in zip(accounts, positions.tolist(), strict=True)
        for share, norm in [(position / len(scores), usual.get(int(followers[account])))]
    ]
