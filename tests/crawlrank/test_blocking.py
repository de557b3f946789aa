"""Python's habits: blocking functions, and results in a notebook."""

import _thread
import asyncio
import multiprocessing
import pickle
import threading
from xml.etree import ElementTree

import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.results import Results
from crawlrank.runs.driver import Driver
from tests.crawlrank.support import result
from tests.support import essence, in_thread, pagerank, popular, write_graph


async def test_the_twins_agree_with_the_async_functions_inside_a_running_loop(small):
    source, truth = write_graph(small), pagerank(small)
    one = crawlrank.estimate_sync("3", source, seed=1, db="db")
    assert essence(one) == essence(await crawlrank.estimate("3", source, seed=1))
    assert essence(*crawlrank.replay_sync(db="db")) == essence(one)
    many = crawlrank.estimate_many_sync(["3", "4"], source)
    assert [each.score for each in many] == pytest.approx(sorted(truth[3:5], reverse=True))
    assert crawlrank.exact_sync("3", source=source)[0].score == pytest.approx(truth[3])
    assert [each.target for each in crawlrank.top_sync(source, 1)] == [str(truth.argmax())]


def test_errors_reach_the_caller():
    with pytest.raises(crawlrank.UnknownTargetError):
        crawlrank.estimate_sync("nobody", "generated:50")
    with pytest.raises(crawlrank.InputError, match="async function"):
        crawlrank.estimate_sync("1", "generated:50", stop=asyncio.Event())


def test_ctrl_c_stops_the_run_and_loses_nothing(medium):
    threads = set()

    def press_ctrl_c(progress):
        threads.add(threading.current_thread())
        if progress.requests > 30:
            _thread.interrupt_main()

    with in_thread(network(medium, "plain", latency=0.02)) as api:
        settings = api.settings | {"db": "db", "on_progress": press_ctrl_c, "epsilon": 0.01}
        with pytest.raises(KeyboardInterrupt) as raised:
            crawlrank.estimate_sync(str(popular(medium)), **settings)
    [so_far] = raised.value.results
    assert (so_far.status, threads) == ("interrupted", {threading.current_thread()})
    assert essence(*crawlrank.replay_sync(db="db")) == essence(so_far)


async def test_estimate_refuses_a_list_before_any_request(small):
    async with network(small, "bluesky") as api:
        with pytest.raises(crawlrank.InputError, match="estimate_many"):
            await crawlrank.estimate(
                "https://bsky.app/starter-pack/u3.sim.test/follows", **api.settings
            )
        with pytest.raises(crawlrank.InputError, match="estimate_many"):
            await api.estimate(3, follows_of="u3.sim.test")
        assert api.simulator.requests == 0


def test_results_are_a_real_list_that_shows_as_a_table():
    results = crawlrank.exact_sync(source="generated:60")
    assert isinstance(results, list)
    assert pickle.loads(pickle.dumps(results)) == list(results) == results
    page = ElementTree.fromstring(results._repr_html_())
    assert [row[1].text for row in page.iter("tr")][1:] == [each.target for each in results[:50]]
    assert "first 50 of 60" in "".join(page.itertext())
    assert results[:3]._repr_html_().count("<tr>") == 4
    assert results[:0]._repr_html_() is None


def test_names_are_escaped_in_a_notebook():
    name = '<img src="x"/>&'
    hostile = result(handle=name, starts=[name], warnings=[name])
    for shown in (hostile, Results([hostile])):
        page = ElementTree.fromstring(shown._repr_html_())
        assert not list(page.iter("img"))
        assert name in [cell.text for cell in page.iter("td")]


def score_of(target):
    return crawlrank.estimate_sync(target, "generated:50").score


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # newer Pythons warn of any fork
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_estimates_run_in_workers_of_a_process_that_has_made_one(start):
    expected = [score_of("1"), score_of("2")]
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.map_async(score_of, ["1", "2"]).get(timeout=60) == expected


async def test_a_run_that_is_busy_computing_holds_up_no_other(monkeypatch):
    busy, released, advance = threading.Event(), threading.Event(), Driver._advance

    def slowly(driver, *answers):
        if driver.plan.targets == ["1"]:
            busy.set()
            released.wait(60)
        return advance(driver, *answers)

    monkeypatch.setattr(Driver, "_advance", slowly)
    heavy = asyncio.create_task(crawlrank.estimate("1", "generated:50"))
    await asyncio.to_thread(busy.wait)
    try:
        small = await asyncio.wait_for(crawlrank.estimate("2", "generated:50"), 30)
    finally:
        released.set()
    assert (small.status, (await heavy).status) == ("exact", "exact")
