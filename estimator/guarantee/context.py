"""What the parts of a proof share: the goal, the graph, the schedule and the targets."""

from collections.abc import Sequence

from ..graph.subgraph import Subgraph
from ..queries import Capabilities, Profile
from ..schedule import Schedule
from .goal import CENSUS_SHARE, Goal
from .target import Target
from .walk_budget import WalkBudget


def empty_graph(capabilities: Capabilities, goal: Goal) -> Subgraph:
    """A graph of which nothing has been read, on which a proof of this goal can work."""
    return Subgraph(
        capabilities,
        goal.method,
        seed=goal.seed,
        census_delta=CENSUS_SHARE * goal.delta,
        trust_counts=goal.trust_counts,
        starts=goal.starts,
    )


class Context:
    """`live` holds the targets that still need work."""

    def __init__(self, targets: Sequence[Profile], graph: Subgraph, goal: Goal) -> None:
        self.goal, self.graph = goal, graph
        self.known, self.reader, self.population = graph.known, graph.reader, graph.population
        self.schedule = Schedule(graph.capabilities)
        self.budget = WalkBudget(self.schedule, goal, graph.capabilities)
        self.targets = [
            Target(node, goal, self.reader, self.population) for node in graph.add_targets(targets)
        ]
        self.live = list(self.targets)
        self.cut_short: list[int] = []  # the nodes whose lists kept a full crawl from being exact

    def retire_finished(self) -> None:
        """Stop working on the live targets that have reached their goal."""
        self.live = [target for target in self.live if not target.finished]

    def revive_unfinished(self) -> None:
        """Work again on every target whose interval has had to be widened."""
        self.live = [target for target in self.targets if not target.finished]
