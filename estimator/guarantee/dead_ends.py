"""A model of what dead ends add to a walk's sample. It steers the run and proves nothing.

The mean of the steps so far would mislead, because most of them are early steps of walks that are
still under way. On a web graph, a drawn page is mostly a dead end, while a walk that has followed
a few links seldom meets one. So two chances are kept apart: that a drawn node is a dead end, and
that a followed one is. Neither depends much on how far the walks have come. Together they make a
Markov chain with two states, which gives the mean and the variance of a whole walk.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..measures import Measure

# Until steps tell, each of the two chances is this, and that guess counts as so many steps.
_PRIOR_CHANCE, _PRIOR_STEPS = 0.09, 4


@dataclass(frozen=True)
class DeadEndPart:
    """What dead ends are expected to add to a sample, in units of 1 / n."""

    mean: float
    variance: float
    fade: float  # each step that meets none leaves about this share of what is still expected


class DeadEnds:
    """Counts the steps of all walks, and those on dead ends, by how the walk came there."""

    def __init__(self) -> None:
        self._steps = np.full(2, float(_PRIOR_STEPS))
        self._met = _PRIOR_CHANCE * self._steps

    def count(self, *, drawn: bool, dead_end: bool) -> None:
        """Count a step on a node that was drawn, or else followed."""
        self._steps[int(drawn)] += 1
        self._met[int(drawn)] += dead_end

    def part(
        self, measure: Measure, values: Floats, *, on_path: bool, from_step: int = 0
    ) -> DeadEndPart:
        """The part of dead ends with these `values` by step, the last standing for all later ones.

        A walk is scored at its end, or else `on_path`. Steps before `from_step` add nothing.
        """
        followed, drawn = (self._met / self._steps).tolist()
        correlation = drawn - followed  # between one step and the next
        steps, steady = np.arange(len(measure.envelope)), followed / (1 - correlation)
        chances = steady + (drawn - steady) * correlation**steps
        weights = measure.envelope * (steps >= from_step)
        values = values[np.minimum(steps, len(values) - 1)]
        mean = float(weights * chances @ values)
        variance = float(weights * chances @ values**2) - mean**2
        if on_path:
            # What the step before foretold is no noise, since the sum's centre fades with it. The
            # rest counts once with the chance to stop, and again through the steps that follow.
            foretold = correlation**2 * (chances * (1 - chances))[:-1]
            variance -= float(weights[1:] * foretold @ values[1:] ** 2)
            stop = 1 / (1 + float(measure.envelope @ steps))
            variance *= stop / (1 - (1 - stop) * correlation) ** 2
        return DeadEndPart(mean, variance, fade=1 - max(correlation, 0.0))
