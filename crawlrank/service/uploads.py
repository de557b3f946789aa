"""A list that a caller uploads, as a table that a job can carry and give back."""

import io
import zipfile

from ..crawler.errors import InputError
from ..crawler.files.choosing.looks import Fits
from ..crawler.files.lists import IdTable, read_id_table
from ..crawler.files.parsing.table import cell_text
from ..crawler.files.parsing.text import TextFile
from .models import MOST_BODY_BYTES, MOST_TARGETS, Cell, Table, Upload

_MOST_UNPACKED_BYTES = 16 * MOST_BODY_BYTES  # a workbook is unpacked whole, in the service's memory
_FIELDS = {"--id-column": 'the field "column"', "--sheet": 'the field "sheet"'}


def read_upload(body: bytes, column: str | None, sheet: str | None, fits: Fits | None) -> Upload:
    """Read a file as the command's `--targets` would."""
    file = TextFile(body)
    file.name = "The list"
    if _unpacked_bytes(body) > _MOST_UNPACKED_BYTES:
        raise file.error("this workbook is too large. Save the one sheet as CSV.")
    try:
        listed = read_id_table(file, column=column, sheet=sheet, fits=fits)
    except InputError as error:
        raise InputError(_without_flags(str(error))) from None
    if len(listed.rows) > MOST_TARGETS:
        raise file.error(f"it has more than the {MOST_TARGETS:,} rows that a job takes. Split it.")
    rows = [list(map(_cell, row)) for row in listed.cells or listed.rows]
    notices = list(map(_without_flags, file.notices))
    return Upload(Table(list(listed.titles), rows, listed.column), listed.ids, notices)


def as_listed(table: Table) -> IdTable:
    """The same as the command would hold it."""
    rows = [[cell_text(cell) for cell in row] for row in table.rows]
    return IdTable(table.titles, rows, table.column, table.rows)


def _cell(value: object) -> Cell:
    return value if isinstance(value, str | float | int) else cell_text(value)


def _unpacked_bytes(body: bytes) -> int:
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(body)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return 0


def _without_flags(message: str) -> str:
    for flag, field in _FIELDS.items():
        message = message.replace(flag, field)
    return message
