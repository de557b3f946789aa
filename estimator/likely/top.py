"""The highest accounts: the most followed, and those whom the heaviest accounts follow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..graph.crawled import Crawled
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..measures import Measure
from ..queries import Task
from ..schedule import together
from .backward import BackwardGuesser
from .flows import Guesses
from .heavy import HeavySearch
from .sampling import largest
from .survey import Survey

# Of a round's requests, these shares read the follows of the highest accounts so far, which show
# more like them, and go on with the survey's search for heavy accounts.
_LISTS_SHARE, _HEAVY_SHARE = 0.15, 0.45
_CANDIDATES = 2  # for each place asked for, since reading their followers reorders them
_FEWEST = 10  # candidates, since counts often put the first account only third or fifth


class TopGuesser(BackwardGuesser):
    """Its targets are the accounts that seem to be among the `count` highest."""

    def __init__(
        self, graph: Crawled, count: int, measure: Measure, seed: int, spent: Callable[[], float]
    ) -> None:
        super().__init__(graph, (), measure, seed, spent)
        self._count = count
        self._search = HeavySearch(graph.reader)
        self._opened: list[int] = []  # whose follows it has begun to read

    def use(self, survey: Survey) -> None:
        """Add its own heavy accounts to the survey's, and choose the candidates anew."""
        self._search.adopt(survey.flows.heavy.tolist())
        flows = self._search.flows(survey.degrees, survey.flows.scale)
        everyone = np.arange(len(self._graph.known))
        followers = np.nan_to_num(survey.degrees.of(FOLLOWERS, everyone))
        scores = Guesses(flows, self._measure).scores(everyone, followers)
        scores[list(self._graph.known.gone)] = 0
        self._ranking = largest(scores)
        self._targets = self._ranking[: max(_CANDIDATES * self._count, _FEWEST)].tolist()
        super().use(replace(survey, flows=flows))

    def read(self, requests: float) -> Task[bool]:
        """Look for more candidates, and then read around them."""
        reader, survey, end = self._graph.reader, self._survey, self._spent() + requests
        wanted = int(_LISTS_SHARE * requests / reader.list_price(1))
        new = self._ranking[~np.isin(self._ranking, self._opened)][:wanted].tolist()
        self._opened += new
        yield from together(reader.read(FOLLOWS, account, 1) for account in new)
        lists = {each: reader.listing(FOLLOWS, each).entries for each in self._opened}
        lists |= self._graph.known.children
        met = np.flatnonzero(reader.counts(FOLLOWERS) >= 0)
        yield from self._search.count_popular(list(lists.values()), met, _HEAVY_SHARE * requests)
        scale = survey.flows.scale
        yield from self._search.follow(survey.degrees, scale, met, _HEAVY_SHARE * requests)
        self.use(survey)
        return (yield from super().read(max(end - self._spent(), 1)))
