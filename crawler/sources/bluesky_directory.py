"""Finding the end of the PLC directory, with small probes that are sent a few at a time.

A probe asks for the first operation after a guess. A reply's number is a slot that is occupied,
and an empty reply shows that the end is no later than the guess. Each wave of probes cuts the span
between those two bounds into parts of equal ratio.
"""

from collections.abc import Sequence

from crawlrank.estimator.queries import Kind, LastSlot, Query

from .base import Fetch, checked_slot

EXPORT_PAGE = 1000
SMALL_DIRECTORY = 5_000_000  # slots; it may be crawled whole, so its end is found exactly
SHORTFALL = 0.001  # the share of a larger directory that may lie beyond the end that is found
AT_ONCE = 4  # requests that the directory gets

_GROWTH = 2.7  # five waves of three probes narrow a span of this ratio to the shortfall


def probed_rows(query: Query) -> tuple[int, int]:
    """The slot after which a PROBE asks for rows, and for how many.

    Its position is "AFTER COUNT". Earlier releases stored whole pages, under AFTER alone.
    """
    after, _, count = query.position.partition(" ")
    return int(after), int(count or EXPORT_PAGE)


class _Bounds:
    """The end is at least `low`, which is occupied unless it is 0, and at most `high`."""

    def __init__(self, fetch: Fetch, directory_key: str) -> None:
        self.low = 0
        self.high: int | None = None
        self._fetch, self._key = fetch, directory_key

    async def probe(self, guesses: Sequence[int], rows: int = 1) -> None:
        """Narrow the bounds by one wave."""
        count = "" if rows == EXPORT_PAGE else f" {rows}"
        pages = await self._fetch([Query(Kind.PROBE, self._key, f"{at}{count}") for at in guesses])
        for guess, page in zip(guesses, pages, strict=True):
            assert isinstance(page, LastSlot)
            if page.last is not None:
                self.low = max(self.low, checked_slot(page.last, guess))
            if not page.full:
                end = page.last or guess
                self.high = end if self.high is None else min(self.high, end)

    def cuts(self, count: int) -> list[int]:
        """So many guesses between the bounds, or above the lower one while there is no other."""
        ratio = _GROWTH if self.high is None else (self.high / self.low) ** (1 / (count + 1))
        return [int(self.low * ratio**step) for step in range(1, count + 1)]


async def find_end(fetch: Fetch, directory_key: str) -> int:
    """The last slot, or in a large directory an occupied one within SHORTFALL of it."""
    bounds = _Bounds(fetch, directory_key)
    await bounds.probe([SMALL_DIRECTORY])
    if bounds.low:
        while bounds.high is None:
            await bounds.probe(bounds.cuts(AT_ONCE))
        while bounds.high > bounds.low * (1 + SHORTFALL):
            await bounds.probe(bounds.cuts(3))
        return bounds.low
    # One whole page finishes the smallest directories, and another finishes the rest.
    await bounds.probe([0], EXPORT_PAGE)
    assert bounds.high is not None
    while bounds.high > bounds.low + EXPORT_PAGE:
        await bounds.probe(bounds.cuts(2))
    if bounds.high > bounds.low:
        await bounds.probe([bounds.low], EXPORT_PAGE)
    return bounds.low
