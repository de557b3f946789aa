"""Rates, budgets and waits."""

import asyncio
import time
from datetime import UTC, datetime
from email.utils import formatdate
from pathlib import Path
from random import Random

import pytest
from multidict import CIMultiDict

import crawlrank
from benchmarks.dialects import SOURCES, network
from crawlrank.crawler.http.limiter import Limiter
from crawlrank.crawler.http.meter import Meter
from crawlrank.crawler.http.replies import Reply
from crawlrank.crawler.units import Rate, parse_rate
from crawlrank.storage.database import Database
from crawlrank.storage.slots import SharedSlots
from tests.crawler.sources.support import first_wait
from tests.support import popular


class Timeless(asyncio.SelectorEventLoop):
    """An event loop whose clock jumps to the next timer."""

    now = 0.0

    def __init__(self):
        super().__init__()
        select = self._selector.select

        def skip(timeout):
            self.now += timeout or 0
            return select(0)

        self._selector.select = skip

    def time(self):
        return self.now


def without_waiting(work):
    with asyncio.Runner(loop_factory=Timeless) as runner:
        return runner.run(work)


@pytest.mark.parametrize("concurrency", [1, 7, 50])
def test_the_rate_holds_in_every_window_whatever_the_delays(concurrency):
    random, arrivals = Random(0), []

    async def send(limiter):
        async with limiter.slot(Meter(None)):
            await asyncio.sleep(random.expovariate(1))
            arrivals.append(asyncio.get_running_loop().time())
            await asyncio.sleep(random.expovariate(1))

    async def run():
        limiter = Limiter(Rate(10, 60), concurrency)
        await asyncio.gather(*(send(limiter) for _ in range(200)))

    without_waiting(run())
    assert all(
        later - earlier >= 60 for earlier, later in zip(arrivals, arrivals[10:], strict=False)
    )
    assert arrivals[-1] < 1.1 * 20 * 60


def test_the_servers_remaining_count_is_obeyed():
    async def run():
        limiter, times = Limiter(None, 1), []
        for remaining in (2, 1, 0, 2):
            async with limiter.slot(Meter(None)):
                times.append(asyncio.get_running_loop().time())
                limiter.observe(remaining, 300)
        return times

    assert without_waiting(run()) == pytest.approx([0, 0, 0, 300])


@pytest.mark.parametrize("skew", [0, -7200, 86400])
@pytest.mark.parametrize(
    "headers",
    [
        lambda now: {"Retry-After": "30"},
        lambda now: {"retry-after": " 30.0 "},
        lambda now: {"Retry-After": formatdate(now + 30, usegmt=True)},
        lambda now: {"Retry-After": time.asctime(time.gmtime(now + 30))},
        lambda now: {"Retry-After-Ms": "30000"},
        lambda now: {"RateLimit": "limit=5, remaining=0, reset=30"},
        lambda now: {"RateLimit": '"default";r=0;t=30'},
        lambda now: {"RateLimit-Remaining": "0", "RateLimit-Reset": "30"},
        lambda now: {"RateLimit-Remaining": "0", "RateLimit-Reset": str(now + 30)},
        lambda now: {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": str((now + 30) * 1000)},
        lambda now: {"X-Rate-Limit-Reset": datetime.fromtimestamp(now + 30, UTC).isoformat()},
        lambda now: {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset-After": "0m30s"},
    ],
)
def test_every_spelling_of_a_wait_is_read_by_the_servers_clock(headers, skew):
    now = int(time.time()) + skew
    fields = CIMultiDict(headers(now) | {"Date": formatdate(now, usegmt=True)})
    assert 28.9 <= Reply(429, fields, b"").wait_seconds() <= 30


@pytest.mark.parametrize("value", ["", "soon", "-5", "nan", "inf", "1e400", "9" * 400])
def test_a_nonsensical_wait_is_ignored(value):
    assert Reply(429, {"Retry-After": value}, b"").wait_seconds() is None


def test_rates_as_people_write_them():
    texts = ["10/s", "300/5m", "5000/h", "0.5/s", " 2 / minute", "None"]
    rates = [Rate(10, 1), Rate(300, 300), Rate(5000, 3600), Rate(1, 2), Rate(2, 60), None]
    assert list(map(parse_rate, texts)) == rates
    for text in ("10", "0/s", "-1/s", "ten/s", "1/0s", "1/fortnight"):
        with pytest.raises(crawlrank.InputError, match="like 10/s"):
            parse_rate(text)


async def test_a_server_with_our_own_rate_never_has_to_refuse(medium):
    async with network(medium, "plain", rate=Rate(40, 0.1)) as api:
        await api.estimate(popular(medium), rate="40/0.1s", budget=300)
    assert (api.simulator.requests, api.simulator.throttled) == (300, 0)


@pytest.mark.parametrize("source", SOURCES)
async def test_each_networks_own_throttling_is_obeyed(small, source):
    async with network(small, source, rate=Rate(45, 0.2)) as api:
        result = await api.estimate(popular(small), backoff=0.001)
    assert result.status == "exact"
    assert result.requests == api.simulator.requests
    assert api.simulator.throttled < 0.3 * result.requests


@pytest.mark.parametrize("budget", [0, 1, 2, 57, 400])
async def test_the_budget_counts_retries_and_is_never_exceeded(medium, budget):
    async with network(medium, "plain", faults=0.2, fault_kinds=["error", "reset"]) as api:
        result = await api.estimate(popular(medium), budget=budget, backoff=0.001)
    assert result.requests == api.simulator.requests == budget
    assert result.status == "budget"


async def test_commands_on_one_database_share_the_rate_and_take_turns():
    arrivals = []

    async def command(name):
        async with Database.open(Path("db")) as database:
            limiter = Limiter(Rate(6, 0.1), 4, timeout=30)
            limiter.share(database, "host")
            await asyncio.gather(*(send(limiter, name) for _ in range(18)))

    async def send(limiter, name):
        async with limiter.slot(Meter(None)):
            arrivals.append((time.time(), name))
            await asyncio.sleep(0.002)

    await asyncio.gather(command("first"), command("second"))
    times, names = zip(*arrivals, strict=True)
    assert all(later - earlier >= 0.1 for earlier, later in zip(times, times[6:], strict=False))
    assert set(names[:18]) == {"first", "second"}


async def test_the_next_command_waits_for_what_the_last_one_used(medium):
    async with network(medium, "plain") as api:
        await api.estimate(0, rate="20/h", budget=20, db="db")
        for _ in range(2):  # a wait that is given up uses nothing
            reason, seconds = await first_wait("1", api.settings, rate="20/h", db="db")
            assert ("one database" in reason, 3500 < seconds <= 3600) == (True, True)
        assert api.simulator.requests == 20
        await api.estimate(1, rate="20/0.01s", budget=5, db="db")
    assert api.simulator.requests == 25


async def test_a_killed_command_holds_up_others_for_no_longer_than_its_timeout():
    async with Database.open(Path("db")) as database:
        slots = SharedSlots(database, "host", 1, 60)
        await slots.take(30)
        _, seconds = await slots.take(30)
    assert 85 < seconds <= 90
