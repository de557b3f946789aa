"""What the estimate needs of a way of guessing scores: backward.py, top.py or forward.py."""

from typing import Protocol

from ..audience import Inflow
from ..capped import Cap
from ..queries import Task
from ..standing import Standing
from ..survey.survey import Survey
from .blend import Blend, Guess


class Guesser(Protocol):
    """Improves its guesses whenever it is given requests. Accounts are numbers of the graph."""

    guesses: dict[int, Guess]
    chances: dict[int, float]  # of being among the best targets, if that was asked
    searched: float  # the requests that went on finding the highest accounts

    @property
    def must_go_on(self) -> bool:
        """Whether it needs more requests, however narrow the scores' ranges are."""

    def use(self, survey: Survey) -> None:
        """Guess anew from a first survey, or from one that has grown."""

    def read(self, requests: float) -> Task[bool]:
        """Spend about so many more requests, and guess anew. False if nothing is left to read."""

    def place(self, account: int, likely: Blend) -> Standing:
        """Where a guessed account stands, if its score is this."""

    def cap(self, account: int) -> Cap | None:
        """That of a guessed account's PageRank, if enough was read."""

    def inflow(self, account: int) -> Inflow:
        """What the known followers of a guessed account seem to pass it."""
