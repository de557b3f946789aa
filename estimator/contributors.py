"""The followers that pass an account the most."""

from collections.abc import Callable
from dataclasses import dataclass

from .audience import Inflow
from .likely.sampling import largest

_MOST_SHOWN = 10  # what a reader takes in at a glance


@dataclass(frozen=True)
class Contributor:
    """A follower, and the estimated share of the target's score that arrives through it."""

    node: str
    handle: str | None
    share: float


def largest_contributors(
    inflow: Inflow, name_of: Callable[[int], str], handle_of: Callable[[int], str | None]
) -> list[Contributor]:
    """The largest first."""
    return [
        Contributor(name_of(node), handle_of(node), round(float(inflow.shares[place]), 4))
        for place in largest(inflow.shares)[:_MOST_SHOWN]
        for node in [int(inflow.followers[place])]
    ]
