"""Graphs in JSON: node-link data, as NetworkX, D3, Sigma and Cytoscape have it, and tables."""

import json
import re
from typing import Any

from ..errors import InputError
from .arcs import ArcList, Reading, label_among
from .headings import is_heading
from .objects import UNDIRECTED
from .sheets import Sheet
from .table import cell_text, csv_of
from .text import TextFile

_EXPECTED = (
    'this JSON is not a graph that we know. It should have "nodes" and "links" or "edges", or be '
    "a list of records. If it is an edge list and no JSON, use --format edges."
)


def read_json(file: TextFile) -> Reading | Sheet:
    """A graph, or a table whose columns have yet to be judged."""
    document = _parse(file)
    try:
        if isinstance(document, dict):
            if isinstance(document.get("graph"), dict) and "nodes" in document["graph"]:
                document = {"directed": True} | document["graph"]  # the JSON Graph Format
            parts = document.get("elements", document)
            if {"links", "edges", "adjacency"} & set(parts) and "columns" not in parts:
                return _node_link(file, document, parts)
        rows, has_header = _rows(document)
    except InputError:  # a ValueError that already names its cause
        raise
    except (KeyError, IndexError, TypeError, AttributeError, ValueError):
        raise file.error(_EXPECTED) from None
    return Sheet(TextFile.standing_for(file, csv_of(rows)), "JSON", has_header)


def _parse(file: TextFile) -> Any:
    """One document, or a list of those that stand one to a line."""
    text = "".join(file.chunks())
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in re.split("[\r\n]", text) if line.strip()]
    except (ValueError, RecursionError) as error:
        raise file.error(
            f"the JSON is malformed or cut short ({error}). Export it again; or, if it is an edge "
            "list, use --format edges."
        ) from None


def _id(value: object) -> str:
    """NetworkX writes a node that is a tuple as a list, and D3 leaves whole nodes in its links."""
    if isinstance(value, dict):
        return _id(value["id"])
    return str(tuple(value)) if isinstance(value, list) else cell_text(value).strip()


def _node_link(file: TextFile, document: dict[str, Any], parts: dict[str, Any]) -> Reading:
    arcs, ids = ArcList(file), []
    nodes = parts.get("nodes", [])
    if isinstance(nodes, dict):
        nodes = [attributes | {"id": id_} for id_, attributes in nodes.items()]
    for place, entry in enumerate(nodes):
        node = entry.get("data", entry) if isinstance(entry, dict) else {"id": entry}
        label = label_among(node.get("attributes", {}) | node)
        ids.append(_id(next((node[key] for key in ("id", "key", "name") if key in node), place)))
        arcs.add_node(ids[-1], label)
    if "adjacency" in parts:
        links = [
            link | {"source": tail, "target": link["id"]}
            for tail, followed in zip(ids, parts["adjacency"], strict=True)
            for link in followed
        ]
    else:
        links = [link.get("data", link) for link in parts["links" if "links" in parts else "edges"]]
    keys = ("from", "to") if links and "source" not in links[0] else ("source", "target")
    ends = [link[key] for link in links for key in keys]
    # In D3's older form, links give places in the list of nodes.
    by_place = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    by_place = by_place and not set(map(_id, ends)) <= set(ids)
    names = [ids[end] if by_place else _id(end) for end in ends]
    if ids and (undeclared := set(names).difference(ids)):
        file.notice(
            f"{len(undeclared):,} account(s) are in links but not among the nodes, such as "
            f"{min(undeclared)!r}. They were added."
        )
    undirected = document.get("directed") is False
    undirected |= document.get("options", {}).get("type") == "undirected"
    for link, tail, head in zip(links, names[::2], names[1::2], strict=True):
        arcs.add(tail, head, both_ways=undirected or link.get("undirected") is True)
        arcs.weighted |= "weight" in link or "value" in link
    arcs.check_size()
    return arcs.finish("node-link JSON" + UNDIRECTED * undirected)


def _rows(document: Any) -> tuple[list[list[object]], bool]:
    """The rows of a table in one of the forms that pandas writes, and whether one is a header."""
    if isinstance(document, dict):
        if "data" in document and "columns" in document:
            return [document["columns"], *document["data"]], True
        if "data" in document and "schema" in document:
            return _rows(document["data"])
        values = list(document.values())
        if all(isinstance(value, list) for value in values):
            listed = {cell_text(item) for value in values for item in value}
            columns = listed.isdisjoint(document) and sum(map(is_heading, document)) > 1
            if columns and len({len(value) for value in values}) == 1:
                return [list(document), *map(list, zip(*values, strict=True))], True
            return [["account", "follows"], *map(list, document.items())], True
        if all(key.isdecimal() for key in values[0]) and all(values):  # by column, then by row
            if any(isinstance(cell, dict) for cell in values[0].values()):
                raise TypeError
            return [list(document), *([value[row] for value in values] for row in values[0])], True
        if not all(key.isdecimal() for key in document):
            raise TypeError
        document = values
    if all(isinstance(row, list) for row in document):
        return document, False
    titles = list(dict.fromkeys(key for record in document for key in record))
    rows = [[record.get(title) for title in titles] for record in document]
    if any(isinstance(cell, dict) for row in rows for cell in row):
        raise TypeError
    return [titles, *rows], True
