"""Graphs that another library holds in memory: NetworkX, igraph, scipy and pandas.

None of those is imported here. Whoever has such an object has imported its library already.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array, issparse

from ...graph import Graph
from ..arcs import WEIGHTS_NOTICE, ArcList, Reading, label_among
from ..doubts.attributes import EdgeAttributes
from ..parsing.table import Sheet, cell_text
from ..parsing.text import Input

GraphObject: TypeAlias = Any  # naming the classes would import their libraries
Library: TypeAlias = Literal["networkx", "igraph", "scipy", "pandas"]

_CLASSES: dict[Library, str] = {"networkx": "Graph", "igraph": "Graph", "pandas": "DataFrame"}
UNDIRECTED = ", undirected, so that each edge is two follows"


def library_of(source: object) -> Library | None:
    """The library whose graph this is, if it is one."""
    for library, name in _CLASSES.items():
        if isinstance(source, getattr(sys.modules.get(library), name, ())):
            return library
    return "scipy" if issparse(source) else None


def from_networkx(origin: Input, graph: GraphObject, edges: EdgeAttributes) -> Reading:
    """A node's id is what `str` makes of it."""
    arcs, ids = ArcList(origin, edges), _distinct(origin, [str(node) for node in graph])
    places = {node: place for place, node in enumerate(graph)}
    kept = (edge for edge in graph.edges(data=True) if edges.admits(edge[2]))
    ends = np.array([(places[tail], places[head]) for tail, head, _ in kept], dtype=np.int32)
    _add(arcs, ids, ends, directed=graph.is_directed())
    for id_, (_, attributes) in zip(ids, graph.nodes(data=True), strict=True):
        arcs.add_node(id_, label_among(attributes))
    arcs.weighted = any("weight" in attributes for *_, attributes in graph.edges(data=True))
    return _finish(origin, arcs, "a NetworkX graph" + UNDIRECTED * (not graph.is_directed()))


def from_igraph(origin: Input, graph: GraphObject, edges: EdgeAttributes) -> Reading:
    """A vertex's id is its name, or its index where the vertices have no names."""
    attributes = graph.vs.attributes()
    key = next((key for key in ("name", "_nx_name") if key in attributes), None)
    names = graph.vs[key] if key else range(graph.vcount())
    ids = [str(index) if name is None else cell_text(name) for index, name in enumerate(names)]
    arcs = ArcList(origin, edges)
    ends = np.array(graph.get_edgelist(), dtype=np.int32)
    if titles := graph.es.attributes():
        rows = zip(*(graph.es[title] for title in titles), strict=True)
        ends = ends[[edges.admits(dict(zip(titles, row, strict=True))) for row in rows]]
    _add(arcs, _distinct(origin, ids), ends, directed=graph.is_directed())
    if other := label_among({name: name for name in attributes if name != key}):
        for id_, label in zip(ids, graph.vs[other], strict=True):
            arcs.add_node(id_, label)
    arcs.weighted = graph.is_weighted()
    return _finish(origin, arcs, "an igraph graph" + UNDIRECTED * (not graph.is_directed()))


def from_scipy(origin: Input, matrix: GraphObject, edges: EdgeAttributes) -> Reading:
    """Row i follows column j where the entry is not 0. Ids count from 0."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise origin.error(f"a graph needs a square matrix, and this one is {matrix.shape}.")
    entries = csr_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if (entries.data != 1).any():
        origin.notices.append(WEIGHTS_NOTICE)
    form = "a sparse matrix, in which rows follow columns and ids count from 0"
    kept = edges.sift(entries.data.real, form)
    tails, heads = (each[kept] for each in entries.nonzero())
    return Reading.of_numbered(Graph.from_arcs(tails, heads, matrix.shape[0]), form, tails, heads)


def sheet_of_pandas(origin: Input, frame: GraphObject) -> Sheet:
    """A data frame as a table. Its index is left out if it only numbers the rows."""
    index = frame.index
    is_matrix = len(index) > 2 and set(index) == set(frame.columns)
    if is_matrix or any(index.names) or index.dtype.kind not in "iu":
        titles = ["" if is_matrix else name or "" for name in index.names]
        columns = [index.get_level_values(level) for level in range(index.nlevels)]
    else:
        titles, columns = [], []
    columns += [frame.iloc[:, at] for at in range(frame.shape[1])]
    cells = (column.astype(object).where(column.notna(), None).tolist() for column in columns)
    rows = chain([[*titles, *frame.columns]], zip(*cells, strict=True))
    return Sheet(origin, rows, "a data frame", has_header=True)


def _distinct(origin: Input, ids: Sequence[str]) -> Sequence[str]:
    if len(set(ids)) < len(ids):
        [(id_, _)] = Counter(ids).most_common(1)
        raise origin.error(f"several nodes have the id {id_!r} as text. Give each its own.")
    return ids


def _add(arcs: ArcList, ids: Sequence[str], ends: Any, *, directed: bool) -> None:
    ends = ends.reshape(-1, 2)
    tails, heads = (ends if directed else np.concatenate([ends, ends[:, ::-1]])).T
    arcs.add_numbered(ids, tails, heads)


def _finish(origin: Input, arcs: ArcList, form: str) -> Reading:
    if not arcs.numbers:
        raise origin.error("it has no nodes. Give a graph that has some.")
    return arcs.finish(form)
