"""Sharing a run's requests between the estimate from guesses and the proof.

The shares follow from the source's capabilities and the settings alone. No answer that a walk might
later use has any say in them, so the proof's plan stays independent of its walks.
"""

import math

from msgspec import Struct

from .queries import Capabilities

# The requests that a proof of 10% takes, over the root of n, as in docs/benchmarks.md.
_WITH_OUTDEGREES, _WITH_NEIGH, _WITH_PAGES, _WITH_ARCS = 14, 24, 38, 160
_CRAWL_PER_PROOF = 15  # a full crawl takes about those figures over this, for each account
# Where nothing tells n, a source that pages its lists is taken to be a large network.
_UNKNOWN_NODES, _UNKNOWN_PAGED_NODES = 1e5, 1e7
_OCCUPIED_SLOTS = 0.5  # of a directory, until a survey tells

_SMALL_PROOF = 200  # requests; a run that is over so soon needs no estimate in the meantime
# Shares of a proof that is within reach. With jumps, the proof reuses most of the survey.
_SURVEY_WITH_JUMPS, _SURVEY_BESIDE, _READING_BESIDE = 0.09, 0.03, 0.01
_SMALLEST_SURVEY = 80  # requests
_PERSONAL_BESIDE = 0.04
# With less than this share of what it needs, a proof estimates no better than the guesses do.
_PROOF_STARTS_TO_PAY = 0.25
_MOST_GUESSING = 10_000  # requests for one target; by then more lists change little
_SURVEY_SHARE = 0.5  # of the guessing; most of the error that is left is that of the scale
_TOP_SURVEY_SHARE = 0.33  # the order of the top accounts does not depend on the scale
_WORTH_RESURVEYING = 2.0  # a recorded survey serves until a run could afford this much more


class SurveyPlan(Struct, frozen=True):
    """All that decides a survey's queries, apart from the answers."""

    seed: int
    requests: int


class Allotment(Struct, frozen=True):
    """The requests for each part of a run. It is stored with the run."""

    survey: SurveyPlan | None = None
    surveyed: bool = False  # that survey is in the database already
    reading: int = 0  # for the lists around the targets
    proof: int | None = None  # what the proof may plan with


def proof_price(
    capabilities: Capabilities, epsilon: float, nodes: float | None = None, pages: float = 1.0
) -> float:
    """Roughly the requests that a proof takes, where a walk's step reads so many `pages`."""
    if capabilities.neigh:
        factor: float = _WITH_OUTDEGREES if capabilities.parent_outdegrees else _WITH_NEIGH
    elif capabilities.page_size:
        factor = _WITH_PAGES / math.sqrt(capabilities.lists_per_request)
    else:
        factor = _WITH_ARCS
    nodes = nodes or _likely_nodes(capabilities)
    sampling = factor * math.sqrt(nodes * pages) * 0.1 / epsilon
    return min(sampling, factor / _CRAWL_PER_PROOF * nodes)


def _likely_nodes(capabilities: Capabilities) -> float:
    if capabilities.nodes:
        return capabilities.nodes
    if capabilities.directory:
        return _OCCUPIED_SLOTS * capabilities.directory.slots
    return _UNKNOWN_PAGED_NODES if capabilities.page_size else _UNKNOWN_NODES


def allot(
    capabilities: Capabilities,
    *,
    epsilon: float,
    budget: int | None,
    seed: int,
    targets: int,
    personalised: bool,
    recorded: SurveyPlan | None,
) -> Allotment:
    """Share out a budget. A run without targets looks for the top accounts, and proves nothing."""
    price = proof_price(capabilities, epsilon)
    if not targets:
        guessing = float(_MOST_GUESSING if budget is None else budget)
    elif price <= _SMALL_PROOF and (budget is None or budget >= price):
        return Allotment(proof=budget)
    elif budget is None or budget >= price * math.sqrt(targets):
        return _beside_the_proof(capabilities, price, budget, seed, personalised, recorded)
    else:
        pays = _PROOF_STARTS_TO_PAY * price * math.sqrt(targets)
        guessing = min(budget if budget <= pays else pays / 2, _MOST_GUESSING * math.sqrt(targets))

    # If the guesses end early, or the database has paid for them, the proof gets what is left.
    proof = None if budget is None else round(budget - guessing) or budget
    if personalised:
        return Allotment(reading=round(guessing), proof=proof)
    share = _SURVEY_SHARE if targets else _TOP_SURVEY_SHARE
    survey, surveyed = _survey(share * min(guessing, _MOST_GUESSING), seed, recorded)
    return Allotment(
        survey, surveyed, round(guessing) - (0 if surveyed else survey.requests), proof
    )


def _beside_the_proof(
    capabilities: Capabilities,
    price: float,
    budget: int | None,
    seed: int,
    personalised: bool,
    recorded: SurveyPlan | None,
) -> Allotment:
    """The proof will give the score, so the guesses get only enough for a first word and a rank."""
    shared = capabilities.neigh and capabilities.directory is None
    size = max(_SURVEY_BESIDE * price, _SMALLEST_SURVEY)
    if shared:
        size = max(_SURVEY_WITH_JUMPS * price, min(2 * _SMALLEST_SURVEY, price / 3))
    size = 0 if personalised else min(size, _SURVEY_SHARE * _MOST_GUESSING)
    reading = (_PERSONAL_BESIDE if personalised else _READING_BESIDE) * price
    reading = round(min(reading, _SURVEY_SHARE * _MOST_GUESSING))
    proof = None if budget is None else max(round(budget - size) - reading, 1)
    if personalised:
        return Allotment(reading=reading, proof=proof)
    return Allotment(*_survey(size, seed, recorded), reading, proof)


def _survey(requests: float, seed: int, recorded: SurveyPlan | None) -> tuple[SurveyPlan, bool]:
    if recorded and requests < _WORTH_RESURVEYING * recorded.requests:
        return recorded, True
    return SurveyPlan(seed, round(requests)), False
