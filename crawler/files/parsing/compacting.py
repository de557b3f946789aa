"""Making an xlsx or an ods cost no more than its filled cells.

calamine holds a sheet as one rectangle, so a stray cell in its far corner would take gigabytes.
Long runs of empty rows and columns are therefore closed up before calamine sees them.
"""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import accumulate, pairwise
from typing import IO, TypeAlias
from xml.sax.saxutils import unescape

from ...limits import LIST_BYTES
from .text import TextFile

Links: TypeAlias = dict[tuple[int, int], str]  # by row and column

_LONGEST_GAP = 30  # empty rows or columns
_ALWAYS_ALLOWED_CELLS, _CELLS_PER_FILLED = 4_000_000, 4
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?(?<!\w)r=["']([A-Z]+)([0-9]+)[^>]*(?<!/)>""")
_PLACED_TAG = re.compile(rb"<(?:\w+:)?(?:c|mergeCell|hyperlink)\s[^>]*>")
_PLACE = re.compile(rb"""(?<=["':])([A-Z]{1,3})([0-9]+)(?=["':])""")
_SHARED_TEXT = re.compile(rb't="s"[^>]*><v>([0-9]+)')
_LINK_FORMULA = re.compile(
    rb'(<c r="\w+")[^>]*><f>HYPERLINK\((?:"|&quot;)([^"<]+?)(?:"|&quot;)[,;)][^<]*</f>'
    rb"(?:<v>([^<]*)</v>|<v ?/>)?"
)
_ODS_ROW = re.compile(rb"(?=<table:table-row[\s>])")
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell")
_ODS_LINK = re.compile(rb'(?:xlink:href="|:=HYPERLINK\(&quot;)([^"<]{1,2000}?)(?:"|&quot;[;)])')
_ODS_REPEATS = re.compile(rb'(?<=-repeated=")[0-9]{1,18}')
_ODS_SPACES = re.compile(rb'text:c="([0-9]{1,18})')


def compacted(file: TextFile, *, with_links: bool) -> tuple[IO[bytes], list[Links]]:
    """A workbook that is safe to load. An ods has each sheet's links too, which calamine omits."""
    prepared, links = io.BytesIO(), list[Links]()
    with zipfile.ZipFile(io.BytesIO(file.content())) as old, zipfile.ZipFile(prepared, "w") as new:
        names = list(dict.fromkeys(old.namelist()))
        file.check_size(sum(part.file_size for part in old.infolist()))
        if "xl/workbook.bin" in names:
            raise file.error("this is a binary workbook (xlsb). Save it as xlsx or CSV.")
        shared = old.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in names else b""
        lengths = dict(enumerate(map(len, shared.split(b"<si>")[1:])))
        for name in names:
            part = old.read(name)
            if name == "content.xml":
                part, links = _compact_ods(file, part)
            elif b"sheetData" in part:
                check_text(file, sum(lengths.get(int(at), 0) for at in _SHARED_TEXT.findall(part)))
                if with_links and b"HYPERLINK" in part:  # calamine would give only the shown text
                    part = _LINK_FORMULA.sub(rb'\1 t="str"><v>\3 \2</v>', part)
                part = _compact_xlsx(file, part)
            new.writestr(name, part)
    prepared.seek(0)
    return prepared, links


def check_text(file: TextFile, characters: int) -> None:
    """A text that a workbook stores once is copied into each cell that shows it."""
    if characters > (most := file.most_bytes or LIST_BYTES):
        raise file.error(
            f"its cells hold more than {most >> 20:,} MiB, which is the limit. Delete the columns "
            "that are not needed, or save it as CSV."
        )


def _check_scatter(file: TextFile, filled: int, cells: int) -> None:
    if cells > max(_ALWAYS_ALLOWED_CELLS, _CELLS_PER_FILLED * filled):
        raise file.error(
            f"a sheet has only {filled:,} filled cells, scattered over {cells:,}. Delete the "
            "columns that are not needed, or save it as CSV."
        )


def _compact_xlsx(file: TextFile, sheet: bytes) -> bytes:
    """The XML of a sheet, with its cells moved up and to the left across any long gaps."""
    letters, digits, filled = set[bytes](), set[bytes](), 0
    for filled, cell in enumerate(_FILLED_CELL.finditer(sheet), 1):  # noqa: B007
        letters.add(cell[1])
        digits.add(cell[2])
    columns, rows = set(map(_number_of, letters)), set(map(int, digits))
    across, down = _closing(columns), _closing(rows)
    right, bottom = max(columns, default=0), max(rows, default=0)
    _check_scatter(file, filled, across(right) * down(bottom))
    if (across(right), down(bottom)) == (right, bottom):
        return sheet

    def moved(place: re.Match[bytes]) -> bytes:
        return b"%b%d" % (_letters_of(across(_number_of(place[1]))), down(int(place[2])))

    return _PLACED_TAG.sub(lambda tag: _PLACE.sub(moved, tag[0]), sheet)


def _compact_ods(file: TextFile, content: bytes) -> tuple[bytes, list[Links]]:
    """Only rows are closed up, since each row counts its own runs of empty cells."""
    start, *rows = _ODS_ROW.split(content)
    links: list[Links] = [{}]
    filled = characters = height = width = cells = 0
    for at, row in enumerate(rows):
        tag, *parts = _ODS_CELL.split(row)
        times, right = _repeats(tag), 0
        if b"value-type" not in row:
            times = _closed(times)
            rows[at] = _ODS_REPEATS.sub(b"%d" % times, tag) + row[len(tag) :]
        for attributes, _, text in (part.partition(b">") for part in parts):
            right += (run := _repeats(attributes))
            if b"value-type" in attributes:
                width, filled = max(width, right), filled + times * run
                characters += times * run * (len(text) + sum(map(int, _ODS_SPACES.findall(text))))
                if link := _ODS_LINK.search(attributes + text):
                    links[-1][height, right - run] = unescape(link[1].decode(errors="replace"))
        height += times
        if b"</table:table>" in row:
            cells, height, width = cells + height * width, 0, 0
            links.append({})
    check_text(file, characters)
    _check_scatter(file, filled, cells + height * width)
    return b"".join([start, *rows]), links


def _repeats(tag: bytes) -> int:
    return int(found[0]) if (found := _ODS_REPEATS.search(tag)) else 1


def _closed(run: int) -> int:
    return min(run, _LONGEST_GAP)


def _closing(filled: Iterable[int]) -> Callable[[int], int]:
    """Where each row or column comes to be, given those that are filled."""
    old = [0, *sorted(filled)]
    new = [0, *accumulate(_closed(after - before) for before, after in pairwise(old))]

    def place(number: int) -> int:
        at = bisect_right(old, number) - 1
        return new[at] + min(number - old[at], _LONGEST_GAP - 1)

    return place


def _number_of(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _letters_of(number: int) -> bytes:
    return (
        _letters_of((number - 1) // 26) + bytes([ord("A") + (number - 1) % 26]) if number else b""
    )
