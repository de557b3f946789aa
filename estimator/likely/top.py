"""The highest accounts, which are sought first and then read like any targets."""

from collections.abc import Callable

from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..queries import Task
from .backward import BackwardGuesser

# The search gets the first share of a round while it finds new candidates, and else the second.
_SEARCH_SHARE, _LATER_SHARE = 0.6, 0.2
_CANDIDATES = 2  # for each place asked for, since reading their followers reorders them
_FEWEST = 10  # candidates, since counts often put the first account only third or fifth


class TopGuesser(BackwardGuesser):
    """Its targets are the accounts that seem to be among the `count` highest."""

    def __init__(
        self, graph: Subgraph, count: int, measure: Measure, seed: int, spent: Callable[[], float]
    ) -> None:
        super().__init__(graph, (), measure, seed, spent)
        self._candidates = max(_CANDIDATES * count, _FEWEST)
        self._is_finding = True

    def _search(self, requests: float) -> Task[None]:
        before = set(self._targets)
        yield from super()._search(requests)
        self._is_finding = set(self._targets) != before

    def _search_share(self) -> float:
        return _SEARCH_SHARE if self._is_finding or self._needs_rivals() else _LATER_SHARE

    def _guess_anew(self) -> None:
        known = self._graph.known
        highest = known.numbers(self._rivals.highest(self._candidates + len(known.gone))).tolist()
        self._targets = [each for each in highest if each not in known.gone][: self._candidates]
        super()._guess_anew()
