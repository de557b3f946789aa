"""A run's progress in words."""

from ..crawler.spelling import printable
from ..crawler.units import counted, describe_duration
from ..results import Progress
from .text import more_requests

STAGES = {
    "finding": "Finding the accounts",
    "surveying": "Surveying the network",
    "guessing": "Estimating",
    "proving": "Narrowing the guaranteed interval",
    "reading": "Reading the members' follows",
}
_ROUNDING = 1.01  # between two forecasts of one time
_NOTABLE_WAIT = 0.5  # seconds


def guarantee_in_reach(progress: Progress) -> bool:
    """Whether the run is expected to go on until the guarantee."""
    budget, left = progress.budget, progress.requests_left
    if progress.seconds_to_end is not None and progress.seconds_left is not None:
        return progress.seconds_left <= _ROUNDING * progress.seconds_to_end + 1
    return budget is None or (left is not None and progress.requests + left <= budget)


def progress_line(progress: Progress) -> str:
    """The stage of a run, what it has spent, and what it is waiting for."""
    budget = "" if progress.budget is None else f" of {progress.budget:,}"
    parts = [f"{STAGES[progress.stage]}: {progress.requests:,}{budget} requests"]
    if progress.cache_hits:
        parts.append(f"{counted(progress.cache_hits, 'answer')} from the database")
    if progress.requests_left and guarantee_in_reach(progress):
        parts.append(f"needs {more_requests(progress.requests_left, progress.seconds_left)}")
    elif progress.seconds_to_end:
        parts.append(f"about {describe_duration(progress.seconds_to_end)} to go")
    if progress.wait_seconds >= _NOTABLE_WAIT:
        wait = describe_duration(progress.wait_seconds)
        parts.append(f"waiting {wait} for {progress.waiting_for}")
    return printable(", ".join(parts))


class Settling:
    """Says that an estimate has settled although its run goes on. `stop` is what ends the run."""

    def __init__(self, stop: str) -> None:
        self._stop = stop
        self._settled_at: int | None = None  # requests
        self._goes_on = False

    def notice(self, progress: Progress) -> str | None:
        """The words, from the moment at which the run shows that it goes on.

        A run that ends because it has settled also reports that it has, but asks for nothing more.
        """
        if not progress.settled:
            return None
        if self._settled_at is None:
            self._settled_at = progress.requests
        self._goes_on |= progress.requests > self._settled_at or progress.waiting_for is not None
        if not self._goes_on:
            return None
        return (
            f"The estimate has settled. The run goes on {_destination(progress)}; "
            f"{self._stop} ends it and keeps the estimate."
        )


def _destination(progress: Progress) -> str:
    if guarantee_in_reach(progress):
        return "to the guarantee"
    return "to its limit" + " at most" * (progress.requests_left is None)
