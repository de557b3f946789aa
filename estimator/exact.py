"""Scores from a whole graph, by following the walk's distribution step by step."""

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats, Mask
from .measures import Measure

TOLERANCE = 1e-15


def exact_scores(arcs: csr_array, measure: Measure, *, tolerance: float = TOLERANCE) -> Floats:
    """Every node's score. The absolute errors of all nodes sum to at most `tolerance`.

    `arcs[u, w]` is 1 where u follows w. A walker at a dead end jumps to a uniform node.

    With p_k the walk's distribution after k steps, the scores are p_0 plus each change
    p_(k+1) - p_k times the weight of the steps after k. No change is larger than the one before,
    so the last bounds all that is left out, and a walk that mixes well needs few steps.
    """
    nodes, outdegree = arcs.shape[0], np.diff(arcs.indptr)
    per_arc, dead_ends = 1 / np.maximum(outdegree, 1), np.flatnonzero(outdegree == 0)
    forward = arcs.T.astype(np.float64)

    def step(at: Floats) -> Floats:
        moved: Floats = forward @ (at * per_arc)
        moved += at[dead_ends].sum() / nodes
        return moved

    later = _sums_from(measure.weights)[1:]
    scores = np.full(nodes, 1 / nodes)
    change = step(scores) - scores
    for weight, remaining in zip(later, _sums_from(later), strict=True):
        if np.abs(change).sum() * remaining <= tolerance:
            break
        scores += weight * change
        change = step(change)
    return scores


def _sums_from(values: Floats) -> Floats:
    """Each value plus all after it."""
    return np.cumsum(values[::-1])[::-1]


def score_bounds(
    arcs: csr_array, measure: Measure, *, whole: Mask, nodes: tuple[float, float], sealed: bool
) -> tuple[Floats, Floats]:
    """Certain bounds on the scores in a crawled part of a graph with between `nodes` nodes.

    Rows that are not `whole` may lead anywhere. If the part is `sealed`, no unseen node has an
    arc into it, so walkers come back from unseen nodes only by jumping.
    """
    fewest, most = nodes
    low, lost = _spread(arcs, measure, whole, most, 0.0)
    unseen = 1 - arcs.shape[0] / most
    if not sealed and unseen > 0:
        return low, low + (1 - low.sum())
    high, lost = _spread(arcs, measure, whole, fewest, unseen)
    return low, high + lost


def _spread(
    arcs: csr_array, measure: Measure, whole: Mask, nodes: float, unseen: float
) -> tuple[Floats, float]:
    """The weighted visits to each node, and the weight of walks that met a row that is not whole.

    `unseen` is the share of jumps that land outside. Whatever has ever landed there is taken to
    jump again at every step, which can only overstate the visits. Recorded runs replay through
    this function, so its arithmetic must stay as it is.
    """
    outdegree = np.diff(arcs.indptr)
    per_arc = np.where(whole, 1 / np.maximum(outdegree, 1), 0)
    dead_ends = np.flatnonzero(whole & (outdegree == 0))
    leaks = np.flatnonzero(~whole)
    forward = arcs.T.astype(np.float64)

    at = np.full(arcs.shape[0], 1 / nodes)
    scores = np.zeros(arcs.shape[0])
    outside, leaked, lost = unseen, 0.0, 0.0
    for weight in measure.weights[_sums_from(measure.weights) > TOLERANCE]:
        scores += weight * at
        lost += weight * leaked
        leaked = min(1.0, leaked + at[leaks].sum())
        jumping = min(1.0, at[dead_ends].sum() + outside)
        outside = min(1.0, outside + jumping * unseen)
        at = np.minimum(forward @ (at * per_arc) + jumping / nodes, 1.0)
    return scores, lost
