"""Scores for the whole network: guesses from the survey, improved by reading around the targets."""

import math
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from ..arrays import Floats, Indices
from ..audience import Inflow, in_sample_order
from ..capped import Cap, kept_share
from ..graph.reader import FOLLOWERS, FOLLOWS
from ..graph.subgraph import Subgraph
from ..measures import Measure, PageRank
from ..queries import Task
from ..sampling import largest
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
from .rivals import Rivals
from .surroundings import Surroundings
from .vetting import LOOK_PRICE, OwnShare, Vetting, own_share

# A round reads in batches, so that answers steer the rest. Each takes this share of what is left,
# and the last one makes up for lists that were cheaper than expected.
_BATCHES = 0.6, 1.0, 1.0
# Heavy accounts that the survey has not found leave this error, however many lists are read.
_MISSED_FLOWS = 0.04
_COUNTS_ERROR = 0.025  # and counts that are only near their lists leave this one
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
# A count of follows may be far too high, which one page would show. So this share of the requests,
# and a few more, check the followers who would otherwise lift a score by so much of itself.
_CHECKING_SHARE, _LEAST_STAKE, _FIRST_CHECKS = 0.04, 1.0, 2
# While a target near the top lacks rivals, the search for them gets this share of each round.
# Beside a proof the rounds are few, so it gets up to so many more turns after them.
_SEARCH_SHARE, _MOST_SEARCHES = 0.5, 6
# A position compares a target with guesses for other accounts. Those carry the first share of the
# variance that no list shows, and may be off by the second share of the target's first error.
_SHARED_WITH_OTHERS, _OFF_ALIKE = 0.3, 0.3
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
        self._choice_seed: int | None = seed
        self._lists = FollowerLists(graph.reader, seed)
        self.chances: dict[int, float] = {}
        self.searched = 0.0
        self._vetting = Vetting(graph.reader, self._lists, seed)
        self._own_shares: dict[int, OwnShare] = {}  # as they were last worked out
        self._checked: list[int] = []  # whose counts of follows were held against their lists
        self._rivals, self._has_searched_all = Rivals(graph, measure), False
        self._unseen_error = _ONE_WAY_ERROR  # of what no reading shows

    def use(self, survey: Survey) -> None:
        """Guess anew from a first survey, or from one that has grown."""
        self._rivals.use(survey)
        self._guess_anew()

    def _guess_anew(self) -> None:
        self._priors = Priors(self._graph.reader, self._rivals.survey, self._measure)
        self._table: Positions | None = None
        self._solve()

    @property
    def _positions(self) -> Positions:
        priors = self._priors
        self._table = self._table or Positions(priors.survey, priors.inflows, self._rivals.lists)
        return self._table

    @property
    def must_go_on(self) -> bool:
        """Whether a position or an own share still lacks some reading."""
        return self._needs_rivals() or bool(self._unvetted(1))

    def _needs_rivals(self) -> bool:
        """Whether a target is near the top, where a sample says too little of who is above it."""
        if self._has_searched_all:
            return False
        scores = np.array([each.score for each in self.guesses.values()])
        return self._positions.needs_names(scores * self._priors.survey.nodes)

    def _search_share(self) -> float:
        """A small budget is better spent on the targets' own followers, so those come first."""
        return _SEARCH_SHARE if self._lists.efforts and self._needs_rivals() else 0.0

    def _search(self, requests: float) -> Task[None]:
        if requests >= 1:
            before = self._spent()
            self._has_searched_all = not (yield from self._rivals.search(requests))
            self.searched += self._spent() - before
            self._guess_anew()

    def count(self, requests: float, others: Sequence[int] = ()) -> Task[None]:
        """Count the targets and some other accounts, as far as so many requests go."""
        reader = self._graph.reader
        if uncounted := reader.uncounted([*self._targets, *others]):
            most = min(requests / reader.count_price, len(uncounted))
            yield from reader.count(uncounted[: math.ceil(most)])
            self._solve()

    def read(self, requests: float) -> Task[bool]:
        """Count the targets, and then read the lists on which most doubt rests."""
        reader, end = self._graph.reader, self._spent() + requests
        yield from self._search(self._search_share() * requests)
        yield from self.count(requests, self._main_heavy_followers())
        if len(self._targets) > 1 and (looks := self._first_looks(end - self._spent())):
            yield from together(looks)
            self._solve()
        yield from self._vet(_LOOKING_SHARE * (end - self._spent()))
        for share in _BATCHES:
            if (left := end - self._spent()) < 1:
                break
            how, seed = (reader, self._lists, self._priors, self._solution), self._choice_seed
            if not (tasks := choose_lists(*how, requests=max(share * left, 1), seed=seed)):
                return self.must_go_on
            yield from together([*tasks, *self._checks()])
            yield from self._count_audiences(_AUDIENCE_SHARE * share * left)
            self._solve()
        return True

    def _checks(self) -> list[Task[None]]:
        """Tasks that begin the follows of those on whose counts the most rests."""
        reader, (accounts, stakes) = self._graph.reader, self._solution.stakes
        unread = np.isnan(reader.lengths(FOLLOWS)[accounts]) & ~np.isin(accounts, self._checked)
        order = largest(stakes * unread * (stakes >= _LEAST_STAKE))
        most = _FIRST_CHECKS + int(_CHECKING_SHARE * self._spent() / reader.list_price(1))
        chosen = accounts[order[: most - len(self._checked)]].tolist()
        self._checked += chosen
        return [reader.read(FOLLOWS, each, 1) for each in chosen]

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

    def _to_vet(self) -> list[int]:
        """The targets that should have an own share, from the highest down."""
        if not isinstance(self._measure, PageRank):
            return []
        begun = [each for each in self.guesses if self._lists.listed(each)]
        return sorted(begun, key=lambda each: -self.guesses[each].score)

    def _unvetted(self, most: float) -> dict[int, int]:
        """Up to so many targets that lack a look at their followers' followers, with its depth."""
        depths = (
            (each, self._vetting.depth_for(each, self._own_shares.get(each)))
            for each in self._to_vet()
        )
        return dict(islice((pair for pair in depths if pair[1]), max(int(most), 0)))

    def _vet(self, requests: float) -> Task[None]:
        """Look at some targets' followers' followers, and work out the own shares anew."""
        if depths := self._unvetted(requests / LOOK_PRICE):
            yield from together(self._vetting.look(*each, self._priors) for each in depths.items())
            self._solve()
        # In a long list they would take too long, unless the choice of the best needs them all.
        is_for_all = len(self._targets) <= _MOST_AUDIENCES or self.chances
        for each in self._to_vet() if is_for_all else depths:
            if found := self._own_share(each):
                self._own_shares[each] = found

    def _own_share(self, target: int) -> OwnShare | None:
        if not (isinstance(self._measure, PageRank) and (near := self._around.nearby(target))):
            return None
        score = self.guesses[target].score * self._priors.survey.nodes
        return own_share(self._graph.reader, self._priors, near, score)

    def cap(self, account: int) -> Cap | None:
        """None unless enough was read to know an own share."""
        if not ((found := self._own_share(account)) and found.is_known):
            return None
        nodes, [in_survey] = self._priors.survey.nodes, self._priors.in_survey(np.array([account]))
        capped = self.guesses[account].score * nodes * kept_share(found.share)
        return Cap(found.share, self._positions.of(capped, 0, in_survey)[0] / nodes)

    def describe(self, requests: float) -> Task[None]:
        """Read what the audiences of a few targets still lack, and the positions of any."""
        if len(self._targets) <= _MOST_AUDIENCES:
            yield from self._graph.reader.count([*self._targets, *self._main_heavy_followers()])
            self._solve()
            yield from together(self._first_looks(requests))
            self._solve()
            yield from together([self._count_audiences(requests), *self._checks()])
            self._solve()
        for _ in range(2):  # a glance may call for a close look
            yield from self._vet(requests)
        for _ in range(_MOST_SEARCHES):
            if self._needs_rivals():
                yield from self._search(_SEARCH_SHARE * requests)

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
            priors.inflows, self._table = Inflows(survey.flows, self._measure, hidden), None
        if self._unseen_error == _ONE_WAY_ERROR:
            in_pool = priors.in_survey(np.arange(len(known)))
            self._unseen_error = (
                _MISSED_FLOWS if has_cycles(known, survey.pool, in_pool) else _ONE_WAY_ERROR
            )
        targets = np.array(self._targets, dtype=np.intp)
        targets = targets[priors.is_counted(targets) & (priors.followers(targets) >= 0)]
        self._around = Surroundings(self._lists.rows(priors), priors)
        self._solution = found = self._around.solve(targets, self._weights(targets))
        shared = self._shared_variance(found.from_follows)
        columns = targets, np.minimum(found.scores / survey.nodes, 1), found.variances, shared
        self.guesses = {
            target: Guess(score, math.sqrt(own + common), math.sqrt(common))
            for target, score, own, common in zip(*(each.tolist() for each in columns), strict=True)
        }

    def _weights(self, targets: Indices) -> Floats:
        """How much the variance of each one's score counts."""
        ranks = np.argsort(np.argsort(-self._priors.scores(targets)))
        return 1 / np.maximum(ranks, _EQUAL_RANKS)

    def _shared_variance(self, from_follows: Floats) -> Floats:
        """The survey's part in each score's variance, given the share that follows bring of it."""
        survey, own = self._priors.survey, self._priors.inflows.own[0]
        # If more walks meet dead ends, more of every score comes from jumps, and less from follows.
        jumps = step_weights(self._measure, survey.low_survival)[0] / own
        follows = (1 - jumps * own) / max(1 - own, 1e-9)
        dead_ends = (jumps - 1) + from_follows * (follows - jumps)
        scale = (1 - from_follows) * survey.nodes_error + from_follows * survey.follows_error
        variance: Floats = scale**2 + dead_ends**2 + (from_follows * self._unseen_error) ** 2
        variance += (_COUNTS_ERROR * (survey.lengths.error > 0)) ** 2
        return variance + survey.drift**2

    def place(self, account: int, likely: Blend) -> Standing:
        """The survey's error moves every guess alike, so it matters only for a proved score.

        That is therefore trusted less here than the guess, which is on the scale of all the others.
        """
        priors, guess = self._priors, self.guesses[account]
        nodes, inflows = priors.survey.nodes, priors.inflows
        of_scale = max(guess.shared_error**2 - self._unseen_error**2 - priors.survey.drift**2, 0)
        own, proved = guess.error**2 - of_scale, likely.error**2 + of_scale
        trust = likely.from_proof * own / (own + proved)
        score = guess.score ** (1 - trust) * likely.score**trust
        variance = (1 - trust) ** 2 * own + trust**2 * proved
        # The guesses for the others know of no cliques, and may be off as this account's first was.
        alone = np.array([account])
        [in_survey], [first] = priors.in_survey(alone), priors.scores(alone)
        variance += _SHARED_WITH_OTHERS * (self._solution.clique_variance + self._unseen_error**2)
        variance += (_OFF_ALIKE * math.log(guess.score * nodes / first)) ** 2
        positions = self._positions.of(score * nodes, math.sqrt(variance), in_survey)
        [followers] = priors.length(FOLLOWERS, alone)
        usual = float(inflows.own[0] + inflows.follower[0] * followers)
        versus = score * nodes / usual if usual > 0 else None
        doubt = math.exp(NINE_IN_TEN * priors.survey.nodes_error)
        return Standing.at(positions, nodes, versus, doubt)

    def inflow(self, account: int) -> Inflow:
        """What the followers of a guessed account seem to pass it, of those that were counted."""
        score = self.guesses[account].score * self._priors.survey.nodes
        followers, amounts = self._around.passed_to(account)
        counted = self._priors.is_counted(followers)
        return Inflow.of(followers[counted], amounts[counted], score, self._lists.listed(account))
