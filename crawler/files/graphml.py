"""GraphML, read as a stream. Entities are refused, so a file cannot expand or reach out."""

from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from ..graph import Graph
from ..limits import LINE_CHARACTERS
from .arcs import ArcList
from .text import TextFile

_MOST_DEPTH = 200


class _Collector:
    """The parser's target. It keeps the arcs and builds no tree."""

    def __init__(self, file: TextFile) -> None:
        self.arcs = ArcList(file)
        self.elements = 0
        self._file = file
        self._directed = True
        self._depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        if not self._depth and name != "graphml":
            raise self._file.error("this XML is not GraphML. Export it as GraphML or CSV.")
        self.elements += 1
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._file.error(
                f"it is nested more than {_MOST_DEPTH} deep, which is the limit."
            )
        try:
            if name == "graph":
                self._directed = attributes.get("edgedefault") != "undirected"
            elif name == "node":
                self.arcs.numbers[attributes["id"]]
            elif name == "edge":
                directed = attributes.get("directed", str(self._directed)).lower() in ("true", "1")
                self.arcs.add(attributes["source"], attributes["target"], both_ways=not directed)
            elif name == "key" and attributes.get("attr.name", "").lower() == "weight":
                self.arcs.weighted = True
        except KeyError as error:
            raise self._file.error(f"a <{name}> has no {error} attribute. Mend it.") from None

    def end(self, tag: str) -> None:
        self._depth -= 1


def read_graphml(file: TextFile) -> Graph:
    """Nodes are named by their id attribute."""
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
    return collector.arcs.graph()
