"""The tables that are not delimited text: workbooks, columnar files and JSON."""

import io
from collections.abc import Callable, Sequence
from typing import Any

from .records import SIGNATURE, parse_json, sheet_of_json
from .table import Sheet, cell_text, csv_of
from .text import Input, TextFile
from .workbooks import XLS, ZIP, sheets_of

WORKBOOK = "workbook"

_PARQUET, _ARROW = b"PAR1", b"ARROW1"


def open_sheets(file: TextFile, name: str | None, *, of_arcs: bool) -> list[Sheet]:
    """The tables in such a file, and none for any other. A graph's JSON may be more than one."""
    if (form := binary_form(file)) == WORKBOOK:
        return sheets_of(file, name, with_links=not of_arcs)
    if form:
        return [_from_arrow(file, form)]
    if not of_arcs and file.begins_like(SIGNATURE):
        return [sheet_of_json(file, parse_json(file), name, of_arcs=False)]
    return []


def binary_form(file: TextFile) -> str | None:
    """Whether a file is a workbook, Parquet or Feather. None for any other."""
    if (start := file.first_bytes()).startswith((XLS, ZIP)):
        return WORKBOOK
    # These two begin with letters, as a text may.
    if start.startswith((_PARQUET, _ARROW)) and b"\0" in start:
        return "Parquet" if start.startswith(_PARQUET) else "Feather"
    return None


def only_sheet(file: Input, sheets: Sequence[Sheet], *tests: Callable[[Sheet], bool]) -> Sheet:
    """The one that there is, or else the one that alone passes some test."""
    for test in (lambda _: True, *tests):
        if len(passed := list(filter(test, sheets))) == 1:
            return passed[0]
    names = ", ".join(each.origin.removeprefix("the sheet ") for each in sheets)
    raise file.error(f"which sheet is meant, of {names}? Say so with --sheet.")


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
        file.check_size(table.nbytes)
        table = _with_index_first(arrow, table)
        names = table.column_names
        columns = [_as_text(arrow, table[name]) for name in names]
        text = io.BytesIO()
        text.write(csv_of([["" if name.startswith("__") else name for name in names]]).encode())
        csv.write_csv(arrow.table(columns, names), text, csv.WriteOptions(include_header=False))
    except (arrow.ArrowException, OSError, KeyError) as error:
        raise file.error(f"this {form} file cannot be read ({error}). Fetch it again.") from None
    return Sheet(file, text.getvalue(), form, has_header=True)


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
