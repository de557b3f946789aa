"""Columns that change what a row means are read, or named with the flag that filters them."""

import json
import shlex
import sys
from pathlib import Path

import igraph
import networkx as nx
import pytest
import scipy.io

import crawlrank
from crawlrank.crawler.files import edges
from crawlrank.crawler.files.graphs import convert_graph, load_graph
from crawlrank.crawler.files.options import FileOptions
from crawlrank.crawler.files.parsing import table
from tests.support import named_arcs

FOLLOWS = [("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("dee", "bo"), ("bo", "ann"), ("dee", "cy")]
OTHERS = [("ann", "dee"), ("cy", "bo")]


def read(text, **options):
    Path("table.csv").write_text(text)
    return load_graph("table.csv", FileOptions(**options))


def with_column(title, good, bad):
    rows = [(*arc, good) for arc in FOLLOWS] + [(*arc, bad) for arc in OTHERS]
    return "".join(",".join(row) + "\n" for row in [("source", "target", title), *rows])


def flag_in(graph):
    [notice] = [each for each in graph.notices if "--where" in each]
    return shlex.split(notice[notice.index("--where") : -1])[1]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("weight", "1", "0"),
        ("weight", "2.5", "0.0"),
        ("rating", "3", "-1"),
        ("active", "yes", "no"),
        ("is_following", "TRUE", "FALSE"),
        ("deleted_at", "", "2025-01-02 10:00"),
        ("unfollowed_at", "NULL", "1735689600"),
        ("bis", "", "02.01.2025"),
        ("deleted", "false", "true"),
        ("blocked", "0", "1"),
        ("type", "follow", "block"),
        ("status", "accepted", "request sent"),
        ("Beziehung", "folgt", "blockiert"),
        ("status", "", "declined"),
        ("collection", "app.bsky.graph.follow", "app.bsky.graph.block"),
    ],
)
def test_rows_that_may_be_no_follows_are_counted_and_the_flag_leaves_them_out(title, good, bad):
    text = with_column(title, good, bad)
    graph = read(text)
    assert f"line 8: 2 row(s) say {bad!r} in column {title!r}" in graph.notices[0]
    filtered = read(text, where=flag_in(graph))
    assert named_arcs(filtered) == set(FOLLOWS)
    assert not any("--where" in notice for notice in filtered.notices)


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("weight", "1", "4"),
        ("likes", "7", "0"),
        ("Type", "Directed", "Undirected"),
        ("source_verified", "True", "False"),
        ("created_at", "2025-01-02", ""),
        ("blocked", "False", "False"),
        ("text", "hi", "bye"),
    ],
)
def test_other_columns_raise_no_such_doubt(title, good, bad):
    assert not any("--where" in each for each in read(with_column(title, good, bad)).notices)


@pytest.mark.parametrize(
    "rows",
    [
        "1,a,b,follow 2,a,b,unfollow 3,b,a,follow 4,b,a,unfollow 5,b,a,follow 6,c,a,follow",
        "1,a,b,follow 2,a,b,unfollow 3,b,a 4,c,a,",
        "10,c,a,ADD 9,b,a,ADD 8,b,a,REMOVE 3,b,a,ADD 2,a,b,REMOVE 1,a,b,ADD",
    ],
)
def test_the_latest_row_of_a_log_counts(rows):
    graph = read("ts,follower,followed,event\n" + rows.replace(" ", "\n"))
    assert named_arcs(graph) == {("b", "a"), ("c", "a")}
    assert "read as a log" in graph.notices[0]


def test_a_log_with_other_events_is_read_as_one_once_they_are_left_out():
    text = "from,to,action\na,b,follow\nb,a,follow\na,c,like\nc,a,follow\nb,a,unfollow\n"
    assert named_arcs(read(text, where=flag_in(read(text)))) == {("a", "b"), ("c", "a")}


@pytest.mark.parametrize(
    ("ids", "good", "bad"), [("{}", "1", "0"), ("u{}", "1", "0"), ("u{}", "follow", "unfollow")]
)
@pytest.mark.parametrize("has_arrow", [True, False])
def test_such_rows_are_found_past_the_first_ones(ids, good, bad, has_arrow, monkeypatch):
    monkeypatch.setattr(table, "_SAMPLE_FIELDS", 100)
    if not has_arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    read_slowly, slow = edges._read_edges, []
    monkeypatch.setattr(edges, "_read_edges", lambda *a: slow.append(1) or read_slowly(*a))
    rows = [(ids.format(n % 150), ids.format(n % 149), good) for n in range(300)]
    rows.append((*rows[200][:2], bad))
    graph = read("source,target,weight\n" + "".join(",".join(row) + "\n" for row in rows))
    assert f"1 row(s) say {bad!r}" in graph.notices[0]
    assert len(slow) == (bad == "unfollow")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('user,following,followers\nbo,"[cy]","[ann]"\ncy,[],"[dee]"\n', {}),
        ('followers,user,friends\n"[ann]",bo,"[cy]"\n"[dee]",cy,[]\n', {}),
        ("user,following,followers\nbo,cy,ann;ann\ncy,,dee;bo\n", {"list_separator": ";"}),
    ],
)
def test_lists_of_followers_and_of_follows_are_both_read(text, options):
    assert named_arcs(read(text, **options)) == {("bo", "cy"), ("ann", "bo"), ("dee", "cy")}


def test_a_further_column_of_accounts_is_named():
    graph = read('user,following,blocks\nbo,"[cy, ann]","[dee]"\ncy,"[dee]","[ann]"\n')
    assert "column 'blocks' holds accounts too" in graph.notices[0]
    assert "--columns 1,3" in graph.notices[0]


def test_a_stored_zero_of_a_sparse_matrix_is_no_follow():
    banner = "%%MatrixMarket matrix coordinate real general\n"
    assert named_arcs(read(banner + "3 3 3\n1 2 0.5\n2 3 0.0e+00\n3 1 10\n")) == {
        ("1", "2"),
        ("3", "1"),
    }


@pytest.mark.parametrize(
    ("text", "where", "message"),
    [
        ("source,target,type\na,b,x\n", "type", "Write it like"),
        ("source,target,type\na,b,x\n", "type>x", "Write it like"),
        ("source,target,type\na,b,x\n", "kind=x", "one of 'source', 'target', 'type'"),
        ("source,target,type\na,b,x\n", "type=y", "no row meets"),
        ("a: b c\nb: c\n", "1=a", "rows of an edge list"),
        ('{"nodes": [], "links": [{"source": 1, "target": 2}]}', "1=a", "no attribute '1'"),
        ("a b {'type': 'x'}\n", "type=y", "no row meets"),
        ("# GMT 1\na b\nb\n", "1=a", "has neither"),
    ],
)
def test_a_condition_that_cannot_work_is_refused(text, where, message):
    with pytest.raises(crawlrank.InputError, match=message):
        read(text, where=where)


def test_conditions_combine_and_a_column_may_go_by_its_number():
    text = "a b 5 x\nb c 0 x\nc a 5 y\nb a 2 x\n"
    assert named_arcs(read(text, columns="1,2", where=("3>1", "4=X"))) == {("a", "b"), ("b", "a")}


def test_a_generated_graph_has_nothing_to_choose_by():
    with pytest.raises(crawlrank.InputError, match="generated graph, and has neither"):
        load_graph("generated:100", FileOptions(where="type=follow"))


def written_by(write):
    def load(network, **options):
        write(network, "graph")
        return load_graph("graph", FileOptions(**options))

    return load


def converted_by(convert):
    return lambda network, **options: convert_graph(convert(network), FileOptions(**options))


def write_node_link(network, path):
    Path(path).write_text(json.dumps(nx.node_link_data(network, edges="links")))


def write_gdf(network, path):
    [title] = {title for *_, data in network.edges(data=True) for title in data}
    rows = "".join(f"{a},{b},true,{value}\n" for a, b, value in network.edges.data(title, ""))
    Path(path).write_text(f"edgedef>node1 VARCHAR,node2 VARCHAR,directed BOOLEAN,{title}\n{rows}")


def write_matrix_market(network, path):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(network))


def network_with(title, good, bad):
    network = nx.DiGraph()
    network.add_edges_from(FOLLOWS, **({} if good is None else {title: good}))
    network.add_edges_from(OTHERS, **{title: bad})
    return network


def check_doubt_and_cure(load, network, title):
    graph = load(network)
    assert len(named_arcs(graph)) == len(FOLLOWS + OTHERS)
    assert any("2 edge(s) say" in each and repr(title) in each for each in graph.notices)
    filtered = load(network, where=flag_in(graph))
    assert not any("--where" in notice for notice in filtered.notices)
    return named_arcs(filtered)


WITH_ATTRIBUTES = {
    "graphml": written_by(nx.write_graphml),
    "gexf": written_by(nx.write_gexf),
    "gml": written_by(nx.write_gml),
    "edgelist": written_by(nx.write_edgelist),
    "node-link": written_by(write_node_link),
    "gdf": written_by(write_gdf),
    "networkx": converted_by(nx.DiGraph),
    "igraph": converted_by(igraph.Graph.from_networkx),
}


@pytest.mark.parametrize("form", WITH_ATTRIBUTES)
@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("weight", 2.5, 0.0),
        ("active", True, False),
        ("relation", "follow", "block"),
        ("action", "follow", "unfollow"),
        ("status", None, "declined"),
        ("deleted_at", None, "2025-01-02"),
        ("isBlocked", False, True),
    ],
)
def test_the_attributes_of_edges_are_judged_as_columns_are(form, title, good, bad):
    network = network_with(title, good, bad)
    assert check_doubt_and_cure(WITH_ATTRIBUTES[form], network, title) == set(FOLLOWS)


@pytest.mark.parametrize("form", WITH_ATTRIBUTES)
@pytest.mark.parametrize("column", [("weight", 1, 4), ("color", "red", "blue"), ("likes", 7, 0)])
def test_other_attributes_raise_no_such_doubt(form, column):
    graph = WITH_ATTRIBUTES[form](network_with(*column))
    assert not any("--where" in notice for notice in graph.notices)


def test_an_edge_that_lacks_an_attribute_has_its_default():
    network = network_with("relation", None, "block")
    network.graph["edge_default"] = {"relation": "follow"}
    assert named_arcs(WITH_ATTRIBUTES["graphml"](network, where="relation=follow")) == set(FOLLOWS)


@pytest.mark.parametrize(
    "load",
    [
        written_by(nx.write_pajek),
        written_by(write_matrix_market),
        converted_by(nx.to_scipy_sparse_array),
        lambda network, **options: read(
            nx.to_pandas_adjacency(network).to_csv(), format="matrix", **options
        ),
    ],
    ids=["pajek", "mtx", "scipy", "matrix"],
)
def test_negative_weights_are_doubted_where_edges_have_nothing_else(load):
    network = network_with("weight", 1, -1)
    assert len(check_doubt_and_cure(load, network, "weight")) == len(FOLLOWS)


def test_a_doubtful_edge_is_found_after_thousands_of_plain_ones():
    network = nx.DiGraph()
    network.add_edges_from((n, n + 1, {"weight": n + 0.5, "note": f"n{n}"}) for n in range(3000))
    network.add_edge(3000, 0, weight=-2.0, relation="block")
    first, second = WITH_ATTRIBUTES["networkx"](network).notices[:2]
    assert "1 edge(s) say '-2' in the attribute 'weight'" in first
    assert "1 edge(s) say 'block' in the attribute 'relation'" in second
