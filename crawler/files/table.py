"""From lines to rows: separators, quotes, comments and blank rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeAlias

from ..errors import InputError
from .text import TextFile

Row: TypeAlias = tuple[int, list[str]]  # a line's number, and its fields

SPACE = " "  # any run of spaces and tabs
SAMPLE_ROWS = 1000

_SEPARATORS = ("\t", ",", ";", "|", SPACE)
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";", "pipe": "|"}
_ATTRIBUTES = re.compile(r"\s\{.*\}\s*$")  # as NetworkX writes them
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_MOST_COMMENTS = 10_000
_BLOCK_LINES = 20_000


class Table:
    """A delimited file. Spaces around a field are not part of it; empty last fields are dropped."""

    def __init__(
        self, file: TextFile, *, delimiter: str | None = None, comments: str | None = None
    ) -> None:
        self.file = file
        self._comment_marks = tuple("#%" if comments is None else comments.replace("none", ""))
        self.comments: list[tuple[int, str]] = []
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
        marks = self._comment_marks
        comments: list[tuple[int, str]] = []
        self.comments = comments
        for numbered in islice(enumerate(self.file.lines(), 1), self._declared, None):
            if not numbered[1].lstrip().startswith(marks):
                yield numbered
            elif len(comments) < _MOST_COMMENTS:
                comments.append((numbered[0], numbered[1].strip()[:2000]))

    def _sniff(self) -> str:
        """The separator that splits the most lines, and splits them most evenly."""
        lines = (line for _, line in self._data_lines() if line.strip())
        sample = [_ATTRIBUTES.sub("", line[:4000]) for line in islice(lines, SAMPLE_ROWS)]
        sample = [re.sub(r'"(?:[^"]|"")*"', "x", line) for line in sample]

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

    def rows(self) -> Iterator[Row]:
        """Every row that is not blank or a comment."""
        return self._rows(self._data_lines())

    def plain_blocks(self, first_line: int, width: int) -> Iterator[list[str] | None]:
        """The fields from a line on, many rows at a time, which is much faster than `rows`.

        It ends with None on meeting a row with another width, or with quotes, blanks or a comment.
        """
        own = "" if self.delimiter == SPACE else re.escape(self.delimiter)
        field, between = rf'[^\s"{{{own}]++', own or r"[ \t]++"
        uncommented = "".join(f"(?!{re.escape(mark)})" for mark in self._comment_marks)
        plain = re.compile(rf"(?:(?:{uncommented}{field}(?:{between}{field}){{{width - 1}}})?\n)*+")
        lines = islice(self.file.lines(), first_line - 1, None)
        while block := list(islice(lines, _BLOCK_LINES)):
            text = "\n".join(block) + "\n"
            if not plain.fullmatch(text):
                yield None
                return
            yield text.replace(self.delimiter, " ").split()

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        delimiter, lines = self.delimiter, iter(lines)
        for number, line in lines:
            if delimiter == SPACE:
                fields = _spaced(line) if '"' in line or "{" in line else line.split()
            else:
                parts = self._quoted(number, line, lines) if '"' in line else line.split(delimiter)
                fields = list(map(str.strip, parts))
                while fields and not fields[-1]:
                    fields.pop()
            if fields:
                yield number, fields

    def _quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        def lines() -> Iterator[str]:
            yield line + "\n"
            yield from (more + "\n" for _, more in islice(rest, SAMPLE_ROWS))
            raise csv.Error

        try:
            return next(csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise self.file.error("a quoted field never ends. Close its quote.", number) from None


def _spaced(line: str) -> list[str]:
    bare = _ATTRIBUTES.sub("", line)
    fields = [plain or quoted.replace('""', '"') for quoted, plain in _SPACED_FIELD.findall(bare)]
    return fields if bare == line or line.rstrip().endswith("{}") else [*fields, "{}"]


def heading(field: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", field.casefold())


def is_number(field: str) -> bool:
    """Whether a field is a whole number."""
    return field.removeprefix("-").isdecimal()
