"""The compact set of queries against Python's own."""

from random import Random

from crawlrank.crawler import seen
from crawlrank.estimator.queries import Kind, Query


def test_it_remembers_what_it_has_moved_into_its_array(monkeypatch):
    monkeypatch.setattr(seen, "_MOST_RECENT", 7)
    ours, true, draw = seen.Seen(), set(), Random(0)
    for _ in range(500):
        query = Query(Kind.PROFILE, str(draw.randrange(200)))
        assert ours.add(query) == (query not in true)
        true.add(query)
        assert len(ours) == len(true)
