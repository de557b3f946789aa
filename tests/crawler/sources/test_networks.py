"""Each adapter against its simulated dialect, with quirks on."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from aiohttp import web
from scipy.stats import chisquare

import crawlrank
from benchmarks.dialects import REST_API, SOURCES, network
from crawlrank.cli.opening import open_crawler
from crawlrank.config import Config
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.sources import bluesky, github_graphql
from crawlrank.estimator.graph import population
from crawlrank.estimator.graph.subgraph import Subgraph
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Gone, Kind, Query
from crawlrank.estimator.schedule import Purpose, Schedule
from crawlrank.settings import Options
from tests.crawler.sources.support import crawler_for
from tests.support import (
    ROOT,
    answering,
    cli,
    cli_json,
    essence,
    in_thread,
    pagerank,
    popular,
    with_follows,
)


@pytest.fixture(scope="module")
def dense():
    """Small, with lists of several pages."""
    return follower_graph(260, degree=70, seed=5)


@pytest.fixture(scope="module")
def modest():
    """Just large enough to be guessed at and then sampled, at a loose epsilon."""
    return follower_graph(2500, degree=4, seed=2)


@pytest.mark.parametrize("source", SOURCES)
async def test_a_full_crawl_sees_exactly_the_visible_graph(dense, source):
    node = popular(dense, 3)
    async with network(dense, source) as api:
        result = await api.estimate(node, epsilon=0.001, db="db")
    assert result.low - 1e-10 <= pagerank(dense)[node] <= result.high + 1e-10
    assert (result.status, result.nodes) == ("exact", dense.nodes)
    assert result.requests == api.simulator.requests
    assert b"personal detail" not in Path("db").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "method"),
    [(source, "auto") for source in SOURCES]
    + [("bluesky", "degrees"), ("bluesky", "sketch"), ("mastodon", "ggr"), ("github", "ggr")],
)
async def test_sampled_intervals_hold_and_replay_offline(modest, source, method):
    node = popular(modest, 12)
    async with network(modest, source) as api:
        result = await api.estimate(node, method=method, epsilon=0.6, delta=0.01, db="db")
    # In batches of a hundred lists, so small a graph is cheaper to crawl whole.
    assert result.status == ("exact" if source == "github-graphql" else "converged")
    assert result.low - 1e-12 <= pagerank(modest)[node] <= result.high + 1e-12
    assert result.requests == api.simulator.requests
    assert result.population
    [again] = await crawlrank.replay(db="db")
    assert (essence(again), again.requests) == (essence(result), 0)


@pytest.mark.parametrize("source", SOURCES[1:5])
async def test_jumps_are_uniform_despite_gaps_and_give_n(source, monkeypatch):
    """As in a large network: slots are drawn one by one, and the directory is never read whole."""
    monkeypatch.setattr(bluesky, "SMALL_DIRECTORY", 0)
    monkeypatch.setattr(github_graphql, "_FEW_IDS", 0)
    monkeypatch.setattr(population, "_READ_AT_ONCE", 0)
    graph, drawn = follower_graph(150, degree=3), Counter()

    def draw(name):
        node = yield from people.draw(name)
        drawn[people.known.names[node]] += 1

    async with network(graph, source) as api:
        settings = dict(api.settings)
        async with open_crawler(Config().values(settings.pop("source"), settings), None) as crawler:
            feed = crawler.feed(Options())
            capabilities = await feed.describe()
            people = Subgraph(capabilities, METHODS["auto"]).population
            schedule = Schedule(capabilities)
            for number in range(6000):
                schedule.start(Purpose.WALK, draw(str(number)))
            while wave := schedule.wave():
                people.absorb(list(zip(wave, await feed.fetch(wave), strict=True)))
                schedule.resume()
            people.update()
    assert set(drawn) == set(api.simulator.frame())
    assert chisquare(list(drawn.values())).pvalue > 0.001
    assert 130 < people.fewest <= graph.nodes <= people.most < 170


@pytest.mark.parametrize(
    ("source", "spellings"),
    [
        ("bluesky", ["@U3.Sim.Test", "{id}", "https://bsky.app/profile/u3.sim.test/", "at://{id}"]),
        ("mastodon", ["@U3", "{id}", "{url}/@u3", "@u3@{host}", "{url}/users/u3"]),
        ("github", ["@U3", "{id}", "https://github.com/u3?tab=followers", "github.com/u3"]),
        ("rest", ["{id}", "@U3", "u3"]),
    ],
)
async def test_targets_as_people_type_them(small, source, spellings):
    async with network(small, source) as api:
        url, id_ = api.simulator.url, api.simulator.dialect.account_id(3)
        targets = [text.format(id=id_, url=url, host=url[7:]) for text in spellings]
        results = await crawlrank.estimate_many(targets, **api.settings, db="db")
        with pytest.raises(crawlrank.UnknownTargetError):
            await api.estimate(small.nodes + 1)
    assert [(each.id, [each.target, *each.aliases]) for each in results] == [(id_, targets)]
    assert all(result.handle.startswith("u3") for result in results)
    [other] = await crawlrank.replay("@U5.sim.test" if source == "bluesky" else "@U5", db="db")
    assert other.score == pytest.approx(pagerank(small)[5])


@pytest.mark.parametrize("style", ["cursor", "page", "offset", "link"])
async def test_every_paging_style_reads_whole_lists(small, style):
    paging = REST_API["paging"] | {"style": style, "size": 4}
    async with network(small, "rest") as api:
        result = await api.estimate(0, api=REST_API | {"paging": paging}, epsilon=0.001)
    assert result.score == pytest.approx(pagerank(small)[0])


@pytest.mark.parametrize(("source", "requests"), [("bluesky", 3), ("github-graphql", 1)])
async def test_many_targets_are_looked_up_in_one_request(small, source, requests):
    async with network(small, source) as api, crawler_for(api.settings) as crawler:
        ids, feed = api.simulator.frame(), crawler.feed(Options())
        targets = [*map(api.target, range(50)), *ids[50:], "nobody.sim.test", "no one"]
        answers = await feed.fetch([Query(Kind.RESOLVE, target) for target in targets])
    assert [answer.node for answer in answers[:-2]] == ids
    assert (answers[-2:], feed.meter.sent) == ([Gone(), Gone()], requests)


async def test_without_a_uniform_jump_a_frame_is_asked_for(small):
    described = {key: REST_API[key] for key in ("followers", "following", "paging")}
    async with network(small, "rest") as api:
        with pytest.raises(crawlrank.InputError, match="--frame"):
            await api.estimate(0, api=described)
        Path("ids").write_text("\n".join(api.simulator.frame()))
        result = await api.estimate(0, api=described, frame="ids")
    assert result.score == pytest.approx(pagerank(small)[0])


@pytest.mark.parametrize("style", ["cursor", "page"])
async def test_a_list_whose_cursor_loops_is_never_taken_as_whole(small, style):
    """The server ignores a parameter that it does not know, and repeats the first page."""
    paging = REST_API["paging"] | {"style": style, "size": 8, "param": "unknown"}
    async with network(small, "rest", quirks=False) as api:
        result = await api.estimate(
            0, api=REST_API | {"paging": paging}, epsilon=0.001, budget=3000
        )
    assert result.low <= pagerank(small)[0] <= result.high
    assert result.status == "incomplete"
    assert any("looped" in warning for warning in result.warnings)


async def test_a_foreign_paging_link_is_not_followed():
    async def handler(request):
        return web.json_response({"data": []}, headers={"Link": f'<{foreign}/more>; rel="next"'})

    described = {key: REST_API[key] for key in ("followers", "following")}
    Path("ids").write_text("1\n")
    async with answering(handler) as foreign, answering(handler) as url:
        with pytest.raises(crawlrank.SourceError, match="not followed"):
            await crawlrank.estimate(
                "1", url, frame="ids", api=described | {"paging": {"style": "link"}}
            )


@pytest.mark.slow
async def test_an_account_that_follows_everyone_does_not_stall_a_run():
    crowd = follower_graph(30_000, degree=5, seed=6)
    graph = with_follows(crowd, popular(crowd, 3), np.arange(crowd.nodes))
    paging = REST_API["paging"] | {"size": 10}
    async with network(graph, "rest") as api:
        result = await api.estimate(popular(graph), api=REST_API | {"paging": paging}, budget=2500)
    assert result.low <= pagerank(graph)[popular(graph)] <= result.high
    assert any("too long" in warning for warning in result.warnings)
    assert result.fetched > 800  # the guesses have taken a fifth of the budget


async def test_a_stopped_list_resumes_from_its_last_page(dense):
    async with network(dense, "bluesky") as api:
        whole = await api.estimate(0, epsilon=0.001)
        runs = [await api.estimate(0, epsilon=0.001, db="db", budget=b) for b in (150, None)]
    assert essence(runs[1]) == essence(whole)
    assert runs[0].requests + runs[1].requests < 1.25 * whole.requests


@pytest.mark.slow
async def test_counts_need_not_be_trusted(medium):
    node = popular(medium, 12)
    async with network(medium, "bluesky") as api:
        runs = [await api.estimate(node, budget=800, trust_counts=trust) for trust in (True, False)]
    assert ["displayed count" in " ".join(run.warnings) for run in runs] == [True, False]
    assert all(run.low <= pagerank(medium)[node] <= run.high for run in runs)


@pytest.mark.parametrize("source", SOURCES[:4])
def test_check_tries_everything_in_a_few_requests(dense, source):
    with in_thread(network(dense, source)) as api:
        url = api.simulator.url
        flags = ["--source", api.settings["source"], "--base-url", url, "--directory-url", url]
        findings = cli_json("check", api.target(popular(dense)), *flags, "--rate", "1000/s")
        assert api.simulator.requests == findings[-1]["requests"] < 20
        api.simulator.down = True
        assert "HTTP 503" in cli("check", *flags, "--retries", 0, status=1).stdout
    checks = {finding["check"] for finding in findings if finding["ok"]}
    assert checks >= {"jump", "n", "a run", "lists" if source == "plain" else "paging"}


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('items = "data"', 'items = "dta"', "nothing at 'dta'"),
        ("/following", "/x", "following list"),
    ],
)
def test_check_names_a_mistake_in_the_description_at_once(dense, right, wrong, message):
    with in_thread(network(dense, "rest")) as api:
        config = (ROOT / "examples/rest.toml").read_text().replace(right, wrong)
        config += "\n[estimate]\nseed = 0\n"  # which accounts are drawn decides the requests
        Path("config.toml").write_text(config.replace("http://127.0.0.1:8080", api.simulator.url))
        ran = cli("check", popular(dense), "--source", "shop", "--rate", "none", status=1)
    assert message in " ".join(ran.stdout.split())
    assert api.simulator.requests <= 12


def test_mastodon_has_no_default_server():
    assert "--base-url" in cli("estimate", "someone", "--source", "mastodon", status=2).stderr
