"""Random graphs, as the real pandas, NetworkX, igraph and openpyxl write them.

Each file is read right, or else refused with a flag that gives the right graph.
"""

import re
import shlex
from dataclasses import dataclass
from itertools import product
from json import dumps
from pathlib import Path

import igraph
import networkx as nx
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crawlrank import InputError
from crawlrank.crawler.files.graphs import load_graph
from crawlrank.crawler.files.options import FileOptions
from tests.support import named_arcs

NAMES = "ann bo cy dee eli fay gus hal ivy jo kim lou max ned".split()  # noqa: SIM905
SPELLINGS = [
    lambda node: node,
    lambda node: node + 1,
    lambda node: 20_417 + 7919 * node,
    NAMES.__getitem__,
    lambda node: f"user{node + 1}",
    lambda node: f"{NAMES[node]}.bsky.social",
]
HEADINGS = [
    ("source", "target"),
    ("follower", "followee"),
    ("fan_id", "idol_id"),
    ("actor", "subject"),
    ("kto", "kogo"),
    (0, 1),
]


@dataclass
class Drawn:
    """A graph, with the choices that a user makes in saving it."""

    arcs: list
    weights: list
    headings: tuple

    def frame(self, *, weighted=False):
        frame = pd.DataFrame(self.arcs, columns=self.headings)
        return frame.assign(weight=self.weights) if weighted else frame

    def networkx(self, *, weighted=False):
        frame = self.frame(weighted=True)
        return nx.from_pandas_edgelist(frame, *self.headings, weighted or None, nx.DiGraph)

    def igraph(self, *, weighted=False):
        rows = [(str(t), str(h), w) for (t, h), w in zip(self.arcs, self.weights, strict=True)]
        return igraph.Graph.TupleList(rows, directed=True, weights=weighted)

    def dated(self):
        frame = self.frame()
        frame.insert(0, "when", pd.date_range("2024-01-30", periods=len(frame)))
        return frame

    def with_constant(self):
        frame = self.frame()
        frame.insert(1, "kind", "follows")
        return frame

    def lists(self):
        return self.frame().groupby(self.headings[0], as_index=False).agg(list)

    def followers_first(self):
        return pd.DataFrame([arc[::-1] for arc in self.arcs], columns=["user", "followers"])

    def workbook(self, path, *, title=False, header=True):
        book = openpyxl.Workbook()
        for row in [["Who follows whom"], []] * title + [self.headings] * header + self.arcs:
            book.active.append(row)
        book.save(path)


@st.composite
def graphs(draw):
    nodes, spell = draw(st.integers(3, len(NAMES))), draw(st.sampled_from(SPELLINGS))
    node = st.integers(0, nodes - 1)
    pairs = draw(st.lists(st.tuples(node, node), min_size=5, max_size=30, unique=True))
    weight = draw(st.sampled_from([st.integers(1, 9), st.sampled_from([0.5, 1.0, 2.25])]))
    weights = draw(st.lists(weight, min_size=len(pairs), max_size=len(pairs)))
    return Drawn(
        [tuple(map(spell, pair)) for pair in pairs], weights, draw(st.sampled_from(HEADINGS))
    )


WRITERS = {
    "to_csv": lambda g, path: g.frame().to_csv(path),
    "to_csv, no index": lambda g, path: g.frame().to_csv(path, index=False),
    "to_csv, no header": lambda g, path: g.frame().to_csv(path, header=False),
    "to_csv, neither": lambda g, path: g.frame().to_csv(path, header=False, index=False),
    "to_csv, tabs": lambda g, path: g.frame(weighted=True).to_csv(path, sep="\t"),
    "to_csv, spaces": lambda g, path: g.frame().to_csv(path, sep=" "),
    "to_csv, as for R": lambda g, path: g.frame().to_csv(path, index_label=False),
    "to_csv, European": lambda g, path: g.frame(weighted=True).to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-8-sig"
    ),
    "to_csv, quoted": lambda g, path: g.frame().to_csv(path, quoting=1, compression="gzip"),
    "to_csv, sorted": lambda g, path: g.frame().sort_values(g.headings[1]).to_csv(path),
    "to_csv, dated": lambda g, path: g.dated().to_csv(path, index=False),
    "to_csv, dated, bare": lambda g, path: g.dated().to_csv(path, index=False, header=False),
    "to_csv, constant": lambda g, path: g.with_constant().to_csv(path, index=False, header=False),
    "to_csv, lists": lambda g, path: g.lists().to_csv(path, index=False),
    "to_csv, followers": lambda g, path: g.followers_first().to_csv(path),
    "to_csv, matrix": lambda g, path: nx.to_pandas_adjacency(g.networkx()).to_csv(path),
    "to_csv, weighted matrix": lambda g, path: nx.to_pandas_adjacency(
        g.networkx(weighted=True)
    ).to_csv(path),
    "to_string": lambda g, path: g.frame().to_string(path),
    "to_json": lambda g, path: g.frame().to_json(path),
    "to_json, lines": lambda g, path: g.frame().to_json(path, orient="records", lines=True),
    "to_excel": lambda g, path: g.frame(weighted=True).to_excel(path, engine="openpyxl"),
    "to_excel, no index": lambda g, path: g.frame().to_excel(path, engine="openpyxl", index=False),
    "to_parquet": lambda g, path: g.dated().rename(columns=str).to_parquet(path),
    "to_parquet, lists": lambda g, path: g.lists().rename(columns=str).to_parquet(path),
    "to_feather": lambda g, path: g.frame(weighted=True).rename(columns=str).to_feather(path),
    "openpyxl": lambda g, path: g.workbook(path),
    "openpyxl, title": lambda g, path: g.workbook(path, title=True),
    "openpyxl, bare": lambda g, path: g.workbook(path, header=False),
    "write_edgelist": lambda g, path: nx.write_edgelist(g.networkx(), path),
    "write_edgelist, data": lambda g, path: nx.write_edgelist(g.networkx(weighted=True), path),
    "write_edgelist, commas": lambda g, path: nx.write_edgelist(
        g.networkx(weighted=True), path, delimiter=","
    ),
    "write_weighted_edgelist": lambda g, path: nx.write_weighted_edgelist(
        g.networkx(weighted=True), path
    ),
    "write_adjlist": lambda g, path: nx.write_adjlist(g.networkx(), path),
    "write_graphml": lambda g, path: nx.write_graphml(g.networkx(weighted=True), path),
    "write_gexf": lambda g, path: nx.write_gexf(g.networkx(), path),
    "write_gml": lambda g, path: nx.write_gml(g.networkx(weighted=True), path),
    "write_pajek": lambda g, path: nx.write_pajek(g.networkx(), path),
    "node_link_data": lambda g, path: path.write_text(dumps(nx.node_link_data(g.networkx()))),
    "adjacency_data": lambda g, path: path.write_text(dumps(nx.adjacency_data(g.networkx()))),
    "cytoscape_data": lambda g, path: path.write_text(dumps(nx.cytoscape_data(g.networkx()))),
    "to_dict_of_lists": lambda g, path: path.write_text(dumps(nx.to_dict_of_lists(g.networkx()))),
    "igraph ncol": lambda g, path: g.igraph().write_ncol(str(path), weights=None),
    "igraph ncol, weights": lambda g, path: g.igraph(weighted=True).write_ncol(str(path)),
    "igraph lgl": lambda g, path: g.igraph().write_lgl(str(path), weights=None),
    "igraph lgl, weights": lambda g, path: g.igraph(weighted=True).write_lgl(str(path)),
    "igraph gml": lambda g, path: g.igraph(weighted=True).write_gml(str(path)),
    "igraph graphml": lambda g, path: g.igraph().write_graphmlz(str(path)),
    "igraph pajek": lambda g, path: g.igraph().write_pajek(str(path)),
}
# These write a vertex's index in place of its name.
BY_INDEX = {
    "igraph edgelist": lambda g, path: g.igraph().write_edgelist(str(path)),
    "igraph adjacency": lambda g, path: g.igraph().write_adjacency(str(path)),
}
FLAG = re.compile(r"--(no-header|header|reverse|columns \d+,\d+|format \w+|list-separator \w+)")


def attempt(path, flags):
    """The arcs, or None; and what the user is told."""
    options = {}
    for flag in flags:
        name, *value = shlex.split(flag)
        options[name.removeprefix("no-").replace("-", "_")] = (
            value[0] if value else name[:3] != "no-"
        )
    try:
        graph = load_graph(str(path), FileOptions(**options))
    except InputError as error:
        return None, str(error)
    arcs = {tuple(graph.labels.get(id_, id_) for id_ in arc) for arc in named_arcs(graph)}
    return (arcs, graph.nodes), ""


def outcome(path, truth, flags=()):
    """The flags that lead to the truth, following the advice given at most twice; or None."""
    found, advice = attempt(path, flags)
    if found == truth:
        return flags
    if len(flags) == 2:
        return None
    tries = (outcome(path, truth, (*flags, flag)) for flag in FLAG.findall(advice))
    return next((flags for flags in tries if flags), None)


def truth_of(drawn, name):
    if name in BY_INDEX:
        arcs = {(str(tail), str(head)) for tail, head in drawn.igraph().get_edgelist()}
    else:
        arcs = {(str(tail), str(head)) for tail, head in drawn.arcs}
    return arcs, len({id_ for arc in arcs for id_ in arc})


@pytest.mark.slow
@settings(max_examples=30)
@given(graphs())
def test_each_file_is_read_right_or_its_advice_works(drawn):
    path = Path("graph")
    for name, write in (WRITERS | BY_INDEX).items():
        write(drawn, path)
        assert outcome(path, truth_of(drawn, name)) is not None, (name, attempt(path, ()))


@pytest.mark.parametrize("spell", [SPELLINGS[2], SPELLINGS[3]], ids=["numbers", "names"])
def test_an_ordinary_graph_needs_no_advice(spell):
    """Refusing every file would pass the test above."""
    pairs = [(t, h) for t, h in product(range(9), repeat=2) if (3 * t + h * h) % 7 < 2]
    arcs = [(spell(tail), spell(head)) for tail, head in pairs]
    drawn, path = Drawn(arcs, [0.5] * len(arcs), HEADINGS[0]), Path("graph")
    refused = []
    for name, write in (WRITERS | BY_INDEX).items():
        write(drawn, path)
        refused += [name] * (outcome(path, truth_of(drawn, name)) != ())
    # Row numbers beside numeric ids, and weights under numeric labels, could be ids themselves.
    doubtful = ["to_csv, no header", "to_csv, as for R", "to_csv, weighted matrix"]
    assert refused == (doubtful if spell(0) != "ann" else [])
