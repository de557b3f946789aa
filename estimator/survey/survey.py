"""A survey as a value: the network's size, its flows, and a sample to compare accounts with.

All of it follows from some instalments. Accounts have the numbers of their pool, and errors are
relative standard errors.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, dot, joined_up
from ..graph.reader import FOLLOWERS, FOLLOWS, Counts
from ..queries import Capabilities
from .flows import Scale, solve_flows
from .instalment import Instalment
from .lengths import ListLengths
from .pool import Pool
from .survival import survival
from .uniform import Measured, UniformSample, nodes_by_collisions

_FEWEST_HITS = 8  # lists must show the star; with fewer, its share could be off by a third
_COUNT_ERROR = 0.04  # of the star's count, of which an unknown share has gone
# On Bluesky 0.07% of the follows change in a day, and most of those are new, so the drift adds up.
_DAILY_DRIFT, _DAY_US = 0.0007, 86_400 * 10**6
_LOG_RATES = np.linspace(-30, 5, 71)  # among which the chance of a pick is sought


class TooLittleError(Exception):
    """The instalments do not show the network's size or its number of follows yet."""


def drift_since(instalments: Sequence[Instalment], now_us: int | None) -> float:
    """The error that a survey's age adds. Without a time, the network is one that cannot change."""
    if now_us is None or not instalments:
        return 0.0
    days = sum(abs(now_us - each.read_us) // _DAY_US for each in instalments)
    return _DAILY_DRIFT * days / len(instalments)


class Survey:
    """What is known of a network as a whole. `places` counts the clusters of its directory."""

    def __init__(
        self,
        pool: Pool,
        capabilities: Capabilities,
        places: int | None,
        drift: float = 0.0,
    ) -> None:
        self.pool, self.drift = pool, drift
        self.network = capabilities, places
        self.sample = sample = UniformSample.of(pool, places)
        if not (sample.is_enough and pool.counts.shown(FOLLOWS)[sample.accounts].any()):
            raise TooLittleError
        self._first_lists = [each for each in pool.lists if not each.step and each.whole]
        self.lengths = self._fit_lengths(near=capabilities.has_near_counts)
        followers, self._follows = np.full((2, len(pool.is_counted)), np.nan)
        counted = np.flatnonzero(pool.is_counted)
        followers[counted] = self.lengths.of(FOLLOWERS, pool.counts[counted])
        self._follows[counted] = self.lengths.from_counts(FOLLOWS, pool.counts[counted])
        star = int(np.nanargmax(followers))

        nodes = self._count_nodes(star, float(followers[star]))
        mean_follows = sample.mean_given(self._follows[sample.accounts], nodes)
        self.nodes, self.nodes_error = nodes.value, nodes.error
        # This is the error of what a usual follower passes on, and so of most of any large score.
        self.follows_error = math.hypot(mean_follows.error, self.lengths.error)

        surviving, self.low_survival = survival(pool, sample, near=capabilities.has_near_counts)
        arcs = nodes.value * mean_follows.value
        self._followers_line = self._line(followers, arcs)
        scale = Scale(nodes.value, arcs, surviving, star, self._to_star(star), self._moving())
        self.flows = solve_flows(scale, pool.heavy, followers)

    def including(self, more: Sequence[Instalment]) -> "Survey":
        """Another survey, which has some further instalments."""
        return Survey(Pool([*self.pool.instalments, *more], self.pool), *self.network, self.drift)

    @property
    def error(self) -> float:
        """Its two errors from sampling, together."""
        return math.hypot(self.nodes_error, self.follows_error)

    def followers(self, counts: Counts) -> Floats:
        """Each account's followers. Where the source has not said, its follows give a guess."""
        followers = self.lengths.of(FOLLOWERS, counts)
        if np.isnan(followers).any():
            base, slope = self._followers_line
            guessed = base + slope * self.lengths.of(FOLLOWS, counts)
            followers = np.where(np.isnan(followers), guessed, followers)
        return followers

    @cached_property
    def follows_on_walks(self) -> Floats:
        """The lengths of the lists that a walk meets. There is always at least one."""
        follows = self.pool.counts.shown(FOLLOWS)[self.pool.picks()[0]]
        return np.append(follows[follows > 0], 1)

    @cached_property
    def _picks(self) -> tuple[Indices, float]:
        """The distinct picks, and the rate at which a pick's chance is 1 - exp(-rate * followers).

        That is the rate at which they account for all follows.
        """
        picks = np.unique(self.pool.picks()[0])
        followers = self.followers(self.pool.counts[picks])
        picks, followers = picks[followers > 0], followers[followers > 0]
        if not len(picks):
            return picks, 0.0
        arcs = max(self.flows.scale.arcs, 1.01 * followers.sum())
        totals = (followers / -np.expm1(-np.outer(np.exp(_LOG_RATES), followers))).sum(axis=1)
        return picks, math.exp(np.interp(-math.log(arcs), -np.log(totals), _LOG_RATES))

    def chance_of_drawing(self, followers: Floats) -> Floats:
        """That of an account with so many followers, in the uniform sample or among the picks."""
        return self.sample.effective_size / self.nodes - np.expm1(-self._picks[1] * followers)

    @cached_property
    def accounts(self) -> tuple[Indices, Floats]:
        """Accounts of all sizes, each with the number of accounts that it stands for.

        The uniform sample holds few large ones, so the picks are added. Each sample has a say about
        an account by its chance of drawing one like it.
        """
        sample, picks = self.sample, self._picks[0]
        accounts = np.concatenate([sample.accounts, picks])
        numbers = np.concatenate([sample.shares * sample.effective_size, np.ones(len(picks))])
        return accounts, numbers / self.chance_of_drawing(
            self.followers(self.pool.counts[accounts])
        )

    def _fit_lengths(self, *, near: bool) -> ListLengths:
        """A list that was reached by a follow is longer than its count suggests, so is left out."""
        pool = self.pool
        first = np.array([each.account for each in pool.lists if not each.step], dtype=np.intp)
        heavy = np.fromiter(pool.heavy if near else (), np.intp)
        follows = np.unique(joined_up([first, pool.compared, heavy]))
        return ListLengths(pool.counts, {FOLLOWERS: pool.compared, FOLLOWS: follows}, near=near)

    def _line(self, followers: Floats, arcs: float) -> tuple[float, float]:
        """The followers of an uncounted account as a line in its follows: a base and a slope.

        The line passes through the mean of the lower half, and through the mean of all. That is
        lower than the network's, since the survey has counted most of the large accounts. A
        least-squares line would be set by the few large ones that are left.
        """
        sample, counted = self.sample, self.pool.is_counted
        follows, theirs = self._follows[sample.accounts], followers[sample.accounts]
        lower = (follows <= np.median(follows[follows > 0])).astype(np.float64)
        few_follows, their_followers = (
            sample.mean(values * lower) / sample.mean(lower) for values in (follows, theirs)
        )
        others = max(self.nodes - np.count_nonzero(counted), 1)
        mean_follows, mean_followers = (
            max(arcs - float(np.nansum(each[counted])), 0) / others
            for each in (self._follows, followers)
        )
        rise = (mean_followers - their_followers) / max(mean_follows - few_follows, 1e-9)
        slope = float(np.clip(rise, 0, 1))
        return max(mean_followers - slope * mean_follows, 0), slope

    def _count_nodes(self, star: int, fans: float) -> Measured:
        """The star's followers, over the share of all accounts that follow it, are n again."""
        capabilities, places = self.network
        if capabilities.nodes:
            return Measured(capabilities.nodes, 0.0)
        nodes = self.sample.nodes() if places else nodes_by_collisions(self.pool)
        if nodes is None:
            raise TooLittleError
        hits = sum(star in each.entries for each in self._first_lists)
        if hits < _FEWEST_HITS:
            return nodes
        share = hits / len(self._first_lists)
        following = self.sample.mean(self._follows[self.sample.accounts] > 0)
        variance = (1 - share + 1 / len(self._first_lists)) / hits + _COUNT_ERROR**2
        return nodes.joined_with(Measured(fans / share / following, math.sqrt(variance)))

    def _moving(self) -> tuple[float, float]:
        """`Scale.moving`, from the share of the lists read in which an account follows itself."""
        sample, lists = self.sample, [each for each in self._first_lists if len(each.entries)]
        looped = sum(each.account in each.entries for each in lists) / max(len(lists), 1)

        def moving(accounts: Indices, shares: Floats) -> float:
            follows = self.lengths.of(FOLLOWS, self.pool.counts[accounts])
            staying = (shares / np.fmax(follows, 1))[follows > 0].sum()
            return 1 - looped * float(staying / max(shares[follows > 0].sum(), 1e-300))

        if not looped:
            return 1.0, 1.0
        # Self-follows are counted in the network's total of follows, so they are taken out of it.
        follows = self._follows[sample.accounts]
        between = 1 - looped * sample.mean(follows > 0) / sample.mean(
            np.where(follows > 0, np.fmax(follows, 1), 0)
        )
        steps = (sample.accounts, sample.shares), self.pool.picks()
        first, later = (min(moving(*each) / max(between, 1e-9), 1) for each in steps)
        return first, later

    def _to_star(self, star: int) -> tuple[float, float]:
        """`Scale.to_star`, from the lists read that show the star.

        An account that most people follow is followed by those who follow few, and gains by it.
        """
        lists = [each for each in self._first_lists if len(each.entries)]
        hits = np.array([star in each.entries for each in lists])
        if hits.sum() < _FEWEST_HITS:
            return 0.0, 0.0

        def per_follow(accounts: Indices, shares: Floats | float = 1.0) -> float:
            follows = self._follows[accounts]
            weights = np.where(follows > 0, shares, 0.0)
            return dot(weights, 1 / np.fmax(follows, 1)) / max(float(weights.sum()), 1e-300)

        # The lists show what their accounts pass to the star, and the counts how typical they are.
        passed = float(np.mean(hits / [len(each.entries) for each in lists]))
        listed = per_follow(np.array([each.account for each in lists]))
        picks = self.pool.picks()[0]
        later = picks[~np.isin(picks, [star, *self.pool.heavy])]
        first = passed / max(listed, 1e-300) * per_follow(self.sample.accounts, self.sample.shares)
        return first, float(hits.mean()) * per_follow(later)
