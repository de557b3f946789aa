"""BiPPR and plain Monte Carlo, with crawlrank's oracle, cache and stopping rule.

BiPPR (Lofgren, Banerjee and Goel) pushes residuals backwards from the target, and scores each
walk by the residual at its end. Here it is adaptive: the threshold falls whenever pushing has
cost less than `balance` times the walks. Monte Carlo is the same with no push.
"""

from itertools import count
from random import Random

import numpy as np

from crawlrank.crawler.graph import Graph
from crawlrank.crawler.sources.graph_answers import named_draw
from crawlrank.estimator.guarantee.betting import Bet, Evidence, Scores
from crawlrank.estimator.guarantee.proof import Proved
from crawlrank.settings import Question

from .harness import Trial


class _Crawl:
    """Pushes and walks on one cache of neighbourhoods."""

    def __init__(self, graph: Graph, target: int, alpha: float, seed: int) -> None:
        self.graph, self.alpha = graph, alpha
        self.residual = np.zeros(graph.nodes)
        self.residual[target] = 1.0
        self.pushed = 0.0
        self.push_cost = self.walk_cost = 0
        self._fetched = np.zeros(graph.nodes, dtype=bool)
        self._random = Random(seed)
        self._jumps = (named_draw(f"{seed}/{number}", graph.nodes) for number in count())

    def push(self, threshold: float) -> None:
        graph = self.graph
        while len(nodes := np.flatnonzero(self.residual > threshold)):
            self.push_cost += int(np.count_nonzero(~self._fetched[nodes]))
            self._fetched[nodes] = True
            amounts, self.residual[nodes] = self.residual[nodes], 0
            self.pushed += float(amounts.sum())
            passed = amounts @ graph.reverse[nodes]
            self.residual += self.alpha * passed / np.maximum(graph.outdegrees, 1)

    def walk(self) -> int:
        node = None
        while node is None or self._random.random() < self.alpha:
            children = () if node is None else self.graph.children(node)
            node = int(self._random.choice(children)) if len(children) else next(self._jumps)
            self.walk_cost += (not len(children)) + (not self._fetched[node])
            self._fetched[node] = True
        return node


def bippr(graph: Graph, target: int, question: Question, balance: float) -> Trial:
    """PageRank by BiPPR; by Monte Carlo if `balance` is 0. It gives up at twice a full crawl."""
    alpha, epsilon, nodes = question.alpha, question.epsilon, graph.nodes
    crawl, evidence = _Crawl(graph, target, alpha, question.seed or 0), Evidence()
    threshold, low, high, mean = 1.0, (1 - alpha) / nodes, 1.0, 0.0
    budget = question.budget or 2 * nodes
    while (spent := crawl.push_cost + crawl.walk_cost) < budget:
        if high * (1 - epsilon) <= low * (1 + epsilon):
            return Trial([Proved((low + high) / 2, low, high, None, "converged")], spent)
        while crawl.push_cost < balance * max(crawl.walk_cost, 20) and threshold > 1 / nodes:
            threshold /= 1.3
            crawl.push(threshold)
        constant, dead_end = (1 - alpha) * crawl.pushed, alpha * crawl.pushed
        expected = max(mean, 2 * constant / nodes, low)
        squares, worth = evidence.scatter(threshold)
        variance = threshold * (squares + 0.5 * expected * 24) / (worth + 24)
        variance += (constant / nodes) ** 2 * evidence.dead_ends()[1]
        gap = epsilon * expected
        greatest = max(threshold, crawl.residual[target] + dead_end / nodes)
        walks = max(4, len(evidence) // 40)
        rows = np.arange(len(evidence), len(evidence) + walks)
        size = gap / (variance + gap**2)
        evidence.open(Bet((size, size), 0.0, greatest, constant, threshold), walks)
        ends = [crawl.walk() for _ in rows]
        if crawl.push_cost + crawl.walk_cost > budget:
            break
        jumps = dead_end * (graph.outdegrees[ends] == 0)
        evidence.add(rows, Scores(crawl.residual[ends], jumps, *[np.ones(walks)] * 2), rows >= 0)
        low, high = evidence.interval(question.delta, (nodes, nodes), (low, high))
        mean = evidence.summary(nodes).mean
    return Trial([Proved(min(max(mean, low), high), low, high, None, None)], budget)
