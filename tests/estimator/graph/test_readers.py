"""Lists that loop, fail or arrive twice are never taken for what they are not."""

import numpy as np
import pytest

from crawlrank.estimator.graph.knowledge import Knowledge
from crawlrank.estimator.graph.readers import choose_reader
from crawlrank.estimator.graph.subgraph import Subgraph
from crawlrank.estimator.methods import METHODS, choose_method
from crawlrank.estimator.queries import (
    Block,
    Capabilities,
    Directory,
    Failed,
    Gone,
    Kind,
    Page,
    Profile,
    Query,
)
from crawlrank.estimator.schedule import Purpose, Schedule, together

PAGED = Capabilities(page_size=100, parent_outdegrees=True, counts_track_lists=True)


def reader_for(capabilities):
    return choose_reader(Knowledge(None), capabilities, choose_method("auto", capabilities))


def finish(reader, tasks, answer):
    """Run tasks to their end, and return the size of each wave."""
    schedule, sizes = Schedule(reader.capabilities), []
    for task in tasks:
        schedule.start(Purpose.EXPANSION, task)
    while wave := schedule.wave():
        sizes.append(len(wave))
        for query in wave:
            reader.absorb(query, answer(query))
        schedule.resume()
    return sizes


def accounts(numbers):
    return [Profile(f"u{number}") for number in numbers]


@pytest.mark.parametrize(("count", "whole"), [(100, True), (103, False)])
def test_a_list_that_loops_is_whole_only_if_nothing_is_missing(count, whole):
    reader = reader_for(PAGED)
    node = reader.known.add_profile(Profile("v", indegree=count))
    finish(reader, [reader.expand(node, 50)], lambda _: Page(accounts(range(100)), "again"))
    assert reader.known.listed.values[node] == whole


@pytest.mark.parametrize("capabilities", [Capabilities(neigh=True), Capabilities(single_arcs=True)])
def test_an_account_that_fails_is_not_a_dead_end(capabilities):
    reader = reader_for(capabilities)
    known, node = reader.known, reader.known.number("v")
    tasks = [reader.visit(node, 50), reader.expand(node, 50), reader.crawl(node)]
    finish(reader, tasks, lambda _: Failed("HTTP 500"))
    assert np.isnan(known.outdegree.values[node])
    assert not known.listed.values[node]
    assert reader.expand_prices()[node] == reader.visit_prices()[node] == np.inf


def test_narrow_waves_read_the_same_lists(monkeypatch):
    monkeypatch.setattr("crawlrank.estimator.schedule._WIDEST_WAVE", 2)

    def answer(query):
        page = int(query.position or 0)
        return Page(accounts(range(3 * page, 3 * page + 3)), str(page + 1) if page < 2 else None)

    reader = reader_for(PAGED)
    nodes = reader.known.numbers("abcdef").tolist()
    # The last task waits for its turn while the others read some of its lists.
    tasks = [reader.visit(node, 50) for node in nodes[:4]]
    tasks.append(together(reader.visit(node, 50) for node in nodes))
    assert finish(reader, tasks, answer)[:3] == [2, 2, 2]
    assert [len(reader.known.children[node]) for node in nodes] == [9] * 6
    assert not reader.looped


@pytest.mark.parametrize("last_check", [Gone(), None])
def test_an_entry_is_checked_only_if_nothing_has_shown_it_to_be_an_account(last_check):
    """A recording that lacks a check leaves the list unfinished."""
    offered = Capabilities(page_size=100, profiles_per_request=1, directory=Directory("all", 9, 1))
    graph = Subgraph(offered, METHODS["auto"])
    owner, _ = graph.add([Profile("owner"), Profile("met")])
    graph.absorb([(Query(Kind.BLOCK, "all", "0"), Block([Profile("listed")]))])
    names = ["user", "met", "club", "listed", "sure"]
    replies = [
        [Page(list(map(Profile, names)), unchecked=names[:4])],
        [Profile("user"), last_check],
    ]
    for wave, answers in zip(graph.reader.read(Kind.CHILDREN, owner, 100), replies, strict=True):
        graph.absorb(list(zip(wave, answers, strict=True)))
    assert [query.node for query in wave] == ["user", "club"]
    entries, whole, _ = graph.reader.listing(Kind.CHILDREN, owner)
    found = [graph.known.names[entry] for entry in entries]
    assert (found, whole) == (
        (["user", "met", "listed", "sure"], True) if last_check else ([], False)
    )
