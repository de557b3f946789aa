"""Choosing which lists to read next for a target, and how far."""

import numpy as np

from ..arrays import Floats
from .access import Access
from .followers import full_price
from .sampling import keys
from .surroundings import Solution, Surroundings

_COUNTS_PER_PAGE = 2  # requests; a list that serves only as evidence gets no more for its counts,
_FEWEST_COUNTS = 4  # but at least this many,
_LONGEST_SHARE = 0.06  # and at most this share of the target's requests in all
_DESERVED = 2  # a list may take this many times its share of what is in doubt
_WORTH_RETURNING = 1.5  # a list is read further only if that raises the effort on it this much


def choose_lists(
    access: Access,
    around: Surroundings,
    solution: Solution,
    followers: Floats,
    *,
    allowance: float,
    total: float,
    seed: int,
) -> dict[int, float]:
    """Accounts with the effort to spend on each: about `allowance` requests, of `total` in all.

    They are a priority sample: an account's chance grows with the part of the score that rests on
    its guess, and falls with the root of its price, which gives the least variance per request.
    """
    accounts, in_doubt = solution.accounts, solution.in_doubt
    pages, whole = access.pages(followers[accounts]), full_price(access, followers[accounts])
    counts = np.maximum(_FEWEST_COUNTS, _COUNTS_PER_PAGE * pages) * (access.entry_count_price > 0)
    modest = np.minimum(pages + counts, _LONGEST_SHARE * total + 1)
    deserved = _DESERVED * total * in_doubt / max(in_doubt.sum(), 1e-300)
    efforts = np.minimum(np.maximum(modest, deserved), whole)
    before = np.zeros(len(accounts))
    before[: len(around.read)] = [each.effort for each in around.read.values()]
    efforts = np.minimum(efforts, before + max(allowance, 1))

    useful = (in_doubt > 0) & (efforts > _WORTH_RETURNING * before)
    places = np.flatnonzero(useful & ~np.isin(accounts, list(around.unreadable)))
    prices = (efforts - before)[places]
    priorities = in_doubt[places] / np.sqrt(prices) / keys(accounts[places], seed + 1)
    order = np.argsort(-priorities, kind="stable")
    chosen = places[order[: max(np.searchsorted(np.cumsum(prices[order]), allowance, "right"), 1)]]
    return dict(zip(accounts[chosen].tolist(), efforts[chosen].tolist(), strict=True))
