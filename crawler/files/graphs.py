"""Loading a graph from a file of any known format, from another library, or by a generator."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from msgspec import structs

from ..errors import InputError
from ..graph import Graph
from ..simulator.generate import MOST_NODES, follower_graph
from .arcs import Reading
from .choosing.header import TITLE_ROWS
from .choosing.rows import conditions_of
from .doubts.attributes import EdgeAttributes
from .doubts.ids import review_ids
from .edges import read_table
from .formats import objects
from .formats.exchange import is_lgl, read_gdf, read_gml, read_lgl, read_pajek
from .formats.graphml import read_xml
from .formats.matrices import read_matrix_market
from .formats.node_link import read_json
from .headings import named_pairs
from .options import FileOptions, Format
from .parsing import records
from .parsing.sheets import only_sheet, open_sheets
from .parsing.table import Sheet, cell_text
from .parsing.text import Input, TextFile

GENERATED = "generated:"

_SCALES = {"": 1, "k": 10**3, "m": 10**6}
_MOST_ARCS = 400_000_000
_SIGNATURES: dict[Format, str] = {
    "mtx": r".{,10}%MatrixMarket",
    "graphml": r"<(\?xml|!|graphml|gexf|html)",
    "gml": r"((#|Creator\b|Version\b|comment\b).*\n)*graph\s*\[",
    "pajek": r"(%.*\n)*\*(vertices|network)\b",
    "gdf": r"(#.*\n)*(node|edge)def>",
    "json": records.SIGNATURE,
}
_SUFFIXES: dict[str, Format] = {".adjlist": "adjacency", ".lgl": "lgl"}
_UNREAD = {
    "DOT": r"(/\*.*\*/\s*|//.*\n)*(strict\s+)?(di)?graph\b.*\s*\{",
    "DIMACS": r"(c\b.*\n)*p\s+[a-z]+\s+[0-9]+\s+[0-9]+",
    "LEDA": r"(#.*\n)*LEDA\.GRAPH",
    "UCINET's DL": r"dl[\s,]+n\s*=",
}
_READERS: dict[Format | None, Callable[[TextFile, EdgeAttributes], Reading | Sheet]] = {
    "mtx": read_matrix_market,
    "graphml": read_xml,
    "gexf": read_xml,
    "gml": read_gml,
    "pajek": read_pajek,
    "gdf": read_gdf,
    "lgl": read_lgl,
    "json": read_json,
}
_CONVERTERS: dict[str | None, Callable[[Input, objects.GraphObject, EdgeAttributes], Reading]] = {
    "networkx": objects.from_networkx,
    "igraph": objects.from_igraph,
    "scipy": objects.from_scipy,
}


def load_graph(name: str, options: FileOptions) -> Graph:
    """The graph in a file, or `generated:NODES[,degree=D][,seed=S]`."""
    if name.startswith(GENERATED):
        _edges_of(Input(name), options).review("a generated graph")
        return _turned(_generate(name), options)
    path = Path(name).expanduser()
    file = TextFile(path, options.encoding)
    edges = _edges_of(file, options)
    if sheets := open_sheets(file, options.sheet, of_arcs=True):
        return _finished(file, only_sheet(file, sheets, _names_arcs, _has_pairs), edges, options)
    options = structs.replace(options, format=options.format or _format_of(file, path))
    reader = _READERS.get(options.format)
    found = reader(file, edges) if reader else read_table(file, options, edges)
    return _finished(file, found, edges, options)


def convert_graph(source: objects.GraphObject, options: FileOptions) -> Graph:
    """The graph in an object of NetworkX, igraph, scipy or pandas, which is left as it is."""
    origin = Input(f"the {type(source).__name__}")
    edges, library = _edges_of(origin, options), objects.library_of(source)
    if library == "pandas":
        return _finished(origin, objects.sheet_of_pandas(origin, source), edges, options)
    return _finished(origin, _CONVERTERS[library](origin, source, edges), edges, options)


def _first_rows(sheet: Sheet) -> list[list[str]]:
    assert not isinstance(sheet.content, bytes)
    return [list(map(cell_text, row)) for row in islice(sheet.content, TITLE_ROWS)]


def _names_arcs(sheet: Sheet) -> bool:
    return any(any(named_pairs(row)) for row in _first_rows(sheet))


def _has_pairs(sheet: Sheet) -> bool:
    """A sheet of notes, or a plain list of the accounts, has none."""
    return any(sum(map(bool, row)) > 1 for row in _first_rows(sheet))


def _edges_of(origin: Input, options: FileOptions) -> EdgeAttributes:
    return EdgeAttributes(origin, conditions_of(origin, options))


def _format_of(file: TextFile, path: Path) -> Format | None:
    """None for a table, whose kind shows only in its rows."""
    for format_, signature in _SIGNATURES.items():
        if file.begins_like(signature):
            return format_
    for name, signature in _UNREAD.items():
        if file.begins_like(signature):
            raise file.error(
                f"this looks like {name}, which cannot be read. Export it as GraphML or CSV; "
                "if it is an edge list, use --format edges."
            )
    for suffix, format_ in _SUFFIXES.items():
        if suffix in path.suffixes:
            return format_
    return "lgl" if is_lgl(file.start) else None


def _finished(
    origin: Input, found: Reading | Sheet, edges: EdgeAttributes, options: FileOptions
) -> Graph:
    """The graph as the options want it, with the line on how it was read."""
    if isinstance(found, Sheet):
        settled = structs.replace(
            options,
            format=None if options.format in _READERS else options.format,
            delimiter=",",
            comments=options.comments or "none",
            header=options.header if found.has_header is None else found.has_header,
        )
        reading = read_table(found.as_text(), settled, edges, found.accounts)
        found = replace(reading, form=f"{reading.form}, from {found.origin}")
    reading = review_ids(origin, found, options)
    graph = _turned(reading.graph, options)
    graph.labels, graph.case_counts = reading.labels, options.merge_ids is False
    graph.reading = _in_words(reading, graph, origin.notices, options)
    return graph


def _turned(graph: Graph, options: FileOptions) -> Graph:
    if options.undirected:
        return graph.undirected()
    return graph.reversed() if options.reverse else graph


def _in_words(reading: Reading, graph: Graph, notices: list[str], options: FileOptions) -> str:
    reverse = options.reverse and not options.undirected
    turned = ", then made mutual" * options.undirected + ", then reversed" * reverse
    line = f"Read as {reading.form}{turned}: {graph.nodes:,} accounts, {graph.arcs.nnz:,} follows."
    line = " ".join([line, *notices])
    if reading.first is None:
        return line
    tail, head = (
        repr(id_) + (f" ({graph.labels[id_]!r})" if id_ in graph.labels else "")
        for id_ in (reading.first[::-1] if reverse else reading.first)
    )
    return f"{line} The first: {tail} follows {head}."


def _generate(name: str) -> Graph:
    found = re.fullmatch(
        r"([0-9]{1,9})([km]?)(?:,degree=([0-9]{1,4}(?:\.[0-9]+)?))?(?:,seed=([0-9]{1,18}))?",
        name.removeprefix(GENERATED).lower().replace("_", ""),
    )
    nodes, degree = (int(found[1]) * _SCALES[found[2]], float(found[3] or 15)) if found else (0, 0)
    if not found or not 0 < nodes <= MOST_NODES or nodes * degree > _MOST_ARCS:
        raise InputError(
            f"Cannot generate {name!r}. Write generated:100k or generated:1m,degree=15,seed=7, "
            f"with at most {MOST_NODES:,} accounts and {_MOST_ARCS:,} follows."
        )
    return follower_graph(nodes, degree=degree, seed=int(found[4] or 0))
