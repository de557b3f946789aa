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
from .likely.guessing import Guessing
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

    @property
    def score(self) -> float:
        """The best estimate."""
        return self.likely.score if self.likely else self.proved.score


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
        self.proving = False
        self._targets, self._top = targets, top
        self._capabilities, self._goal = capabilities, goal
        self._guessing = Guessing(
            capabilities,
            allotment,
            goal.measure,
            seed=goal.seed,
            targets=targets,
            starts=goal.starts,
            top=top,
        )
        self._proved = targets
        if len(targets) > _MOST_PROVED:
            self._proved = sorted(targets, key=lambda each: -(each.indegree or 0))[:_MOST_PROVED]
        self._proof = None
        if targets:
            self._proof = Proof(self._proved, capabilities, replace(goal, budget=allotment.proof))

    def advance(self, answers: Sequence[Answer | None] = ()) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        if not self.proving:
            wave = self._guessing.advance(answers)
            if wave or self._proof is None:
                return wave
            self.proving, answers = True, ()
        assert self._proof is not None
        return self._proof.advance(answers)

    @property
    def surveyed(self) -> bool:
        """Whether a survey has been completed."""
        return self._guessing.survey is not None

    @property
    def met_gap(self) -> bool:
        """Whether the run has ended at a gap in a recording."""
        return (self._proof or self._guessing).met_gap

    @property
    def spent(self) -> float:
        """The requests of both parts, as if each had a new database of its own."""
        return self._guessing.spent + (self._proof.spent if self._proof else 0)

    @property
    def fetched(self) -> int:
        """The number of accounts of which a list has been read, by the part that read more."""
        return max(self._guessing.access.fetched(), self._proof.fetched if self._proof else 0)

    @property
    def requests_needed(self) -> float | None:
        """A forecast of the further requests that the proof takes."""
        survey, proof = self._guessing.survey, self._proof
        if proof is None or survey is None:
            return proof.requests_needed if proof else None
        pages = max(survey.walks.pages_per_step, 1)
        price = proof_price(self._capabilities, self._goal.epsilon, survey.nodes, pages)
        if proof.requests_needed is not None and proof.spent >= _FORECAST_SETTLES * price:
            return proof.requests_needed
        return max(price - proof.spent, 0)

    def nodes(self, findings: Sequence[Finding]) -> int | None:
        """n as used: the proof's once it carries the estimates, and until then the survey's."""
        guesser, proved = self._guessing.guesser, self._proof.nodes if self._proof else None
        if self._goal.starts:
            return self._capabilities.nodes
        if not (guesser and guesser.nodes):
            return proved
        carried = any(each.likely and each.likely.from_proof > 0.5 for each in findings)
        return proved if proved and carried else round(guesser.nodes)

    def findings(self) -> list[Finding]:
        """The targets in the order given, or the top accounts from the highest down."""
        access, guesser = self._guessing.access, self._guessing.guesser
        if self._proof is None:
            guesses = guesser.guesses if guesser else {}
            best = sorted(guesses, key=lambda account: -guesses[account].score)[: self._top]
            top = [self._finding(access.profile(account), _UNPROVED) for account in best]
            return [self._ranked(each, rank) for rank, each in enumerate(top, 1)]
        names = [each.node for each in self._proved]
        proved = dict(zip(names, self._proof.estimates(), strict=True))
        found = {
            each.node: self._finding(each, proved.get(each.node, _UNPROVED))
            for each in self._targets
        }
        if whole := self._proof.whole_graph():
            found |= {
                name: self._placed(found[name], standing, int(whole[1][place]))
                for name, place, standing in zip(names, whole[2], standings(*whole), strict=True)
            }
        return list(found.values())

    def _ranked(self, finding: Finding, rank: int) -> Finding:
        """Among the top accounts, the rank is a better position than any sample gives."""
        nodes = self.nodes([])
        share = min(rank / nodes, 1) if nodes else None
        return replace(finding, standing=replace(finding.standing, top_share=share, position=rank))

    def _placed(self, finding: Finding, standing: Standing, followers: int) -> Finding:
        """With the true standing that a full crawl gives."""
        profile, nodes = finding.profile, self._capabilities.nodes
        if self._goal.starts:  # the crawl covers only the accounts that the walks can reach
            position = standing.position if finding.score > 0 else nodes
            standing = Standing(position / nodes if position and nodes else None, position)
        elif profile.indegree is None:
            profile = Profile(profile.node, profile.handle, followers, profile.outdegree)
        return replace(finding, profile=profile, standing=standing)

    def _finding(self, profile: Profile, proved: Estimate) -> Finding:
        access, guesser = self._guessing.access, self._guessing.guesser
        account = access.find(profile.node) if guesser else None
        guess = guesser.guesses.get(account) if guesser and account is not None else None
        # A finished proof has settled the score, and its status speaks of that score.
        likely = blend(None if proved.finished else guess, proved.score, proved.low, proved.high)
        if proved.finished and likely is None:
            likely = Blend(proved.score, proved.low, proved.high, 0.0, 1.0)
        if guess and likely is None:
            # A guess that is too rough to show still orders a list better than the proof's start.
            proved = replace(proved, score=min(max(guess.score, proved.low), proved.high))
        standing = Standing()
        if guesser and account is not None:
            seen = access.profile(account)
            profile = seen if seen.indegree is not None else profile
            standing = guesser.standing(account, likely.score) if likely else standing
        return Finding(profile, proved, likely, standing)

    def contributors(self, findings: Sequence[Finding]) -> list[tuple[Contributor, ...]]:
        """For each finding, the followers that contribute most, by the part that carries it."""
        access, guesser = self._guessing.access, self._guessing.guesser
        proved: dict[str, tuple[Contributor, ...]] = {}
        if self._proof and (self.proving or not guesser):
            names = (each.node for each in self._proved)
            proved = dict(zip(names, self._proof.contributors(), strict=True))

        def of(each: Finding) -> tuple[Contributor, ...]:
            account = access.find(each.profile.node)
            if guesser and account is not None and each.likely and each.likely.from_proof <= 0.5:
                return guesser.contributors(account, each.score)
            return proved.get(each.profile.node, ())

        return [of(each) for each in findings]

    def warnings(self) -> list[str]:
        """The assumptions that the proof relied on, and the oddities that it met."""
        return self._proof.warnings() if self._proof and self.proving else []
