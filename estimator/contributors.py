"""The followers that pass an account the most."""

from collections.abc import Callable
from dataclasses import dataclass

from .audience import Inflow
from .queries import Profile
from .sampling import largest

_MOST_SHOWN = 10  # what a reader takes in at a glance


@dataclass(frozen=True, slots=True)
class Contributor:
    """A follower, and the estimated share of the target's score that arrives through it."""

    node: str
    handle: str | None
    share: float
    hidden: bool = False  # it asks not to be shown to visitors


def largest_contributors(inflow: Inflow, profile_of: Callable[[int], Profile]) -> list[Contributor]:
    """The largest first."""
    return [
        Contributor(each.node, each.handle, round(float(inflow.shares[place]), 4), each.hidden)
        for place in largest(inflow.shares)[:_MOST_SHOWN]
        for each in [profile_of(int(inflow.followers[place]))]
    ]
