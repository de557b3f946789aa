"""The text formats in which graph programs exchange graphs: GML, Pajek, GDF and LGL.

NetworkX parses GML. The other three are a few kinds of line each, and are read here: the libraries
have no reader for GDF, and give one direction to a Pajek file that has both arcs and edges.
"""

import csv
import re
from collections.abc import Mapping

from ...limits import FILE_NODES
from ..arcs import ArcList, Reading, label_among
from ..doubts.attributes import EdgeAttributes
from ..parsing.table import cell_at, cell_text, is_number
from ..parsing.text import TextFile
from .objects import UNDIRECTED

_PAJEK_VERTEX = re.compile(r'\s*([0-9]{1,9})(?:\s+(?:"((?:[^"\\]|\\.)*)"|(\S+)).*)?\s*')
_PAJEK_SECTIONS = {"*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"}
_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)


def _ids_of(names: Mapping[object, str], arcs: ArcList) -> dict[object, str]:
    """Where a format only numbers its nodes, their names are the ids, if they tell them apart."""
    distinct = all(names.values()) and len(set(names.values())) == len(names)
    ids = {node: name if distinct else str(node) for node, name in names.items()}
    for node, id_ in ids.items():
        arcs.add_node(id_, names[node])
    return ids


def read_gml(file: TextFile, edges: EdgeAttributes) -> Reading:
    """Nodes go by their name or label, or else by their id."""
    networkx = file.library("networkx", extra="gml", needed_for="GML")
    # NetworkX wants other characters than ASCII as entities, and repeated arcs declared.
    text = "".join(file.blocks()).encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"^\s*multigraph\s", text, re.MULTILINE):
        text = _GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
    # Gephi says on each edge whether it is directed, so the order of its ends must be kept.
    declared = re.search(
        r"\bdirected\s+1\b", re.split(r"\b(?:node|edge)\s*\[", text, maxsplit=1)[0]
    )
    text = re.sub(r"\bgraph\s*\[", r"\g<0> directed 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text, label=None)
    except (networkx.NetworkXError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise file.error(f"the GML is malformed or cut short ({error}). Export it again.") from None
    arcs = ArcList(file, edges)
    names = {node: cell_text(label_among(data)) for node, data in graph.nodes(data=True)}
    ids, undirected = _ids_of(names, arcs), False
    for tail, head, data in graph.edges(data=True):
        both_ways = not data.get("directed", declared)
        arcs.add(ids[tail], ids[head], data, both_ways=both_ways)
        arcs.weighted |= "weight" in data or "value" in data
        undirected |= both_ways
    return arcs.finish("GML" + UNDIRECTED * undirected)


def read_pajek(file: TextFile, edges: EdgeAttributes) -> Reading:
    """Nodes go by their label, or else by their number. *Edges run both ways, and *Arcs one."""
    arcs, names, ids = ArcList(file, edges), dict[object, str](), dict[object, str]()
    section, row = "", 0
    for number, line in enumerate(file.lines(), 1):
        fields = line.split()
        if not fields or fields[0].startswith("%"):
            continue
        if fields[0].startswith("*"):
            section, row = fields[0].lower(), 0
            if section == "*vertices" and not names:
                size = int(fields[1]) if fields[1:] and re.fullmatch("[0-9]{1,9}", fields[1]) else 0
                if not 0 < size <= FILE_NODES:
                    raise file.error(f"expected from 1 to {FILE_NODES:,} vertices.", number)
                names = dict.fromkeys(range(1, size + 1), "")
            elif section in _PAJEK_SECTIONS:
                ids = ids or _ids_of(names, arcs)
            elif section != "*network" or names:
                raise file.error(f"{fields[0]} is not part of one network. Remove it.", number)
            continue
        try:
            if section == "*vertices":
                vertex = _PAJEK_VERTEX.fullmatch(line)
                if not vertex or int(vertex[1]) not in names:
                    raise ValueError
                names[int(vertex[1])] = _unescaped(vertex[2] or vertex[3] or "")
            elif section == "*matrix":
                row += 1
                for column, cell in enumerate(fields, 1):
                    if float(cell):
                        arcs.add(ids[row], ids[column], {"weight": cell})
            else:
                listed = section.endswith("list")
                weight = "1" if listed else cell_at(fields, 2) or "1"
                for head in fields[1:] if listed else [fields[1]]:
                    arcs.add(
                        ids[int(fields[0])],
                        ids[int(head)],
                        {"weight": weight},
                        both_ways="edges" in section,
                    )
                arcs.weighted |= weight not in ("1", "1.0")
        except (ValueError, KeyError, IndexError):
            raise file.error(
                "expected the numbers of declared vertices. Mend it.", number
            ) from None
    if not ids:
        _ids_of(names, arcs)
    return arcs.finish("Pajek")


def _unescaped(label: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", label).replace("&#34;", '"').strip()


def read_gdf(file: TextFile, edges: EdgeAttributes) -> Reading:
    """GUESS's format, as Gephi and Netvizz write it."""
    arcs, section, columns = ArcList(file, edges), "", list[str]()
    unsaid = False
    for number, line in enumerate(file.lines(), 1):
        if definition := re.match(r"\s*(node|edge)def>(.*)", line, re.IGNORECASE):
            section = definition[1].lower()
            titles = ["".join(part.split()[:1]) for part in definition[2].split(",")]
            columns = list(map(str.lower, titles))
        elif line.strip() and not line.startswith("#"):
            quote = "'" if re.search(r"(^|,)\s*'", line) else '"'
            cells = [
                c.strip() for c in next(csv.reader([line], quotechar=quote, skipinitialspace=True))
            ]
            row = dict(zip(columns, cells, strict=False))
            if section == "node":
                arcs.add_node(cells[0], label_among(dict(list(row.items())[1:])))
            elif row.get("node1") and row.get("node2"):
                directed = row.get("directed", "").lower()
                attributes = dict(zip(titles, cells, strict=False))
                arcs.add(
                    row["node1"], row["node2"], attributes, both_ways=directed in ("false", "0")
                )
                arcs.weighted |= "weight" in row
                unsaid |= not directed
            else:
                raise file.error("an edge needs a node1 and a node2. Mend or remove it.", number)
            arcs.check_size()
    return arcs.finish("GDF" + ", in which node1 follows node2" * unsaid)


def is_lgl(start: str) -> bool:
    """Whether a text begins as LGL does: `# id`, then one id a line, each perhaps with a weight."""
    rows = [line.split() for line in start.splitlines()[:-1] or [start] if line.strip()]
    heads = [row for row in rows if row[0] == "#"]
    others = [row for row in rows if row[0] != "#"]
    if not (rows and others and rows[0] in heads and all(len(row) == 2 for row in heads)):
        return False
    weighted = all(len(row) == 2 and is_number(row[1].replace(".", "", 1)) for row in others)
    spread = rows[: len(heads)] != heads  # comments would all be at the top
    return (weighted and spread) or all(
        len(row) == 1 and not re.search("[,;|]", row[0]) for row in others
    )


def read_lgl(file: TextFile, edges: EdgeAttributes) -> Reading:
    """Each `# id` follows the accounts on the lines below it."""
    arcs, tail = ArcList(file, edges), ""
    for number, line in enumerate(file.lines(), 1):
        match line.split():
            case []:
                continue
            case ["#", tail]:
                arcs.add_node(tail)
            case [head, *weight] if tail and len(weight) < 2:
                arcs.add(tail, head, {"weight": weight[0] if weight else "1"})
                arcs.weighted |= bool(weight)
            case _:
                raise file.error("expected `# id`, or an id with at most a weight.", number)
        arcs.check_size()
    return arcs.finish("LGL")
