"""When the answers behind a result were fetched."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from ..estimator.queries import PROFILE_AND_FOLLOWERS, Query

_LAST_SECOND = 2**37  # a damaged time must still make a date

_Span = tuple[int, int]  # the oldest and the newest stamp


def moment(stamp: int) -> datetime:
    """A time as the database stores it, in UTC."""
    return datetime.fromtimestamp(min(max(stamp // 10**6, 0), _LAST_SECOND), UTC)


def iso(stamp: int) -> str:
    """The same in ISO 8601."""
    return _iso_of_second(stamp // 10**6)


@lru_cache(4096)  # a long list has three times for each result, and far fewer distinct ones
def _iso_of_second(second: int) -> str:
    return moment(second * 10**6).strftime("%Y-%m-%dT%H:%M:%SZ")


class Dates:
    """The ages of a run's answers. Without `targets`, any account may become one.

    `looked_up` has the stamps of the answers in which the targets were found.
    """

    def __init__(self, targets: Iterable[str], looked_up: Mapping[str, int]) -> None:
        self._targets = set(targets)
        self._own: dict[str, _Span] = {node: (stamp, stamp) for node, stamp in looked_up.items()}
        self._waves: _Span | None = None
        self._all: _Span | None = None  # of the waves and the survey

    def note(self, wave: Sequence[Query], stamps: Sequence[int]) -> None:
        """Take in a wave's stamps, with 0 for an answer that was not recorded."""
        for query, stamp in zip(wave, stamps, strict=True):
            watched = query.node in self._targets or not self._targets
            if stamp and watched and query.kind in PROFILE_AND_FOLLOWERS:
                self._own[query.node] = _widened(self._own.get(query.node), [stamp])
        if recorded := list(filter(None, stamps)):
            self._waves = _widened(self._waves, recorded)
        self.note_others(stamps)

    def note_others(self, stamps: Iterable[int]) -> None:
        """Take in stamps of which it is not known whom their answers are about."""
        if recorded := list(filter(None, stamps)):
            self._all = _widened(self._all, recorded)

    @property
    def oldest_us(self) -> int | None:
        """Of all the waves' answers."""
        return self._all[0] if self._all else None

    def of(self, node: str | None, *, proved: bool = False) -> dict[str, Any]:
        """A result's dates. If no answer was about its account, it rests on all of them.

        One that is `proved` rests on all but the survey's.
        """
        own = self._own.get(node or "", self._all)
        if proved and self._waves:
            own = _widened(own, self._waves)
        first, last = map(iso, own) if own else (None, None)
        surveyed = iso(self._all[0]) if self._all else None
        return {"read_from": first, "read_until": last, "surveyed": surveyed}


def _widened(span: _Span | None, stamps: Sequence[int]) -> _Span:
    both = [*stamps, *(span or ())]
    return min(both), max(both)
