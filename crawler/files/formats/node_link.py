"""Graphs in JSON: node-link data, as NetworkX, D3, Sigma and Cytoscape have it, and Neo4j's."""

from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..arcs import ArcList, Reading, label_among
from ..doubts.attributes import EdgeAttributes
from ..parsing.records import parse_json, sheet_of_json
from ..parsing.table import Sheet, cell_text
from ..parsing.text import TextFile
from .objects import UNDIRECTED


def read_json(file: TextFile, edges: EdgeAttributes) -> Reading | Sheet:
    """A graph, or a table whose columns have yet to be judged."""
    document = parse_json(file)
    try:
        if isinstance(document, dict):
            if isinstance(document.get("graph"), dict) and "nodes" in document["graph"]:
                document = {"directed": True} | document["graph"]  # the JSON Graph Format
            parts = document.get("elements", document)
            if {"links", "edges", "adjacency"} & set(parts) and "columns" not in parts:
                return _node_link(file, document, parts, edges)
        elif any(isinstance(r, dict) and r.get("type") == "relationship" for r in document):
            return _neo4j(file, document)
    except InputError:  # a ValueError that already names its cause
        raise
    except (KeyError, IndexError, TypeError, AttributeError, ValueError):
        raise file.error(
            'this JSON is not a graph that we know. Each link needs a "source" and a "target". '
            "If it is an edge list and no JSON, use --format edges."
        ) from None
    return sheet_of_json(file, document, None, of_arcs=True)


def _neo4j(file: TextFile, records: list[dict[str, Any]]) -> Sheet:
    """Its relationships are a table, so that they can be chosen by their type."""
    if odd := [each["type"] for each in records if each["type"] not in ("node", "relationship")]:
        raise file.error(
            f"a record of Neo4j's has the type {odd[0]!r}. Write node or relationship."
        )
    links = [
        {"start": _id(each["start"]), "end": _id(each["end"]), "label": each.get("label")}
        | {key: value for key, value in each.get("properties", {}).items() if key not in each}
        for each in records
        if each["type"] == "relationship"
    ]
    nodes = (each for each in records if each["type"] == "node")
    accounts = {_id(each): label_among(each.get("properties", {})) for each in nodes}
    return replace(sheet_of_json(file, links, None, of_arcs=True), accounts=accounts)


def _id(value: object) -> str:
    """NetworkX writes a node that is a tuple as a list, and D3 leaves whole nodes in its links."""
    if isinstance(value, dict):
        return _id(value["id"])
    return str(tuple(value)) if isinstance(value, list) else cell_text(value).strip()


def _attributes_of(link: dict[str, Any]) -> dict[str, Any]:
    """Sigma and the JSON Graph Format keep them in an object of their own."""
    inner = link.get("attributes") or link.get("metadata")
    return link | inner if isinstance(inner, dict) else link


def _node_link(
    file: TextFile, document: dict[str, Any], parts: dict[str, Any], edges: EdgeAttributes
) -> Reading:
    arcs, ids = ArcList(file, edges), []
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
    if ids and 2 * len(undeclared := set(names).difference(ids)) > len(set(names)):
        raise file.error(
            f"most accounts in its links, such as {min(undeclared)!r}, are not among its nodes, so "
            "each may be there under two names. Use the nodes' ids in the links."
        )
    undirected = document.get("directed") is False
    undirected |= document.get("options", {}).get("type") == "undirected"
    for link, tail, head in zip(links, names[::2], names[1::2], strict=True):
        arcs.add(
            tail, head, _attributes_of(link), both_ways=undirected or link.get("undirected") is True
        )
        arcs.weighted |= "weight" in link or "value" in link
    arcs.check_size()
    return arcs.finish("node-link JSON" + UNDIRECTED * undirected)
