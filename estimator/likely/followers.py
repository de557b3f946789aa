"""Reading lists of followers as far as some effort allows, and what each then says of its account.

A list is read from its start, and a fair sample of its entries is counted. The sample stands for
the rest of the list as far as it says more than the account's follower count does.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask, joined_up
from ..graph.reader import FOLLOWERS, FOLLOWS, Reader
from ..queries import Task
from ..sampling import keys
from ..schedule import together
from .priors import Priors

# What followers pass on is heavy-tailed. This is its relative variance among those of one account,
# and the same as a short list shows it, without the rare extremes.
_FOLLOWER_VARIANCE, _SHORT_LIST_VARIANCE = 20.0, 3.0
# Followers also have much in common, which no number of them averages out. These are the errors of
# that for a small audience and for one that spans many communities, and the size between the two.
_SMALL_AUDIENCE_ERROR, _WIDE_AUDIENCE_ERROR, _COMMUNITY = 0.25, 0.12, 5000
# First pages are no fair sample. They are off by about this much, and by this share of the amount
# by which they differ from the usual, since bought followers arrive together.
_FIRST_PAGES_ERROR, _ARRIVING_TOGETHER = 0.25, 0.3
# A list is read to its end if that takes at most the first share of the effort. If not, its first
# pages get the second.
_WHOLE_SHARE, _PAGES_SHARE = 0.6, 0.4
_FEW_COUNTED = 10  # a list with so many counted followers says half as much of the network as any


def guess_variance(followers: Floats) -> Floats:
    """The relative variance of a guess from a count."""
    return _shared_variance(followers) + _luck_variance(followers)


def _shared_variance(followers: Floats) -> Floats:
    extra = _SMALL_AUDIENCE_ERROR**2 - _WIDE_AUDIENCE_ERROR**2
    return _WIDE_AUDIENCE_ERROR**2 + extra / (1 + followers / _COMMUNITY)


def _luck_variance(followers: Floats) -> Floats:
    """It stays below 1, since even a few followers rarely pass on more than twice the usual."""
    return _SHORT_LIST_VARIANCE / (followers + _SHORT_LIST_VARIANCE)


@dataclass(frozen=True)
class Rows:
    """The lists that have been read, one row for each, and the counted followers on them."""

    accounts: Indices
    whole: Floats  # 1 if the list was read to its end or was fairly sampled, and else 0
    others: Floats  # the followers that are not heavy
    unsampled: Floats  # the share of those that no counted follower stands for
    variance: Floats  # of what the uncounted followers pass on
    rows: Indices  # this and the rest have one place for each counted follower
    followers: Indices
    per_follow: Floats  # the share of its score that it passes on
    weights: Floats  # the followers that it stands for, itself included
    fair_weights: Floats  # the same if the sample were trusted fully, and 0 for a heavy follower


class FollowerLists:
    """`efforts` has the requests that each list has been granted, and `finished` need no more."""

    def __init__(self, reader: Reader, seed: int) -> None:
        self.efforts: dict[int, float] = {}
        self.finished: set[int] = set()
        self._reader, self._seed = reader, seed
        self._entries: dict[int, Indices] = {}
        self._rates: dict[int, float] = {}  # the share of the entries that is in the sample
        self._whole: set[int] = set()

    def full_price(self, followers: Floats) -> Floats:
        """The requests for reading lists of these lengths whole, with every entry's counts."""
        return self._reader.list_price(followers) + followers * self._reader.entry_count_price

    def listed(self, account: int) -> int:
        """The entries of a list from which its sample was drawn."""
        return len(self._entries.get(account, ()))

    def read(self, account: int, expected: float, effort: float) -> Task[None]:
        """Bring the requests for a list of an `expected` length up to about `effort`."""
        reader = self._reader
        self.efforts[account] = effort
        entries = reader.entries_for(effort * (_PAGES_SHARE if reader.entry_count_price else 1))
        if reader.samples_fairly:
            entries = max(effort / float(self.full_price(np.ones(1))[0]), 1)
        elif reader.list_price(expected) <= _WHOLE_SHARE * effort:
            entries = max(entries, 2 * expected)  # a count may be too low
        yield from reader.read(FOLLOWERS, account, entries)
        listing = reader.listing(FOLLOWERS, account)
        found = listing.entries
        left = max(effort - float(reader.list_price(len(found))), 1)
        rate = min(left / max(len(found) * reader.entry_count_price, 1e-9), 1)
        sample = found[keys(found, self._seed) <= rate]
        yield from reader.count(reader.uncounted(sample.tolist(), [FOLLOWS]))
        # A follower that counts no follows either hides them or has a stale count. Its list tells.
        odd = sample[reader.counts(FOLLOWS)[sample] == 0][: int(left / reader.list_price(1))]
        yield from together(reader.read(FOLLOWS, each, 1) for each in odd.tolist())
        if len(found) or listing.whole:
            self._entries[account], self._rates[account] = found, rate
        if listing.whole or (listing.ended and reader.lengths(FOLLOWERS)[account] == len(found)):
            self._whole.add(account)
        if listing.ended and rate == 1:
            self.finished.add(account)

    def hidden_share(self) -> float:
        """The share of counted followers that show no follows, with each list weighed alike."""
        lengths = self._reader.lengths(FOLLOWS)
        lengths = np.where(np.isnan(lengths), self._reader.counts(FOLLOWS), lengths)
        hidden, total = 0.0, 1.0
        for entries in self._entries.values():
            follows = lengths[entries]
            counted = np.count_nonzero(follows >= 0)
            hidden += np.count_nonzero(follows == 0) / (counted + _FEW_COUNTED)
            total += counted / (counted + _FEW_COUNTED)
        return hidden / total

    def rows(self, priors: Priors) -> Rows:
        """What the lists say, given what is expected of their entries."""
        reader, inflows = self._reader, priors.inflows
        accounts = np.fromiter(self._entries, np.intp)
        size, whole = len(accounts), np.isin(accounts, list(self._whole))
        listed = np.array([len(each) for each in self._entries.values()], dtype=np.intp)
        rows, entries = np.repeat(np.arange(size), listed), joined_up(self._entries.values())
        rates = np.fromiter(self._rates.values(), np.float64)[rows]
        is_heavy = priors.is_heavy(entries)
        heavy_rows, heavy = _heavy_followers(
            priors, accounts, ~whole, rows[is_heavy], entries[is_heavy]
        )
        others = np.where(whole, listed, np.fmax(priors.followers(accounts), listed))
        others = np.maximum(others - np.bincount(heavy_rows, minlength=size), 0)
        # The entries of a list that was counted whole are no part of any sample.
        certain = np.zeros(len(reader.known), dtype=bool)
        certain[entries[rates == 1]] = True
        certain = certain[entries] & whole[rows]
        kept = np.flatnonzero((certain | (keys(entries, self._seed) <= rates)) & ~is_heavy)
        per_follow = _per_follow(priors, entries[kept])
        kept, per_follow = kept[per_follow >= 0], per_follow[per_follow >= 0]
        rows, entries, sampled = rows[kept], entries[kept], ~certain[kept]

        passed = priors.scores(entries, 1) * per_follow
        drawn = np.bincount(rows, sampled, size).astype(np.float64)
        rest = np.maximum(others - np.bincount(rows, minlength=size), 0)
        usual = inflows.follower[0] + priors.is_star(accounts) * inflows.star[0] / (others + 1)
        usual = np.maximum(usual, 1e-300)
        mean = np.bincount(rows, passed * sampled, size) / np.maximum(drawn, 1) / usual
        fair = whole | reader.samples_fairly
        unlisted = np.where(fair, 0, np.clip((others - listed) / np.maximum(rest, 1), 0, 1))
        trust, variance = _weigh(mean, drawn, rest, unlisted)
        stands_for = (rest / np.maximum(drawn, 1))[rows] * sampled
        return Rows(
            accounts=accounts,
            whole=fair * ((drawn > 0) | (rest == 0)) * 1.0,
            others=others,
            unsampled=(1 - trust) * rest / np.maximum(others, 1),
            variance=variance * (rest * usual * (1 + trust * (mean - 1))) ** 2,
            rows=np.concatenate([rows, heavy_rows]),
            followers=np.concatenate([entries, heavy]),
            per_follow=np.concatenate([per_follow, _per_follow(priors, heavy)]),
            weights=np.concatenate([1 + trust[rows] * stands_for, np.ones(len(heavy))]),
            fair_weights=np.concatenate([1 + stands_for, np.zeros(len(heavy))]),
        )


def _heavy_followers(
    priors: Priors, accounts: Indices, unfinished: Mask, rows: Indices, listed: Indices
) -> tuple[Indices, Indices]:
    """The rows of some accounts' lists, each with a heavy account that stands on it.

    The lists themselves show those that are `listed`, and are newer than the survey. So the survey
    is asked only about the lists that are `unfinished`.
    """
    places = np.flatnonzero(unfinished)
    surveyed = priors.followed_by(accounts[places]).tocoo()
    more = places[surveyed.row], priors.heavy_accounts(surveyed.col)
    rows, followers = np.unique(np.hstack([(rows, listed), more]), axis=1)
    return rows, followers


def _per_follow(priors: Priors, followers: Indices) -> Floats:
    """One over each follower's follows, or NaN. One that shows no follows passes on nothing."""
    follows = priors.length(FOLLOWS, followers)
    return np.where(follows == 0, 0, 1 / np.maximum(follows, 1))


def _weigh(mean: Floats, drawn: Floats, rest: Floats, unlisted: Floats) -> tuple[Floats, Floats]:
    """How far to trust samples for the `rest` of their lists, and the relative variance left.

    `mean` is what a sampled follower passes on, over the usual. A sample that is further from the
    usual than both errors allow shows an unusual account, and is trusted all the more.
    """
    gap = np.log(np.maximum(mean, 1e-3))
    sample = _FOLLOWER_VARIANCE / np.maximum(drawn, 1e-9)
    sample += unlisted**2 * (_FIRST_PAGES_ERROR**2 + (_ARRIVING_TOGETHER * gap) ** 2)
    count = np.maximum(_shared_variance(rest), gap**2 - sample)
    weight = count / (count + sample)
    # The logarithms are blended. This is the weight that gives the same value on a straight scale.
    trust = np.where(abs(gap) > 1e-9, np.expm1(weight * gap) / np.expm1(gap + (gap == 0)), weight)
    return trust * (drawn > 0), weight * sample + _luck_variance(rest)
