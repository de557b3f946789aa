"""Warnings as records. What is done with one depends on its kind, and never on its words."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

HIDDEN = "a hidden account"  # in place of a name that is withheld

NoticeKind: TypeAlias = Literal[
    "assumption",  # the guarantee rests on it, and every run on the source repeats it
    "oddity",  # something that this run met
    "contradiction",  # the source contradicted itself, so an interval from walks is no guarantee
    "too-little",  # too little was read for the score to be an estimate
    "settled",  # the run stopped by itself, since its estimate had settled
    "time-limit",  # it stopped at the time that was given, or else at the usual one
    "kept",  # it ended before it had improved on an earlier result, which is shown in its place
    "quota",  # the service's daily quota stopped it
]


@dataclass(frozen=True)
class Notice:
    """One warning."""

    kind: NoticeKind
    sentence: str
    # The ids of the targets whose interval it puts in doubt. Their results give it up.
    unproved: frozenset[str] = field(default=frozenset(), compare=False)

    def __str__(self) -> str:
        return self.sentence
