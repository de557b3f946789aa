"""The search for heavy accounts (see flows.py), which goes one step further in each round."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, joined_up
from ..graph.reader import FOLLOWERS, FOLLOWS, Counts, Reader
from ..measures import PageRank
from ..queries import Task
from ..sampling import distinct, largest
from ..schedule import together
from .flows import Inflows
from .survey import Survey

_MEASURE = PageRank(0.85)  # decides only which lists are read
_HEAVY = 8  # times the usual flow along a follow; more than this is too rare to find backwards
_COUNT_SHARE = 0.2  # for counting each kind of candidate; counts come in batches, and lists do not
_CHECKED_SHARE = 0.01  # of all follows; the followers of an account that claims more are looked at


class Finds(NamedTuple):
    """The accounts that a search counted, and the follows of the heavy ones among them."""

    counted: list[str]
    heavy: dict[str, list[str] | None]


def popular(survey: Survey, lists: Sequence[Indices]) -> list[str]:
    """The uncounted accounts that several of some lists show, the most often shown first."""
    entries, hits = distinct(joined_up(lists))
    return survey.pool.names(entries[largest((hits - 1.0) * ~survey.pool.is_counted[entries])])


class HeavySearch:
    """One round of the search. The lists of the `tried` accounts are not read again."""

    def __init__(
        self, reader: Reader, survey: Survey, tried: Collection[str], share: float = _COUNT_SHARE
    ) -> None:
        self._reader, self._survey, self._tried, self._count_share = reader, survey, tried, share
        self._inflows = Inflows(survey.flows, _MEASURE)

    def run(self, candidates: Sequence[str], requests: float, longest: float) -> Task[Finds]:
        """Count some candidates and the heavy accounts' follows, then read the heaviest lists.

        The last list may take the search past its requests, but none takes more than `longest`.
        """
        reader, known, pool = self._reader, self._reader.known, self._survey.pool
        most = int(max(self._count_share * requests, 1) / reader.count_price)
        counted = list(dict.fromkeys([*candidates[:most], *self._most_passed_to(most)]))
        yield from reader.count(known.numbers(counted).tolist())

        chosen = self._heaviest(counted, requests - len(counted) * reader.count_price, longest)
        accounts, old = known.numbers(chosen).tolist(), pool.numbers(chosen)
        # A count may be too low, so a list is read to twice the length that was expected.
        entries = (2 * follows for follows in chosen.values())
        reading = (reader.read(FOLLOWS, *pair) for pair in zip(accounts, entries, strict=True))
        # A count that claims so much of the network would spoil every guess if it were wrong.
        claims = np.fmax(reader.counts(FOLLOWERS)[accounts], pool.counts.shown(FOLLOWERS)[old])
        large = np.compress(claims >= _CHECKED_SHARE * self._survey.flows.scale.arcs, accounts)
        checks = (reader.read(FOLLOWERS, each, 1) for each in large.tolist())
        yield from together([reader.count(accounts), *reading, *checks])
        lists = (reader.listing(FOLLOWS, account) for account in accounts)
        heavy = {
            id_: [known.names[each] for each in one.entries.tolist()] if one.whole else None
            for id_, one in zip(chosen, lists, strict=True)
        }
        return Finds([*counted, *chosen], heavy)

    def _most_passed_to(self, most: int) -> list[str]:
        """The uncounted accounts that get the most from the heavy ones."""
        pool, inflows = self._survey.pool, self._inflows
        passed = self._survey.flows.followed_by @ inflows.heavy[0]
        return pool.names(largest((passed - inflows.own[0]) * ~pool.is_counted)[:most])

    def _heaviest(self, new: list[str], requests: float, longest: float) -> dict[str, float]:
        """The accounts whose lists carry the most flow for their price, with their follows."""
        reader, pool = self._reader, self._survey.pool
        old = np.flatnonzero(pool.is_counted)
        old_worths = self._worths(old, pool.counts[old])
        order = largest(old_worths)
        fresh = reader.counts_of(reader.known.numbers(new))
        ids = [*pool.names(old[order]), *new]
        worths = np.concatenate([old_worths[order], self._worths(pool.numbers(new), fresh)])
        follows = np.concatenate([pool.counts.shown(FOLLOWS)[old[order]], fresh.shown(FOLLOWS)])
        chosen = {}
        for at in largest(worths).tolist():
            price = float(reader.list_price(follows[at]))
            if requests < min(price, 1) / 2:
                break
            if price <= longest and ids[at] not in self._tried:
                chosen[ids[at]], requests = float(follows[at]), requests - price
        return chosen

    def _worths(self, accounts: Indices, counts: Counts) -> Floats:
        """Each heavy account's guessed score over the price of its list, and 0 for the others."""
        inflows, follows = self._inflows, counts.shown(FOLLOWS)
        followers = np.nan_to_num(self._survey.lengths.from_counts(FOLLOWERS, counts))
        scores = inflows.scores(accounts, followers)
        per_follow = np.where(follows > 0, scores / np.fmax(follows, 1), 0)
        # An account that hardly anyone follows may pass much along its one follow, but such
        # accounts are common, so reading backwards finds its like.
        heavy = (per_follow > _HEAVY * inflows.follower[0]) & (scores > _HEAVY * inflows.own[0])
        return np.where(heavy, scores / self._reader.list_price(np.fmax(follows, 1)), 0)
