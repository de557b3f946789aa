"""Scoring every step of a walk, for little more than the range of its last.

A walk that has reached step s stops there with a chance h (1 - alpha for PageRank). Its last
coefficient is an unbiased sample, and so is

    c + sum over its steps of h * (coefficient - c)

for any c: each step counts h times instead of once with chance h. That sum has a fraction h of the
variance, at no further request, but no bound, because a walk can be of any length. So the sum is
kept inside some *room*. The share of a step that does not fit counts as before: in full if the walk
stops there, and otherwise not at all. That share does not depend on whether the walk stops there,
so the mean is unchanged, and the range grows only by the room.

For the same reason c may change along the walk: each step is taken from its own c, and the last
step's c comes first in the sum. The best c is what the rest of the walk is expected to give. Where
drawn nodes are dead ends more often than followed ones, that falls with every step that meets
none. So the part of c that is due to dead ends *fades*, and a dead end restores it. A fixed c
would drive a long walk among nodes with children far below zero, where it ruins the upward bet.
"""

import numpy as np

from ..arrays import Floats, Indices, Mask
from .betting import Scores
from .walks import Visits

LEAST_ROOM = 0.15  # of the range: at the default alpha, any one step then fits
# With less room than two standard deviations, the walks that leave it undo the gain in variance.
# Hardly any leaves a room of four.
_FEWEST_DEVIATIONS, _ENOUGH_DEVIATIONS = 2, 4


def room_for(loss: float, bearable: float, deviation: float) -> float:
    """The room on a side where the worst `loss` is this, and the bet could bear a larger one."""
    free = min(_ENOUGH_DEVIATIONS * deviation, bearable - loss)
    return max(LEAST_ROOM * loss, _FEWEST_DEVIATIONS * deviation, free)


class PathSum:
    """Weighs the steps of one launch's walks as they come.

    `centre` is c in two parts, `known + jumps / n`, and lies in the range of the coefficients with
    or without the second part. Each step that is on no dead end leaves the share `fade` of that
    part. The `room` is below zero and above it, and the sum keeps to it for every n within the
    bounds `nodes`. If `only` is given, steps on other nodes are never summed, and c must be zero.
    """

    def __init__(
        self,
        walks: range,
        stop_chance: Floats,
        *,
        centre: tuple[float, float],
        fade: float,
        room: tuple[float, float],
        nodes: tuple[float, float],
        only: Indices | None = None,
    ) -> None:
        self.centre = centre
        self.room = room
        self._fade = fade
        self._first_walk = walks.start
        self._stop_chance = stop_chance
        self._only = only
        self._nodes = np.array(nodes)
        self._sums = np.zeros((len(walks), 2))  # so far, at each bound on n
        self._dead_end_at = np.full(len(walks), -1)  # the latest step on one

    def score(self, walks: Indices, visits: Visits, known: Floats, jumps: Floats) -> Scores:
        """What some walks' next steps add, from the coefficient `known + jumps / n` of each."""
        chance = self._stop_chance[visits.step]
        if self._only is not None:
            chance = chance * np.isin(visits.nodes, self._only)[visits.place]
        rows = (walks - self._first_walk)[visits.walk]
        faded = self.centre[1] * self._fade ** self._since_dead_end(rows, visits, jumps > 0)
        deviations = np.outer(jumps - faded, 1 / self._nodes)
        deviations += (known - self.centre[0])[:, np.newaxis]
        summed = self._fit(rows, chance[:, np.newaxis] * deviations) * (chance > 0)
        weight = summed * chance + (1 - summed) * visits.last
        # The evidence makes a walk's weight up to 1 with the whole centre, so this corrects it.
        jumps = weight * jumps + (visits.last - weight) * (faded - self.centre[1])

        def by_walk(values: Floats) -> Floats:
            return np.bincount(visits.walk, values, len(walks)).astype(np.float64)

        # A walk under way says something of the nodes that are summed, and nothing of the others.
        progress, apart = visits.by_walk(1.0), self._only is not None and len(self._only) > 0
        share = progress if apart else by_walk(weight)
        return Scores(by_walk(weight * known), by_walk(jumps), share, progress)

    def _since_dead_end(self, rows: Indices, visits: Visits, dead_ends: Mask) -> Indices:
        """For each step, how many steps in a row up to it were on no dead end."""
        latest = np.where(dead_ends, visits.step, self._dead_end_at[rows])
        apart = visits.walk * (len(self._stop_chance) + 1)  # so that no walk sees another's steps
        latest = np.maximum.accumulate(latest + apart) - apart
        np.maximum.at(self._dead_end_at, rows, latest)
        since: Indices = visits.step - latest
        return since

    def _fit(self, rows: Indices, terms: Floats) -> Floats:
        """Add as much of each term to its walk's sum as fits the room, and return those shares."""
        shares, limits = np.ones(len(rows)), np.where(terms > 0, self.room[1], -self.room[0])
        waiting = np.arange(len(rows))
        while len(waiting):
            is_next = np.diff(rows[waiting], prepend=-1) != 0
            steps, waiting = waiting[is_next], waiting[~is_next]
            term, left = terms[steps], limits[steps] - self._sums[rows[steps]]
            too_far = np.abs(term) > np.abs(left)
            fitting = np.divide(left, term, out=np.ones_like(term), where=too_far)
            shares[steps] = np.maximum(fitting.min(axis=1), 0)
            self._sums[rows[steps]] += shares[steps, np.newaxis] * term
        return shares
