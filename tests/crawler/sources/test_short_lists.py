"""Servers that cap their pages, or end their lists early, and do not say so."""

from contextlib import asynccontextmanager
from pathlib import Path

import pytest

import crawlrank
from benchmarks.dialects import REST_API, network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.graph.subgraph import Subgraph
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Capabilities, Kind, Page, Profile, Query
from tests.support import ROOT, cli, in_thread, pagerank, with_follows

# Node 7 follows 155 accounts, node 8 follows 70, and 255 follow node 9.
GRAPH = follower_graph(260, degree=3, seed=5)
GRAPH = with_follows(with_follows(GRAPH, 7, range(100, 255)), 8, range(100, 170))
GRAPH = with_follows(GRAPH, range(5, 260), 9)
WITHOUT_COUNTS = {key: REST_API[key] for key in ("followers", "following", "jump", "count")}


def paged(**paging):
    return {"paging": {"size_param": "limit", **paging}}


@asynccontextmanager
async def cutting(source, ceiling):
    async with network(GRAPH, source, quirks=False) as api:
        api.simulator.world.ceiling = ceiling
        yield api


@pytest.mark.parametrize("style", ["page", "offset"])
async def test_a_capped_page_is_not_taken_for_the_last(style):
    """The server sends 100 entries at most."""
    short = WITHOUT_COUNTS | paged(style=style, size=200, short_page_is_last=True)
    async with network(GRAPH, "rest") as api:
        result = await api.estimate(250, api=short, epsilon=0.001)
        patient = await api.estimate(
            250, api=WITHOUT_COUNTS | paged(style=style, size=200), epsilon=0.001
        )
    assert (result.status, result.score) == ("exact", pytest.approx(pagerank(GRAPH)[250]))
    assert result.requests < 0.8 * patient.requests


@pytest.mark.parametrize(
    ("source", "ceiling", "changes"),
    [
        ("rest", 50, {}),
        ("rest", 50, {"counts_track_lists": False}),
        ("rest", 50, paged(style="page", size=50)),
        ("github", 50, None),
        ("bluesky", 50, None),
    ],
)
async def test_a_list_that_is_known_to_be_short_is_never_exact(source, ceiling, changes):
    """Node 160 is past the end of the lists of both 7 and 8, but only 7's count shows it."""
    described = {} if changes is None else {"api": REST_API | changes}
    async with cutting(source, ceiling) as api:
        result = await api.estimate(160, epsilon=0.001, **described)
    assert result.status == "incomplete"
    assert result.low <= pagerank(GRAPH)[160] <= result.high
    assert any("not exact" in each or "not taken as whole" in each for each in result.warnings)


@pytest.mark.parametrize("tracking", [True, False])
async def test_a_count_alone_shows_a_ceiling_for_every_list_that_has_met_it(tracking):
    """No list of followers that is read holds 7 or 8."""
    described = REST_API | {"counts_track_lists": tracking}
    async with cutting("rest", 50) as api:
        result = await api.estimate(4, api=described, epsilon=1e-6, start="7")
    true = pagerank(GRAPH, starts=[7])[4]
    assert (result.status, result.low <= true <= result.high) == ("incomplete", True)
    assert any('that of "u7" ends after 50' in each for each in result.warnings)


@pytest.mark.parametrize(
    ("length", "count", "whole"), [(50, 155, False), (49, 155, True), (50, 60, True)]
)
def test_walks_do_not_use_a_list_that_ends_with_a_full_page_far_below_its_count(
    length, count, whole
):
    graph = Subgraph(Capabilities(page_size=50, counts_track_lists=True), METHODS["auto"])
    [node] = graph.add([Profile("owner", None, 0, count)])
    page = Page([Profile(str(entry)) for entry in range(length)])
    graph.absorb([(Query(Kind.CHILDREN, "owner"), page)])
    assert graph.reader.listing(Kind.CHILDREN, node)[1:] == (whole, True)


@pytest.mark.parametrize(
    ("lists", "lacking", "short"),
    [
        # For each account, the length of its list of follows and its count.
        ([(3, 30), (8, 9), (40, 41)], None, [0]),
        ([(3, 4), (8, 9), (40, 41)], 1, [1]),
        ([(0, 30), (8, 9), (40, 41)], None, [0]),
        ([(0, 0), (8, 9), (40, 41)], 0, []),
        ([(40, 200), (40, 45), (40, None), (40, 40), (39, 45)], None, [0, 1, 2]),
        ([(5, 200), (5, 6)], None, [0]),
    ],
)
def test_which_lists_are_known_to_be_short(lists, lacking, short):
    """The account `lacking` is among someone's followers, and its own list does not say so."""
    graph = Subgraph(Capabilities(page_size=100, counts_track_lists=True), METHODS["auto"])
    graph.add([Profile(str(at), None, 0, count) for at, (_, count) in enumerate(lists)])
    for at, (length, _) in enumerate(lists):
        page = Page([Profile(f"other{entry}") for entry in range(length)])
        graph.absorb([(Query(Kind.CHILDREN, str(at)), page)])
    if lacking is not None:
        graph.absorb([(Query(Kind.PARENTS, "someone"), Page([Profile(str(lacking))]))])
    assert graph.reader.cut_short() == short


async def test_a_list_that_ends_below_its_stated_total_is_cut(monkeypatch):
    async with network(GRAPH, "gitea", quirks=False) as api:
        dialect, whole = api.simulator.dialect, api.simulator.dialect._page

        def shallow(request, accounts, key=None):
            response = whole(request, accounts, key)
            if key is None and int(request.query["page"]) > 3:
                response.body = b"[]"
            return response

        monkeypatch.setattr(dialect, "_page", shallow)
        result = await api.estimate(250, epsilon=1e-6)
    assert result.status == "incomplete"
    assert result.low <= pagerank(GRAPH)[250] <= result.high


@pytest.mark.parametrize(("target", "what"), [(9, "50 followers"), (7, "50 follows")])
def test_check_fails_a_list_that_is_far_below_its_count(target, what):
    with in_thread(cutting("rest", 50)) as api:
        config = (ROOT / "examples/rest.toml").read_text().replace("counts_track_lists = true", "")
        Path("config.toml").write_text(config.replace("http://127.0.0.1:8080", api.simulator.url))
        ran = cli("check", target, "--source", "shop", "--rate", "none", status=1)
    assert f"ends after {what}, but the profile counts" in " ".join(ran.stdout.split())


async def test_counts_that_include_other_servers_do_not_keep_a_crawl_from_being_exact():
    async with network(GRAPH, "mastodon", local_share=0.1) as api:
        result = await api.estimate(160, epsilon=1e-6)
    assert (result.status, result.score) == ("exact", pytest.approx(pagerank(GRAPH)[160]))


async def test_a_replay_is_no_more_exact_than_its_run():
    async with cutting("bluesky", 50) as api:
        result = await api.estimate(160, epsilon=0.001, db="db")
    [again] = await crawlrank.replay(db="db")
    assert (again.status, again.warnings) == (result.status, result.warnings)
