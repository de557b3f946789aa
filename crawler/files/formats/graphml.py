"""GraphML and GEXF, read as a stream. Entities are refused, so a file cannot reach out."""

from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from ...limits import ID_CHARACTERS, LINE_CHARACTERS
from ..arcs import LABEL_KEYS, ArcList, Reading, label_among
from ..parsing.text import TextFile

_MOST_DEPTH = 200
_FORMS = {"graphml": "GraphML", "gexf": "GEXF"}


class _Collector:
    """The parser's target. It keeps the arcs and builds no tree.

    Both formats have <node id> and <edge source target>. They differ in how they say that an edge
    is undirected, and in where they keep a node's name.
    """

    def __init__(self, file: TextFile) -> None:
        self.arcs = ArcList(file)
        self.elements = 0
        self.form = ""
        self.undirected_edges = False
        self._file = file
        self._directed = True
        self._depth = 0
        self._titles: dict[str, str] = {}  # of the attributes that nodes may have, by their key
        self._nodes: list[tuple[str, dict[str, str]]] = []  # those that are open, with attributes
        self._collecting: str | None = None  # the attribute whose text is being read

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        if not self._depth:
            if name not in _FORMS:
                raise self._file.error("this XML is not GraphML or GEXF. Export it as one of them.")
            self.form = _FORMS[name]
        self.elements += 1
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._file.error(
                f"it is nested more than {_MOST_DEPTH} deep, which is the limit."
            )
        try:
            self._read(name, attributes)
        except KeyError as error:
            raise self._file.error(f"a <{name}> has no {error} attribute. Mend it.") from None

    def _read(self, name: str, attributes: dict[str, str]) -> None:
        if name == "edge":
            directed = attributes.get("directed", str(self._directed)).lower() in ("true", "1")
            if "type" in attributes and self.form == "GEXF":
                directed = attributes["type"] == "directed"
            self.arcs.add(attributes["source"], attributes["target"], both_ways=not directed)
            self.arcs.weighted |= "weight" in attributes
            self.undirected_edges |= not directed
        elif name == "node":
            id_, label = attributes["id"], attributes.get("label", "")
            self._nodes.append((id_, {} if label == id_ else {"label": label}))
        elif name == "graph" and self.form == "GEXF":
            self._directed = attributes.get("defaultedgetype") == "directed"  # as its schema has it
        elif name == "graph":
            self._directed = attributes.get("edgedefault") != "undirected"
        elif name in ("key", "attribute"):
            title = attributes.get("attr.name", attributes.get("title", "")).lower()
            self.arcs.weighted |= title == "weight"
            self._titles.setdefault(attributes.get("id", ""), title)
        elif name == "hyperedge":
            raise self._file.error("it has hyperedges, which are no follows. Remove them.")
        elif self._nodes and name == "attvalue":
            title = self._titles.get(attributes.get("for", ""), "")
            self._nodes[-1][1][title] = attributes.get("value", "")
        elif self._nodes and name in ("data", "NodeLabel"):  # the second is yEd's
            title = "label" if name != "data" else self._titles.get(attributes.get("key", ""), "")
            self._collecting = title if title in LABEL_KEYS else None

    def data(self, text: str) -> None:
        if self._collecting and self._nodes:
            found = self._nodes[-1][1]
            found[self._collecting] = (found.get(self._collecting, "") + text)[:ID_CHARACTERS]

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._collecting = None
        if tag.rpartition("}")[2] == "node":
            id_, attributes = self._nodes.pop()
            self.arcs.add_node(id_, label_among(attributes))


def read_xml(file: TextFile) -> Reading:
    """Nodes go by their id, and can also be found by their name or label."""
    collector, unparsed, started = _Collector(file), 0, False
    parser = XMLParser(target=collector)
    try:
        for text in file.chunks():
            before = collector.elements
            parser.feed(text if started else text.lstrip())
            started = True
            unparsed = unparsed + len(text) if collector.elements == before else 0
            if unparsed > LINE_CHARACTERS:
                raise file.error(f"an element has more than {LINE_CHARACTERS:,} characters.")
            collector.arcs.check_size()
        parser.close()
    except ParseError as error:
        raise file.error(f"the XML is malformed or cut short ({error}). Export it again.") from None
    except DefusedXmlException:
        raise file.error("it declares XML entities, which are refused. Remove them.") from None
    both_ways = ", with each undirected edge as two follows" * collector.undirected_edges
    return collector.arcs.finish(collector.form + both_ways)
