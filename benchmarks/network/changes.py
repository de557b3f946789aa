"""A day's new follows and unfollows, and the PageRank that they lead to.

`rows` holds offsets and entries, for "out" and for "in". The entries of each row are sorted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

DAILY = 0.0007  # the share of Bluesky's follows that change in a day, by jazware/marco
_UNFOLLOWS = 0.25  # of those changes; this is assumed
_TRIES = 4  # for each new follow, since some that are drawn exist already


@dataclass(frozen=True)
class Changes:
    """Each tail follows its head from now on if that is `new`, and else no longer."""

    tails: np.ndarray
    heads: np.ndarray
    new: np.ndarray

    def ends(self, side):
        """The accounts whose rows change, and the entries that change in them."""
        return (self.tails, self.heads) if side == "out" else (self.heads, self.tails)


class Additions:
    """The days on which entries were added to the rows of one side."""

    def __init__(self, nodes):
        self._nodes, self._keys, self._days = nodes, np.zeros(0, np.int64), np.zeros(0, np.int32)

    def note(self, accounts, others, day):
        keys = np.sort(accounts * self._nodes + others)
        places = np.searchsorted(self._keys, keys)  # before any earlier follow of the same pair
        self._keys = np.insert(self._keys, places, keys)
        self._days = np.insert(self._days, places, day)

    def days(self, account, others):
        """For each entry of a row, with 0 for those that it had from the start."""
        if not len(self._keys):
            return 0
        keys = account * self._nodes + others.astype(np.int64)
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._days[places], 0)


def draw_changes(rows, rng):
    """Unfollows are uniform. A new follow copies one from an account with a follow in common.

    So accounts gain in proportion to the follows and followers that they have, and mostly within
    their own communities.
    """
    offsets, entries = rows["out"]
    nodes, count = len(offsets) - 1, rng.binomial(len(entries), DAILY)
    lost = rng.binomial(count, _UNFOLLOWS)

    def follows_at(places):
        return np.searchsorted(offsets, places, "right") - 1, entries[places]

    def one_of(side, accounts):
        starts, others = rows[side]
        return others[rng.integers(starts[accounts], starts[accounts + 1])]

    tails, common = follows_at(rng.integers(len(entries), size=_TRIES * (count - lost)))
    heads = one_of("out", one_of("in", common))
    places = _places(rows["out"], tails, heads)
    exists = (places < offsets[tails + 1]) & (entries.take(places, mode="clip") == heads)
    fresh = np.unique((tails * nodes + heads)[~exists & (tails != heads)])
    gained = np.divmod(rng.permutation(fresh)[: count - lost], nodes)
    ended = follows_at(rng.choice(len(entries), lost, replace=False))
    tails, heads = map(np.concatenate, zip(gained, ended, strict=True))
    return Changes(tails, heads, np.arange(len(tails)) < len(gained[0]))


def _places(side, accounts, others):
    """Where each of the others is, or would be, among the entries of its account's row."""
    offsets, entries = side
    low, high = offsets[accounts], offsets[accounts + 1]
    while len(open_ := np.flatnonzero(low < high)):
        middle = low[open_] + (high[open_] - low[open_]) // 2
        before = entries[middle] < others[open_]
        low[open_[before]], high[open_[~before]] = middle[before] + 1, middle[~before]
    return low


def changed(rows, side, changes):
    """New offsets and entries for one side."""
    (offsets, entries), (accounts, others) = rows[side], changes.ends(side)
    order = np.lexsort((others, accounts))
    accounts, others, new = accounts[order], others[order].astype(entries.dtype), changes.new[order]
    pieces, done = [], 0
    for at, place in enumerate(_places(rows[side], accounts, others).tolist()):
        pieces.append(entries[done:place])
        if new[at]:
            pieces.append(others[at : at + 1])
        done = place if new[at] else place + 1
    growth = np.zeros_like(offsets)
    np.add.at(growth, accounts + 1, np.where(new, 1, -1))
    return offsets + np.cumsum(growth), np.concatenate([*pieces, entries[done:]])


def solve(rows, scores, tolerance):
    """PageRank by power iteration from some scores, until none moves by that share in a sweep."""
    (offsets, entries), nodes = rows["in"], len(scores)
    if len(entries) < 2**31:
        offsets = offsets.astype(np.int32)  # or scipy would widen the entries
    back = csr_array((np.ones(len(entries)), entries, offsets), (nodes, nodes))
    passed = 0.85 / np.maximum(np.diff(rows["out"][0]), 1)
    while True:
        before, scores = scores, back @ (scores * passed)
        scores += (1 - scores.sum()) / nodes
        if np.abs(scores / before - 1).max() < tolerance:
            return scores
