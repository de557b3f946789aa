"""Personalised scores: push the walkers forward from the start accounts, and meet the target.

A *pass* moves the walkers step by step. Those on accounts whose follows are known move exactly.
Among the others a sample is read, and stands for all. Given the earlier passes, each pass is
therefore unbiased, but for the long lists of which only the first pages are read. Their spread
gives the error. The last step is taken from the other side: where a target's followers are listed,
each adds what it passes on, whether or not its own list was in a sample.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask
from ..audience import Inflow
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..queries import Kind, Task
from ..sampling import largest, systematic
from ..schedule import together
from ..standing import Standing
from ..survey.lengths import ListLengths
from ..survey.steps import STEPS, step_weights
from ..survey.survey import Survey
from .blend import NINE_IN_TEN, Blend, Guess

# Of the requests, the first share may list the targets' followers, and the second counts those that
# walkers have reached. The passes keep over half, since no last step makes up for poor walks.
_FOLLOWER_SHARE = 0.35
_COUNT_SHARE = 0.1
_USUAL_PAGES = 3  # of a sampled list are read; more only where it carries a large share of a step
_STAND_IN_STEPS = 3  # once a pass can afford no more steps, its last ones stand for the rest
_FEWEST_STEPS = 8  # earlier ones are too near the start accounts to stand for later ones
_FEWEST_SAMPLED = 2  # lists in a step; with one, a single dead end would stop every walker
_SAMPLED_ERROR = 0.15  # of the sampled part of a score, for the bias of lists read in part
_UNSEEN_TAIL = 1.4  # a few passes usually understate their own spread
_LEAST_ERROR = 0.02  # counts are only near the lengths of their lists
_FEWEST_PASSES = 5
_WEAKEST_BOUND = 10  # "3rd or lower" would be true, but say nothing
# A position is given where the scores around it have less than this relative error, judging by so
# many neighbours on each side. The ranking of such scores is still off by about the third figure.
_NOISY, _NEIGHBOURS, _POSITION_ERROR = 0.6, 20, 0.06


@dataclass(frozen=True)
class _Pass:
    """Sums over the steps, by account. Accounts numbered past their end have nothing."""

    scores: Floats  # each step weighted as the measure weighs it
    leaving: Floats  # weighted as it weighs the next step
    jumping: float  # the part of each start account's score that no follow brings


class ForwardGuesser:
    """Guesses for walks that start, and restart at dead ends, among some accounts.

    With `top` it has no targets, and guesses for that many of the highest accounts.
    """

    def __init__(
        self,
        graph: Subgraph,
        starts: Indices,
        targets: Sequence[int],
        top: int | None,
        measure: Measure,
        seed: int,
        spent: Callable[[], float],
    ) -> None:
        self.guesses: dict[int, Guess] = {}
        self.chances: dict[int, float] = {}
        self.searched = 0.0
        self._known, self._reader, self._spent = graph.known, graph.reader, spent
        self._starts, self._targets, self._top = starts.tolist(), list(targets), top
        self._weights = np.append(step_weights(measure, np.ones(STEPS)), 0)
        self._stream = Random(f"{seed}/forward")
        self._lists: dict[int, Indices] = {}  # of follows, as far as they were read
        self._passes: list[_Pass] = []
        self._totals: list[float] = []  # the requests granted up to each pass
        self._scores = self._leaving = np.zeros(0)  # by account
        self._ranking = self._noise = np.zeros(0)  # in the order of the scores, from the lowest up

    @property
    def must_go_on(self) -> bool:
        """Whether the passes are too few to have met the walkers that come back late."""
        return len(self._passes) < _FEWEST_PASSES

    def use(self, survey: Survey) -> None:
        """It needs no survey."""

    def read(self, requests: float) -> Task[bool]:
        """Make one more pass. Before it, read on in the lists that matter most."""
        reader, end = self._reader, self._spent() + requests
        self._totals.append(total := requests + sum(self._totals[-1:]))
        counts = math.ceil(_COUNT_SHARE * requests / reader.count_price)
        yield from reader.count(reader.uncounted(self._targets)[:counts])
        yield from together([self._list_followers(_FOLLOWER_SHARE * total), self._read_on(total)])
        left = max(end - self._spent(), requests / 2)
        self._passes.append((yield from self._pass((1 - _COUNT_SHARE) * left)))
        self._scores = self._mean(lambda each: each.scores)
        self._leaving = self._mean(lambda each: each.leaving)
        self._rank()
        highest = largest(self._scores)[: self._top or 0].tolist()
        yield from reader.count(reader.uncounted(highest + self._reached_followers())[:counts])
        yield from self._guess(self._targets + highest)
        return True

    def _list_followers(self, requests: float) -> Task[None]:
        """Read the shortest of the targets' lists, as many as so many requests buy in all."""
        reader = self._reader
        prices = reader.list_price(self._degrees(FOLLOWERS, np.array(self._targets, np.intp)))
        order = np.argsort(prices, kind="stable")
        yield from together(
            reader.read(FOLLOWERS, self._targets[at], reader.entries_for(2 * prices[at]))
            for at in order[np.cumsum(prices[order]) <= requests]
        )

    def _read_on(self, total: float) -> Task[None]:
        """A list gets twice its share of the walkers in requests. Every walk leaves a start."""
        shares = dict.fromkeys(self._starts, 1 / 4 / len(self._starts))
        shares |= {each: max(self._leaving[each], shares.get(each, 0)) for each in self._lists}
        entries = {each: 2 * total * share for each, share in shares.items() if total * share >= 1}
        yield from self._read({each: self._reader.entries_for(n) for each, n in entries.items()})

    def _read(self, entries: dict[int, float]) -> Task[None]:
        yield from together(self._reader.read(FOLLOWS, *pair) for pair in entries.items())
        for account in entries:
            listing = self._reader.listing(FOLLOWS, account)
            if listing.whole or len(listing.entries):
                self._lists[account] = listing.entries

    def _degrees(self, side: Kind, accounts: Indices) -> Floats:
        reader, counts = self._reader, self._reader.counts_of(np.arange(len(self._known)))
        read = {FOLLOWERS: np.array(self._targets, np.intp), FOLLOWS: np.fromiter(self._lists, int)}
        return ListLengths(counts, read, near=reader.counts_track_lists).of(side, counts[accounts])

    def _follows(self) -> tuple[csr_array, Mask]:
        """The arcs that have been read, and the accounts whose follows those are."""
        lists, size = self._lists | self._known.children, len(self._known)
        tails = np.repeat(np.fromiter(lists, np.intp), [len(each) for each in lists.values()])
        heads = np.concatenate([np.zeros(0, np.intp), *lists.values()])
        read = np.zeros(size, dtype=bool)
        read[list(lists)] = True
        return csr_array((np.ones(len(heads)), (tails, heads)), (size, size)), read

    def _shares(self) -> Floats:
        """The weight of each pass. A later one has more requests, and knows more to begin with."""
        weights = np.array(self._totals[: len(self._passes)]) ** 2
        shares: Floats = weights / weights.sum()
        return shares

    def _pass(self, requests: float | None) -> Task[_Pass]:
        """One pass. Without requests, the walkers on unread accounts are dropped."""
        weights, starts = self._weights, self._starts
        ahead = np.cumsum(weights[::-1])[::-1][1:]  # the weight of the steps after each one
        end = self._spent() + (requests or 0)
        walkers = np.zeros(len(self._known))
        walkers[starts] = 1 / len(starts)
        steps: list[tuple[Floats, float]] = [(walkers, 1.0)]  # with the share that has just jumped
        follows, known = self._follows()
        for step in range(STEPS - 1):
            unread = np.where(known, 0, walkers)
            if requests is not None and unread.any():
                allowance = (end - self._spent()) * ahead[step] / max(ahead[step:].sum(), 1e-300)
                sampled = yield from self._sample(unread, allowance, at_least=step < _FEWEST_STEPS)
                if sampled is None:
                    break
                follows, known = self._follows()
                walkers = _padded(walkers - unread + sampled, len(self._known))
            lengths = follows.sum(axis=1)
            dead = float(walkers[known & (lengths == 0)].sum())
            walkers = follows.T @ (walkers / np.maximum(lengths, 1))
            walkers[starts] += dead / len(starts)
            steps.append((walkers, dead))

        at = np.array([_padded(each, len(self._known)) for each, _ in steps])
        recent = slice(max(len(steps) - _STAND_IN_STEPS, 0), None)

        def total(by_step: Floats) -> Floats:
            """Weights for the steps taken, with those of the later steps on the last few."""
            spread = by_step[: len(steps)].copy()
            spread[recent] += by_step[len(steps) :].sum() / len(spread[recent])
            return spread

        jumped = float(total(weights) @ [dead for _, dead in steps]) / len(starts)
        return _Pass(total(weights) @ at, total(weights[1:]) @ at, jumped)

    def _sample(self, unread: Floats, requests: float, *, at_least: bool) -> Task[Floats | None]:
        """Read a sample of the unread accounts, and return the walkers that each stands for."""
        reader = self._reader
        usual = _USUAL_PAGES * reader.page_size
        lengths = np.array([1, *map(len, self._lists.values())], dtype=np.float64)
        price = float(reader.list_price(np.minimum(lengths, usual)).mean())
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

        yield from self._read(dict.fromkeys(np.flatnonzero(sampled).tolist(), usual))
        return sampled

    def _mean(self, part: Callable[[_Pass], Floats]) -> Floats:
        rows = np.array([_padded(part(each), len(self._known)) for each in self._passes])
        mean: Floats = self._shares() @ rows
        return mean

    def _followers(self, target: int) -> Indices | None:
        return self._known.parents(target) if self._known.listed.values[target] else None

    def _reached_followers(self) -> list[int]:
        """The targets' followers that lack a count, in the order of the walkers that leave them."""
        wanted = np.zeros(len(self._leaving), dtype=bool)
        for target in self._targets:
            if (followers := self._followers(target)) is not None:
                wanted[followers] = True
        return self._reader.uncounted(largest(self._leaving * wanted).tolist(), [FOLLOWS])

    def _per_follow(self, followers: Indices, follows: Floats) -> Floats:
        """One over each follower's follows. Counted ones that walkers reach stand for the rest."""
        inverse = 1 / np.maximum(follows[followers], 1)
        reached = ~np.isnan(inverse) & (self._leaving[followers] > 0)
        return np.nan_to_num(inverse, nan=inverse[reached].mean() if reached.any() else 0.0)

    def _guess(self, targets: Sequence[int]) -> Task[None]:
        size, shares = len(self._known), self._shares()
        exact = yield from self._pass(None)
        passes = [
            _Pass(_padded(each.scores, size), _padded(each.leaving, size), each.jumping)
            for each in (*self._passes, exact)
        ]
        follows = self._degrees(FOLLOWS, np.arange(size))
        lost = 1 - float(self._scores.sum())  # with lists that failed, or that a recording lacks
        self.guesses = {}
        for target in targets:
            if (followers := self._followers(target)) is None:
                values = np.array([each.scores[target] for each in passes])
            else:
                per_follow = self._per_follow(followers, follows)
                is_start = target in self._starts
                values = np.array(
                    [e.leaving[followers] @ per_follow + e.jumping * is_start for e in passes]
                )
            certain, values = float(values[-1]), values[:-1]
            if (score := max(float(shares @ values), certain)) > 0:
                sampled = 1 - certain / score
                passes_worth = 1 / (shares @ shares)
                spread = math.sqrt(shares @ (values / score - 1) ** 2 / max(passes_worth - 1, 1))
                spread = max(_UNSEEN_TAIL * spread, sampled / len(values))
                error = math.hypot(spread, _SAMPLED_ERROR * sampled, lost, _LEAST_ERROR)
                self.guesses[target] = Guess(min(score, 1.0), error)

    def _rank(self) -> None:
        """Put the accounts in order, each with the error that the passes show for its like."""
        order, shares = largest(self._scores)[::-1], self._shares()
        squares = self._mean(lambda each: each.scores**2)[order] / self._scores[order] ** 2
        errors = np.sqrt(np.maximum(squares - 1, 0) / max(1 / (shares @ shares) - 1, 0.1))
        self._ranking = self._scores[order]
        around = sliding_window_view(np.pad(errors, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
        self._noise = around.mean(axis=1) + 1 / len(shares) ** 2

    def place(self, account: int, likely: Blend) -> Standing:
        """Among the accounts that the passes reached. Where their scores are too rough, a bound."""
        ranking, own = self._ranking, self._scores[account]

        def position(score: float) -> int:
            return 1 + len(ranking) - int(ranking.searchsorted(score, "right")) - int(own > score)

        noise = float(self._noise[int(ranking[:-1].searchsorted(likely.score))])
        spread = math.exp(NINE_IN_TEN * math.hypot(likely.error, min(noise, _NOISY) / 4))
        more = math.exp(NINE_IN_TEN * _POSITION_ERROR)
        if noise > _NOISY or likely.score < ranking[0]:
            sure = ranking[self._noise <= _NOISY].min(initial=1)
            best = round(position(max(likely.score, sure) * spread) / more)
            return Standing(low=best if best >= _WEAKEST_BOUND else None)
        ends = position(likely.score * spread) / more, position(likely.score / spread) * more
        return Standing.at((position(likely.score), *ends), self._reader.capabilities.nodes)

    def cap(self, account: int) -> None:
        """Puppets that no start account reaches add nothing, so there is nothing to cap."""

    def inflow(self, account: int) -> Inflow:
        """What the known followers of a guessed account seem to pass it."""
        if (followers := self._followers(account)) is None:
            return Inflow(np.zeros(0, np.intp), np.zeros(0))
        known, leaving = self._known, _padded(self._leaving, len(self._known))
        follows = self._degrees(FOLLOWS, np.arange(len(known)))
        amounts = leaving[followers]
        amounts[amounts > 0] *= self._per_follow(followers[amounts > 0], follows)
        return Inflow.of(followers, amounts, self.guesses[account].score)


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, size - len(values)))
