"""Tables whose layout shows only in their contents, and formats that no library here writes."""

import io
import json
import sys

import openpyxl
import pandas as pd
import pytest

from crawlrank import InputError
from tests.crawler.files.test_files import ids_in, load
from tests.support import named_arcs

ARCS = [("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("cy", "ann"), ("dee", "bo"), ("dee", "ann")]
NUMBERS = [(1, 2), (1, 3), (2, 3), (3, 1), (4, 2), (4, 1)]


def lines(form, arcs=ARCS):
    return "".join(form.format(*arc, n=n) + "\n" for n, arc in enumerate(arcs, 1))


def as_text(arcs):
    return {(str(tail), str(head)) for tail, head in arcs}


def name_of(content):
    """A workbook's first bytes hold the time, and a test's name must be the same in each worker."""
    return "workbook" if isinstance(content, bytes) and content[:2] == b"PK" else repr(content[:24])


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        lines("{} follows {}"),
        lines("{} -> {}"),
        lines("{1},followed_by,{0}"),
        "4\n6\n" + lines("{} {}"),
        "Nodes: 4 Edges: 6\n" + lines("{} {}"),
        lines("bluesky,{},{}"),
        lines("0{n}/03/2024;{};{}"),
        lines("171000000{n}\t{}\t{}"),
        lines("0.{n},{},{}"),
        lines("{},Jan {n} 2024,{}"),
        "4 6\n" + lines("{} {}"),
        "account,followed_by\n" + lines("{1},{0}"),
        "actor,follower\n" + lines("{1},{0}"),
        "Ziel;Quelle\n" + lines("{1};{0}"),
        "start,end,user,friend\n" + lines("2020-01-0{n},2021-01-0{n},{},{}"),
        "source,target,weight\n" + lines("{},{},{n}"),
        "source,target\n" + lines("{},{},{n}"),
        " from | to\n------+-----\n" + lines(" {} | {}") + "(6 rows)\n",
        "| from | to |\n|:--|:--|\n" + lines("| {} | {} |"),
        lines("{},{}", [*ARCS[:3], ("source", "target"), *ARCS[3:]]),
        "ann: bo, cy\nbo: cy\ncy: ann\ndee: bo, ann\n",
        "ann: ['bo', 'cy']\nbo: ['cy']\ncy: ['ann']\ndee: ['bo', 'ann']\n",
        "user;followers\nann;{cy,dee}\nbo;{ann,dee}\ncy;{ann,bo}\ndee;{}\n",
        "ann bo cy dee\nann 0 1 1 0\nbo 0 0 1 0\ncy 1 0 0 0\ndee 1 1 0 0\n",
        "ann,bo,cy,dee\n0,1,1,0\n0,0,1,0\n1,0,0,0\n1,1,0,0\n",
        "x,cy,bo,ann\nann,1,1,\nbo,1,,\ncy,,,1\ndee,,1,1\n",
        "nodedef>name VARCHAR\nedgedef>node1 VARCHAR,node2 VARCHAR\n" + lines("'{}',{}"),
        '*Vertices 4\n1 "ann"\n2 bo\n3 cy\n4 dee\n*Arcslist\n1 2\n2 3\n4 2 1\n*Edges\n1 3\n',
        json.dumps(
            {
                "nodes": [{"name": name} for name in ("ann", "bo", "cy", "dee")],
                "links": [{"source": tail - 1, "target": head - 1} for tail, head in NUMBERS],
            }
        ),
        json.dumps(ARCS),
        "```csv\n" + lines("{},{}") + "```\n",
        "graph [\n"
        + lines('node [ id "{0}" label "{0}" ]', [("ann",), ("bo",), ("cy",), ("dee",)])
        + lines('edge [ source "{}" target "{}" directed 1 ]')
        + "]",
        workbook(nodes=[["id"], ["ann"]], edges=[["Source", "Target"], *ARCS]),
    ],
    ids=name_of,
)
def test_layouts_that_the_contents_settle(text):
    graph = load(text)
    assert (named_arcs(graph), graph.nodes) == (set(ARCS), 4)


def test_small_weights_after_a_few_busy_accounts_are_weights():
    """The weights share more numbers with the followed than those few followers do."""
    arcs = [(tail, head) for tail in range(3) for head in range(tail, 90, 2)]
    rated = [(tail, head, 1 + head % 20) for tail, head in arcs]
    assert named_arcs(load(lines("{} {} {}", rated))) == as_text(arcs)
    layers = [(layer, tail, 7 * tail % 90) for layer, tail in arcs]
    with pytest.raises(InputError, match="--columns 2,3"):
        load(lines("{} {} {}", layers))


@pytest.mark.parametrize("header", ["kto,kogo", "0,1"])
def test_a_first_arc_from_0_to_1_is_kept_under_a_header(header):
    assert load(f"{header}\n0,1\n1,2\n2,0\n", header=True).arcs.nnz == 3


def test_accounts_that_look_like_headings_are_kept():
    arcs = [(f"user{tail}", f"user{head}") for tail, head in NUMBERS[::-1]]
    assert named_arcs(load(lines("{},{}", arcs))) == set(arcs)


@pytest.mark.parametrize(
    ("text", "advice", "options", "arcs"),
    [
        (lines("{n},{},{}", NUMBERS), "--columns 2,3", {"columns": "2,3"}, NUMBERS),
        (lines("2024 {} {}", NUMBERS), "--columns 2,3", {"columns": "2,3"}, NUMBERS),
        ("from,to\n" + lines("{n},{},{}", NUMBERS), "--columns 2,3", {"columns": "2,3"}, NUMBERS),
        ("4 6\n" + lines("{} {}", NUMBERS), "line of counts.*--header", {"header": True}, NUMBERS),
        ("4 4 6\n" + lines("{} {}", NUMBERS), "counts.*--header", {"header": True}, NUMBERS),
        ("kto,kogo\n" + lines("{},{}"), "--header", {"header": True}, ARCS),
        ("source,user,target\n" + lines("web,{},{}"), "--columns 2,3", {"columns": "2,3"}, ARCS),
        ("3\n1 2\n2 3\n3 1\n", "count.*--header", {"header": True}, [(1, 2), (2, 3), (3, 1)]),
        (
            "user,f1,f2\nann,bo,cy\nbo,cy\ncy,ann\ndee,bo,ann\n",
            "--format adjacency",
            {"format": "adjacency", "header": True},
            ARCS,
        ),
        ("source,fan\n" + lines("{1},{0}"), "--columns 2,1", {"columns": "2,1"}, ARCS),
        (
            "user,following\nann,bo;cy\nbo,cy\ncy,ann\ndee,bo;ann\n",
            "line 2.*--list-separator semicolon",
            {"list_separator": "semicolon"},
            ARCS,
        ),
        (
            "0 2 3 0\n0 0 1 0\n4 0 0 0\n1 1 0 0\n",
            "--format matrix",
            {"format": "matrix"},
            [(tail - 1, head - 1) for tail, head in NUMBERS],
        ),
        (workbook(a=[["x", "y"]], b=ARCS), "'a', 'b'.*--sheet", {"sheet": "b"}, ARCS),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_not_settled_is_refused_with_advice_that_works(text, advice, options, arcs):
    with pytest.raises(InputError, match=advice):
        load(text)
    assert named_arcs(load(text, **options)) == as_text(arcs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("user,followers,following\nann,10,3\nbo,7,7\ncy,3,10\n", "--columns"),
        ("ann,2024-01-01\nbo,2024-01-02\n", "column 2 holds dates"),
        (lines("{},{}") + "Total,6\n", "looks like a total"),
        (lines("{},{},{n}") + "Total,,21\n", "looks like a total"),
        (lines("{},{}") + "Exported on 3 May,\n", "a total or a note"),
        ("from,to\nann,bo\n,cy\nbo,cy\n", "line 3.*fill it in.*--na=''"),
        ("name,ann,bo,cy\n", "header without follows"),
        ("x,a,b,c\na,0,1,1\nb,0,0,1\nd,1,0,0\n", "different labels.*--format matrix"),
        ("1 0 0 1\n0 1 1 0\n1 1 0 0\n", "matrix of 0 and 1"),
        (",a,b,c\na,0,1,1\nb,0,0,1\nc,1,0,0\nTotal,1,1,2\n", "line 5.*total"),
        ("a,b,c,d,\n0,1,1,0,a\n0,0,1,0,b\n1,0,0,1,c\n1,1,0,0,d\n", "adjacency matrix"),
        ("from,to\nann,\nbo,\n", "no row has two ids"),
        (lines("('{}', '{}')"), "inside brackets"),
        ("user f1\nann bo cy\nbo cy\ncy ann\ndee bo ann\neli\n", "line 1.*may be a header"),
        ("/* Created by igraph */\ndigraph {\n0 -> 1;\n}", "DOT"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("#x\n# GMT now\n# \nann 1\nbo {}\nbo 0\n", "multi-line"),
        ("#x\n# GMT now\n# \nann Dee Fox\nDee Fox ann\n", "may hold a space"),
        ("graph [ node [ id 0 ", "GML is malformed"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
        ('{"nodes": [', "JSON is malformed"),
        (b"PAR1\0\0 and no more", "Parquet file cannot be read"),
    ],
)
def test_what_is_no_graph_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("pyarrow", "parquet", pd.DataFrame(ARCS, columns=["from", "to"]).to_parquet()),
        ("networkx", "gml", "graph [ node [ id 0 ] ]"),
    ],
    ids=["parquet", "gml"],
)
def test_a_missing_library_is_named_by_its_extra(monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'crawlrank\[{extra}\]'"):
        load(content)


@pytest.mark.parametrize(
    "content",
    [
        "1234567890123450000 1\n9876543210987650000 1\n",
        "1,23457E+18;1\n2;1\n",
        workbook(a=[["from", "to"], [1234567890123456789, 1], [2, 1]]),
    ],
    ids=["zeros", "comma", "workbook"],
)
def test_rounded_ids_are_refused(content):
    with pytest.raises(InputError, match=r"rounded.*--keep-ids"):
        load(content)
    assert load(content, keep_ids=True).arcs.nnz == 2


@pytest.mark.parametrize(
    ("id_", "cause"), [("bo.", "punctuation"), ("@bo", "leading @"), ("<b>bo</b>", "markup")]
)
def test_a_cell_that_may_split_an_account_is_refused(id_, cause):
    with pytest.raises(InputError, match=cause):
        load(f"from,to\nbo,1001\n1001,{id_}\n")


@pytest.mark.parametrize("id_", ["1 001", "1.001E3", "1001.0", "\u200e1001"])
def test_another_spelling_of_the_same_number_is_the_same_account(id_):
    text = f"from,to\nbo,1001\n{id_},bo\n"
    assert named_arcs(load(text)) == {("bo", "1001"), ("1001", "bo")}
    assert load(text, keep_ids=True).nodes == 3


def test_ids_that_differ_in_case_may_be_two_accounts():
    graph = load("from,to\naB,Ab\nAb,2.0\n2,aB\n", merge_ids=False)
    assert (graph.nodes, graph.matches("aB"), graph.matches("AB")) == (3, ["aB"], [])


def test_a_blank_follower_may_stand_for_no_account():
    graph = load("from,to\nann,bo\n,cy\n", na="")
    assert (named_arcs(graph), graph.nodes) == ({("ann", "bo")}, 3)


def test_a_line_of_counts_adds_the_accounts_that_are_in_no_follow():
    assert load("6 6\n" + lines("{} {}", NUMBERS), header=True).nodes == 6
    with pytest.raises(InputError, match="counts 6 accounts, and only 4"):
        load("6 6\n" + lines("{} {}"))


def test_merging_takes_every_spelling_of_a_number_or_a_handle():
    graph = load("100000 @Bo\n1e+05 ann\nbo 100000.0\nＡnn 007\n7 ann\n", merge_ids=True)  # noqa: RUF001
    assert sorted(map(graph.name, range(graph.nodes))) == ["007", "100000", "7", "ann", "bo"]
    assert graph.arcs.nnz == 5


@pytest.mark.parametrize(
    "content",
    [
        b"ann; bo; cy",
        b",0\n0,ann\n1,bo\n2,cy\n",
        b"0\nann\nbo\ncy\n",
        b'"","x"\n"1","ann"\n"2","bo"\n"3","cy"\n',
        b"Twitter handle,followers\nann,3\nbo,4\ncy,5\n",
        b"members\nann\nbo\ncy\n",
        workbook(a=[["note", "handle"], [1, "ann"], [2, "bo"], [3, "cy"]]),
        workbook(edges=[["from", "to"], *ARCS], nodes=[["id"], ["ann"], ["bo"], ["cy"]]),
        pd.DataFrame({"kto": ["ann", "bo", "cy"]}).to_parquet(),
    ],
    ids=name_of,
)
def test_lists_of_ids_as_programs_write_them(content):
    assert ids_in(content) == ["ann", "bo", "cy"]
