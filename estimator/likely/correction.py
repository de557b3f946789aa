"""Correcting the guesses for unread accounts by how the guesses for read ones turned out.

Reading an account's followers replaces its guess by the sum of theirs. The relative change is the
list's *surprise*. Near one target, accounts of a kind tend to surprise alike, so a surprise is
modelled as the sum of three random effects (one for all, one for the distance from the target and
one for the class of counts) and noise. Unread accounts get the fitted effects, which their own
noise has damped.

That corrects one level only, on purpose. Most samples miss the rare follows that leave famous
accounts, so lists typically fall a little short, and carrying that down every level would compound
it. The exception is a follow-back ring, where nearly every list falls short by the same factor and
is made of accounts of its own class. There the shortfall must hold at every level, and the class
gets the fixed point.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask

_DISTANCES = 3  # 1, 2, and further
_SIZES = [10, 100, 1000]  # followers
_RATIOS = [0.6, 1.5, 5]  # followers per follow
CLASSES = (len(_SIZES) + 1) * (len(_RATIOS) + 1)

# The sizes that effects are expected to have. Halving or doubling them changes little.
_PRIOR = np.concatenate([[0.2], np.full(_DISTANCES, 0.05), np.full(CLASSES, 0.15)])
_TAILS = 3  # degrees of freedom of their Student prior, so that clear evidence can go far beyond
_PRIOR_SCATTER, _PRIOR_LISTS = 0.3, 5  # of long lists around their effects, until lists tell
_SHORT_LIST = 100  # followers; a list this long has as much noise of its own as long ones share
_FITS = 6  # rounds of fitting the effects and the scatter in turn
_LEAST_FACTOR = 0.05

_RING_LISTS = 5  # the fewest that can show a ring
_RING_AGREEMENT = 3  # their median shortfall is this many times their median deviation from it
_RING_INSIDE = 0.5  # of a member's guess comes from its own class
_RING_ERROR = 0.5  # a fixed point multiplies every error by 1 / (1 - alpha)
_DEEP_ERROR = 0.1  # what unread levels may hold, even where guesses prove right,
_MISLED_ERROR = 0.7  # and besides, this share of how wrong they prove,
_MOST_MISLED = 0.6  # up to this, since a very large correction has been measured, not guessed


def classes(followers: Floats, follows: Floats) -> Indices:
    """Each account's class, by its followers and by their number per follow."""
    ratios = np.digitize(followers / np.maximum(follows, 1), _RATIOS)
    return np.digitize(followers, _SIZES) * (len(_RATIOS) + 1) + ratios


@dataclass(frozen=True)
class Lists:
    """The lists that were read whole, or fairly sampled."""

    surprise: Floats
    inside: Floats  # what followers of its own class bring, as a share of the guess
    followers: Floats
    counted: Floats  # the followers that those figures rest on
    distances: Indices
    kinds: Indices


@dataclass(frozen=True)
class Correction:
    """Corrected guesses, and how far they may be off."""

    guessed: Floats
    variance: float  # of their sum, from what they have in common
    scatter: float

    def own_variances(self, followers: Floats) -> Floats:
        """The variance of each guess that does not come from what they have in common."""
        return (self.guessed * self.scatter) ** 2 * _noise(followers)


def correct(
    lists: Lists, guessed: Floats, distances: Indices, kinds: Indices, *, most_inside: float
) -> Correction:
    """Correct the guessed parts of a score. No class keeps more than `most_inside` of its flow."""
    rings = {
        kind: factor
        for kind in np.unique(lists.kinds).tolist()
        if (factor := _ring_factor(lists, lists.kinds == kind, most_inside)) is not None
    }
    effects, covariance, scatter = _fit(lists, ~np.isin(lists.kinds, list(rings)))
    columns = _columns(distances, kinds)
    factors = np.maximum(1 + effects[columns].sum(axis=0), _LEAST_FACTOR)
    ordinary = guessed * ~np.isin(kinds, list(rings))
    for kind, factor in rings.items():
        factors[kinds == kind] = factor
    corrected = guessed * factors

    exposure = np.bincount(columns.ravel(), np.tile(ordinary, len(columns)), len(_PRIOR))
    total = float(ordinary @ factors)
    misled = float(ordinary @ np.log(factors) ** 2) / max(float(ordinary.sum()), 1e-300)
    variance = (
        float(exposure @ covariance @ exposure)
        + (_DEEP_ERROR**2 + min(_MISLED_ERROR**2 * misled, _MOST_MISLED**2)) * total**2
        + (_RING_ERROR * (float(corrected.sum()) - total)) ** 2
    )
    # Where guesses are far too low, surprises and their scatter are on the larger scale.
    growth = max(total / max(float(ordinary.sum()), 1e-300), 1)
    return Correction(corrected, variance, scatter / growth)


def _noise(followers: Floats) -> Floats:
    return 1 + _SHORT_LIST / np.maximum(followers, _SHORT_LIST / 20)


def _columns(distances: Indices, kinds: Indices) -> Indices:
    """The three effects that each account is under, as places in `_PRIOR`."""
    by_distance = np.clip(distances, 1, _DISTANCES)
    return np.array([np.zeros_like(kinds), by_distance, 1 + _DISTANCES + kinds])


def _fit(lists: Lists, chosen: Mask) -> tuple[Floats, Floats, float]:
    """The effects, their covariance, and the scatter of long lists around them.

    All classes share one scatter. A class's own would be least where it has missed the rare large
    followers, and weighting by it would pull every score down.
    """
    surprise, noise = lists.surprise[chosen], _noise(lists.counted[chosen])
    design = np.zeros((len(surprise), len(_PRIOR)))
    design[np.arange(len(surprise)), _columns(lists.distances, lists.kinds)[:, chosen]] = 1
    variance, prior = _PRIOR_SCATTER**2, _PRIOR**2
    for _ in range(_FITS):
        weighted = design.T / (variance * noise)
        covariance = np.linalg.inv(weighted @ design + np.diag(1 / prior))
        effects = covariance @ (weighted @ surprise)
        squares = float(((surprise - design @ effects) ** 2 / noise).sum())
        variance = (squares + _PRIOR_LISTS * _PRIOR_SCATTER**2) / (len(surprise) + _PRIOR_LISTS)
        prior = (_TAILS * _PRIOR**2 + effects**2 + np.diag(covariance)) / (_TAILS + 1)
    return effects, covariance, variance**0.5


def _ring_factor(lists: Lists, of_class: Mask, most_inside: float) -> float | None:
    """The factor on a class's guesses, if its lists show it to be mostly a ring."""
    members = of_class & (lists.inside > _RING_INSIDE)
    if members.sum() < max(_RING_LISTS, of_class.sum() / 2):
        return None
    surprise, inside = lists.surprise[members], lists.inside[members]
    middle = np.median(surprise)
    if _RING_AGREEMENT * np.median(np.abs(surprise - middle)) >= -middle:
        return None
    # factor = outside + inside * factor
    factor = (1 + surprise - inside).mean() / (1 - min(inside.mean(), most_inside))
    share = lists.followers[members].sum() / lists.followers[of_class].sum()
    return float(share * np.clip(factor, _LEAST_FACTOR, 1) + 1 - share)
