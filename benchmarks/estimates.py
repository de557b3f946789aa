"""Whole runs, guesses and proof together, on oracles in memory, and how they compare with truth."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs

from crawlrank.estimator.allotment import allot, later_budget
from crawlrank.estimator.findings import Finding
from crawlrank.estimator.parts import Reply
from crawlrank.estimator.run import Run
from crawlrank.estimator.survey.surveyor import INSTALMENT, Surveyor, SurveyPlan
from crawlrank.presentation.standing import NAMED_PLACES
from crawlrank.settings import Question

from .harness import CountingOracle, InWaves, drive, goal_of, plain_api

_SET_UP = 25  # requests that a real run spends on its target and on finding a directory's end


class PlainOracle(InWaves):
    """A graph behind the plain API."""

    def __init__(self, graph, seed, queries="degrees", *, tell_nodes=True):
        single = CountingOracle(graph, seed, outdegrees=queries == "degrees")
        super().__init__(single, plain_api(graph, queries, tell_nodes=tell_nodes))


@dataclass(frozen=True)
class Outcome:
    """What a run found, the requests that it sent, and the survey that it left behind."""

    findings: list[Finding]
    requests: int
    survey: Surveyor | None = field(compare=False)


def run_estimate(oracle, targets, question=None, *, interrupt_at=None, **more):
    """One run. An oracle that has served an earlier run acts as that run's database."""
    question, recorded = question or Question(), more.get("recorded")
    if question.quick and recorded and recorded.is_nearly_settled:
        most = later_budget(more.get("top") or len(targets))
        question = structs.replace(question, budget=min(question.budget or most, most))
    [outcome] = outcomes_at([interrupt_at or question.budget], oracle, targets, question, **more)
    return outcome


def outcomes_at(moments, oracle, targets, question, *, starts=(), top=None, recorded=None):
    """What one run would leave if it were interrupted after each of these numbers of requests."""
    capabilities = oracle.capabilities
    set_up = _SET_UP * bool(capabilities.directory)
    goal = goal_of(question, capabilities, starts=tuple(oracle.profiles(list(starts))))
    goal = replace(goal, budget=goal.budget and goal.budget - set_up)
    kept = list(recorded.instalments.values()) if recorded else []
    survey = SurveyPlan(goal.seed)
    if recorded:
        survey = structs.replace(recorded.plan, kept=[(each.number, 0) for each in kept])
    allotment = surveyor = None
    if goal.method.guesses or top or question.quick:
        allotment = allot(
            capabilities,
            survey,
            epsilon=goal.epsilon,
            budget=goal.budget,
            targets=len(targets),
            stops=question.quick,
            chooses=bool(question.best),
        )
    if allotment and not goal.starts:
        kept = kept if allotment.survey.kept else []
        surveyor = Surveyor(capabilities, survey, kept, recorded and recorded.survey)
    asked = {"top": top, "best": question.best}
    run = Run(oracle.profiles(list(targets)), capabilities, goal, allotment, surveyor, **asked)
    for sent in drive(run, oracle, [moment and moment - set_up for moment in moments]):
        yield Outcome(run.state(final=True).findings, sent, run.surveyor)


@dataclass(frozen=True)
class Verdict:
    """One finding against the truth. One without an estimate fails on every count."""

    ratio: float
    covered: bool
    width: float
    place: float  # the factor by which the position is off
    placed: bool | None  # whether its range holds, if it has one
    place_width: float

    @classmethod
    def on(cls, finding, scores, account):
        true, likely = float(scores[account]), finding.likely
        if likely is None:
            return cls(0.0, False, math.inf, math.inf, False, math.inf)
        position, standing = np.count_nonzero(scores >= true * (1 - 1e-6)), finding.standing
        place = position / len(scores)
        found, low, high = standing.top_share, standing.top_share_low, standing.top_share_high
        if found is None or standing.position <= NAMED_PLACES:  # as a headline would have it
            found, low, high = standing.position, standing.low, standing.high
            place, high = position, high or math.inf
        return cls(
            ratio=likely.score / true,
            covered=likely.low <= true * 1.001 and true * 0.999 <= likely.high,
            width=likely.high / likely.low if likely.low else math.inf,
            place=max(found / place, place / found) if found else math.inf,
            placed=bool(0.999 * low <= place <= 1.001 * high) if low and high else None,
            place_width=high / low if low and high else math.inf,
        )

    @property
    def error(self):
        return abs(self.ratio - 1)


def median_of(verdicts, figure):
    return float(np.median([getattr(each, figure) for each in verdicts]))


def coverage_of(verdicts, figure="covered"):
    return float(np.mean([bool(getattr(each, figure)) for each in verdicts]))


def take_survey(oracle, requests, seed=0, kept=(), stamp=0, **plan):
    """A surveyor that has added about so many requests to the `kept` instalments, by itself."""
    surveyor = Surveyor(oracle.capabilities, SurveyPlan(seed, **plan), kept)
    surveyor.grow(round(requests / INSTALMENT))
    while wave := surveyor.wave:
        replies = (Reply(answer, stamp) for answer in oracle.answer(wave))
        surveyor.absorb(dict(zip(wave, replies, strict=True)))
    return surveyor
