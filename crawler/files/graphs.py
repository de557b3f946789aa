"""Loading a graph from a file of any known format, or from a generator's name."""

import re
from pathlib import Path

from msgspec.structs import replace

from ..errors import InputError
from ..graph import Graph
from ..simulator.generate import MOST_NODES, follower_graph
from .delimited import read_matrix_market, read_table
from .graphml import read_graphml
from .layout import FileOptions
from .text import TextFile

GENERATED = "generated:"

_SCALES = {"": 1, "k": 10**3, "m": 10**6}
_MOST_ARCS = 400_000_000
_OTHER_FORMATS = re.compile(
    r'\*(vertices|network)\b|graph\s*\[|(di)?graph\b.*\{|[\[{]\s*["\[{]', re.I
)


def load_graph(name: str, options: FileOptions) -> Graph:
    """The graph in a file, or `generated:NODES[,degree=D][,seed=S]`."""
    graph = _generate(name) if name.startswith(GENERATED) else _read(Path(name), options)
    notices = graph.notices
    if options.undirected:
        graph = graph.undirected()
    elif options.reverse:
        graph = graph.reversed()
    graph.notices = notices
    return graph


def _read(path: Path, options: FileOptions) -> Graph:
    file = TextFile(path.expanduser(), options.encoding)
    start = next(file.chunks()).lstrip()[:200]
    if options.format is None:
        if re.match(r".{,10}%MatrixMarket", start, re.IGNORECASE) or ".mtx" in path.suffixes:
            options = replace(options, format="mtx")
        elif re.match(r"<(\?xml|!|graphml|gexf|html)", start):
            options = replace(options, format="graphml")
        elif ".adjlist" in path.suffixes:
            options = replace(options, format="adjacency")
        elif _OTHER_FORMATS.match(start):
            raise file.error(
                "this looks like JSON, GML, DOT or Pajek. Export it as an edge list or GraphML; "
                "if it is an edge list, use --format edges."
            )
    if options.format == "mtx":
        graph = read_matrix_market(file)
    elif options.format == "graphml":
        graph = read_graphml(file)
    else:
        graph = read_table(file, options)
    graph.notices = file.notices
    return graph


def _generate(name: str) -> Graph:
    found = re.fullmatch(
        r"([0-9]{1,9})([km]?)(?:,degree=([0-9]{1,4}(?:\.[0-9]+)?))?(?:,seed=([0-9]{1,18}))?",
        name.removeprefix(GENERATED).lower().replace("_", ""),
    )
    nodes, degree = (int(found[1]) * _SCALES[found[2]], float(found[3] or 15)) if found else (0, 0)
    if not found or not 0 < nodes <= MOST_NODES or nodes * degree > _MOST_ARCS:
        raise InputError(
            f"Cannot generate {name!r}. Write generated:100k or generated:1m,degree=15,seed=7, "
            f"with at most {MOST_NODES:,} nodes and {_MOST_ARCS:,} arcs."
        )
    return follower_graph(nodes, degree=degree, seed=int(found[4] or 0))
