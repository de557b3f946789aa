"""The fast parsers give the graph that reading row by row gives, under the same key."""

import sys
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crawlrank import InputError
from crawlrank.crawler.files import bulk, edges
from crawlrank.crawler.files.parsing import table, text
from tests.crawler.files.test_files import load

CLEAN = st.sampled_from([["0", "1", "2", "10", "9", "300"], ["ann", "bo", "zoé", "7", "a-b"]])
ODD_IDS = ["007", "-1", "9" * 19, "", " x", "a b", "a\xa0b", '"q"', 'a"b', "#c", "--", "{}", "NA"]
ODD_LINES = ["", " ", "# a remark", "x", "1 2 3 4", "---", '"a\nb",1', "from,to", "from to"]


def small_files_count_as_large():
    return patch.multiple(table, _SAMPLE_FIELDS=4, _FEWEST_SAMPLE_ROWS=3)


@st.composite
def edge_lists(draw):
    ids, separator = st.sampled_from(draw(CLEAN)), draw(st.sampled_from(" \t,;"))
    extra = draw(st.sampled_from(["", "", f"{separator}1", f"{separator}0.5", " {}", " {'w': 1}"]))
    rows = draw(st.lists(st.tuples(ids, ids), min_size=8, max_size=14))
    odd = st.sampled_from(ODD_IDS)
    rows += draw(st.lists(st.tuples(ids, odd) | st.tuples(odd, ids), max_size=1))
    lines = [separator.join(row) + extra for row in rows]
    lines += draw(st.lists(st.sampled_from(ODD_LINES), max_size=1))
    top = draw(st.sampled_from([[], ["# a graph"], [f"from{separator}to"]]))
    return draw(st.sampled_from(["\n", "\r\n"])).join([*top, *lines, lines[0]])


def read(content):
    try:
        graph = load(content)
    except InputError as error:
        return str(error)
    return graph.fingerprint(), graph.reading, graph.notices


@pytest.mark.parametrize("with_arrow", [True, False])
@settings(max_examples=150)
@given(edge_lists())
def test_no_graph_depends_on_its_parser(with_arrow, content):
    hidden = {} if with_arrow else {"pyarrow": None}
    with small_files_count_as_large(), patch.object(text, "_CHUNK", 16):
        with patch.object(edges, "read_in_bulk", return_value=None):
            expected = read(content)
        with pytest.MonkeyPatch.context() as patcher:
            for module in hidden:
                patcher.setitem(sys.modules, module, None)
            assert read(content) == expected


@pytest.mark.parametrize(
    ("spelling", "parser", "key"),
    [
        ("{}", "_parse_numbers", "bb8e946ae5c09569"),
        ("u{}", "_parse_with_arrow", "4da95bf1e781fd8c"),
        ("u{}", "_parse_words", "4da95bf1e781fd8c"),
    ],
)
def test_each_parser_keeps_the_key_that_the_first_release_gave(monkeypatch, spelling, parser, key):
    """A database finds a file's answers by this key, which also pins the order of the nodes."""

    def give_up(*_):
        raise bulk._UncleanError

    for other in {"_parse_numbers", "_parse_with_arrow", "_parse_words"} - {parser}:
        monkeypatch.setattr(bulk, other, give_up)
    monkeypatch.setattr(edges, "_read_edges", None)
    row = f"{spelling}\t{spelling}\n"
    with small_files_count_as_large():
        graph = load("".join(row.format(n * n % 101, 7 * n % 120) for n in range(2, 300)))
    assert graph.fingerprint() == key
