"""Seeded ways of drawing a sample."""

import numpy as np

from .arrays import Floats, Indices

GOLDEN = (5**0.5 - 1) / 2  # steps of this share of a circle leave the most even gaps


def systematic(weights: Floats, count: int, start: float) -> Indices:
    """Places drawn in proportion to their weights, at even steps from a `start` in [0, 1).

    Neighbours in the order of `weights` stand in for one another, so sorting it stratifies.
    """
    totals = np.cumsum(weights)
    if not len(totals) or totals[-1] <= 0:
        return np.zeros(0, dtype=np.int64)
    places: Indices = totals.searchsorted((np.arange(count) + start) / count * totals[-1], "right")
    return places


def keys(accounts: Indices, salt: int) -> Floats:
    """A fixed uniform number in (0, 1] for each account, by the SplitMix64 hash.

    Samples that take the smallest keys overlap as far as they can, which saves requests.
    """
    z = accounts.astype(np.uint64) + np.uint64((salt + 1) * 0x9E3779B97F4A7C15 % 2**64)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    uniform: Floats = (((z ^ z >> np.uint64(31)) >> np.uint64(11)) + 1.0) / 2.0**53
    return uniform


def largest(values: Floats) -> Indices:
    """The places of the positive values, largest first."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")]


def distinct(accounts: Indices) -> tuple[Indices, Indices]:
    """Each account once, in the order in which they first appear, and how often each appears.

    That order does not depend on how a run has numbered the accounts.
    """
    _, firsts, counts = np.unique(accounts, return_index=True, return_counts=True)
    order = np.argsort(firsts)
    return accounts[firsts[order]], counts[order]
