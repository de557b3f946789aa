"""What the benchmarks' figures rest on."""

import sys

import numpy as np

from benchmarks.estimates import outcomes_at, run_estimate
from benchmarks.network.model import Network
from benchmarks.network.oracle import BlueskyOracle
from benchmarks.processes import measured
from crawlrank.settings import Question


def test_looking_at_a_run_on_its_way_does_not_change_it(medium):
    network, question, moments = Network.of(medium.arcs), Question(budget=300), (150, 300)
    along = outcomes_at(moments, BlueskyOracle(network), [3], question)
    for moment, outcome in zip(moments, along, strict=True):
        assert outcome.findings[0].likely
        assert outcome == run_estimate(BlueskyOracle(network), [3], question, interrupt_at=moment)


def test_a_programs_peak_memory_leaves_out_that_of_the_benchmark():
    ballast = np.ones(200_000_000, np.uint8)
    assert measured(sys.executable, "-c", "pass").peak_bytes < ballast.nbytes / 2
