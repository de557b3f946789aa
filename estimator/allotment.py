"""Sharing a run's requests between the rounds, which survey and estimate, and the proof.

The rounds come first, so no answer that a walk uses has any say in the shares, and the
proof's plan stays independent of its walks.
"""

import math

from msgspec import Struct, structs

from .queries import Capabilities
from .survey.surveyor import SurveyPlan

# The requests that a proof of 10% takes, over the root of n, as in docs/benchmarks.md.
_WITH_OUTDEGREES, _WITH_NEIGH, _WITH_PAGES, _WITH_ARCS = 14, 24, 38, 160
_CRAWL_PER_PROOF = 15  # a full crawl takes about those figures over this, for each account
# Where nothing tells n, a source that pages its lists is taken to be a large network.
_UNKNOWN_NODES, _UNKNOWN_PAGED_NODES = 1e5, 1e7
_OCCUPIED_SLOTS = 0.5  # of a directory, until a survey tells

_SMALL_PROOF = 200  # requests; a run that is over so soon needs no estimate in the meantime
_BESIDE_A_PROOF = 0.04  # of the price of a proof that is within reach go on a first estimate
_FOR_A_POSITION, _MOST_BESIDE = 180, 0.12  # a fair one takes so many requests, up to this share
_FIRST_SURVEY = 0.25  # of it may go on a survey that has not shown n, since a position needs one
# With less than this share of what it needs, a proof estimates no better than the guesses do.
_PROOF_STARTS_TO_PAY = 0.25
_MOST_GUESSING = 10_000  # requests for one target; by then more lists change little
_LONG_LIST = 1000  # targets
# A long list gets a proof only if the budget buys so many full crawls, whose price is that of a
# proof with next to no error.
_FULL_CRAWLS, _NO_ERROR = 2, 1e-9
_LATER_QUESTION = 500  # requests for one target, which is under a minute on Bluesky


class Allotment(Struct, frozen=True):
    """How far the rounds go, and what follows them. It is stored with the run."""

    survey: SurveyPlan
    requests: int | None = None  # the most that the rounds may take
    beside: float | None = None  # if a proof is within reach: the precision that sets its price
    stops: bool = False  # the run ends as soon as its estimate has settled
    proves: bool = True  # a proof follows the rounds
    in_batches: bool = False  # a long list gets those in place of rounds

    def leaves_a_proof(self, budget: int | None) -> bool:
        """Whether some of a budget is left for a proof after the rounds."""
        return self.proves and (
            self.beside is not None or (self.requests or 0) < (budget or math.inf)
        )

    def limit(self, capabilities: Capabilities, nodes: float | None, pages: float) -> float:
        """The requests for the rounds, given what the survey has shown (see `proof_price`)."""
        most = math.inf if self.requests is None else self.requests
        if self.beside is None:
            return most
        share = _BESIDE_A_PROOF if nodes else _FIRST_SURVEY
        price = proof_price(capabilities, self.beside, nodes, pages)
        return min(most, max(share * price, min(_FOR_A_POSITION, _MOST_BESIDE * price)))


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


def later_budget(accounts: int) -> int:
    """The most requests of a run that stops by itself, if it begins with a settled survey.

    The few estimates that have not settled by then keep a wider range.
    """
    return round(_LATER_QUESTION * math.sqrt(accounts))


def allot(
    capabilities: Capabilities,
    survey: SurveyPlan,
    *,
    epsilon: float,
    budget: int | None,
    targets: int,
    stops: bool,
    chooses: bool = False,
    may_batch: bool = False,
    is_given: bool = False,
) -> Allotment | None:
    """Share out a budget. None if the proof is to have all of it.

    A run that `stops` ends once its estimate has settled. One without targets looks for the top
    accounts, and proves nothing. Nor does one that `chooses` the best of its targets. If it
    `may_batch`, its scores are for the whole network, and so can share one survey.

    The usual budget of a run that stops is counted at a new database's prices, so that repeating
    the run costs nothing. One that the user has given is for requests that are really sent.
    """
    usual = budget if stops and not is_given else None
    if not targets:
        return Allotment(survey, usual, stops=stops, proves=False)
    one, most = proof_price(capabilities, epsilon), _MOST_GUESSING * math.sqrt(targets)
    price, room = one * math.sqrt(targets), math.inf if budget is None else budget
    if one <= min(_SMALL_PROOF, room):
        return None
    if chooses:
        return Allotment(survey, usual, stops=True, proves=False)
    crawl = _FULL_CRAWLS * proof_price(capabilities, _NO_ERROR)
    if may_batch and targets > _LONG_LIST and room < min(price, crawl):
        return Allotment(survey, budget, stops=stops, proves=False, in_batches=True)
    if room >= price:
        # The proof builds on what the rounds read, and its course must not depend on the database.
        return Allotment(structs.replace(survey, kept=[]), round(most), beside=epsilon, stops=stops)
    if stops:
        return Allotment(survey, usual, stops=True, proves=False)
    pays = _PROOF_STARTS_TO_PAY * price
    return Allotment(survey, round(min(pays if room <= pays else pays / 2, most)))
