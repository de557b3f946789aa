"""Saying that an estimate has settled although its run goes on."""

from ..results import Progress
from .text import guarantee_in_reach


class Settling:
    """Watches one run's progress. `stop` is what its user presses to end the run."""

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
    return "to the end of its budget" + " at most" * (progress.requests_left is None)
