"""The model of Bluesky that the simulator serves."""

import aiohttp
import numpy as np
import pytest

from benchmarks.dialects import network
from crawlrank.crawler.simulator.bluesky_world import BlueskyWorld
from tests.support import graph_of, popular


def sign_ups(world):
    """The slots in which the graph's accounts were made, and those accounts."""
    accounts, updates = map(np.array, world.directory(0, world.operations))
    slots = np.flatnonzero(~updates & (accounts < world.graph.nodes))
    return slots, accounts[slots]


@pytest.mark.parametrize("quirks", [False, True])
@pytest.mark.parametrize("nodes", [1, 9, 10, 777])
def test_the_directory_makes_every_account_once(nodes, quirks):
    world = BlueskyWorld(graph_of([], nodes), seed=nodes, quirks=quirks)
    assert sorted(sign_ups(world)[1]) == list(range(nodes))


def test_most_accounts_lie_early_in_the_directory_and_the_older_have_more_followers(medium):
    world = BlueskyWorld(medium, seed=0, quirks=True)
    slots, accounts = sign_ups(world)
    assert world.operations / medium.nodes == pytest.approx(136 / 47, rel=0.05)
    assert np.mean(slots < 0.28 * world.operations) == pytest.approx(0.72, abs=0.03)
    assert (np.diff(world.joined(accounts).astype(int)) >= 0).all()
    followers = np.diff(medium.reverse.indptr)[accounts]
    assert followers[:1000].mean() > 1.5 * followers[-1000:].mean()


async def test_a_cursor_cannot_be_invented_or_taken_to_another_list(medium):
    async with network(medium, "bluesky") as api, aiohttp.ClientSession() as session:

        async def page(rank, **cursor):
            url = f"{api.simulator.url}/xrpc/app.bsky.graph.getFollowers"
            params = {"actor": api.target(popular(medium, rank)), **cursor}
            async with session.get(url, params=params) as reply:
                return reply.status, (await reply.json()).get("cursor")

        _, cursor = await page(0)
        tries = (0, cursor), (1, cursor), (0, "1" + cursor), (0, "50")
        assert [(await page(rank, cursor=each))[0] for rank, each in tries] == [200, 500, 500, 500]
