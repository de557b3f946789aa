"""The model of Bluesky, which the estimate is judged against."""

import shutil
from unittest.mock import ANY
from urllib.request import urlopen

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.network.hosting import hosted
from benchmarks.network.model import KINDS, ROUGH, Network, build, handle
from benchmarks.network.oracle import BlueskyOracle
from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.server import Scenario, Simulator
from crawlrank.estimator.queries import Gone, Kind, Profile, Query
from tests.crawler.sources.support import described
from tests.support import popular


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("building a world takes a C++ compiler")
    folder = tmp_path_factory.mktemp("rough")
    build(folder, 50_000, seed=3, farms=True)
    return folder


@pytest.fixture(scope="module")
def rough(folder):
    return Network.load(folder)


def test_a_rough_world_has_every_kind_of_target(rough):
    assert all(rough.of_kind(kind, 1, seed=0) for kind in (*ROUGH, *KINDS))
    for account in rough.of_kind("lucky", 5, seed=0):
        them = rough.row("in", account)
        assert (0.85 * rough.pagerank[them] / rough.follows[them]).max() > rough.pagerank[
            account
        ] / 2


def test_puppets_fill_their_owners_first_page(rough):
    [owner] = rough.of_kind("owner", 1, seed=0)
    fake = rough.kinds[rough.newest_first("in", owner)] == KINDS.index("puppet")
    assert fake[:100].mean() > 0.9
    assert not fake[-1]


def test_the_baseline_uses_the_scores_of_other_accounts_with_as_many_followers(medium):
    network = Network.of(medium.arcs)
    account = int(np.flatnonzero(network.followers == 4)[0])
    scores = network.followers.astype(float)
    scores[account] = 1e9
    assert network.from_count(account, scores) == 4
    usual = np.median(network.pagerank[network.followers == 4])
    assert network.from_count(account) == pytest.approx(usual, rel=0.15)


def test_the_baseline_draws_fairly_among_accounts_that_tie():
    accounts = np.arange(20_000)
    network = Network.of(Graph.from_arcs(accounts, np.roll(accounts, 1), len(accounts)).arcs)
    assert network.from_count(0, accounts) == pytest.approx(10_000, rel=0.2)


def test_the_oracle_batches_profiles_and_counts_a_query_once(small):
    oracle = BlueskyOracle(Network.of(small.arcs))
    wave = [Query(Kind.PROFILE, str(account)) for account in (70, *range(30))]
    [followers], [follows] = oracle.network.shown([0])
    assert oracle.answer(wave)[:2] == [Gone(), Profile("0", None, followers, follows, ANY)]
    oracle.answer(wave)
    assert oracle.requests == 2


async def test_the_oracle_answers_as_the_source_does_through_the_simulator(medium):
    network, star = Network.of(medium.arcs), popular(medium)
    oracle = BlueskyOracle(network)
    async with Simulator(network, Scenario(dialect="bluesky")).running() as simulator:
        hosts, did = (
            dict.fromkeys(["base_url", "directory_url"], simulator.url),
            simulator.dialect.account_id,
        )

        def served(profile):
            return profile and replace(profile, node=did(int(profile.node)), handle=ANY)

        async with described({"source": "bluesky", "rate": "none"} | hosts) as (feed, offer):
            assert offer == oracle.capabilities
            [profile] = oracle.profiles([star])
            assert await feed.ask(Query(Kind.RESOLVE, handle(star))) == served(profile)
            stretch = Query(Kind.STRETCH, offer.directory.name, "4500 1000")
            [block] = oracle.answer([stretch])
            assert (await feed.ask(stretch)).entries == list(map(served, block.entries))
            ours = theirs = ""
            while ours is not None:
                [page] = oracle.answer([Query(Kind.PARENTS, str(star), ours)])
                real = await feed.ask(Query(Kind.PARENTS, did(star), theirs))
                assert real.entries == list(map(served, page.entries))
                ours, theirs = page.cursor, real.cursor
    assert theirs is None
    assert simulator.hosts["appview"] == 1 + oracle.sent[Kind.PARENTS] > 2


def test_another_process_serves_a_world_and_counts_by_server_and_host(folder, rough):
    with hosted(folder) as host:
        url, other = host.serve(), host.serve()
        for path in ("export", "export", f"xrpc/app.bsky.actor.getProfile?actor={handle(3)}"):
            urlopen(f"{url}/{path}").close()
        assert (host.seen(url), host.seen(other)) == ({"directory": 2, "appview": 1}, {})
        assert host.score(3) == rough.pagerank[3]
