"""Why a run ended, in words. The terminal, the page and every file take theirs from here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .estimator.notices import Notice, NoticeKind
from .results import Ending, Result, notices_of, warning_keys
from .settings import Options


class Words(NamedTuple):
    """What is said of an ending. Nothing is said of a run that did all that was asked."""

    reason: str = ""  # a sentence, which is true whenever it is read
    cut: str = ""  # for a label, if something cut the run short
    kind: NoticeKind | None = None  # of the warning that tells programs of it


WORDS: dict[Ending, Words] = {
    "running": Words(),
    "finished": Words(),
    "settled": Words("The estimate has settled, so the run stopped.", kind="settled"),
    "usual-limit": Words(
        "The run stopped at its usual limit on requests, before the estimate had settled.",
        kind="time-limit",
    ),
    "time-limit": Words(
        "The run stopped at its time limit.", "stopped by the time limit", "time-limit"
    ),
    "budget": Words(
        "The budget ran out. A larger one gives a better result.", "stopped by the budget"
    ),
    "quota": Words(
        "The source's daily quota ran out before the run had finished.",
        "stopped by the daily quota",
        "quota",
    ),
    "interrupted": Words("The run was stopped early.", "stopped early"),
    "failed": Words("The run ended with an error.", "stopped by an error"),
    "replay-exhausted": Words(
        "The database holds no more of what this run needs.", "stopped where the recording ends"
    ),
}
STOPS = {words.kind for words in WORDS.values()} - {None}


def labelled(worth: str, ending: Ending | None) -> str:
    """What a result is worth, and what cut its run short if anything did."""
    return ", ".join(filter(None, [worth, ending and WORDS[ending].cut]))


def stop_notices(ending: Ending, options: Options | None) -> list[Notice]:
    """The warning about an ending, if it has one. A command's `options` add how to go on."""
    reason, _, kind = WORDS[ending]
    if kind is None:
        return []
    if options is None or ending == "quota":
        return [Notice(kind, reason)]
    if ending == "time-limit":
        return [Notice(kind, f"{reason} To go on from here, repeat it.")]
    without = "without --quick and " * options.quick
    larger = f", such as --budget {3 * options.budget}" if options.budget else ""
    return [Notice(kind, f"{reason} To go on from here, repeat it {without}with a budget{larger}.")]


def ended_as(
    results: Sequence[Result],
    ending: Ending,
    options: Options | None = None,
    reword: Callable[[list[Notice]], list[Notice]] = list,
) -> list[Result]:
    """Results as those of a run with this ending. Their other warnings go through `reword`."""

    def warnings(result: Result) -> list[Notice]:
        others = [each for each in notices_of(result) if each.kind not in STOPS]
        return reword(others) + stop_notices(ending, options)

    # Nearly every result has the same warnings, so each distinct list is reworded once.
    distinct = {tuple(result.warnings): result for result in results}
    keys = {old: warning_keys(warnings(result)) for old, result in distinct.items()}
    return [replace(result, ended=ending, **keys[tuple(result.warnings)]) for result in results]
