"""Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from .jobs import JobQueue


class Metrics(Collector):
    """Times requests, and reads the rest off the queue when asked."""

    def __init__(self, queue: JobQueue) -> None:
        self._queue = queue
        self._registry = CollectorRegistry()
        self._registry.register(self)
        self._seconds = Histogram(
            "crawlrank_http_request_seconds",
            "The time taken to answer a request.",
            ["route", "status"],
            registry=self._registry,
        )

    def observe(self, route: str, status: int, seconds: float) -> None:
        """Count a request that was answered."""
        self._seconds.labels(route, status).observe(seconds)

    def text(self) -> bytes:
        """The exposition format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        queue = self._queue
        jobs = GaugeMetricFamily("crawlrank_jobs", "Unfinished jobs.", labels=["state"])
        jobs.add_metric(["queued"], queue.count("queued"))
        jobs.add_metric(["running"], queue.count("running"))
        ended = CounterMetricFamily("crawlrank_jobs_ended", "Jobs that ended.", labels=["state"])
        for state, count in queue.ended.items():
            ended.add_metric([state], count)
        today = GaugeMetricFamily(
            "crawlrank_source_requests_today", "Requests since midnight UTC.", labels=["source"]
        )
        for name, source in queue.sources.items():
            today.add_metric([name], source.quota.used)
        yield from (jobs, ended, today)
