"""Keeping a source's survey, in its database and in memory.

Each instalment is stored among the answers, under the time of the oldest answer behind it. So
export, `prune` and `--max-age` treat it as they treat those answers. A renewed instalment is a new
version beside the old one, and a run names the versions that it began with, so it replays exactly.
"""

import asyncio
from collections.abc import Sequence

import msgspec

from ..crawler.freshness import Freshness, as_past
from ..crawler.replay_feed import ReplayFeed
from ..crawler.stored import decode_instalment
from ..estimator.parts import Reply
from ..estimator.queries import Capabilities, Kind, Query
from ..estimator.survey.instalment import Instalment
from ..estimator.survey.surveyor import Surveyor, SurveyPlan
from ..storage.database import now_us
from ..storage.recording import Recording

_REVISION = 1  # of the instalments' shape and meaning; those of another are not used
_MOST_RECOVERED = 300_000  # slots of a directory; a large survey of format 2 read a third as many


def survey_name(capabilities: Capabilities) -> str:
    """All that decides which accounts a survey is of. A directory may grow under one name."""
    directory = capabilities.directory.series if capabilities.directory else ""
    return f"{_REVISION} {capabilities.nodes} {directory}"


class SurveyStore:
    """The surveys of one source. There is one for each frame, and for each n that was given."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._decoded: dict[tuple[int, int], Instalment] = {}  # by stamp and checksum
        self._latest: Surveyor | None = None  # its survey spares the next one working that out

    async def _index(self, capabilities: Capabilities) -> dict[tuple[int, int], int]:
        """The checksum of every version, by its number and stamp."""
        rows = await self._recording.index(Kind.INSTALMENT, survey_name(capabilities))
        return {(int(number), stamp): checksum for number, stamp, checksum in rows}

    async def newest(self, capabilities: Capabilities, since_us: int = 0) -> list[tuple[int, int]]:
        """The number and stamp of each instalment's newest version, unless that is too old."""
        versions = sorted(await self._index(capabilities), key=lambda each: as_past(each[1]))
        return sorted(each for each in dict(versions).items() if as_past(each[1]) >= since_us)

    async def plan(
        self, capabilities: Capabilities, freshness: Freshness, seed: int, *, is_dated: bool
    ) -> SurveyPlan:
        """The survey as it is now. A first one takes the given seed, and lends it to all others."""
        if not (versions := await self.newest(capabilities)):
            await self.add(capabilities, await self.recover(capabilities, seed))
            versions = await self.newest(capabilities)
        if instalments := await self.load(capabilities, versions):
            seed = instalments[-1].seed
        kept = await self.newest(capabilities, freshness.stale_us if freshness.is_strict else 0)
        return SurveyPlan(seed, kept, now_us() if is_dated else None, freshness.stale_us)

    async def surveyor(self, capabilities: Capabilities, plan: SurveyPlan) -> Surveyor:
        """One that begins with the instalments that a plan names."""
        kept, before = (
            await self.load(capabilities, plan.kept),
            self._latest.survey if self._latest else None,
        )
        self._latest = await asyncio.to_thread(Surveyor, capabilities, plan, kept, before)
        return self._latest

    async def load(
        self, capabilities: Capabilities, versions: Sequence[tuple[int, int]]
    ) -> list[Instalment]:
        """Those of some versions that have not been deleted."""
        if not versions:
            return []
        index, name, decoded = await self._index(capabilities), survey_name(capabilities), {}
        for number, stamp in filter(index.__contains__, versions):
            version, key = (stamp, index[number, stamp]), (Kind.INSTALMENT, name, str(number))
            if instalment := self._decoded.get(version):
                decoded[version] = instalment
            elif body := await self._recording.version(key, stamp):
                decoded[version] = decode_instalment(body)
        self._decoded = decoded
        return list(decoded.values())

    async def add(
        self, capabilities: Capabilities, instalments: Sequence[Instalment], stale_us: int = 0
    ) -> None:
        """Store some, but for those that another run has stored and that are not stale yet."""
        if not instalments:
            return
        stored = dict(await self.newest(capabilities, stale_us))
        for each in instalments:
            if each.number not in stored:
                key = Kind.INSTALMENT.value, survey_name(capabilities), str(each.number)
                self._recording.add(key, msgspec.json.encode(each), each.oldest_us)

    async def recover(self, capabilities: Capabilities, seed: int) -> list[Instalment]:
        """The uniform sample of a format 2 survey, from its answers alone."""
        recording, directory = self._recording, capabilities.directory
        if not await recording.index(Kind.SURVEY, ""):
            return []
        recorded, slots = [], 0
        for kind in (Kind.BLOCK, Kind.STRETCH) if directory else (Kind.JUMP,):
            for position, *_ in await recording.index(kind, directory.name if directory else ""):
                query = Query(kind, position=position)
                slots += len(directory.slots_of(query)) if directory else 0
                recorded += [query] * (slots <= _MOST_RECOVERED)
        surveyor, feed = Surveyor(capabilities, SurveyPlan(seed)), ReplayFeed(recording, None)
        surveyor.recover(recorded)
        while wave := surveyor.wave:
            replies = map(Reply, await feed.fetch(wave), feed.stamps)
            await asyncio.to_thread(surveyor.absorb, dict(zip(wave, replies, strict=True)))
        return surveyor.taken
