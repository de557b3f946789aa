"""Rounds of expansion: rebuild the potentials with all that is known, then fetch what pays."""

from ..arrays import Floats
from ..graph.knowledge import KnownArcs
from ..schedule import Purpose
from .audit import Audit
from .blacklist import Blacklist
from .context import Context
from .expansion import SHRINKS, Expander, Round, guessed_outdegrees
from .sampling import Sampling
from .sketch import Sketch
from .walks import Visits

# When expansion has stopped paying, it is weighed again after this many times as many walks, plus
# a few. Rebuilding is the main cost in computing, and fewer walks would change little.
_MORE_WALKS, _FEW_WALKS = 1.4, 16
# A round that would treble the cost of expansion, and is not small, waits for the walks that show
# whether it is needed.
_LEAP, _SMALL_LEAP = 2, 400
_ALLOWANCES = 2  # a list that was chosen at its expected price may turn out this much longer


class ExpansionRounds:
    """Decides when the next round is due, and starts it."""

    def __init__(self, context: Context, sampling: Sampling) -> None:
        self.count = 0
        self.expanding = True  # the last round fetched something or lowered a level
        self.planned = 0.0  # requests of expansion, with those of a round that waits
        self.audit = Audit(context)
        self._context = context
        self._sampling = sampling
        self._sketch = Sketch(context)
        self._blacklist = Blacklist(context)
        self._due_at = 0  # ended walks
        self._was_free = False  # the last round only used lists that walks had fetched

    @property
    def ended(self) -> bool:
        """Whether a gap in a recording has put an end to expansion."""
        return not self._sampling.may_expand

    def is_due(self) -> bool:
        """Whether the last round is over, and there is reason for another."""
        context = self._context
        busy = context.schedule.running[Purpose.EXPANSION]
        return not busy and not self.ended and context.budget.ended >= self._due_at

    def begin(self) -> None:
        """Rebuild the potentials, and start the tasks of the next round."""
        context = self._context
        view = self._rebuild()
        self.count += 1
        context.retire_finished()
        started: list[int] = []
        if context.live:
            self._blacklist.update(self._sampling.ended, view)
            expander = Expander(context.reader, context.live, view, context.budget.allowance())
            self._sampling.forecast()
            started = self._start(expander, view)
            self._sampling.resume_held_up()
        self.audit.top_up(skipping=started)

    def end_at_gap(self) -> None:
        """Expand no further, because the recording does not hold what the round asked for.

        What a recording holds depends on its walks, so the round at which expansion ends is not
        independent of them. Each possible round therefore has its own share of delta.
        """
        self._context.schedule.drop(Purpose.EXPANSION)
        self._sampling.may_expand = self.expanding = self.audit.under_way = False
        for target in self._context.targets:
            target.delta /= self.count * (self.count + 1)
            target.update()
        self._context.revive_unfinished()

    def heed_miscounts(self) -> None:
        """If a list has refuted a count that some range rested on, build that range again."""
        if self.audit.discard_refuted_evidence():
            self._rebuild()
            self._sampling.forecast()
            self.expanding, self._due_at = not self.ended, 0

    def _rebuild(self) -> KnownArcs:
        context = self._context
        view, starts = context.known.view(), context.population.starts
        if context.goal.sketches:
            view = self._sketch.tighten(view)
        outdegrees = guessed_outdegrees(view, context.reader)
        first_steps = None if starts is None else Visits.at(starts, context.reader)
        for target in context.live:
            target.rebuild(view, outdegrees, first_steps)
        return view

    def _choose(self, expander: Expander) -> Round:
        context, budget = self._context, self._context.budget
        forecasts = self._sampling.forecasts.values()
        worth = self._sampling.needed * budget.walk_price
        walks: list[Floats]
        if worth <= budget.left:
            walks = [forecast.walks_needed(context.goal.epsilon, SHRINKS) for forecast in forecasts]
        else:
            # Epsilon is out of reach as things stand, so the aim is the least variance.
            worth = budget.left
            walks = [forecast.variance(SHRINKS) / forecast.expected**2 for forecast in forecasts]
        spent = context.schedule.spent_on[Purpose.EXPANSION]
        return expander.choose(context.live, walks, worth, spent)

    def _start(self, expander: Expander, view: KnownArcs) -> list[int]:
        """Start a round, unless it has to wait, and return the nodes whose follows it reads."""
        context, budget = self._context, self._context.budget
        chosen, spent = self._choose(expander), context.schedule.spent_on[Purpose.EXPANSION]
        if context.goal.sketches and self._sketch.grow_if_useful(chosen, view):
            self.planned, self.expanding, self._due_at = spent, True, 0
            return []
        self.planned, self.expanding = spent + chosen.price, False
        self._due_at = int(_MORE_WALKS * budget.ended) + _FEW_WALKS
        pilots = budget.pilot_walks(chosen.price)
        if chosen.price > max(_LEAP * spent, _SMALL_LEAP) and budget.ended < pilots:
            self._due_at = min(self._due_at, pilots)
            return []
        if chosen.price > budget.left:
            return []

        for target, threshold in zip(context.live, chosen.thresholds, strict=True):
            self.expanding |= threshold < target.level
            target.inner = min(target.inner, threshold)
        self.expanding |= chosen.price > 0
        for task in expander.tasks(chosen, _ALLOWANCES * budget.allowance()):
            context.schedule.start(Purpose.EXPANSION, task)
        # Walks keep turning up lists that are free to use; those alone do not chain rounds.
        if self.expanding or (len(chosen.nodes) > 0 and not self._was_free):
            self._due_at = 0
        self._was_free = not self.expanding
        visited: list[int] = chosen.nodes[~chosen.lists | context.reader.reads_both].tolist()
        return visited
