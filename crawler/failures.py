"""Telling an account that keeps failing from a server that does, and going on without it.

When a request about an account fails, we ask the same thing about other accounts. If those
*controls* fail too, the server is at fault, and the request is retried with full patience. If a
control succeeds and the account fails again, twice over, the answer is `Failed`.
"""

import asyncio
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import islice

from crawlrank.estimator.notices import HIDDEN
from crawlrank.estimator.queries import (
    ABOUT_AN_ACCOUNT,
    PAGED,
    Answer,
    Block,
    Failed,
    Gone,
    Kind,
    Node,
    Page,
    Profile,
    Query,
    mentioned,
)

from .http.meter import Meter
from .http.transport import RequestFailedError, giving_up_early
from .sources.base import MissingListError, Source

_ROUNDS = 3  # of four attempts each, which makes as many as the default retries allow
_CONTROLS = 6  # some may be failing accounts themselves
_REMEMBERED = 8  # recent queries and accounts, from which controls are chosen
_NAMED = 10  # accounts in a warning


class Isolator:
    """Asks a source, and keeps one account's fault from ending a run."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._answered: defaultdict[Kind, deque[Query]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED)
        )
        self._accounts: deque[Profile] = deque(maxlen=_REMEMBERED)
        self._expected: list[Profile] = []
        self._one_at_a_time = asyncio.Lock()
        self._server_is_failing = False

    def note(self, query: Query, answer: Answer) -> None:
        """Remember what could serve as a control. Recorded answers do as well as fresh ones."""
        match answer:
            case Gone() | Failed() | Page([]):
                return
            case (Profile() as account) | Page([account, *_]):
                self._accounts.append(account)
            case Block(entries):
                self._accounts.extend(filter(None, entries[:2]))
            case Node(str(node), handle):
                self._accounts.append(Profile(node, handle))
        if query.kind in ABOUT_AN_ACCOUNT or query.kind is Kind.RESOLVE:
            self._answered[query.kind].append(query)

    def expect(self, queries: Iterable[Query]) -> None:
        """Where answers have shown few accounts, those about to be asked for serve as controls."""
        about = (query for query in queries if query.kind in ABOUT_AN_ACCOUNT)
        self._expected = [Profile(q.node, q.handle) for q in islice(about, _REMEMBERED)]

    async def answer(self, queries: Sequence[Query], meter: Meter) -> list[Answer]:
        """The answers to the first of some queries of one kind, and perhaps to more of them."""
        rounds = 0
        while queries[0].kind in ABOUT_AN_ACCOUNT and not self._server_is_failing:
            try:
                with giving_up_early():
                    return await self._source.answer_batch(queries, meter)
            except RequestFailedError as error:
                rounds += len(queries) == 1
                if rounds == _ROUNDS:
                    return [Failed(error.cause)]
                if not await self._others_succeed(queries[0], error, meter):
                    break
                queries = queries[: (len(queries) + 1) // 2]  # one account can spoil a batch
        try:
            return await self._source.answer_batch(queries, meter)
        finally:
            self._server_is_failing = False

    async def _others_succeed(
        self, failing: Query, error: RequestFailedError, meter: Meter
    ) -> bool:
        # A wrong address makes every list look missing, so only a list with entries rules it out.
        needs_entries = isinstance(error, MissingListError)
        async with self._one_at_a_time:
            if self._server_is_failing:
                return False
            for control in self._controls(failing, needs_entries=needs_entries):
                try:
                    with giving_up_early():
                        [answer] = await self._source.answer_batch([control], meter)
                except RequestFailedError:
                    continue
                if not needs_entries or not (isinstance(answer, Gone) or answer == Page([])):
                    return True
            self._server_is_failing = True
            return False

    def _controls(self, failing: Query, *, needs_entries: bool) -> list[Query]:
        """The same query about other accounts; or, while none is known, any that was answered.

        The others of a failed batch will do, and in a small network there may be no one else.
        """
        kind = failing.kind
        first = "0" if kind in (Kind.PARENT, Kind.CHILD) else ""
        answered = [query for query in self._answered[kind] if query.node != failing.node]
        tried = {query.node for query in (failing, *answered)}
        others = (
            account for account in (*self._expected, *self._accounts) if account.node not in tried
        )
        untried = [Query(kind, account.node, first, account.handle) for account in others]
        if needs_entries:
            controls = untried + answered
        else:
            # A cache in front of a failing server may still hold what it has just answered.
            of_any_kind = [query for recent in self._answered.values() for query in recent]
            controls = untried or answered or of_any_kind
        return list(dict.fromkeys(reversed(controls)))[:_CONTROLS]


class FailureLog:
    """The failures that one run has met."""

    def __init__(self) -> None:
        self._causes: dict[str, tuple[str, str]] = {}  # by id, with the account's name
        self._hidden: set[str] = set()  # the ids of those that ask not to be shown

    def admit(self, query: Query, answer: Answer) -> Answer:
        """An answer as an estimator gets it: a failed page is cut, and a profile has no counts."""
        if isinstance(answer, Page | Profile):
            self._hidden.update(each.node for each in mentioned(answer) if each.hidden)
        if not isinstance(answer, Failed):
            return answer
        self._causes[query.node] = query.handle or query.node, answer.cause
        if query.kind in PAGED:
            return Page([], cut=True)
        return Profile(query.node, query.handle) if query.kind is Kind.PROFILE else answer

    def warnings(self) -> list[str]:
        """A sentence that names the accounts, if there are any."""
        if not self._causes:
            return []
        named = [
            f"{HIDDEN} ({cause})" if node in self._hidden else f'"{name}" ({cause})'
            for node, (name, cause) in islice(self._causes.items(), _NAMED)
        ]
        more = ", and others" if len(self._causes) > _NAMED else ""
        return [
            f"The source kept failing on {len(self._causes):,} account(s) while it answered for "
            f"others: {', '.join(named)}{more}. What it did not give counts as cut off, and the "
            "next run asks for it again."
        ]
