"""A list that a caller uploads, as a table that a job can carry and give back."""

from ..crawler.errors import InputError
from ..crawler.files.lists import IdTable, read_id_table
from ..crawler.files.parsing.sheets import WORKBOOK, binary_form
from ..crawler.files.parsing.table import cell_text
from ..crawler.files.parsing.text import TextFile
from ..crawler.naming import Naming, undecorated
from ..presentation.sheet import check_fits_workbook
from .models import (
    MOST_BODY_BYTES,
    MOST_COLUMNS,
    MOST_TARGETS,
    MOST_WORKBOOK_BYTES,
    Cell,
    Table,
    Upload,
)

_IN_WORDS = {
    "--id-column": 'the field "column"',
    "--sheet": 'the field "sheet"',
    ", or name its encoding with --encoding": "",
    " Nothing is cut in a file whose name ends in .csv.": "",
}


def read_upload(body: bytes, column: str | None, sheet: str | None, naming: Naming) -> Upload:
    """Read a file as the command's `--targets` would."""
    file = TextFile(body, most_bytes=MOST_WORKBOOK_BYTES)
    file.name = "The list"
    try:
        if (form := binary_form(file)) is None:
            file.most_bytes = MOST_BODY_BYTES
        elif form != WORKBOOK:  # nothing tells how large it will be when it is read
            raise file.error(f"the service does not read {form}. Save it as CSV.")
        listed = read_id_table(file, naming, column=column, sheet=sheet, most_rows=MOST_TARGETS)
        file.check_size(sum(len(cell) for row in listed.rows for cell in row))
        check_fits_workbook([listed.titles, *listed.rows])
    except InputError as error:
        raise InputError(_without_flags(str(error))) from None
    if (width := max(map(len, [listed.titles, *listed.rows]))) > MOST_COLUMNS:
        raise file.error(f"it has more than the {MOST_COLUMNS:,} columns that a job takes.")
    rows = [list(map(_cell, row[:width])) for row in listed.cells or listed.rows]
    table = Table(list(listed.titles), rows, listed.column, list(listed.names))
    return Upload(table, listed.ids, list(map(_without_flags, file.notices)))


def as_listed(table: Table) -> IdTable:
    """The same as the command would hold it."""
    rows = [[cell_text(cell) for cell in row] for row in table.rows]
    names = table.accounts
    if len(names) != len(rows):
        names = [undecorated("".join(row[table.column :][:1])) for row in rows]
    return IdTable(table.titles, rows, table.column, names, table.rows)


def _cell(value: object) -> Cell:
    return value if isinstance(value, str | float | int) else cell_text(value)


def _without_flags(message: str) -> str:
    for flag, words in _IN_WORDS.items():
        message = message.replace(flag, words)
    return message
