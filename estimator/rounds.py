"""How a run's first requests are shared, round by round, between the survey and the estimate.

The rounds end at fixed marks, whatever the budget. So a longer run passes through a shorter one,
and a run that goes on finds its earlier rounds in the database.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .allotment import later_budget
from .graph.paged import PagedReader
from .likely.estimate import LikelyEstimate
from .survey.surveyor import INSTALMENT, Surveyor

# The first round has just enough requests for a number. Each later one doubles the total, until
# rounds have the usual size, which takes nine seconds on Bluesky.
_FIRST_ROUND, _USUAL_ROUND = 22.5, 90
_GROWTH = 2 ** (1 / 3)  # from then on three rounds double the total, so a cut loses little

# Until it has settled, the survey gets a share of each round, which is larger while its error is
# rough. Only reading puts several accounts in order, so it falls with a power of their number.
_LEAST_SHARE, _ROUGH_SHARE, _ROUGH_ERROR, _BY_TARGETS = 0.4, 0.6, 0.09, -0.25
# It gets the most once the estimate has settled, or has had what a later question would get. So a
# first question about one account leaves a settled survey within five minutes on Bluesky.
_MOST_SHARE = 0.85
_MOST_LENT = 1.5 * INSTALMENT  # no more is lent to a survey that is further ahead of its share
# A settled survey gets a share on top of each round, so that it sharpens with use. It gets more
# while some of it is stale, and the most when a run goes on although its estimate has settled.
_UPKEEP_SHARE, _RENEWAL_SHARE = 0.2, 0.5
_USUAL_READING = 150  # requests after which the estimate for one target has mostly settled


class RoundPlan(NamedTuple):
    """What the survey and the estimate are to do next, side by side."""

    instalments: int
    reading: float  # requests
    end: float  # the requests of all rounds, up to the end of this one


def _marks() -> Iterator[float]:
    mark = 0.0
    while True:
        yield mark
        mark = max(mark + min(mark or _FIRST_ROUND, _USUAL_ROUND), mark * _GROWTH)


class Rounds:
    """Without a surveyor, the survey stays as it is. `luck` is a uniform number below 1."""

    def __init__(self, surveyor: Surveyor | None, estimate: LikelyEstimate, luck: float) -> None:
        self._surveyor, self._estimate = surveyor, estimate
        self._round = 0.0  # the present one's size
        # The survey saves up its share for whole instalments. A short question's share is less than
        # one, so the savings begin at random, and such questions take turns to pay.
        self._saved = INSTALMENT * (luck if self._is_survey_settled else 0.5)

    @property
    def spent(self) -> float:
        """The requests of both parts."""
        return self._estimate.spent + (self._surveyor.spent if self._surveyor else 0)

    @property
    def _is_survey_settled(self) -> bool:
        return self._surveyor is None or self._surveyor.is_settled

    @property
    def are_settled(self) -> bool:
        """Whether more requests would improve the guesses by little."""
        return self._is_survey_settled and self._estimate.is_settled

    @property
    def requests_to_settle(self) -> float:
        """A forecast. A reading that outlasts the usual is taken to be two thirds done."""
        estimate, surveyor = self._estimate, self._surveyor
        usual = _USUAL_READING * math.sqrt(estimate.wanted)
        reading = 0 if estimate.is_settled else max(usual - estimate.spent, estimate.spent / 2)
        if surveyor is None or surveyor.is_settled:
            return reading * (1 + _UPKEEP_SHARE)
        return max(surveyor.requests_lacking / _MOST_SHARE, surveyor.requests_lacking + reading)

    def __iter__(self) -> Iterator[RoundPlan]:
        """Until there is nothing left to read. Each is planned when the one before has ended."""
        estimate, on_top = self._estimate, 0
        for start, mark in pairwise(_marks()):
            self._round = mark - start
            before, instalments = self.spent, self._instalments()
            if self._is_survey_settled:
                on_top += INSTALMENT * instalments
            end = mark + on_top
            yield RoundPlan(instalments, end - before - INSTALMENT * instalments, end)
            cannot_read = estimate.is_exhausted or not estimate.can_read
            is_surveyed = self._is_survey_settled or not instalments
            if cannot_read and is_surveyed and self.spent == before and mark > _USUAL_ROUND:
                return

    def keep_survey_busy(self) -> None:
        """Give a first survey an instalment in advance, if it is idle while the estimate reads.

        The pages of one list come one at a time, which alone would leave most of a rate unused.
        """
        surveyor, estimate = self._surveyor, self._estimate
        if surveyor is None or surveyor.wave or surveyor.is_settled or not surveyor.can_grow:
            return
        is_paging = estimate.wave and isinstance(estimate.graph.reader, PagedReader)
        if is_paging and self._saved >= -_MOST_LENT and self._round >= INSTALMENT:
            self._saved -= INSTALMENT
            surveyor.grow(1)

    def _instalments(self) -> int:
        """How many the survey gets in the present round."""
        surveyor = self._surveyor
        if surveyor is None or not surveyor.can_grow:
            return 0
        self._saved += self._survey_share(surveyor) * self._round
        count = max(int(self._saved // INSTALMENT), 0)
        if surveyor.survey is None:  # then nothing else can be done
            count = max(count, 1)
        elif self._round < INSTALMENT:  # a small budget is better spent on the targets
            count = 0
        self._saved -= INSTALMENT * count
        return count

    def _survey_share(self, surveyor: Surveyor) -> float:
        estimate = self._estimate
        if surveyor.survey is None or estimate.is_exhausted:
            return 1.0
        if surveyor.is_settled and not estimate.is_settled:
            return _RENEWAL_SHARE if surveyor.stale else _UPKEEP_SHARE
        if estimate.is_settled or estimate.spent >= later_budget(estimate.wanted):
            return _MOST_SHARE
        by_error = _ROUGH_SHARE * min(surveyor.survey.error / _ROUGH_ERROR, 1)
        return max(by_error, _LEAST_SHARE) * float(estimate.wanted**_BY_TARGETS)
