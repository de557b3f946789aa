"""An estimate reads the list behind a count on which much of a score rests."""

import pytest

from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from tests.support import idle, pagerank, with_follows


async def estimate_with(graph, target, giver, **wrong):
    """The giver's profile shows some `wrong` counts, and its lists are as they were."""
    async with network(graph, "rest", quirks=False) as api:
        world = api.simulator.world
        true = world.counts
        world.counts = lambda account: true(account) | (wrong if account == giver else {})
        return await api.estimate(target, budget=600, quick=True)


@pytest.mark.parametrize(
    ("fans", "wrong"),
    [(400, {"following": 5000}), (8, {"followers": 500_000})],
    ids=["shows 5,000 follows and lists one", "shows 500,000 followers and lists eight"],
)
async def test_one_wrong_count_of_the_main_follower_does_not_move_the_score(fans, wrong):
    graph = follower_graph(20_000, degree=6, seed=4)
    giver, target = idle(graph)[:2]
    graph = with_follows(with_follows(graph, giver, target), range(100, 100 + fans), giver)
    found, true = await estimate_with(graph, target, giver, **wrong), pagerank(graph)[target]
    assert found.score == pytest.approx(true, rel=0.25)
    assert found.likely_low <= true <= found.likely_high
    assert f"{next(iter(wrong.values())):,}" in " ".join(found.warnings)
