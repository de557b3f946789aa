"""An account's audience in words. They describe what was measured, and never accuse.

Anyone can point puppets at a victim, and a newcomer's real fans look the same.
"""

from typing import NamedTuple

from ..crawler.spelling import printable
from ..crawler.units import counted
from ..estimator.audience import (
    FEW_FOLLOWERS,
    MASS_FOLLOWS,
    PROMINENT_FOLLOWERS,
    AudienceGroup,
    FollowersJoined,
)
from ..estimator.contributors import Contributor
from ..estimator.notices import HIDDEN
from ..facts import is_partial, stands_out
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
_ESTIMATES = "budget", "interrupted", "estimated", "replay-exhausted"  # of runs that have ended


class Fact(NamedTuple):
    """Something about an audience that stands out, in full and for a table's cell."""

    kind: str = ""
    sentence: str = ""
    brief: str = ""


def follower_name(follower: Contributor) -> str:
    """What to call a contributor."""
    return HIDDEN if is_withheld(follower) else printable(follower.handle or follower.node)


def standing_out(result: Result) -> Fact:
    """The facts about its followers that stand out, under the kind of the first. It may be empty.

    That they supply most of the score is left to the headline.
    """
    facts = [_fact(result, kind) for kind in stands_out(result) if kind != "own_followers"]
    kinds, sentences, briefs = zip(*facts or [Fact()], strict=True)
    return Fact(kinds[0], " ".join(sentences), "; ".join(briefs))


def _fact(result: Result, kind: str) -> Fact:
    if kind in _TRAITS:
        return _about_group(result, next(e for e in result.audience or () if e.group == kind))
    if kind == "joined_together" and result.followers_joined:
        return _about_joining(result, result.followers_joined)
    return _about_follower(result, result.contributors[0])


def roughly_percent(result: Result, share: float) -> str:
    """A share, with "about" if it is an estimate. "Over 99%" is vague already."""
    words = percent(share)
    return f"about {words}" if result.status != "exact" and words[0].isdigit() else words


def _about_group(result: Result, group: AudienceGroup) -> Fact:
    trait, share = _TRAITS[group.group], percent(group.followers_share)
    usual = "" if group.usual_share is None else f"; {percent(group.usual_share)} is usual"
    givers = "followers" + ", if the rest are like those" * is_partial(result)
    return Fact(
        group.group,
        f"Followers who {trait} are {share} of {_whose(result)}{usual}. They give "
        f"{percent(group.score_share)} of the score that it gets from {givers}.",
        f"{share}{' of those read' * is_partial(result)} {trait}",
    )


def _about_follower(result: Result, follower: Contributor) -> Fact:
    name, share = follower_name(follower), roughly_percent(result, follower.share)
    sentence = f"One follower, {name}, gives it {share} of its score."
    return Fact("one_follower", sentence, f"{name} gives {share}")


def _about_joining(result: Result, joined: FollowersJoined) -> Fact:
    first_day, last_day = day_of(joined.first_day), day_of(joined.last_day)
    when = f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"
    share = "at least " * is_partial(result) + percent(joined.followers_share)
    sentence = f"Of its followers, {share} joined the network {when}"
    sentence += f"; {percent(joined.usual_share)} of all accounts did."
    return Fact("joined_together", sentence, f"{share} joined {when}")


def _whose(result: Result) -> str:
    read = result.followers_read
    if read and is_partial(result):
        return f"its {read.part} {counted(read.listed, 'follower')}"
    whole = read and read.part == "all" and read.counted == read.listed
    return "its audience" if whole else "a sample of its audience"


def basis(result: Result) -> str:
    """Which followers the groups' shares rest on."""
    if (read := result.followers_read) is None:
        return ""
    if is_partial(result):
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
