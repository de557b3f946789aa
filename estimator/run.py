"""One run: first the estimate from guesses, then the proof, and what the two say together.

The proof never sees what the guesses read. The two share requests only through the database, so
its walks are as independent as if it ran alone, and the guesses can at most decide when it stops.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .allotment import Allotment, proof_price
from .guarantee.contributors import Contributor
from .guarantee.goal import Estimate, Goal
from .guarantee.proof import Proof
from .likely.blend import Blend, blend
from .likely.findings import Guessed
from .likely.guessing import Guessing, Report
from .queries import Answer, Capabilities, Profile, Query
from .standing import Standing, standings

_MOST_PROVED = 1000  # targets; each has a potential of its own, as large as the known graph
_FORECAST_SETTLES = 0.05  # share of its price after which a proof's own forecast is the better
_UNPROVED = Estimate(0.0, 0.0, 1.0, None, None)


@dataclass(frozen=True)
class Finding:
    """What is known of one account. `likely` is None while there is too little to go on."""

    profile: Profile
    proved: Estimate
    likely: Blend | None
    standing: Standing
    contributors: tuple[Contributor, ...]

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
    fetched: int  # accounts of which a list has been read, by the part that read more
    requests_needed: float | None  # a forecast of what the proof still takes


class Run:
    """Asks for waves of queries and is told their answers. It does no I/O itself.

    With `top` it has no targets, and finds that many of the highest accounts, without a proof.
    """

    def __init__(
        self,
        targets: Sequence[Profile],
        capabilities: Capabilities,
        goal: Goal,
        allotment: Allotment,
        *,
        top: int | None = None,
    ) -> None:
        self.surveyed = False  # a survey has been completed
        self._targets, self._top = targets, top
        self._capabilities, self._goal = capabilities, goal
        # Once the proof begins, only the report is kept, and the proof can reuse the memory.
        self._guesses: Guessing | Report = Guessing(
            capabilities,
            allotment,
            goal.measure,
            seed=goal.seed,
            targets=targets,
            starts=goal.starts,
            top=top,
        )
        self._spent_guessing = 0.0
        self._proved = targets
        if len(targets) > _MOST_PROVED:
            self._proved = sorted(targets, key=lambda each: -(each.indegree or 0))[:_MOST_PROVED]
        self._proof = None
        if targets:
            self._proof = Proof(self._proved, capabilities, replace(goal, budget=allotment.proof))

    def advance(self, answers: Sequence[Answer | None] = ()) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        if isinstance(self._guesses, Guessing):
            wave = self._guesses.advance(answers)
            self.surveyed, self._spent_guessing = bool(self._guesses.survey), self._guesses.spent
            if wave or self._proof is None:
                return wave
            self._guesses, answers = self._guesses.report(with_contributors=True), ()
        assert self._proof is not None
        return self._proof.advance(answers)

    @property
    def proving(self) -> bool:
        """Whether the guesses have ended and the proof has begun."""
        return isinstance(self._guesses, Report)

    @property
    def met_gap(self) -> bool:
        """Whether the run has ended at a gap in a recording."""
        if self._proof:
            return self._proof.met_gap
        return isinstance(self._guesses, Guessing) and self._guesses.met_gap

    @property
    def spent(self) -> float:
        """The requests of both parts, as if each had a new database of its own."""
        return self._spent_guessing + (self._proof.spent if self._proof else 0)

    def warnings(self) -> list[str]:
        """The assumptions that the proof relied on, and the oddities that it met."""
        return self._proof.warnings() if self._proof and self.proving else []

    def state(self, *, with_contributors: bool = False) -> State:
        """What both parts say now. Contributors take time, so they are for the end."""
        report, proof = self._guesses, self._proof
        if isinstance(report, Guessing):
            report = report.report(with_contributors=with_contributors)
        guessed_nodes = round(report.nodes) if report.nodes else None
        if proof is None:
            return State(self._highest(report), guessed_nodes, report.fetched, None)

        names = [each.node for each in self._proved]
        proved = dict(zip(names, proof.estimates(), strict=True))
        found = {
            each.node: _finding(each, proved.get(each.node), report.accounts.get(each.node))
            for each in self._targets
        }
        if with_contributors and self.proving:
            for name, most in zip(names, proof.contributors(), strict=True):
                if found[name].rests_on_proof or name not in report.accounts:
                    found[name] = replace(found[name], contributors=most)
        if whole := proof.whole_graph():
            for name, place, standing in zip(names, whole[2], standings(*whole), strict=True):
                found[name] = self._placed(found[name], standing, int(whole[1][place]))
        carried = guessed_nodes is None or any(each.rests_on_proof for each in found.values())
        return State(
            findings=list(found.values()),
            nodes=(proof.nodes if carried else None) or guessed_nodes,
            fetched=max(report.fetched, proof.fetched),
            requests_needed=self._requests_needed(proof, report),
        )

    def _highest(self, report: Report) -> list[Finding]:
        """Among the top accounts, the rank is a better position than any sample gives."""
        best = sorted(report.accounts.values(), key=lambda each: -each.guess.score)[: self._top]
        top = []
        for rank, each in enumerate(best, 1):
            found = _finding(each.profile, None, each)
            share = min(rank / report.nodes, 1) if report.nodes else None
            top.append(
                replace(found, standing=Standing(share, rank, found.standing.versus_followers))
            )
        return top

    def _placed(self, finding: Finding, standing: Standing, followers: int) -> Finding:
        """With the true standing that a full crawl gives."""
        profile, nodes = finding.profile, self._capabilities.nodes
        if self._goal.starts:  # the crawl covers only the accounts that the walks can reach
            position = standing.position if finding.score > 0 else nodes
            standing = Standing(position / nodes if position and nodes else None, position)
        elif profile.indegree is None:
            profile = Profile(profile.node, profile.handle, followers, profile.outdegree)
        return replace(finding, profile=profile, standing=standing)

    def _requests_needed(self, proof: Proof, report: Report) -> float | None:
        if report.pages_per_step is None:
            return proof.requests_needed
        epsilon = self._goal.epsilon
        price = proof_price(self._capabilities, epsilon, report.nodes, report.pages_per_step)
        if proof.requests_needed is not None and proof.spent >= _FORECAST_SETTLES * price:
            return proof.requests_needed
        return max(price - proof.spent, 0)


def _finding(profile: Profile, proved: Estimate | None, guessed: Guessed | None) -> Finding:
    proved = proved or _UNPROVED
    # A finished proof has settled the score, and its status speaks of that score.
    guess = guessed.guess if guessed and not proved.finished else None
    likely = blend(guess, proved.score, proved.low, proved.high)
    if likely is None and proved.finished:
        likely = Blend(proved.score, proved.low, proved.high, 0.0, 1.0)
    elif likely is None and guess:
        # A guess that is too rough to show still orders a list better than the proof's start.
        proved = replace(proved, score=min(max(guess.score, proved.low), proved.high))
    if guessed is None:
        return Finding(profile, proved, likely, Standing(), ())
    standing = guessed.placer(likely.score) if likely else Standing()
    profile = profile if guessed.profile.indegree is None else guessed.profile
    return Finding(profile, proved, likely, standing, guessed.contributors)
