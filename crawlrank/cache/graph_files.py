"""Recorded follows as files that Gephi and igraph read. An account's label is its handle."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias
from xml.sax.saxutils import escape, quoteattr

from ..crawler.spelling import printable
from ..presentation.escaping import csv_text, name_cell

Follows: TypeAlias = Sequence[tuple[str, str]]


def _labels(follows: Follows, handles: Mapping[str, str]) -> dict[str, str]:
    """An account without a known handle is labelled with its id."""
    return {node: handles.get(node, node) for follow in follows for node in follow}


def edge_table(follows: Follows) -> str:
    """CSV with one follow a row."""
    return csv_text(map(name_cell, row) for row in [("Source", "Target"), *follows])


def node_table(follows: Follows, handles: Mapping[str, str]) -> str:
    """CSV with one account a row, which is the only place where Gephi looks for a CSV's labels."""
    rows = [("Id", "Label"), *_labels(follows, handles).items()]
    return csv_text(map(name_cell, row) for row in rows)


def graphml(follows: Follows, handles: Mapping[str, str]) -> Iterator[str]:
    """The lines of a GraphML file."""
    labels = _labels(follows, handles)
    ids = {node: quoteattr(printable(node)) for node in labels}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>\n'
    yield '<graph edgedefault="directed">\n'
    for node, label in labels.items():
        yield f'<node id={ids[node]}><data key="label">{escape(printable(label))}</data></node>\n'
    yield from (f"<edge source={ids[tail]} target={ids[head]}/>\n" for tail, head in follows)
    yield "</graph>\n</graphml>\n"
