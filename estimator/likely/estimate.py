"""The estimate as a part of a run: it reads when it is given requests, and knows when to stop."""

import math
from collections.abc import Sequence
from statistics import fmean

from ..audience import Everyone
from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..parts import Part
from ..queries import Profile, Task
from ..survey.survey import Survey
from .backward import BackwardGuesser
from .best import BestGuesser
from .blend import Guess
from .forward import ForwardGuesser
from .guesser import Guesser
from .top import TopGuesser
from .usual import everyone

_SETTLED_ERROR = 0.05  # to halve an error this small would take four times the requests
_ROUGH_ERROR = 0.2  # a larger one is worth more reading, even if that has not helped so far
_FIRST_TURN = 70  # requests; fewer lists cannot show how far the guesses near a target are off
_LITTLE_NARROWER = 0.9  # an error that twice the reading shrank less than this has settled
_MOST_TARGETS = 0.9  # must have settled, since a long list always has a few that still move
_HALF = 0.55  # of the reading so far, with room for rounds that ran over their requests


class LikelyEstimate(Part):
    """Guesses for some targets, or with `top` for that many of the highest accounts.

    With `best`, it finds so many of the targets by their capped scores. Scores for the whole
    network need a survey. Personalised ones, for a graph with start accounts, need none.
    """

    def __init__(
        self,
        graph: Subgraph,
        targets: Sequence[Profile],
        top: int | None,
        measure: Measure,
        seed: int,
        best: int | None = None,
    ) -> None:
        super().__init__(graph)
        self.wanted = top or len(targets)
        self.survey: Survey | None = None
        self.everyone: Everyone | None = None  # as the survey sees them
        self.is_exhausted = False  # the last reading found nothing left to read
        self._top, self._best = top, best
        self._history: list[tuple[float, dict[int, Guess]]] = []  # by the requests so far
        accounts, starts = graph.add_targets(targets), graph.population.starts
        how = measure, seed, lambda: self.spent
        self.guesser: Guesser
        if starts is not None:
            self.guesser = ForwardGuesser(graph, starts, accounts, top, *how)
        elif top:
            self.guesser = TopGuesser(graph, top, *how)
        elif best:
            self.guesser = BestGuesser(graph, accounts, best, *how)
        else:
            self.guesser = BackwardGuesser(graph, accounts, *how)

    @property
    def can_read(self) -> bool:
        """Whether it has the survey that it needs."""
        return self.survey is not None or self.graph.population.starts is not None

    @property
    def _reading(self) -> float:
        """The requests that could have narrowed the scores' ranges."""
        return self.spent - self.guesser.searched

    def use(self, survey: Survey) -> None:
        """Guess anew from a first survey, or from one that has grown."""
        self.survey, self.everyone = survey, everyone(survey)
        self.guesser.use(survey)

    def read(self, requests: float) -> None:
        """Begin to spend about so many more requests."""
        self._start(self._read(requests))

    def _read(self, requests: float) -> Task[None]:
        self.is_exhausted = not (yield from self.guesser.read(requests))
        self._history.append((self._reading, self.highest()))

    def count(self) -> None:
        """Begin to read the targets' counts alone, which give each a first guess."""
        assert isinstance(self.guesser, BackwardGuesser)
        self._start(self.guesser.count(math.inf))

    def describe(self, requests: float) -> None:
        """Begin to read what the audiences of a few targets still lack, for so many each."""
        if self.survey and isinstance(self.guesser, BackwardGuesser):
            self._start(self.guesser.describe(requests * self.wanted))

    def highest(self) -> dict[int, Guess]:
        """The guesses that were asked for, from the highest down."""
        guesses = self.guesser.guesses
        order = sorted(guesses, key=lambda account: -guesses[account].score)
        return {account: guesses[account] for account in order[: self.wanted]}

    @property
    def is_settled(self) -> bool:
        """Whether more reading would improve the guesses by little."""
        if self.is_exhausted or self._reading < _FIRST_TURN * math.sqrt(self.wanted):
            return self.is_exhausted
        if self._top:
            return self._is_steady()
        if self._best:
            return not self.guesser.must_go_on
        return not self.guesser.must_go_on and (self._is_close() or self._is_steady())

    def _is_close(self) -> bool:
        """Whether the error that reading can reduce is small, or smaller than the survey's."""
        guesses = self.highest().values()
        shared = fmean([each.shared_error**2 for each in guesses] or [0.0])
        own = [each.error**2 - each.shared_error**2 for each in guesses]
        own += [1.0] * (self.wanted - len(own))
        return fmean(own) <= max(shared, _SETTLED_ERROR**2)

    def _is_steady(self) -> bool:
        """Whether doubling the reading has hardly moved the guesses or narrowed their ranges."""
        reading, now = self._history[-1]
        halves = [guesses for spent, guesses in self._history if 0 < spent <= _HALF * reading]
        if not (halves and now):
            return False
        before = halves[-1]
        steady = [
            account in before
            and guess.error**2 - guess.shared_error**2 <= _ROUGH_ERROR**2
            and guess.error >= _LITTLE_NARROWER * before[account].error
            and abs(math.log(guess.score / before[account].score)) <= guess.error / 2
            for account, guess in now.items()
        ]
        return fmean(steady) >= _MOST_TARGETS
