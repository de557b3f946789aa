"""Giving the results that earlier releases stored what today's have.

This is applied once, where a run or a job is decoded, so no other code knows of older results.
"""

from collections.abc import Mapping
from dataclasses import replace

from .estimator.likely.blend import blend
from .estimator.notices import NoticeKind
from .facts import with_facts
from .results import Ending, Point, Result

# Warnings were once sentences alone. These phrases are part of the stored formats, so they stay as
# they are when a warning is reworded.
_OPENINGS: dict[NoticeKind, tuple[str, ...]] = {
    "assumption": (
        "The guarantee assumes that ",
        "The number of accounts is estimated ",
        "Random draws reach the did:plc accounts ",
        "Jumps reach the did:plc accounts ",
        "A private profile counts as following no one",
    ),
    "too-little": ("Too little was read",),
    "settled": ("The estimate has settled",),
    "time-limit": ("No budget was given, ", "A quick run stops after "),
    "quota": ("The source's daily quota is used up",),
}

# By the kind of a warning, or else by the status. No time limit could be given then.
_ENDINGS: dict[str, Ending] = {
    "quota": "quota",
    "settled": "settled",
    "time-limit": "usual-limit",
    "budget": "budget",
    "interrupted": "interrupted",
    "failed": "failed",
    "running": "running",
    "replay-exhausted": "replay-exhausted",
}


def upgraded(result: Result) -> Result:
    """A stored result with its ending, its warnings' kinds, and the ranges and facts it lacks."""
    low, high, nodes = result.top_share_low, result.top_share_high, result.nodes
    if result.position_low is None and low and high and nodes:
        best, worst = (max(round(share * nodes), 1) for share in (low, high))
        result = replace(result, position_low=best, position_high=worst)
    if result.stands_out is None:
        result = with_facts(result)
    if len(result.warning_kinds) != len(result.warnings):
        result = replace(result, warning_kinds=list(map(_kind_of, result.warnings)))
    if result.ended is None:
        result = replace(result, ended=_ending_of(result))
    if result.likely_low is not None or result.relative is None:
        return result
    likely = blend(None, result.score, result.low, result.high)
    return replace(result, likely_low=likely.low, likely_high=likely.high) if likely else result


def likely_history_from(history: Mapping[str, list[Point]]) -> dict[str, list[Point]]:
    """The likely ranges that follow from the intervals of a run that stored only those."""
    return {
        target: [
            (spent, likely.low, score, likely.high)
            for spent, low, score, high in points
            if (likely := blend(None, score, low, high))
        ]
        for target, points in history.items()
    }


def _kind_of(sentence: str) -> NoticeKind:
    """A sentence that is not known is an oddity, and so is shown in full."""
    if "no guarantee remains" in sentence:
        return "contradiction"
    return next((kind for kind, some in _OPENINGS.items() if sentence.startswith(some)), "oddity")


def _ending_of(result: Result) -> Ending:
    signs = *result.warning_kinds, result.status
    return next((ending for sign, ending in _ENDINGS.items() if sign in signs), "finished")
