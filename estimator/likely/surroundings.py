"""One target's score from the lists of followers read around it, and from guesses for the rest.

Among the accounts whose followers are read, walks are followed exactly: x[j, u] is the chance that
a walker on u is on the target j steps later. Every follower outside them adds its guess (flows.py),
corrected by what the lists have shown (correction.py).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices
from .correction import Lists, classes, correct
from .flows import Guesses
from .followers import Followers
from .steps import STEPS
from .survey import Survey, has_cycles

_HEAVY_FLOW_ERROR = 0.15  # it rests on the guesses for the heavy accounts themselves
# Guesses take walkers to keep circulating. Where follows only lead one way, as citations do, late
# walkers all end up on the oldest accounts, and nothing near a target shows how many pass it.
_ONE_WAY_ERROR = 0.5
_MOST_INSIDE = 0.9  # a heat kernel's early steps lose nothing, and would have no fixed point


@dataclass(frozen=True)
class Counts:
    """Every account's followers and follows, as well as they are known at one moment."""

    followers: Floats
    follows: Floats


@dataclass(frozen=True)
class Solution:
    """A score as a multiple of the average, and where it is still in doubt."""

    relative: float
    error: float  # the standard error of its logarithm, given n
    accounts: Indices  # those that are read come first
    in_doubt: Floats  # for each of them, the part of the score that reading it would check


class _Subgraph:
    """The lists as matrices, with a row for each read account and a column for each follower."""

    def __init__(self, read: dict[int, Followers], others: list[int], counts: Counts) -> None:
        self.lists, self.size = list(read.values()), len(read)
        self.accounts = accounts = np.array([*read, *others])
        self.followers, self.follows = counts.followers[accounts], counts.follows[accounts]
        order = np.argsort(accounts)
        counted = np.concatenate([each.counted for each in self.lists])
        self.tails = order[np.searchsorted(accounts, counted, sorter=order)]
        self.heads = np.repeat(np.arange(self.size), [len(each.counted) for each in self.lists])
        seen = np.bincount(self.tails, minlength=len(accounts))
        self._per_follow = 1 / np.fmax(self.follows, seen)[self.tails]
        inner = self.steps((self.tails < self.size).astype(np.float64))
        self.among = inner[:, : self.size].T.tocsr()  # the steps between read accounts
        self.among.eliminate_zeros()

    def steps(self, weights: Floats) -> csr_array:
        """The chance of each step from a follower to a read account, times a weight for each."""
        shape = self.size, len(self.accounts)
        return csr_array((weights * self._per_follow, (self.heads, self.tails)), shape)

    def chances(self) -> Floats:
        """x. The target is the first account."""
        chances = np.zeros((STEPS, self.size))
        chances[0, 0] = 1
        for step in range(1, STEPS if self.among.nnz else 0):
            chances[step] = self.among @ chances[step - 1]
        return chances


class Surroundings:
    """The lists read for one target."""

    def __init__(self, guesses: Guesses, survey: Survey, target: int) -> None:
        self.target = target
        self.read: dict[int, Followers] = {}
        self.unreadable: set[int] = set()
        self._distances = {target: 0}
        self._guesses, self._survey = guesses, survey

    def add(self, account: int, followers: Followers | None) -> None:
        """Take in a list, or more of one. The target's own comes first."""
        if followers is None:
            self.unreadable.add(account)
            return
        self.read[account] = followers
        distance = self._distances[account] + 1
        for follower in followers.counted.tolist():
            self._distances.setdefault(follower, distance)

    def solve(self, counts: Counts) -> Solution:
        """The estimate from what is read now."""
        guesses, flows = self._guesses, self._guesses.flows
        graph = _Subgraph(self.read, [u for u in self._distances if u not in self.read], counts)
        accounts, lists, size, chances = graph.accounts, graph.lists, graph.size, graph.chances()
        outer = graph.steps((graph.tails >= size) + np.concatenate([e.stand_ins for e in lists]))

        def through_followers(table: Floats) -> Floats:
            """What a table of `Guesses` is worth to the target, on each unread follower."""
            worth: Floats = outer.T @ (chances[:-1].T @ table[1:])
            return worth

        certain = float(chances.sum(axis=1) @ guesses.own + through_followers(guesses.own).sum())
        rows, excess = flows.rows(accounts), flows.excess(accounts)
        from_heavy = float(((outer @ rows) * (chances[:-1].T @ guesses.heavy[1:])).sum())
        others = np.maximum(graph.followers - np.diff(rows.indptr), 0)
        guessed = through_followers(guesses.follower) * others
        guessed += through_followers(guesses.first) * excess
        # Part of a read account's own guess stands for the followers that were not counted.
        replaced = (chances.T @ guesses.follower) * others[:size]
        replaced += (chances.T @ guesses.first) * excess[:size]
        guessed[:size] += replaced * [each.guessed for each in lists]
        uncounted = replaced**2 * [each.variance for each in lists]

        expected = np.append([each.expected for each in lists], graph.followers[size:])
        kinds = classes(expected, graph.follows)
        distances = np.array([self._distances[account] for account in accounts.tolist()])
        correction = correct(
            self._evidence(graph, expected, distances, kinds),
            guessed,
            distances,
            kinds,
            most_inside=min(guesses.follower[2] / max(guesses.follower[1], 1e-300), _MOST_INSIDE),
        )
        total = float(correction.guessed.sum())
        relative = certain + from_heavy + total
        variance = (
            correction.variance
            + correction.own_variances(graph.followers)[size:].sum()
            + uncounted.sum()
            + (self._survey.scale_error * total) ** 2
            + (_ONE_WAY_ERROR * total) ** 2 * (self._survey.one_way and not has_cycles(graph.among))
            + (_HEAVY_FLOW_ERROR * from_heavy) ** 2
        )
        in_doubt = np.append(np.sqrt(uncounted) / correction.scatter, correction.guessed[size:])
        return Solution(relative, math.sqrt(variance) / relative, accounts, in_doubt)

    def _evidence(
        self, graph: _Subgraph, expected: Floats, distances: Indices, kinds: Indices
    ) -> Lists:
        """Compare each fairly read list, one step deep, with the guess that it replaced."""
        guesses, lists, size = self._guesses, graph.lists, graph.size
        known, guessed = guesses.parts(graph.accounts, graph.followers, 2)
        before = guesses.parts(graph.accounts[:size], expected[:size], 1)[1]
        fair = np.array([each.fair for each in lists]) & (before > 0)
        fair[0] = False  # the target was not picked as one of its kind
        usable, before = np.flatnonzero(fair), before[fair]
        represents = np.concatenate([each.represents for each in lists])
        alike = kinds[graph.tails] == kinds[graph.heads]
        counted = np.bincount(graph.heads, minlength=size)
        return Lists(
            surprise=(graph.steps(represents) @ (known + guessed))[usable] / before - 1,
            inside=(graph.steps(represents * alike) @ guessed)[usable] / before,
            followers=expected[usable],
            counted=np.where(counted < graph.followers[:size], counted, expected[:size])[usable],
            distances=distances[usable],
            kinds=kinds[usable],
        )
