"""One run: the estimate's rounds, then the proof, and what the two say together.

Both read into one graph. The rounds end before the proof's first walk, and draw by other names, so
no walk has a say in what they read, and every walk is as independent as if the proof ran alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from .allotment import Allotment, proof_price
from .graph.crawled import Crawled
from .guarantee.context import empty_graph
from .guarantee.goal import Estimate, Goal
from .guarantee.proof import Proof
from .likely.blend import Blend, blend
from .likely.rounds import Rounds
from .notices import Notice
from .origins import Origin, guessed_origins, walked_origins
from .queries import Answer, Capabilities, Profile, Query
from .standing import Standing, standings

_MOST_PROVED = 1000  # targets; each has a potential of its own, as large as the known graph
_FEW_TARGETS = 5  # the origins of more take too long to work out before the end
_FORECAST_SETTLES = 0.05  # share of its price after which a proof's own forecast is the better
_REFIT_AFTER = 1.5  # the guesses are fitted anew when the requests have grown by this factor
# During a proof, an estimate has settled once its error is this small. Its likely range is then a
# fifth on either side, as after rounds that have settled by themselves.
_SETTLED_ERROR = 0.11
_UNPROVED = Estimate(0.0, 0.0, 1.0, None, None)


@dataclass(frozen=True)
class Finding:
    """What is known of one account. `likely` is None while there is too little to go on."""

    profile: Profile
    proved: Estimate
    likely: Blend | None
    standing: Standing
    origin: Origin

    @property
    def score(self) -> float:
        """The best estimate."""
        return self.likely.score if self.likely else self.proved.score

    @property
    def rests_on_proof(self) -> bool:
        """Whether the proof's samples weigh more in the score than the guesses do."""
        return self.likely is not None and self.likely.from_proof > 0.5


@dataclass(frozen=True)
class State:
    """A run at one moment."""

    findings: list[Finding]  # the targets in the order given, or the top from the highest down
    nodes: int | None  # n as used
    fetched: int  # accounts of which a list has been read
    requests_needed: float | None  # a forecast of what the proof still takes
    settled: bool  # more requests would improve the estimates by little


class Run:
    """Asks for waves of queries and is told their answers. It does no I/O itself.

    Without an `allotment` the proof has the whole budget. With `top` the run has no targets, and
    finds that many of the highest accounts, without a proof.
    """

    def __init__(
        self,
        targets: Sequence[Profile],
        capabilities: Capabilities,
        goal: Goal,
        allotment: Allotment | None,
        *,
        top: int | None = None,
    ) -> None:
        self.stopped = False  # it has ended by itself, short of a guarantee
        self._targets, self._top = targets, top
        self._capabilities, self._goal, self._allotment = capabilities, goal, allotment
        self._graph = empty_graph(capabilities, goal)
        self._proved = targets
        if len(targets) > _MOST_PROVED:
            self._proved = sorted(targets, key=lambda each: -(each.indegree or 0))[:_MOST_PROVED]
        self._rounds: Rounds | None = None
        self._proof: Proof | None = None
        self._fitted_at = 0.0
        self._settled = False
        self._origins: dict[str, Origin] = {}
        self._origins_of: object = None  # the guesses from which they were worked out
        if allotment:
            self._numbers = self._graph.add_targets(targets)
            self._rounds = Rounds(self._graph, goal, allotment, self._numbers, top)
        else:
            self._begin_proof(self._graph)

    def _begin_proof(self, graph: Crawled | None) -> Proof:
        goal, self._fitted_at = self._goal, self.spent
        if goal.budget is not None:
            # If the database has paid for the rounds, the budget is still there to be spent.
            left = round(goal.budget - self.spent)
            goal = replace(goal, budget=left if left > 0 else goal.budget)
        self._proof = Proof(self._proved, self._capabilities, goal, graph)
        return self._proof

    def advance(self, answers: Sequence[Answer | None] = ()) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        rounds, allotment, proof = self._rounds, self._allotment, self._proof
        if rounds and allotment and proof is None:
            if wave := rounds.advance(answers):
                return wave
            self.stopped = not allotment.proves or (allotment.stops and rounds.settled)
            if self.stopped:
                return None
            # A gap would pass for a list that the source cuts, which a proof treats differently.
            proof, answers = self._begin_proof(None if rounds.met_gap else self._graph), ()
        assert proof is not None
        wave = proof.advance(answers)
        if rounds and self.spent > _REFIT_AFTER * self._fitted_at:
            self._fitted_at = self.spent
            rounds.refit()
        self.stopped = bool(wave and allotment and allotment.stops and self.state().settled)
        return None if self.stopped else wave

    @property
    def proving(self) -> bool:
        """Whether the rounds have ended and the proof has begun."""
        return self._proof is not None

    @property
    def surveyed(self) -> int:
        """The size to which the survey has grown."""
        return self._rounds.surveyed if self._rounds else 0

    @property
    def met_gap(self) -> bool:
        """Whether the run has ended at a gap in a recording."""
        part = self._proof or self._rounds
        return part is not None and part.met_gap

    @property
    def spent(self) -> float:
        """The requests of both parts, from a database that held only the recorded survey."""
        return sum(part.spent for part in (self._rounds, self._proof) if part)

    def warnings(self) -> list[Notice]:
        """The assumptions that the proof relied on, and the oddities that it met."""
        return self._proof.warnings() if self._proof else []

    def state(self, *, final: bool = False) -> State:
        """What both parts say now. Only the `final` state is sure to have the scores' origins."""
        rounds, proof = self._rounds, self._proof
        names = [each.node for each in self._proved]
        proved = dict(zip(names, proof.estimates(), strict=True)) if proof else {}
        if rounds and (final or self._are_origins_due(rounds)):
            self._origins = guessed_origins(self._graph.reader, rounds, self._goal.seed)
            self._origins_of = rounds.guesser.guesses
        found = {
            each.node: self._finding(each, proved.get(each.node))
            for each in self._targets or self._highest()
        }
        if proof and final:
            for name, walked in walked_origins(proof, names, self._goal.seed).items():
                found[name] = _with_walked(found[name], walked, whole=proof.has_read_everyone)
        if proof and (whole := proof.whole_graph()):
            for name, place, standing in zip(names, whole[2], standings(*whole), strict=True):
                found[name] = self._placed(found[name], standing, int(whole[1][place]))

        survey = rounds.survey if rounds else None
        nodes = round(survey.nodes) if survey else self._capabilities.nodes
        if proof and (nodes is None or any(each.rests_on_proof for each in found.values())):
            nodes = proof.nodes or nodes
        findings = list(found.values())
        self._settled |= bool(rounds and rounds.settled) or (
            bool(rounds and proof)
            and all(each.likely and each.likely.error <= _SETTLED_ERROR for each in findings)
        )
        graphs = [self._graph.known, *([proof.reader.known] if proof else [])]
        return State(
            findings=[_ranked(*pair, nodes) for pair in enumerate(findings, 1)]
            if self._top
            else findings,
            nodes=nodes,
            fetched=max(known.fetched for known in graphs),
            requests_needed=None if self._top else self._requests_needed(),
            settled=self._settled,
        )

    def _are_origins_due(self, rounds: Rounds) -> bool:
        """In mid-course they are worked out once for each new guess, and not after every wave."""
        few = (self._top or len(self._proved)) <= _FEW_TARGETS
        return few and not self._proof and rounds.guesser.guesses is not self._origins_of

    def _highest(self) -> list[Profile]:
        guesses = self._rounds.guesser.guesses if self._rounds else {}
        best = sorted(guesses, key=lambda each: -guesses[each].score)[: self._top]
        return [self._graph.known.profile(account) for account in best]

    def _finding(self, profile: Profile, proved: Estimate | None) -> Finding:
        proved, known = proved or _UNPROVED, self._graph.known
        guesser, account = self._rounds and self._rounds.guesser, known.number(profile.node)
        guess = guesser.guesses.get(account) if guesser else None
        # A finished proof has settled the score, and its status speaks of that score.
        likely = blend(None if proved.finished else guess, proved.score, proved.low, proved.high)
        if likely is None and proved.finished:
            likely = Blend(proved.score, proved.low, proved.high, 0.0, 1.0)
        elif likely is None and guess:
            # A guess that is too rough to show still orders a list better than the proof's start.
            proved = replace(proved, score=min(max(guess.score, proved.low), proved.high))
        if not (guesser and guess):
            return Finding(profile, proved, likely, Standing(), Origin())
        standing = guesser.place(account, likely) if likely else Standing()
        counted = known.profile(account)
        origin = self._origins.get(profile.node, Origin())
        return Finding(
            profile if counted.indegree is None else counted, proved, likely, standing, origin
        )

    def _placed(self, finding: Finding, standing: Standing, followers: int) -> Finding:
        """With the true standing that a full crawl gives."""
        profile, nodes = finding.profile, self._capabilities.nodes
        if self._goal.starts:  # the crawl covers only the accounts that the walks can reach
            position = standing.position if finding.score > 0 else nodes
            share = position / nodes if position and nodes else None
            standing = Standing(share, position, None, share, share)
        elif profile.indegree is None:
            profile = structs.replace(profile, indegree=followers)
        return replace(finding, profile=profile, standing=standing)

    def _requests_needed(self) -> float | None:
        """The survey's forecast, until the proof has gone far enough to make a better one."""
        survey, proof = self._rounds and self._rounds.survey, self._proof
        own, spent = (proof.requests_needed, proof.spent) if proof else (None, 0.0)
        if not survey:
            return own
        epsilon = self._goal.epsilon
        price = proof_price(self._capabilities, epsilon, survey.nodes, survey.pages_per_step)
        return (
            own if own is not None and spent >= _FORECAST_SETTLES * price else max(price - spent, 0)
        )


def _with_walked(finding: Finding, walked: Origin, *, whole: bool) -> Finding:
    """Few walks pass through any one group, so short of a full crawl the guesses divide better."""
    guessed = finding.origin
    by_walks = finding.rests_on_proof or not guessed.contributors
    audience = walked.audience if whole else guessed.audience or walked.audience
    return replace(finding, origin=Origin((walked if by_walks else guessed).contributors, audience))


def _ranked(rank: int, finding: Finding, nodes: int | None) -> Finding:
    """Among the top accounts, the rank is a better position than any sample gives."""
    old, share = finding.standing, min(rank / nodes, 1) if nodes else None
    low, high = old.top_share_low, old.top_share_high
    if share and low and high:
        low, high = min(low, share), max(high, share)
    return replace(finding, standing=Standing(share, rank, old.versus_followers, low, high))
