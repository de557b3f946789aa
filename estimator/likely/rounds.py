"""The estimate's course: rounds that each buy more survey and more reading, and end in a result.

The rounds depend on the question and the answers, and not on the budget. So a longer run passes
through a shorter one, and a repeated run finds its rounds in the database.
"""

import math
from collections.abc import Sequence
from statistics import fmean

from ..allotment import Allotment
from ..graph.crawled import Crawled
from ..guarantee.goal import Goal
from ..queries import Answer, Query, Task
from ..schedule import Purpose, Schedule
from .backward import BackwardGuesser
from .blend import Guess
from .forward import ForwardGuesser
from .guesser import Guesser
from .survey import Survey, Surveyor
from .top import TopGuesser

# The first round has just enough requests for a number. Each later one doubles the total, until
# rounds have the usual size, which takes nine seconds on Bluesky.
_FIRST_ROUND, _USUAL_ROUND = 22.5, 90
_GROWTH = 2 ** (1 / 3)  # from then on three rounds double the total, so a cut loses little
_SURVEY_SHARE = 0.8  # of a round; with more, Bluesky's directory would hold the run up
# The survey's variance halves when its requests double. That of the reading soon meets levels that
# no budget can read, so a request is taken to do this much less for it.
_READING_GAIN = 0.3
_SETTLED_ERROR = 0.05  # to halve an error this small would take four times the requests
# A small network shows its number of follows at once, but its dead ends only to some dozens of
# walks, which take so many requests. With fewer accounts than that, more walks are nearly free.
_SMALLEST_SURVEY = 360
_LARGEST_SURVEY = 1800  # requests: its share of five minutes on Bluesky
_LITTLE_NARROWER = 0.9  # an error that twice the reading shrank less than this has settled
_MOST_TARGETS = 0.9  # must have settled, since a long list always has a few that still move
_HALF = 0.55  # of the reading so far, with room for rounds that ran over their marks


def _next_mark(mark: float) -> float:
    return max(mark + min(mark or _FIRST_ROUND, _USUAL_ROUND), mark * _GROWTH)


def _next_survey(size: int) -> int:
    mark = 0.0
    while round(_SURVEY_SHARE * mark) <= size:
        mark = _next_mark(mark)
    return round(_SURVEY_SHARE * mark)


class Rounds:
    """Asks for waves of queries and is told their answers, as the proof does.

    With `top` it has no targets, and looks for that many of the highest accounts.
    """

    def __init__(
        self,
        graph: Crawled,
        goal: Goal,
        allotment: Allotment,
        targets: Sequence[int],
        top: int | None,
    ) -> None:
        self.survey: Survey | None = None
        self.settled = False
        self.met_gap = False
        self._graph, self._allotment, self._top = graph, allotment, top
        self._replays = goal.expect_gaps  # then only the recorded survey can be had
        self._wanted = top or len(targets)
        self._schedule = schedule = Schedule(graph.capabilities)
        how = goal.measure, goal.seed, lambda: schedule.spent
        self._surveyor: Surveyor | None = None
        self.guesser: Guesser
        if (starts := graph.population.starts) is not None:
            self.guesser = ForwardGuesser(graph, starts, targets, top, *how)
        else:
            self._surveyor = Surveyor(graph, allotment.survey.seed)
            self.guesser = self._backward = (
                TopGuesser(graph, top, *how) if top else BackwardGuesser(graph, targets, *how)
            )
        self._recorded = 0.0  # the requests that the recorded survey stands for
        self._reading = 0.0  # requests so far
        self._history: list[tuple[float, dict[int, Guess]]] = []  # by round, with that figure
        self._task: Task[None] | None = self._work()
        self._wave: list[Query] = []

    @property
    def spent(self) -> float:
        """The requests that the waves so far would take if only the survey were recorded."""
        return self._schedule.spent - self._recorded

    @property
    def surveyed(self) -> int:
        """The size of the survey's last whole step."""
        return self._surveyor.requests if self._surveyor else 0

    def advance(self, answers: Sequence[Answer | None]) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        self._graph.absorb(list(zip(self._wave, answers, strict=True)))
        self.met_gap |= None in answers
        self._schedule.resume()
        if task := self._task:
            self._task = None
            self._schedule.start(Purpose.EXPANSION, task)
        self._wave = self._schedule.wave()
        if self.surveyed < self._allotment.survey.requests:
            self._recorded = self._schedule.spent
        # This limit goes by the price and not by what is sent, so a repeated run ends here too.
        if not self._allotment.proves and self.spent > self._limit():
            return None
        return self._wave or None

    def refit(self) -> None:
        """Guess anew from all that the survey can use of the graph."""
        if self._surveyor and (survey := self._surveyor.survey()):
            self.survey = survey
            self._backward.use(survey)

    def _work(self) -> Task[None]:
        yield from self._rounds()
        if self._allotment.beside and self.survey:  # the rounds were too few for the audiences
            yield from self._backward.describe(self._limit() * self._wanted)

    def _rounds(self) -> Task[None]:
        surveyor, allotment = self._surveyor, self._allotment
        while surveyor and surveyor.requests < allotment.survey.requests:
            yield from surveyor.grow(_next_survey(surveyor.requests))
        self.refit()
        more, mark = True, 0.0
        while not (self.settled and allotment.stops):
            # The marks are fixed, whatever the last round really took.
            size = _next_mark(mark) - mark
            mark += size
            if mark > self._limit() and self._history:
                return
            before, step = self.spent, self._survey_step(mark - self.spent, more=more)
            # The survey comes last, so that a burst of directory requests has its round around it.
            if self.survey is None:
                yield from self._grow_survey(step)
                step = 0
            if (self.survey or not surveyor) and (left := mark - self.spent - step) >= 1:
                start = self.spent
                more = yield from self.guesser.read(left)
                self._reading += self.spent - start
            yield from self._grow_survey(step)
            self._history.append((self._reading, self._shown()))
            self.settled |= self._is_survey_settled() and (not more or self._is_reading_settled())
            stuck = not more or (surveyor is not None and self.survey is None)
            stuck &= not step or self._is_survey_settled()  # a free step still improves the survey
            if stuck and self.spent == before and size >= _USUAL_ROUND:
                self.settled = bool(self.guesser.guesses)
                return

    def _grow_survey(self, step: int) -> Task[None]:
        if self._surveyor and step:
            yield from self._surveyor.grow(self._surveyor.requests + step, self.refit)
            self.refit()

    def _limit(self) -> float:
        survey, capabilities = self.survey, self._graph.capabilities
        if survey is None:
            return self._allotment.limit(capabilities, None, 1.0)
        return self._allotment.limit(capabilities, survey.nodes, survey.pages_per_step)

    def _shown(self) -> dict[int, Guess]:
        guesses = self.guesser.guesses
        return {
            account: guesses[account]
            for account in sorted(guesses, key=lambda each: -guesses[each].score)[: self._wanted]
        }

    def _variances(self) -> tuple[float, float]:
        """The targets' mean variances: that of the survey, and that which reading can reduce."""
        guesses = list(self._shown().values())
        missing = [1.0] * (not guesses or (not self._top) * (self._wanted - len(guesses)))
        shared = [each.shared_error**2 for each in guesses]
        own = [each.error**2 - each.shared_error**2 for each in guesses]
        return fmean(shared or [0.0]), fmean(own + missing)

    def _is_survey_settled(self) -> bool:
        """It is judged without the targets, so that one survey is enough for any later question."""
        if self._surveyor is None or self.surveyed >= _LARGEST_SURVEY:
            return True
        if self.survey is None or self.survey.error > _SETTLED_ERROR:
            return False
        return min(self.surveyed, self.survey.nodes) >= _SMALLEST_SURVEY

    def _survey_step(self, room: float, *, more: bool) -> int:
        """The survey's next step, if there is room and it does more than reading would."""
        step = _next_survey(self.surveyed) - self.surveyed
        if self._surveyor is None or self._replays:
            return 0
        if self.survey is None:
            return step
        if step > room or (self._is_survey_settled() and not self.settled):
            return 0
        shared, own = self._variances()
        own *= math.sqrt(self._wanted)  # only reading puts several accounts in order
        return step * (not more or shared * self._reading >= _READING_GAIN * own * self.surveyed)

    def _is_reading_settled(self) -> bool:
        """Whether its error is small beside the survey's, or doubling it has changed little."""
        (shared, own), (reading, now) = self._variances(), self._history[-1]
        if own <= max(shared, _SETTLED_ERROR**2) and not self._top:
            return True
        halves = [each for spent, each in self._history if 0 < spent <= _HALF * reading]
        # Each target needs its turn before the lack of a change says anything.
        if not halves or not now or reading < _USUAL_ROUND * math.sqrt(self._wanted):
            return False
        before = halves[-1]
        steady = [
            account in before
            and guess.error >= _LITTLE_NARROWER * before[account].error
            and abs(math.log(guess.score / before[account].score)) <= guess.error / 2
            for account, guess in now.items()
        ]
        return fmean(steady) >= _MOST_TARGETS
