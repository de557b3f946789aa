"""What the estimates from guesses report. None of it carries a guarantee."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from ..guarantee.contributors import Contributor
from ..queries import Profile, Task
from ..standing import Standing

Placer: TypeAlias = Callable[[float], Standing]


@dataclass(frozen=True)
class Guess:
    """A score, and the standard error of its logarithm."""

    score: float
    error: float


@dataclass(frozen=True)
class Guessed:
    """All that the guesses say of one account."""

    profile: Profile
    guess: Guess
    placer: Placer
    contributors: tuple[Contributor, ...]


class Guesser(Protocol):
    """Improves its guesses for as long as its task runs. Accounts are numbers of its `Access`."""

    nodes: float | None
    guesses: dict[int, Guess]

    def read(self, targets: Sequence[int], requests: float) -> Task[None]:
        """Spend about so many requests on some targets, or fewer if no more would help."""

    def find_top(self, count: int, requests: float) -> Task[None]:
        """Spend them on guesses for the accounts that may be among the highest."""

    def placer(self, account: int) -> Placer:
        """Where any score would put an account. It holds on to none of the lists."""

    def contributors(self, account: int) -> tuple[Contributor, ...]:
        """The followers that seem to pass a guessed account the most."""
