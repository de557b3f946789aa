"""Whole runs, guesses and proof together, on oracles in memory, and how they compare with truth."""

import math
from dataclasses import dataclass

import numpy as np

from crawlrank.crawler.sources.graph_answers import plain_capabilities
from crawlrank.estimator.allotment import SurveyPlan, allot
from crawlrank.estimator.guarantee.proof import Goal
from crawlrank.estimator.methods import choose_method
from crawlrank.estimator.queries import Profile
from crawlrank.estimator.run import Finding, Run
from crawlrank.settings import Question

from .harness import QUERIES, CountingOracle

_SET_UP = 25  # requests that a real run spends on its target and on finding a directory's end


class PlainOracle:
    """A graph behind the plain API, with the members that `BlueskyOracle` has."""

    def __init__(self, graph, seed, queries="degrees", *, tell_nodes=True):
        outdegrees = queries == "degrees"
        self._oracle = CountingOracle(graph, seed, outdegrees=outdegrees)
        self.capabilities = plain_capabilities(
            QUERIES[queries],
            nodes=graph.nodes if tell_nodes else None,
            parent_outdegrees=outdegrees,
        )

    @property
    def requests(self):
        return len(self._oracle.asked)

    def profiles(self, accounts):
        return [Profile(self._oracle.graph.name(account)) for account in accounts]

    def answer(self, wave):
        return [self._oracle.answer(query) for query in wave]


@dataclass(frozen=True)
class Outcome:
    """What a run found, the requests that it sent, and the survey that it left behind."""

    findings: list[Finding]
    requests: int
    survey: SurveyPlan | None


def run_estimate(
    oracle, targets, question=None, *, starts=(), top=None, recorded=None, interrupt_at=None
):
    """One run. An oracle that has served an earlier run acts as that run's database."""
    question = question or Question()
    capabilities, seed, before = oracle.capabilities, question.seed or 0, oracle.requests
    set_up = _SET_UP * bool(capabilities.directory)
    budget = question.budget and question.budget - set_up
    most = interrupt_at - set_up if interrupt_at else budget or math.inf
    goal = Goal(
        measure=question.build_measure(),
        method=choose_method(question.method, capabilities),
        epsilon=question.epsilon,
        delta=question.delta,
        seed=seed,
        starts=tuple(oracle.profiles(list(starts))),
        budget=budget,
    )
    survey = recorded or SurveyPlan(seed)
    allotment = allot(
        capabilities,
        survey,
        epsilon=question.epsilon,
        budget=budget,
        targets=len(targets),
        stops=question.quick,
    )
    run = Run(oracle.profiles(list(targets)), capabilities, goal, allotment, top=top)
    wave = run.advance()
    while wave is not None:
        answers = oracle.answer(wave)
        if oracle.requests - before > most:
            break
        wave = run.advance(answers)
    sent = min(oracle.requests - before, most)
    return Outcome(run.state(final=True).findings, sent, SurveyPlan(survey.seed, run.surveyed))


@dataclass(frozen=True)
class Verdict:
    """One finding against the truth. One without an estimate fails on every count."""

    ratio: float
    covered: bool
    width: float
    place: float  # the factor by which `top_share` is off
    placed: bool  # the range of `top_share` holds

    @classmethod
    def on(cls, finding, scores, account):
        true, likely = float(scores[account]), finding.likely
        if likely is None:
            return cls(0.0, False, math.inf, math.inf, False)
        share = np.count_nonzero(scores >= true * (1 - 1e-9)) / len(scores)
        standing = finding.standing
        found, low, high = standing.top_share, standing.top_share_low, standing.top_share_high
        return cls(
            ratio=likely.score / true,
            covered=likely.low <= true * 1.001 and true * 0.999 <= likely.high,
            width=likely.high / likely.low,
            place=max(found / share, share / found) if found else math.inf,
            placed=bool(low and high and 0.999 * low <= share <= 1.001 * high),
        )

    @property
    def error(self):
        return abs(self.ratio - 1)


def median_of(verdicts, figure):
    return float(np.median([getattr(each, figure) for each in verdicts]))


def coverage_of(verdicts, figure="covered"):
    return float(np.mean([getattr(each, figure) for each in verdicts]))
