"""Short walks from the uniform sample. They show whom people follow, and where walks end.

A *pick* is an entry of a walker's list that is drawn at random and counted. The next steps start
from the picks.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from ..arrays import Floats, Indices
from ..graph.reader import FOLLOWS, Reader
from ..queries import Task
from ..schedule import together
from .degrees import shown
from .sampling import systematic
from .steps import STEPS
from .uniform import UniformSample

_DEPTH = 10  # steps that are walked; in a citation graph dead ends come only late
_GOING_ON = 0.7  # each step gets this share of the lists of the one before, as it matters less
_FIRST_PAGES = 3  # of a uniform account's follows are read if that is all of them, and else one
_PICKS = 10  # entries of a list that are counted, if that takes no more than a request
_RECENT_STEPS = 3  # the steps that are not walked are taken to be like the last so many


@dataclass(frozen=True)
class Followed:
    """The follows of an account on which a walker stood, as far as they were read."""

    account: int
    entries: Indices
    whole: bool
    picks: list[int]  # a fair sample of the entries, which is counted


class Walkers:
    """`lists` has the lists by step, the uniform accounts' own first."""

    def __init__(self, reader: Reader, stream: Random) -> None:
        self.lists: list[list[Followed]] = [[] for _ in range(_DEPTH)]
        self.spent = 0.0
        self._reader, self._stream = reader, stream
        # Where one query gives both lists, only that query shows how many followers a pick has.
        self._pick_price = 1.0 if reader.reads_both else reader.entry_count_price
        self._picks = _PICKS if _PICKS * self._pick_price <= 1 else 1

    @property
    def price(self) -> float:
        """The requests for one more list and its picks, by those so far."""
        first = (not self._reader.reads_both) + self._picks * self._pick_price
        return (self.spent + first) / (sum(map(len, self.lists)) + 1)

    def start(self, sample: UniformSample, requests: float) -> Task[None]:
        """Read the follows of uniform accounts."""
        follows = shown(self._reader, FOLLOWS, sample.accounts)
        order = np.argsort(follows, kind="stable")
        weights = (sample.shares * (follows > 0))[order]
        places = systematic(weights, round(requests / self.price), self._stream.random())
        yield from self._read([(0, each) for each in sample.accounts[order[places]].tolist()])

    def go_on(self, requests: float) -> Task[None]:
        """Take one more step from some of the picks, at every depth that has been reached."""
        steps, accounts, weights = [], [], []
        for step in range(1, _DEPTH):
            picks, shares = self.picked(step - 1)
            shares = shares * (shown(self._reader, FOLLOWS, picks) > 0)
            steps += [step] * len(picks)
            accounts += picks.tolist()
            weights += (shares / max(shares.sum(), 1e-9) * _GOING_ON**step).tolist()
        places = systematic(np.array(weights), round(requests / self.price), self._stream.random())
        yield from self._read([(steps[place], accounts[place]) for place in places])

    def picked(self, *steps: int) -> tuple[Indices, Floats]:
        """The picks of some steps' lists, or of all. Those of each list share a weight of 1."""
        lists = [one for step in steps or range(_DEPTH) for one in self.lists[step]]
        picks = np.array([each for one in lists for each in one.picks], dtype=np.intp)
        return picks, np.array([1 / len(one.picks) for one in lists for _ in one.picks])

    def _wanted(self, step: int, account: int) -> float:
        """How many entries of a walker's list to read."""
        reader = self._reader
        if reader.samples_fairly:
            return self._picks
        most = _FIRST_PAGES * reader.page_size
        return most if not step and reader.counts(FOLLOWS)[account] <= most else reader.page_size

    def _read(self, walkers: list[tuple[int, int]]) -> Task[None]:
        reader, wanted = self._reader, [self._wanted(*walker) for walker in walkers]
        pairs = list(zip(walkers, wanted, strict=True))
        yield from together(reader.read(FOLLOWS, each, entries) for (_, each), entries in pairs)
        picked = []
        for (step, account), most in pairs:
            listing = reader.listing(FOLLOWS, account)
            if not (entries := listing.entries).size and listing.ended and not listing.whole:
                continue
            # Others may have read the list further, and that must not change the survey's course.
            entries = entries[: int(min(most, len(entries)))]
            count = min(self._picks, len(entries))
            picks = entries[
                systematic(np.ones(len(entries)), count, self._stream.random())
            ].tolist()
            whole = listing.whole and len(entries) == len(listing.entries)
            self.lists[step].append(Followed(account, entries, whole, picks))
            picked += picks
            self.spent += 0 if reader.reads_both else float(reader.list_price(len(entries)))
        self.spent += len(picked) * self._pick_price
        yield from reader.count(picked)

    def survival(self, sample: UniformSample) -> tuple[Floats, Floats]:
        """The share of walkers that no dead end has stopped after each step, and a lower bound.

        The bound is one standard error lower. An account is a dead end if its count says so, or
        if its list turns out to be empty all the same.
        """
        hazards = [sample.mean(shown(self._reader, FOLLOWS, sample.accounts) == 0)]
        sizes = [1 / float(sample.shares @ sample.shares)]
        for step in range(_DEPTH):
            picks, shares = self.picked(step)
            follows = shown(self._reader, FOLLOWS, picks)
            if not (seen := int(np.count_nonzero(follows >= 0))):
                break
            # One imagined list like the step before steadies the steps that few walkers reach.
            prior = 1.0 if step else 1 / self._picks
            dead = shares @ (follows == 0) + prior * hazards[-1]
            hazards.append(dead / (shares @ (follows >= 0) + prior))
            sizes.append(seen / np.sqrt(self._picks))  # picks from one list are alike
        # Lists are often empty among uniform accounts, and seldom among those that are followed.
        first, later = (
            [one.whole and not len(one.entries) for step in steps for one in step]
            for steps in (self.lists[:1], self.lists[1:])
        )
        read = np.where(np.arange(len(hazards)), len(later), len(first)) + 1
        empty = np.where(np.arange(len(hazards)), sum(later), sum(first)) / read
        chances = 1 - (1 - np.array(hazards)) * (1 - empty)
        unseen = (not self._reader.counts_track_lists) / read  # the next list might be empty
        errors = np.sqrt(
            (1 - chances) * ((chances + 1 / sum(sizes)) / sizes + (empty + unseen) / read)
        )
        steps = np.arange(len(chances))[min(len(chances) - 1, 1) :]
        recent = steps[-_RECENT_STEPS:]
        rest = np.average(chances[recent], weights=np.take(sizes, recent))
        drift = abs(rest - np.average(chances[steps], weights=np.take(sizes, steps)))
        # The steps' errors are independent, so together they move a score by about half their sum.
        return _surviving(chances, rest), _surviving(chances + errors / 2, rest + drift)


def _surviving(hazards: Floats, later: float) -> Floats:
    chances = np.concatenate([[0], hazards, np.full(STEPS - len(hazards) - 1, later)])
    return np.cumprod(1 - np.minimum(chances, 1))
