from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from crawlrank.estimator.graph import names
from crawlrank.estimator.graph.names import Handles, Names

TEXTS = st.text("ab\0é\ud800", max_size=3)


@given(st.lists(TEXTS, max_size=80), TEXTS)
def test_names_are_numbered_as_a_dict_would(added, other):
    expected = {name: number for number, name in enumerate(dict.fromkeys(added))}
    with patch.object(names, "_KEPT_IN_A_DICT", 2):
        table = Names()
        assert table.numbers(added) == [expected[name] for name in added]
    assert list(table) == list(expected)
    assert (other in table) == (other in expected)


@given(st.lists(st.tuples(st.integers(0, 9), TEXTS)))
def test_the_latest_handle_is_kept(changes):
    handles = Handles()
    for node, handle in changes:
        handles[node] = handle
    assert [handles.get(node) for node in range(12)] == list(map(dict(changes).get, range(12)))
