"""Answering a run's waves from a recording alone."""

from collections.abc import Sequence

from crawlrank.estimator.queries import Answer, Query
from crawlrank.storage.recording import Recording, Stored

from .errors import BudgetSpent
from .failures import FailureLog
from .seen import Seen
from .stored import RECALLED_AT_ONCE, decode_answer, key_of


class ReplayFeed:
    """Answers from a recording alone. With `waves`, it gives the versions that a run used."""

    def __init__(
        self, recording: Recording, waves: Sequence[Sequence[int]] | None, budget: int | None = None
    ) -> None:
        self.stamps: list[int] = []  # of the last wave, with 0 for a gap
        self._budget = budget  # of answers
        self._recording = recording
        self._waves = None if waves is None else iter(waves)
        self._had = Seen()
        self._failures = FailureLog()

    @property
    def notes(self) -> list[str]:
        """Warnings about the source, for the run's results."""
        return self._failures.warnings()

    @property
    def cache_hits(self) -> int:
        """Distinct answers given."""
        return len(self._had)

    async def fetch(self, wave: Sequence[Query]) -> list[Answer | None]:
        """The answers, with None for each gap. Raises BudgetSpent where the run stopped."""
        used: set[int] = set()
        new = {query for query in wave if query not in self._had}
        if self._budget is not None and len(self._had) + len(new) > self._budget:
            raise BudgetSpent
        if self._waves is not None:
            if (stamps := next(self._waves, None)) is None:
                raise BudgetSpent
            used = set(stamps)
        answers: list[Answer | None] = []
        self.stamps = []
        for start in range(0, len(wave), RECALLED_AT_ONCE):
            part = wave[start : start + RECALLED_AT_ONCE]
            found = await self._recording.versions([key_of(query) for query in part])
            answers += (self._choose(*pair, used) for pair in zip(part, found, strict=True))
        return answers

    def _choose(self, query: Query, versions: list[Stored], used: set[int]) -> Answer | None:
        """The version that the run used, or else the newest."""
        chosen = [version for version in versions if version.stamp in used] or versions
        self.stamps.append(chosen[-1].stamp if chosen else 0)
        if not chosen:
            return None
        self._had.add(query)
        return self._failures.admit(query, decode_answer(chosen[-1].body))
