"""The highest accounts: the most followed, and those whom the heaviest accounts follow."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ..graph.reader import FOLLOWERS, FOLLOWS
from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..queries import Task
from ..sampling import largest
from ..schedule import together
from ..survey.flows import Inflows
from ..survey.heavy import HeavySearch
from ..survey.instalment import Instalment, figures_in
from ..survey.survey import Survey
from .backward import BackwardGuesser
from .priors import Priors

# Of a round's requests, these shares read the follows of the highest accounts so far, which show
# more like them, and go on with the survey's search for heavy accounts.
_LISTS_SHARE, _HEAVY_SHARE = 0.15, 0.45
_CANDIDATES = 2  # for each place asked for, since reading their followers reorders them
_FEWEST = 10  # candidates, since counts often put the first account only third or fifth


class TopGuesser(BackwardGuesser):
    """Its targets are the accounts that seem to be among the `count` highest.

    It adds the heavy accounts that it finds to a copy of the survey, which no one else sees.
    """

    def __init__(
        self, graph: Subgraph, count: int, measure: Measure, seed: int, spent: Callable[[], float]
    ) -> None:
        super().__init__(graph, (), measure, seed, spent)
        self._candidates = max(_CANDIDATES * count, _FEWEST)
        self._finds: list[Instalment] = []
        self._opened: list[int] = []  # whose follows it has begun to read

    def use(self, survey: Survey) -> None:
        """Choose the candidates anew, among the accounts that the run has met."""
        self._given = survey
        survey = survey.including(self._finds) if self._finds else survey
        priors = Priors(self._graph.reader, survey, self._measure)
        everyone = np.arange(len(self._graph.known))
        scores = sum(priors.parts(everyone, np.nan_to_num(priors.length(FOLLOWERS, everyone))))
        gone = np.isin(everyone, list(self._graph.known.gone))
        self._ranking = largest(np.where(gone, 0, scores))
        self._targets = self._ranking[: self._candidates].tolist()
        super().use(survey)

    def read(self, requests: float) -> Task[bool]:
        """Look for more candidates, and then read around them."""
        reader, end = self._graph.reader, self._spent() + requests
        wanted = int(_LISTS_SHARE * requests / reader.list_price(1))
        self._meet_the_highest(max(self._candidates, len(self._opened) + wanted))
        new = self._ranking[~np.isin(self._ranking, self._opened)][:wanted].tolist()
        self._opened += new
        yield from together([reader.count(new), *(reader.read(FOLLOWS, each, 1) for each in new)])
        yield from self._search(_HEAVY_SHARE * requests)
        self._meet_the_highest(self._candidates)
        return (yield from super().read(max(end - self._spent(), 1)))

    def _meet_the_highest(self, count: int) -> None:
        """Add to the graph those of the survey's accounts that seem highest."""
        survey = self._given.including(self._finds)
        followers = np.nan_to_num(survey.lengths.of(FOLLOWERS, survey.pool.counts))[:-1]
        inflows = Inflows(survey.flows, self._measure)
        highest = largest(inflows.scores(np.arange(len(followers)), followers))[:count]
        self._graph.known.numbers(survey.pool.names(highest))
        self.use(self._given)

    def _search(self, requests: float) -> Task[None]:
        """Count the accounts that several lists show, and read the follows of more heavy ones."""
        reader, survey, pool = self._graph.reader, self._priors.survey, self._priors.survey.pool
        lists = [*pool.heavy.values(), *(each.entries for each in pool.lists)]
        hits = Counter(id_ for entries in lists for id_ in pool.names(entries))
        opened = np.array(self._opened, np.intp)
        for account in opened[~self._priors.is_heavy(opened)].tolist():
            entries = reader.listing(FOLLOWS, account).entries
            hits.update(reader.known.names[each] for each in entries.tolist())
        several = [id_ for id_, count in hits.most_common() if count > 1]
        counted = pool.is_counted[pool.numbers(several)]
        candidates = [
            id_ for id_, is_counted in zip(several, counted, strict=True) if not is_counted
        ]
        tried = {id_ for each in pool.instalments for id_ in each.heavy}
        finds = yield from HeavySearch(reader, survey, tried).run(candidates, requests, requests)
        met = [reader.known.names[each] for each in self._ranking[: self._candidates].tolist()]
        figures = figures_in(self._graph, list(dict.fromkeys([*finds.counted, *met])))
        self._finds.append(Instalment(number=0, counted=figures, heavy=finds.heavy))
