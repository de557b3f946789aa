"""The identity under every method, checked by summing over all walks instead of sampling them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.sources.graph_answers import ALL_QUERIES, answer_from, plain_capabilities
from crawlrank.estimator.graph.knowledge import Knowledge, Slack
from crawlrank.estimator.graph.readers import choose_reader
from crawlrank.estimator.guarantee.expansion import guessed_outdegrees
from crawlrank.estimator.guarantee.potential import Shape, build
from crawlrank.estimator.guarantee.walks import Visits, Walk
from crawlrank.estimator.measures import HeatKernel, PageRank
from crawlrank.estimator.methods import METHODS
from tests.support import graph_of, popular, small_graphs, transitions


class Crawl:
    """A reader over a graph, with the graph's own node numbers."""

    def __init__(self, graph, method):
        self.graph, self.known = graph, Knowledge(Slack(1, 0))
        self.known.numbers(map(str, range(graph.nodes)))
        capabilities = plain_capabilities(ALL_QUERIES, nodes=graph.nodes, parent_outdegrees=True)
        self.reader = choose_reader(self.known, capabilities, METHODS[method])

    def finish(self, task):
        for queries in task:
            for query in queries:
                self.reader.absorb(query, answer_from(self.graph, query, seed=0))

    def build(self, measure, target, level, shape=Shape.PERFECT, starts=None):
        view, reader = self.known.view(), self.reader
        return build(
            view,
            guessed_outdegrees(view, reader),
            measure,
            target,
            shape=shape,
            level=level if shape is Shape.PERFECT else 0.0,
            starts=starts,
            keep_sums=not reader.lists_children,
            tolerance=1e-15,
        )

    def coefficients(self, potential, steps, starts):
        """What a walk scores at each step (rows) and node."""
        nodes = range(self.graph.nodes)
        for node in nodes:
            self.finish(self.reader.visit(node, np.inf))
        walks = [Walk(0, steps - 1, [node] * steps) for node in nodes]
        known, jumps = potential.coefficients(
            Visits.of(walks, [range(steps)] * len(walks), self.reader)
        )
        return (known + jumps / starts).reshape(-1, steps).T


@pytest.mark.parametrize(
    ("method", "shape"),
    [
        ("auto", Shape.LOOK_AHEAD),
        ("auto", Shape.LOOK_AHEAD_UNSURE),
        *[(method, Shape.PERFECT) for method in ("degrees", "sketch", "ggr")],
    ],
)
@pytest.mark.parametrize("kind", ["pagerank", "heat-kernel"])
@settings(max_examples=40)
@given(graph=small_graphs(), data=st.data())
def test_the_expectation_is_the_true_score_and_the_range_holds(method, shape, kind, graph, data):
    """Whatever part of the graph was fetched, and however wrong the guessed outdegrees are."""
    node, crawl, matrix = st.integers(0, graph.nodes - 1), Crawl(graph, method), transitions(graph)
    target, personal = data.draw(node), sorted(data.draw(st.sets(node)))
    starts = np.array(personal) if personal else None
    count = len(personal) or graph.nodes
    at = np.bincount(personal or range(graph.nodes), minlength=graph.nodes) / count
    matrix[graph.outdegrees == 0] = at
    for expanded in data.draw(st.sets(node)):
        crawl.finish(crawl.reader.expand(expanded, np.inf))
    for visited in data.draw(st.sets(node)):
        crawl.finish(crawl.reader.visit(visited, np.inf))
    if kind == "pagerank":
        measure, truth = PageRank(0.6), 0.4 * at @ np.linalg.inv(np.eye(graph.nodes) - 0.6 * matrix)
    else:
        measure, truth = HeatKernel(5), at @ expm(5 * (matrix - np.eye(graph.nodes)))
    potential, _ = crawl.build(measure, target, data.draw(st.floats(0.001, 0.5)), shape, starts)
    if personal:
        potential = potential.with_first_steps(Visits.at(starts, crawl.reader), count)
    coefficients = crawl.coefficients(potential, len(measure.envelope), count)

    mean = potential.constant / count
    for chance, row in zip(measure.envelope, coefficients, strict=True):
        mean, at = mean + chance * at @ row, at @ matrix
    assert mean == pytest.approx(truth[target], abs=1e-9)
    assert potential.least - 1e-9 <= coefficients.min()
    assert coefficients.max() <= potential.ceiling(count) + 1e-9


@pytest.mark.parametrize("measure", [PageRank(0.85), HeatKernel(5)])
@pytest.mark.parametrize("whole_path", [False, True])
def test_walk_lengths_weigh_each_step_by_the_envelope(measure, whole_path):
    weights = np.zeros(len(measure.envelope))
    for uniform in (np.arange(50_000) + 0.5) / 50_000:
        length = measure.walk_length(uniform, whole_path=whole_path)
        first = 0 if whole_path else length
        weights[first : length + 1] += 1 / (length + 1 - first) / 50_000
    assert weights == pytest.approx(measure.envelope, abs=1e-4)


def one_at_a_time(graph, target, steps, alpha=0.85):
    """The paper's construction: expand the largest frontier node, solve again, and mix the new
    subgraph's estimator in just far enough that the inner coefficients meet the frontier's."""
    arcs = alpha * graph.arcs.toarray() / np.maximum(graph.outdegrees, 1)[:, None]
    unit = np.eye(graph.nodes)[target]

    def resistances(expanded):
        x = np.zeros(graph.nodes)
        inside = np.eye(len(expanded)) - arcs[np.ix_(expanded, expanded)]
        x[expanded] = np.linalg.solve(inside, unit[expanded])
        return x

    def coefficients(x):
        return unit - x + arcs @ x

    expanded = [target]
    x = resistances(expanded)
    for _ in range(steps):
        old, outside = coefficients(x), np.setdiff1d(np.arange(graph.nodes), expanded)
        inner = old[outside].max()
        expanded.append(outside[old[outside].argmax()])
        outside, subgraph = np.setdiff1d(outside, expanded), resistances(expanded)
        new = coefficients(subgraph)
        beta = np.min((inner - old[outside]) / (inner - old[outside] + new[outside] + 1e-300))
        x = (1 - beta) * x + beta * subgraph
    return x, coefficients(x)[expanded[-1]]


@pytest.mark.parametrize("seed", range(3))
def test_the_batched_construction_matches_the_papers(seed):
    graph = follower_graph(300, degree=6, seed=seed)
    target, crawl, rounds = popular(graph, 10), Crawl(graph, "degrees"), 0
    expected, level = one_at_a_time(graph, target, steps=60)
    wanted = [target]
    while len(wanted):
        for node in wanted:
            crawl.finish(crawl.reader.expand(node, np.inf))
        potential, frontier = crawl.build(PageRank(0.85), target, level)
        wanted, rounds = np.flatnonzero(frontier.residual > level * (1 + 1e-9)).tolist(), rounds + 1
    assert potential.x[0] == pytest.approx(expected, abs=1e-12)
    assert rounds < 15


def test_a_listed_follower_that_turns_out_to_follow_no_one_passes_nothing_on():
    """As a private profile does. The potential was built before its outdegree was read."""
    crawl = Crawl(graph_of([(1, 0)], 3), "ggr")
    crawl.known.add_parents(0, np.array([1, 2]))
    potential, _ = crawl.build(PageRank(0.85), 0, 0.0)
    crawl.known.outdegree.values[[1, 2]] = 1, 0
    known, _ = potential.coefficients(Visits.at(np.array([1, 2]), crawl.reader))
    assert (known[0] > 0, known[1]) == (True, 0)
