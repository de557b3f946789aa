"""The capped score, which an account's own followers can supply only so much of.

Every account is a place where walks start, so each puppet brings its owner a fixed amount. Whatever
puppets do among themselves, those walks start at the owner's own followers. The *own share* is the
part of a PageRank that is brought by walks whose last jump landed on one of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats
from .standing import positions_among

MOST_OWN = 2 / 3
USUAL_WORK = 1e10  # steps along an arc, for true own shares: some twenty seconds

_LEFT_OUT = 1e-7  # of a score may be in walks too long to be followed
_AT_ONCE = 4 * 10**6  # numbers; so many accounts are solved together as keep an array this small


@dataclass(frozen=True)
class Cap:
    """An own share, and the share of all accounts that score at least the capped score."""

    own_share: float
    top_share: float | None = None


def kept_share(own_share: float) -> float:
    """The capped score over the score."""
    return min((1 - own_share) / (1 - MOST_OWN), 1.0)


def exact_caps(
    arcs: csr_array,
    alpha: float,
    scores: Floats,
    accounts: Sequence[int],
    work: float = USUAL_WORK,
) -> dict[int, Cap]:
    """For the first of some accounts, as far as so many steps along an arc allow.

    Each takes a solve over the whole graph, and the very first gets it whatever the work.
    """
    nodes, steps = arcs.shape[0], math.ceil(math.log(_LEFT_OUT) / math.log(alpha))
    most = min(max(work / (steps * (arcs.nnz + nodes)), 1), len(accounts))
    chosen = np.array(accounts[: int(most)], dtype=np.intp)
    follows = np.diff(arcs.indptr)
    passed = np.repeat(alpha / np.maximum(follows, 1), follows)
    forward = csr_array((passed, arcs.indices, arcs.indptr), arcs.shape)
    batches = np.array_split(chosen, math.ceil(len(chosen) * nodes / _AT_ONCE) or 1)
    shares = []
    for batch in filter(len, batches):
        # A column says how much of a walk from each account arrives at one account of the batch.
        arriving: Floats = np.zeros((nodes, len(batch)))
        arriving[batch, np.arange(len(batch))] = 1
        followers, arrived = np.asarray(forward @ arriving) > 0, arriving.copy()
        for _ in range(steps):
            arriving = np.asarray(forward @ arriving)
            arrived += arriving
        shares += ((arrived * followers).sum(axis=0) / arrived.sum(axis=0)).tolist()
    positions = positions_among(scores, scores[chosen] * list(map(kept_share, shares)))
    caps = map(Cap, shares, (positions / nodes).tolist())
    return dict(zip(chosen.tolist(), caps, strict=True))
