"""Short walks from the uniform sample. They show whom people follow, and where walks end.

A *pick* is an entry of a walker's list that is drawn at random and counted. Each instalment begins
some walks at the sample, and takes others one step further from the picks of earlier instalments.
"""

from random import Random

import numpy as np

from ..arrays import Floats, Indices, joined_up
from ..graph.reader import FOLLOWS, SIDES, Reader
from ..queries import Task
from ..sampling import systematic
from ..schedule import together
from .instalment import Followed
from .survey import Survey
from .survival import DEPTH

_GOING_ON = 0.7  # each step gets this share of the lists of the one before, as it matters less
_FIRST_PAGES = 3  # of a uniform account's follows are read if that is all of them, and else one
_PICKS = 10  # entries of a list that are counted, if that takes no more than a request


class Walks:
    """The walks of one instalment, and its other reading of lists from the sample."""

    def __init__(self, reader: Reader, survey: Survey, stream: Random) -> None:
        self._reader, self._stream = reader, stream
        self._pool, self._sample = survey.pool, survey.sample
        self._follows = survey.pool.counts.shown(FOLLOWS)
        # Where one query gives both lists, only that query shows how many followers a pick has.
        self._pick_price = 1.0 if reader.reads_both else reader.entry_count_price
        self._picks = _PICKS if _PICKS * self._pick_price <= 1 else 1

    def walk(self, first: float, later: float) -> Task[list[Followed]]:
        """Spend about so many requests on the first steps of walks, and on later ones."""
        reader, price = self._reader, self._price()
        walkers = [*self._starting(first / price), *self._going_on(later / price)]
        accounts = self._in_graph(np.array([account for _, account in walkers], dtype=np.intp))
        wanted = [self._wanted(*walker) for walker in walkers]
        reading = (reader.read(FOLLOWS, *pair) for pair in zip(accounts, wanted, strict=True))
        yield from together([reader.count(accounts), *reading])
        steps = (step for step, _ in walkers)
        lists = [each for each in map(self._followed, steps, accounts, wanted) if each]
        picks = [pick for each in lists for pick in each.picks]
        yield from reader.count(reader.known.numbers(picks).tolist())
        return lists

    def compare(self, requests: float) -> Task[list[str]]:
        """Read the first pages of both lists of accounts, drawn in proportion to either count.

        Pairs show how the two sides differ, which luck between accounts would otherwise hide.
        """
        reader, pool, sample = self._reader, self._pool, self._sample
        unread = ~np.isin(sample.accounts, pool.compared)
        places = [
            self._draw(sample.shares * counts * unread, requests / len(SIDES) ** 2)
            for counts in (pool.counts.shown(side)[sample.accounts] for side in SIDES)
        ]
        chosen = sample.accounts[np.unique(joined_up(places))]
        accounts = self._in_graph(chosen)
        reading = (reader.read(side, each, reader.page_size) for side in SIDES for each in accounts)
        yield from together([reader.count(accounts), *reading])
        return pool.names(chosen)

    def _in_graph(self, accounts: Indices) -> list[int]:
        numbers: list[int] = self._reader.known.numbers(self._pool.names(accounts)).tolist()
        return numbers

    def _price(self) -> float:
        """The requests for one more list and its picks, judging by those so far."""
        lists = self._pool.lists
        lengths = np.array([1, *(len(each.entries) for each in lists)], dtype=np.float64)
        pages = 0.0 if self._reader.reads_both else self._reader.list_price(lengths).mean()
        picks = np.mean([self._picks, *(len(each.picks) for each in lists)])
        return float(pages + picks * self._pick_price)

    def _draw(self, weights: Floats, mean: float) -> Indices:
        """So many places on average, in proportion to their weights."""
        return systematic(weights, int(mean + self._stream.random()), self._stream.random())

    def _starting(self, lists: float) -> list[tuple[int, int]]:
        """Walkers on uniform accounts that follow someone, each with its step."""
        sample = self._sample
        follows = self._follows[sample.accounts]
        order = np.argsort(follows, kind="stable")
        places = self._draw((sample.shares * (follows > 0))[order], lists)
        return [(0, account) for account in sample.accounts[order[places]].tolist()]

    def _going_on(self, lists: float) -> list[tuple[int, int]]:
        """Walkers on picks that follow someone, at every depth that has been reached."""
        walkers, weights = [], []
        for step in range(1, DEPTH):
            picks, shares = self._pool.picks(step - 1)
            shares = shares * (self._follows[picks] > 0)
            walkers += [(step, pick) for pick in picks.tolist()]
            weights += (shares / max(shares.sum(), 1e-9) * _GOING_ON**step).tolist()
        return [walkers[place] for place in self._draw(np.array(weights), lists)]

    def _wanted(self, step: int, account: int) -> float:
        """How many entries of a walker's list to read."""
        reader = self._reader
        if reader.samples_fairly:
            return self._picks
        most = _FIRST_PAGES * reader.page_size
        is_short = self._pool.counts.displayed[FOLLOWS][account] <= most
        return most if is_short and not step else reader.page_size

    def _followed(self, step: int, account: int, wanted: float) -> Followed | None:
        """A walker's list with its picks, unless the source gave none of it."""
        names, listing = self._reader.known.names, self._reader.listing(FOLLOWS, account)
        if not (len(listing.entries) or listing.whole):
            return None
        # The search for heavy accounts may have read further, which would make the sample unfair.
        entries = [names[each] for each in listing.entries[: int(min(wanted, 2**31))].tolist()]
        count = min(self._picks, len(entries))
        picks = systematic(np.ones(len(entries)), count, self._stream.random())
        whole = listing.whole and len(entries) == len(listing.entries)
        return Followed(step, names[account], entries, whole, [entries[at] for at in picks])
