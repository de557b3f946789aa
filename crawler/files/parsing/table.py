"""From text to rows: separators, quotes, comments and blank rows."""

import csv
import io
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat
from typing import TypeAlias

from ...errors import InputError
from ...limits import LINE_CHARACTERS
from .text import Input, TextFile

Row: TypeAlias = tuple[int, list[str]]  # a line's number, and its fields
_Test: TypeAlias = Callable[[str], bool]

SPACE = " "  # any run of spaces and tabs
SAMPLE_ROWS = 1000
ATTRIBUTES = "{}"  # the field that stands for what NetworkX writes after an arc

_SEPARATORS = ("\t", ",", ";", "|", SPACE)
SEPARATOR_NAMES = {"tab": "\t", "space": SPACE, "comma": ",", "semicolon": ";", "pipe": "|"}
_NAMED = SEPARATOR_NAMES | {"\\t": "\t"}
_ATTRIBUTES = re.compile(r"\s\{.*\}\s*$")  # as NetworkX writes them
_ATTRIBUTE = re.compile(r"""'([^']*)': (?:[\w.]+\()?(?:'([^']*)'|"([^"]*)"|([^,)}]*))""")
_SPACED_FIELD = re.compile(r'"((?:[^"]|""|(?<=\\)"(?!\s))*)"(?=\s|$)|(\S+)')
# A whole cell in quotes. Within it a quote is doubled, or has a backslash as R and Spark write it.
_QUOTED = r'(?<![^\s,;|])(?:"(?:[^"]|"")*+"|(?P<escaped>"(?:[^"\\]|\\[\s\S])*+"))(?![^\s,;|])'
_SPACE_IN_A_LINE = re.compile(r"[^\S\n]")
_SOME_LINES = re.compile(r"(?:.*\n){1,5000}")
_MOST_COMMENTS = 10_000
# What database shells and Markdown draw around a table: rules, fences and a count of its rows.
_DECORATION = re.compile(r"(?=.*(--|==))[-=+|:,;\s]+|\([0-9]+ rows?( affected)?\)\s*|```\w*\s*")
_DECORATING = "-=+|:(`"  # the characters with which such a line begins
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
        self._comments: dict[int, str] = {}
        self.rules: set[int] = set()  # the lines that are rules of dashes
        self._escape: str | None = None  # what stands before a quote within a cell, if not another
        self._spans_lines = False  # some quoted cell does
        self._declared = 0  # Excel's "sep=;" line
        first = next(file.lines(), "").strip('"')
        if first.lower().startswith("sep=") and len(first) == 5:
            delimiter, self._declared = delimiter or first[4], 1
        self.outline = list(islice(self._masked_lines(), SAMPLE_ROWS))
        self.delimiter = _NAMED.get(delimiter, delimiter) if delimiter else self._sniff()
        if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
            raise InputError(
                f"--delimiter is {delimiter!r}. Give one character, or tab, space or comma."
            )

    @property
    def comments(self) -> list[tuple[int, str]]:
        """Those among the rows that have been read so far, with their lines."""
        return list(self._comments.items())

    def _is_aside(self, line: str) -> bool:
        """Whether a line at which a row could begin is a comment or a decoration."""
        return line.startswith(self.comment_marks) or bool(_DECORATION.fullmatch(line))

    def _note_aside(self, number: int, line: str) -> None:
        if line.startswith(self.comment_marks):
            if len(self._comments) < _MOST_COMMENTS:
                self._comments[number] = line.rstrip()[:2000]
        elif "--" in line or "==" in line:
            self.rules.add(number)

    def _masked_lines(self) -> Iterator[str]:
        """One line for each row, with an x for every quoted cell. It notes how quotes are used."""

        def masked(found: re.Match[str]) -> str:
            if found["line"] is not None:
                return "" if self._is_aside(found["line"].lstrip()) else found[0]
            self._escape = self._escape or (found["escaped"] and "\\")
            self._spans_lines |= "\n" in found[0]
            return "x"

        marks = re.escape("".join(self.comment_marks))
        aside = rf"[ \t]*[{marks}].*|" * bool(marks) + rf'[ \t]*[{_DECORATING}][^"\n]*$'
        pattern = re.compile(rf"^(?P<line>{aside})|{_QUOTED}", re.MULTILINE)
        pieces = (found[0] for block in self.file.blocks() for found in _SOME_LINES.finditer(block))
        lines = (line for piece in pieces for line in pattern.sub(masked, piece).split("\n"))
        return filter(str.strip, islice(lines, self._declared, None))

    def _sniff(self) -> str:
        """The separator that splits the most rows, and splits them most evenly."""
        sample = [_ATTRIBUTES.sub("", line[:4000]) for line in self.outline]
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

    def split(self, line: str, *, padded: bool = False) -> list[str]:
        """The fields of one line."""
        cells = [cell.strip() for cell in next(self._parsed(iter([line])), [])]
        return cells if padded else trimmed(cells)

    def line(self, number: int) -> str:
        """A line as it stands in the file."""
        return next(islice(self.file.lines(), number - 1, None))

    def rows(
        self, *, padded: bool = False, blank: bool = False, despite_mark: _Test | None = None
    ) -> Iterator[Row]:
        """Every row but comments. With `padded`, empty last fields stay, and with `blank`, rows.

        A line that begins like a comment is a row if `despite_mark` says so.
        """
        spaced = self.delimiter == SPACE
        for number, fields in self._records(despite_mark):
            if blank or any(fields):
                yield (
                    number,
                    fields if padded or spaced or (fields and fields[-1]) else trimmed(fields),
                )

    def sample(self) -> tuple[list[Row], bool]:
        """The first rows, and whether they are all that there are."""
        rows, fields = list[Row](), 0
        for row in self.rows():
            if fields > _SAMPLE_FIELDS and len(rows) >= _FEWEST_SAMPLE_ROWS:
                return rows, False
            rows.append(row)
            fields += len(row[1])
        return rows, True

    def _records(self, despite_mark: _Test | None) -> Iterator[Row]:
        """The parser draws lines until a row is whole. So only between rows is one a comment."""
        marks, record, first, number = self.comment_marks, list[str](), 0, 0
        unusual, blocks = (*marks, *_DECORATING), self.file.blocks()
        asides = re.compile(rf"\n\s*[{re.escape(''.join(unusual))}]")
        separator, quotes = (None, '"{') if self.delimiter == SPACE else (self.delimiter, '"')

        def lines(block: str) -> Iterator[str]:
            """Those of one block, and of the next ones for as long as a row goes on."""
            nonlocal first, number
            while block:
                for number, line in enumerate(block[:-1].split("\n"), number + 1):  # noqa: B020
                    if not record:
                        first, text = number, line.lstrip()
                        if number == self._declared:
                            continue
                        if text.startswith(unusual):
                            is_row = despite_mark and text.startswith(marks) and despite_mark(text)
                            if not is_row and self._is_aside(text):
                                self._note_aside(number, text)
                                continue
                    record.append(line)
                    yield line + "\n"
                block = next(blocks, "") if record else ""
            if record:
                raise csv.Error

        try:
            for block in blocks:
                if number and not (
                    any(map(block.__contains__, quotes)) or asides.search("\n" + block)
                ):
                    plain = block[:-1].split("\n")  # most of a large file is, and this is quicker
                    rows: Iterator[list[str]] = map(str.split, plain, repeat(separator))
                    if separator and _SPACE_IN_A_LINE.search(block.replace(separator, ",")):
                        rows = (list(map(str.strip, fields)) for fields in rows)
                    yield from enumerate(rows, number + 1)
                    number += len(plain)
                    continue
                for fields in self._parsed(lines(block)):
                    if len(record) > 1 and separator:
                        self._check_quotes(first, record)
                    record.clear()
                    yield first, list(map(str.strip, fields)) if separator else fields
        except csv.Error:
            raise self.file.error("a quoted field never ends. Close its quote.", first) from None

    def _parsed(self, lines: Iterator[str], *, strict: bool = False) -> Iterator[list[str]]:
        if self.delimiter == SPACE:
            return self._words(lines)
        csv.field_size_limit(max(csv.field_size_limit(), LINE_CHARACTERS))  # for lists in a cell
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            escapechar=self._escape,
            skipinitialspace=True,
            strict=strict,
        )

    def _words(self, lines: Iterator[str]) -> Iterator[list[str]]:
        """Runs of spaces and tabs part these fields, which the module csv cannot be told."""
        for text in lines:
            while self._spans_lines and text.replace('\\"', "").count('"') % 2:
                text += next(lines, '"')
            yield _spaced(text) if '"' in text or "{" in text else text.split()

    def _check_quotes(self, first: int, record: Sequence[str]) -> None:
        """A quote that is left open swallows rows, up to the next one."""
        text = re.sub(r'" +', '"', "\n".join(record))
        try:
            next(self._parsed(iter(text.splitlines(keepends=True)), strict=True))
        except csv.Error:
            raise self.file.error(
                f"a quoted cell goes on for {len(record):,} lines, and its quotes do not pair up, "
                "so rows would be lost in it. Close its quote, and double any quote within it.",
                first,
            ) from None


@dataclass(frozen=True)
class Sheet:
    """A table that did not come as text: its rows of values, or else those as CSV."""

    source: Input
    content: Iterable[Sequence[object]] | bytes
    origin: str  # in words
    has_header: bool | None = None  # only a workbook leaves that open
    accounts: Mapping[str, object] = field(default_factory=dict)  # beside its rows, with labels
    links: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column

    def as_text(self) -> TextFile:
        """As CSV, so that the same rules read tables of every origin."""
        content = self.content
        text = content if isinstance(content, bytes) else csv_of(content)
        return TextFile.standing_for(self.source, text)


def _spaced(line: str) -> list[str]:
    bare = _ATTRIBUTES.sub("", line)
    fields = [plain or quoted.replace('""', '"') for quoted, plain in _SPACED_FIELD.findall(bare)]
    return fields if bare == line or line.rstrip().endswith("{}") else [*fields, ATTRIBUTES]


def attributes_in(line: str) -> dict[str, str]:
    """Those that NetworkX has written at the end of a line."""
    found = _ATTRIBUTE.findall(line, max(line.find(" {"), 0))
    return {name: "".join(value) for name, *value in found}


def trimmed(cells: list[str]) -> list[str]:
    """A row without its empty last cells."""
    return cells[: max((at for at, cell in enumerate(cells, 1) if cell), default=0)]


def cell_at(cells: Sequence[str], at: int | None) -> str:
    """A cell, which is empty past the end of its row."""
    return cells[at] if at is not None and at < len(cells) else ""


def is_number(cell: str) -> bool:
    """Whether a cell is a whole number."""
    return cell.removeprefix("-").isdecimal()


def csv_of(rows: Iterable[Iterable[object]]) -> str:
    """Rows of values as CSV."""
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
