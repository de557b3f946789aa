"""Finding all that a database holds of one account, however the account was spelled.

Runs and jobs are read as JSON of any release. Only what can name an account is looked at, so an
account that is called "score" is not found in every result.
"""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass

import msgspec

from ..estimator.queries import Kind
from ..runs.contents import about, find_account, spellings
from ..storage import upkeep
from ..storage.database import Database
from ..storage.recording import Key, Recording

# The keys under which there are names, tables whose keys are names, and sentences.
_NAMES = {
    *("target", "targets", "id", "node", "handle", "above", "aliases", "named", "unbounded"),
    "accounts",
    *("start", "starts", "followers_of", "follows_of"),
}
_BY_NAME = {"history", "likely_history", "looked_up", "left_out", "aliases"}
_SENTENCES = {"warnings", "notices", "target_notices", "error", "reading", "left_out", "rows"}
# A sentence has a name in quotes, after an @, or in an address.
_IN_A_SENTENCE = re.compile(
    r"""(?<!\w)(?:'((?:[^'\\]|\\.)+)'|"([^"]+)"|((?:@|\w+://)[^\s'"]*[^\s'".,;)]))"""
)


@dataclass(frozen=True)
class _Identity:
    """Every id and handle by which one source has known an account."""

    source: str
    names: frozenset[str]

    def is_named_by(self, text: str) -> bool:
        return not self.names.isdisjoint(spellings(self.source, text))


async def traces_of(
    database: Database, sources: Sequence[str], account: str
) -> list[upkeep.Deletion]:
    """Whatever mentions an account.

    A list that holds it goes whole: with the entry cut out, it would pass for a true list.
    """
    deletions, identities = [], []
    for source in sources:
        recording = await Recording.of(database, source)
        identity, keys = await _identify(recording, source, account)
        runs = await _mentioning(upkeep.run_texts(database, recording.source), [identity])
        deletions += [*upkeep.answers_to(recording.source, keys), upkeep.numbered("runs", runs)]
        identities.append(identity)
    jobs = await _mentioning(upkeep.job_texts(database), identities or [_as_typed("file", account)])
    return [*deletions, upkeep.numbered("jobs", jobs)]


def _as_typed(source: str, account: str) -> _Identity:
    return _Identity(source, frozenset(spellings(source, account)))


async def _identify(recording: Recording, source: str, account: str) -> tuple[_Identity, set[Key]]:
    """The account's names, and the answers that have one of them."""
    names, keys = set(_as_typed(source, account).names), set[Key]()
    if profile := await find_account(recording, source, account):
        names.add(profile.node)
    async for key, found in about(recording, frozenset(names)):
        keys.add(key)
        kind, looked_up_as, _ = key
        for name in (found and found.handle, kind == Kind.RESOLVE and looked_up_as):
            names |= spellings(source, name) if name else set()
    return _Identity(source, frozenset(names)), keys


async def _mentioning(
    rows: AsyncIterator[tuple[int, Sequence[bytes]]], identities: Sequence[_Identity]
) -> list[int]:
    found = []
    async for number, bodies in rows:
        named = {name for body in bodies for name in _names_in(_decoded(body))}
        if any(identity.is_named_by(name) for identity in identities for name in named):
            found.append(number)
    return found


def _decoded(body: bytes) -> object:
    """What is damaged is read as one sentence, in which every string stands in quotes."""
    try:
        return msgspec.json.decode(body)
    except (msgspec.DecodeError, UnicodeError):
        return {"error": body.decode(errors="replace")}


def _names_in(value: object, key: str = "") -> Iterator[str]:
    """Whatever could name an account, in some JSON that stands under a key."""
    if isinstance(value, dict):
        yield from value if key in _BY_NAME else ()
        for inner, each in value.items():
            yield from _names_in(each, key if key in _BY_NAME else inner)
    elif isinstance(value, list):
        for each in value:
            yield from _names_in(each, key)
    elif isinstance(value, str):
        # The cells of an uploaded list are the user's own, and a number there is seldom an id.
        if key in _NAMES or (key == "rows" and not value.isdigit()):
            yield value
        if key in _SENTENCES:
            for quoted in _IN_A_SENTENCE.finditer(value):
                name = quoted[quoted.lastindex or 0]
                yield from (name, re.sub(r"\\(.)", r"\1", name))
