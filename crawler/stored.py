"""How queries and their answers stand in a recording."""

import msgspec

from crawlrank.estimator.queries import Answer, Query
from crawlrank.estimator.survey.instalment import Instalment
from crawlrank.storage.recording import Key

RECALLED_AT_ONCE = 200  # so that the text of a whole wave is never in memory at once
_DECODER: msgspec.json.Decoder[Answer] = msgspec.json.Decoder(Answer)
_INSTALMENTS = msgspec.json.Decoder(Instalment)


def key_of(query: Query) -> Key:
    """Where a query's answer is stored."""
    return query.kind.value, query.node, query.position


def decode_answer(body: bytes) -> Answer:
    """An answer from its stored form."""
    return _DECODER.decode(body)


def decode_instalment(body: bytes) -> Instalment:
    """A part of a survey from its stored form, which stands among the answers."""
    return _INSTALMENTS.decode(body)
