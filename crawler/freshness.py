"""Which recorded answers are recent enough for a run. Older ones are kept, and read again.

A handle can change hands, and an account can gain thousands of followers overnight, so what
concerns the targets ages faster than the rest of the network.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from crawlrank.estimator.queries import (
    PROFILE_AND_FOLLOWERS,
    Answer,
    Kind,
    Neighbourhood,
    Page,
    Query,
    mentioned,
)
from crawlrank.storage.database import now_us
from crawlrank.storage.recording import Stored

DAY_SECONDS = 86_400
_NETWORK_SECONDS = 30 * DAY_SECONDS
_NAMES = Kind.RESOLVE, Kind.MEMBERS  # they say whom the user means
_MOST_FOLLOWERS = 100_000  # that are kept in memory, to check older lists against


def as_past(stamp: int) -> int:
    """A stamp from before the clock was set back counts as being as old as it lies ahead."""
    return min(stamp, 2 * now_us() - stamp)


class Freshness:
    """`max_age`, in seconds, replaces both defaults. No answer from before `since_us` is used."""

    def __init__(self, max_age: float | None) -> None:
        ages = (_NETWORK_SECONDS, DAY_SECONDS) if max_age is None else (max_age, max_age)
        now = now_us()
        self.is_strict = max_age is not None  # then the survey too may be no older than `since_us`
        self.since_us, self.targets_since_us = (round(max(now - 1e6 * age, 0)) for age in ages)
        self._targets: set[str] = set()
        self._followed: defaultdict[str, list[str]] = defaultdict(list)  # the targets, by follower
        self._listed: set[str] = set()  # the targets of which all followers are noted
        self._old_handles: set[tuple[str, str | None]] = set()  # with their accounts' ids

    def watch(self, accounts: Iterable[str]) -> None:
        """Treat these ids as targets."""
        self._targets.update(accounts)

    def newest(self, versions: Sequence[Stored]) -> Stored | None:
        """The newest version of an answer, unless that is too old for any use."""
        found = max(versions, key=lambda each: as_past(each.stamp), default=None)
        return found if found and as_past(found.stamp) >= self.since_us else None

    def admits(self, query: Query, answer: Answer, stamp: int) -> bool:
        """Whether the `newest` answer to a query may be used."""
        if as_past(stamp) >= self.targets_since_us:
            return True
        if query.kind in _NAMES:
            return False
        own = query.node in self._targets and query.kind in PROFILE_AND_FOLLOWERS
        return not own and not self._is_outdated(query, answer)

    def note(self, query: Query, answer: Answer) -> None:
        """Take in an answer that the run uses."""
        if query.node not in self._targets or len(self._followed) > _MOST_FOLLOWERS:
            return
        if isinstance(answer, Neighbourhood):
            followers, ends = answer.parents, True
        elif isinstance(answer, Page) and query.kind is Kind.PARENTS:
            followers, ends = [each.node for each in answer.entries], _ends(answer)
        else:
            return
        if ends:
            self._listed.add(query.node)
        for follower in followers:
            self._followed[follower].append(query.node)

    def note_handles(self, answer: Answer, stamp: int) -> None:
        """Take in the handles of an answer, for a source that finds lists by them."""
        handles = ((account.node, account.handle) for account in mentioned(answer))
        if as_past(stamp) < self.targets_since_us:
            self._old_handles.update(handles)
        elif self._old_handles:
            self._old_handles.difference_update(handles)

    def without_old_handle(self, query: Query) -> Query:
        """A source that is given no handle looks it up by the id."""
        is_old = (query.node, query.handle) in self._old_handles
        return replace(query, handle=None) if is_old else query

    def _is_outdated(self, query: Query, answer: Answer) -> bool:
        """Whether a list of follows disagrees with a target's newer list of followers."""
        if isinstance(answer, Neighbourhood):
            follows, whole = set(answer.children), True
        elif isinstance(answer, Page) and query.kind is Kind.CHILDREN:
            follows = {each.node for each in answer.entries}
            whole = _ends(answer) and not query.position
        else:
            return False
        now = set(self._followed.get(query.node, ()))
        return bool((follows & self._listed) - now or (whole and now - follows))


def _ends(page: Page) -> bool:
    return page.cursor is None and not page.cut
