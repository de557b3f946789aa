"""The search for heavy accounts (see flows.py), which follows the flow one step further each time.

It goes only by accounts that it was given or has counted itself, so that its course does not depend
on what else the run has read.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Indices
from ..graph.reader import FOLLOWERS, FOLLOWS, Reader
from ..measures import PageRank
from ..queries import Task
from ..schedule import together
from .degrees import Degrees, shown
from .flows import Flows, Guesses, Scale, solve_flows
from .sampling import distinct, largest

_MEASURE = PageRank(0.85)  # decides only which lists are read
_HEAVY = 8  # times the usual flow along a follow; more than this is too rare to find backwards
_COUNT_SHARE = 0.2  # for counting each kind of candidate; counts come in batches, and lists do not


class HeavySearch:
    """`accounts` are the heavy ones, and `counted` all the candidates that it has counted."""

    def __init__(self, reader: Reader) -> None:
        self.accounts: list[int] = []
        self.counted: list[int] = []
        self.spent = 0.0
        self._reader = reader
        self._tried: list[int] = []

    def flows(self, degrees: Degrees, scale: Scale) -> Flows:
        """The flows that the heavy accounts so far give."""
        return solve_flows(self._reader.known, degrees, scale, self.accounts)

    def adopt(self, accounts: Sequence[int]) -> None:
        """Add heavy accounts that another search has found."""
        self.accounts = list(dict.fromkeys([*self.accounts, *accounts]))
        self._tried = list(dict.fromkeys([*self._tried, *accounts]))

    def count_popular(self, lists: Sequence[Indices], met: Indices, requests: float) -> Task[None]:
        """Count the accounts that several of some lists show. `met` are counted already."""
        entries, hits = distinct(np.concatenate([np.zeros(0, np.intp), *lists]))
        yield from self._count(entries[largest((hits - 1).astype(np.float64))], met, requests)

    def _count(self, candidates: Indices, met: Indices, requests: float) -> Task[None]:
        price = self._reader.count_price
        new = candidates[~np.isin(candidates, met) & ~np.isin(candidates, self.counted)]
        chosen = new[: int(max(_COUNT_SHARE * requests, 1) / price)].tolist()
        self.counted += chosen
        self.spent += len(chosen) * price
        yield from self._reader.count(chosen)

    def follow(self, degrees: Degrees, scale: Scale, met: Indices, requests: float) -> Task[None]:
        """Count those to whom heavy accounts pass most, and read the lists that carry most flow."""
        reader, end = self._reader, self.spent + (1 - _COUNT_SHARE) * requests
        guesses = Guesses(self.flows(degrees, scale), _MEASURE)
        lists = [reader.known.children[account] for account in self.accounts]
        heads = distinct(np.concatenate([np.zeros(0, np.intp), *lists]))[0]
        passed = guesses.parts(heads, np.zeros(len(heads)))[0]
        yield from self._count(heads[largest(passed - 2 * guesses.own[0])], met, requests)

        accounts = distinct(np.concatenate([met, np.array(self.counted, dtype=np.intp)]))[0]
        follows = shown(reader, FOLLOWS, accounts)
        scores = guesses.scores(accounts, np.nan_to_num(degrees.from_counts(FOLLOWERS, accounts)))
        per_follow = np.where(follows > 0, scores / np.fmax(follows, 1), 0)
        # An account that hardly anyone follows may pass much along its one follow, but such
        # accounts are common, so reading backwards finds its like.
        heavy = (per_follow > _HEAVY * guesses.follower[0]) & (scores > _HEAVY * guesses.own[0])
        prices = reader.list_price(np.fmax(follows, 1))
        order = largest(scores / prices * (heavy & ~np.isin(accounts, self._tried)))
        prices = prices[order]
        affordable = prices <= end - self.spent
        order, prices = order[affordable], prices[affordable]
        order = order[np.cumsum(prices) <= end - self.spent]
        self.spent += float(prices[: len(order)].sum())
        chosen = dict(zip(accounts[order].tolist(), follows[order].tolist(), strict=True))
        self._tried += chosen
        yield from together(reader.read(FOLLOWS, each, 2 * most) for each, most in chosen.items())
        self.accounts += [each for each in chosen if reader.known.walked.values[each]]
