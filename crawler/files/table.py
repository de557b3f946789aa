"""From lines to rows: separators, quotes, comments and blank rows."""

import csv
import io
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeAlias

from ..errors import InputError
from ..limits import LINE_CHARACTERS
from .text import TextFile

Row: TypeAlias = tuple[int, list[str]]  # a line's number, and its fields

SPACE = " "  # any run of spaces and tabs
SAMPLE_ROWS = 1000
ATTRIBUTES = "{}"  # the field that stands for what NetworkX writes after an arc

_SEPARATORS = ("\t", ",", ";", "|", SPACE)
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";", "pipe": "|"}
_ATTRIBUTES = re.compile(r"\s\{.*\}\s*$")  # as NetworkX writes them
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_MOST_COMMENTS = 10_000
# What database shells and Markdown draw around a table: rules, fences and a count of its rows.
_DECORATION = re.compile(r"(?=.*(--|==))[-=+|:,;\s]+|\([0-9]+ rows?( affected)?\)\s*|```\w*\s*")
_NODE_AND_COLON = re.compile(r"[^\s,;|]+:(\s|$)")
# Enough to get past the follows of the first few accounts, in a file that is sorted by follower.
_SAMPLE_FIELDS = 90_000
_FEWEST_SAMPLE_ROWS = 50
_EXACT_FLOATS = 2**53  # from here on, a float has lost the last digits of a whole number


class Table:
    """A delimited file. Spaces around a field are not part of it; empty last fields are dropped."""

    def __init__(
        self, file: TextFile, *, delimiter: str | None = None, comments: str | None = None
    ) -> None:
        self.file = file
        self.comment_marks = tuple("#%" if comments is None else comments.replace("none", ""))
        self.comments: list[tuple[int, str]] = []
        self.rules: list[int] = []  # the lines that are rules of dashes
        self._in_quotes = False  # the next line goes on with a field, whatever it begins with
        self._declared = 0  # Excel's "sep=;" line
        first = next(file.lines(), "").strip('"')
        if first.lower().startswith("sep=") and len(first) == 5:
            delimiter, self._declared = delimiter or first[4], 1
        self.delimiter = _NAMED.get(delimiter, delimiter) if delimiter else self._sniff()
        if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
            raise InputError(
                f"--delimiter is {delimiter!r}. Give one character, or tab, space or comma."
            )

    def _data_lines(self) -> Iterator[tuple[int, str]]:
        marks = self.comment_marks
        comments: list[tuple[int, str]] = []
        self.comments, self.rules = comments, []
        unusual = (*marks, *"-=+|:(`")
        for numbered in islice(enumerate(self.file.lines(), 1), self._declared, None):
            line = numbered[1].lstrip()
            if not line.startswith(unusual) or self._in_quotes:
                yield numbered
            elif line.startswith(marks):
                if len(comments) < _MOST_COMMENTS:
                    comments.append((numbered[0], line.rstrip()[:2000]))
            elif _DECORATION.fullmatch(line):
                self.rules += [numbered[0]] * ("--" in line or "==" in line)
            else:
                yield numbered

    def _sniff(self) -> str:
        """The separator that splits the most lines, and splits them most evenly."""
        lines = (line for _, line in self._data_lines() if line.strip())
        sample = [_ATTRIBUTES.sub("", line[:4000]) for line in islice(lines, SAMPLE_ROWS)]
        sample = [re.sub(r'"(?:[^"]|"")*"', "x", line) for line in sample]
        if all(map(_NODE_AND_COLON.match, sample)):
            return SPACE

        def merit(separator: str) -> tuple[float, float]:
            widths = Counter(
                len(line.split() if separator == SPACE else line.split(separator))
                for line in sample
            )
            split = [count for width, count in widths.items() if width > 1]
            if separator == SPACE:  # also found in titles, in names and after other separators
                return 0.6 * sum(split), 0
            return sum(split) if sum(split) < 0.75 * len(sample) else len(sample), max(split or [0])

        best = max(_SEPARATORS, key=merit)
        return best if merit(best)[0] else SPACE

    def split(self, line: str) -> list[str]:
        """The fields of one line."""
        return next(self._rows([(0, line)]), (0, []))[1]

    def line(self, number: int) -> str:
        """A line as it stands in the file."""
        return next(islice(self.file.lines(), number - 1, None))

    def rows(self, *, padded: bool = False, blank: bool = False) -> Iterator[Row]:
        """Every row but comments. With `padded`, empty last fields stay, and with `blank`, rows."""
        return self._rows(self._data_lines(), padded=padded, blank=blank)

    def sample(self) -> tuple[list[Row], bool]:
        """The first rows, and whether they are all that there are."""
        rows, fields = list[Row](), 0
        for row in self.rows():
            if fields > _SAMPLE_FIELDS and len(rows) >= _FEWEST_SAMPLE_ROWS:
                return rows, False
            rows.append(row)
            fields += len(row[1])
        return rows, True

    def _rows(
        self, lines: Iterable[tuple[int, str]], *, padded: bool = False, blank: bool = False
    ) -> Iterator[Row]:
        delimiter, lines = self.delimiter, iter(lines)
        for number, line in lines:
            if delimiter == SPACE:
                fields = _spaced(line) if '"' in line or "{" in line else line.split()
            else:
                parts = self._quoted(number, line, lines) if '"' in line else line.split(delimiter)
                fields = list(map(str.strip, parts))
                while not padded and fields and not fields[-1]:
                    fields.pop()
            if blank or any(fields):
                yield number, fields

    def _quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        def lines() -> Iterator[str]:
            yield line + "\n"
            yield from (more + "\n" for _, more in islice(rest, SAMPLE_ROWS))
            raise csv.Error

        if len(line) > csv.field_size_limit():  # a cell may list all that an account follows
            csv.field_size_limit(LINE_CHARACTERS)
        self._in_quotes = True
        try:
            return next(csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise self.file.error("a quoted field never ends. Close its quote.", number) from None
        finally:
            self._in_quotes = False


def _spaced(line: str) -> list[str]:
    bare = _ATTRIBUTES.sub("", line)
    fields = [plain or quoted.replace('""', '"') for quoted, plain in _SPACED_FIELD.findall(bare)]
    return fields if bare == line or line.rstrip().endswith("{}") else [*fields, ATTRIBUTES]


def heading(field: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", field.casefold())


def is_number(field: str) -> bool:
    """Whether a field is a whole number."""
    return field.removeprefix("-").isdecimal()


def csv_of(rows: Iterable[Iterable[object]]) -> str:
    """Rows of values as CSV, so that tables of every origin are read by the same rules."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return text.getvalue()


def cell_text(value: object) -> str:
    """A typed value as an id. Spreadsheets and data frames hold whole numbers as floats."""
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _EXACT_FLOATS:
            return str(int(value))
        return "" if math.isnan(value) else f"{value:.15e}" if value.is_integer() else str(value)
    if isinstance(value, list | set | frozenset):
        return json.dumps([cell_text(item) for item in value])
    return "" if value is None else str(value)
