"""A confidence sequence for n, the number of nodes, from Bernoulli trials.

Two kinds of trial occur. A jump *collides* with k nodes known beforehand with probability k / n.
A uniform slot of a directory with M slots is *occupied* with probability n / M. In both, the
chance is scale * theta for one unknown theta (1 / n, or n), with a scale fixed before the trial.

To test a value of theta we multiply the likelihood ratios of "the chance is r times larger" (or
smaller) and average over several r. That is a martingale under the true theta, so by Ville's
inequality it ever passes 2 / delta with probability at most delta / 2. Each side is monotone in
theta.
"""

import math

import numpy as np
from scipy.special import xlog1py, xlogy

from ..arrays import Floats

# The ratios r run from 1.004 to 2.8, so that one of them suits any precision from 0.4% up.
_RATIOS = np.exp(0.004 * 2.0 ** np.arange(9))[:, np.newaxis]
_BISECTIONS = 40  # they bring a range of twelve orders of magnitude down to ten digits


class Census:
    """Bounds on theta, known beforehand to lie in [`least`, `greatest`]."""

    def __init__(self, delta: float, least: float, greatest: float) -> None:
        self._threshold = math.log(2 / delta * len(_RATIOS))
        self._range = least, greatest
        self._counts: dict[float, list[int]] = {}
        self.trials = 0
        self.successes = 0
        self._exposure = 0.0

    def add(self, scale: float, *, successes: int, trials: int) -> None:
        """Count trials that each succeeded with probability scale * theta."""
        counts = self._counts.setdefault(scale, [0, 0])
        counts[0] += successes
        counts[1] += trials - successes
        self.trials += trials
        self.successes += successes
        self._exposure += scale * trials

    def estimate(self) -> float:
        """The moment estimate of theta."""
        return max(self.successes, 0.5) / self._exposure

    def bounds(self) -> tuple[float, float]:
        """Values between which theta lies, at all times together, with probability 1 - delta."""
        scales = np.array(list(self._counts))
        successes, failures = np.array(list(self._counts.values())).T
        least, greatest = self._range[0], min(self._range[1], 1 / scales.max())

        def rejects(theta: float, ratios: Floats) -> bool:
            chance = np.minimum(scales * theta, 1 - 1e-15)
            other = np.minimum(chance * ratios, 1.0)
            gain = xlogy(successes, other / chance) + xlog1py(failures, -other)
            gain -= xlog1py(failures, -chance)
            return bool(np.logaddexp.reduce(gain.sum(axis=1)) >= self._threshold)

        def edge(outside: float, inside: float, ratios: Floats) -> float:
            for _ in range(_BISECTIONS):
                middle = math.sqrt(outside * inside)
                if rejects(middle, ratios):
                    outside = middle
                else:
                    inside = middle
            return outside

        return edge(least, greatest, _RATIOS), edge(greatest, least, 1 / _RATIOS)
