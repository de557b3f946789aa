"""One run, in three parts that each build on the one before.

    survey/      what is known of the network as a whole; it knows no target, and is kept
    likely/      the estimate, which reads around the targets and guesses the rest from the survey
    guarantee/   the proof, which takes over what the estimate has read

The first two work in rounds, so that there is an estimate wherever a run is cut off. The rounds end
before the proof's first walk, and draw by other names, so no walk has a say in what they read.
"""

import operator
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import accumulate
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np

from .allotment import Allotment, proof_price
from .findings import Finding, Findings
from .graph.checks import Checked
from .graph.subgraph import Subgraph
from .guarantee.context import empty_graph
from .guarantee.goal import Goal
from .guarantee.proof import Proof
from .likely.estimate import LikelyEstimate
from .notices import Notice
from .parts import Reply
from .queries import Answer, Capabilities, Profile, Query
from .rounds import Rounds
from .survey.surveyor import Surveyor

_Waves: TypeAlias = Iterator[list[Query]]

_MOST_PROVED = 1000  # targets; each has a potential of its own, as large as the known graph
_FORECAST_SETTLES = 0.05  # share of its price after which a proof's own forecast is the better
_NOTABLE_GROWTH = 1.1  # within a round, the estimate takes up a survey that has grown this much
# During a proof, an estimate has settled once its error is this small. Its likely range is then a
# fifth on either side, as after rounds that have settled by themselves.
_SETTLED_ERROR = 0.11
_LOOK_AFTER = 1.02  # that is looked at whenever the requests have grown by this factor


class Effort(NamedTuple):
    """How far a run has come. Requests are those that a new database would have taken."""

    estimates: int = 0  # the accounts that have one
    proof: float = 0.0
    with_estimate: float = 0.0  # the requests of the proof and the estimate
    with_survey: float = 0.0  # and those of the survey too

    def exceeds(self, other: "Effort") -> bool:
        """Whether it has come further in some way, and as far in every other."""
        return self != other and all(map(operator.ge, self, other))


@dataclass(frozen=True)
class State:
    """A run at one moment. Forecasts are in requests."""

    findings: list[Finding]  # the targets in the order given, or the top from the highest down
    stage: str = "surveying"  # then "guessing" and "proving"
    nodes: int | None = None  # n as used
    fetched: int = 0  # accounts of which a list has been read
    effort: Effort = Effort()  # noqa: RUF009 - a tuple cannot change
    settled: bool = False  # more requests would improve the estimates by little
    to_settle: float | None = None
    to_guarantee: float | None = None


class Run:
    """Asks for waves of queries and is told their answers. It does no I/O itself.

    Without an `allotment` the proof has the whole budget. With one, scores for the whole network
    need a `surveyor`. With `top` the run has no targets, and finds that many of the highest.
    With `best` it finds so many of its targets by their capped scores.
    """

    def __init__(
        self,
        targets: Sequence[Profile],
        capabilities: Capabilities,
        goal: Goal,
        allotment: Allotment | None,
        surveyor: Surveyor | None = None,
        *,
        top: int | None = None,
        best: int | None = None,
    ) -> None:
        self.stopped = False  # it has ended by itself, short of a guarantee
        self.surveyor = surveyor
        self._targets, self._capabilities, self._goal = targets, capabilities, goal
        self._estimate: LikelyEstimate | None = None
        self._rounds: Rounds | None = None
        self._proof: Proof | None = None
        if allotment:
            graph = empty_graph(capabilities, goal)
            self._estimate = LikelyEstimate(graph, targets, top, goal.measure, goal.seed, best)
        self._findings = Findings(targets, goal, self._estimate)
        self._replies: dict[Query, Reply] = {}
        self._wave: list[Query] = []
        self._settled = False
        self._waves = self._course(allotment)

    def advance(
        self, answers: Sequence[Answer | None] = (), stamps: Sequence[int] = ()
    ) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end.

        `stamps` say when the answers were fetched, which dates the survey.
        """
        replies = map(Reply, answers, stamps or [0] * len(answers))
        self._replies = dict(zip(self._wave, replies, strict=True))
        wave = next(self._waves, None)
        self._wave, self._replies = wave or [], {}  # so that two waves are never in memory at once
        return wave

    def _course(self, allotment: Allotment | None) -> _Waves:
        if allotment and self._estimate:
            yield from self._survey_and_estimate(allotment, self._estimate)
            self.stopped = not allotment.proves or (allotment.stops and self._settled)
        for part in filter(None, (self.surveyor, self._estimate)):
            part.finish()
        if not self.stopped:
            yield from self._prove(stops=bool(allotment and allotment.stops))

    def _survey_and_estimate(self, allotment: Allotment, estimate: LikelyEstimate) -> _Waves:
        """In each round the survey grows, while the estimate reads by the survey so far."""
        # A recording that was made for another question holds no more of the survey.
        surveyor = None if self._goal.expect_gaps else self.surveyor
        luck = Random(f"{self._goal.seed}/{[each.node for each in self._targets]}").random()
        self._rounds = rounds = Rounds(surveyor, estimate, luck)
        self._pass_survey_on(estimate)
        for number, round_ in enumerate(rounds):
            if number and round_.end > self._limit(allotment):
                break
            if surveyor:
                surveyor.grow(round_.instalments)
            if estimate.can_read and round_.reading >= 1:
                estimate.read(round_.reading)
            yield from self._side_by_side(estimate, rounds)
            self._settled |= rounds.are_settled
            if self._settled and allotment.stops:
                break
        if allotment.beside:  # the rounds were too few for the audiences
            estimate.describe(self._limit(allotment))
            yield from self._side_by_side(estimate)

    def _side_by_side(self, estimate: LikelyEstimate, rounds: Rounds | None = None) -> _Waves:
        """The waves of both parts as one, which keeps a source busier than either would alone."""
        parts = [part for part in (self.surveyor, estimate) if part]
        while wave := list(dict.fromkeys(query for part in parts for query in part.wave)):
            yield wave
            for part in parts:
                part.absorb(self._replies)
            self._pass_survey_on(estimate, _NOTABLE_GROWTH)
            if rounds:
                rounds.keep_survey_busy()
        self._pass_survey_on(estimate)

    def _pass_survey_on(self, estimate: LikelyEstimate, growth: float = 1.0) -> None:
        """Give the estimate the latest survey, if that is new and has grown by some factor."""
        survey, used = self.surveyor and self.surveyor.survey, estimate.survey
        if survey and survey is not used:
            had = len(used.pool.instalments) if used else 0
            if len(survey.pool.instalments) >= growth * had:
                estimate.use(survey)

    def _prove(self, *, stops: bool) -> _Waves:
        """Until the guarantee, or if the run `stops` until the estimate has settled."""
        self._proof = proof = self._new_proof()
        wave, next_look = proof.advance(), 0.0
        while wave is not None:
            if self._estimate and not self._settled and self.spent >= next_look:
                next_look = _LOOK_AFTER * self.spent
                likely = [each.likely for each in self._findings.now(proof, final=False)]
                self._settled = all(each and each.error <= _SETTLED_ERROR for each in likely)
            if stops and self._settled:
                self.stopped = True
                return
            yield wave
            wave = proof.advance([self._replies[query].answer for query in wave])

    def _new_proof(self) -> Proof:
        goal, targets = self._goal, self._targets
        graph = self._estimate.graph if self._estimate else None
        if len(targets) > _MOST_PROVED:
            targets = sorted(targets, key=lambda each: -(each.indegree or 0))[:_MOST_PROVED]
        if goal.budget is not None:
            # If the database has paid for the rounds, the budget is still there to be spent.
            left = round(goal.budget - self.spent)
            goal = replace(goal, budget=left if left > 0 else goal.budget)
        # A gap would pass for a list that the source cuts, which a proof treats differently. An old
        # survey may have named accounts that are gone, which would count towards n.
        if graph and (graph.gaps or (self.surveyor and not self.surveyor.is_recent)):
            graph = None
        return Proof(targets, self._capabilities, goal, graph)

    def _network(self) -> tuple[float | None, float]:
        """n, and the pages that a walk's step reads, as far as the survey has shown them."""
        if not (self._estimate and (survey := self._estimate.survey)):
            return None, 1.0
        pages = np.ceil(survey.follows_on_walks / self._estimate.graph.reader.page_size)
        return survey.nodes, float(np.maximum(pages, 1).mean())

    def _limit(self, allotment: Allotment) -> float:
        return allotment.limit(self._capabilities, *self._network())

    @property
    def met_gap(self) -> bool:
        """Whether the run has ended at a gap in a recording."""
        if self._proof:
            return self._proof.met_gap
        return bool(self._estimate and self._estimate.graph.gaps)

    @property
    def spent(self) -> float:
        """The requests of all parts, from a database that held only the kept survey."""
        return sum(part.spent for part in (self.surveyor, self._estimate, self._proof) if part)

    def warnings(self) -> list[Notice]:
        """The assumptions that the proof relied on, and the oddities that any part met."""
        proof, targets = self._proof, {each.node for each in self._targets}
        checked = deepcopy(self.surveyor.checked) if self.surveyor else Checked()
        for graph in self._graphs():
            checked.add(graph)
        excused = self._capabilities.counts_outsiders or bool(proof and proof.has_read_everyone)
        return [*(proof.warnings() if proof else ()), *checked.notices(targets, excused=excused)]

    def _graphs(self) -> list[Subgraph]:
        parts = self._proof, self._estimate, self.surveyor
        return list(dict.fromkeys(part.graph for part in parts if part))

    def _fetched(self, *, final: bool) -> int:
        """Joining graphs by their ids takes time, so until the end the largest stands for all."""
        graphs = [graph.known for graph in self._graphs()]
        if not (final and self.surveyor):
            return max((len(known.fetched) for known in graphs), default=0)
        ids = (known.names[node] for known in graphs for node in known.fetched.tolist())
        return len(self.surveyor.fetched.union(ids))

    def state(self, *, final: bool = False) -> State:
        """What the parts say now. Only the `final` state is sure to have the scores' origins."""
        estimate, proof = self._estimate, self._proof
        findings = self._findings.now(proof, final=final)
        survey = estimate and estimate.survey
        nodes = round(survey.nodes) if survey else self._capabilities.nodes
        if proof and (nodes is None or any(each.rests_on_proof for each in findings)):
            nodes = proof.nodes or nodes
        if not self._targets:
            findings = [
                replace(each, standing=each.standing.at_rank(rank, nodes))
                for rank, each in enumerate(findings, 1)
            ]
        return State(
            findings=findings,
            stage=self._stage(),
            nodes=nodes,
            fetched=self._fetched(final=final),
            effort=self._effort(findings),
            settled=self._settled,
            to_settle=self._rounds.requests_to_settle if self._rounds and not proof else None,
            to_guarantee=self._requests_to_guarantee() if self._targets else None,
        )

    def _effort(self, findings: Sequence[Finding]) -> Effort:
        instalments = self.surveyor.instalments.values() if self.surveyor else ()
        own = [part.spent if part else 0 for part in (self._proof, self._estimate)]
        requests = accumulate([*own, sum(each.requests for each in instalments)])
        return Effort(sum(each.likely is not None for each in findings), *requests)

    def _stage(self) -> str:
        if self._proof or not self._estimate:
            return "proving"
        return "guessing" if self._estimate.can_read else "surveying"

    def _requests_to_guarantee(self) -> float | None:
        """The survey's forecast, until the proof has gone far enough to make a better one."""
        proof, (nodes, pages) = self._proof, self._network()
        own, spent = (proof.requests_needed, proof.spent) if proof else (None, 0.0)
        if nodes is None:
            return own
        price = proof_price(self._capabilities, self._goal.epsilon, nodes, pages)
        if own is not None and spent >= _FORECAST_SETTLES * price:
            return own
        return max(price - spent, 0)
