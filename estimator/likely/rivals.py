"""The search for the highest accounts: the most followed, and those whom the heaviest follow.

What it finds goes into a copy of the survey, which no other run sees.
"""

import numpy as np

from ..arrays import Indices
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..queries import Task
from ..sampling import largest
from ..schedule import gathered
from ..survey.flows import Inflows
from ..survey.heavy import HeavySearch, popular
from ..survey.instalment import Instalment, figures_in
from ..survey.survey import Survey

# Of its requests, this share reads the first follows of the highest accounts so far, which show
# more like them. The rest goes on with the survey's search for heavy accounts.
_LISTS_SHARE = 0.25
_COUNT_SHARE = 0.35  # of that rest, for counting each kind of candidate


class Rivals:
    """`survey` is the one that it was given, with the finds."""

    def __init__(self, graph: Subgraph, measure: Measure) -> None:
        self._graph, self._measure = graph, measure
        self._finds: list[Instalment] = []
        self._opened: dict[str, list[str]] = {}  # the first follows of some accounts

    def use(self, survey: Survey) -> None:
        """Go on from a first survey, or from one that has grown."""
        self.survey = survey.including(self._finds) if self._finds else survey

    @property
    def lists(self) -> list[Indices]:
        """All lists of follows that the survey or the search has read, by the survey's numbers."""
        pool = self.survey.pool
        opened = (each for id_, each in self._opened.items() if self._is_light(id_))
        walked = {each.account: each.entries for each in pool.lists} | pool.heavy
        return [*walked.values(), *map(pool.numbers, opened)]

    def _is_light(self, id_: str) -> bool:
        pool = self.survey.pool
        return int(pool.numbers([id_])[0]) not in pool.heavy

    def highest(self, count: int) -> list[str]:
        """So many accounts, from the one with the highest guess down."""
        pool = self.survey.pool
        followers = np.nan_to_num(self.survey.lengths.of(FOLLOWERS, pool.counts))[:-1]
        scores = Inflows(self.survey.flows, self._measure).scores(
            np.arange(len(followers)), followers
        )
        return pool.names(largest(scores)[:count])

    def search(self, requests: float) -> Task[bool]:
        """Spend about so many requests. False if it has found nothing new."""
        reader, known, pool = self._graph.reader, self._graph.known, self.survey.pool
        wanted = int(_LISTS_SHARE * requests / reader.list_price(1))
        unread = self.highest(len(self._opened) + len(pool.heavy) + wanted)
        new = [id_ for id_ in unread if id_ not in self._opened and self._is_light(id_)][:wanted]
        accounts = known.numbers(new).tolist()
        tried = {id_ for each in pool.instalments for id_ in each.heavy}
        left = requests - len(new) * float(reader.list_price(1))
        search = HeavySearch(reader, self.survey, tried, _COUNT_SHARE)
        finds, *_ = yield from gathered(
            [
                search.run(popular(self.survey, self.lists), left, left),
                reader.count(accounts),
                *(reader.read(FOLLOWS, each, 1) for each in accounts),
            ]
        )
        counted, seen = list(dict.fromkeys([*finds.counted, *new])), []
        for id_ in counted:  # on some sources, a count brings the follows with it
            entries = reader.listing(FOLLOWS, known.number(id_)).entries.tolist()
            if entries or id_ in new:
                self._opened[id_] = [known.names[each] for each in entries]
                seen += self._opened[id_]
        figures = figures_in(self._graph, counted)
        self._finds.append(Instalment(number=0, counted=figures, heavy=finds.heavy, seen=seen))
        self.survey = self.survey.including(self._finds[-1:])
        return bool(counted)
