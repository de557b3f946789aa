"""An account's audience in words. They describe what was measured, and never accuse.

Anyone can point puppets at a victim, and a newcomer's real fans look the same.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..crawler.spelling import printable
from ..crawler.units import counted
from ..estimator.audience import FEW_FOLLOWERS, MASS_FOLLOWS, PROMINENT_FOLLOWERS, AudienceGroup
from ..estimator.contributors import Contributor
from ..estimator.notices import HIDDEN
from ..results import Result, is_withheld
from .figures import day_of, percent

LABELS = {
    "prominent": "Prominent",
    "mass_following": f"Follow {MASS_FOLLOWS:,} or more",
    "unfollowed": "Almost no followers",
    "ordinary": "Everyone else",
}
LEGEND = (
    f"A prominent follower has {PROMINENT_FOLLOWERS:,} followers or more, and three times as many "
    f"as it follows. Almost none means fewer than {FEW_FOLLOWERS}."
)

_TRAITS = {
    "unfollowed": "have almost no followers",
    "mass_following": "follow a thousand accounts or more",
}
_MOST = 0.5
_FAIR_PARTS = "all", "sample"
_ESTIMATES = "budget", "interrupted", "estimated", "replay-exhausted"  # of runs that have ended
_FEWEST_FOLLOWERS = 50  # the make-up of a smaller audience is mostly chance
_ERRORS = 2  # a sampled share must stand out by so many standard errors more
_SHARE_ERROR = 0.05  # about that of one follower's estimated share of a score
_FAR_MORE = 0.2  # than usual, as a share of an audience; few ordinary ones differ so much
# Followers who follow very many are a third of many ordinary audiences. So they stand out only if
# they are most of one, or else if they look like follow-backs: they are many, the account follows
# nearly as many as follow it or more, and its score is low for its followers.
_MANY, _NEARLY_AS_MANY, _LOW_SCORE = 0.25, 0.8, 0.75
_CROWDED_WEEKS = 3  # times the share of all accounts that joined in them


class Fact(NamedTuple):
    """Something about an audience that stands out, in full and for a table's cell."""

    kind: str = ""
    sentence: str = ""
    brief: str = ""


def follower_name(follower: Contributor) -> str:
    """What to call a contributor."""
    return HIDDEN if is_withheld(follower) else printable(follower.handle or follower.node)


def standing_out(result: Result) -> Fact:
    """The one fact to lead with. It is empty if nothing stands out."""
    return next(_facts(result), Fact())


def _facts(result: Result) -> Iterator[Fact]:
    large = (result.followers or 0) >= _FEWEST_FOLLOWERS
    groups = {each.group: each for each in result.audience or () if large}
    for name, trait in _TRAITS.items():
        if (group := groups.get(name)) and _stands_out(result, group):
            share = percent(group.followers_share)
            usual = "" if group.usual_share is None else f"; {percent(group.usual_share)} is usual"
            givers = "followers" + ", if the rest are like those" * _is_partial(result)
            yield Fact(
                name,
                f"Followers who {trait} are {share} of {_whose(result)}{usual}. They give "
                f"{percent(group.score_share)} of the score that it gets from {givers}.",
                f"{share}{' of those read' * _is_partial(result)} {trait}",
            )
    for first in result.contributors[:1]:
        estimated = result.status != "exact"
        if first.share > _MOST + _SHARE_ERROR * estimated and (result.followers or 0) > 1:
            name, share = follower_name(first), percent(first.share)
            about = "about " * estimated
            sentence = f"One follower, {name}, gives it {about}{share} of its score."
            yield Fact("one_follower", sentence, f"{name} gives {about}{share}")
    joined = result.followers_joined
    if (
        large
        and joined
        and joined.followers_share > max(_MOST, _CROWDED_WEEKS * joined.usual_share)
    ):
        first_day, last_day = day_of(joined.first_day), day_of(joined.last_day)
        when = f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"
        share = "at least " * _is_partial(result) + percent(joined.followers_share)
        sentence = f"Of its followers, {share} joined the network {when}"
        sentence += f"; {percent(joined.usual_share)} of all accounts did."
        yield Fact("joined", sentence, f"{share} joined {when}")


def _stands_out(result: Result, group: AudienceGroup) -> bool:
    read, share = result.followers_read, group.followers_share
    if read is None or not read.counted:  # a count may include followers whom no list shows
        return False
    uncounted = 1 - read.counted / read.listed * (read.part != "sample")
    share -= _ERRORS * math.sqrt(share * (1 - share) * uncounted / read.counted)
    # New accounts have few followers, so the start of a list says little unless it is clear.
    if (group.usual_share is None or _is_partial(result)) and share <= _MOST:
        return False
    more = share - (group.usual_share or 0)
    if group.group == "unfollowed":
        return more >= _FAR_MORE
    return (share > _MOST and more >= _FAR_MORE) or (share > _MANY and more > 0 and _trades(result))


def _trades(result: Result) -> bool:
    """Whether an account's counts and score are those of one that trades follows."""
    follows_back = (result.follows or 0) >= _NEARLY_AS_MANY * (result.followers or 0)
    return follows_back and (result.versus_followers or 1) <= _LOW_SCORE


def _is_partial(result: Result) -> bool:
    return result.followers_read is not None and result.followers_read.part not in _FAIR_PARTS


def _whose(result: Result) -> str:
    read = result.followers_read
    if read and _is_partial(result):
        return f"its {read.part} {counted(read.listed, 'follower')}"
    whole = read and read.part == "all" and read.counted == read.listed
    return "its audience" if whole else "a sample of its audience"


def basis(result: Result) -> str:
    """Which followers the groups' shares rest on."""
    if (read := result.followers_read) is None:
        return ""
    if _is_partial(result):
        sample = f"a random {read.counted:,} of " * (read.counted < read.listed)
        return f"The shares are judged by {sample}{_whose(result)}. The rest were not read."
    if read.part == "all" and read.counted == read.listed:
        return f"The shares are those of all {counted(read.listed, 'follower')} on its list."
    return f"The shares are those of a random {read.counted:,} of its followers."


def unread(result: Result) -> bool:
    """Whether an estimate rests on little but a count, so that no fact could have shown."""
    return result.audience is None and not result.contributors and result.status in _ESTIMATES


def has_audience(result: Result) -> bool:
    """Whether there are groups to show."""
    return any(group.followers_share for group in result.audience or ())
