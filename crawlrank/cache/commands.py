"""Looking after recordings, where that takes knowing what answers mean."""

from pathlib import Path

import msgspec

from ..crawler.errors import InputError
from ..crawler.feed import decode_answer
from ..crawler.files.text import TextFile
from ..crawler.limits import REPLY_BYTES
from ..estimator.queries import Kind
from ..runs.driver import Outcome, Plan
from ..runs.opening import normalise
from ..storage import upkeep
from ..storage.database import Database
from ..storage.portable import BadExportError, import_lines
from ..storage.recording import Key, Recording
from .contents import about, arcs_in, find_account


async def choose_sources(database: Database, which: str | None) -> list[upkeep.Holding]:
    """All sources, or the one with this number, or those whose key contains this text."""
    held = await upkeep.holdings(database)
    if which is None:
        return held
    chosen = [h for h in held if (which == str(h.id) if which.isdecimal() else which in h.source)]
    if not chosen:
        raise InputError(f"The database has no source {which!r}. See crawlrank cache show.")
    return chosen


async def import_file(database: Database, path: Path) -> int:
    """Add an export, and return the number of its answers."""

    def validate(kind: str, body: bytes) -> None:
        if kind in ("plan", "outcome"):
            msgspec.json.decode(body, type=Plan if kind == "plan" else Outcome | None)
        elif not Kind(kind).admits(decode_answer(body)):
            raise ValueError(f"that is no answer to a {kind} query")

    file = TextFile(path, "utf-8")
    try:
        return await import_lines(database, file.lines(longest=2 * REPLY_BYTES), validate)
    except BadExportError as error:
        raise file.error(f"not a whole export ({error}). Nothing was imported.") from None


async def recorded_arcs(database: Database, source: str) -> list[tuple[str, str]]:
    """The distinct arcs in the newest version of each answer."""
    newest: dict[Key, tuple[int, bytes]] = {}
    async for key, stored in (await Recording.of(database, source)).scan():
        newest[key] = max(newest.get(key, stored), stored)
    answers = ((key, decode_answer(body)) for key, (_, body) in newest.items())
    return list(dict.fromkeys(arc for key, answer in answers for arc in arcs_in(key, answer)))


async def erase_account(database: Database, source: str, account: str) -> tuple[int, int]:
    """Delete whatever mentions an account, and return how many answers and runs that was.

    A list that holds it goes whole: with the entry cut out, it would pass for a true list.
    """
    recording = await Recording.of(database, source)
    names = {account, normalise(source, account)}
    if profile := await find_account(recording, source, account):
        names.add(profile.node)
    keys: set[Key] = set()
    for name in list(names):
        async for key, found in about(recording, name):
            keys.add(key)
            names.update([found.handle] if found and found.handle else [])
    mentions = [msgspec.json.encode(name) for name in names]
    return len(keys), await upkeep.erase(database, recording.source, keys, mentions)
