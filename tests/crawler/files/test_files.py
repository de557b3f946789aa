"""Graph files, lists of ids and config files, as people save them."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import networkx as nx
import pytest
import scipy.io
from hypothesis import assume, given
from hypothesis import strategies as st

from crawlrank import InputError
from crawlrank.config import load_config
from crawlrank.crawler.files.graphs import load_graph
from crawlrank.crawler.files.lists import read_frame, read_id_table
from crawlrank.crawler.files.options import FileOptions
from crawlrank.crawler.files.parsing.text import TextFile
from crawlrank.crawler.naming import Naming
from tests.support import DATA, ROOT, named_arcs, needs_data, small_graphs

ARCS = {("ann", "bo"), ("bo", "007"), ("007", "ann"), ("ann", "007")}


def zipped(data, *names):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ["graph.csv", "__MACOSX/._graph.csv", "README"]:
            archive.writestr(name, data)
    return packed.getvalue()


def load(content, **options):
    Path("graph").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_graph("graph", FileOptions(**options))


def ids_in(content, **how):
    """The ids of a list, which must be the same when it is read as a frame."""
    ids = read_id_table(TextFile(content), Naming(), **how).ids
    assert read_frame(TextFile(content), Naming(), **how) == ids
    return ids


PACKERS = st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])
AS_WRITTEN = {"merge_ids": False, "keep_ids": True}
IDS = st.text("abZ019é名-_.,;|\"' ", min_size=1, max_size=6).filter(lambda id_: id_ == id_.strip())
WORDS = st.text("abZ019é名_", min_size=1, max_size=4)


@needs_data
@pytest.mark.parametrize(
    ("name", "nodes", "arcs"),
    [
        ("soc-Epinions1.txt.gz", 75_879, 508_837),
        ("soc-Slashdot0902.txt.gz", 82_168, 948_464),
        ("wiki-Vote.txt.gz", 7_115, 103_689),
        ("congress.edgelist.gz", 475, 13_289),
        ("ldbc/dir-input", 50, 246),
        ("formats/out.moreno_oz_oz", 217, 2_672),
        ("formats/GD01_b.mtx", 18, 37),
        ("formats/chesapeake.mtx", 39, 340),
        ("formats/followers.csv", 147, 6_064),
    ],
)
def test_real_files_load_with_their_published_counts(name, nodes, arcs):
    graph = load_graph(str(DATA / name), FileOptions())
    assert (graph.nodes, graph.arcs.nnz) == (nodes, arcs)


@given(
    st.sets(st.tuples(IDS, IDS), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(["Source", "TARGET", "weight"]),
    ENCODINGS,
    PACKERS,
)
def test_csv_round_trips(arcs, delimiter, line_end, columns, encoding, pack):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, delimiter=delimiter, lineterminator=line_end)
    writer.writeheader()
    writer.writerows({"Source": tail, "TARGET": head, "weight": 0.5} for tail, head in arcs)
    # An id such as "0;0" is rightly questioned, since it could be a list.
    graph = load(pack(text.getvalue().encode(encoding)), list_separator="none", **AS_WRITTEN)
    assert named_arcs(graph) == arcs


@given(
    st.sets(st.tuples(WORDS, WORDS), min_size=1, max_size=8),
    st.sampled_from(["edges", "adjacency", "graphml"]),
    ENCODINGS,
    PACKERS,
)
def test_what_networkx_writes_round_trips(arcs, kind, encoding, pack):
    graph = nx.DiGraph()
    graph.add_edges_from(sorted(arcs), weight=1.5)
    lines = {"edges": nx.generate_edgelist, "adjacency": nx.generate_adjlist}.get(
        kind, nx.generate_graphml
    )
    text = "# written by NetworkX\n" * (kind != "graphml") + "\n".join(lines(graph))
    options = {"format": kind} if kind == "adjacency" else {}
    assert (
        named_arcs(load(pack(text.encode(encoding)), header=False, **options | AS_WRITTEN)) == arcs
    )


@given(small_graphs(), st.booleans(), ENCODINGS, PACKERS)
def test_what_scipy_writes_round_trips(graph, symmetric, encoding, pack):
    assume(graph.arcs.nnz)
    matrix, written = (graph.undirected() if symmetric else graph).arcs.astype(int), io.BytesIO()
    scipy.io.mmwrite(written, matrix, symmetry="symmetric" if symmetric else "general")
    loaded = load(pack(written.getvalue().decode().encode(encoding)))
    assert (loaded.arcs != matrix).nnz == 0
    assert loaded.name(0) == "1"


@pytest.mark.parametrize(
    "text",
    [
        "ann bo\nbo 007\n007 ann\nann 007",
        "# FromNodeId\tToNodeId\nann\tbo\n\n  \nbo\t007\n007\tann\nann\t007\nann\tbo\n",
        "Who follows whom\n\nFollowed,Follower\nbo,ann\n007,bo\nann,007\n007,ann\n,\n",
        'My export;;\n;;\nsource;target;note\nann;bo;"a;\nb"\nbo;007;\n007;ann;\nann;007;\n',
        "sep=;\nfrom;to\nann;bo\nbo;007\n007;ann\nann;007\n",
        ",source,target\n0,ann,bo\n1,bo,007\n2,007,ann\n3,ann,007\n",
        '"ann" , "bo"\n bo,007 \n007,ann\nann,007\n',
        "ann\t\tbo\nbo\t\t007\n007\t\tann\nann\t\t007\n",
        "ann: bo 007\nbo: 007\n007: ann\n",
        "source_name,source_id,target_id\nA,ann,bo\nB,bo,007\nC,007,ann\nA,ann,007\n",
        "source,target\nann,bo\nbo,007\nsource,target\n007,ann\nann,007\n",
    ],
)
def test_untidy_files_give_the_same_graph(text):
    graph = load(text)
    assert named_arcs(graph) == ARCS
    assert graph.fingerprint() == load("".join(f"{t},{h}\n" for t, h in ARCS)).fingerprint()


def test_direction():
    both = {("1", "2"), ("2", "1")}
    assert named_arcs(load("1 2", reverse=True)) == {("2", "1")}
    assert named_arcs(load("1 2", undirected=True)) == both
    assert named_arcs(load("% sym unweighted\n1 2")) == both
    assert named_arcs(load("Source,Target,Type\n1,2,Undirected")) == both
    assert named_arcs(load("\n".join(nx.generate_graphml(nx.Graph([(1, 2)]))))) == both


NAMES_BY_ENCODING = {
    "cp1252": "José Zoë Renée François Müller Søren",
    "cp1250": "Łukasz Małgorzata Przemysław Żaneta Paweł Michał",
    "cp1251": "Мария Иван Ольга Дмитрий Елена Сергей",
    "shift_jis": "太郎 花子 さくら ひろし 美咲 健太",
    "utf-16-le": "José Zoë Renée François Müller Søren",
    "utf-16-be": "ann bo cy dee eli fay",
}


@pytest.mark.parametrize("encoding", NAMES_BY_ENCODING)
def test_an_encoding_without_a_mark_is_found_or_can_be_named(encoding):
    names = NAMES_BY_ENCODING[encoding].split()
    arcs = set(zip(names, names[1:] + names[:1], strict=True))
    content = "".join(f"{tail},{head}\n" for tail, head in sorted(arcs)).encode(encoding)
    assert named_arcs(load(content)) == named_arcs(load(content, encoding=encoding)) == arcs


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_first_accent_may_come_late(encoding, monkeypatch):
    monkeypatch.setattr("crawlrank.crawler.files.parsing.text._CHUNK", 500)
    assert ("Renée", "Zoë") in named_arcs(
        load(("a,b\nb,a\n" * 999 + "Renée,Zoë\n").encode(encoding))
    )


def test_a_file_in_two_encodings_does_not_split_an_account():
    content = "a,René\nRené,b\n".encode("cp1252") + "b,René\n".encode()
    with pytest.raises(InputError, match=r"how their characters are encoded.*--merge-ids"):
        load(content, encoding="cp1252")
    assert load(content, encoding="cp1252", merge_ids=True).nodes == 3
    with pytest.raises(InputError, match=r"not one in utf-8.*--encoding"):
        load(content, encoding="utf-8")


def test_what_was_done_is_said():
    assert "with a header" in load("wer,wen\n1,2\n2,3\n").reading
    assert "Weights and other columns do not count" in load("1 2 0.5").reading


@pytest.mark.parametrize(
    ("text", "message", "settled", "arcs"),
    [
        ("1 2 3\n2 3\n3 1\n", "line 1.*--format", {"format": "adjacency"}, 4),
        ("when,who,whom\n9,1,2\n9,2,3\n", "line 1.*--columns", {"columns": "who,whom"}, 2),
        ("a #x\n#x b\nb a\n", "line 2.*--comments", {"comments": "none"}, 3),
        ("1 2\n1 3\n4\n", "line 3.*lacks one", {"format": "adjacency"}, 2),
        ("Target,Weight\na,b\nb,c\n", "line 1.*--no-header", {"header": False}, 3),
        ("kto,kogo\na,b\nb,c\n", "line 1.*--header", {"header": True}, 2),
        ("kto,kogo\n1,2\n2,3\n", "'kto' follow 'kogo'.*--columns 2,1", {"columns": "2,1"}, 2),
        ("0,1\n1,2\n2,0\n", "line 1.*pandas.*--no-header", {"header": False}, 3),
        ("from,to\n1,a.b\n2,c.d\n", "different kinds of id.*--columns", {"columns": "1,2"}, 2),
        ("% bip\n1 1\n", "line 1.*bipartite", {"format": "edges"}, 1),
    ],
)
def test_an_ambiguity_names_its_line_and_the_flag_that_settles_it(text, message, settled, arcs):
    with pytest.raises(InputError, match=message):
        load(text)
    assert load(text, **settled).arcs.nnz == arcs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: "", "no follows"),
        (lambda: b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (lambda: gzip.compress(b"1 2\n" * 1000)[:-12], "cut short"),
        (lambda: zipped("1 2", "a.csv", "b.csv"), "2 files"),
        (lambda: zipped("", "[Content_Types].xml"), "workbook"),
        (lambda: 'a,b\n"c,d\n', "line 2.*quote"),
        (lambda: "a " + "b" * 600, "more than 512"),
        (lambda: "a" * 18_000_000, "line 1.*characters"),
        (lambda: bz2.compress(b"1" * 2**20) * 4000, "unpacks to more"),
        (lambda: "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "declares 2"),
        (lambda: "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "line 3"),
        (
            lambda: "%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 0",
            "square",
        ),
        (lambda: '<!DOCTYPE g [<!ENTITY a "aaa">]><graphml>&a;</graphml>', "entities"),
        (lambda: "<graphml>" + "<graph>" * 1000, "nested"),
        (lambda: '<graphml><graph><edge source="a"', "cut short"),
        (lambda: '{"title": "a blog"}', "JSON"),
    ],
)
def test_bad_files_are_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content())


@pytest.mark.parametrize(
    "content",
    [
        b"007\nann\n\nbo\nann\n",
        "handle\r\n007\r\nann\r\nbo".encode("utf-16"),
        b"\xef\xbb\xbfOur accounts, May\nnote,ID\nx,007\n,ann\ny,bo\n",
        b'# mine\n"007"\n ann \nbo\n',
        b"Accounts to rank\n007\nann\nbo\n",
        b"007,\nann,\nbo,\n",
        gzip.compress(b"007\nann\nbo\n", mtime=0),
    ],
)
def test_lists_of_ids(content):
    assert ids_in(content) == ["007", "ann", "bo"]


def test_a_list_of_several_unnamed_columns_asks_which():
    with pytest.raises(InputError, match="--id-column"):
        ids_in(b"a,7\nb,3\n")
    assert ids_in(b"a,1\nb,2\n", column="2") == ["1", "2"]


def test_the_shipped_config_is_valid_in_any_encoding():
    Path("saved.toml").write_bytes(
        (ROOT / "config.toml").read_text().replace("\n", "\r\n").encode("utf-16")
    )
    assert load_config("saved.toml") == load_config(ROOT / "config.toml") != load_config(None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[estimate]\nepsilom = 0.1", "Did you mean 'epsilon'"),
        ("[estimates]", "Did you mean 'estimate'"),
        ('[sources.a]\nkind = "plain"\nbase-url = "x"', r"sources.a.*Did you mean 'base_url'"),
        ('[sources.a]\nkind = "rest"\napi.paging.stile = "page"', "paging.*Did you mean 'style'"),
        ('[sources.a]\nkind = "twitter"', "must be one of"),
        ("[estimate]\nepsilon = nan", "epsilon is nan"),
        ("[estimate]\ntimeout = inf", "timeout is inf"),
        ('[estimate]\nrate = "fast"', "like 10/s"),
        ("[estimate]\nmeasure = pagerank", "line 2"),
        ("sources = 3", "must be a table"),
    ],
)
def test_config_mistakes_are_named(text, message):
    Path("config.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config("config.toml")


def test_another_programs_config_toml_is_left_alone():
    Path("config.toml").write_text('title = "my blog"')
    assert load_config(None, or_default=True) == load_config(None)
