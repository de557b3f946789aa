"""The own share of a target's PageRank, from the lists that were read around it.

Walks that start on its followers reach it directly, which their counts show, or by way of each
other, which only their own lists of followers show. So a few of those are always read, and more if
they suggest that the followers follow each other.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..audience import in_sample_order
from ..graph.reader import FOLLOWERS, FOLLOWS, Reader
from ..queries import Task
from ..schedule import together
from .followers import FollowerLists
from .priors import Priors
from .surroundings import Nearby

# A look reads the lists of so many followers, each for so many requests. Of their entries, as many
# are asked whether they follow the target, unless enough of its own list was read to tell.
_GLANCE, _CLOSE_LOOK, _EACH_LIST, _ENOUGH_LISTED = 2, 8, 2, 0.5
LOOK_PRICE = _GLANCE * (_EACH_LIST + 1)
_LONGEST = 40  # requests; a close look reads the target's list to its end if that takes no more
_CIRCLING = 0.25  # followers are odd if they get this share of their scores from each other
_SETTLED_BY_COUNTS = 0.7  # with so large a direct share, the followers' lists can add little
_TRUSTED_CHANCE = 0.3  # the chance that a stranger follows the target counts as so many answers
_TRUSTED_MEAN = 0.5  # and the mean of all followers as so many that are like an unread one
_STEPS, _NO_CHANGE = 40, 1e-4  # walks are followed for so many steps, or until they add this little


class OwnShare(NamedTuple):
    """An estimate, and what the lists behind it are worth."""

    share: float
    is_known: bool  # followers who follow each other would have shown
    is_odd: bool  # those lists are so unusual that a few are not enough


class Vetting:
    """Reads for the own shares of targets whose own followers have been begun."""

    def __init__(self, reader: Reader, lists: FollowerLists, seed: int) -> None:
        self._reader, self._lists, self._seed = reader, lists, seed
        self.depths: dict[int, int] = {}  # of the look that each target has had

    def depth_for(self, target: int, found: OwnShare | None) -> int:
        """That of the look which a target still needs, or zero."""
        depth = _CLOSE_LOOK if found and found.is_odd else _GLANCE
        return depth * (depth > self.depths.get(target, 0))

    def look(self, target: int, depth: int, priors: Priors) -> Task[None]:
        """Read until so many followers' lists were begun, and as many entries were asked."""
        reader, lists = self._reader, self._lists
        self.depths[target], [followers] = depth, priors.followers(np.array([target]))
        if depth == _CLOSE_LOOK and reader.list_price(followers) <= _LONGEST:
            yield from reader.read(FOLLOWERS, target, 2 * followers)
        listed = in_sample_order(reader.listing(FOLLOWERS, target).entries, self._seed)
        counted = listed[priors.is_counted(listed)]
        followed = counted[priors.followers(counted) >= 1]
        is_read = np.isin(followed, list(lists.efforts))
        new = followed[~is_read][: max(depth - int(is_read.sum()), 0)]
        sizes = zip(new.tolist(), priors.followers(new).tolist(), strict=True)
        yield from together(lists.read(*each, _EACH_LIST) for each in sizes)
        if len(listed) < _ENOUGH_LISTED * followers:
            read = [*new.tolist(), *followed[is_read].tolist()][:depth]
            asked = (self._one_to_ask(each, listed) for each in read)
            yield from together(reader.read(FOLLOWS, each, 1) for some in asked for each in some)

    def _one_to_ask(self, follower: int, listed: Indices) -> list[int]:
        """An entry of its list whose follows fit a page. Such accounts pass on the most."""
        reader = self._reader
        entries = in_sample_order(reader.listing(FOLLOWERS, follower).entries, self._seed)
        fits = (reader.counts(FOLLOWS)[entries] < reader.page_size) & ~np.isin(entries, listed)
        chosen: list[int] = entries[fits][:1].tolist()
        return chosen


def own_share(reader: Reader, priors: Priors, near: Nearby, score: float) -> OwnShare:
    """For a target with some score, in multiples of the average.

    Each account's inflow has a share that started on the target's followers. That of an unread
    follower is taken from the read ones that are like it, and a stranger's is left to chance.
    """
    flows, columns, inflows = near.flows, near.columns, priors.inflows
    [followers] = priors.followers(near.accounts[columns[:1]])
    is_follower, chances = _chances_of_following(reader, priors, near, float(followers))
    entries, (jumps, is_guessed) = np.diff(flows.indptr), _jumps(priors, near)
    weights = is_follower[columns] * entries / (entries + 3.0)
    weights[0] = 0
    alike = near.features[columns].T * weights
    by_chance = min(followers / priors.survey.nodes, 1)
    unsampled = 1 - flows[[0]].sum() if followers else 0.0
    usual_jumps = inflows.own[1] * inflows.flows.usual[1] / max(inflows.follower[0], 1e-300)

    shares, mean = np.zeros(len(columns)), by_chance
    for _ in range(_STEPS):
        mean = float(weights @ shares / weights.sum()) if weights.any() else by_chance
        by_feature = (alike @ shares + _TRUSTED_MEAN * mean) / (alike.sum(axis=1) + _TRUSTED_MEAN)
        theirs = by_chance + chances * (near.features @ by_feature - by_chance)
        theirs[columns[entries > 0]] = shares[entries > 0]
        before, shares = shares, flows @ (chances * jumps + (1 - jumps) * theirs)
        shares[0] += unsampled * (usual_jumps + (1 - usual_jumps) * mean)
        if abs(shares - before).max() < _NO_CHANGE:
            break
    direct = (flows @ jumps)[0] + unsampled * usual_jumps
    from_follows = max(1 - inflows.own[0] / score, 0)
    followed = np.count_nonzero(priors.followers(near.accounts[flows[[0]].indices]) >= 1)
    wanted = min(followed, _GLANCE) if unsampled < _NO_CHANGE else _GLANCE
    is_settled = bool(direct >= _SETTLED_BY_COUNTS)
    return OwnShare(
        share=float(np.clip(from_follows * shares[0], 0, 1)),
        is_known=is_settled or bool(is_follower[columns[1:]].sum() >= wanted),
        is_odd=mean - by_chance >= _CIRCLING or (is_guessed and is_settled),
    )


def _jumps(priors: Priors, near: Nearby) -> tuple[Floats, bool]:
    """`Nearby.jumps`, and whether the target's list has left out most of its followers' counts.

    Those followers are then taken to be like the others, and not like the network's accounts.
    """
    jumps, followers, flows = near.jumps.copy(), near.flows[[0]].indices, near.flows[[0]].data
    is_shown = priors.length(FOLLOWERS, near.accounts[followers]) >= 0
    if np.count_nonzero(flows[is_shown]) >= _GLANCE:
        jumps[followers[~is_shown]] = np.average(jumps[followers], weights=flows * is_shown)
    return jumps, bool(2 * is_shown.sum() < len(followers))


def _chances_of_following(
    reader: Reader, priors: Priors, near: Nearby, followers: float
) -> tuple[Mask, Floats]:
    """Who is known to follow the target, and the chance that each account does.

    The part of its list that was read, and the follows that were, show how many of its followers'
    followers do.
    """
    accounts, flows = near.accounts, near.flows
    target, children = int(accounts[near.columns[0]]), reader.known.children
    listing = reader.listing(FOLLOWERS, target)
    is_follower: Mask = np.isin(accounts, listing.entries)
    is_follower[flows[[0]].indices] = True
    if listing.ended:
        return is_follower, is_follower.astype(np.float64)
    is_asked = reader.lengths(FOLLOWS)[accounts] >= 0
    is_follower[is_asked] |= np.array(
        [target in children.get(each, ()) for each in accounts[is_asked].tolist()], dtype=bool
    )
    listed = min(len(listing.entries) / max(followers, 1), 1)
    second = np.unique(flows[np.flatnonzero(is_follower[near.columns])].indices)
    follows = np.nan_to_num(priors.length(FOLLOWS, accounts))
    usual = -np.expm1(-follows * followers / priors.survey.flows.scale.arcs)
    hits = is_follower[second].sum() + _TRUSTED_CHANCE * (
        usual[second].mean() if len(second) else 0
    )
    answers = np.where(is_asked[second], 1, listed).sum() + _TRUSTED_CHANCE
    share = min(hits / answers, 1)
    unlisted = share * (1 - listed) / max(1 - share * listed, 1e-9)
    return is_follower, np.where(is_follower, 1, unlisted * ~is_asked)
