"""What a proof is asked for, and what it finds."""

from dataclasses import dataclass

from ..measures import Measure
from ..methods import Method
from ..queries import Profile

# The shares of delta that go to the estimate of n and to the sketch, where a run has them. The
# walks needed grow only with the logarithm of what is left, by 6% and 1% at the default delta.
CENSUS_SHARE = 0.2
SKETCH_SHARE = 0.05
# A personalised score may be zero, which no interval can bring within a relative error. It is
# therefore enough to show that it is below epsilon times this. At most 100,000 accounts can
# score more than this, whatever the size of the network.
_SMALL_SCORE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a run is to find out, and with what means."""

    measure: Measure
    method: Method
    epsilon: float
    delta: float
    seed: int
    budget: int | None = None
    trust_counts: bool = True
    starts: tuple[Profile, ...] = ()  # where walks start and dead ends jump; by default, anywhere
    expect_gaps: bool = False  # answers come from a recording that was made for something else
    whole_graph: bool = False  # that recording holds a full crawl

    @property
    def negligible(self) -> float:
        """An upper bound that is small enough to end the run. Global scores have none."""
        return self.epsilon * _SMALL_SCORE if self.starts else 0.0

    @property
    def sketches(self) -> bool:
        """Whether outdegrees are sketched. That takes uniform jumps, which start accounts forgo."""
        return self.method.sketches and not self.starts

    def delta_for_bets(self, *, counted: bool) -> float:
        """What is left of delta for a target's bets, given whether n is certain.

        A replay that may meet a gap keeps half back, for the rounds at which it could meet one.
        """
        share = 1 - CENSUS_SHARE * (not counted) - SKETCH_SHARE * self.sketches
        return self.delta * (share / 2 if self.expect_gaps else share)


@dataclass(frozen=True)
class Proved:
    """One target's state. `finished` is None while more work could improve it, and otherwise:

    exact       a full crawl left no sampling error
    converged   the score is within epsilon of everything in the interval
    negligible  a personalised score is below `Goal.negligible`, and may be zero
    unproven    the interval is narrow, but the source contradicted itself, so it is no guarantee
    """

    score: float
    low: float
    high: float
    standard_error: float | None
    finished: str | None
