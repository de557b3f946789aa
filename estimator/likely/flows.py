"""The guess for every account, from its follower count and from the heavy accounts that follow it.

A *heavy* account passes far more than usual along each of its follows. Such follows are rare, so
reading followers backwards misses them. They are found from the other side instead: the heavy
accounts' own follows are read once, and what they pass on is taken exactly. Every other follower
is guessed to pass on an equal part of what is left:

    s_(k+1)(u) = sum over heavy followers h of s_k(h) / follows(h) + other followers * usual_(k+1)
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices
from ..measures import Measure, PageRank
from ..queries import Task
from ..schedule import together
from .access import FOLLOWERS, FOLLOWS, Access
from .steps import STEPS, by_distance, step_weights
from .uniform import UniformSample
from .walkers import Walks

_SURVEY_MEASURE = PageRank(0.85)  # decides only which lists are read
_ROUNDS = 5  # each follows the flow one step further
_HEAVY = 8  # times the usual flow along a follow
_CANDIDATE_SHARE = 0.1  # of the requests go to the counts of accounts that many lists show,
_COUNT_SHARE = 0.25  # and this share to the counts of those that heavy accounts follow
_FEWEST_HITS = 8  # expected in the sampled lists, before those say more than a count does
_LEAST_USUAL = 0.25  # of the plain mean; a noisy sample must not leave the others with nothing


@dataclass(frozen=True)
class Flows:
    """The terms of the formula above. Accounts numbered past the end of an array have none."""

    survival: Floats
    usual: Floats  # by step, the walkers that one follower brings
    first_step: dict[int, float]  # what the most followed get at step 1, beyond the usual
    heavy: Indices
    passed: Floats  # steps by heavy accounts: the walkers that arrive along each of their follows
    followed_by: csr_array  # accounts by heavy accounts

    def rows(self, accounts: Indices) -> csr_array:
        """Which heavy accounts follow each of these."""
        return self.followed_by[np.minimum(accounts, self.followed_by.shape[0] - 1)]

    def excess(self, accounts: Indices) -> Floats:
        """`first_step` for each of these."""
        excess = np.zeros(len(accounts))
        for account, walkers in self.first_step.items():
            excess[accounts == account] = walkers
        return excess


class Guesses:
    """Flows as scores under one measure, in multiples of the average account.

    Each table holds, for each distance j, what arrives at a target j steps further on.
    """

    def __init__(self, flows: Flows, measure: Measure) -> None:
        self.flows = flows
        weights = step_weights(measure, flows.survival)
        self.own = weights  # from the walker that starts on the account
        self.first = np.append(weights[1:], 0)  # from a walker that arrives at step 1
        self.follower = by_distance(weights, flows.usual)
        self.heavy = by_distance(weights, flows.passed)

    def parts(
        self, accounts: Indices, followers: Floats, distance: int = 0
    ) -> tuple[Floats, Floats]:
        """What is known of each account's score, and what is guessed from its other followers."""
        rows = self.flows.rows(accounts)
        known = self.own[distance] + rows @ self.heavy[distance]
        others = np.maximum(followers - np.diff(rows.indptr), 0)
        excess = self.flows.excess(accounts) * self.first[distance]
        return known, others * self.follower[distance] + excess

    def scores(self, accounts: Indices, followers: Floats) -> Floats:
        """Each account's guessed score."""
        known, guessed = self.parts(accounts, followers)
        return known + guessed


def find_flows(
    access: Access, sample: UniformSample, walks: Walks, nodes: float, requests: float
) -> Task[Flows]:
    """Read the follows of the heaviest accounts that so many requests allow."""
    yield from access.count(often_followed(access, _CANDIDATE_SHARE * requests), followers_too=True)
    arcs = nodes * max(sample.mean(access.degrees(FOLLOWS, sample.accounts)), 1 / nodes)
    first_step = _first_step(access, sample, walks, nodes, arcs)
    heavy: list[int] = []
    left = (1 - _CANDIDATE_SHARE) * requests
    for rounds_left in range(_ROUNDS, -1, -1):
        flows = _solve(access, walks.survival, first_step, heavy, nodes, arcs)
        if not rounds_left:
            break
        guesses, everyone = Guesses(flows, _SURVEY_MEASURE), np.arange(len(access))
        scores = guesses.scores(everyone, np.nan_to_num(access.degrees(FOLLOWERS)))
        uncounted = np.isnan(access.degrees(FOLLOWS)) & (scores > 2 * guesses.own[0])
        wanted = int(_COUNT_SHARE * requests / _ROUNDS / access.count_price)
        wanted_now = largest(np.where(uncounted, scores, 0))[:wanted]
        yield from access.count(wanted_now.tolist(), followers_too=True)
        left -= len(wanted_now) * access.count_price

        follows = access.degrees(FOLLOWS)[everyone]
        scores = guesses.scores(everyone, np.nan_to_num(access.degrees(FOLLOWERS)[everyone]))
        per_follow = np.where(follows > 0, scores / np.fmax(follows, 1), 0)
        # The walker that starts on an account is no surprise, however few it follows.
        per_follow[scores < _HEAVY * guesses.own[0]] = 0
        per_follow[heavy] = 0
        candidates = largest(np.where(per_follow > _HEAVY * guesses.follower[0], per_follow, 0))
        prices = access.pages(follows[candidates])
        # The first round is kept short, since it finds the heaviest accounts of the second.
        share = 1 if rounds_left == 1 else 0.45 if heavy else 0.1
        chosen = candidates[np.cumsum(prices) <= share * left].tolist()
        left -= float(prices[: len(chosen)].sum())
        yield from together(access.read(FOLLOWS, each, 2 * follows[each] + 1) for each in chosen)
        heavy += [each for each in chosen if access.listings[FOLLOWS][each].whole]
    return flows


def largest(values: Floats) -> Indices:
    """The places of the positive values, largest first."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")]


def often_followed(access: Access, requests: float) -> list[int]:
    """The uncounted accounts that most lists show, as many as so many requests can count."""
    hits = access.follows()[0].sum(axis=0)
    often = largest(np.where(np.isnan(access.degrees(FOLLOWERS)), hits, 0.0))
    chosen: list[int] = often[: int(requests / access.count_price)].tolist()
    return chosen


def _first_step(
    access: Access, sample: UniformSample, walks: Walks, nodes: float, arcs: float
) -> dict[int, float]:
    """An account that most people follow is followed by those who follow few, and gains by it."""
    lists, followers = walks.first_lists, np.nan_to_num(access.degrees(FOLLOWERS))
    hits = len(lists) * followers / nodes
    follows = access.degrees(FOLLOWS, sample.accounts)
    per_follow = sample.mean((follows > 0) / np.maximum(follows, 1))
    weights = np.array([1 / one.length for one in lists])
    weights *= nodes * per_follow / max(weights.sum(), 1e-300)
    excess = {}
    for account in np.flatnonzero(hits >= _FEWEST_HITS).tolist():
        parts = np.array([account in one.entries for one in lists]) * weights
        surplus = parts.sum() - followers[account] * nodes * walks.survival[1] / arcs
        # One list that follows little else can make a surplus, so it is damped by its own noise.
        trust = max(1 - parts @ parts / max(surplus**2, 1e-300), 0)
        excess[account] = float(trust * surplus)
    return excess


def _solve(
    access: Access,
    survival: Floats,
    first_step: dict[int, float],
    heavy: list[int],
    nodes: float,
    arcs: float,
) -> Flows:
    lists = [access.listings[FOLLOWS][account].distinct() for account in heavy]
    follows = np.array([len(entries) for entries in lists], dtype=np.int64)
    heads = np.concatenate([np.zeros(0, np.int64), *lists])
    tails = np.repeat(np.arange(len(heavy)), follows)
    followed_by = csr_array((np.ones(len(heads)), (heads, tails)), (len(access) + 1, len(heavy)))
    members = np.array(heavy, dtype=np.int64)
    usual, passed = np.zeros(STEPS), np.zeros((STEPS, len(heavy)))
    flows = Flows(survival, usual, first_step, members, passed, followed_by)

    among = flows.rows(members)
    others = np.fmax(access.degrees(FOLLOWERS, members) - np.diff(among.indptr), 0)
    walkers = np.ones(len(heavy))
    for step in range(1, STEPS):
        passed[step] = walkers / np.maximum(follows, 1)
        everyone = nodes * survival[step]
        left = everyone - walkers.sum() - sum(first_step.values()) * (step == 1)
        usual[step] = max(left, _LEAST_USUAL * everyone) / max(arcs - len(heads), arcs / 2)
        walkers = among @ passed[step] + others * usual[step]
        if step == 1:
            walkers += flows.excess(members)
        walkers *= min(1, (1 - _LEAST_USUAL) * everyone / max(walkers.sum(), 1e-300))
    return flows
