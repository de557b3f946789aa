"""Serving a world from another process, so that its time and memory are not the client's."""

import asyncio
from contextlib import AsyncExitStack, contextmanager
from multiprocessing import get_context
from multiprocessing.managers import BaseManager
from threading import Thread

from crawlrank.crawler.simulator.server import Scenario, Simulator

from .model import Network


class Host:
    """A world, and any number of simulated servers that show it."""

    def __init__(self, folder):
        self._network, self._servers = Network.load(folder), AsyncExitStack()
        self._simulators, self._loop = {}, asyncio.new_event_loop()
        Thread(target=self._loop.run_forever, daemon=True).start()

    def serve(self, latency=0.0):
        """The address of a new server on loopback, whose replies take so many seconds."""
        simulator = Simulator(self._network, Scenario(dialect="bluesky", latency=latency))
        start = self._servers.enter_async_context(simulator.running())
        asyncio.run_coroutine_threadsafe(start, self._loop).result()
        self._simulators[simulator.url] = simulator
        return simulator.url

    def seen(self, url):
        """The requests that a server has had, by the host that would get them."""
        return self._simulators[url].hosts.copy()

    def ask(self, method, *arguments):
        """Call a method of the world. No request may be under way during `next_day`."""
        return getattr(self._network, method)(*arguments)

    def score(self, account):
        """An account's true PageRank."""
        return float(self._network.pagerank[account])


class _Manager(BaseManager):
    pass


_Manager.register("Host", Host)


@contextmanager
def hosted(folder):
    """A `Host` in another process, for a folder that `build` wrote."""
    with _Manager(ctx=get_context("spawn")) as manager:
        yield manager.Host(folder)
