"""Reading in bulk gives the graph that reading row by row gives, under the same key."""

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
ODD_IDS += ['"a,b"', '"a""b"', '""', "x" * 9, "y" * 200, "x "]
ODD_LINES = ["", " ", "# a remark", "x", "1 2 3 4", "---", '"a\nb",1', "from,to", "from to"]
ODD_LINES += ["1,2,0", "1 2 -0.5", "1;2;0,0", "1\t2\tblock"]


def small_files_count_as_large():
    return patch.multiple(table, _SAMPLE_FIELDS=4, _FEWEST_SAMPLE_ROWS=3)


def small_hash_table():
    """So that it grows, and ids meet in its slots."""
    return patch.object(bulk, "_FIRST_BITS", 1)


@st.composite
def edge_lists(draw):
    ids, separator = st.sampled_from(draw(CLEAN)), draw(st.sampled_from(" \t,;"))
    extra = draw(
        st.sampled_from(
            [
                "",
                "",
                f"{separator}1",
                f"{separator}0.5",
                " {}",
                " {'w': 1}",
                f'{separator}"x{separator}y"',
                separator,
            ]
        )
    )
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
    return graph.fingerprint(), graph.reading


@pytest.mark.slow
@settings(max_examples=300)
@given(edge_lists())
def test_no_graph_depends_on_its_parser(content):
    with small_files_count_as_large(), patch.object(text, "_CHUNK", 16), small_hash_table():
        with patch.object(edges, "read_in_bulk", return_value=None):
            expected = read(content)
        assert read(content) == expected


@pytest.mark.parametrize(
    ("spelling", "key"),
    [("{}", "bb8e946ae5c09569"), ("u{}", "4da95bf1e781fd8c"), ('"u{}"', "4da95bf1e781fd8c")],
)
def test_it_keeps_the_key_that_the_first_release_gave(monkeypatch, spelling, key):
    """A database finds a file's answers by this key, which also pins the order of the nodes."""
    monkeypatch.setattr(edges, "_read_edges", None)
    row = f"{spelling}\t{spelling}\n"
    with small_files_count_as_large(), patch.object(text, "_CHUNK", 99), small_hash_table():
        graph = load("".join(row.format(n * n % 101, 7 * n % 120) for n in range(2, 300)))
    assert graph.fingerprint() == key
