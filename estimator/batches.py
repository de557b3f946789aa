"""A run for a long list: one survey, and then estimates for a few hundred targets at a time.

A batch's graph is dropped once its findings are made, so memory does not grow with the list, and no
step takes long. There is no proof.
"""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import count

from .allotment import Allotment
from .findings import Finding, Findings
from .graph.checks import Checked
from .guarantee.context import empty_graph
from .guarantee.goal import Goal
from .likely.estimate import LikelyEstimate
from .notices import Notice
from .parts import Part, Reply
from .queries import Answer, Capabilities, Profile, Query
from .run import Effort, State
from .survey.surveyor import INSTALMENT, Surveyor

_BATCH = 250  # targets
_SURVEY_SHARE = 0.3  # of the requests may go to the survey, once it gives a number
_PLANNED = 0.95  # of the rest are shared out, since a batch that the budget cuts off is lost
_MOST_EACH = 40  # requests for each target of a batch; with more, its graph would grow too large


class Batches:
    """It is driven as a `Run` is. The targets with the most followers come first, and get most."""

    def __init__(
        self,
        targets: Sequence[Profile],
        capabilities: Capabilities,
        goal: Goal,
        allotment: Allotment,
        surveyor: Surveyor,
    ) -> None:
        self.stopped = self.met_gap = False
        self._capabilities, self._goal, self._surveyor = capabilities, goal, surveyor
        ordered = sorted(targets, key=lambda each: -(each.indegree or 0))
        self._batches = [ordered[at : at + _BATCH] for at in range(0, len(ordered), _BATCH)]
        unread = Findings(targets, goal, None).now(None, final=False)
        self._findings: dict[str, Finding] = {each.profile.node: each for each in unread}
        self._checked, self._fetched = Checked(), 0
        self._read = [0.0] * len(self._batches)  # the requests behind each batch's findings
        self._estimate: LikelyEstimate | None = None
        self._replies: dict[Query, Reply] = {}
        self._wave: list[Query] = []
        self._waves = self._course(allotment)

    def advance(
        self, answers: Sequence[Answer | None] = (), stamps: Sequence[int] = ()
    ) -> list[Query] | None:
        """Take the last wave's answers, and give the next, which may be empty; None at the end."""
        self._replies = dict(zip(self._wave, map(Reply, answers, stamps), strict=True))
        wave = next(self._waves, None)
        self._wave, self._replies = wave or [], {}
        return wave

    def _course(self, allotment: Allotment) -> Iterator[list[Query]]:
        """Counts give every target a first guess. Each later pass has twice the requests."""
        surveyor, requests = self._surveyor, allotment.requests or 0
        while surveyor.can_grow and not surveyor.is_settled:
            if surveyor.survey and surveyor.spent + INSTALMENT > _SURVEY_SHARE * requests:
                break
            surveyor.grow(1)
            yield from self._driving(surveyor)
        surveyor.finish()
        for place in range(len(self._batches) if surveyor.survey else 0):
            yield from self._estimating(place, 0)
        weights = [1 / math.sqrt(place) for place in range(1, len(self._batches) + 1)]
        for doubling in count() if surveyor.survey else ():
            before, left = sum(self._read), _PLANNED * 2**doubling * requests - surveyor.spent
            for place, batch in enumerate(self._batches):
                share = min(left * weights[place] / sum(weights[place:]), _MOST_EACH * len(batch))
                if share > self._read[place]:
                    yield from self._estimating(place, share)
                left -= self._read[place]
            if allotment.stops or (sum(self._read) <= before and left > requests):
                break
        self.stopped = True

    def _estimating(self, place: int, requests: float) -> Iterator[list[Query]]:
        """Make one batch's findings anew, for so many requests or for its targets' counts."""
        batch, goal, survey = self._batches[place], self._goal, self._surveyor.survey
        assert survey is not None
        graph = empty_graph(self._capabilities, goal)
        self._estimate = estimate = LikelyEstimate(graph, batch, None, goal.measure, goal.seed)
        estimate.use(survey)
        for share in (0.6, 1) if requests else ():
            estimate.read(share * (requests - estimate.spent))
            yield from self._driving(estimate)
        if not requests:
            estimate.count()
            yield from self._driving(estimate)
        findings = Findings(batch, goal, estimate).now(None, final=True)
        self._findings.update((each.profile.node, each) for each in findings)
        self._checked.add(graph)
        self._fetched += len(graph.known.fetched)
        self._read[place], self._estimate = estimate.spent, None
        yield []  # so that the run can be stopped between batches that ask for nothing

    def _driving(self, part: Part) -> Iterator[list[Query]]:
        while part.wave:
            yield part.wave
            part.absorb(self._replies)

    @property
    def spent(self) -> float:
        """The requests from a database that held only the kept survey."""
        reading = self._estimate.spent if self._estimate else 0
        return self._surveyor.spent + sum(self._read) + reading

    def warnings(self) -> list[Notice]:
        """The oddities that the survey or any batch met."""
        checked = deepcopy(self._checked)
        checked.include(self._surveyor.checked)
        return list(checked.notices(self._findings, excused=self._capabilities.counts_outsiders))

    def state(self, *, final: bool = False) -> State:
        """The findings of the batches that have ended."""
        findings, survey, read = (
            list(self._findings.values()),
            self._surveyor.survey,
            sum(self._read),
        )
        surveyed = sum(each.requests for each in self._surveyor.instalments.values())
        estimates = sum(each.likely is not None for each in findings)
        return State(
            findings=findings,
            stage="guessing" if survey else "surveying",
            nodes=round(survey.nodes) if survey else self._capabilities.nodes,
            fetched=self._fetched + len(self._surveyor.fetched),
            effort=Effort(estimates, 0, read, read + surveyed),
            settled=self.stopped,
        )
