"""The sheets of a workbook. calamine reads xlsx and ods, and xlrd the older xls.

calamine reads xls too, but would spend half a gigabyte on a stray cell in its far corner.
"""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from .compacting import Links, check_text, compacted
from .packing import DAMAGE
from .table import Sheet
from .text import TextFile

XLS, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"  # how they begin; xlsx and ods are zips

_Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]  # its first and last row and column
_ROWS_MEASURED = 100
_UNREADABLE = "this workbook cannot be read ({}). Save it as CSV."
_XLS_HYPERLINK = re.compile(rb"[\x22\x42\x62]\x02\x67\x01")  # function 359, with two arguments


def sheets_of(file: TextFile, wanted: str | None, *, with_links: bool) -> list[Sheet]:
    """The one that is wanted, or else those that are filled and not hidden."""
    read = _xls_sheets if file.first_bytes().startswith(XLS) else _zipped_sheets
    if not (filled := [each for each in read(file, wanted, with_links=with_links) if each.content]):
        raise file.error("the sheet is empty. Check the file.")
    return filled


def _zipped_sheets(file: TextFile, wanted: str | None, *, with_links: bool) -> Iterator[Sheet]:
    import python_calamine as calamine  # slow to import, and needed only here

    try:
        content, ods_links = compacted(file, with_links=with_links)
        book = calamine.CalamineWorkbook.from_filelike(content)
        visible, is_xlsx = calamine.SheetVisibleEnum.Visible, not ods_links
        shown = {each.name: each.visible == visible for each in book.sheets_metadata}
        for name in _chosen(file, shown, wanted):
            sheet = book.get_sheet_by_name(
                name, load_merged_cells=is_xlsx, load_hyperlinks=is_xlsx and with_links
            )
            rows = sheet.to_python(skip_empty_area=False)
            links = dict(zip(shown, ods_links, strict=False)).get(name, {})
            if is_xlsx:
                _fill_merged(rows, sheet.merged_cell_ranges or ())
                found = sheet.hyperlinks if with_links else None
                links = _by_cell(rows, ((a.range, a.target, a.location) for a in found or ()))
            yield Sheet(file, rows, f"the sheet {name!r}", links=links)
    except (calamine.CalamineError, *DAMAGE) as error:
        raise file.error(_UNREADABLE.format(error)) from None


def _xls_sheets(file: TextFile, wanted: str | None, *, with_links: bool) -> Iterator[Sheet]:
    import xlrd

    def value(kind: int, stored: Any) -> object:
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(stored, book.datemode)
                return moment.time() if stored < 1 else moment if stored % 1 else moment.date()
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(stored)
        return "" if kind == xlrd.XL_CELL_ERROR else stored

    content = file.content()
    before_calls = _XLS_HYPERLINK.split(content)[:-1] if with_links else ()
    if any(b"http" in before[-600:].replace(b"\0", b"") for before in before_calls):
        raise file.error("an xls does not tell where a HYPERLINK formula leads. Save it as xlsx.")
    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
    except Exception as error:  # damage shows as whatever xlrd happens to stumble on
        raise file.error(_UNREADABLE.format(error)) from None
    for name in _chosen(file, {each.name: not each.visibility for each in book.sheets()}, wanted):
        sheet = book.sheet_by_name(name)
        places = range(sheet.nrows)
        rows = [list(map(value, sheet.row_types(at), sheet.row_values(at))) for at in places]
        check_text(file, sum(len(cell) for row in rows for cell in row if isinstance(cell, str)))
        width = max(map(len, rows[:_ROWS_MEASURED]), default=0)
        rows = [row and row + [""] * (width - len(row)) for row in rows]
        _fill_merged(rows, (((top, a), (end - 1, b - 1)) for top, end, a, b in sheet.merged_cells))
        links: list[Any] = [
            (((link.frowx, link.fcolx), (link.lrowx, link.lcolx)), link.url_or_path, link.textmark)
            for link in sheet.hyperlink_list
            if link.type == "url"
        ]
        yield Sheet(file, rows, f"the sheet {name!r}", links=_by_cell(rows, links))


def _chosen(file: TextFile, shown: Mapping[str, bool], wanted: str | None) -> list[str]:
    """The same --sheet serves a graph and a list, of which one may have a single sheet."""
    names = [name for name, is_shown in shown.items() if wanted or is_shown]
    if wanted and len(names) > 1:
        known = ", ".join(map(repr, names))
        if not (names := [name for name in names if name.casefold() == wanted.casefold()]):
            raise file.error(f"which sheet is meant, of {known}? Say so with --sheet.")
    return names


def _fill_merged(rows: list[list[Any]], merged: Iterable[_Range]) -> None:
    """A merged cell holds its value in each of its rows. Across columns, it is mostly a title."""
    for (top, left), (bottom, right) in merged:
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            row += [""] * (left - len(row))
            row[left : left + 1] = rows[top][left : left + 1]


def _by_cell(
    rows: list[list[Any]], links: Iterable[tuple[_Range, str | None, str | None]]
) -> Links:
    return {
        (row, left): target + f"#{fragment}" * bool(fragment)
        for ((top, left), (bottom, _)), target, fragment in links
        for row in range(top, min(bottom + 1, len(rows)))
        if target
    }
