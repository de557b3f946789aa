"""What each account passes along its follows, judged from what the run fetched anyway.

Follower u passes on sum_s weights[s + 1] * Pr[X_s = u] / outdegree(u). The walks give those
chances roughly; carrying them two steps along the known arcs removes much of the noise.
The amounts are estimates with no guarantee.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..graph.knowledge import KnownArcs
from .context import Context
from .walks import Visits, Walk, scored_steps

_SMOOTHING_STEPS = 2  # the known arcs seldom reach further back than that
_ARCS_AT_ONCE = 1 << 19  # all at once would be the peak of a long crawl's memory


def passed_on(view: KnownArcs, context: Context, walks: Sequence[Walk], *, crawled: bool) -> Floats:
    """The score that each known node passes along each of its arcs."""
    size, known, measure = len(view.seen), context.known, context.goal.measure
    nodes, starts = context.population.size, context.population.starts
    method = context.goal.method
    per_arc = 1 / np.maximum(np.where(np.isnan(view.guess), 2 * view.seen, view.guess), 1)
    dead_ends = known.outdegree.values == 0
    steps = len(measure.weights) if crawled else _SMOOTHING_STEPS
    weights = np.append(measure.weights, np.zeros(steps + 2))

    mass = np.zeros(size)
    if walks and not crawled:
        visits = Visits.of(
            walks,
            [scored_steps(walk, method) for walk in walks],
            context.reader,
            with_children=False,
        )
        share = measure.stop_chance[visits.step] if method.sums_steps else visits.share
        chance = share / measure.envelope[visits.step] / len(walks)
        mass += np.bincount(
            visits.nodes[visits.place], chance * weights[visits.step + steps + 1], size
        )
    for step in range(steps, 0, -1):
        jumping = (weights[step] + mass[dead_ends].sum()) / nodes
        leaving, mass = mass * per_arc, np.zeros(size)
        for first in range(0, len(view.tails), _ARCS_AT_ONCE):
            some = slice(first, first + _ARCS_AT_ONCE)
            mass += np.bincount(view.heads[some], leaving[view.tails[some]], size)
        mass[slice(None) if starts is None else starts] += jumping
    return mass * per_arc
