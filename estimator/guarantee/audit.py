"""Checking the counts that ranges rest on, and what follows when a list refutes one.

An account whose count is far too high passes on more than its range allows, and a walk seldom
meets it. So a sample of such accounts is looked at, each in proportion to the most that its count
could hide. A count that proves wrong where no range rested on it changes no interval, but makes
the sample larger. One that a range did rest on voids the walks scored under that range, and the
other accounts on the same lists of followers are not trusted again.
"""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from ..queries import Task
from ..schedule import Purpose, together
from .context import Context

# The first checks find, 19 times in 20, wrong counts that hold a sixth of what could be hidden.
_FIRST_CHECKS = 16
_SHARE = 0.01  # of the run's requests go on further checks,
_SHARE_AFTER_A_MISCOUNT = 0.1  # or this much, once the source has been caught out
_MOST_OF_BUDGET = 0.1


class Audit:
    """The checks of one proof. A run does not end while some are `under_way`."""

    def __init__(self, context: Context) -> None:
        self.under_way = False
        self._context = context
        self._stream = Random(f"{context.goal.seed}/audit")
        self._checks = 0
        self._heeded = 0  # of the miscounted nodes

    def top_up(self, *, skipping: Sequence[int]) -> None:
        """Start the checks that are due, on other nodes than those about to be read anyway."""
        context, known = self._context, self._context.known
        exposures = [target.take_exposure() for target in context.targets]
        weights = np.zeros(len(known))
        for exposure in exposures:
            if exposure is not None and exposure.any():
                weights[: len(exposure)] += exposure / exposure.sum()
        weights[[*skipping, *known.read_so_far]] = 0
        weights[known.walked.values] = 0
        count = self._checks_due()
        if count < 1 or not weights.any():
            return
        # Evenly spaced points miss no node that holds more than the space between them.
        ends = np.cumsum(weights)
        points = (np.arange(count) + self._stream.random()) / count * ends[-1]
        nodes = np.unique(np.searchsorted(ends, points)).tolist()
        self._checks += len(nodes)
        context.schedule.start(Purpose.EXPANSION, self._check(nodes))

    def _checks_due(self) -> int:
        context = self._context
        share = _SHARE_AFTER_A_MISCOUNT if context.known.miscounted else _SHARE
        price = context.reader.glance_price()
        first = _FIRST_CHECKS * math.sqrt(len(context.targets))
        due = first + share * context.schedule.spent / price - self._checks
        # A few checks at a time would each hold up a wave.
        if due < _FIRST_CHECKS / 2:
            return 0
        return int(min(due, _MOST_OF_BUDGET * context.budget.left / price))

    def _check(self, nodes: Sequence[int]) -> Task[None]:
        self.under_way = True
        yield from together(map(self._context.reader.glance, nodes))
        self.under_way = False

    def discard_refuted_evidence(self) -> bool:
        """Restart each target whose ranges a newly read list has refuted; False if none is."""
        context, known = self._context, self._context.known
        nodes, self._heeded = known.miscounted[self._heeded :], len(known.miscounted)
        refuting: list[int] = []
        for target in context.targets if nodes else ():
            if found := [node for node in nodes if target.is_refuted_by(node)]:
                refuting += found
                target.discard_evidence()
        if refuting:
            known.distrust_fellow_followers(refuting)
            context.revive_unfinished()
        return bool(refuting)
