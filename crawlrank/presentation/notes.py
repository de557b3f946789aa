"""How a run ended, and its warnings by how much attention they need."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..results import ExactResult, Result

_ENDINGS = {
    "converged": "The guaranteed interval is as narrow as asked.",
    "exact": "The whole network was read, so the score is exact.",
    "budget": "The budget ran out. A larger one narrows the ranges.",
    "interrupted": "The run was stopped early.",
    "estimated": "The order is an estimate, and nothing about it is guaranteed.",
    "replay-exhausted": "The database holds no more of what this run needs.",
    "negligible": "The score is shown to be too small to matter, and may be zero.",
    "unproven": "The source contradicted itself, so the run ended without a guarantee.",
    "incomplete": "Some lists could not be read to the end; the interval allows for them.",
}
# How the warnings begin that every run on a source repeats. Any other is an oddity, so a warning
# that is reworded gets shown in full and never hidden.
_STANDING = (
    "The guarantee assumes that ",
    "The number of accounts is estimated ",
    "Random draws reach the did:plc accounts ",
    "Jumps reach the did:plc accounts ",  # as databases of format 1 word it
    "A private profile counts as following no one",
)
# How the warnings begin of a run that stopped by itself, although its status is "budget".
_GOING_ON = ("The estimate has settled", "No budget was given, ", "A quick run stops after ")


def ending(status: str) -> str:
    """What a status means."""
    return _ENDINGS.get(status, "")


def why_stopped(warning: str) -> str:
    """The reason in the warning of a run that stopped by itself, without the advice that follows.

    It is empty for any other warning.
    """
    return f"{warning.partition('. ')[0].rstrip('.')}." if warning.startswith(_GOING_ON) else ""


@dataclass(frozen=True)
class Notes:
    """A run's warnings, by how much attention they need."""

    assumptions: list[str]  # the same in every run on the source; one line can stand for them
    oddities: list[str]  # what this run met; always to be shown
    going_on: list[str]  # how to go on after a run that stopped by itself; to be shown prominently


def sort_warnings(results: Sequence[Result | ExactResult]) -> Notes:
    """The distinct warnings of some results."""
    notes = Notes([], [], [])
    for warning in dict.fromkeys(each for result in results for each in result.warnings):
        if warning.startswith(_GOING_ON):
            notes.going_on.append(warning)
        else:
            (notes.assumptions if warning.startswith(_STANDING) else notes.oddities).append(warning)
    return notes
