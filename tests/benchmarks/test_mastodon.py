"""The Mastodon simulator's remote follows, and the oracle that stands in for it."""

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.dialects import network
from benchmarks.mastodon import MastodonOracle
from crawlrank.crawler.simulator.mastodon import REMOTE, Mastodon
from crawlrank.crawler.simulator.world import World
from crawlrank.estimator.queries import Kind, Query
from tests.crawler.sources.support import described
from tests.support import pagerank, popular


def server_of(graph, local_share):
    return Mastodon(World(graph, seed=1, quirks=False), local_share)


@pytest.mark.parametrize("share", [0.5, 0.2])
def test_the_local_share_varies_by_account_and_by_list(medium, share):
    server = server_of(medium, share)
    counts = np.array([server.counts(account) for account in range(medium.nodes)])
    local = np.column_stack([np.diff(medium.reverse.indptr), medium.outdegrees])
    long = (local >= 10).all(axis=1)
    shares = local[long] / counts[long]
    assert np.median(shares) == pytest.approx(share, abs=0.05)
    log_odds = np.log(local[long] / (counts[long] - local[long] + 0.5))
    assert 1.0 < log_odds.std() < 1.4
    assert 0.5 < np.corrcoef(log_odds.T)[0, 1] < 0.85
    assert counts[local == 0].any()


def test_remote_accounts_are_spread_through_a_list_as_long_as_its_count(medium):
    server, account = server_of(medium, 0.2), popular(medium, 0)
    entries = server.raw_list(account, followers=True)
    assert len(set(entries.tolist())) == len(entries) == server.counts(account)[0]
    assert entries[entries < REMOTE].tolist() == medium.parents(account).tolist()
    halves = [half.mean() for half in np.array_split(entries < REMOTE, 2)]
    assert halves[0] == pytest.approx(halves[1], abs=0.1)


@pytest.mark.parametrize("share", [0, 1.5])
def test_an_impossible_share_is_refused(small, share):
    with pytest.raises(ValueError, match="local_share"):
        server_of(small, share)


async def test_the_graph_among_local_accounts_stays_the_truth(small):
    node = popular(small, 3)
    async with network(small, "mastodon", local_share=0.2) as api:
        result = await api.estimate(node, epsilon=0.001)
    assert (result.status, result.nodes) == ("exact", small.nodes)
    assert result.low - 1e-10 <= pagerank(small)[node] <= result.high + 1e-10


@pytest.mark.parametrize("share", [1.0, 0.2])
async def test_the_oracle_answers_as_the_source_does_over_http(medium, share):
    oracle = MastodonOracle(medium, share, seed=4)
    async with (
        network(medium, "mastodon", local_share=share, seed=4) as api,
        described(api.settings) as (feed, capabilities),
    ):
        ids, before = api.simulator.frame(), api.simulator.requests
        numbers = {name: str(account) for account, name in enumerate(ids)}

        async def both(real, ours):
            real, [ours] = await feed.ask(real), oracle.answer([ours])
            renamed = [e and replace(e, node=numbers[e.node], handle=None) for e in real.entries]
            assert renamed == ours.entries
            return real, ours

        for block in (0, capabilities.directory.blocks - 1):
            await both(*[Query(Kind.BLOCK, position=str(block))] * 2)
        for account in (popular(medium, 0), *range(100)):
            for kind in (Kind.PARENTS, Kind.CHILDREN):
                theirs = mine = ""
                while theirs is not None:
                    real, ours = await both(
                        Query(kind, ids[account], theirs), Query(kind, str(account), mine)
                    )
                    assert (real.blank, real.cursor is None) == (ours.blank, ours.cursor is None)
                    theirs, mine = real.cursor, ours.cursor
        assert oracle.requests == api.simulator.requests - before
    in_words = {"population": capabilities.population, "assumptions": capabilities.assumptions}
    assert replace(oracle.capabilities, **in_words) == capabilities
