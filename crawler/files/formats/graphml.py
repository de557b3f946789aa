"""GraphML and GEXF, read as a stream. Entities are refused, so a file cannot reach out."""

from typing import TypeAlias
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from ...limits import ID_CHARACTERS, LINE_CHARACTERS
from ..arcs import LABEL_KEYS, ArcList, Reading, label_among
from ..doubts.attributes import EdgeAttributes
from ..parsing.text import TextFile

# A node or an edge: its tag, the XML attributes in that tag, and the values that it holds.
_Element: TypeAlias = tuple[str, dict[str, str], dict[str, str]]

_MOST_DEPTH = 200
_FORMS = {"graphml": "GraphML", "gexf": "GEXF"}


class _Collector:
    """The parser's target. It keeps the arcs and builds no tree.

    Both formats have <node id> and <edge source target>. They differ in how they say that an edge
    is undirected, and in how they declare and hold the attributes of nodes and edges.
    """

    def __init__(self, file: TextFile, edges: EdgeAttributes) -> None:
        self.arcs = ArcList(file, edges)
        self.elements = 0
        self.form = ""
        self.undirected_edges = False
        self._file = file
        self._directed = True
        self._depth = 0
        self._declaring = "node"  # in GEXF, the class of the attributes that come next
        self._titles: dict[tuple[str, str], str] = {}  # of attributes, by their class and key
        self._defaults: dict[str, str] = {}  # of the attributes of edges
        self._open: list[_Element] = []  # the nodes and edges around the parser's place
        # Where the text that comes next belongs. A default's place is known before it begins.
        self._text_for: tuple[dict[str, str], str] | None = None
        self._default_for: tuple[dict[str, str], str] | None = None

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
        if name in ("node", "edge"):
            self._open.append((name, attributes, {}))
        elif name in ("data", "attvalue", "NodeLabel") and self._open:
            self._read_value(name, attributes)
        else:
            self._read_declaration(name, attributes)

    def _read_value(self, name: str, attributes: dict[str, str]) -> None:
        kind, _, values = self._open[-1]
        title = self._titles.get((kind, attributes.get("key") or attributes.get("for", "")), "")
        if name == "attvalue":
            values[title] = attributes.get("value", "")
        elif name == "NodeLabel":  # yEd's
            self._text_for = values, "label"
        elif title.lower() in LABEL_KEYS or (title and kind == "edge"):
            self._text_for = values, title

    def _read_declaration(self, name: str, attributes: dict[str, str]) -> None:
        if name == "graph" and self.form == "GEXF":
            self._directed = attributes.get("defaultedgetype") == "directed"  # as its schema has it
        elif name == "graph":
            self._directed = attributes.get("edgedefault") != "undirected"
        elif name == "attributes":
            self._declaring = attributes.get("class", "node")
        elif name in ("key", "attribute"):
            title = attributes.get("attr.name", attributes.get("title", ""))
            kind = attributes.get("for", "all") if name == "key" else self._declaring
            self.arcs.weighted |= title.lower() == "weight"
            for each in ("node", "edge") if name == "key" else (kind,):
                self._titles.setdefault((each, attributes.get("id", "")), title)
            self._default_for = (self._defaults, title) if kind in ("edge", "all") else None
        elif name == "default":
            self._text_for = self._default_for
        elif name == "hyperedge":
            raise self._file.error("it has hyperedges, which are no follows. Remove them.")

    def data(self, text: str) -> None:
        if self._text_for:
            values, title = self._text_for
            values[title] = (values.get(title, "") + text)[:ID_CHARACTERS]

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._text_for = None
        if tag.rpartition("}")[2] in ("node", "edge"):
            name, attributes, values = self._open.pop()
            try:
                (self._add_node if name == "node" else self._add_edge)(attributes, values)
            except KeyError as error:
                raise self._file.error(f"a <{name}> has no {error} attribute. Mend it.") from None

    def _add_node(self, attributes: dict[str, str], values: dict[str, str]) -> None:
        id_, label = attributes["id"], attributes.get("label", "")
        self.arcs.add_node(id_, label_among(values if label == id_ else {"label": label} | values))

    def _add_edge(self, attributes: dict[str, str], values: dict[str, str]) -> None:
        tail, head = attributes.pop("source"), attributes.pop("target")
        directed = self._directed
        if "directed" in attributes:
            directed = attributes["directed"].lower() in ("true", "1")
        if "type" in attributes and self.form == "GEXF":
            directed = attributes.pop("type") == "directed"
        self.arcs.weighted |= "weight" in attributes
        self.arcs.add(tail, head, self._defaults | attributes | values, both_ways=not directed)
        self.undirected_edges |= not directed


def read_xml(file: TextFile, edges: EdgeAttributes) -> Reading:
    """Nodes go by their id, and can also be found by their name or label."""
    collector, unparsed, started = _Collector(file, edges), 0, False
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
