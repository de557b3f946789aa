"""A list of over a thousand accounts is estimated in batches, on one survey."""

import numpy as np
import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from tests.support import essence, pagerank

GRAPH = follower_graph(20_000, degree=6, seed=4)


@pytest.mark.slow
async def test_every_account_gets_a_score_the_highest_a_look_and_a_repeat_goes_on():
    async with network(GRAPH, "bluesky") as api:
        names, asked = (
            list(map(api.target, range(1100))),
            api.settings | {"db": "db", "budget": 600},
        )
        first = await crawlrank.estimate_many(names, **asked)
        replayed = await crawlrank.replay(db="db")
        again = await crawlrank.estimate_many(names, **asked)
    true = dict(zip(names, pagerank(GRAPH), strict=False))
    assert (
        np.mean([each.likely_low <= true[each.target] <= each.likely_high for each in first]) > 0.8
    )
    assert all(each.audience for each in first[:5])
    assert list(map(essence, replayed)) == list(map(essence, first))
    looked_at = [sum(each.audience is not None for each in run) for run in (first, again)]
    assert looked_at[0] < looked_at[1]


async def test_a_budget_that_cannot_find_the_accounts_is_refused_before_it_is_spent(small):
    async with network(small, "mastodon") as api:
        names, asked = list(map(api.target, range(60))), api.settings | {"db": "db"}
        with pytest.raises(crawlrank.InputError, match=r"60 accounts takes 6\d requests.* is 30"):
            await crawlrank.estimate_many(names, **asked | {"budget": 30})
        assert api.simulator.hosts.total() < 5
        await crawlrank.estimate_many(names, **asked)
        assert len(await crawlrank.estimate_many(names, **asked | {"budget": 30})) == 60
