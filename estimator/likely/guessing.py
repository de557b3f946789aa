"""The first part of a run: the survey, and the guesses that rest on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..allotment import Allotment
from ..measures import Measure
from ..queries import Answer, Capabilities, Profile, Query, Task
from ..schedule import Purpose, Schedule
from .access import Access
from .backward import BackwardGuesser
from .findings import Guessed, Guesser
from .forward import ForwardGuesser
from .survey import Survey, take_survey


@dataclass(frozen=True)
class Report:
    """The guesses at one moment. It is small, so that their lists need not outlive them."""

    accounts: dict[str, Guessed]  # by id
    nodes: float | None
    pages_per_step: float | None  # of a walk that reads whole lists; None without a survey
    fetched: int


class Guessing:
    """Asks for waves of queries and is told their answers, as the proof does.

    With `top` it has no targets, and looks for that many of the highest accounts.
    """

    def __init__(
        self,
        capabilities: Capabilities,
        allotment: Allotment,
        measure: Measure,
        *,
        seed: int,
        targets: Sequence[Profile],
        starts: Sequence[Profile],
        top: int | None,
    ) -> None:
        self.access = Access(capabilities)
        self.survey: Survey | None = None
        self.guesser: Guesser | None = None
        self.met_gap = False
        self._allotment, self._measure, self._seed = allotment, measure, seed
        self._schedule = Schedule(capabilities)
        self._task: Task[None] | None = self._work(targets, starts, top)
        self._wave: list[Query] = []

    @property
    def spent(self) -> float:
        """The requests that the waves so far would take from a new database."""
        return self._schedule.spent

    def advance(self, answers: Sequence[Answer | None]) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        for query, answer in zip(self._wave, answers, strict=True):
            self.access.absorb(query, answer)
        self.met_gap |= None in answers
        self._schedule.resume()
        if task := self._task:
            self._task = None
            self._schedule.start(Purpose.EXPANSION, task)
        self._wave = self._schedule.wave()
        return self._wave or None

    def report(self, *, with_contributors: bool) -> Report:
        """What the guesses say now."""
        access, guesser, accounts = self.access, self.guesser, {}
        for account, guess in guesser.guesses.items() if guesser else ():
            assert guesser is not None
            most = guesser.contributors(account) if with_contributors else ()
            found = Guessed(access.profile(account), guess, guesser.placer(account), most)
            accounts[access.names[account]] = found
        pages = max(self.survey.walks.pages_per_step, 1) if self.survey else None
        return Report(accounts, guesser.nodes if guesser else None, pages, access.fetched())

    def _work(
        self, targets: Sequence[Profile], starts: Sequence[Profile], top: int | None
    ) -> Task[None]:
        access, allotment, requests = self.access, self._allotment, float(self._allotment.reading)
        schedule = self._schedule  # and not self, so that no cycle keeps the lists alive
        how = self._measure, self._seed, lambda: schedule.spent
        if starts and requests:
            self.guesser = ForwardGuesser(access, access.note(starts), *how)
        elif plan := allotment.survey:
            # The targets are noted only afterwards, so that the survey is the same for any.
            self.survey = yield from take_survey(access, plan.seed, plan.requests)
            if self.survey:
                self.guesser = BackwardGuesser(access, self.survey, *how)
            if not allotment.surveyed:
                requests = max(requests + self._unspent(plan.requests), 0)
        if self.guesser and top:
            yield from self.guesser.find_top(top, requests)
        elif self.guesser:
            yield from self.guesser.read(access.note(targets), requests)

    def _unspent(self, planned: int) -> float:
        """What the survey left over, if the reading is large enough to be worth adding it to."""
        return planned - self.spent if self._allotment.reading >= planned / 2 else 0.0
