"""Which recorded answers are recent enough for a run. Older ones are kept, and read again.

A handle can change hands, an account can gain thousands of followers overnight, and one follower's
new follows can take most of a score away. So an estimate reads again each day what concerns the
targets and their main followers. A proof takes all its answers for one graph, and so reads all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from crawlrank.estimator.queries import (
    Answer,
    Kind,
    Neighbourhood,
    Page,
    Profile,
    Query,
    mentioned,
)
from crawlrank.storage.database import now_us
from crawlrank.storage.recording import Stored

DAY_SECONDS = 86_400
_NETWORK_SECONDS = 30 * DAY_SECONDS
_SITTING_SECONDS = 6 * 3600  # so that a crawl which is cut off before midnight can go on after it
_NAMES = Kind.RESOLVE, Kind.MEMBERS  # they say whom the user means
_MOST_FOLLOWERS = 100_000  # that are kept in memory, to check older answers against
# A score goes roughly with an account's followers, and this many more for the walks that start on
# it. A follower is a main one if that leaves it the second figure as its share of a target's score.
_OWN_FOLLOWERS, _MAIN_SHARE = 10, 0.01
_HEAVY = 20  # times what a usual follower passes on, which may matter to any target


def as_past(stamp: int) -> int:
    """A stamp from before the clock was set back counts as being as old as it lies ahead."""
    return min(stamp, 2 * now_us() - stamp)


class Freshness:
    """`max_age`, in seconds, replaces all the usual limits. The day is that in UTC."""

    def __init__(self, max_age: float | None) -> None:
        now = now_us()
        self.is_strict = max_age is not None  # then the survey too may be no older than `stale_us`
        age = _NETWORK_SECONDS if max_age is None else max_age
        self.stale_us = round(max(now - 1e6 * age, 0))
        self.since_us = self.stale_us  # no earlier answer is used
        self.today_us = self.stale_us if self.is_strict else now - now % (DAY_SECONDS * 10**6)
        self._sitting_us = now - _SITTING_SECONDS * 10**6
        self._targets: set[str] = set()
        self._followed: defaultdict[str, list[str]] = defaultdict(list)  # the targets, by follower
        self._followers: Counter[str] = Counter()  # those noted, by target
        self._listed: set[str] = set()  # the targets of which all followers are noted
        self._old_handles: set[tuple[str, str | None]] = set()  # with their accounts' ids

    def watch(self, accounts: Iterable[str]) -> None:
        """Treat these ids as targets."""
        self._targets.update(accounts)

    def keep_to_today(self) -> None:
        """From now on, use no answer of an earlier day, unless it is only hours old."""
        if not self.is_strict:
            self.since_us = min(self.today_us, self._sitting_us)

    def newest(self, versions: Sequence[Stored]) -> Stored | None:
        """The newest version of an answer, unless that is too old for any use."""
        found = max(versions, key=lambda each: as_past(each.stamp), default=None)
        return found if found and as_past(found.stamp) >= self.since_us else None

    def admits(self, query: Query, answer: Answer, stamp: int) -> bool:
        """Whether the `newest` answer to a query may be used."""
        if as_past(stamp) >= self.today_us:
            return True
        if query.kind in _NAMES or query.node in self._targets:
            return False
        if isinstance(answer, Profile):
            return not self._is_main(answer)
        if query.node in self._followed:
            return False
        return self._listed.isdisjoint(_follows_in(query, answer))  # or it has stopped following

    def _is_main(self, account: Profile) -> bool:
        """A heavy account may be known to follow a target before any list has shown that."""
        passed = ((account.indegree or 0) + _OWN_FOLLOWERS) / max(account.outdegree or 0, 1)
        sizes = [self._followers[each] for each in self._followed.get(account.node, ())]
        return passed >= min([_HEAVY, *(_MAIN_SHARE * (each + _OWN_FOLLOWERS) for each in sizes)])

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
        self._followers[query.node] += len(followers)
        for follower in followers:
            self._followed[follower].append(query.node)

    def note_handles(self, answer: Answer, stamp: int) -> None:
        """Take in the handles of an answer, for a source that finds lists by them."""
        handles = ((account.node, account.handle) for account in mentioned(answer))
        if as_past(stamp) < self.today_us:
            self._old_handles.update(handles)
        elif self._old_handles:
            self._old_handles.difference_update(handles)

    def without_old_handle(self, query: Query) -> Query:
        """A source that is given no handle looks it up by the id."""
        is_old = (query.node, query.handle) in self._old_handles
        return replace(query, handle=None) if is_old else query


def _follows_in(query: Query, answer: Answer) -> Iterable[str]:
    if isinstance(answer, Page) and query.kind is Kind.CHILDREN:
        return (each.node for each in answer.entries)
    return answer.children if isinstance(answer, Neighbourhood) else ()


def _ends(page: Page) -> bool:
    return page.cursor is None and not page.cut
