"""A world that changes from day to day."""

import numpy as np
import pytest

from benchmarks.network.model import Network, handle
from crawlrank.crawler.simulator.server import Scenario, Simulator
from crawlrank.estimator.queries import Kind, Query
from tests.crawler.sources.support import described
from tests.support import graph_of, pagerank, popular


def follows(network, side="out"):
    offsets, entries = network.rows[side]
    pairs = zip(
        np.repeat(range(network.n), np.diff(offsets)).tolist(), entries.tolist(), strict=True
    )
    return [pair if side == "out" else pair[::-1] for pair in pairs]


def test_a_month_changes_two_follows_in_a_hundred_and_the_truth_keeps_up(medium):
    network, twin = Network.of(medium.arcs), Network.of(medium.arcs)
    before, followers = set(follows(network)), network.followers
    for _ in range(30):
        network.next_day()
    twin.next_day(30)
    after = follows(network)
    assert after == sorted(set(after)) == sorted(follows(network, "in")) == follows(twin)
    assert len(before ^ set(after)) / len(before) == pytest.approx(30 * 0.0007, rel=0.1)
    assert len(set(after) - before) / len(before - set(after)) == pytest.approx(3, rel=0.25)
    assert np.corrcoef(followers, network.followers - followers)[0, 1] > 0.3
    assert network.pagerank == pytest.approx(pagerank(graph_of(after, network.n)), rel=0.002)
    assert set(follows(Network.of(medium.arcs))) == before


@pytest.mark.parametrize("arcs", [[], [(0, 1)], [(0, 1), (1, 0), (2, 0)]])
def test_days_pass_in_the_smallest_worlds(arcs):
    network = Network.of(graph_of(arcs, 3).arcs)
    network.next_day(3)
    assert network.pagerank.sum() == pytest.approx(1)


async def test_a_running_simulator_lists_new_followers_first(medium):
    network, star = Network.of(medium.arcs), popular(medium)
    async with Simulator(network, Scenario(dialect="bluesky")).running() as simulator:
        settings = {"source": "bluesky", "rate": "none", "base_url": simulator.url}

        async def first_page():
            async with described(settings, directory_url=simulator.url) as (feed, _):
                page = await feed.ask(Query(Kind.PARENTS, simulator.dialect.account_id(star)))
            return [each.handle for each in page.entries]

        before = await first_page()
        network.next_day(30)
        after = await first_page()
    new = set(map(handle, np.setdiff1d(network.row("in", star), medium.parents(star))))
    assert set(after[: len(new)]) == new != set()
    kept = [each for each in before if each in after]
    assert after[len(new) :][: len(kept)] == kept
