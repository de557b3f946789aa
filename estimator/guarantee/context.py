"""What the parts of a proof share: the goal, what is known, the schedule and the targets."""

from collections.abc import Sequence

from ..graph.knowledge import DISPLAYED_SLACK, Knowledge, Slack
from ..graph.population import Population, StartPopulation, choose_population
from ..graph.readers import choose_reader
from ..queries import Capabilities, Profile
from ..schedule import Schedule
from .goal import CENSUS_SHARE, Goal
from .target import Target
from .walk_budget import WalkBudget


class Context:
    """`live` holds the targets that still need work."""

    def __init__(self, targets: Sequence[Profile], capabilities: Capabilities, goal: Goal) -> None:
        method = goal.method
        self.goal = goal
        self.known = known = Knowledge(_slack(capabilities, goal))
        self.reader = choose_reader(known, capabilities, method)
        self.population = _population(known, capabilities, goal)
        self.schedule = Schedule(capabilities)
        self.budget = WalkBudget(self.schedule, goal, capabilities)
        self.targets = [
            Target(node, goal, self.reader, self.population)
            for node in known.add_profiles(targets, with_outdegree=method.uses_counts)
        ]
        self.live = list(self.targets)

    def retire_finished(self) -> None:
        """Stop working on the live targets that have reached their goal."""
        self.live = [target for target in self.live if not target.finished]

    def revive_unfinished(self) -> None:
        """Work again on every target whose interval has had to be widened."""
        self.live = [target for target in self.targets if not target.finished]


def _slack(capabilities: Capabilities, goal: Goal) -> Slack | None:
    if capabilities.neigh and (goal.trust_counts or capabilities.exact_outdegrees):
        return Slack(factor=1.0, entries=0.0)
    if capabilities.counts_track_lists and goal.trust_counts:
        return DISPLAYED_SLACK
    return None


def _population(known: Knowledge, capabilities: Capabilities, goal: Goal) -> Population:
    if not goal.starts:
        return choose_population(known, capabilities, goal.seed, CENSUS_SHARE * goal.delta)
    known.add_profiles(goal.starts, with_outdegree=goal.method.uses_counts)
    starts = known.numbers(dict.fromkeys(profile.node for profile in goal.starts))
    return StartPopulation(known, starts, goal.seed)
