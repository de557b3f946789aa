"""Which facts about an account's audience stand out. presentation/audience.py words them."""

import math
from dataclasses import replace
from typing import TypeVar

from .estimator.audience import AudienceGroup
from .estimator.capped import MOST_OWN
from .results import ExactResult, Result, as_result

FACTS = "own_followers", "unfollowed", "mass_following", "one_follower", "joined_together"

_R = TypeVar("_R", Result, ExactResult)

_MOST = 0.5
_FAIR_PARTS = "all", "sample"
_FEWEST_FOLLOWERS = 50  # the make-up of a smaller audience is mostly chance
_ERRORS = 2  # a sampled share must stand out by so many standard errors more
_SHARE_ERROR = 0.05  # about that of one follower's estimated share of a score
_FAR_MORE = 0.2  # than usual, as a share of an audience; few ordinary ones differ so much
# Followers who follow very many are a third of many ordinary audiences. So they stand out only if
# they are most of one, or else if they look like follow-backs: they are many, the account follows
# nearly as many as follow it or more, and its score is low for its followers.
_MANY, _NEARLY_AS_MANY, _LOW_SCORE = 0.25, 0.8, 0.75
_USUAL_ERROR, _STILL_LOW = 0.1, 0.95  # the usual share and the score move so far from day to day
_CROWDED_WEEKS = 3  # times the share of all accounts that joined in them


def stands_out(result: Result) -> list[str]:
    """A word for each such fact, from the one to lead with on."""
    followers, joined = result.followers or 0, result.followers_joined
    is_large = followers >= _FEWEST_FOLLOWERS
    groups = {each.group: each for each in result.audience or () if is_large}
    facts = {"own_followers": is_capped(result)}
    for name in ("unfollowed", "mass_following"):
        facts[name] = name in groups and _is_unusual(result, groups[name])
    most = _MOST + _SHARE_ERROR * (result.status != "exact")
    facts["one_follower"] = followers > 1 and any(each.share > most for each in result.contributors)
    if is_large and joined:
        crowded = max(_MOST, _CROWDED_WEEKS * joined.usual_share)
        facts["joined_together"] = joined.followers_share > crowded
    return [name for name, holds in facts.items() if holds]


def with_facts(result: _R) -> _R:
    """A result with its `stands_out`, which stays None where nothing could have shown."""
    whole = as_result(result)
    lacks_own_share = whole.own_share is None and whole.measure == "pagerank" and not whole.starts
    found = stands_out(whole)
    if not found and (whole.audience is None or lacks_own_share):
        return result
    return replace(result, stands_out=found)


def is_capped(result: Result) -> bool:
    """Whether its own followers supply more of its score than the capped score lets them."""
    return (result.own_share or 0) > MOST_OWN


def is_partial(result: Result) -> bool:
    """Whether the followers that were read are one end of the list, and so no fair sample."""
    return result.followers_read is not None and result.followers_read.part not in _FAIR_PARTS


def _is_unusual(result: Result, group: AudienceGroup) -> bool:
    """A new fact must clear its limits, and one of an earlier day stays unless it misses them.

    Either must be so beyond the errors, so that a figure near a limit does not come and go.
    """
    read, share = result.followers_read, group.followers_share
    if read is None or not read.counted:  # a count may include followers whom no list shows
        return False
    stood_out = result.earlier is not None and group.group in result.earlier.stood_out
    uncounted = 1 - read.counted / read.listed * (read.part != "sample")
    margin = _ERRORS * math.sqrt(share * (1 - share) * uncounted / read.counted)
    share += margin if stood_out else -margin
    # New accounts have few followers, so the start of a list says little unless it is clear.
    if (group.usual_share is None or is_partial(result)) and share <= _MOST:
        return False
    more = share - (group.usual_share or 0) + _USUAL_ERROR * stood_out
    if group.group == "unfollowed":
        return more >= _FAR_MORE
    is_low = (result.versus_followers or 1) <= (_STILL_LOW if stood_out else _LOW_SCORE)
    follows_back = (result.follows or 0) >= _NEARLY_AS_MANY * (result.followers or 0)
    is_trading = share > _MANY and more > 0 and follows_back and is_low
    return (share > _MOST and more >= _FAR_MORE) or is_trading
