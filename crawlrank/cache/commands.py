"""Looking after recordings, where that takes knowing what answers mean."""

import re
from pathlib import Path
from sys import intern

import msgspec
from yarl import URL

from ..crawler.errors import InputError
from ..crawler.files.parsing.text import TextFile
from ..crawler.limits import REPLY_BYTES
from ..crawler.stored import decode_answer, decode_instalment
from ..estimator.queries import Kind, Page, mentioned
from ..runs.contents import arcs_in
from ..runs.plan import Outcome, decode_plan
from ..storage import upkeep
from ..storage.database import Database
from ..storage.portable import BadExportError, import_lines
from ..storage.recording import Key, Recording


async def choose_sources(database: Database, which: str | None) -> list[upkeep.Holding]:
    """All sources, or the one with this number, or those whose key contains this text."""
    held = await upkeep.holdings(database)
    if which is None:
        return held
    chosen = [h for h in held if (which == str(h.id) if which.isdecimal() else which in h.source)]
    if not chosen:
        raise InputError(f"The database has no source {which!r}. See crawlrank cache show.")
    return chosen


async def choose_source(database: Database, which: str) -> upkeep.Holding:
    """The source to delete from. Only its number, kind, address or whole name will do."""
    held = [each for each in await upkeep.holdings(database) if which in _names_of(each)]
    if len(held) != 1:
        found = f"{len(held)} sources are" if held else "No source is"
        raise InputError(f"{found} called {which!r}. Give its number from crawlrank cache show.")
    return held[0]


def _names_of(held: upkeep.Holding) -> set[str | None]:
    kind, _, rest = held.source.partition(" ")
    names: set[str | None] = {str(held.id), held.source, kind, kind.partition("-")[0]}
    for address in re.findall(r"https?://\S+", rest):
        names |= {address, URL(address).host, URL(address).host_port_subcomponent}
    return names


async def import_file(database: Database, path: Path) -> int:
    """Add an export, and return the number of its answers."""

    def validate(kind: str, body: bytes) -> None:
        if kind == "plan":
            decode_plan(body)
        elif kind == "outcome":
            msgspec.json.decode(body, type=Outcome | None)
        elif kind == Kind.INSTALMENT:
            decode_instalment(body)
        elif not Kind(kind).admits(decode_answer(body)):
            raise ValueError(f"that is no answer to a {kind} query")

    file = TextFile(path, "utf-8")
    try:
        return await import_lines(database, file.lines(longest=2 * REPLY_BYTES), validate)
    except BadExportError as error:
        raise file.error(f"not a whole export ({error}). Nothing was imported.") from None


async def recorded_graph(
    database: Database, source: str, show_hidden: bool = False
) -> tuple[list[tuple[str, str]], dict[str, str]]:
    """The distinct follows in the newest version of each answer, and each account's last handle."""
    recording = await Recording.of(database, source)
    newest: dict[Key, int] = {}
    async for key, stored in recording.scan():
        newest[key] = max(newest.get(key, 0), stored.stamp)
    follows: dict[tuple[str, str], None] = {}
    handles: dict[str, tuple[int, str]] = {}
    doubtful, members, hidden = set[str](), set[str](), set[str]()
    async for key, (stamp, body) in recording.scan():
        if stamp == newest.get(key) and key[0] != Kind.INSTALMENT:
            answer = decode_answer(body)
            follows.update(((intern(a), intern(b)), None) for a, b in arcs_in(key, answer))
            unchecked = set(answer.unchecked if isinstance(answer, Page) else ())
            for account in mentioned(answer):
                (doubtful if account.node in unchecked else members).add(intern(account.node))
                if account.hidden and not show_hidden:
                    hidden.add(account.node)
                if account.handle and stamp >= handles.get(account.node, (0, ""))[0]:
                    handles[intern(account.node)] = stamp, account.handle
    doubtful -= members  # nothing shows that these are accounts of the network
    arcs = [arc for arc in follows if arc[1] not in doubtful]
    unnamed = doubtful | hidden
    return arcs, {node: handle for node, (_, handle) in handles.items() if node not in unnamed}
