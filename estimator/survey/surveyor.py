"""Taking a survey, one instalment at a time.

The next instalment is the first that is missing, or else the oldest if it is stale, or else a new
one at the end. What it reads depends on its number, the seed and the other instalments, and never
on a target. So runs that survey at the same time ask the same queries, and pay for them once.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from random import Random
from statistics import median_low

import numpy as np
from msgspec import Struct, structs

from ..arrays import Floats
from ..graph.checks import Checked
from ..graph.subgraph import Subgraph
from ..methods import choose_method
from ..parts import Part, Reply
from ..queries import Capabilities, Query, Task
from ..schedule import gathered
from .draws import cluster_size, draws_for
from .heavy import Finds, HeavySearch, popular
from .instalment import Cluster, Followed, Instalment, figures_in
from .pool import Pool
from .survey import Survey, TooLittleError, drift_since
from .walks import Walks

INSTALMENT = 36  # requests; so many keep an API busy, and a run that is cut off loses little
_FIRST_SAMPLE = 24  # the first is smaller, since this is enough for a first number on most sources

# Sizes are in requests. A survey is complete at the second size, which is its share of five minutes
# on Bluesky. It may be so from the first size on, which is what it takes to show the dead ends.
_SMALLEST, _COMPLETE = 360, 1800
_LARGEST = 7200  # a larger one would slow every question, and gain less than a month's drift loses
_SETTLED_ERROR = 0.05  # to halve an error this small would take four times the requests

# The number of follows in the network sets the scale of every guess and is heavy-tailed, so the
# uniform sample gets all the requests that the other parts leave. Until a survey has about this
# size, that is most of them.
_SMALL_SURVEY = 200
_HEAVY_SHARE = 0.24  # for heavy accounts; a few decide most of the flow, and are found early
_LONGEST_SHARE = 0.02  # of the survey's size is the most that one heavy account's list may take
_RATIO_SHARE = 0.4  # for lists to compare with their counts, where counts are far from lengths
# The first and the later steps of the walks get these multiples of the root of the survey's
# requests. A few lists say much about n and about dead ends, and many more add little.
_FIRST_LISTS, _LATER_LISTS = 4.0, 2.0


class SurveyPlan(Struct, frozen=True):
    """The survey with which a run begins. Times are microseconds since 1970."""

    seed: int
    kept: list[tuple[int, int]] = []  # the number and the oldest time of each instalment
    now_us: int | None = None  # None for a network that cannot change
    stale_us: int = 0  # an instalment that was read before this is due for renewal


def _empty_graph(capabilities: Capabilities) -> Subgraph:
    return Subgraph(capabilities, choose_method("auto", capabilities))


class Surveyor(Part):
    """`survey` is what the `instalments` show, or None while that is too little.

    A survey that was worked out `before` saves time where it has the same instalments.
    """

    def __init__(
        self,
        capabilities: Capabilities,
        plan: SurveyPlan,
        kept: Iterable[Instalment] = (),
        before: Survey | None = None,
    ) -> None:
        self.plan = plan
        self.checked = Checked()  # what was odd about the graphs that it has forgotten
        self.fetched: set[str] = set()  # and the ids of the accounts whose lists they held
        super().__init__(_empty_graph(capabilities))
        self.instalments = {each.number: each for each in kept}
        self.taken: list[Instalment] = []  # by this surveyor, in order
        self.survey: Survey | None = None
        self._draws = draws_for(self.graph, plan.seed)
        self._stamps: list[int] = []  # of all its answers
        self._places = None
        if directory := capabilities.directory:
            self._places = math.ceil(directory.slots / cluster_size(self.graph, directory))
        self._pool(before)

    @property
    def size(self) -> int:
        """The requests that the survey stands for, without what was recovered."""
        return INSTALMENT * sum(number >= 0 for number in self.instalments)

    @property
    def requests_lacking(self) -> int:
        """At most so many more will settle the survey."""
        return max(_COMPLETE - self.size, 0) + INSTALMENT * len(self.stale) * self._has_drifted

    @property
    def stale(self) -> list[Instalment]:
        """The instalments that are due for renewal."""
        return [each for each in self.instalments.values() if each.read_us < self.plan.stale_us]

    @property
    def is_recent(self) -> bool:
        """Whether this release has read all of it, and none of it is stale."""
        return not self.stale and min(self.instalments, default=0) >= 0

    @property
    def is_settled(self) -> bool:
        """Whether it is large and recent enough for any question."""
        return self._is_within(_SETTLED_ERROR)

    @property
    def is_nearly_settled(self) -> bool:
        """A survey that has settled stays at least this, however its error varies as it grows."""
        return self._is_within(1.5 * _SETTLED_ERROR)

    def _is_within(self, error: float) -> bool:
        """On a network with fewer accounts than the smallest size, more walks are nearly free."""
        survey = self.survey
        if survey is None or self._has_drifted:
            return False
        is_close = survey.error <= error and min(self.size, survey.nodes) >= _SMALLEST
        return is_close or self.size >= _COMPLETE

    @property
    def _has_drifted(self) -> bool:
        return bool(self.survey and self.survey.drift > _SETTLED_ERROR and self.stale)

    @property
    def can_grow(self) -> bool:
        """Whether any instalment is left to take or to renew."""
        return self.size < _LARGEST or bool(self.stale)

    def grow(self, instalments: int) -> None:
        """Begin to take so many more."""
        self._start(self._grow(instalments))

    def recover(self, recorded: Sequence[Query]) -> None:
        """Begin to make instalments of the sample that an earlier release drew by these queries."""
        self._start(self._recover(recorded))

    def finish(self) -> None:
        """Forget its graph too, since the instalments hold all of it that matters."""
        super().finish()
        known = self.graph.known
        self.checked.add(self.graph)
        self.fetched.update(known.names[node] for node in known.fetched.tolist())
        self.graph = _empty_graph(self.graph.capabilities)
        self._draws, self._stamps = draws_for(self.graph, self.plan.seed), []

    def absorb(self, replies: Mapping[Query, Reply]) -> None:
        self._stamps += filter(None, (replies[query].stamp for query in self.wave))
        super().absorb(replies)

    def _grow(self, instalments: int) -> Task[None]:
        for _ in range(instalments):
            if self.can_grow:
                spent, answers = self.spent, len(self._stamps)
                instalment = yield from self._take(self._next_number())
                self._keep(instalment, self.spent - spent, self._stamps[answers:])
                self._pool(self.survey)

    def _next_number(self) -> int:
        free = min(set(range(len(self.instalments) + 1)) - self.instalments.keys())
        is_gap = INSTALMENT * free < self.size
        if is_gap or self.survey is None or not self.stale:
            return free
        return min(self.stale, key=lambda each: each.read_us).number

    def _others(self, number: int) -> list[Instalment]:
        return [each for each in self.instalments.values() if each.number != number]

    def _take(self, number: int) -> Task[Instalment]:
        """Its parts go by the survey so far, so they need not wait for one another."""
        reader, survey = self.graph.reader, self.survey
        others = self._others(number)
        stream = Random(f"{self.plan.seed}/survey/{number}")
        if survey is None or number < 0:
            return self._instalment(number, (yield from self._sample(number, others, 0, stream)))
        # The first instalments could only sample, so the first that can do more makes up for them.
        done = INSTALMENT * number if any(each.lists for each in others) else 0
        end = min(INSTALMENT * (number + 1), done + _SMALL_SURVEY)
        parts = self._parts(end) - self._parts(done)
        first, later, for_heavy, for_ratios = parts.tolist()
        walks = Walks(reader, survey, stream)
        search = HeavySearch(reader, survey, {id_ for each in others for id_ in each.heavy})
        candidates = popular(survey, [each.entries for each in survey.pool.lists])
        tasks = (
            self._sample(number, others, float(parts.sum()), stream),
            walks.walk(first, later),
            walks.compare(for_ratios),
            search.run(candidates, for_heavy, max(for_heavy, _LONGEST_SHARE * self.size)),
        )
        return self._instalment(number, *(yield from gathered(tasks)))

    def _parts(self, size: int) -> Floats:
        """In a survey of some size: the first lists, later ones, heavy accounts and ratios."""
        root, ramp = math.sqrt(size), size / (size + _SMALL_SURVEY)
        parts = ramp * np.array([_FIRST_LISTS * root, _LATER_LISTS * root, _HEAVY_SHARE * size])
        return np.append(parts, 0 if self.graph.reader.counts_track_lists else _RATIO_SHARE * size)

    def _sample(
        self, number: int, others: Sequence[Instalment], other_parts: float, stream: Random
    ) -> Task[list[Cluster]]:
        """The sample makes up for instalments that took fewer requests than planned, or more."""
        held = [cluster for each in others for cluster in each.clusters]
        size = self.size + INSTALMENT * (number not in self.instalments)
        requests = min(size - sum(each.requests for each in others), 2 * INSTALMENT) - other_parts
        if not others:
            requests = _FIRST_SAMPLE
        return self._draws.draw(held, max(round(requests / self._draws.price(held)), 0), stream)

    def _instalment(
        self,
        number: int,
        clusters: list[Cluster],
        lists: Sequence[Followed] = (),
        compared: Sequence[str] = (),
        finds: Finds | None = None,
    ) -> Instalment:
        """What the parts found, with the counts of its accounts and its trials for n."""
        graph, finds = self.graph, finds or Finds([], {})
        drawn = [id_ for each in clusters for id_ in each.accounts]
        walked = [id_ for each in lists for id_ in (each.account, *each.picks)]
        counted = list(dict.fromkeys([*drawn, *walked, *compared, *finds.counted]))
        instalment = Instalment(
            number=number,
            seed=self.plan.seed,
            counted=figures_in(graph, counted),
            clusters=clusters,
            lists=list(lists),
            compared=list(compared),
            heavy=finds.heavy,
        )
        if self._places or graph.capabilities.nodes:
            return instalment
        earlier = {id_ for each in self._others(number) for id_ in each.ids}
        return structs.replace(
            instalment,
            seen=[id_ for id_ in graph.known.names if id_ not in earlier],
            collisions=sum(id_ in earlier for id_ in drawn),
            exposure=len(drawn) * len(earlier),
        )

    def _recover(self, recorded: Sequence[Query]) -> Task[None]:
        clusters = yield from self._draws.recover(recorded)
        requests = len(clusters) * self._draws.price(clusters)
        count = min(math.ceil(requests / INSTALMENT), len(clusters))
        for at in range(count):
            instalment = self._instalment(-1 - at, clusters[at::count])
            self._keep(structs.replace(instalment, exposure=0, collisions=0), requests / count, [])
        self._pool(None)

    def _keep(self, instalment: Instalment, requests: float, stamps: Sequence[int]) -> None:
        """Date an instalment and add it. It may have used any of its surveyor's earlier answers."""
        so_far = self._stamps or [self.plan.now_us or 0]
        dates = {"read_us": median_low(stamps or so_far), "oldest_us": min(so_far)}
        instalment = structs.replace(instalment, requests=requests, **dates)
        self.instalments[instalment.number] = instalment
        self.taken.append(instalment)

    def _pool(self, before: Survey | None) -> None:
        instalments = [self.instalments[number] for number in sorted(self.instalments)]
        drift = drift_since(instalments, self.plan.now_us)
        network = self.graph.capabilities, self._places
        if before and (before.pool.instalments, before.network, before.drift) == (
            instalments,
            network,
            drift,
        ):
            self.survey = before
            return
        with suppress(TooLittleError):
            self.survey = Survey(
                Pool(instalments, before.pool if before else None), *network, drift
            )
