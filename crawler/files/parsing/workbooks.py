"""The sheets of a workbook, at a cost that goes by their filled cells.

calamine holds a sheet as one rectangle, so a stray cell in its far corner would take gigabytes.
Long runs of empty rows and columns are therefore closed up before calamine sees them.
"""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import accumulate, pairwise
from typing import IO, Any

from .packing import DAMAGE
from .table import Sheet
from .text import TextFile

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
_ODS_RUN = re.compile(rb'(rows-repeated="|columns-repeated="(?=[0-9]+"[^>]*/>))([0-9]+)')


def sheets_of(file: TextFile, wanted: str | None, *, with_links: bool) -> list[Sheet]:
    """The one that is wanted, or else those that are filled and not hidden."""
    import python_calamine as calamine  # slow to import, and needed only here

    try:
        content, kind = _prepared(file, with_links=with_links)
        book = calamine.CalamineWorkbook.from_filelike(content)
        shown = calamine.SheetVisibleEnum.Visible
        names = [each.name for each in book.sheets_metadata if wanted or each.visible == shown]
        # The same --sheet serves a graph and a list, of which one may have a single sheet.
        if wanted and len(names) > 1:
            known = ", ".join(map(repr, names))
            if not (names := [name for name in names if name.casefold() == wanted.casefold()]):
                raise file.error(f"which sheet is meant, of {known}? Say so with --sheet.")
        parts = {
            "load_merged_cells": kind != "ods",
            "load_hyperlinks": with_links and kind == "xlsx",
        }
        sheets = [_sheet(file, book.get_sheet_by_name(name, **parts), **parts) for name in names]
    except (calamine.CalamineError, *DAMAGE) as error:
        raise file.error(f"this workbook cannot be read ({error}). Save it as CSV.") from None
    if not (filled := [sheet for sheet in sheets if sheet.content]):
        raise file.error("the sheet is empty. Check the file.")
    return filled


def _sheet(file: TextFile, sheet: Any, *, load_merged_cells: bool, load_hyperlinks: bool) -> Sheet:
    """A merged cell holds its value in each of its rows. Across columns, it is mostly a title."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges if load_merged_cells else ():
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            row[left : left + 1] = rows[top][left : left + 1]
    links = {
        (row, left): link.target + f"#{link.location}" * bool(link.location)
        for link in (sheet.hyperlinks if load_hyperlinks else ())
        for (top, left), (bottom, _) in [link.range]
        for row in range(top, min(bottom + 1, len(rows)))
        if link.target
    }
    return Sheet(file, rows, f"the sheet {sheet.name!r}", links=links)


def _prepared(file: TextFile, *, with_links: bool) -> tuple[IO[bytes], str]:
    """A workbook that is safe to load, and its kind. An xls is too small to do harm."""
    content, prepared = io.BytesIO(file.content()), io.BytesIO()
    if not zipfile.is_zipfile(content):
        return io.BytesIO(content.getvalue()), "xls"
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(prepared, "w") as new:
        names = list(dict.fromkeys(old.namelist()))
        file.check_size(sum(part.file_size for part in old.infolist()))
        if "xl/workbook.bin" in names:
            raise file.error("this is a binary workbook (xlsb). Save it as xlsx or CSV.")
        shared = old.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in names else b""
        lengths = dict(enumerate(map(len, shared.split(b"<si>")[1:])))
        for name in names:
            part = old.read(name)
            if name == "content.xml":
                part = _ODS_RUN.sub(lambda run: run[1] + b"%d" % _closed(int(run[2])), part)
            elif b"sheetData" in part:
                if file.most_bytes:  # each cell gets its own copy of a text that the file has once
                    file.check_size(
                        sum(lengths.get(int(at), 0) for at in _SHARED_TEXT.findall(part))
                    )
                if with_links and b"HYPERLINK" in part:  # calamine would give only the shown text
                    part = _LINK_FORMULA.sub(rb'\1 t="str"><v>\3 \2</v>', part)
                part = _closed_up(file, part)
            new.writestr(name, part)
    prepared.seek(0)
    return prepared, "ods" if "content.xml" in names else "xlsx"


def _closed_up(file: TextFile, sheet: bytes) -> bytes:
    """The XML of a sheet, with its cells moved up and to the left across any long gaps."""
    letters, digits, filled = set[bytes](), set[bytes](), 0
    for filled, cell in enumerate(_FILLED_CELL.finditer(sheet), 1):  # noqa: B007
        letters.add(cell[1])
        digits.add(cell[2])
    columns, rows = set(map(_number_of, letters)), set(map(int, digits))
    across, down = _closing(columns), _closing(rows)
    right, bottom = max(columns, default=0), max(rows, default=0)
    if across(right) * down(bottom) > max(_ALWAYS_ALLOWED_CELLS, _CELLS_PER_FILLED * filled):
        raise file.error(
            f"a sheet has only {filled:,} filled cells, scattered over {bottom:,} rows and "
            f"{right:,} columns. Delete the columns that are not needed, or save it as CSV."
        )
    if (across(right), down(bottom)) == (right, bottom):
        return sheet

    def moved(place: re.Match[bytes]) -> bytes:
        return b"%b%d" % (_letters_of(across(_number_of(place[1]))), down(int(place[2])))

    return _PLACED_TAG.sub(lambda tag: _PLACE.sub(moved, tag[0]), sheet)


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
