"""One list of followers, read whole or in part, with the counts of all or of a sample of them."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..queries import Task
from .access import FOLLOWERS, FOLLOWS, Access, Listing
from .flows import Guesses
from .sampling import keys
from .survey import Survey

_PAGE_SHARE = 0.65  # of the effort on a list that is too long; the rest buys counts
_STRETCH_FOR_WHOLE = 1.2  # a whole list has no bias from its order, so it may take more than that
_WEIGHTY_SHARE = 1 / 3  # of the counts, at most, go to followers that heavy accounts follow
_FOLLOW_VARIANCE = 9.0  # the flows along single follows scatter by about three times their mean
_ACCOUNT_SCATTER = 0.35  # of the mean flow per follower, between accounts of one size
_ORDER_BIAS = 0.2  # a list's first pages hold its newest followers, who may differ by this much


@dataclass(frozen=True)
class Followers:
    """The counted followers of an account, and how they stand in for the others."""

    counted: Indices
    represents: Floats  # for each, the followers that it was sampled for, itself included
    stand_ins: Floats  # for each, the further followers that are in fact taken to be like it
    guessed: float  # the share of the account's own guess that stands for yet others
    variance: float  # of all that is not counted, in units of the account's guess
    fair: bool  # the counted ones are all of the list, or a random sample of it
    expected: float  # the number of followers that the account's guess rested on
    effort: float  # the requests that were allowed for it


def full_price(access: Access, followers: Floats) -> Floats:
    """The requests that it takes to list and count all of so many followers."""
    return access.pages(followers) + followers * access.entry_count_price


class FollowerReader:
    """Reads lists of followers, as far as a given effort goes."""

    def __init__(self, access: Access, survey: Survey, guesses: Guesses, seed: int) -> None:
        self._access, self._survey, self._guesses, self._seed = access, survey, guesses, seed

    def read(self, account: int, expected: float, effort: float) -> Task[Followers | None]:
        """Spend about so many requests on a list. None if it is not to be had."""
        access, flows = self._access, self._survey.flows
        listing = yield from access.read(FOLLOWERS, account, self._entries(expected, effort))
        listed = listing.distinct()
        if not len(listed) and not listing.whole:
            return None
        # What heavy accounts pass on is known, whether or not the part that was read shows them.
        heavy = flows.heavy[flows.rows(np.array([account])).indices]
        ordinary = listed[~np.isin(listed, flows.heavy)]
        left = max(effort - float(access.pages(len(listed))), 1)
        counted, sampled = yield from self._count(ordinary, left)

        if not access.capabilities.neigh and listing.whole:
            expected = len(listed)  # a count's own error is no news about the followers
        uncounted = len(ordinary) - len(counted)
        unlisted = 0.0 if listing.whole else max(expected - len(ordinary) - len(heavy), 1)
        total = max(len(ordinary) + unlisted, 1)
        like_listed = sampled * uncounted / max(sampled.sum(), 1)
        like_unlisted = (1 + like_listed) * unlisted / max(len(ordinary), 1)
        trust, trust_unlisted, spread = 0.0, 0.0, _ACCOUNT_SCATTER**2
        if sampled.any() and uncounted + unlisted:
            guess = self._guesses.parts(np.array([account]), np.array([total + len(heavy)]))[1][0]
            trust, trust_unlisted, spread = self._trust(counted[sampled], guess / total)
        error = uncounted * math.sqrt(1 - trust) + unlisted * math.sqrt(1 - trust_unlisted)
        nothing = np.zeros(len(heavy))
        return Followers(
            counted=np.concatenate([counted, heavy]),
            represents=np.append(1 + like_listed + like_unlisted, nothing),
            stand_ins=np.append(trust * like_listed + trust_unlisted * like_unlisted, nothing),
            guessed=((1 - trust) * uncounted + (1 - trust_unlisted) * unlisted) / total,
            variance=(spread * error**2 + _FOLLOW_VARIANCE * (uncounted + unlisted)) / total**2,
            fair=self._is_fair(listing) and (bool(sampled.any()) or not uncounted),
            expected=expected,
            effort=effort,
        )

    def _is_fair(self, listing: Listing) -> bool:
        return listing.whole or self._access.by_arc

    def _entries(self, followers: float, effort: float) -> float:
        """How much of a list to read, so that some of the effort is left for counts."""
        access = self._access
        if access.by_arc:
            return max(effort // (1 + access.entry_count_price), 1)
        for_pages = effort * (_PAGE_SHARE if access.entry_count_price else 1)
        if access.pages(followers) <= _STRETCH_FOR_WHOLE * for_pages:
            for_pages = _STRETCH_FOR_WHOLE * effort + 1  # in case its count is too low
        return access.entries_for(for_pages)

    def _count(self, listed: Indices, requests: float) -> Task[tuple[Indices, Mask]]:
        """The followers that were counted, and which of them by chance and not for their weight."""
        access = self._access
        room = requests / access.entry_count_price if access.entry_count_price else len(listed)
        weighty = np.diff(self._survey.flows.rows(listed).indptr) > 0
        weighty &= np.cumsum(weighty) <= _WEIGHTY_SHARE * room
        others = np.flatnonzero(~weighty)
        order = np.argsort(keys(listed[others], self._seed))
        chosen = np.append(
            np.flatnonzero(weighty), others[order[: math.ceil(room - weighty.sum())]]
        )
        yield from access.count(listed[chosen].tolist())
        chosen = chosen[~np.isnan(access.degrees(FOLLOWS, listed[chosen]))]
        return listed[chosen], ~weighty[chosen]

    def _trust(self, sample: Indices, guess: float) -> tuple[float, float, float]:
        """How far a sample's mean beats the guess per follower, for listed and unlisted ones.

        The third figure is the variance that the true mean would have without the sample.
        """
        access = self._access
        known, guessed = self._guesses.parts(sample, self._survey.followers(access, sample), 1)
        flows = (known + guessed) / np.maximum(access.degrees(FOLLOWS, sample), 1)
        ratio = float(flows.mean()) / max(guess, 1e-100)
        noise = max(float(flows.var() / flows.mean() ** 2), _FOLLOW_VARIANCE) / len(sample)
        # A sample that is far from the guess shows an unusual account, and is trusted the more.
        spread = max(_ACCOUNT_SCATTER**2, math.log(ratio) ** 2 - noise)
        bias = 0.0 if access.by_arc else _ORDER_BIAS**2
        trust = spread / (spread + noise)
        return trust, spread / (spread + noise + bias), spread * ratio ** (2 * trust)
