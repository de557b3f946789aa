"""One table is read the same as a graph, a list and a frame, however it was written or packed."""

import csv
import io
import json
import pickle
import shlex
import tarfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import crawlrank
from crawlrank.config import load_config
from crawlrank.crawler.files.graphs import load_graph
from crawlrank.crawler.files.lists import read_id_table
from crawlrank.crawler.files.options import FileOptions
from crawlrank.crawler.files.parsing.text import TextFile
from crawlrank.crawler.naming import Naming
from tests.crawler.files.test_files import ids_in
from tests.support import named_arcs

NAMES = ["ann", "bo", "Cy Lund", "dee, jr", 'e"li', "zoë", "f;g", "007", "h|i"]
PIECES = [
    "\n",
    "\n#",
    "\n% ",
    "\n\n",
    "\n---\n",
    ",",
    ";",
    "\t",
    "|",
    '"',
    '""',
    "'",
    "\\",
    " ",
    "a b",
]
awkward = st.lists(st.sampled_from(PIECES), max_size=6).map(
    lambda pieces: "x" + "".join(pieces) + "y"
)


def with_csv(delimiter, quoting=csv.QUOTE_MINIMAL, ending="\r\n"):
    def write(rows):
        with Path("table").open("w", newline="", encoding="utf-8") as file:
            how = {"delimiter": delimiter, "quoting": quoting, "lineterminator": ending}
            csv.writer(file, **how).writerows(rows)

    return write


def with_pandas(method, **how):
    return lambda rows: getattr(pd.DataFrame(rows[1:], columns=rows[0]), method)("table", **how)


def with_openpyxl(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("table")


WRITERS = {
    "commas": with_csv(","),
    "semicolons": with_csv(";", ending="\n"),
    "tabs, all quoted": with_csv("\t", csv.QUOTE_ALL),
    "pandas": with_pandas("to_csv"),
    "pandas with tabs": with_pandas("to_csv", sep="\t", index=False),
    "JSON lines": with_pandas("to_json", orient="records", lines=True),
    "Parquet": with_pandas("to_parquet"),
    "openpyxl": with_openpyxl,
}
quick = settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("writer", WRITERS)
@quick
@given(
    st.lists(st.tuples(*[st.sampled_from(NAMES)] * 2, awkward), min_size=1, max_size=8),
    st.booleans(),
)
def test_follows_beside_awkward_cells_come_back(writer, rows, text_first):
    table = [("source", "target", "text"), *rows]
    WRITERS[writer]([(row[2], *row[:2]) if text_first else row for row in table])
    graph = load_graph("table", FileOptions(list_separator="none"))
    assert named_arcs(graph) == {row[:2] for row in rows}


@pytest.mark.parametrize("writer", WRITERS)
@quick
@given(st.dictionaries(st.sampled_from(NAMES), awkward, min_size=1))
def test_accounts_beside_awkward_cells_come_back_as_a_list_and_as_a_frame(writer, bios):
    WRITERS[writer]([("handle", "bio"), *bios.items()])
    listed = read_id_table(TextFile(Path("table")), Naming())
    assert dict(zip(listed.names, (row[-1] for row in listed.rows), strict=True)) == bios
    assert ids_in(Path("table")) == list(bios)


def arcs_of(content, **options):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return named_arcs(load_graph("file", FileOptions(**options)))


@pytest.mark.parametrize(
    "text",
    [
        'from,to,text\na,b,"say \\"hi\\",\n#c,a"\nb,c,"x"\n',  # as Spark escapes a quote
        '"from" "to" "text"\n"a" "b" "one\n#two three"\n"b" "c" "x"\n',  # as R's write.table does
        '# it\'s "a comment\na,b\nb,c\n# and "another\n',
        '[{"from": {"id": "a"}, "to": {"id": "b"}}, {"from": {"id": "b"}, "to": {"id": "c"}}]',
        '{"data": [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}], "next": null}',
        '{"user": "a", "following": [{"id": "b"}]}\n{"user": "b", "following": [{"id": "c"}]}',
        '{"a": [{"id": "b"}], "b": [{"id": "c"}]}',
    ],
)
def test_other_ways_of_quoting_and_nesting(text):
    assert arcs_of(text) == {("a", "b"), ("b", "c")}


def test_a_quote_that_was_left_open_does_not_swallow_rows_in_silence():
    Path("file").write_text('from,to,text\na,b,"open\nb,c,x\nc,a,"hi, all"\nc,b,x\n')
    with pytest.raises(crawlrank.InputError, match="line 2: a quoted cell goes on for 3"):
        load_graph("file", FileOptions())


def person(name):
    return {"did": f"did:plc:{name}", "handle": name, "labels": [], "viewer": {"muted": False}}


@pytest.mark.parametrize(
    ("document", "prefix"),
    [
        ('["bo", "cy"]', ""),
        ("['bo', 'cy']", ""),
        ([{"login": "bo", "type": "User"}, {"login": "cy", "type": "User"}], ""),
        ({"subject": person("ann"), "followers": [person("bo"), person("cy")]}, "did:plc:"),
        ({"items": [{"uri": "x", "subject": person(n)} for n in ("bo", "cy")]}, "did:plc:"),
        ({"data": {"user": {"followers": {"nodes": [{"login": "bo"}, {"login": "cy"}]}}}}, ""),
        ('{"data": [{"id": "bo"}, {"id": "cy"}]}\n{"data": [{"id": "bo"}], "meta": {}}', ""),
        ('{"username": "bo", "tags": [{"a": 1}, {"a": 2}]}\n{"username": "cy", "tags": []}', ""),
        ('{\n"handle": "bo"\n}\n{\n"handle": "cy"\n}', ""),  # as jq writes it
        ({"accounts": ["bo", "cy"], "count": 2}, ""),
        ({"bo": {"age": 1}, "cy": {"age": 2}}, ""),
        ({"handle": {"0": "bo", "1": "cy"}, "age": {"0": 1, "1": 1}}, ""),
    ],
)
def test_json_of_any_usual_shape_is_a_list_and_a_frame(document, prefix):
    content = (document if isinstance(document, str) else json.dumps(document)).encode()
    expected = [f"{prefix}bo", f"{prefix}cy"]
    assert ids_in(content) == expected


def test_of_two_lists_in_json_one_is_asked_for():
    content = json.dumps({"followers": [person("bo")], "following": [person("cy")]}).encode()
    with pytest.raises(crawlrank.InputError, match=r"'followers', 'following'.*--sheet"):
        ids_in(content)
    assert ids_in(content, sheet="following") == ["did:plc:cy"]


@pytest.mark.parametrize(
    "text",
    ["bo\ncy\nann\n", "handle,team\nbo,red\ncy,red\n", "user,followers\nbo,31\ncy,7\nann,9\n"],
)
def test_a_list_of_accounts_is_not_scored_as_a_graph(text):
    with pytest.raises(crawlrank.InputError, match="give it as --targets"):
        arcs_of(text)


@pytest.mark.parametrize(
    "name", ["[removed]", "Deleted User", "ghost", "Instagram User", "unknown", "NULL", "-1"]
)
def test_a_placeholder_is_refused_until_it_is_dropped_or_kept(name):
    text = f"from,to\nann,{name}\n{name},bo\nbo,unknown_artist\n"
    with pytest.raises(crawlrank.InputError) as raised:
        arcs_of(text)
    assert f"--na {shlex.quote(name)}." in str(raised.value)
    assert arcs_of(text, na=name) == {("bo", "unknown_artist")}
    assert len(arcs_of(text, keep_ids=True)) == 3


@pytest.mark.parametrize("method", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("index", [pd.Index([7, 5], name="a"), pd.RangeIndex(7, 3, -2, name="a")])
def test_a_named_index_of_pandas_is_the_first_column(method, index):
    getattr(pd.DataFrame({"b": [5, 6]}, index), method)("file")
    assert named_arcs(load_graph("file", FileOptions())) == {("7", "5"), ("5", "6")}


def test_a_folder_that_is_partitioned_by_a_column_keeps_that_column():
    pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).to_parquet(
        "t", partition_cols=["source"]
    )
    assert named_arcs(load_graph("t", FileOptions())) == {("a", "b"), ("b", "c")}


def test_a_title_that_is_merged_across_a_list_stays_a_title():
    book = openpyxl.Workbook()
    for row in [["Our people"], ["Team", "Handle"], ["red", "bo"], [None, "cy"]]:
        book.active.append(row)
    for cells in ("A1:B1", "A3:A4"):
        book.active.merge_cells(cells)
    book.save("list")
    assert read_id_table(TextFile(Path("list")), Naming()).rows == [["red", "bo"], ["red", "cy"]]


def tar_of(*names):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        for name in names:
            member = tarfile.TarInfo(name)
            member.size = 4
            archive.addfile(member, io.BytesIO(b"a b\n"))
    return out.getvalue()


def test_an_archive_is_read_past_its_descriptions():
    assert arcs_of(tar_of("g/README.g", "g/meta.g", "g/ent.g.name", "g/out.g")) == {("a", "b")}


def npy():
    np.save(out := io.BytesIO(), np.eye(3))
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar_of("one", "two"), "holds 2 files"),
        (tar_of("one")[:60], "damaged or cut short"),
        (pickle.dumps([("a", "b")]), "a Python pickle"),
        (npy(), "numpy"),
        (b"\x28\xb5\x2f\xfd\x04\x00", "Zstandard"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x8d\x81", "not a text file"),
        ('{"a": 1, "b": 2}', "not a table"),
        ("[1, 2] [3, 4]\n", "malformed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(crawlrank.InputError, match=message):
        arcs_of(content)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ('db = "C:\\temp\\new.sqlite"', "single quotes"),
        ("db = \u201cx\u201d", "straight quotes"),
        ('db = "a"\ndb = "b"', "only once"),
        ("[estimate]\nquick = True", "lower case"),
        ("db = crawl.sqlite", "text in quotes"),
    ],
)
def test_a_mistake_in_the_config_gets_its_own_cure(text, cure):
    Path("config.toml").write_text(text + "\n")
    with pytest.raises(crawlrank.InputError, match=cure):
        load_config("config.toml")
