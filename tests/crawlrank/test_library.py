import asyncio
import socket

import aiohttp
import pytest

import crawlrank
from benchmarks.dialects import network
from tests.support import essence, pagerank, popular, write_graph


class Lookup(crawlrank.Oracle):
    """Single arcs of a graph in memory."""

    def __init__(self, graph):
        self.graph, self.nodes, self.calls = graph, graph.nodes, 0

    async def jump(self):
        self.calls += 1
        return str(self.calls % self.nodes)

    async def indeg(self, node):
        return len(self.graph.parents(self._number(node)))

    async def outdeg(self, node):
        return len(self.graph.children(self._number(node)))

    async def parent(self, node, index):
        return str(self.graph.parents(self._number(node))[index])

    async def child(self, node, index):
        return str(self.graph.children(self._number(node))[index])

    def _number(self, node):
        self.calls += 1
        if self.graph.number(node) is None:
            raise KeyError(node)
        return int(node)


async def test_the_result_does_not_depend_on_concurrency_or_arrival_order(medium):
    node, results = popular(medium, 20), []
    for concurrency, faults in [(1, 0), (64, 0), (9, 0.2)]:
        async with network(medium, "plain", faults=faults, fault_kinds=["error"]) as api:
            results.append(
                await api.estimate(node, epsilon=0.3, concurrency=concurrency, backoff=0.002)
            )
    assert essence(results[0]) == essence(results[1]) == essence(results[2])
    assert results[0].requests == results[1].requests < results[2].requests
    assert results[0].high * 0.7 <= results[0].score <= results[0].low * 1.3


async def test_overlapping_estimates_fetch_each_answer_once(medium):
    target = str(popular(medium, 20))
    async with (
        network(medium, "plain", latency=0.002) as api,
        crawlrank.Client(api.simulator.url) as client,
    ):
        results = await asyncio.gather(*(client.estimate(target, epsilon=0.3) for _ in range(3)))
        sent = api.simulator.requests
        again = await client.estimate(target, epsilon=0.3)
        alone = await api.estimate(int(target), epsilon=0.3, seed=again.seed)
    assert all(essence(result) == essence(again) for result in results)
    assert sum(result.requests for result in results) == sent <= alone.requests + 5


async def test_a_later_command_reuses_the_recorded_walks(medium):
    first, second = popular(medium, 40), popular(medium, 41)
    async with network(medium, "plain") as api:
        await api.estimate(first, epsilon=0.25, db="db", seed=4)
        warm = await api.estimate(second, epsilon=0.25, db="db", seed=None)
        cold = await api.estimate(second, epsilon=0.25, seed=4)
    assert essence(warm) == essence(cold)
    assert warm.requests < 0.6 * cold.requests


async def test_progress_forecasts_and_a_stop_gives_the_result_so_far(medium):
    node, stop, events = popular(medium, 20), asyncio.Event(), []

    def watch(progress):
        events.append(progress)
        if progress.requests > 400:
            stop.set()

    async with network(medium, "plain", latency=0.02) as api:
        result = await api.estimate(node, on_progress=watch, stop=stop, db="db")
        api.simulator.scenario = type(api.simulator.scenario)()
        whole = await api.estimate(node)
    assert result.status == "interrupted"
    assert result.low <= pagerank(medium)[node] <= result.high
    assert result.requests + whole.requests == api.simulator.requests
    assert whole.requests / 3 < events[-1].requests + events[-1].requests_left < 3 * whole.requests
    assert events[-1].seconds_left > 0
    assert essence(*await crawlrank.replay(db="db")) == essence(result)


async def test_a_cancelled_task_keeps_what_it_fetched(medium):
    async with network(medium, "plain", latency=0.01) as api:
        task = asyncio.create_task(api.estimate(popular(medium), db="db"))
        while api.simulator.requests < 200:
            await asyncio.sleep(0.01)
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        sent = api.simulator.requests
        resumed = await api.estimate(popular(medium), db="db", epsilon=0.1, concurrency=200)
    assert resumed.cache_hits == sent


@pytest.mark.slow
async def test_replay_opens_no_socket_and_ends_where_the_recording_does(medium, monkeypatch):
    node, other, truth = popular(medium, 3), popular(medium, 4), pagerank(medium)
    async with network(medium, "plain") as api:
        live = await api.estimate(node, epsilon=0.2, db="db")
    monkeypatch.setattr(socket, "socket", None)
    [again], [new] = await crawlrank.replay(db="db"), await crawlrank.replay(str(other), db="db")
    [heat] = await crawlrank.replay(db="db", measure="heat-kernel", epsilon=0.01)
    [exact_heat] = await crawlrank.exact(
        str(node), source=write_graph(medium), measure="heat-kernel"
    )
    assert again.to_dict() == live.to_dict() | {"requests": 0, "cache_hits": again.cache_hits}
    assert truth[other] / 10 < new.low <= truth[other] <= new.high < 0.5
    assert heat.low <= exact_heat.score <= heat.high < 20 * heat.low
    assert (heat.status, heat.requests) == ("replay-exhausted", 0)


async def test_a_callers_session_is_used_and_left_open(small):
    seen, trace = [], aiohttp.TraceConfig()

    async def note(session, context, params):
        seen.append(params.url)

    trace.on_request_start.append(note)
    async with (
        network(small, "plain") as api,
        aiohttp.ClientSession(trace_configs=[trace]) as session,
    ):
        result = await api.estimate(0, session=session)
        assert not session.closed
    assert len(seen) == result.requests > 0


async def test_a_callers_oracle(small):
    oracle = Lookup(small)
    result = await crawlrank.estimate("3", oracle, epsilon=0.01)
    assert result.score == pytest.approx(pagerank(small)[3])
    assert result.requests == oracle.calls
    with pytest.raises(crawlrank.UnknownTargetError):
        await crawlrank.estimate("nobody", oracle)
    with pytest.raises(crawlrank.InputError, match="Use --method auto or ggr"):
        await crawlrank.estimate("3", oracle, method="sketch")


async def test_contributors_are_the_followers_that_pass_on_the_most(medium):
    node, truth = popular(medium, 60), pagerank(medium)
    result = await crawlrank.estimate(str(node), write_graph(medium), seed=0)
    shares = {
        str(u): 0.85 * truth[u] / medium.outdegrees[u] / truth[node] for u in medium.parents(node)
    }
    assert max(shares, key=shares.get) in [each.node for each in result.contributors[:3]]
    assert all(abs(each.share - shares[each.node]) < 0.1 for each in result.contributors)


async def test_a_misspelt_keyword_names_its_nearest_match():
    with pytest.raises(crawlrank.InputError, match="Did you mean 'budget'"):
        await crawlrank.estimate("1", "generated:100", budjet=5)
