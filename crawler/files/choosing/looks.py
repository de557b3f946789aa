"""Telling which column of a list holds the accounts, by what its cells look like."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import TypeAlias

from ...spelling import without_marks
from ..headings import ID_HEADINGS, heading, is_heading
from ..parsing.table import Row
from ..parsing.text import TextFile
from .header import TITLE_ROWS

Fits: TypeAlias = Callable[[str], bool]  # whether a cell could name an account

_NETWORKS = re.compile("bluesky|bsky|mastodon|fediverse|github|gitea|forgejo|codeberg|twitter")
_VAGUE = "name", "names"  # as often a person's name as an account's
_MARKED = re.compile(
    r"'?@\S+|did:\S+|\S+\.bsky\.social|https?://(\S+/(profile/|@|users/)|github\.com/)\S+"
)
_WORD = re.compile(r"(?![0-9.,:/-]*[.,:/-][0-9]*$)\S+")  # but no date or fraction
_MOST_CELLS = 0.5  # of a column's filled cells must fit
_DISTINCT = 0.8  # a column of bare words that repeats itself more holds teams or tags


@dataclass(frozen=True)
class _Column:
    at: int
    title: str  # the first row's cell, which may turn out to be no heading
    cells: list[str]  # the filled ones below it

    @property
    def name(self) -> str:
        return heading(self.title)

    @property
    def is_sure(self) -> bool:
        """Whether its heading is one that names accounts."""
        return self.name in ID_HEADINGS and self.name not in _VAGUE

    @property
    def names_network(self) -> bool:
        return bool(_NETWORKS.search(self.name))

    @property
    def counts_rows(self) -> bool:
        return any(self.cells == [str(n + at) for at in range(len(self.cells))] for n in (0, 1))

    def mostly(self, test: Fits) -> bool:
        return sum(map(test, self.cells)) >= _MOST_CELLS * len(self.cells)


def column_by_looks(
    file: TextFile, sample: Sequence[Row], fits: Fits | None, *, has_header: bool
) -> tuple[int, int] | None:
    """The rows to skip, and the column. None leaves the choice to the headings alone."""
    rows = [row for _, row in sample]
    start = _below_titles(rows)
    columns = _columns(rows[start:])
    networks = [each for each in columns if each.names_network]
    if len(columns) < 2 and not (networks and len(rows[start]) > 1):
        return None

    # Scripts rely on a heading such as "handle" or "id", so it holds if its cells allow it at all.
    sure = sorted(
        (each for each in columns if each.is_sure), key=lambda c: ID_HEADINGS.index(c.name)
    )
    allowed = [each for each in sure if any(map(fits or _is_word, each.cells))]
    if allowed := [each for each in allowed if not (networks and each.counts_rows)]:
        return None if allowed[0] is sure[0] else (start + 1, allowed[0].at)

    headed = has_header or bool(networks) or any(map(is_heading, rows[start]))
    for test in filter(None, [fits, _is_marked]):
        if found := [each for each in columns if each.mostly(test)]:
            # "Bo" under "Name" may fit as well as "bo" under "Bluesky" does.
            found = [each for each in found if each.name not in _VAGUE] or found
            has_header |= not test(found[0].title)
            break
    else:
        found, has_header = _of_bare_words(columns), headed
        if not (found and has_header):
            return None
    if len(found) > 1:
        choices = " or ".join(
            repr(each.title) if has_header else str(each.at + 1) for each in found
        )
        question = f"which column holds the accounts, {choices}? Say so with --id-column."
        raise file.error(question, sample[start][0])
    if has_header and not headed:
        file.notice(f"{found[0].title!r} was skipped as a heading.", sample[start][0])
    return start + has_header, found[0].at


def _below_titles(rows: Sequence[Sequence[str]]) -> int:
    """Titles are narrower than the table, or stand above a heading that names accounts."""
    width = median_low(map(len, rows)) if rows else 0
    for at, row in enumerate(rows[: min(TITLE_ROWS, len(rows) - 1)]):
        above_header = " " in row[0] and any(heading(cell) in ID_HEADINGS for cell in rows[at + 1])
        if len(row) >= width and not above_header:
            return at
    return 0


def _columns(rows: Sequence[Sequence[str]]) -> list[_Column]:
    width = max(map(len, rows), default=0)
    padded = ([*map(without_marks, row), *[""] * (width - len(row))] for row in rows)
    columns = (
        _Column(at, title, list(filter(None, cells)))
        for at, (title, *cells) in enumerate(zip(*padded, strict=True))
    )
    return [column for column in columns if column.cells]


def _of_bare_words(columns: Sequence[_Column]) -> list[_Column]:
    """Where any word could be an account, the headings have the first say."""
    words = [each for each in columns if each.mostly(_is_word) and not each.counts_rows]
    varied = [each for each in words if len(set(each.cells)) >= _DISTINCT * len(each.cells)]
    named = [each for each in varied if each.name in ID_HEADINGS]
    return [each for each in words if each.names_network] or named or varied


def _is_marked(cell: str) -> bool:
    return bool(_MARKED.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return bool(_WORD.fullmatch(cell))
