"""JSON as a table: records, JSON lines, what pandas writes, and the replies and exports of APIs.

An object within a record becomes several columns, such as `subject.handle`.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from ...limits import LIST_CELLS
from ..headings import ID_HEADINGS, heading, is_heading
from .table import Sheet, cell_text
from .text import Input, TextFile

_Rows: TypeAlias = list[Sequence[object]]

# X's archive assigns its JSON to a variable.
_ASSIGNMENT = r"\s*(?:(?:var|let|const) )?[\w$.]+\s*=\s*(?=[\[{])"
SIGNATURE = (
    rf"((```|//).*\n)*({_ASSIGNMENT})?"
    r"(\{\s*[\"}]|\[\s*[\[{\]\"]|\[\s*-?[0-9]+\s*,|\[.*\]\s*\n\s*\[)"
)
_BETWEEN_DOCUMENTS = re.compile(r"[ \t]*(?:[\r\n]\s*|\Z|(?=\{))")
_CELLS_PER_VALUE = 20
_DEEPEST = 4  # objects within objects


def parse_json(file: TextFile) -> Any:
    """One document, or a list of those that stand one after another."""
    text = "".join(file.chunks())
    if assigned := re.match(_ASSIGNMENT, text):
        text = text[assigned.end() :].rstrip().removesuffix(";")
    decoder, documents, at = json.JSONDecoder(), [], len(text) - len(text.lstrip())
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            if not (gap := _BETWEEN_DOCUMENTS.match(text, at)):
                raise json.JSONDecodeError("Extra data", text, at)
            at = gap.end()
    except (ValueError, RecursionError) as error:
        near = text[getattr(error, "pos", 0) :][:20].partition("\n")[0]
        raise file.error(
            f"the JSON is malformed or cut short{f' at {near!r}' * bool(near)} ({error}). Mend it "
            "or export it again; or, if it is an edge list, use --format edges."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def sheet_of_json(file: Input, document: Any, wanted: str | None, *, of_arcs: bool) -> Sheet:
    """Where the document has several lists of records, `wanted` is the key of one."""
    try:
        rows, has_header = _table(_contents(file, document, wanted, of_arcs=of_arcs), of_arcs)
    except (KeyError, IndexError, TypeError, AttributeError, RecursionError):
        graph = ' or a graph with "nodes" and "links" or "edges"' * of_arcs
        raise file.error(
            f"this JSON is not a table{graph}. Export it as a list of records, or as CSV."
            + " If it is an edge list and no JSON, use --format edges." * of_arcs
        ) from None
    return Sheet(file, rows, "JSON", has_header)


def _contents(file: Input, document: Any, wanted: str | None, *, of_arcs: bool) -> Any:
    """What is inside the envelope of a reply, or of several pages."""
    pages = document if isinstance(document, list) else [document]
    if not all(isinstance(page, dict) and not _id_in(page) for page in pages):
        return document
    if isinstance(document, dict) and {"columns", "data"} <= document.keys():
        return document
    found: dict[str, list[Any]] = {}
    for page in pages:
        for key, items in _lists_in(page):
            found.setdefault(key, []).extend(items)
    if isinstance(document, dict) and "schema" in document and "data" in found:
        return found["data"]
    records = {key: items for key, items in found.items() if isinstance(items[0], dict)}
    if isinstance(document, list):  # its records may each hold a short list, and be no pages
        named = of_arcs and any(isinstance(cell, str) for cell in pages[0].values() if cell)
        several = any(len(items) > len(pages) for items in records.values())
        records = records if several and not named else {}
    elif not (of_arcs or records or _are_columns(document)):
        records = found
    if wanted in records:
        return records[wanted]
    if len(records) > 1 and not of_arcs:
        names = ", ".join(map(repr, list(records)[:10]))
        raise file.error(f"which list is meant, of {names}? Say so with --sheet.")
    return next(iter(records.values())) if len(records) == 1 else document


def _lists_in(value: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    for key, inner in value.items():
        if isinstance(inner, list) and inner:
            yield key, inner
        elif isinstance(inner, dict) and depth < _DEEPEST and not _id_in(inner):
            yield from _lists_in(inner, depth + 1)


def _id_in(record: dict[str, Any]) -> object:
    """The id or handle of the account that an object stands for, if it has one."""
    keys = {heading(key): key for key, value in record.items() if isinstance(value, str | int)}
    return next((record[keys[name]] for name in ID_HEADINGS if name in keys), None)


def _are_columns(document: dict[str, Any]) -> bool:
    """Whether an object of lists is a table by columns, and not each account's follows."""
    lists = list(document.values())
    if not all(isinstance(each, list) for each in lists) or len(set(map(len, lists))) != 1:
        return False
    listed = {cell_text(item) for each in lists for item in each}
    return listed.isdisjoint(document) and sum(map(is_heading, document)) > 1


def _table(document: Any, of_arcs: bool) -> tuple[_Rows, bool]:
    """The rows, and whether the first is a header."""
    if isinstance(document, dict):
        values = list(document.values())
        if {"columns", "data"} <= document.keys():
            return [document["columns"], *document["data"]], True
        if _are_columns(document):
            return [list(document), *zip(*values, strict=True)], True
        if all(isinstance(value, list) for value in values):
            return [["account", "follows"], *([k, _ids(v)] for k, v in document.items())], True
        if _id_in(document):
            document = [document]
        elif all(value and all(map(str.isdecimal, value)) for value in values):  # by column
            if any(isinstance(cell, dict) for cell in values[0].values()):
                raise TypeError
            return [list(document), *([value[row] for value in values] for row in values[0])], True
        elif of_arcs and not all(map(str.isdecimal, document)):
            raise TypeError
        elif of_arcs or all(map(_id_in, values)):
            document = values
        else:
            document = [{"account": key} | record for key, record in document.items()]
    if not any(isinstance(row, dict) for row in document):
        return [row if isinstance(row, list) else [row] for row in document], False
    records = [dict(_cells(record, ())) for record in document]
    filled = {path for each in records for path, cell in each.items() if cell not in ("", [], None)}
    paths = list(dict.fromkeys(path for each in records for path in each if path in filled))
    if len(records) * len(paths) > max(LIST_CELLS, _CELLS_PER_VALUE * sum(map(len, records))):
        raise TypeError  # the records have next to no key in common
    rows = [[record.get(path) for path in paths] for record in records]
    return [_titles(paths, of_arcs=of_arcs), *rows], True


def _cells(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
        value = value if _id_in(value[0]) else value[0]
    if not path or (isinstance(value, dict) and len(path) < _DEEPEST):
        for key, inner in value.items():
            yield from _cells(inner, (*path, key))
    else:
        yield path, _ids(value) if isinstance(value, list) else value


def _ids(items: list[Any]) -> list[object]:
    return [_id_in(item) or item if isinstance(item, dict) else item for item in items]


def _titles(paths: Sequence[tuple[str, ...]], *, of_arcs: bool) -> list[str]:
    """In a list, the outermost column of each name goes by that name alone."""
    outermost = {path[-1]: path for path in sorted(paths, key=len)[::-1]}
    wrapped = len({path[0] for path in paths if len(path) > 1}) == 1
    short = wrapped or not of_arcs
    return [path[-1] if short and outermost[path[-1]] == path else ".".join(path) for path in paths]
