"""Where a run's scores come from: each target's main followers, and its audience."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from .audience import Audience, Inflow, groups_of, joining, sampled_audience, whole_audiences
from .capped import Cap, exact_caps
from .contributors import Contributor, largest_contributors
from .guarantee.goal import Goal
from .guarantee.proof import Proof
from .likely.estimate import LikelyEstimate
from .measures import PageRank


@dataclass(frozen=True)
class Origin:
    """A part is empty where too little was read."""

    contributors: Sequence[Contributor] = ()
    audience: Audience | None = None
    cap: Cap | None = None


def guessed_origins(estimate: LikelyEstimate, seed: int) -> dict[str, Origin]:
    """For every account that was asked for and has a guess, by its id."""
    reader, others = estimate.graph.reader, estimate.everyone
    return {
        reader.known.names[account]: Origin(
            largest_contributors(inflow, reader.known.profile),
            sampled_audience(reader, account, inflow, seed, others),
            estimate.guesser.cap(account),
        )
        for account in estimate.highest()
        for inflow in [estimate.guesser.inflow(account)]
    }


def walked_origins(proof: Proof, names: Sequence[str], goal: Goal) -> dict[str, Origin]:
    """For a proof's targets, by their ids. After a full crawl these are exact."""
    reader, (followed_by, passed) = proof.graph.reader, proof.passing()
    accounts = reader.known.numbers(names).tolist()
    followers = [followed_by[[account]].indices for account in accounts]
    inflows = [
        Inflow.of(them, passed[them], estimate.score)
        for them, estimate in zip(followers, proof.estimates(), strict=True)
    ]
    audiences: Sequence[Audience | None]
    if proof.has_read_everyone:
        others, ones = np.arange(len(passed)), np.ones(len(passed))
        groups = groups_of(reader, others, np.diff(followed_by.indptr))
        days = reader.known.joined.values[others]
        audiences = [
            replace(each, joined=joining(reader, them, len(them), days, ones))
            for each, them in zip(
                whole_audiences(followed_by, groups, passed, accounts), followers, strict=True
            )
        ]
    else:
        pairs = zip(accounts, inflows, strict=True)
        audiences = [sampled_audience(reader, *pair, goal.seed, None) for pair in pairs]
    caps = _crawled_caps(proof, followed_by, goal)
    return {
        name: Origin(
            largest_contributors(inflow, reader.known.profile), audience, caps.get(account)
        )
        for name, account, inflow, audience in zip(names, accounts, inflows, audiences, strict=True)
    }


def _crawled_caps(proof: Proof, followed_by: csr_array, goal: Goal) -> dict[int, Cap]:
    whole = proof.whole_graph()
    if goal.starts or not (
        whole and proof.has_read_everyone and isinstance(goal.measure, PageRank)
    ):
        return {}
    scores, _, targets = whole
    arcs = csr_array(followed_by[: len(scores), : len(scores)].T)
    return exact_caps(arcs, goal.measure.alpha, scores, targets)
