"""The tables that are not delimited text: workbooks, columnar files and JSON."""

import io
from dataclasses import replace
from typing import Any

from ..headings import named_pairs
from .records import SIGNATURE, parse_json, sheet_of_json
from .table import Sheet, cell_text, csv_of
from .text import TextFile

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods are zips; then xls
_PARQUET, _ARROW = b"PAR1", b"ARROW1"
_HEADER_ROWS = 20


def open_sheet(file: TextFile, name: str | None, *, of_arcs: bool) -> Sheet | None:
    """The table in such a file, or None for any other. A graph's JSON may be more than a table.

    Of several sheets, the one is taken that has a header for arcs, or for a list the one without.
    """
    part = file.first_part()
    start = (TextFile(part) if part and part.suffix == ".parquet" else file).first_bytes()
    if start.startswith(_WORKBOOKS):
        return _from_workbook(file, name, of_arcs=of_arcs)
    # These two begin with letters, as a text may.
    if start.startswith((_PARQUET, _ARROW)) and b"\0" in start:
        return _from_arrow(file, "Parquet" if start.startswith(_PARQUET) else "Feather")
    if not of_arcs and file.begins_like(SIGNATURE):
        return sheet_of_json(file, parse_json(file), name, of_arcs=False)
    return None


def _from_workbook(file: TextFile, wanted: str | None, *, of_arcs: bool) -> Sheet:
    import python_calamine as calamine  # slow to import, and needed only here

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.content()))
        sheets: dict[str, list[list[Any]]] = {
            name: _cells(book.get_sheet_by_name(name))
            for name in book.sheet_names
            # The same --sheet serves a graph and a list, of which one may have a single sheet.
            if wanted is None or name.casefold() == wanted.casefold() or len(book.sheet_names) == 1
        }
    except calamine.CalamineError as error:
        raise file.error(f"this workbook cannot be read ({error}). Save it as CSV.") from None
    filled = [name for name, rows in sheets.items() if any(any(c != "" for c in r) for r in rows)]
    fitting = [name for name in filled if _names_arcs(sheets[name]) == of_arcs]
    chosen = fitting if len(fitting) == 1 else filled
    if len(chosen) != 1:
        names = ", ".join(map(repr, filled or book.sheet_names))
        if not filled and (wanted is None or sheets):
            raise file.error("the sheet is empty. Check the file.")
        raise file.error(f"which sheet is meant, of {names}? Say so with --sheet.")
    if len(filled) > 1:
        file.notice(f"only the sheet {chosen[0]!r} was read. To read another, use --sheet.")
    values = sheets[chosen[0]]
    sheet = Sheet.of(file, values, f"the sheet {chosen[0]!r}", has_header=None)
    return replace(sheet, values=values)


def _cells(sheet: Any) -> list[list[Any]]:
    """A merged cell holds its value in each of its rows. Across columns, it is mostly a title."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _names_arcs(rows: list[list[object]]) -> bool:
    return any(any(named_pairs(list(map(cell_text, row)))) for row in rows[:_HEADER_ROWS])


def _from_arrow(file: TextFile, form: str) -> Sheet:
    arrow, reader, csv = (
        file.library(module, extra="parquet", needed_for=form)
        for module in ("pyarrow", f"pyarrow.{form.lower()}", "pyarrow.csv")
    )
    try:
        if file.first_part():  # as Spark writes a table
            table = reader.read_table(file.name)
        elif form == "Parquet":
            table = reader.ParquetFile(arrow.BufferReader(file.content())).read()
        else:
            table = reader.read_table(arrow.BufferReader(file.content()))
        table = _with_index_first(arrow, table)
        names = table.column_names
        columns = [_as_text(arrow, table[name]) for name in names]
        text = io.BytesIO()
        text.write(csv_of([["" if name.startswith("__") else name for name in names]]).encode())
        csv.write_csv(arrow.table(columns, names), text, csv.WriteOptions(include_header=False))
    except (arrow.ArrowException, OSError, KeyError) as error:
        raise file.error(f"this {form} file cannot be read ({error}). Fetch it again.") from None
    return Sheet(TextFile.standing_for(file, text.getvalue()), form, True)


def _with_index_first(arrow: Any, table: Any) -> Any:
    """pandas stores its index after the columns, or only describes it if it is a range."""
    names = []
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict):
            numbers, index = range(index["start"], index["stop"], index["step"]), index["name"]
            if index and index not in table.column_names and len(numbers) == len(table):
                table = table.append_column(index, arrow.array(numbers))
        names += [index] * (index in table.column_names)
    return table.select(list(dict.fromkeys([*names, *table.column_names])))


def _as_text(arrow: Any, column: Any) -> Any:
    """Whole numbers and text are written by pyarrow, and all else as the cells of a sheet are."""
    types = arrow.types
    if any(
        test(column.type) for test in (types.is_integer, types.is_string, types.is_large_string)
    ):
        return column
    if types.is_temporal(column.type):
        return column.cast(arrow.string())
    values = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in column.to_pylist())
    return arrow.array([cell_text(value) or None for value in values], arrow.string())
