"""The part of a network that has been read: every list, count and draw.

The survey reads into one of its own. The estimate reads into another, which the proof takes over.
"""

from collections.abc import Sequence

from ..methods import Method
from ..queries import Answer, Capabilities, Gone, Kind, Profile, Query
from .knowledge import DISPLAYED_SLACK, Knowledge, Slack
from .population import DirectoryPopulation, JumpPopulation, Population, StartPopulation
from .readers import choose_reader

_DRAWS = (Kind.JUMP, Kind.BLOCK, Kind.STRETCH)


class Subgraph:
    """What is known, with the reader and the population that add to it.

    `census_delta` is the chance with which the bounds on n may fail.
    """

    population: Population

    def __init__(
        self,
        capabilities: Capabilities,
        method: Method,
        *,
        seed: int = 0,
        census_delta: float = 0.01,
        trust_counts: bool = True,
        starts: Sequence[Profile] = (),
    ) -> None:
        self.capabilities = capabilities
        self.gaps: set[str] = set()  # the ids about which a recording lacked an answer
        self.known = known = Knowledge(_slack(capabilities, trust_counts=trust_counts))
        self.reader = choose_reader(known, capabilities, method)
        if starts:
            self.add(starts)
            nodes = known.numbers(dict.fromkeys(profile.node for profile in starts))
            self.population = StartPopulation(known, nodes, seed)
        elif directory := capabilities.directory:
            self.population = DirectoryPopulation(
                known, capabilities, directory, seed, census_delta
            )
            self.reader.vouched_for = self.population.has_shown
        else:
            self.population = JumpPopulation(known, capabilities.nodes, census_delta)

    def add(self, profiles: Sequence[Profile]) -> list[int]:
        """Note some accounts with their counts, and return their numbers."""
        return self.known.add_profiles(profiles, with_outdegree=self.reader.method.uses_counts)

    def add_targets(self, profiles: Sequence[Profile]) -> list[int]:
        """The same for accounts that were just looked up, which older pages must not overwrite."""
        nodes = self.add(profiles)
        for node, profile in zip(nodes, profiles, strict=True):
            if None not in (profile.indegree, profile.outdegree):
                self.known.pinned.add(node)
        return nodes

    def absorb(self, answers: Sequence[tuple[Query, Answer | None]]) -> None:
        """File a wave's answers, with None for a gap in a recording."""
        self.population.absorb([(query, answer) for query, answer in answers if answer is not None])
        self.gaps.update(query.node for query, answer in answers if answer is None)
        for query, answer in answers:
            if query.kind in _DRAWS:
                continue
            if isinstance(answer, Gone | None) and query.node not in self.known:
                if answer is not None:  # an entry of a directory or a list has failed its check
                    self.known.outsiders.add(query.node)
            elif answer is None:
                self.reader.miss(query)
            else:
                self.reader.absorb(query, answer)


def _slack(capabilities: Capabilities, *, trust_counts: bool) -> Slack | None:
    if capabilities.neigh and (trust_counts or capabilities.exact_outdegrees):
        return Slack(factor=1.0, entries=0.0)
    if capabilities.counts_track_lists and trust_counts:
        return DISPLAYED_SLACK
    return None
