"""The guess for every account, from its follower count and from the heavy accounts that follow it.

A *heavy* account passes far more than usual along each of its follows. Such follows are rare, so
reading followers backwards misses them. They are found from the other side instead: the heavy
accounts' own follows are read once, and what they pass on is taken exactly. Every other follower
is guessed to pass on an equal part of what is left:

    s_(k+1)(u) = sum over heavy followers h of s_k(h) / follows(h) + other followers * usual_(k+1)

Here s_k counts walkers after k steps, as steps.py defines them. The *star* is the most followed
account. Newcomers who follow few others tend to follow it, so it is measured on its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, joined_up
from ..measures import Measure
from .steps import STEPS, by_distance, step_weights


@dataclass(frozen=True)
class Scale:
    """The figures of the whole network on which every guess rests."""

    nodes: float
    arcs: float
    survival: Floats
    star: int  # the most followed account
    # The share of walkers whose next step leads to the star: at the first step, and at later ones
    # from accounts that are not heavy. Both are zero if too few lists show the star to tell.
    to_star: tuple[float, float]
    # A walker that takes a self-follow stays where it is, which leaves fewer for the other follows.
    # This is the factor by which those carry less, at the first step and at later ones.
    moving: tuple[float, float]


@dataclass(frozen=True)
class Flows:
    """The terms of the formula above. Accounts have the numbers of the survey's pool."""

    scale: Scale
    usual: Floats  # by step, the walkers that one follower brings
    surplus: Floats  # by step, the walkers that reach the star beyond the usual for its followers
    heavy: Indices
    passed: Floats  # steps by heavy accounts: the walkers that arrive along each of their follows
    followed_by: csr_array  # accounts by heavy accounts

    def is_star(self, accounts: Indices) -> Floats:
        """One for the star, and zero for the others."""
        return np.equal(accounts, self.scale.star).astype(np.float64)


class Inflows:
    """What each kind of follower adds to a score under one measure, in multiples of the average.

    Each table holds, for each distance j, what arrives at a target j steps further on. The
    `hidden` share of followers show no follows of their own, and so pass nothing on.
    """

    def __init__(self, flows: Flows, measure: Measure, hidden: float = 0.0) -> None:
        self.flows, self.hidden = flows, hidden
        weights = step_weights(measure, flows.scale.survival)
        # Every account starts with one walker, so this part of a score is known without reading.
        self.own = weights
        self.star = by_distance(weights, flows.surplus)
        self.follower = by_distance(weights, flows.usual) * (1 - hidden)
        self.heavy = by_distance(weights, flows.passed)

    def parts(
        self, accounts: Indices, followers: Floats, distance: int = 0
    ) -> tuple[Floats, Floats]:
        """What is known of each account's score, and what is guessed from its other followers."""
        rows = self.flows.followed_by[accounts]
        known = self.own[distance] + rows @ self.heavy[distance]
        others = np.maximum(followers - np.diff(rows.indptr), 0)
        surplus = self.flows.is_star(accounts) * self.star[distance]
        return known, others * self.follower[distance] + surplus

    def scores(self, accounts: Indices, followers: Floats, distance: int = 0) -> Floats:
        """Each account's guessed score."""
        known, guessed = self.parts(accounts, followers, distance)
        return known + guessed


def solve_flows(scale: Scale, heavy: Mapping[int, Indices], followers: Floats) -> Flows:
    """The flows, given the follows of the heavy accounts and every account's expected followers."""
    members, heads = np.fromiter(heavy, np.intp), joined_up(heavy.values())
    follows = np.array([len(entries) for entries in heavy.values()], dtype=np.intp)
    tails = np.repeat(np.arange(len(heavy)), follows)
    followed_by = csr_array((np.ones(len(heads)), (heads, tails)), (len(followers), len(heavy)))
    usual, surplus, passed = np.zeros(STEPS), np.zeros(STEPS), np.zeros((STEPS, len(heavy)))
    flows = Flows(scale, usual, surplus, members, passed, followed_by)

    among, is_star = followed_by[members], flows.is_star(members)
    others = np.fmax(followers[members] - np.diff(among.indptr), 0)
    other_arcs = max(scale.arcs - len(heads), scale.arcs / 2)
    star_arcs = min(followers[scale.star], other_arcs / 2)
    walkers = np.ones(len(heavy))
    for step in range(1, STEPS):
        passed[step] = walkers / np.maximum(follows, 1)
        everyone = scale.nodes * scale.survival[step]
        light = max(everyone - walkers.sum(), 0) * scale.moving[step > 1]
        to_star = light * min(scale.to_star[step > 1], 1)
        usual[step] = min(light / other_arcs, (light - to_star) / (other_arcs - star_arcs))
        surplus[step] = light - usual[step] * other_arcs
        walkers = among @ passed[step] + others * usual[step] + is_star * surplus[step]
        walkers *= min(1, everyone / max(walkers.sum(), 1e-300))
    return flows
