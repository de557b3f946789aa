"""Seeded graphs on which follower counts mislead."""

import numpy as np

from crawlrank.crawler.graph import Graph
from crawlrank.crawler.simulator.generate import follower_graph


def citation_graph(nodes, seed=0):
    """Papers cite earlier ones: some at random, and some from the references of those."""
    rng = np.random.default_rng(seed)
    references = [[]]
    for paper in range(1, nodes):
        read = (paper * (1 - rng.random(1 + rng.poisson(3)) ** 3)).astype(int).clip(0, paper - 1)
        pool = [cited for each in read for cited in references[each]]
        copied = [pool[i] for i in rng.integers(len(pool), size=rng.poisson(6))] if pool else []
        references.append(list({*read.tolist(), *copied}))
    tails = np.repeat(np.arange(nodes), [len(each) for each in references])
    return Graph.from_arcs(tails, np.concatenate(references).astype(int), nodes)


def fitness_graph(nodes, seed=0):
    """Papers cite recent ones by their merit, so that no count shows a paper's age."""
    rng = np.random.default_rng(seed)
    tails = np.repeat(np.arange(nodes), rng.poisson(10, nodes))
    merit = np.cumsum(rng.lognormal(0, 1.3, nodes))
    heads = np.searchsorted(merit, merit[tails] * np.sqrt(rng.random(len(tails))))
    return Graph.from_arcs(tails[heads < tails], heads[heads < tails], nodes)


def web_graph(nodes, seed=0):
    """Pages in sites, which link mostly within themselves. A third of the sites are closed."""
    rng = np.random.default_rng(seed)
    sizes = np.minimum(rng.lognormal(3, 1.2, nodes).astype(int) + 2, nodes // 20)
    site = np.repeat(np.arange(nodes), sizes)[:nodes]
    sizes = np.bincount(site)
    first = np.cumsum(sizes) - sizes
    leaving = np.where(rng.random(len(sizes)) < 1 / 3, 0, rng.beta(1, 3, len(sizes)))
    links = rng.poisson(rng.lognormal(2, 0.7, len(sizes))[site]) * (rng.random(nodes) > 0.1)
    tails = np.repeat(np.arange(nodes), links)
    fame = rng.pareto(1.1, len(sizes))
    elsewhere = rng.choice(len(sizes), len(tails), p=fame / fame.sum())
    to = np.where(rng.random(len(tails)) < leaving[site[tails]], elsewhere, site[tails])
    return Graph.from_arcs(
        tails, first[to] + (sizes[to] * rng.random(len(to)) ** 3).astype(int), nodes
    )


def dead_end_graph(nodes, seed=0):
    """A follower network in which nine accounts in ten follow no one."""
    tails, heads = follower_graph(nodes, degree=60, seed=seed).arcs.nonzero()
    active = np.random.default_rng(seed + 1).random(nodes) < 0.11
    return Graph.from_arcs(tails[active[tails]], heads[active[tails]], nodes)


def ring_graph(nodes, seed=0, members=400):
    """A follower network whose last accounts follow one another, and get few other followers."""
    rng = np.random.default_rng(seed)
    tails, heads = follower_graph(nodes - members, seed=seed).arcs.nonzero()
    pairs = np.triu(rng.random((members, members)) < 0.4, 1)
    inside = [side + nodes - members for side in (pairs | pairs.T).nonzero()]
    fans, idols = rng.integers(nodes - members, size=members), np.arange(nodes - members, nodes)
    tails, heads = (
        np.concatenate([tails, inside[0], fans]),
        np.concatenate([heads, inside[1], idols]),
    )
    return Graph.from_arcs(tails, heads, nodes)


FAMILIES = {
    "citations": citation_graph,
    "citations by merit": fitness_graph,
    "web": web_graph,
    "dead-ends": dead_end_graph,
    "ring": ring_graph,
}
