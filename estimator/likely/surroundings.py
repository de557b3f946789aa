"""The targets' scores, given the lists that have been read around them and guesses for the rest.

Scores are in multiples of the average account. The score of an account whose followers were read
is a sum over them, and that of any other is a guess, so all targets are solved at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ..arrays import Floats, Indices
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..queries import Kind
from ..survey.steps import STEPS
from . import misses
from .fit import ListsRead, correct, factor, features
from .followers import Rows, guess_variance
from .priors import Priors

_NEGLIGIBLE = 1e-4  # a list that carries a smaller share of a score is left out of its error
# Where a list shows only how many its entries follow, their followers are guessed from that. The
# entries of one list are alike, so those guesses are all off together, by about this much.
_UNSHOWN_ERROR = 0.15
# That guess is scaled down if of so many entries with counts, the share that has any followers is
# below this multiple of the usual. Those who follow few weigh more, since they pass on more.
_FEWEST_SHOWN, _FAR_FEWER = 8, 0.5
_HEAVY_ERROR = 0.15  # of what heavy accounts pass on, since their own scores are guesses


@dataclass(frozen=True)
class Solution:
    """The arrays are by target, unless they come with their accounts. Variances are relative."""

    scores: Floats
    from_follows: Floats  # the share of a score that rests on the survey's scale
    variances: Floats  # that reading can reduce
    clique_variance: float  # of a guess from counts alone, for the cliques near the targets
    doubts: dict[Kind, tuple[Indices, Floats]]  # the variance that rests on each account's list
    # The factor by which each follower would lift the scores if it followed no one else.
    stakes: tuple[Indices, Floats]


class Nearby(NamedTuple):
    """The lists on which one target's score rests, one row for each. The first is its own."""

    accounts: Indices  # the columns: the counted entries of those lists, and the lists' accounts
    columns: Indices  # that of each row's account
    flows: csr_array  # the share of all that a row's account gets which each entry brings
    jumps: Floats  # by column, the share of its score that is walks which start on it
    features: Floats  # by column


class Surroundings:
    """The arcs between the lists that were read, and the guesses at their edge."""

    def __init__(self, rows: Rows, priors: Priors) -> None:
        self._rows, self._priors, self._inflows = rows, priors, priors.inflows
        self._accounts, columns = np.unique(rows.followers, return_inverse=True)
        size, accounts = len(rows.accounts), self._accounts
        self._row_of = dict(zip(rows.accounts.tolist(), range(size), strict=True))
        shape = size, len(accounts)
        self._plain_arcs, self._arcs, self._fair_arcs = (
            csr_array((rows.per_follow * weights, (rows.rows, columns)), shape)
            for weights in (1, rows.weights, rows.fair_weights)
        )
        self._follows = self._plain_arcs.sign()
        self._unread = ~np.isin(accounts, rows.accounts)
        read = np.flatnonzero(~self._unread)
        places = [self._row_of[account] for account in accounts[read].tolist()]
        as_row = csr_array((np.ones(len(read)), (read, places)), shape[::-1])
        self._inner = self._arcs @ as_row
        self._edge = csr_array(self._arcs * self._unread)
        self._followers = priors.followers(accounts) * _thinning(rows, priors, accounts, columns)
        self._known, self._guessed = priors.parts(accounts, self._followers, 1)
        self._values = self._solve()
        self._betas: dict[int, Floats] = {}  # the fit near each target, by its row
        self._near: dict[int, Indices] = {}  # and the rows on which its score rests

    def _solve(self) -> Floats:
        """Each row's score, in two columns: all of it, and what walks from known accounts bring."""
        rows, priors, inflows = self._rows, self._priors, self._inflows
        edge, heavy = self._edge, priors.followed_by(self._accounts)
        others = np.maximum(self._followers - np.diff(heavy.indptr), 0)
        starts, followers, star = (
            edge @ each for each in (np.ones(len(others)), others, priors.is_star(self._accounts))
        )
        from_heavy, own_star = (edge @ heavy) @ inflows.heavy.T, priors.is_star(rows.accounts)
        values = np.zeros((len(rows.accounts), 2))
        for distance in range(STEPS - 2, -1, -1):
            own = inflows.own[distance] + starts * inflows.own[distance + 1]
            further = followers * inflows.follower[distance + 1] + star * inflows.star[distance + 1]
            further += from_heavy[:, distance + 1]
            unsampled = rows.others * inflows.follower[distance] + own_star * inflows.star[distance]
            whole = own + further + rows.unsampled * unsampled
            values = np.stack([whole, own], axis=1) + self._inner @ values
        return values

    def _reach(self, places: Indices) -> csr_array:
        """For some rows, the share of their score that one unit of each row's score makes."""
        scores, inflows = self._values[:, 0], self._inflows
        shape = len(places), len(scores)
        step = total = csr_array((1 / scores[places], (np.arange(len(places)), places)), shape)
        for distance in range(1, STEPS):
            step = step @ self._inner
            fading = inflows.follower[distance] / max(inflows.follower[0], 1e-300)
            step.data[step.data * scores[step.indices] * fading < _NEGLIGIBLE] = 0
            step.eliminate_zeros()
            if not step.nnz:
                break
            total = total + step * fading
        return total

    def passed_to(self, target: int) -> tuple[Indices, Floats]:
        """A target's counted followers, and what each passes on, as the fit has corrected it."""
        if (place := self._row_of.get(target)) is None:
            return np.zeros(0, np.intp), np.zeros(0)
        priors, inflows = self._priors, self._inflows
        followers = self._rows.followers[self._rows.rows == place]
        theirs, follows = priors.followers(followers), priors.length(FOLLOWS, followers)
        beta = self._betas.get(place, np.zeros_like(priors.usual_features))
        known, guessed = priors.parts(followers, theirs, 1)
        amounts = known + guessed * factor(features(theirs, follows), beta)
        read = np.isin(followers, self._rows.accounts)
        rows = np.array([self._row_of[each] for each in followers[read].tolist()], dtype=np.intp)
        fading = inflows.follower[1] / max(inflows.follower[0], 1e-300)
        corrections = factor(self._reach(rows) @ self._edge_features, beta)
        amounts[read] = self._values[rows, 0] * fading * corrections
        return followers, amounts / np.maximum(follows, 1)

    def nearby(self, target: int) -> Nearby | None:
        """For PageRank, and a target whose followers were read.

        The flows into the target leave out what its unsampled followers are guessed to bring.
        """
        if (place := self._row_of.get(target)) is None:
            return None
        rows, priors, own = self._rows, self._priors, self._inflows.own
        of_followers = np.flatnonzero(np.isin(rows.accounts, rows.followers[rows.rows == place]))
        near = np.append(place, np.setdiff1d(np.append(self._near[place], of_followers), place))
        arcs = vstack(
            [self._arcs[[place]], self._fair_arcs[near[1:]].maximum(self._plain_arcs[near[1:]])],
            "csr",
        )
        accounts, columns = np.unique(
            np.append(rows.accounts[near], self._accounts[arcs.indices]), return_inverse=True
        )
        followers = priors.followers(accounts)
        theirs = features(followers, np.nan_to_num(priors.length(FOLLOWS, accounts)))
        known, guessed = priors.parts(accounts, followers)
        beta = self._betas.get(place, np.zeros_like(priors.usual_features))
        scores = known + guessed * factor(theirs, beta)
        scores[columns[: len(near)]] = self._values[near, 0]
        entries = columns[len(near) :]
        amounts = arcs.data * scores[entries] * own[1] / own[0]
        flows = csr_array((amounts, entries, arcs.indptr), (len(near), len(accounts)))
        totals = flows.sum(axis=1)
        totals[0] += rows.unsampled[place] * rows.others[place] * self._inflows.follower[0]
        flows.data /= np.maximum(np.repeat(totals, np.diff(flows.indptr)), 1e-300)
        return Nearby(accounts, columns[: len(near)], flows, own[0] / scores, theirs)

    def solve(self, targets: Indices, weights: Floats) -> Solution:
        """The targets' scores. `weights` say how much each one's variance counts in the doubts."""
        rows, priors = self._rows, self._priors
        followers = priors.followers(targets)
        known, guessed = priors.parts(targets, followers)
        scores, own = known + guessed, np.full(len(targets), self._inflows.own[0])
        variances = guess_variance(followers) + priors.length_variance(FOLLOWERS, targets)
        variances = (variances * guessed**2 + (_HEAVY_ERROR * (known - own)) ** 2) / scores**2
        first, first_variances = scores.copy(), variances.copy()
        read = np.isin(targets, rows.accounts)
        places = np.array([self._row_of[each] for each in targets[read].tolist()], dtype=np.intp)
        scores[read], own[read] = self._values[places].T

        reach, accounts = self._reach(places), self._accounts
        of_guess = guess_variance(self._followers) + priors.length_variance(FOLLOWERS, accounts)
        of_guess *= self._unread * self._guessed**2
        # This variance has no say in what is read. Otherwise those whom heavy accounts follow would
        # be read most, and the fit would take them for typical.
        of_heavy = self._unread * (_HEAVY_ERROR * (self._known - self._inflows.own[1])) ** 2
        of_follows = priors.length_variance(FOLLOWS, accounts) * (self._known + self._guessed) ** 2
        # A sampled follower stands for others too, which multiplies its variance. That extra is
        # charged to the list that it stands on, since counting the whole list would remove it.
        squares = self._plain_arcs**2
        of_lists = rows.variance + (self._arcs**2 - squares) @ (of_guess + of_follows)
        variances[read] = reach**2 @ (of_lists + squares @ (of_guess + of_follows + of_heavy))
        factors, unexplained = self._corrections(places, reach)
        scores[read] *= factors
        is_unshown = np.isnan(priors.length(FOLLOWERS, accounts))
        unshown = reach @ (self._edge @ (self._guessed * is_unshown))
        variances[read] += unexplained + (_UNSHOWN_ERROR * unshown) ** 2

        excess = misses.excess_of_targets(first[read], scores[read], first_variances[read])
        cliques = self._clique_variances(reach)
        clique_variance = float(cliques.mean()) if len(cliques) else 0.0
        from_heavy = self._edge @ (self._known - self._inflows.own[1])
        unread = np.minimum(reach @ (self._edge_features.sum(axis=1) + from_heavy) + unshown, 1)
        variances += misses.rising_variances(first, scores, max(excess, self._excess(reach)))
        variances[read] += misses.common_variances(unread, cliques, excess)
        variances[~read] += max(clique_variance, excess)

        pull = weights[read] @ reach**2
        pull_on = pull @ squares
        doubts = {
            FOLLOWERS: (
                np.concatenate([targets[~read], rows.accounts, accounts]),
                np.concatenate([(weights * variances)[~read], pull * of_lists, pull_on * of_guess]),
            ),
            FOLLOWS: (accounts, pull_on * of_follows),
        }
        stakes = reach.sum(axis=0) @ self._follows * (self._known + self._guessed)
        return Solution(
            scores=scores,
            from_follows=np.maximum(1 - own / scores, 0),
            variances=variances,
            clique_variance=clique_variance,
            doubts=doubts,
            stakes=(accounts, stakes),
        )

    def _excess(self, reach: csr_array) -> float:
        """That of the guesses for the followers whose own lists were read."""
        rows, guesses = self._rows, self._priors.scores(self._rows.accounts)
        weights = reach.sum(axis=0) * guesses * np.isin(rows.accounts, self._accounts)
        variances = guess_variance(rows.others)
        return misses.excess_of_followers(guesses, self._values[:, 0], variances, weights)

    def _clique_variances(self, reach: csr_array) -> Floats:
        near, priors = reach.sign(), self._priors
        by_chance = near @ self._rows.others / priors.survey.flows.scale.arcs
        follows = priors.length(FOLLOWS, self._accounts)
        return misses.clique_variances(near @ self._follows, follows, by_chance)

    def _corrections(self, places: Indices, reach: csr_array) -> tuple[Floats, Floats]:
        """For each row of `reach`, the fit's factor for the score, and its relative variance."""
        rows, priors = self._rows, self._priors
        own = features(rows.others, np.nan_to_num(priors.length(FOLLOWS, rows.accounts)))
        theirs = features(self._followers, priors.length(FOLLOWS, self._accounts))
        # The lists check guesses from follower counts, so other guesses get no correction.
        theirs *= (self._guessed * (priors.length(FOLLOWERS, self._accounts) >= 0))[:, None]
        expected = np.maximum(rows.others * self._inflows.follower[0], 1e-300)
        self._edge_features = self._edge @ theirs + (rows.unsampled * expected)[:, None] * own
        guessed = reach @ self._edge_features
        passed = self._fair_arcs @ theirs / expected[:, None]
        gaps = self._fair_arcs @ (self._known + self._guessed) / expected - 1
        counted = np.bincount(rows.rows, rows.fair_weights > 0, len(gaps)) * rows.whole
        counted *= 1 - priors.is_star(rows.accounts)
        columns = own, passed, gaps, counted
        factors, variances = np.ones(reach.shape[0]), np.zeros(reach.shape[0])
        for target, near in enumerate(np.split(reach.indices, reach.indptr[1:-1])[: len(factors)]):
            self._near[int(places[target])] = near
            if (share := guessed[target].sum()) > 0:
                lists = ListsRead(*(each[near[counted[near] > 0]] for each in columns))
                beta, variance = correct(lists, guessed[target] / share, priors.usual_features)
                self._betas[int(places[target])] = beta
                factors[target] = 1 + min(share, 1) * (factor(guessed[target] / share, beta) - 1)
                variances[target] = np.log1p(np.sqrt(variance) * share / factors[target]) ** 2
        return factors, variances


def _thinning(rows: Rows, priors: Priors, accounts: Indices, columns: Indices) -> Floats:
    """For each account, a factor for followers that were only guessed: puppets have none."""
    lengths, size = priors.length(FOLLOWERS, accounts), len(rows.accounts)
    shown = np.bincount(rows.rows, lengths[columns] >= 0, size)
    passing = [
        np.bincount(rows.rows, rows.per_follow * (lengths[columns] >= e), size) for e in (0, 1)
    ]
    followed = shown * passing[1] / np.maximum(passing[0], 1e-300)
    shares = (followed + 0.5) / (shown * priors.usual_followed + 0.5)
    is_odd = ((shown >= _FEWEST_SHOWN) & (shares < _FAR_FEWER))[rows.rows]
    factors = np.ones(len(accounts))
    factors[columns[is_odd]] = shares[rows.rows[is_odd]]
    return np.where(np.isnan(lengths), factors, 1)
