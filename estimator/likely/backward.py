"""Scores with a uniform start: expand backwards from each target, and guess the rest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from ..arrays import Floats, Indices
from ..guarantee.contributors import Contributor, largest_contributors
from ..measures import Measure
from ..queries import Task
from ..schedule import together
from ..standing import Standing
from .access import FOLLOWERS, FOLLOWS, Access
from .choice import choose_lists
from .findings import Guess, Placer
from .flows import Guesses, find_flows, largest, often_followed
from .followers import FollowerReader, full_price
from .position import Positions
from .sampling import systematic
from .steps import step_weights
from .surroundings import Counts, Solution, Surroundings
from .survey import Survey

_COUNT_SHARE = 0.9  # of the requests may go to the targets' own counts, which come first
_OWN_LIST_SHARE = 0.7  # of a target's requests may go to its own followers
_FIRST_ROUND = 30  # requests; each later round adds half of what has been spent,
_ROUND_SHARE = 0.2  # up to this share of all,
_CLOSING_SHARE = 0.6  # and of what is left, since a budget that ends within a round loses it
_LEAST_EFFORT = 3  # requests; with fewer, a target's turn in a round would show nothing
_EQUAL_RANKS = 20  # the top targets get equal shares; below them, shares fall with the root of rank
_COUNT_ONLY_ERROR = 0.45  # of a guess from a long list's count alone,
_SHORT_LIST = 10  # and its variance is twice that at this many followers
_LEAST_ERROR = 0.03  # counts are only near the lengths of their lists

# How `find_top` shares its requests: uniform accounts' lists, the counts of the accounts that they
# show, and the follows of the heaviest. The rest reads the followers of the candidates.
_TOP_LISTS, _TOP_COUNTS, _TOP_FLOWS = 0.15, 0.1, 0.25
_CANDIDATES = 2  # for each place asked for


class BackwardGuesser:
    """Guesses from a survey, improved by reading the followers around each target."""

    def __init__(
        self,
        access: Access,
        survey: Survey,
        measure: Measure,
        seed: int,
        spent: Callable[[], float],
    ) -> None:
        self.nodes: float | None = survey.nodes
        self.guesses: dict[int, Guess] = {}
        self._access, self._measure, self._seed, self._spent = access, measure, seed, spent
        self._around: dict[int, Surroundings] = {}
        self._solutions: dict[int, Solution] = {}
        self._use(survey)

    def _use(self, survey: Survey) -> None:
        self._survey = survey
        self._tables = Guesses(survey.flows, self._measure)
        self._positions = Positions(self._access, survey, self._tables)
        self._reader = FollowerReader(self._access, survey, self._tables, self._seed)
        restarts = step_weights(self._measure, survey.walks.low_survival).sum()
        dead_ends_error = math.log(restarts / self._tables.own.sum())
        self._shared_error = math.hypot(survey.nodes_error, dead_ends_error, _LEAST_ERROR)

    def read(self, targets: Sequence[int], requests: float) -> Task[None]:
        """Spend about so many requests on some targets, or fewer if no more would help."""
        end = self._spent() + requests
        yield from self._access.count(targets, _COUNT_SHARE * requests, followers_too=True)
        self._guess_from_counts(np.array(targets, dtype=np.int64))
        active = sorted(self.guesses, key=lambda target: -self.guesses[target].score)
        requests, counts = end - self._spent(), self._counts()
        totals = dict(zip(active, (requests * _shares(len(active))).tolist(), strict=True))

        own = _shared_out(_OWN_LIST_SHARE * requests, active)
        prices = full_price(self._access, counts.followers[list(own)])
        chosen = {
            target: {target: min(1.2 * price + 1, allowance)}  # a count may be too low
            for (target, allowance), price in zip(own.items(), prices.tolist(), strict=True)
        }
        while chosen:
            counts = yield from self._round(chosen, counts)
            left = end - self._spent()
            allowance = max(min((requests - left) / 2, _ROUND_SHARE * requests), _FIRST_ROUND)
            allowance = min(allowance, max(_CLOSING_SHARE * left, _LEAST_EFFORT))
            chosen = {}
            while left >= 1 and active and not chosen:
                turns = _shared_out(allowance, active)
                for target, share in turns.items():
                    if lists := self._choose(target, counts, share, totals[target]):
                        chosen[target] = lists
                active = [target for target in active if target in chosen or target not in turns]

    def _counts(self) -> Counts:
        return Counts(self._survey.followers(self._access), self._access.degrees(FOLLOWS))

    def _guess_from_counts(self, targets: Indices) -> None:
        followers = self._survey.followers(self._access, targets)
        targets, followers = targets[followers >= 0], followers[followers >= 0]
        known, guessed = self._tables.parts(targets, followers)
        spread = _COUNT_ONLY_ERROR**2 * (1 + _SHORT_LIST / np.maximum(followers, 1))
        errors = np.sqrt(spread + self._survey.scale_error**2) * guessed / (known + guessed)
        for target, relative, error in zip(targets.tolist(), known + guessed, errors, strict=True):
            self._note(target, float(relative), float(error))

    def _note(self, target: int, relative: float, error: float) -> None:
        score = min(relative / self._survey.nodes, 1.0)
        self.guesses[target] = Guess(score, math.hypot(error, self._shared_error))

    def _choose(self, target: int, counts: Counts, share: float, total: float) -> dict[int, float]:
        if (around := self._around.get(target)) is None:
            return {target: share}
        if not around.read:
            return {}
        return choose_lists(
            self._access,
            around,
            self._solutions[target],
            counts.followers,
            allowance=share,
            total=max(total, share),
            seed=self._seed,
        )

    def _round(self, chosen: dict[int, dict[int, float]], counts: Counts) -> Task[Counts]:
        """Read the chosen lists of each target with the given efforts, and solve anew."""

        def read(around: Surroundings, account: int, effort: float) -> Task[None]:
            expected = float(counts.followers[account])
            around.add(account, (yield from self._reader.read(account, expected, effort)))

        for target in chosen.keys() - self._around.keys():
            self._around[target] = Surroundings(self._tables, self._survey, target)
        yield from together(
            read(self._around[target], account, effort)
            for target, efforts in chosen.items()
            for account, effort in efforts.items()
        )
        now = self._counts()
        for target in chosen:
            if self._around[target].read:
                self._solutions[target] = solution = self._around[target].solve(now)
                self._note(target, solution.relative, solution.error)
        return now

    def find_top(self, count: int, requests: float) -> Task[None]:
        """Find the most followed and those whom the heaviest follow, then read around the best."""
        access, survey, end = self._access, self._survey, self._spent() + requests
        sample = survey.sample
        odds = sample.shares * np.minimum(
            access.degrees(FOLLOWS, sample.accounts), access.page_size
        )
        start = Random(f"{self._seed}/top").random()
        places = systematic(odds, int(_TOP_LISTS * requests / access.page_price), start)
        readers = np.unique(sample.accounts[places]).tolist()
        yield from together(access.read(FOLLOWS, account, 1) for account in readers)
        yield from access.count(often_followed(access, _TOP_COUNTS * requests), followers_too=True)
        self._guess_from_counts(self._candidates(count))

        paid = sum(access.pages(access.degrees(FOLLOWS, survey.flows.heavy)))
        flows = yield from find_flows(
            access, sample, survey.walks, survey.nodes, _TOP_FLOWS * requests + paid
        )
        self._use(replace(survey, flows=flows, accounts_seen=len(access)))
        self.guesses = {}
        yield from self.read(self._candidates(count).tolist(), end - self._spent())

    def _candidates(self, count: int) -> Indices:
        followers = np.nan_to_num(self._access.degrees(FOLLOWERS))
        scores = self._tables.scores(np.arange(len(followers)), followers)
        scores[list(self._access.gone)] = 0
        return largest(scores)[: _CANDIDATES * count]

    def placer(self, account: int) -> Placer:
        """Where any score would put an account. It holds on to none of the lists."""
        nodes, positions = self._survey.nodes, self._positions
        [followers] = self._access.degrees(FOLLOWERS, [account]).tolist()
        usual = float(self._tables.own[0] + self._tables.follower[0] * followers)

        def place(score: float) -> Standing:
            share = positions.top_share(score * nodes)
            versus = score * nodes / usual if usual > 0 else None
            return Standing(share, max(round(share * nodes), 1), versus)

        return place

    def contributors(self, account: int) -> tuple[Contributor, ...]:
        """The followers that seem to pass a guessed account the most."""
        if account not in self._solutions:
            return ()
        access, counted = self._access, self._around[account].read[account].counted
        known, guessed = self._tables.parts(counted, self._survey.followers(access, counted), 1)
        amounts = (known + guessed) / np.maximum(access.degrees(FOLLOWS, counted), 1)
        return largest_contributors(
            access.names,
            access.handles.get,
            counted,
            amounts / self._survey.nodes,
            self.guesses[account].score,
        )


def _shares(targets: int) -> Floats:
    weights = 1 / np.sqrt(np.maximum(np.arange(1.0, targets + 1), _EQUAL_RANKS))
    shares: Floats = weights / weights.sum()
    return shares


def _shared_out(requests: float, ranked: Sequence[int]) -> dict[int, float]:
    """Requests for each of as many of the top targets as can get enough to be of use."""
    served = ranked[: max(int(requests / _LEAST_EFFORT), 1)]
    return dict(zip(served, (max(requests, 1) * _shares(len(served))).tolist(), strict=True))
