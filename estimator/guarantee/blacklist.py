"""The paper's blacklist: nodes that walks visit so often that their parents need not be listed.

A blacklisted, or *heavy*, node stays on the frontier, and the estimator is balanced on the other
nodes alone. Its part of the score is estimated apart from theirs, from every step of each walk and
not only from the last (path_sum.py).

The paper's threshold is one number of visits, large enough to give any node's score within
epsilon. A node that passes on a small part of the target's score needs far fewer, so here the
threshold goes with the square of that part.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import GrowingArray
from ..graph.knowledge import KnownArcs
from ..schedule import Purpose
from .context import Context
from .walks import Walk

_FEWEST_VISITS = 32  # fewer say too little about a node's score
_CHEAP_LIST = 50  # requests; such a list is simply read
_VARIANCE_SHARE = 1 / 8  # the most that one heavy node may add, of the variance that a run can bear
_COST_OF_EXPANDING = 3  # a list's parents bring their outdegrees, and some bring their own lists


class Blacklist:
    """Counts the visits of ended walks, so it depends on no walk that it is used for."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._visits = GrowingArray(np.int32)
        self._counted = 0  # walks

    def update(self, walks: Sequence[Walk], view: KnownArcs) -> None:
        """Give each live target the nodes that are heavy for it."""
        context, goal = self._context, self._context.goal
        if not goal.method.blacklists:
            return
        self._visits.grow(len(view.listed))
        visits = self._visits.values
        steps = [node for walk in walks[self._counted :] for node in walk.path]
        np.add.at(visits, np.array(steps, dtype=np.intp), 1)
        self._counted = len(walks)

        prices = context.reader.expand_prices()
        nodes = np.flatnonzero((visits >= _FEWEST_VISITS) & ~view.listed & (prices > _CHEAP_LIST))
        # The requests that expanding a node would take could buy more visits instead.
        walked = max(context.schedule.spent_on[Purpose.WALK], 1)
        in_reach = visits[nodes] * np.maximum(_COST_OF_EXPANDING * prices[nodes] / walked, 1)
        for_whole_score = 2 * math.log(2 / goal.delta) / goal.epsilon**2
        for target in context.live:
            passed = visits[nodes] / max(visits.sum(), 1) * target.frontier.residual[nodes]
            part = passed / max(target.estimate().score, 1e-300)
            needed = for_whole_score * np.minimum(part**2 / _VARIANCE_SHARE, 1)
            target.blacklist = nodes[in_reach >= needed]
