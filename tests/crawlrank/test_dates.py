"""As of when a result holds, and what is read again as a database ages. The clock is injected."""

import asyncio
import sqlite3
from contextlib import asynccontextmanager, closing
from pathlib import Path

import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.estimator.graph.subgraph import Subgraph
from crawlrank.estimator.methods import METHODS
from crawlrank.estimator.queries import Capabilities, Kind, Page, Profile, Query
from crawlrank.presentation.ranking import ranking
from crawlrank.presentation.text import describe
from crawlrank.storage.database import Database
from crawlrank.storage.slots import SharedSlots
from tests.support import essence, graph_of, idle, pagerank, popular, with_follows, write_graph


@asynccontextmanager
async def changing(graph, source="bluesky"):
    """A network whose `become` puts another graph behind the same address."""
    async with network(graph, source, quirks=False) as api:
        world = api.simulator.world
        api.settings.update(db="db")

        def become(new):
            vars(world).update(vars(type(world)(new, seed=0, quirks=False)))
            if source == "mastodon":
                api.simulator.dialect._mixed.cache_clear()

        yield api, become


def with_fans(graph, target, count):
    """Some accounts that are there already begin to follow a target."""
    fans = [node for node in range(graph.nodes) if node != target][-count:]
    return with_follows(graph, fans, target)


@pytest.mark.parametrize("source", ["bluesky", "mastodon", "plain"])
async def test_a_year_old_database_gives_todays_answer_beside_the_old_one(small, days, source):
    target = popular(small, 30)
    grown = with_fans(small, target, 40)
    async with changing(small, source) as (api, become):
        old = await api.estimate(target)
        days(365)
        become(grown)
        new = await api.estimate(target)
    assert (old.score, new.score) == pytest.approx([pagerank(g)[target] for g in (small, grown)])
    assert new.followers == len(grown.parents(target))
    assert (old.read_from[:13], old.earlier) == ("2025-03-01T12", None)
    assert {each[:10] for each in (new.read_from, new.read_until, new.surveyed)} == {"2026-03-01"}
    assert (new.earlier.run_id, new.earlier.score, new.earlier.change) == (1, old.score, "up")
    words = describe(new)
    assert words.headline.endswith("as of 1 March 2026")
    assert words.earlier.startswith("On 1 March 2025 it was")
    assert "It has risen" in words.earlier

    days(800)
    for run, then in ((1, old), (2, new)):
        [again] = await crawlrank.replay(db="db", run=run)
        keys = "score", "read_from", "read_until", "surveyed", "earlier", "audience", "warnings"
        assert [getattr(again, key) for key in keys] == [getattr(then, key) for key in keys]
    [other] = await crawlrank.replay(db="db", alpha=0.5)
    assert (other.read_until[:10], other.earlier) == ("2026-03-01", None)


@pytest.mark.parametrize("age", [2, 365])
async def test_a_handle_is_todays_owners(small, days, age):
    first, second = popular(small), popular(small, 30)
    async with changing(small) as (api, _):
        world, old = api.simulator.world, await api.estimate(first)
        handle, swap = api.target(first), {first: second, second: first}
        named, by_handle = world.handle, world.by_handle
        world.handle = lambda account: named(swap.get(account, account))
        world.by_handle = lambda name: swap.get(by_handle(name), by_handle(name))
        days(age)
        new = await crawlrank.estimate(handle, **api.settings)
    assert (new.handle, new.id) == (handle, api.simulator.dialect.account_id(second))
    assert (new.score, new.earlier) == (pytest.approx(pagerank(small)[second]), None)
    assert essence((await crawlrank.replay(db="db", run=1))[0]) == essence(old)


@pytest.mark.parametrize("source", ["bluesky", "mastodon", "plain"])
async def test_an_exact_score_rests_on_no_list_of_an_earlier_day(days, source):
    """The target's own lists stay as they are, while its one follower follows eight more."""
    before = graph_of([(1, 0), *((fan, 1) for fan in range(2, 12))], 12)
    after = with_follows(before, 1, range(2, 10))
    async with changing(before, source) as (api, become):
        old = await api.estimate(0)
        days(3)
        become(after)
        new = await api.estimate(0)
        days(400)
        assert (await api.estimate(0, max_age="1000d")).requests == 0
    assert (new.status, new.score) == ("exact", pytest.approx(pagerank(after)[0]))
    assert new.score < old.score / 4
    assert (new.read_from[:10], new.earlier.change) == ("2025-03-04", "down")


async def test_a_result_from_old_lists_that_were_asked_for_is_as_of_the_oldest(small, days):
    async with changing(small, "plain") as (api, _):
        await api.estimate(1)
        days(3)
        found = await api.estimate(2, max_age="5d")
    assert describe(found).headline.endswith("as of 1 March 2025")


async def test_an_estimate_reads_again_what_its_main_follower_follows(days):
    graph = follower_graph(20_000, degree=6, seed=4)
    giver, target = idle(graph)[:2]
    before = with_follows(with_follows(graph, giver, target), range(0, 20_000, 20), giver)
    after = with_follows(before, giver, idle(graph)[2:10])
    async with changing(before) as (api, become):
        await api.estimate(target, quick=True, budget=600)
        days(3)
        become(after)
        new = await api.estimate(target, quick=True, budget=600)
    assert pagerank(after)[target] < pagerank(before)[target] / 3
    assert new.score == pytest.approx(pagerank(after)[target], rel=0.3)
    assert (new.read_from[:10], new.surveyed[:10]) == ("2025-03-04", "2025-03-01")


async def test_a_new_calendar_day_does_not_get_yesterdays_figure(small, days):
    target = popular(small, 30)
    grown = with_fans(small, target, 40)
    async with changing(small) as (api, become):
        days(0.4)
        await api.estimate(target)
        days(0.45)
        assert (await api.estimate(target)).requests == 0
        days(0.8)
        become(grown)
        new = await api.estimate(target)
    assert (new.score, new.read_from[:10]) == (pytest.approx(pagerank(grown)[target]), "2025-03-02")


async def test_the_top_accounts_are_sought_anew_on_another_day(days):
    graph = follower_graph(3000, degree=4, seed=4)
    rising = popular(graph, 10)
    async with changing(graph) as (api, become):
        [old] = await crawlrank.top(k=1, **api.settings | {"budget": 300})
        days(2)
        become(with_fans(graph, rising, 1500))
        [new] = await crawlrank.top(k=1, **api.settings | {"budget": 300})
    assert old.handle != new.handle == api.target(rising)


@pytest.mark.slow
async def test_the_survey_outlasts_a_month_and_nothing_is_read_twice_in_a_day(days):
    graph = follower_graph(20_000, degree=6, seed=4)
    first, second = popular(graph, 200), popular(graph, 300)
    async with changing(graph) as (api, become):
        old = await api.estimate(first, quick=True, budget=700)
        days(0.2)
        assert (await api.estimate(first, quick=True, budget=700)).requests == 0
        await api.estimate(second, quick=True, budget=100)
        assert stored_twice() == 0
        days(10)
        become(with_fans(graph, first, 600))
        grown = await api.estimate(first, quick=True, budget=700)
        days(45)
        renewed = await api.estimate(second, quick=True, budget=700)
    assert (grown.surveyed[:10], grown.read_from[:10]) == ("2025-03-01", "2025-03-11")
    assert grown.followers > old.followers + 500
    assert grown.earlier.change == "up"
    assert (renewed.surveyed[:10], renewed.read_from[:10]) == ("2025-03-01", "2025-04-15")
    assert renewed.earlier.change is None
    assert "up from" in str(ranking([grown, renewed]).columns)


def stored_twice():
    with closing(sqlite3.connect("db")) as db:
        asked = "SELECT 1 FROM answers WHERE kind != 'instalment' GROUP BY kind, node, position"
        return len(db.execute(f"{asked} HAVING count(*) > 1").fetchall())


def test_an_older_page_does_not_overwrite_a_targets_profile():
    graph, now = Subgraph(Capabilities(jump=True, page_size=80), METHODS["auto"]), ("new", 2233, 5)
    [target] = graph.add_targets([Profile("1", *now)])
    graph.absorb([(Query(Kind.CHILDREN, "2"), Page([Profile("1", "old", 40, 5)]))])
    assert graph.known.profile(target) == Profile("1", *now)


async def test_a_network_that_has_grown_is_no_change_for_its_accounts(days):
    """In a circle everyone is average, however many there are."""
    small, large = (graph_of([(at, (at + 1) % n) for at in range(n)], n) for n in (20, 40))
    async with changing(small, "plain") as (api, become):
        await api.estimate(1)
        days(40)
        become(large)
        api.simulator.dialect._nodes = large.nodes
        new = await api.estimate(1)
    assert (new.earlier.score, new.earlier.change) == (pytest.approx(2 * new.score), None)


async def test_a_run_takes_no_old_answer_from_another_that_runs_beside_it(small, days):
    target = popular(small, 30)
    async with changing(small, "plain") as (api, become):
        await api.estimate(target)
        days(2)
        become(with_fans(small, target, 40))
        async with crawlrank.Client(**api.settings) as client:
            old, new = await asyncio.gather(
                client.estimate(str(target), max_age="10d"), client.estimate(str(target))
            )
    assert new.followers > old.followers + 30


async def test_a_file_has_no_date_and_never_ages(small, days):
    asked = {"source": write_graph(small), "db": "db"}
    await crawlrank.estimate("1", **asked)
    days(365)
    again = await crawlrank.estimate("1", **asked)
    assert (again.requests, again.read_from, again.surveyed, again.earlier) == (0, None, None, None)


async def test_answers_from_before_the_clock_was_set_back_have_an_age(days, small):
    async with changing(small) as (api, become):
        days(0.2)
        first = await api.estimate(3)
        days(0)
        become(with_fans(small, 3, 30))
        reused, fresh, again = [await api.estimate(3, max_age=age) for age in (None, 0, None)]
    assert (reused.requests, reused.score) == (0, first.score)
    assert fresh.score == pytest.approx(pagerank(with_fans(small, 3, 30))[3])
    assert (again.requests, again.score) == (0, fresh.score)


@pytest.mark.parametrize("release", ["this", "earlier"])
async def test_a_rate_limit_follows_a_clock_that_is_set_back(days, release):
    async with Database.open(Path("db")) as database:
        slots = SharedSlots(database, "host", 2, 60)
        for _ in range(2):
            slots.end((await slots.take(5))[0])
        if release == "earlier":
            await database.write("DELETE FROM slots WHERE name != 'host'")
        days(-1)
        number, seconds = await slots.take(5)
        days(-2)
        assert 55 < seconds <= 66
        assert 55 < await slots.wait_seconds(number) <= 66


async def test_a_change_is_judged_without_the_error_of_a_survey_that_both_results_share(days):
    """A small survey leaves both ranges wide, but it moves both scores alike."""
    graph = follower_graph(20_000, degree=6, seed=4)
    target = popular(graph, 1000)
    async with changing(graph) as (api, become):
        await api.estimate(popular(graph, 2000), budget=110, epsilon=0.01)
        await api.estimate(target, budget=30, epsilon=0.01)
        days(2)
        same = await api.estimate(target, budget=30, epsilon=0.01)
        days(4)
        become(with_fans(graph, target, 5))
        grown = await api.estimate(target, budget=30, epsilon=0.01)
    assert (same.earlier.change, grown.earlier.change) == (None, "up")
    assert grown.likely_low < same.likely_high
