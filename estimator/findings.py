"""What the estimate and the proof say together of each account."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from .capped import kept_share
from .guarantee.goal import Goal, Proved
from .guarantee.proof import Proof
from .likely.blend import Blend, blend
from .likely.estimate import LikelyEstimate
from .origins import Origin, guessed_origins, walked_origins
from .queries import Profile
from .standing import Standing, standings

_FEW_TARGETS = 5  # the origins of more take too long to work out before the end
_UNPROVED = Proved(0.0, 0.0, 1.0, None, None)


@dataclass(frozen=True)
class Finding:
    """What is known of one account. `likely` is None while there is too little to go on."""

    profile: Profile
    proved: Proved
    likely: Blend | None
    standing: Standing
    origin: Origin
    survey_error: float = 0.0  # the survey's part in the error of `likely`
    chance: float | None = None  # of being among the best targets

    @property
    def score(self) -> float:
        """The best estimate."""
        return self.likely.score if self.likely else self.proved.score

    @property
    def capped_score(self) -> float:
        """The score itself while its own share is not known."""
        return self.score * (kept_share(self.origin.cap.own_share) if self.origin.cap else 1)

    @property
    def rests_on_proof(self) -> bool:
        """Whether the proof's samples weigh more in the score than the guesses do."""
        return self.likely is not None and self.likely.from_proof > 0.5


class Findings:
    """Of some targets, or without any of the highest accounts. Looking changes no run's course."""

    def __init__(
        self, targets: Sequence[Profile], goal: Goal, estimate: LikelyEstimate | None
    ) -> None:
        self._targets, self._goal, self._estimate = targets, goal, estimate
        self._origins: dict[str, Origin] = {}
        self._origins_of: object = None  # the guesses from which they were worked out
        self._guessed: tuple[object, list[Finding]] = None, []  # some guesses, and their findings

    def now(self, proof: Proof | None, *, final: bool) -> list[Finding]:
        """In the targets' order. Only `final` findings are sure to have their origins."""
        if proof or final or self._estimate is None:
            return self._work_out(proof, final=final)
        if (guesses := self._estimate.guesser.guesses) is not self._guessed[0]:
            self._guessed = guesses, self._work_out(None, final=False)
        return self._guessed[1]

    def _work_out(self, proof: Proof | None, *, final: bool) -> list[Finding]:
        self._update_origins(final=final)
        names = proof.targets if proof else []
        proved = dict(zip(names, proof.estimates(), strict=True)) if proof else {}
        found = {
            each.node: self._finding(each, proved.get(each.node, _UNPROVED))
            for each in self._targets or self._highest()
        }
        if proof and final:
            for name, walked in walked_origins(proof, names, self._goal).items():
                found[name] = _with_walked(found[name], walked, whole=proof.has_read_everyone)
        if proof and (whole := proof.whole_graph()):
            nodes = proof.graph.capabilities.nodes
            for name, place, standing in zip(names, whole[2], standings(*whole), strict=True):
                found[name] = self._placed(found[name], standing, int(whole[1][place]), nodes)
        return list(found.values())

    def _update_origins(self, *, final: bool) -> None:
        """In mid-course they are worked out once for each new guess, and not after every wave."""
        if (estimate := self._estimate) is None:
            return
        guesses = estimate.guesser.guesses
        if final or (estimate.wanted <= _FEW_TARGETS and guesses is not self._origins_of):
            self._origins, self._origins_of = guessed_origins(estimate, self._goal.seed), guesses

    def _highest(self) -> list[Profile]:
        assert self._estimate is not None
        return list(map(self._estimate.graph.known.profile, self._estimate.highest()))

    def _finding(self, profile: Profile, proved: Proved) -> Finding:
        estimate, guess = self._estimate, None
        if estimate:
            account = estimate.graph.known.number(profile.node)
            guess = estimate.guesser.guesses.get(account)
        # A finished proof has settled the score, and its status speaks of that score.
        likely = blend(None if proved.finished else guess, proved.score, proved.low, proved.high)
        if likely is None and proved.finished:
            likely = Blend(proved.score, proved.low, proved.high, 0.0, 1.0)
        elif likely is None and guess:
            # A guess that is too rough to show still orders a list better than the proof's start.
            proved = replace(proved, score=min(max(guess.score, proved.low), proved.high))
        if not (estimate and guess):
            return Finding(profile, proved, likely, Standing(), Origin())
        standing = estimate.guesser.place(account, likely) if likely else Standing()
        counted = estimate.graph.known.profile(account)
        origin = self._origins.get(profile.node, Origin())
        profile = profile if counted.indegree is None else counted
        chance = estimate.guesser.chances.get(account)
        of_survey = guess.shared_error * (1 - likely.from_proof) if likely else 0.0
        return Finding(profile, proved, likely, standing, origin, of_survey, chance)

    def _placed(
        self, finding: Finding, standing: Standing, followers: int, nodes: int | None
    ) -> Finding:
        """With the true standing that a full crawl gives."""
        profile = finding.profile
        if self._goal.starts:  # the crawl covers only the accounts that the walks can reach
            position = standing.position if finding.score > 0 else nodes
            standing = Standing.at((position,) * 3, nodes) if position else Standing()
        elif profile.indegree is None:
            profile = structs.replace(profile, indegree=followers)
        return replace(finding, profile=profile, standing=standing)


def _with_walked(finding: Finding, walked: Origin, *, whole: bool) -> Finding:
    """Few walks pass through any one group, so short of a full crawl the guesses divide better."""
    guessed = finding.origin
    by_walks = finding.rests_on_proof or not guessed.contributors
    audience = walked.audience if whole else guessed.audience or walked.audience
    contributors = (walked if by_walks else guessed).contributors
    return replace(finding, origin=Origin(contributors, audience, walked.cap or guessed.cap))
