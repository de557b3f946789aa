"""The accounts and arcs that recorded answers mention."""

from collections.abc import AsyncIterator, Iterator, Set

import msgspec

from ..crawler.sources.bluesky_names import record_named
from ..crawler.spelling import plain_form
from ..crawler.stored import decode_answer, decode_instalment
from ..estimator.queries import Answer, Gone, Kind, Neighbourhood, Profile, mentioned
from ..storage.recording import Key, Recording
from .opening import naming_of

_INWARD = (Kind.PARENTS, Kind.PARENT)
_ABOUT_NO_ACCOUNT = (Kind.INFO, Kind.SURVEY, Kind.PROBE, Kind.JUMP, Kind.BLOCK, Kind.STRETCH)


def arcs_in(key: Key, answer: Answer) -> Iterator[tuple[str, str]]:
    """The follower and the followed of each arc that an answer shows."""
    kind, node, _ = key
    if isinstance(answer, Neighbourhood):
        yield from ((parent, node) for parent in answer.parents)
        yield from ((node, child) for child in answer.children)
    elif kind in (*_INWARD, Kind.CHILDREN, Kind.CHILD):
        for other in mentioned(answer):
            yield (other.node, node) if kind in _INWARD else (node, other.node)


async def about(recording: Recording, names: Set[str]) -> AsyncIterator[tuple[Key, Profile | None]]:
    """The answers that are about an id or handle, or mention it, each with what it says of it."""
    texts = [msgspec.json.encode(name).lower() for name in names]
    async for key, stored in recording.scan():
        kind, subject, _ = key
        if kind == Kind.MEMBERS:  # a curated list's address names its owner
            subject = next(iter(names & set(subject.split("/"))), "")
        is_subject = subject in names and kind not in _ABOUT_NO_ACCOUNT
        if not is_subject and not any(map(stored.body.lower().__contains__, texts)):
            continue
        if kind == Kind.INSTALMENT:
            if not names.isdisjoint(decode_instalment(stored.body).ids):
                yield key, None
            continue
        answer = decode_answer(stored.body)
        for profile in mentioned(answer):
            named = profile.node in names or (profile.handle or "").lower() in names
            if named or (is_subject and kind == Kind.RESOLVE):
                yield key, profile
                break
        else:
            if is_subject:
                yield key, None if isinstance(answer, Gone) else Profile(subject)


def spellings(source_key: str, text: str) -> set[str]:
    """The ids and handles that some text may stand for, on the source of a recording."""
    if record := record_named(text):  # a curated list's address names its owner
        text = record.owner
    if (mention := naming_of(source_key).account_in(text)) is None:
        return set()
    if source_key.startswith(("file", "plain", "oracle")):
        return {text, plain_form(mention.name)}
    # Where a source has no links of its own that are known, the handle ends its address.
    handle = mention.name.rstrip("/").rpartition("/")[2]
    return {mention.name, handle.removeprefix("@").lower()}


async def find_account(recording: Recording, source_key: str, target: str) -> Profile | None:
    """The account that a target names, as far as the recording knows it."""
    if (mention := naming_of(source_key).account_in(target)) is None:
        return None
    for candidate in [mention.name, *spellings(source_key, target) - {mention.name}]:
        [resolved] = await recording.versions([(Kind.RESOLVE, candidate, "")])
        if resolved and isinstance(profile := decode_answer(resolved[-1].body), Profile):
            return profile
        async for _, found in about(recording, {candidate}):
            if found:
                return found
    return None
