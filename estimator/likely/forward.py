"""Personalised scores: push the walkers forward from the start accounts, and meet the target.

A *pass* moves the walkers step by step. Those on accounts whose follows are known move exactly.
Among the others a sample is read, and stands for all. Given the earlier passes, each pass is
therefore unbiased, but for the long lists of which only the first pages are read. Their spread
gives the error. The last step is taken from the other side: where a target's followers are listed,
each adds what it passes on, whether or not its own list was in a sample.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from ..arrays import Floats, Indices
from ..guarantee.contributors import Contributor, largest_contributors
from ..measures import Measure
from ..queries import Task
from ..schedule import together
from ..standing import Standing
from .access import FOLLOWERS, FOLLOWS, Access
from .findings import Guess, Placer
from .flows import largest
from .sampling import systematic
from .steps import STEPS, step_weights

_FEWEST_PASSES, _MOST_PASSES = 3, 6  # more show the error better, but each is rougher
_REQUESTS_PER_PASS = 250
_FOLLOWER_SHARE = 0.35  # of the requests may list the targets' followers,
_COUNT_SHARE = 0.1  # and this share counts those of them that walkers have reached
_USUAL_PAGES = 3  # of a sampled list are read; more only where it carries a large share of a step
_STAND_IN_STEPS = 3  # once a pass can afford no more steps, its last ones stand for the rest
_FEWEST_STEPS = 8  # earlier ones are too near the start accounts to stand for later ones
_FEWEST_SAMPLED = 2  # lists in a step
_SAMPLED_ERROR = 0.15  # of the sampled part of a score, for the bias of lists read in part
_UNSEEN_TAIL = 1.4  # a few passes usually understate their own spread
_LEAST_ERROR = 0.02  # counts are only near the lengths of their lists


@dataclass(frozen=True)
class _Pass:
    """Sums over the steps, by account. Accounts numbered past their end have nothing."""

    scores: Floats  # each step weighted as the measure weighs it
    leaving: Floats  # weighted as it weighs the next step
    jumping: float  # the part of each start account's score that no follow brings


class ForwardGuesser:
    """Guesses for walks that start, and restart at dead ends, among some accounts."""

    def __init__(
        self,
        access: Access,
        starts: Sequence[int],
        measure: Measure,
        seed: int,
        spent: Callable[[], float],
    ) -> None:
        self.nodes: float | None = access.capabilities.nodes
        self.guesses: dict[int, Guess] = {}
        self._access, self._starts, self._spent = access, list(starts), spent
        self._weights = np.append(step_weights(measure, np.ones(STEPS)), 0)
        self._stream = Random(f"{seed}/forward")
        self._passes: list[_Pass] = []
        self._scores = self._ranking = np.zeros(0)  # by account, and in order

    def read(self, targets: Sequence[int], requests: float) -> Task[None]:
        """Spend about so many requests on some targets, or fewer if no more would help."""
        access, end = self._access, self._spent() + requests
        yield from access.count(targets, _COUNT_SHARE * requests + 2, followers_too=True)
        prices = access.pages(np.nan_to_num(access.degrees(FOLLOWERS, targets)))
        order = np.argsort(prices, kind="stable")
        listed = order[np.cumsum(prices[order]) <= _FOLLOWER_SHARE * requests]
        yield from together(
            access.read(FOLLOWERS, targets[at], access.entries_for(2 * prices[at])) for at in listed
        )
        for allowance in self._allowances(end):
            yield from self._push((1 - _COUNT_SHARE) * allowance)
            yield from self._count_followers(targets, _COUNT_SHARE * allowance)
            yield from self._guess(targets)

    def find_top(self, count: int, requests: float) -> Task[None]:
        """The passes alone rank every account that they reach."""
        for_counts = min(count * self._access.count_price + 1, _COUNT_SHARE * requests)
        for allowance in self._allowances(self._spent() + requests - for_counts):
            yield from self._push(allowance)
            self.guesses = {}
            yield from self._guess(largest(self._mean(lambda each: each.scores))[:count].tolist())
        yield from self._access.count(self.guesses, for_counts, followers_too=True)

    def _allowances(self, end: float) -> Iterator[float]:
        """The requests of each pass in turn. Later passes know more, and get more."""
        count = int(
            np.clip((end - self._spent()) / _REQUESTS_PER_PASS, _FEWEST_PASSES, _MOST_PASSES)
        )
        for number in range(1, count + 1):
            yield max(end - self._spent(), 0) * number / sum(range(number, count + 1))

    def _shares(self) -> Floats:
        """The weight of each pass so far, in step with its requests."""
        numbers = np.arange(1.0, len(self._passes) + 1)
        shares: Floats = numbers / numbers.sum()
        return shares

    def _push(self, requests: float) -> Task[None]:
        self._passes.append((yield from self._pass(requests)))

    def _pass(self, requests: float | None) -> Task[_Pass]:
        """One pass. Without requests, the walkers on unread accounts are dropped."""
        access, weights, starts = self._access, self._weights, self._starts
        ahead = np.cumsum(weights[::-1])[::-1][1:]  # the weight of the steps after each one
        end = self._spent() + (requests or 0)
        walkers = np.zeros(len(access))
        walkers[starts] = 1 / len(starts)
        steps: list[tuple[Floats, float]] = [(walkers, 1.0)]  # with the share that has just jumped
        follows, known = access.follows()
        for step in range(STEPS - 1):
            unread = np.where(known, 0, walkers)
            if requests is not None and unread.any():
                allowance = (end - self._spent()) * ahead[step] / max(ahead[step:].sum(), 1e-300)
                sampled = yield from self._sample(
                    walkers, unread, allowance, at_least=step < _FEWEST_STEPS
                )
                if sampled is None:
                    break
                follows, known = access.follows()
                walkers = _padded(walkers - unread + sampled, len(access))
            lengths = follows.sum(axis=1)
            dead = float(walkers[known & (lengths == 0)].sum())
            walkers = follows.T @ (walkers / np.maximum(lengths, 1))
            walkers[starts] += dead / len(starts)
            steps.append((walkers, dead))

        at = np.array([_padded(each, len(access)) for each, _ in steps])
        recent = slice(max(len(steps) - _STAND_IN_STEPS, 0), None)

        def total(by_step: Floats) -> Floats:
            """Weights for the steps taken, with those of the later steps on the last few."""
            spread = by_step[: len(steps)].copy()
            spread[recent] += by_step[len(steps) :].sum() / len(spread[recent])
            return spread

        jumped = float(total(weights) @ [dead for _, dead in steps]) / len(starts)
        return _Pass(total(weights) @ at, total(weights[1:]) @ at, jumped)

    def _sample(
        self, walkers: Floats, unread: Floats, requests: float, *, at_least: bool
    ) -> Task[Floats | None]:
        """Read a sample of the unread accounts, and return the walkers that each stands for."""
        access = self._access
        read = [max(len(each.cursors), 1) for each in access.listings[FOLLOWS].values()]
        price = access.page_price * (sum(read) + 2) / (len(read) + 1)  # of a list, so far
        count = max(int(requests / price), _FEWEST_SAMPLED * at_least)
        if count < _FEWEST_SAMPLED:
            return None
        # The largest are taken for certain, so that no draw is spent twice on one account.
        order = largest(unread)
        rest = np.cumsum(unread[order][::-1])[::-1]
        slots = count - np.arange(len(order))
        certain = int(np.logical_and.accumulate(unread[order] * slots >= rest * (1 - 1e-9)).sum())
        sampled = np.zeros(len(unread))
        sampled[order[:certain]] = unread[order[:certain]]
        if certain < len(order):
            others, draws = order[certain:], max(count - certain, 1)
            places = systematic(unread[others], draws, self._stream.random())
            np.add.at(sampled, others[places], rest[certain] / draws)

        chosen = np.flatnonzero(sampled)
        # Every walk passes through the start accounts' lists, so those are read to their ends.
        shares = np.where(np.isin(chosen, self._starts), 1, sampled[chosen] / walkers.sum())
        usual = _USUAL_PAGES * access.page_size
        yield from together(
            access.read(FOLLOWS, account, max(access.entries_for(2 * requests * share), usual))
            for account, share in zip(chosen.tolist(), shares.tolist(), strict=True)
        )
        return sampled

    def _mean(self, part: Callable[[_Pass], Floats]) -> Floats:
        rows = np.array([_padded(part(each), len(self._access)) for each in self._passes])
        mean: Floats = self._shares() @ rows
        return mean

    def _followers(self, target: int) -> Indices | None:
        listing = self._access.listings[FOLLOWERS].get(target)
        return listing.distinct() if listing and listing.whole else None

    def _count_followers(self, targets: Sequence[int], requests: float) -> Task[None]:
        access, leaving = self._access, self._mean(lambda each: each.leaving)
        wanted = np.zeros(len(leaving), dtype=bool)
        for target in targets:
            if (followers := self._followers(target)) is not None:
                wanted[followers] = True
        order = largest(leaving * (wanted & np.isnan(access.degrees(FOLLOWS))))
        yield from access.count(order.tolist(), requests + access.count_price)

    def _per_follow(self, followers: Indices, leaving: Floats) -> Floats:
        """One over each follower's follows. Counted ones that walkers reach stand for the rest."""
        inverse = 1 / np.maximum(self._access.degrees(FOLLOWS, followers), 1)
        reached = ~np.isnan(inverse) & (leaving[followers] > 0)
        return np.nan_to_num(inverse, nan=inverse[reached].mean() if reached.any() else 0.0)

    def _guess(self, targets: Sequence[int]) -> Task[None]:
        size, shares = len(self._access), self._shares()
        exact = yield from self._pass(None)
        passes = [
            _Pass(_padded(each.scores, size), _padded(each.leaving, size), each.jumping)
            for each in (*self._passes, exact)
        ]
        leaving = self._mean(lambda each: each.leaving)
        self._scores = self._mean(lambda each: each.scores)
        self._ranking = np.sort(self._scores)
        for target in targets:
            if (followers := self._followers(target)) is None:
                values = np.array([each.scores[target] for each in passes])
            else:
                per_follow = self._per_follow(followers, leaving)
                is_start = target in self._starts
                values = np.array(
                    [e.leaving[followers] @ per_follow + e.jumping * is_start for e in passes]
                )
            certain, values = float(values[-1]), values[:-1]
            if (score := max(float(shares @ values), certain)) > 0:
                sampled = 1 - certain / score
                spread = math.sqrt(shares @ (values / score - 1) ** 2 / max(len(values) - 1, 1))
                spread = max(_UNSEEN_TAIL * spread, sampled / len(values))
                error = math.hypot(spread, _SAMPLED_ERROR * sampled, _LEAST_ERROR)
                self.guesses[target] = Guess(min(score, 1.0), error)

    def placer(self, account: int) -> Placer:
        """Where any score would put an account among those that the passes reached."""
        nodes, ranking = self.nodes, self._ranking
        own = float(self._scores[account]) if account < len(self._scores) else 0.0

        def place(score: float) -> Standing:
            if score <= 0:
                return Standing()
            position = 1 + len(ranking) - int(ranking.searchsorted(score, "right")) - (own > score)
            return Standing(min(position / nodes, 1) if nodes else None, position)

        return place

    def contributors(self, account: int) -> tuple[Contributor, ...]:
        """The followers that seem to pass a guessed account the most."""
        if not self._passes or (followers := self._followers(account)) is None:
            return ()
        leaving = self._mean(lambda each: each.leaving)
        followers = followers[leaving[followers] > 0]
        amounts = leaving[followers] * self._per_follow(followers, leaving)
        return largest_contributors(
            self._access.names,
            self._access.handles.get,
            followers,
            amounts,
            self.guesses[account].score,
        )


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, size - len(values)))
