"""Notes in the database on how far a network has been surveyed, so that later runs build on it."""

import hashlib

import msgspec

from ..crawler.freshness import as_past
from ..crawler.stored import decode_answer, key_of
from ..estimator.allotment import SurveyPlan
from ..estimator.queries import Capabilities, Kind, Query, Surveyed
from ..storage.database import now_us
from ..storage.recording import Key, Recording

# The revision of the estimator in which the course of a survey last changed.
_SURVEY_REVISION = 5


class SurveyNotes:
    """The notes of one source. A survey with answers from before `oldest_us` does not count."""

    def __init__(
        self, recording: Recording, capabilities: Capabilities, oldest_us: int = 0
    ) -> None:
        self._recording, self._oldest_us = recording, oldest_us
        # The name holds all else that decides a survey's queries.
        directory = capabilities.directory.name if capabilities.directory else ""
        self._name = f"{_SURVEY_REVISION} {capabilities.nodes} {directory}"

    def _key(self, question: str = "") -> Key:
        return key_of(Query(Kind.SURVEY, position=self._name + question))

    async def _notes(self, key: Key) -> list[Surveyed]:
        [versions] = await self._recording.versions([key])
        return [
            msgspec.structs.replace(note, oldest_us=min(note.oldest_us, as_past(stamp)))
            for stamp, body in versions
            if isinstance(note := decode_answer(body), Surveyed)
        ]

    async def _largest(self, seed: int) -> Surveyed:
        """A survey that is too old lends its seed, so that its newer answers still serve."""
        notes = await self._notes(self._key())
        fresh = [each for each in notes if each.oldest_us >= self._oldest_us]
        nothing = Surveyed(notes[-1].seed if notes else seed, 0, now_us())
        return max(reversed(fresh), key=lambda each: each.requests, default=nothing)

    async def largest(self, seed: int) -> SurveyPlan:
        """The largest recorded survey, or else a new one with this seed."""
        note = await self._largest(seed)
        return SurveyPlan(note.seed, note.requests)

    async def start_for(self, question: object, seed: int) -> SurveyPlan:
        """The survey from which a question starts: the same one whenever it is asked again.

        From a survey that has grown since, its rounds would take another course, at a new price.
        """
        key = self._key(" " + hashlib.sha256(msgspec.json.encode(question)).hexdigest()[:8])
        earlier = [each for each in await self._notes(key) if each.oldest_us >= self._oldest_us]
        note = earlier[-1] if earlier else await self._largest(seed)
        if not earlier:
            self._recording.add(key, msgspec.json.encode(note))
        return SurveyPlan(note.seed, note.requests)

    async def add(self, survey: SurveyPlan, oldest_us: int) -> None:
        """Note that all of a survey's answers are in the database, unless that is known."""
        if survey.requests > (await self._largest(survey.seed)).requests:
            note = Surveyed(survey.seed, survey.requests, oldest_us)
            self._recording.add(self._key(), msgspec.json.encode(note))
