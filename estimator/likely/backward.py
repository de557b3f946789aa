"""Scores for the whole network: guesses from the survey, improved by reading around the targets."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Indices
from ..audience import Inflow, in_sample_order
from ..graph.crawled import Crawled
from ..graph.reader import FOLLOWERS
from ..measures import Measure
from ..queries import Task
from ..schedule import together
from ..standing import Standing
from .blend import NINE_IN_TEN, Blend, Guess
from .choice import choose_lists
from .cycles import has_cycles
from .flows import Guesses
from .followers import FollowerLists
from .position import Positions
from .steps import step_weights
from .surroundings import Surroundings
from .survey import Survey

# A round reads in batches, so that answers steer the rest. Each takes this share of what is left,
# and the last one makes up for lists that were cheaper than expected.
_BATCHES = 0.6, 1.0, 1.0
# Heavy accounts that the survey has not found leave this error, however many lists are read.
_MISSED_FLOWS = 0.04
# Guesses take walkers to keep circulating. Where follows lead only one way, the walkers end up on
# the oldest accounts, and nothing near a target shows how many of them pass it.
_ONE_WAY_ERROR = 0.35
_EQUAL_RANKS = 20  # people read the head of a list, so below this rank errors count less and less
# By its count, an account with bought followers looks like any other, and would never be read. So
# each of several targets gets so many requests, for a page and its counts, out of this share.
_FIRST_LOOK, _LOOKING_SHARE = 3, 0.5
# To describe the audiences of a few targets, so many followers of each are counted. That gives a
# group's share to within 8 points, and adds at most this share to a batch's requests.
_MOST_AUDIENCES, _AUDIENCE_SAMPLE, _AUDIENCE_SHARE = 5, 40, 0.5


class BackwardGuesser:
    """Guesses for some targets. It has none until it is given a survey."""

    def __init__(
        self,
        graph: Crawled,
        targets: Sequence[int],
        measure: Measure,
        seed: int,
        spent: Callable[[], float],
    ) -> None:
        self.guesses: dict[int, Guess] = {}
        self._graph, self._measure, self._seed, self._spent = graph, measure, seed, spent
        self._targets = list(targets)
        self._lists = FollowerLists(graph.reader, seed)
        self._unseen_error = _ONE_WAY_ERROR  # of what no reading shows

    def use(self, survey: Survey) -> None:
        """Guess anew from a survey that has grown."""
        self._survey = survey
        self._tables = Guesses(survey.flows, self._measure)
        self._positions: Positions | None = None
        self._solve()

    def read(self, requests: float) -> Task[bool]:
        """Count the targets, and then read the lists on which most doubt rests."""
        reader, end = self._graph.reader, self._spent() + requests
        if uncounted := reader.uncounted(self._targets):
            yield from reader.count(uncounted[: math.ceil(requests / reader.count_price)])
            self._solve()
        if len(self._targets) > 1 and (looks := self._first_looks(end - self._spent())):
            yield from together(looks)
            self._solve()
        for share in _BATCHES:
            if (left := end - self._spent()) < 1:
                break
            how = reader, self._lists, self._survey, self._solution
            if not (tasks := choose_lists(*how, requests=max(share * left, 1), seed=self._seed)):
                return False
            yield from together(tasks)
            yield from self._count_audiences(_AUDIENCE_SHARE * share * left)
            self._solve()
        return True

    def _first_looks(self, requests: float) -> list[Task[None]]:
        """At the followers of the highest targets whose lists have not been begun."""
        unseen = [each for each in self.guesses if each not in self._lists.efforts]
        unseen.sort(key=lambda each: -self.guesses[each].score)
        targets = unseen[: int(_LOOKING_SHARE * requests / _FIRST_LOOK)]
        followers = self._survey.followers(np.array(targets, dtype=np.intp)).tolist()
        return [
            self._lists.read(*each, _FIRST_LOOK) for each in zip(targets, followers, strict=True)
        ]

    def describe(self, requests: float) -> Task[None]:
        """Read what the audiences of a few targets still lack."""
        if len(self._targets) <= _MOST_AUDIENCES:
            yield from self._graph.reader.count(self._targets)
            self._solve()
            yield from together(self._first_looks(requests))
            yield from self._count_audiences(requests)
            self._solve()

    def _count_audiences(self, requests: float) -> Task[None]:
        """Count a sample of each target's followers, unless the score has needed that anyway."""
        reader, wanted = self._graph.reader, []
        for target in self._targets if len(self._targets) <= _MOST_AUDIENCES else ():
            entries = in_sample_order(reader.listing(FOLLOWERS, target).entries, self._seed)
            wanted += reader.uncounted(entries[:_AUDIENCE_SAMPLE].tolist())
        yield from reader.count(wanted[: int(requests / reader.count_price)])

    def _solve(self) -> None:
        survey = self._survey
        if (hidden := self._lists.hidden_share()) != self._tables.hidden:
            self._tables, self._positions = Guesses(survey.flows, self._measure, hidden), None
        tables = self._tables
        if self._unseen_error == _ONE_WAY_ERROR and has_cycles(self._graph.known):
            self._unseen_error = _MISSED_FLOWS
        targets = np.array(self._targets, dtype=np.intp)
        targets = targets[survey.followers(targets) >= 0]
        ranks = np.argsort(np.argsort(-tables.scores(targets, survey.followers(targets))))
        self._around = Surroundings(self._lists.rows(survey, tables), survey, tables)
        self._solution = found = self._around.solve(targets, 1 / np.maximum(ranks, _EQUAL_RANKS))
        # If more walks meet dead ends, more of every score comes from jumps, and less from follows.
        jumps = step_weights(self._measure, survey.low_survival)[0] / tables.own[0]
        follows = (1 - jumps * tables.own[0]) / max(1 - tables.own[0], 1e-9)
        dead_ends = (jumps - 1) + found.from_follows * (follows - jumps)
        shared = survey.sample.nodes_error**2 + (found.from_follows * survey.follows_error) ** 2
        shared += dead_ends**2 + (found.from_follows * self._unseen_error) ** 2
        columns = targets, np.minimum(found.scores / survey.nodes, 1), found.variances, shared
        self.guesses = {
            target: Guess(score, math.sqrt(own + common), math.sqrt(common))
            for target, score, own, common in zip(*(each.tolist() for each in columns), strict=True)
        }

    def _named(self) -> Indices:
        """The accounts that no sample is needed to find: the heavy, and those whom they follow."""
        flows = self._survey.flows
        heads = np.flatnonzero(np.diff(flows.followed_by.indptr))
        heads = heads[self._survey.followers(heads) >= 0]
        return np.unique(np.concatenate([heads, flows.heavy, [flows.scale.star]]))

    def place(self, account: int, likely: Blend) -> Standing:
        """The survey's error moves every guess alike, so it matters only for a proved score."""
        nodes, tables, guess = self._survey.nodes, self._tables, self.guesses[account]
        self._positions = self._positions or Positions(self._survey, tables, self._named())
        proved = likely.from_proof
        of_scale = max(guess.shared_error**2 - self._unseen_error**2, 0)
        variance = proved * likely.error**2 + proved**2 * of_scale
        variance += (1 - proved) ** 2 * (guess.error**2 - of_scale)
        spread = math.exp(NINE_IN_TEN * math.sqrt(variance))
        share, low, high = self._positions.top_share(likely.score * nodes, spread, NINE_IN_TEN)
        followers = float(self._survey.degrees.of(FOLLOWERS, np.array([account]))[0])
        usual = float(tables.own[0] + tables.follower[0] * followers)
        versus = likely.score * nodes / usual if usual > 0 else None
        return Standing(share, max(round(share * nodes), 1), versus, low, high)

    def inflow(self, account: int) -> Inflow:
        """What the known followers of a guessed account seem to pass it."""
        score = self.guesses[account].score * self._survey.nodes
        return Inflow.of(*self._around.passed_to(account), score, self._lists.listed(account))
