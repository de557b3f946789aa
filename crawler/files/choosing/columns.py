"""Judging a table's columns by what they hold.

The two columns of accounts share ids, since some who follow are also followed. Row numbers,
dates, weights and constants do not, or do so only because small numbers turn up everywhere.
"""

import ast
import json
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise

from ..headings import ID_HEADINGS, heading, is_measure, leaning, speaks_of_accounts
from ..parsing.table import Row, is_number

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
DATE = re.compile(
    r"([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2}([0-9]{2})?"
    r"|[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?|(\w{3},? )?([0-9]{1,2}[- ][A-Za-z]{3,9}|[A-Za-z]{3,9} "
    r"[0-9]{1,2},?)[- ][0-9]{2,4}(:.*)?)([T ,].*)?"
)
_FRACTION = re.compile(r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*")
_LIST = re.compile(r"\[.*\]|\{[^:]*\}|\{.*(did:|['\"],).*\}|c?\(.*\)|set\(\)|character\(0\)", re.S)
_LIST_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,;]+)""")
_COUNTS = re.compile("followers|following|follows|friends", re.IGNORECASE)
_MOST_COLUMNS = 40  # that are compared, each with every other
# Joined tables restart their row numbers, so not every step is by one.
_COUNTING_STEPS = 0.7
_RUN_ROWS = 3  # shorter runs come about by chance in a small table


def number_in(cell: str) -> float | None:
    """A cell's value, if it is a number with a decimal point or comma."""
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else None


class Column:
    """One column of a sample of rows."""

    def __init__(self, rows: Sequence[Row], at: int, title: str | None = None) -> None:
        self.at = at
        self.title = title
        self.cells = [fields[at] for _, fields in rows if at < len(fields) and fields[at]]
        self.values = {cell.casefold().removeprefix("@") for cell in set(self.cells)}

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds only numbers."""
        return bool(self.values) and all(map(NUMBER.fullmatch, self.values))

    @cached_property
    def wordy(self) -> bool:
        """Whether it holds no number."""
        return bool(self.values) and not any(map(NUMBER.fullmatch, self.values))

    @cached_property
    def dated(self) -> bool:
        """Whether it holds only dates or times."""
        return bool(self.cells) and all(map(DATE.fullmatch, self.cells))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it could number the rows, also after they were filtered, sorted or joined."""
        if len(self.cells) < 2 or not all(is_number(c) and len(c) < 10 for c in self.cells):
            return False
        numbers = list(map(int, self.cells))
        steps = [after - before for before, after in pairwise(numbers)]
        if len(numbers) == 2:
            return numbers in ([0, 1], [1, 2])
        return len(self.values) == len(numbers) or steps.count(1) >= _COUNTING_STEPS * len(steps)

    @cached_property
    def listed(self) -> bool:
        """Whether most of its cells are lists in brackets."""
        return 2 * sum(map(bool, map(_LIST.fullmatch, self.cells))) > len(self.cells)

    @cached_property
    def contents(self) -> str | None:
        """What it holds, if that is plainly not accounts."""
        if self.dated:
            return "dates"
        if self.numeric and any(map(_FRACTION.fullmatch, self.values)):
            return "fractions"
        if self.values <= {"true", "false"} or all(cell[0] == "{" for cell in self.cells):
            return None if self.listed and self.values != {"{}"} else "attributes"
        if self.title == "" and self.counts_rows:
            return "row numbers"
        return f"values named {self.title!r}" if self.title and is_measure(self.title) else None

    @cached_property
    def doubt(self) -> str | None:
        """Why it may not hold accounts, although it could."""
        if self.counts_rows:
            return "counts the rows"
        return "never changes" if len(self.values) == 1 < len(self.cells) else None

    @cached_property
    def ids(self) -> set[str]:
        """Its values, with those inside lists."""
        if self.listed:
            return {item.casefold() for cell in self.cells for item in list_items(cell)}
        return self.values

    @cached_property
    def grouped(self) -> bool:
        """Whether its values come in runs, as in a file that lists each account's follows."""
        runs = 1 + sum(before != after for before, after in pairwise(self.cells))
        return runs == len(self.values) and 1 < runs <= len(self.cells) / _RUN_ROWS

    def overlap(self, other: "Column") -> int:
        """The number of values that both columns have."""
        return len(self.ids & other.ids)


class UnsettledError(Exception):
    """The contents do not show which columns hold the accounts."""

    def __init__(self, reason: str, *pairs: Sequence[Column]) -> None:
        super().__init__(reason)
        self.pairs = [(tail.at, head.at) for tail, head in pairs]  # the likelier first


def columns_of(rows: Sequence[Row], header: Sequence[str] = ()) -> list[Column]:
    """The columns that hold anything."""
    width = min(max((len(fields) for _, fields in rows), default=0), _MOST_COLUMNS)
    found = (Column(rows, at, header[at] if at < len(header) else None) for at in range(width))
    return [column for column in found if column.cells]


def is_mostly_binary(columns: Sequence[Column]) -> bool:
    """Whether the cells are 0 and 1 as in a matrix, with no two columns of accounts beside them."""
    others = [column for column in columns if not column.values <= {"0", "1", "0.0", "1.0"}]
    wide = [column for column in others if len(column.values) > 3]
    shared = any(one.overlap(other) for one, other in combinations(wide, 2))
    return len(columns) - len(others) > max(len(others), 3) and not shared


def is_list_of_accounts(columns: Sequence[Column]) -> bool:
    """Whether each row tells of one account, which no other column has, and of no follow."""
    titled = [column for column in columns if column.title]
    if any(
        one.overlap(other) for one, other in combinations(titled, 2) if one.cells != other.cells
    ):
        return False
    for key in (column for column in titled if len(column.values) == len(column.cells) > 1):
        others = [c for c in titled if c is not key and not (key.wordy and c.numeric)]
        if leaning(key.title or "") or any(map(_may_be_followed, others)):
            continue
        addresses = (c for c in others if all(map(str.__contains__, c.cells, key.cells)))
        if heading(key.title or "") in ID_HEADINGS or any(
            c.cells[0].startswith("http") for c in addresses
        ):
            return True
    return False


def _may_be_followed(column: Column) -> bool:
    title, repeats = column.title or "", len(column.values) < len(column.cells)
    return bool(leaning(title)) or column.listed or (repeats and speaks_of_accounts(title))


def account_columns(columns: Sequence[Column]) -> tuple[int, int]:
    """The two columns that hold accounts, from left to right. Raises UnsettledError."""
    possible = [column for column in columns if not column.contents]
    if len(possible) < 2:
        first, second = columns[:2]
        if first.contents == second.contents == "fractions":  # such as arXiv's ids
            return first.at, second.at
        odd = next(column for column in columns if column.contents)
        raise UnsettledError(f"column {odd.at + 1} holds {odd.contents}", columns[:2])
    usual = possible[0], possible[1]
    rivals = sorted(
        (
            pair
            for pair in combinations(possible, 2)
            if pair != usual and pair[0].overlap(pair[1]) and not _has_constant(pair)
        ),
        key=lambda pair: (any(column.doubt for column in pair), -pair[0].overlap(pair[1])),
    )
    tail, head = _against(usual, rivals, possible) if rivals else _unrivalled(usual, possible)
    return tail.at, head.at


def _has_constant(pair: Sequence[Column]) -> bool:
    return any(len(column.ids) == 1 for column in pair)


def _unrivalled(usual: tuple[Column, Column], possible: Sequence[Column]) -> Sequence[Column]:
    """No other two columns share ids, so the first two stand unless something speaks against it."""
    first, second = usual
    if first.overlap(second) and not (first.counts_rows and possible[2:]):
        return usual
    unlike = (first.numeric and second.wordy) or (first.wordy and second.numeric)
    if len(possible) == 2:
        if unlike and len(first.cells) > 2 and not second.listed:
            numbers = first if first.numeric else second
            raise UnsettledError(f"only column {numbers.at + 1} holds numbers", usual)
        return usual
    third = possible[2]
    if first.doubt and _could_pair(second, third) and (first.counts_rows or not third.doubt):
        raise UnsettledError(f"column {first.at + 1} {first.doubt}", (second, third), usual)
    if unlike:
        like = first if first.wordy == third.wordy else second
        raise UnsettledError("no two columns share an id", (like, third), usual)
    if len(second.values) == 1 < len(third.values) and third.wordy:
        raise UnsettledError(f"column {second.at + 1} never changes", (first, third), usual)
    return usual


def _could_pair(one: Column, other: Column) -> bool:
    """Whether a column holds ids of the same kind as another, and is not a weight of 1."""
    if one.numeric:
        return all(map(is_number, other.values)) and other.values != {"1"}
    return one.wordy and other.wordy


def _against(
    usual: tuple[Column, Column], rivals: Sequence[Sequence[Column]], possible: Sequence[Column]
) -> Sequence[Column]:
    """The choice between the first two columns and other pairs that share ids."""
    first, second = usual
    best = rivals[0]
    shared, strength = first.overlap(second), best[0].overlap(best[1])
    if not all(column.numeric for column in best):
        # Words do not coincide as numbers do, so the pair that clearly shares the most is taken.
        if shared > 2 * strength and not first.numeric:
            return usual
        if shared and not first.doubt:
            raise UnsettledError("more than two columns share ids", usual, best)
        others = [pair for pair in rivals[1:] if not (pair[0].numeric and pair[0].doubt)]
        if others and 2 * others[0][0].overlap(others[0][1]) > strength:
            raise UnsettledError("more than two columns share ids", best, others[0])
        return best
    weights = first.grouped and 2 * len(best[1].values) < len(second.values)
    if shared and (weights or not (first.numeric or second.numeric)):
        return usual
    passed = [column for column in possible if column.at < best[1].at and column not in best]
    if len(rivals) == 1 and not any(column.numeric for column in passed):
        if all(column.title and _COUNTS.search(column.title) for column in best):
            raise UnsettledError("these may be counts of followers, and no ids", best)
        if all(column.wordy and not column.doubt for column in usual):
            raise UnsettledError("the first two columns share no id", usual, best)
        return best
    if first.doubt:
        raise UnsettledError(f"column {first.at + 1} {first.doubt}", possible[1:3], usual)
    if strength > 2 * shared:
        raise UnsettledError("the first two columns share few ids", best, usual)
    return usual


def list_items(cell: str) -> list[str]:
    """The ids in a list as JSON, Python, numpy, R or PostgreSQL writes it."""
    if not _LIST.fullmatch(cell):
        return [cell] if cell else []
    if "\\" in cell:
        for parse in (json.loads, ast.literal_eval):
            try:
                return [str(item) for item in parse(cell)]
            except (ValueError, SyntaxError, TypeError, RecursionError):
                continue
    inner = "" if cell in ("set()", "character(0)") else cell.removeprefix("c")[1:-1]
    return [item for parts in _LIST_ITEM.findall(inner) if (item := "".join(parts).strip())]


def inner_separator(column: Column, other: Column) -> str | None:
    """What seems to stand between several accounts in a column's cells, which have no brackets."""
    values = {value for value in column.values if "e+" not in value}  # such as 1,23457E+18
    for separator in ";|, ":
        split = {value: value.split(separator) for value in values if separator in value}
        split = {value: parts for value, parts in split.items() if sum(map(bool, parts)) > 1}
        if not split or any(separator in value for value in other.values):
            continue
        known = (other.values | column.values) - split.keys()
        found = sum(any(part.strip() in known for part in parts) for parts in split.values())
        long = separator != " " and any(len(parts) > 2 for parts in split.values())
        if long or 2 * found > len(split):
            return separator
    return None
