"""The model of Bluesky, which the estimate is judged against."""

import shutil
from unittest.mock import ANY

import numpy as np
import pytest

import crawlrank
from benchmarks.network.model import KINDS, ROUGH, Network, build
from benchmarks.network.oracle import BlueskyOracle
from benchmarks.network.server import Server, handle
from crawlrank.crawler.graph import Graph
from crawlrank.estimator.queries import Gone, Kind, Profile, Query


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("building a world takes a C++ compiler")
    folder = tmp_path_factory.mktemp("rough")
    build(folder, 50_000, seed=3, rough=True)
    return Network.load(folder)


def test_a_rough_world_has_every_kind_of_target(rough):
    assert all(rough.of_kind(kind, 1, seed=0) for kind in ROUGH)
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


def test_the_server_counts_requests_by_host(medium):
    with Server(Network.of(medium.arcs)) as server:
        hosts = {"base_url": server.url, "directory_url": server.url}
        result = crawlrank.estimate_sync(
            handle(3), source="bluesky", rate="none", budget=100, **hosts
        )
    assert set(server.seen) == {"appview", "directory"}
    assert server.seen.total() == result.requests
