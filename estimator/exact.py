"""Scores from a whole graph, by following the walk's distribution step by step."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats, Indices, Mask
from .measures import Measure, PageRank

TOLERANCE = 1e-15
_ROUGHLY = 1e-10  # a tolerance for figures that are shown as shares

_Step: TypeAlias = Callable[[Floats], Floats]  # moves a distribution one step along the walk
# A round takes two steps. On long cycles the solver gains nothing, and this bounds the waste.
_SOLVER_ROUNDS = 50


def exact_scores(
    arcs: csr_array, measure: Measure, *, tolerance: float = TOLERANCE, starts: Sequence[int] = ()
) -> Floats:
    """Every node's score. The absolute errors of all nodes sum to at most `tolerance`.

    `arcs[u, w]` is 1 where u follows w. Walks start, and dead ends jump, uniformly among the
    distinct `starts`, or else among all nodes.
    """
    step, start = _walk(arcs, starts)
    if isinstance(measure, PageRank):
        return _solve_pagerank(step, start, measure.alpha, tolerance)
    return _sum_changes(step, start, measure.weights, tolerance)


def exact_passing(
    arcs: csr_array, measure: Measure, scores: Floats, starts: Sequence[int] = ()
) -> Floats:
    """The score that each node passes along each of its arcs, given all exact `scores`."""
    going_on = measure.weights[1:].sum()
    if not isinstance(measure, PageRank):  # whose walkers go on alike at every step
        scores = _sum_changes(*_walk(arcs, starts), measure.weights[1:] / going_on, _ROUGHLY)
    passed: Floats = going_on * scores / np.maximum(np.diff(arcs.indptr), 1)
    return passed


def _walk(arcs: csr_array, starts: Sequence[int]) -> tuple[_Step, Floats]:
    """Its step, and the distribution in which it starts."""
    nodes, outdegree = arcs.shape[0], np.diff(arcs.indptr)
    start = np.full(nodes, 1 / nodes)
    if len(starts):
        start = np.bincount(starts, minlength=nodes) / len(starts)
    per_arc, dead_ends = 1 / np.maximum(outdegree, 1), np.flatnonzero(outdegree == 0)
    forward = arcs.T.tocsr().astype(np.float64)

    def step(at: Floats) -> Floats:
        moved: Floats = forward @ (at * per_arc)
        moved += at[dead_ends].sum() * start
        return moved

    return step, start


def _sum_changes(step: _Step, start: Floats, weights: Floats, tolerance: float) -> Floats:
    """The scores as the start, plus each step's change times the weight of the later steps.

    No change is larger than the one before, so the last one bounds all that is left out.
    """
    later = _sums_from(weights)[1:]
    scores, change = start.copy(), step(start) - start
    for weight, remaining in zip(later, _sums_from(later), strict=True):
        if np.abs(change).sum() * remaining <= tolerance:
            break
        scores += weight * change
        change = step(change)
    return scores


def _solve_pagerank(step: _Step, start: Floats, alpha: float, tolerance: float) -> Floats:
    """The solution of x = (1 - alpha) start + alpha step(x).

    Accounts that follow only each other make plain iteration take some 200 steps, and BiCGSTAB
    far fewer. It promises nothing, so the iteration only begins from its solution. The errors of
    any x sum to at most its residual over 1 - alpha, and each step shrinks that by alpha.
    """
    from scipy.sparse.linalg import LinearOperator, bicgstab  # slow to import, and needed only here

    def left_side(x: Floats) -> Floats:
        return x - alpha * step(x)

    floor, allowed = (1 - alpha) * start, (1 - alpha) * tolerance
    system = LinearOperator((len(start), len(start)), left_side, dtype=np.float64)
    with np.errstate(all="ignore"):
        # Scaled to numbers near 1, since the solver's test for a breakdown is absolute. Begun from
        # zero it would break down, its first residual being a left eigenvector of the system.
        scale = len(start)
        guess, _ = bicgstab(
            system, floor * scale, start * scale, rtol=tolerance, maxiter=_SOLVER_ROUNDS
        )
        candidates = [(x, floor - left_side(x)) for x in (start.copy(), guess / scale)]
        scores, residual = min(candidates, key=lambda pair: np.abs(pair[1]).sum())
    while np.abs(residual).sum() > allowed:
        scores += residual
        residual = alpha * step(residual)
    return np.maximum(scores, floor)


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
    low, lost = _spread(arcs, measure, whole, 1 / most, 0.0)
    unseen = 1 - arcs.shape[0] / most
    if not sealed and unseen > 0:
        return low, low + (1 - low.sum())
    high, lost = _spread(arcs, measure, whole, 1 / fewest, unseen)
    return low, high + lost


def personal_bounds(
    arcs: csr_array, measure: Measure, *, whole: Mask, starts: Indices
) -> tuple[Floats, Floats]:
    """The same for walks that begin on `starts`, and jump back to them."""
    is_start = np.bincount(starts, minlength=arcs.shape[0])
    low, lost = _spread(arcs, measure, whole, is_start / len(starts), 0.0)
    return low, low + lost


def _spread(
    arcs: csr_array, measure: Measure, whole: Mask, landing: Floats | float, unseen: float
) -> tuple[Floats, float]:
    """The weighted visits to each node, and the weight of walks that met a row that is not whole.

    `landing` is the share of jumps that land on each node, and `unseen` that which lands outside.
    Whatever has ever landed there is taken to jump again at every step, which can only overstate
    the visits.
    """
    outdegree = np.diff(arcs.indptr)
    per_arc = np.where(whole, 1 / np.maximum(outdegree, 1), 0)
    dead_ends = np.flatnonzero(whole & (outdegree == 0))
    leaks = np.flatnonzero(~whole)
    forward = arcs.T.astype(np.float64)

    at = np.full(arcs.shape[0], landing)
    scores = np.zeros(arcs.shape[0])
    outside, leaked, lost = unseen, 0.0, 0.0
    for weight in measure.weights[_sums_from(measure.weights) > TOLERANCE]:
        scores += weight * at
        lost += weight * leaked
        leaked = min(1.0, leaked + at[leaks].sum())
        jumping = min(1.0, at[dead_ends].sum() + outside)
        outside = min(1.0, outside + jumping * unseen)
        at = np.minimum(forward @ (at * per_arc) + jumping * landing, 1.0)
    return scores, lost
