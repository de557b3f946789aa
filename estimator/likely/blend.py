"""The best estimate and its likely range, from a guess and from the proof's own samples."""

import math
from dataclasses import dataclass

NINE_IN_TEN = 1.645  # standard errors on each side
_INTERVAL_ERRORS = 6.0  # a guaranteed interval is about this many standard errors wide
_WIDEST_INTERVAL = 100.0  # high over low; beyond it the samples' mean says next to nothing
_LARGEST_ERROR = 1.0  # a range wider than a factor of 27 is no estimate


@dataclass(frozen=True)
class Guess:
    """A score, with the standard error of its logarithm and the survey's part in that."""

    score: float
    error: float
    shared_error: float = 0.0


@dataclass(frozen=True)
class Blend:
    """A score with a range that lies inside the guaranteed interval, and is not guaranteed."""

    score: float
    low: float
    high: float
    error: float  # the standard error of the score's logarithm
    from_proof: float  # the weight of the proof's samples


def blend(guess: Guess | None, mean: float, low: float, high: float) -> Blend | None:
    """Weigh a guess against the proof's mean and interval. None if both say too little.

    The samples' own standard error is no guide while they may have missed a rare large value, so
    their weight comes from the interval, which allows for that.
    """
    parts = [guess] if guess and guess.error <= _LARGEST_ERROR else []
    sampled = 0 < high <= _WIDEST_INTERVAL * low and mean > 0
    if sampled:
        parts.append(Guess(mean, max(math.log(high / low) / _INTERVAL_ERRORS, 1e-150)))
    if not parts:
        return None
    weights = [part.error**-2 for part in parts]
    score, error = parts[0].score, sum(weights) ** -0.5
    if len(parts) == 2:
        gap = math.log(parts[1].score / score)
        score *= math.exp(gap * weights[1] / sum(weights))
        # If the two disagree by more than their errors allow, one of those is understated.
        error *= max(abs(gap) / math.hypot(parts[0].error, parts[1].error), 1)
    score = min(max(score, low), high)
    spread = math.exp(NINE_IN_TEN * error)
    share = weights[-1] / sum(weights) if sampled else 0.0
    return Blend(score, max(score / spread, low), min(score * spread, high), error, share)
