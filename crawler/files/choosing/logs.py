"""A log of follows and unfollows, in which the latest row about each two accounts counts.

A log may have several columns of times, and its dates may have the day or the month first. It is
read in each way that its cells allow, and refused if those ways give different graphs.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import TypeAlias

from dateutil import parser

from ..headings import vocabulary, words
from ..parsing.table import Row, cell_at
from ..parsing.text import Input
from .columns import Column, number_in

Pair: TypeAlias = tuple[str, str]

_TIMES = vocabulary("time timestamp ts at date datetime when seq created datum zeit fecha heure")
_DAY_AND_MONTH = re.compile(
    r"(?<![0-9:])([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+[0-9]{2,4}(?![0-9:])"
)
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9:.]+( ?[ap]m)?", re.IGNORECASE)
_MINUTES = re.compile(
    r"(?<![0-9:+-])[0-9]{1,2}:([0-5][0-9])(?::([0-6][0-9](?:\.[0-9]+)?))?(?![0-9:,])"
)
_LONGEST_EPOCH = 1e11  # seconds; a larger number counts in smaller units
_ROWS_JUDGED = 200


class _Spellings(parser.parserinfo):
    """With the months in German, French and Spanish."""

    JUMP = [*parser.parserinfo.JUMP, "de", "um", "Uhr", "à"]  # noqa: RUF012
    MONTHS = [  # noqa: RUF012
        (*english, *others.split())  # type: ignore[misc]
        for english, others in zip(
            parser.parserinfo.MONTHS,
            "januar janvier janv enero ene,februar février févr febrero,märz mär mrz mars marzo,"  # noqa: SIM905
            "avril avr abril abr,mai mayo,juni juin junio,juli juillet juil julio,août agosto ago,"
            "septembre septiembre,oktober okt octobre octubre,novembre noviembre,"
            "dezember dez décembre déc diciembre dic".split(","),
            strict=True,
        )
    ]


_PARSER = parser.parser(_Spellings())
_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "PST": -8, "PDT": -7, "CET": 1, "CEST": 2}


@dataclass(frozen=True)
class _Clock:
    """One way of reading when a row happened: from the cells of some columns, joined."""

    columns: tuple[int, ...]
    day_first: bool = False

    def text(self, cells: Sequence[str]) -> str:
        return " ".join(cell_at(cells, at) for at in self.columns).strip()

    def moment(self, cells: Sequence[str]) -> float | None:
        return _moment(self.text(cells), day_first=self.day_first)


def _moment(text: str, *, day_first: bool) -> float | None:
    """In seconds. A time without a zone is taken for UTC."""
    if (number := number_in(text)) is not None:
        while _LONGEST_EPOCH < number < 1e30:
            number /= 1000
        return number
    seconds = 0.0
    if clock := _MINUTES.search(text):  # the parser is slow, so it is asked once for each hour
        seconds = 60 * int(clock[1]) + float(clock[2] or 0)
        text = f"{text[: clock.start(1)]}00{text[clock.end() :]}"
    start = _parsed(text, day_first=day_first)
    return None if start is None else start + seconds


@lru_cache(maxsize=2**16)
def _parsed(text: str, *, day_first: bool) -> float | None:
    text = re.sub("[年月]", "-", text).replace("日", " ")
    with suppress(ValueError, ArithmeticError):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = _PARSER.parse(
                text,
                default=datetime(1970, 1, 1),
                dayfirst=day_first and bool(_DAY_AND_MONTH.search(text)),
                tzinfos=lambda name, offset: offset or 3600 * _ZONES.get(name, 0),
            )
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def _clocks(columns: Sequence[Column]) -> list[_Clock]:
    """A date may have its time of day in another column, or its year, month and day in three."""
    named = {(column.title or "").casefold(): column.at for column in columns}
    hours = [c.at for c in columns if c.cells and all(map(_TIME_OF_DAY.fullmatch, c.cells))][:1]
    if {"year", "month", "day"} <= named.keys():
        return [_Clock((named["year"], named["month"], named["day"], *hours))]
    dates = [column.at for column in columns if column.at not in hours and _holds_times(column)]
    return [_Clock((at, *hours)) for at in dates] or [_Clock((at,)) for at in hours]


def _holds_times(column: Column) -> bool:
    cells = column.cells[:_ROWS_JUDGED]
    if not _TIMES.isdisjoint(words(column.title or "")):
        return bool(cells)
    if column.numeric:  # seconds since 1970, where no heading says otherwise
        return not column.title and all(len(cell) >= 10 for cell in cells)
    dates = [cell for cell in cells if len(re.findall("[0-9]+", cell)) > 1]
    return 2 * sum(_moment(cell, day_first=False) is not None for cell in dates) > len(cells)


class Log:
    """`rows` gives all rows anew, `pair_of` a row's two accounts, and `undoes` its action."""

    def __init__(
        self,
        file: Input,
        rows: Callable[[], Iterator[Row]],
        pair_of: Callable[[Sequence[str]], Pair],
        undoes: Callable[[Sequence[str]], bool],
    ) -> None:
        self._file, self._rows, self._undoes = file, rows, undoes
        # Only the rows about a follow that was ever undone need to be put in order.
        self._events: dict[Pair, list[Row]] = {pair_of(c): [] for _, c in rows() if undoes(c)}
        for row in rows():
            if (events := self._events.get(pair_of(row[1]))) is not None:
                events.append(row)

    def contested(self) -> Iterator[Row]:
        """The rows about the follows that were ever undone."""
        return (row for rows in self._events.values() for row in rows)

    def ended(
        self, columns: Sequence[Column], sample: Sequence[Row], dates: str | None
    ) -> tuple[set[Pair], str]:
        """The follows that are undone at its end, and in words what the rows were ordered by."""
        clocks = [
            replace(clock, day_first=day_first)
            for clock in _clocks(columns)
            for day_first in ([dates == "day-first"] if dates else self._orders(clock))
        ]
        if not clocks:
            ended = {pair for pair, rows in self._events.items() if self._undoes(rows[-1][1])}
            return ended, "the order of the rows"
        first, *others = clocks
        ended = self._ended_by(first, sample)
        for other in others:
            if not (disputed := ended ^ self._ended_by(other, sample)):
                continue
            number, cells = self._events[min(disputed)][0]
            if other.columns == first.columns:
                raise self._file.error(
                    f"day and month could be swapped in dates such as {first.text(cells)!r}, which "
                    "changes who still follows whom. Use --dates day-first or --dates month-first.",
                    number,
                )
            raise self._file.error(
                f"columns {first.columns[0] + 1} and {other.columns[0] + 1} put this log's rows in "
                "different orders. Remove the one that does not say when a row happened.",
                number,
            )
        return ended, f"column {first.columns[0] + 1}"

    def _orders(self, clock: _Clock) -> list[bool]:
        """The values of `day_first` that every date in the log allows."""
        if not any(_DAY_AND_MONTH.search(clock.text(cells)) for _, cells in self.contested()):
            return [False]
        texts = (clock.text(cells) for _, cells in self._rows())
        pairs = {(int(m[1]), int(m[2])) for m in map(_DAY_AND_MONTH.search, texts) if m}
        orders = [first for first in (False, True) if all(pair[first] <= 12 for pair in pairs)]
        if not orders:
            raise self._file.error(
                f"column {clock.columns[0] + 1} has some dates with the day first and some with "
                "the month first, so the two could be swapped. Write them all like 2025-03-20."
            )
        return orders

    def _ended_by(self, clock: _Clock, sample: Sequence[Row]) -> set[Pair]:
        """Of rows with the same time, the later counts if the log is sorted up or down."""

        @cache
        def last_place() -> int | None:
            moments = [clock.moment(cells) for _, cells in sample[:_ROWS_JUDGED]]
            known = [moment for moment in moments if moment is not None]
            return -1 if known == sorted(known) else 0 if known[::-1] == sorted(known) else None

        def is_ended(rows: Sequence[Row]) -> bool:
            if all(self._undoes(cells) for _, cells in rows):
                return True
            moments = [self._moment_of(row, clock) for row in rows]
            last = max(moments)
            latest = [row for row, moment in zip(rows, moments, strict=True) if moment == last]
            actions = [self._undoes(cells) for _, cells in latest]
            if len(set(actions)) == 1:
                return actions[0]
            if (place := last_place()) is None:
                raise self._file.error(
                    f"this row and line {latest[-1][0]} make and undo one follow at the same time, "
                    "and the log is not sorted by time. Sort it, or remove the earlier of the two.",
                    latest[0][0],
                )
            return actions[place]

        return {pair for pair, rows in self._events.items() if is_ended(rows)}

    def _moment_of(self, row: Row, clock: _Clock) -> float:
        if (moment := clock.moment(row[1])) is None:
            raise self._file.error(
                f"the log's latest row counts, but {clock.text(row[1])[:60]!r} in column "
                f"{clock.columns[0] + 1} is no date that is known. Write it like 2025-03-20 14:05.",
                row[0],
            )
        return moment
