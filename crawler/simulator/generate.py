"""Seeded graphs: two follower networks, and the paper's lower-bound family."""

import numpy as np
from scipy.sparse import csr_array

from ..graph import Graph

MOST_NODES = 10_000_000

_DEAD_ENDS = 0.1
_FOLLOWED_BACK = 0.15
_CHUNK = 200_000
_ODD_AUDIENCE, _RING_FOLLOWS, _FARM_FOLLOWS = 200, 1000, 8


def follower_graph(nodes: int, *, degree: float = 15.0, seed: int = 0) -> Graph:
    """A network with heavy-tailed follower and follow counts, mutual follows and dead ends.

    Each account follows a log-normal number of others, picked by a Zipf-like popularity. Some
    follows among ordinary accounts are returned. The mean outdegree is close to `degree`.
    """
    rng = np.random.default_rng(seed)
    by_popularity = rng.permutation(nodes).astype(np.int32)
    active = rng.random(nodes) >= _DEAD_ENDS
    appetite = rng.lognormal(0.0, 1.2, nodes) * active
    appetite *= degree / (1 + 0.8 * _FOLLOWED_BACK) / max(float(appetite.mean()), 1e-9)
    follows = np.minimum(np.maximum(np.round(appetite), active), nodes).astype(np.int64)

    offsets = np.concatenate([[0], np.cumsum(follows)])
    heads = np.empty(offsets[-1], dtype=np.int32)
    back_tails, back_heads = [], []
    for first in range(0, nodes, _CHUNK):
        last = min(first + _CHUNK, nodes)
        tails = np.repeat(np.arange(first, last, dtype=np.int32), follows[first:last])
        # Rank r is picked in proportion to (r + 10) ** -0.8: a follower-count exponent of 2.25.
        low, high = 10**0.2, (nodes + 10) ** 0.2
        ranks = (rng.uniform(low, high, len(tails)) ** 5 - 10).astype(np.int64).clip(0, nodes - 1)
        picked = heads[offsets[first] : offsets[last]] = by_popularity[ranks]
        ordinary = np.minimum(ranks / (0.001 * nodes + 20), 1.0)
        back = (rng.random(len(tails)) < _FOLLOWED_BACK * ordinary) & active[picked]
        back_tails.append(picked[back])
        back_heads.append(tails[back])

    index = np.int32 if offsets[-1] < 2**30 else np.int64
    arcs = csr_array((np.ones(len(heads), bool), heads, offsets.astype(index)), (nodes, nodes))
    arcs.sum_duplicates()
    returned = Graph.from_arcs(np.concatenate(back_tails), np.concatenate(back_heads), nodes)
    return Graph(arcs + returned.arcs)


def sparse_follower_graph(nodes: int, *, seed: int = 0) -> Graph:
    """A network of GitHub's shape, where nearly everyone follows no one and has no follower.

    The constants aim at a published sample of 16,000 ids from February 2026 (the repository
    shyampatadia/github-user-estimations): 88.8% of users follow no one, 91.7% have no follower, the
    mean number of follows is 0.69, and its 99th percentile is 13. Who follows whom is assumed.
    """
    rng = np.random.default_rng(seed)
    by_popularity = rng.permutation(nodes).astype(np.int32)
    # The popular are the likeliest to follow anyone.
    eagerness = rng.random(nodes) * np.linspace(0.05, 1, nodes)
    active = by_popularity[np.argsort(eagerness)[: round(0.112 * nodes)]]
    follows = np.ceil(rng.lognormal(0.62, 1.45, len(active))).astype(np.int64).clip(1, nodes)
    tails = np.repeat(active, follows)
    # Among those who can be followed, rank r is picked in proportion to (r + 10) ** -0.8.
    followed = max(round(0.092 * nodes), 1)
    ranks = rng.uniform(10**0.2, (followed + 10) ** 0.2, len(tails)) ** 5 - 10
    return Graph.from_arcs(
        tails, by_popularity[ranks.astype(np.int64).clip(0, followed - 1)], nodes
    )


def with_odd_audiences(graph: Graph, *, seed: int = 0) -> tuple[Graph, dict[str, int]]:
    """A graph with a follow-back ring, some puppets and a farm added, and four accounts to compare.

    The ring's members follow many of each other, and a thousand others.
    Each puppet follows one account, which had few followers before. So does each bot of the farm,
    but bots also follow each other, which makes their counts look ordinary.
    """
    rng, nodes = np.random.default_rng(seed), graph.nodes
    size = max(min(_ODD_AUDIENCE, nodes // 100), 2)
    followers = np.bincount(graph.arcs.indices, minlength=nodes)
    ordinary = int(np.argmin(np.abs(followers - size)))
    others = rng.permutation(np.flatnonzero(np.arange(nodes) != ordinary))
    small = others[np.argsort(followers[others] > size / 10, kind="stable")]
    owner, ring, farmer = small[0], small[1 : size + 1], small[size + 1]
    liked = np.linspace(1, 0.1, size)  # so that the members have audiences of many sizes
    follows = []
    for member in ring:
        strangers = rng.choice(nodes, min(_RING_FOLLOWS, nodes), replace=False)
        follows.append(np.setdiff1d(np.append(ring[rng.random(size) < liked], strangers), member))
    tails, heads = graph.arcs.nonzero()
    puppets, bots = np.split(np.arange(nodes, nodes + 2 * size), 2)
    farmed = np.column_stack([rng.choice(bots, (size, _FARM_FOLLOWS)), np.full(size, farmer)])
    members = np.repeat(ring, list(map(len, follows)))
    rough = Graph.from_arcs(
        np.concatenate([tails, members, puppets, np.repeat(bots, _FARM_FOLLOWS + 1)]),
        np.concatenate([heads, *follows, np.full(size, owner), farmed.ravel()]),
        nodes + 2 * size,
    )
    return rough, {
        "An ordinary account": ordinary,
        "A member of a follow-back ring": int(ring[0]),
        "An owner of puppets": int(owner),
        "A farmer, whose bots follow each other": int(farmer),
    }


def sample_accounts(graph: Graph) -> list[str]:
    """Ids to try: the most followed account, and others ever further down that order."""
    by_followers = np.argsort(-np.diff(graph.reverse.indptr), kind="stable")
    return graph.names(
        by_followers[np.unique(np.array([0, 0.0005, 0.01, 0.2]) * graph.nodes // 1).astype(int)]
    )


def lower_bound_graph(nodes: int, *, degree: float = 4.0, reverse: bool = False) -> Graph:
    """The graph of the paper's section "Lower Bounds". The target is node 0.

    It has g = n^(2/3) d^(1/3) parents. All but one also follow n^(1/3) d^(2/3) others. The odd
    one, u, has (n / d)^(1/3) parents of its own, or with `reverse` as many children. Only the
    direction of those few arcs decides a constant share of the target's score.
    """
    parents = round(nodes ** (2 / 3) * degree ** (1 / 3))
    hidden = round((nodes / degree) ** (1 / 3))
    fan = round(nodes ** (1 / 3) * degree ** (2 / 3))
    first_sink = 1 + parents + hidden
    odd_one = 1 + parents // 2
    everyone = np.arange(1, parents + 1)
    crowd = np.repeat(everyone[everyone != odd_one], fan)
    sinks = first_sink + np.arange(len(crowd)) % (nodes - first_sink)
    few = np.arange(parents + 1, first_sink), np.full(hidden, odd_one)
    few_tails, few_heads = few[::-1] if reverse else few
    return Graph.from_arcs(
        np.concatenate([everyone, crowd, few_tails]),
        np.concatenate([np.zeros_like(everyone), sinks, few_heads]),
        nodes,
    )
