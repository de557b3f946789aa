"""One survey of a network: its size, its scale, its heavy accounts and a sample for positions.

A survey is a function of its seed, its size and the answers, and knows nothing of any target. So a
later run repeats it from the database for no request.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Indices
from ..queries import Task
from .access import FOLLOWERS, FOLLOWS, Access
from .flows import Flows, find_flows
from .uniform import UniformSample, count_by_collisions, draw_sample
from .walkers import Walks, walk

# How a survey's requests are shared. The number of follows in the network sets the scale of every
# guess and is heavy-tailed, so the uniform sample gets the most.
_SAMPLE_SHARE, _WALK_SHARE, _HEAVY_SHARE = 0.66, 0.18, 0.16
_COLLISION_SHARE = 0.2  # comes off the top where only jumps can show n
_FEWEST_ACCOUNTS = 12
_UNSEEN_TAIL = 1.25  # a sample of a heavy tail usually understates its own error
_ON_CYCLES = 0.03  # share of the lists read; even real citation graphs have a few cycles


@dataclass(frozen=True)
class Survey:
    """What is known of the network as a whole. Errors are relative standard errors."""

    sample: UniformSample
    walks: Walks
    flows: Flows
    nodes: float
    nodes_error: float
    scale_error: float  # of what a usual follower passes on
    one_way: bool  # no sign was seen that follows lead back, as they never do among citations
    followers_line: tuple[float, float]  # an account's followers, as a line in its follows
    accounts_seen: int

    def followers(self, access: Access, accounts: Indices | slice = slice(None)) -> Floats:
        """Each account's followers. Where the source has not said, its follows give a guess."""
        base, slope = self.followers_line
        followers, follows = (access.degrees(side, accounts) for side in (FOLLOWERS, FOLLOWS))
        return np.where(np.isnan(followers), base + slope * follows, followers)


def take_survey(access: Access, seed: int, requests: float) -> Task[Survey | None]:
    """Survey the network with about so many requests. None if they show too little."""
    stream, capabilities = Random(f"{seed}/survey"), access.capabilities
    for_collisions = 0
    if capabilities.directory is None and capabilities.nodes is None:
        for_collisions = int(_COLLISION_SHARE * requests)
    requests -= for_collisions
    sample = yield from draw_sample(access, _SAMPLE_SHARE * requests, stream)
    if len(sample.accounts) < _FEWEST_ACCOUNTS:
        return None
    walks = yield from walk(access, sample, _WALK_SHARE * requests, stream)
    access.learn_lengths_per_count()

    nodes, nodes_error = sample.nodes, sample.nodes_error
    if for_collisions:
        first = len(access.drawn)
        nodes, nodes_error = yield from count_by_collisions(
            access, range(first, first + for_collisions)
        )
    if not (nodes and access.degrees(FOLLOWS, sample.accounts).any()):
        return None
    flows = yield from find_flows(access, sample, walks, nodes, _HEAVY_SHARE * requests)
    follows = access.degrees(FOLLOWS, sample.accounts)
    sampling_error = sample.ratio_error(np.sign(follows), follows)
    lists, known = access.follows()
    return Survey(
        sample=sample,
        walks=walks,
        flows=flows,
        nodes=nodes,
        nodes_error=nodes_error,
        scale_error=math.hypot(_UNSEEN_TAIL * sampling_error, len(follows) ** -0.5),
        one_way=not has_cycles(lists[np.flatnonzero(known)][:, np.flatnonzero(known)]),
        followers_line=_followers_line(sample, access.degrees(FOLLOWERS, sample.accounts), follows),
        accounts_seen=len(access),
    )


def has_cycles(among: csr_array) -> bool:
    """Whether the follows among some accounts lead back to where they began."""
    groups = connected_components(among, connection="strong")[1]
    return int(np.count_nonzero(np.bincount(groups)[groups] > 1)) > _ON_CYCLES * len(groups)


def _followers_line(
    sample: UniformSample, followers: Floats, follows: Floats
) -> tuple[float, float]:
    """The line through the mean, where followers equal follows, and through the lower half.

    A least-squares line would be set by the few largest accounts.
    """
    mean = sample.mean(follows)
    lower = (follows <= np.median(follows[follows > 0])).astype(np.float64)
    few_follows, their_followers = (
        sample.mean(values * lower) / sample.mean(lower) for values in (follows, followers)
    )
    slope = float(np.clip((mean - their_followers) / max(mean - few_follows, 1e-9), 0, 1))
    return mean * (1 - slope), slope
