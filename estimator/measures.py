"""PageRank and the heat kernel as two cases of one thing.

A measure weighs the steps of a walk X_0, X_1, ... from a uniform start:

    P(v) = sum_k weights[k] * Pr[X_k = v]

For any *potential* x, a few layers of numbers per node, and A the walk's transition matrix,

    P(v) = constant . sum(x) / n + sum_s envelope[s] * E[r_s(X_s)]
    r_s  = ahead[s] . (A x) - here[s] . x + at_target[s] * e_v

The envelope sums to 1, so a walk that stops at step s with probability envelope[s] is an unbiased
sample of the second term, whatever x is. docs/method.md derives this for PageRank. The heat
kernel has a layer y_k for each step. With rho_0 = e_v - y_0 and rho_j = A y_(j-1) - y_j,

    P(v) = sum_k w_k * sum(y_k) / n + sum_s E[sum_j w_(s+j) * rho_j(X_s)]

    here            PageRank   heat kernel
    layers of x     x          y_0, y_1, ...
    r_s             rho        sum_j w_(s+j) rho_j / envelope[s]
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from .arrays import Floats

# Steps past this much weight are dropped: it is below the resolution of a double next to 1.
_NEGLIGIBLE = 1e-18


class Measure(ABC):
    """The tables of the identity above. Steps past the last row of a table use that row."""

    constant: Floats
    ahead: Floats
    here: Floats
    at_target: Floats
    peak_rows = 1  # the rows among which `ahead . x` is largest for every x >= 0

    def __init__(self, weights: Floats, envelope: Floats) -> None:
        self.weights = weights
        self.envelope = envelope / envelope.sum()
        # The chance that a walk which has reached a step stops there.
        self.stop_chance: Floats = self.envelope / np.cumsum(self.envelope[::-1])[::-1]
        drop = self.envelope - np.append(self.envelope[1:], 0)
        self._end_odds = np.cumsum(self.envelope)[:-1].tolist()
        self._path_odds = np.cumsum(drop * np.arange(1, len(drop) + 1))[:-1].tolist()

    @property
    def layers(self) -> int:
        """How many numbers a potential holds per node."""
        return len(self.constant)

    def walk_length(self, uniform: float, *, whole_path: bool) -> int:
        """The number of steps for scoring a walk at its end, or by the mean along its path.

        With Pr[L = l] = (l + 1)(envelope[l] - envelope[l + 1]), the mean over steps 0..L gives
        step s the weight envelope[s] in expectation.
        """
        return bisect_right(self._path_odds if whole_path else self._end_odds, uniform)

    def mean_length(self, *, whole_path: bool) -> float:
        """The expected result of `walk_length`."""
        return sum(1 - odds for odds in (self._path_odds if whole_path else self._end_odds))

    def peak(self, pulled: Floats) -> Floats:
        """Each node's largest coefficient over the steps, given (A x) and no x of its own."""
        peaks: Floats = (self.ahead[: self.peak_rows] @ pulled).max(axis=0)
        return peaks

    @abstractmethod
    def advance(self, pulled: Floats) -> Floats:
        """The potential that cancels the coefficients caused by (A x)."""

    @abstractmethod
    def sweep(self, arcs: csr_array, gate: Floats, target: int, x: Floats) -> Floats:
        """Move x, in place, towards x = gate * (e_v + advance(A x)), and return (A x)."""


class PageRank(Measure):
    """The walk goes on with probability `alpha` at each step."""

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        steps = math.ceil(math.log(_NEGLIGIBLE * (1 - alpha)) / math.log(alpha)) + 1
        weights = (1 - alpha) * alpha ** np.arange(steps, dtype=np.float64)
        super().__init__(weights, weights)
        self.constant = np.array([1 - alpha])
        self.ahead = np.array([[alpha]])
        self.here = np.ones((1, 1))
        self.at_target = np.ones(1)

    def advance(self, pulled: Floats) -> Floats:
        return self.alpha * pulled

    def sweep(self, arcs: csr_array, gate: Floats, target: int, x: Floats) -> Floats:
        pulled: Floats = arcs @ x[0]
        x[0] = gate * self.alpha * pulled
        x[0, target] += gate[target]
        return pulled[np.newaxis]


class HeatKernel(Measure):
    """The number of steps is Poisson with mean `time`."""

    # Before the Poisson mode the envelope falls as PageRank's does by default. At the default
    # time, each walk is then a prefix of its PageRank twin, and one recording serves both.
    _EARLY_DECAY = 0.85
    # Layers past this much weight hold no potential. That leaves variance there, but no bias.
    _UNLAYERED = 1e-7

    def __init__(self, time: float) -> None:
        steps = np.arange(math.ceil(time + 12 * math.sqrt(time) + 40))
        poisson = np.exp(steps * math.log(time) - time - gammaln(steps + 1))
        tail = np.cumsum(poisson[::-1])[::-1]
        weights = poisson[: max(2, np.count_nonzero(tail > _NEGLIGIBLE))]
        layers = max(1, int(np.count_nonzero(tail > self._UNLAYERED)))

        mode = int(np.argmax(weights[1:]))
        envelope = np.append(weights[1:], weights[-1])
        rise = np.minimum(np.arange(mode, 0, -1), 4)
        envelope[:mode] = envelope[mode] / self._EARLY_DECAY**rise
        super().__init__(weights, envelope)

        padded = np.append(weights, np.zeros(layers + 1))
        shifted = np.add.outer(np.arange(len(weights)), np.arange(layers))
        self.constant = weights[:layers]
        self.ahead = padded[shifted + 1] / self.envelope[:, np.newaxis]
        self.here = padded[shifted] / self.envelope[:, np.newaxis]
        self.at_target = weights / self.envelope
        self.peak_rows = mode + 1

    def advance(self, pulled: Floats) -> Floats:
        return np.concatenate([np.zeros_like(pulled[:1]), pulled[:-1]])

    def sweep(self, arcs: csr_array, gate: Floats, target: int, x: Floats) -> Floats:
        pulled = np.empty_like(x)
        x[0, target] = gate[target]
        for layer in range(self.layers):
            pulled[layer] = arcs @ x[layer]
            if layer + 1 < self.layers:
                x[layer + 1] = gate * pulled[layer]
        return pulled
