"""Choosing the few targets with the highest capped scores.

Every target gets a first look. After that, requests go to those who may lie on either side of the
*boundary*, which is the capped score that so many are expected to be above.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Indices
from ..capped import MOST_OWN, kept_share
from ..graph.subgraph import Subgraph
from ..measures import Measure
from .backward import BackwardGuesser

_LITTLE_LOSS = 0.01  # of the chosen accounts' total is what mistakes may be expected to cost
_OWN_ERROR = 0.04  # of an own share
_CONTENDS = 0.15  # a target with a smaller chance needs no own share, which could only lower it
_BOUNDARIES = 40  # halvings of the span in which the boundary lies


class BestGuesser(BackwardGuesser):
    """`chances` has, for each guessed target, that of being truly among the best `count`."""

    def __init__(
        self,
        graph: Subgraph,
        targets: Sequence[int],
        count: int,
        measure: Measure,
        seed: int,
        spent: Callable[[], float],
    ) -> None:
        super().__init__(graph, targets, measure, seed, spent)
        self._count = count
        self._choice_seed = None  # the looks at so many targets' followers are a fair sample
        self._pulls: dict[int, float] = {}  # how much each one's variance counts
        self._loss = math.inf

    @property
    def must_go_on(self) -> bool:
        """Whether a look at someone is missing, or more reading could still improve the choice."""
        is_unseen = any(each not in self._lists.efforts for each in self.guesses)
        return is_unseen or self._loss > _LITTLE_LOSS or bool(self._unvetted(1))

    def _search_share(self) -> float:
        return 0.0

    def _to_vet(self) -> list[int]:
        return [each for each in super()._to_vet() if self.chances[each] >= _CONTENDS]

    def _weights(self, targets: Indices) -> Floats:
        return np.array([self._pulls.get(each, 1.0) for each in targets.tolist()])

    def _solve(self) -> None:
        super()._solve()
        if self.guesses:
            self._weigh()

    def _weigh(self) -> None:
        logs, errors = np.transpose([self._capped(each) for each in self.guesses])
        low, high = (logs - 6 * errors).min(), (logs + 6 * errors).max()
        for _ in range(_BOUNDARIES):
            boundary = (low + high) / 2
            is_low = ndtr((logs - boundary) / errors).sum() > self._count
            low, high = (boundary, high) if is_low else (low, boundary)
        gaps = (logs - boundary) / errors
        density = np.exp(-(gaps**2) / 2) / math.sqrt(2 * math.pi)
        # A mistake costs the distance from the boundary, and this is its expected size.
        losses = errors * (density - abs(gaps) * ndtr(-abs(gaps)))
        self._loss = float(losses.sum() / np.exp(np.sort(logs)[-self._count :] - boundary).sum())
        self.chances = dict(zip(self.guesses, ndtr(gaps).tolist(), strict=True))
        self._pulls = dict(zip(self.guesses, (density / errors).tolist(), strict=True))

    def _capped(self, target: int) -> tuple[float, float]:
        """The logarithm of its capped score, and the error that the others do not share."""
        guess, own = self.guesses[target], self._own_shares.get(target)
        variance = guess.error**2 - guess.shared_error**2 + _OWN_ERROR**2
        share = min(own.share, 1 - _OWN_ERROR / 2) if own else 0.0
        if share > MOST_OWN:
            variance += math.log1p(_OWN_ERROR / (1 - share)) ** 2
        return math.log(guess.score * kept_share(share)), math.sqrt(variance)
