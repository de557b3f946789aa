"""Which queries a run has had answered, in eight bytes each."""

import numpy as np

from crawlrank.estimator.queries import Query

_MOST_RECENT = 20_000  # that wait in a set, where each takes ten times the room


class Seen:
    """A set of queries that keeps only their hashes. A long crawl asks millions."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._sorted = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self._recent) + len(self._sorted)

    def __contains__(self, query: Query) -> bool:
        if (digest := hash(query)) in self._recent:
            return True
        at = self._sorted.searchsorted(digest) if len(self._sorted) else 0
        return bool(at < len(self._sorted) and self._sorted[at] == digest)

    def add(self, query: Query) -> bool:
        """Whether the query is new."""
        if query in self:
            return False
        self._recent.add(hash(query))
        if len(self._recent) >= _MOST_RECENT:
            self._sorted = np.sort(np.append(self._sorted, list(self._recent)))
            self._recent.clear()
        return True
