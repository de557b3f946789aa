"""Scores for the whole network: guesses from the survey, improved by reading around the targets."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from ..audience import Inflow, in_sample_order
from ..graph.reader import FOLLOWERS
from ..graph.subgraph import Subgraph
from ..measures import Measure
from ..queries import Task
from ..schedule import together
from ..standing import Standing
from ..survey.flows import Inflows
from ..survey.steps import step_weights
from ..survey.survey import Survey
from .blend import NINE_IN_TEN, Blend, Guess
from .choice import choose_lists
from .cycles import has_cycles
from .followers import FollowerLists
from .position import Positions
from .priors import Priors
from .surroundings import Surroundings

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
_MAIN_SHARE = 0.01  # of a score; a follower who passes on less is seldom among those that are named


class BackwardGuesser:
    """Guesses for some targets. It has none until it is given a survey."""

    def __init__(
        self,
        graph: Subgraph,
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
        """Guess anew from a first survey, or from one that has grown."""
        self._priors = Priors(self._graph.reader, survey, self._measure)
        self._positions: Positions | None = None
        self._solve()

    def read(self, requests: float) -> Task[bool]:
        """Count the targets, and then read the lists on which most doubt rests."""
        reader, end = self._graph.reader, self._spent() + requests
        if uncounted := reader.uncounted([*self._targets, *self._main_heavy_followers()]):
            yield from reader.count(uncounted[: math.ceil(requests / reader.count_price)])
            self._solve()
        if len(self._targets) > 1 and (looks := self._first_looks(end - self._spent())):
            yield from together(looks)
            self._solve()
        for share in _BATCHES:
            if (left := end - self._spent()) < 1:
                break
            how = reader, self._lists, self._priors, self._solution
            if not (tasks := choose_lists(*how, requests=max(share * left, 1), seed=self._seed)):
                return False
            yield from together(tasks)
            yield from self._count_audiences(_AUDIENCE_SHARE * share * left)
            self._solve()
        return True

    def _main_heavy_followers(self) -> list[int]:
        """Those that a result would name. The survey has no handles, so they must be looked up."""
        priors, targets = self._priors, np.array(self._targets, dtype=np.intp)
        follows, scores = priors.followed_by(targets).tocoo(), priors.scores(targets)
        shares = priors.inflows.heavy[0][follows.col] / scores[follows.row]
        accounts: list[int] = priors.heavy_accounts(follows.col[shares >= _MAIN_SHARE]).tolist()
        return accounts

    def _first_looks(self, requests: float) -> list[Task[None]]:
        """Tasks that begin the lists of the highest targets whose followers are still unread."""
        unseen = [each for each in self.guesses if each not in self._lists.efforts]
        unseen.sort(key=lambda each: -self.guesses[each].score)
        targets = unseen[: int(_LOOKING_SHARE * requests / _FIRST_LOOK)]
        followers = self._priors.followers(np.array(targets, dtype=np.intp)).tolist()
        return [
            self._lists.read(*each, _FIRST_LOOK) for each in zip(targets, followers, strict=True)
        ]

    def describe(self, requests: float) -> Task[None]:
        """Read what the audiences of a few targets still lack."""
        if len(self._targets) <= _MOST_AUDIENCES:
            yield from self._graph.reader.count([*self._targets, *self._main_heavy_followers()])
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
        priors, survey, known = self._priors, self._priors.survey, self._graph.known
        if (hidden := self._lists.hidden_share()) != priors.inflows.hidden:
            priors.inflows, self._positions = Inflows(survey.flows, self._measure, hidden), None
        if self._unseen_error == _ONE_WAY_ERROR:
            in_pool = priors.in_survey(np.arange(len(known)))
            self._unseen_error = (
                _MISSED_FLOWS if has_cycles(known, survey.pool, in_pool) else _ONE_WAY_ERROR
            )
        targets = np.array(self._targets, dtype=np.intp)
        targets = targets[priors.is_counted(targets) & (priors.followers(targets) >= 0)]
        ranks = np.argsort(np.argsort(-priors.scores(targets)))
        self._around = Surroundings(self._lists.rows(priors), priors)
        self._solution = found = self._around.solve(targets, 1 / np.maximum(ranks, _EQUAL_RANKS))
        shared = self._shared_variance(found.from_follows)
        columns = targets, np.minimum(found.scores / survey.nodes, 1), found.variances, shared
        self.guesses = {
            target: Guess(score, math.sqrt(own + common), math.sqrt(common))
            for target, score, own, common in zip(*(each.tolist() for each in columns), strict=True)
        }

    def _shared_variance(self, from_follows: Floats) -> Floats:
        """The survey's part in each score's variance, given the share that follows bring of it."""
        survey, own = self._priors.survey, self._priors.inflows.own[0]
        # If more walks meet dead ends, more of every score comes from jumps, and less from follows.
        jumps = step_weights(self._measure, survey.low_survival)[0] / own
        follows = (1 - jumps * own) / max(1 - own, 1e-9)
        dead_ends = (jumps - 1) + from_follows * (follows - jumps)
        scale = (1 - from_follows) * survey.nodes_error + from_follows * survey.follows_error
        variance: Floats = scale**2 + dead_ends**2 + (from_follows * self._unseen_error) ** 2
        return variance + survey.drift**2

    def place(self, account: int, likely: Blend) -> Standing:
        """The survey's error moves every guess alike, so it matters only for a proved score."""
        priors, guess = self._priors, self.guesses[account]
        nodes, inflows = priors.survey.nodes, priors.inflows
        self._positions = self._positions or Positions(priors.survey, inflows)
        proved = likely.from_proof
        of_scale = max(guess.shared_error**2 - self._unseen_error**2 - priors.survey.drift**2, 0)
        variance = proved * likely.error**2 + proved**2 * of_scale
        variance += (1 - proved) ** 2 * (guess.error**2 - of_scale)
        spread = math.exp(NINE_IN_TEN * math.sqrt(variance))
        share, low, high = self._positions.top_share(likely.score * nodes, spread, NINE_IN_TEN)
        [followers] = priors.length(FOLLOWERS, np.array([account]))
        usual = float(inflows.own[0] + inflows.follower[0] * followers)
        versus = likely.score * nodes / usual if usual > 0 else None
        return Standing(share, max(round(share * nodes), 1), versus, low, high)

    def inflow(self, account: int) -> Inflow:
        """What the followers of a guessed account seem to pass it, of those that were counted."""
        score = self.guesses[account].score * self._priors.survey.nodes
        followers, amounts = self._around.passed_to(account)
        counted = self._priors.is_counted(followers)
        return Inflow.of(followers[counted], amounts[counted], score, self._lists.listed(account))
