"""Who an account's followers are, and which of them its score comes from.

Each follower is in the first of the `GROUPS` that fits the counts that it displays. The figures
come from what a run has read anyway, and carry no guarantee.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from .arrays import Floats, Indices, dot
from .graph.reader import FOLLOWERS, FOLLOWS, Reader
from .sampling import keys
from .standing import peers

Part: TypeAlias = Literal["all", "sample", "newest", "oldest", "first"]

GROUPS = ("prominent", "mass_following", "unfollowed", "ordinary")
PROMINENT_FOLLOWERS, PROMINENT_RATIO = 10_000, 3  # and so many times as many as it follows
MASS_FOLLOWS = 1000
FEW_FOLLOWERS = 3

_FEWEST_COUNTED = 20  # with fewer, a share could be off by a quarter of the whole audience
_COUNTED_SHARE = 0.95  # of a sample; the source may fail to give the counts of a few
_LARGE_SHARE = 0.02  # of a score; a follower who gives more is rare, and stands for no others
_JOINING_DAYS = 7, 14, 28, 42  # what may be called a few weeks
_NEARLY_ALL = 0.9  # a shorter span is preferred if it holds this share of what the longest does
_DECIMALS = 4


@dataclass(frozen=True, slots=True)
class AudienceGroup:
    """One group's share of an account's followers, and of the score that they pass on.

    `usual_share` is `followers_share` among accounts with about as many followers.
    """

    group: str
    followers_share: float
    score_share: float
    usual_share: float | None


@dataclass(frozen=True, slots=True)
class FollowersRead:
    """The `part` of the followers that was `listed`, of which a fair sample was `counted`."""

    part: Part
    listed: int
    counted: int


@dataclass(frozen=True)
class FollowersJoined:
    """The few weeks in which the most followers joined the network, with their share of all.

    `usual_share` is the share of all accounts that joined then.
    """

    first_day: str
    last_day: str
    followers_share: float
    usual_share: float


@dataclass(frozen=True)
class Audience:
    """The groups, in the order of `GROUPS`, and what they rest on."""

    groups: list[AudienceGroup]
    read: FollowersRead
    joined: FollowersJoined | None = None


class Inflow(NamedTuple):
    """Some followers of an account, and the share of its score that each passes on."""

    followers: Indices
    shares: Floats
    listed: int = 0  # they were drawn from so many entries, of a list that may have grown since

    @classmethod
    def of(cls, followers: Indices, amounts: Floats, score: float, listed: int = 0) -> "Inflow":
        """From amounts of a score, which may add up to more than it since both are estimates."""
        return cls(followers, amounts / max(score, float(amounts.sum()), 1e-300), listed)


@dataclass(frozen=True)
class Everyone:
    """A sample of the whole network, to compare an audience with."""

    joined: Floats  # the day on which each account was made, or 0
    weights: Floats
    usual_shares: Callable[[float], Floats]  # of the groups, for a number of followers


def group_numbers(followers: Floats, follows: Floats) -> Indices:
    """Each account's place in `GROUPS`, or -1 if it lacks a count."""
    rules = [
        np.isnan(followers + follows),
        (followers >= PROMINENT_FOLLOWERS) & (followers >= PROMINENT_RATIO * follows),
        follows >= MASS_FOLLOWS,
        followers < FEW_FOLLOWERS,
    ]
    return np.select(rules, [-1, 0, 1, 2], 3)


def groups_of(reader: Reader, accounts: Indices, listed: Indices | None = None) -> Indices:
    """`group_numbers` by what a run has read. `listed` stands in for missing follower counts."""
    counts = reader.counts_of(accounts)
    followers = counts.shown(FOLLOWERS)
    if listed is not None:
        followers = np.where(np.isnan(followers), listed, followers)
    return group_numbers(followers, counts.shown(FOLLOWS))


def group_sums(groups: Indices, weights: Floats | None = None) -> Floats:
    """The weight in each group."""
    return np.bincount(groups + 1, weights, len(GROUPS) + 1)[1:].astype(np.float64)


def in_sample_order(entries: Indices, seed: int) -> Indices:
    """A list's entries in the order in which runs count them, so that any start is fair."""
    return entries[np.argsort(keys(entries, seed))]


def sampled_audience(
    reader: Reader, account: int, inflow: Inflow, seed: int, everyone: Everyone | None
) -> Audience | None:
    """From as much of a list as was read and counted. None if that is too little."""
    listing = reader.listing(FOLLOWERS, account)
    if not (len(listing.entries) or listing.whole):
        return None
    parts = listing.entries, listing.entries[: inflow.listed]
    samples = [(part, _counted(reader, part, seed)) for part in parts]
    entries, sample = max(samples, key=lambda pair: len(pair[1]))
    whole = listing.whole and len(entries) == len(listing.entries)
    if len(sample) < _FEWEST_COUNTED and not (whole and len(sample) == len(entries)):
        return None
    followers = float(len(listing.entries))
    if not listing.whole:
        [shown] = reader.counts_of(np.array([account])).shown(FOLLOWERS)
        followers = float(np.fmax(shown, followers))

    groups = groups_of(reader, inflow.followers)
    large = (inflow.shares >= _LARGE_SHARE) & (groups >= 0)
    small = np.isin(inflow.followers, sample) & ~large
    stands_for = max(followers - large.sum(), 0) / max(small.sum(), 1)
    if not listing.whole:  # a count may be far from the list's length, but the score is estimated
        of_large, of_small = (float(inflow.shares @ each) for each in (large, small))
        stands_for = max(1 - of_large, 0) / max(of_small, 1e-300)
    passed = group_sums(groups, inflow.shares * (large + small * stands_for))
    if len(sample) and not passed.any():
        return None
    usual = everyone.usual_shares(followers) if everyone else None
    [described] = _described(group_sums(groups_of(reader, sample))[None], passed[None], usual)
    read = FollowersRead("all" if whole else _first_part(reader), len(entries), len(sample))
    if everyone is None:
        return Audience(described, read)
    joined = joining(reader, listing.entries, followers, everyone.joined, everyone.weights)
    return Audience(described, read, joined)


def _counted(reader: Reader, entries: Indices, seed: int) -> Indices:
    """The largest fair sample of some entries whose counts are known."""
    entries = in_sample_order(entries, seed)
    counted = groups_of(reader, entries) >= 0
    fair = np.cumsum(counted) >= _COUNTED_SHARE * np.arange(1, len(entries) + 1)
    size = np.flatnonzero(fair).max(initial=-1) + 1
    return entries[:size][counted[:size]]


def _first_part(reader: Reader) -> Part:
    if reader.samples_fairly:
        return "sample"
    if reader.capabilities.newest_first:
        return "newest"
    return "oldest" if reader.capabilities.oldest_first else "first"


def whole_audiences(
    followed_by: csr_array, groups: Indices, passed: Floats, accounts: Sequence[int]
) -> list[Audience]:
    """From a whole graph, whose rows hold followers, and what each passes along each follow."""
    followers = np.diff(followed_by.indptr)
    members = np.eye(len(GROUPS), dtype=np.float32)[groups]
    numbers = followed_by @ members
    amounts = followed_by[list(accounts)] @ (members * passed[:, None])
    order = np.argsort(followers, kind="stable")
    totals = np.cumsum(_shares(numbers)[order], axis=0, dtype=np.float64)
    totals = np.vstack([np.zeros(len(GROUPS)), totals])
    sizes = followers[list(accounts)]
    first, last = peers(followers[order], sizes)
    described = _described(numbers[list(accounts)], amounts, totals[last] - totals[first])
    return [
        Audience(each, FollowersRead("all", size, size))
        for each, size in zip(described, sizes.tolist(), strict=True)
    ]


def joining(
    reader: Reader, listed: Indices, followers: float, their_days: Floats, weights: Floats
) -> FollowersJoined | None:
    """Compared with the days on which some other accounts joined, each with a weight.

    Followers who were not listed count as having joined at another time.
    """
    days = np.sort(reader.known.joined.values[listed]).astype(np.int64)
    days, weights = days[days > 0], weights * (their_days > 0)
    if not (len(days) and weights.any()):
        return None
    held = [np.searchsorted(days, days + span) - np.arange(len(days)) for span in _JOINING_DAYS]
    within = next(each for each in held if each.max() >= _NEARLY_ALL * held[-1].max())
    start, count = int(within.argmax()), int(within.max())
    first, last = int(days[start]), int(days[start + count - 1])
    usual = dot(weights, (first <= their_days) & (their_days <= last)) / weights.sum()
    shares = round(count / followers, _DECIMALS), round(float(usual), _DECIMALS)
    return FollowersJoined(str(np.datetime64(first, "D")), str(np.datetime64(last, "D")), *shares)


def _shares(sums: Floats) -> Floats:
    totals = sums.sum(axis=-1, keepdims=True)
    shares: Floats = sums / np.where(totals > 0, totals, 1)
    return shares


def _described(numbers: Floats, amounts: Floats, usual: Floats | None) -> list[list[AudienceGroup]]:
    """Each argument has a row for each account, and a column for each group."""
    unknown = np.full(numbers.shape, None)
    tables = (
        unknown if sums is None else _shares(np.atleast_2d(sums).astype(float)).round(_DECIMALS)
        for sums in (numbers, amounts, usual)
    )
    rows = zip(*(table.tolist() for table in tables), strict=True)
    return [list(map(AudienceGroup, GROUPS, them, passed, norm)) for them, passed, norm in rows]
