"""Columns that change what a row means are read, or refused with the flag that filters them."""

import json
import re
import shlex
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


def refusal(load, *arguments, **options):
    """Its message, the conditions that leave the doubted rows out, and those that keep them."""
    with pytest.raises(crawlrank.InputError, match="may be no follows") as raised:
        load(*arguments, **options)
    message = str(raised.value)
    flags = re.search(r"out, use (.*)\. If they are follows too, use (.*)\.$", message).groups()
    return message, *(tuple(shlex.split(each)[1::2]) for each in flags)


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
        ("accepted_at", "2025-01-02", ""),
        ("note", "old friend", "blocked"),
        ("collection", "app.bsky.graph.follow", "app.bsky.graph.block"),
    ],
)
def test_rows_that_may_be_no_follows_are_counted_and_the_flag_leaves_them_out(title, good, bad):
    text = with_column(title, good, bad)
    message, without, with_all = refusal(read, text)
    assert f"line 8: 2 row(s) say {bad!r} in column {title!r}" in message
    assert named_arcs(read(text, where=without)) == set(FOLLOWS)
    assert named_arcs(read(text, where=with_all)) == set(FOLLOWS + OTHERS)


def test_one_refusal_has_the_flags_for_every_column():
    text = "from,to,type,weight\na,b,follow,1\nb,c,block,1\nb,a,follow,2\nc,a,follow,0\n"
    assert named_arcs(read(text, where=refusal(read, text)[1])) == {("a", "b"), ("b", "a")}


def test_leaving_one_kind_out_does_not_hide_another():
    text = with_column("type", "follow", "block") + "ann,cy,mute\n"
    assert "1 row(s) say 'mute'" in refusal(read, text, where="type!=block")[0]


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
        ("city", "Oslo", "Rome"),
        ("mutual", "True", "False"),
        ("status", "accepted", "active"),
    ],
)
def test_other_columns_raise_no_such_doubt(title, good, bad):
    assert named_arcs(read(with_column(title, good, bad))) >= set(FOLLOWS + OTHERS)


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
    assert "makes it a log" in graph.reading


def log_with(dates, title="when"):
    """a's unfollow is the later row by its date, and b's the earlier, whatever their places."""
    early, late = dates
    rows = [(late, "a,b,unfollow"), (early, "a,b,follow"), (late, "b,c,follow")]
    rows += [(early, "b,c,unfollow"), (early, "c,a,follow")]
    return f"{title},from,to,action\n" + "".join(f"{date},{row}\n" for date, row in rows)


STANDING = {("b", "c"), ("c", "a")}


@pytest.mark.parametrize("title", ["when", "Zeitpunkt"])
@pytest.mark.parametrize(
    "dates",
    [
        ("3/20/2025 9:05:59 PM", "3/20/2025 9:06:01 PM"),
        ("20.03.2025 21:05:09", "20.03.2025 21:05:10"),
        ("2025-03-20T21:59+05:30", "2025-03-20T21:31+05:00"),
        ("12/31/2024", "1/2/2025"),
        ("31.12.2024", "02.01.2025"),
        ("9/20/25 11:00 AM", "9/20/25 1:00 PM"),
        ("2025/9/30", "2025/10/1"),
        ('"Sep 30, 2025"', '"Oct 1, 2025"'),
        ("30-Sep-25", "1-Oct-25"),
        ("30. März 2025", "1. Mai 2025"),
        ("2025年9月30日", "2025年10月1日"),
        ("Wed Oct 10 20:19:24 +0000 2018", "Mon Jan 07 08:00:00 +0000 2019"),
        ("2025-03-20T12:00:00+05:00", "2025-03-20T08:00:00Z"),
    ],
)
def test_the_dates_of_a_log_count_however_they_are_spelt(dates, title):
    assert named_arcs(read(log_with(dates, title))) == STANDING


@pytest.mark.parametrize(
    ("dates", "title"),
    [
        (("1735689600000", "1735776000"), "timestamp"),
        (("2025-03-20,9:30", "2025-03-20,10:15"), "date,time"),
        (("2024,12,31", "2025,1,13"), "year,month,day"),
    ],
)
def test_so_do_counts_of_seconds_and_dates_in_several_columns(dates, title):
    assert named_arcs(read(log_with(dates, title))) == STANDING


def test_a_log_whose_day_and_month_could_be_swapped_is_refused():
    text = log_with(("02/01/2025", "01/02/2025"))
    with pytest.raises(crawlrank.InputError, match=r"could be swapped.*--dates day-first"):
        read(text)
    assert named_arcs(read(text, dates="day-first")) == STANDING
    assert named_arcs(read(text, dates="month-first")) == {("a", "b"), ("c", "a")}


@pytest.mark.parametrize(
    ("dates", "title", "cause"),
    [
        (("13/01/2025", "01/14/2025"), "date", "some with the month first"),
        (("yesterday", "today"), "date", "is no date that is known"),
        (("2025-01-01", ""), "date", "is no date that is known"),
        (("2025-01-01,2025-02-02", "2025-01-02,2025-02-01"), "created,seen", "different orders"),
    ],
)
def test_a_log_that_cannot_be_put_in_order_is_refused(dates, title, cause):
    with pytest.raises(crawlrank.InputError, match=cause):
        read(log_with(dates, title))


def test_rows_of_one_day_count_in_the_direction_in_which_the_log_is_sorted():
    rows = ["2025-01-01,b,a,follow", "2025-01-02,a,b,follow", "2025-01-02,a,b,unfollow"]
    rows.append("2025-01-03,b,c,follow")
    header = "date,from,to,action\n"
    for ordered in (rows, rows[::-1]):
        assert named_arcs(read(header + "\n".join(ordered))) == {("b", "a"), ("b", "c")}
    with pytest.raises(crawlrank.InputError, match="not sorted by time"):
        read(header + "\n".join(rows[1:] + rows[:1]))


def test_an_unfollow_undoes_a_follow_in_another_spelling():
    text = "from,to,action\nann,Bo,follow\nbo,ann,follow\nANN,bo,unfollow\n"
    assert named_arcs(read(text, merge_ids=True)) == {("bo", "ann")}


def test_a_log_with_other_events_is_read_as_one_once_they_are_left_out():
    text = "from,to,action\na,b,follow\nb,a,follow\na,c,like\nc,a,follow\nb,a,unfollow\n"
    assert named_arcs(read(text, where=refusal(read, text)[1])) == {("a", "b"), ("c", "a")}


@pytest.mark.parametrize("ids", ["{}", "u{}"])
@pytest.mark.parametrize(
    ("good", "bad"), [("1", "0"), ("0.{}5", "-1"), ("{}1", "0.0"), ("follow", "block")]
)
def test_such_rows_are_found_past_the_first_ones(ids, good, bad, monkeypatch):
    monkeypatch.setattr(table, "_SAMPLE_FIELDS", 100)
    monkeypatch.setattr(edges, "_read_edges", None)  # and they are read in bulk
    rows = [(ids.format(n % 150), ids.format(n % 149), good.format(n % 40)) for n in range(300)]
    rows.append((*rows[200][:2], bad))
    text = "source,target,weight\n" + "".join(",".join(row) + "\n" for row in rows)
    assert f"1 row(s) say {bad!r}" in refusal(read, text)[0]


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


def test_a_further_column_that_may_hold_the_follows_is_asked_about():
    text = "user,following,{}\nbo,cy,ann\ncy,ann,bo\nann,bo,cy\n"
    with pytest.raises(crawlrank.InputError, match=r"'fan' holds accounts too.*--columns 3,1"):
        read(text.format("fan"))
    assert read(text.format("invited")).arcs.nnz == 3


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
    message, without, with_all = refusal(load, network)
    assert "2 edge(s) say" in message
    assert repr(title) in message
    assert len(named_arcs(load(network, where=with_all))) == len(FOLLOWS + OTHERS)
    return named_arcs(load(network, where=without))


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
    assert named_arcs(graph) == set(FOLLOWS + OTHERS)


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


@pytest.mark.parametrize("form", ["networkx", "edgelist"])
def test_a_doubtful_edge_is_found_after_thousands_of_plain_ones(form):
    network = nx.DiGraph()
    network.add_edges_from((n, n + 1, {"weight": n + 0.5}) for n in range(3000))
    network.add_edge(3000, 0, weight=-2.0, relation="block")
    message = refusal(WITH_ATTRIBUTES[form], network)[0]
    assert re.search(r"1 edge\(s\) say '-2(\.0)?' in the attribute 'weight'", message)
    assert "1 edge(s) say 'block' in the attribute 'relation'" in message
