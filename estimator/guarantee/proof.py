"""One proof: expansion and walks side by side, until every target's interval is narrow enough.

The rules that keep the interval true:

1. A walk is scored with the potential, range and bet that were fixed when it was launched. These
   may depend on earlier walks in any way, but never on it or on later ones.
2. Walks count in launch order, and none is dropped. Steps not yet taken count at their worst.
3. The course of a run is a function of the seed, the settings and the answers. A budget, an
   interrupt or a fault only cuts it short, and the interval holds at every cut at once.

A proof goes through these phases. Each is a method that yields waves and returns the next phase.

    PREPARING   read a small directory whole, or the lists of the start accounts
    SAMPLING    expand (rounds.py), walk and bet (sampling.py), and draw for n (census_draws.py)
    CRAWLING    read every list, once that is the cheaper way (full_crawl.py)
    DRAINING    after a gap in a recording, finish the walks that it did not touch

    PREPARING -> SAMPLING -> CRAWLING -> DONE
                          -> DRAINING -> DONE
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices
from ..graph.subgraph import Subgraph
from ..notices import Notice
from ..queries import Answer, Capabilities, Profile, Query, Task
from ..schedule import Purpose
from .assumptions import describe_proof
from .census_draws import CensusDraws
from .context import Context, empty_graph
from .full_crawl import FullCrawl
from .goal import Goal, Proved
from .passing import passed_on
from .rounds import ExpansionRounds
from .sampling import Sampling

__all__ = ["Goal", "Proof", "Proved"]

_STARTS_SHARE = 0.25  # of the budget, at most, goes on the lists of the start accounts


class _Phase(Enum):
    PREPARING = auto()
    SAMPLING = auto()
    CRAWLING = auto()
    DRAINING = auto()
    DONE = auto()


_Waves: TypeAlias = Generator[list[Query], None, _Phase]


class Proof:
    """Asks for waves of queries and is told their answers. It does no I/O itself.

    It may take over a `graph` that others have read, provided that none of its walks had a say in
    what they read.
    """

    def __init__(
        self,
        targets: Sequence[Profile],
        capabilities: Capabilities,
        goal: Goal,
        graph: Subgraph | None = None,
    ) -> None:
        self.met_gap = False
        self.targets = [each.node for each in targets]
        self.graph = graph or empty_graph(capabilities, goal)
        self._context = context = Context(targets, self.graph, goal)
        self._sampling = Sampling(context)
        self._rounds = ExpansionRounds(context, self._sampling)
        self._census = CensusDraws(context, self._sampling)
        self._crawl = FullCrawl(context)
        self._wave: list[Query] = []
        self._waves = self._run()

    def advance(self, answers: Sequence[Answer | None] = ()) -> list[Query] | None:
        """Take the last wave's answers, with None for a gap, and give the next; None at the end."""
        self._absorb(dict(zip(self._wave, answers, strict=True)))
        wave = next(self._waves, None)
        self._wave = wave or []
        return wave

    @property
    def nodes(self) -> int | None:
        """n as used; None while there is no estimate of it. Start accounts bring none."""
        context, population = self._context, self._context.population
        if context.goal.starts:
            return context.reader.capabilities.nodes
        return round(population.size) if population.counted or population.size > 1 else None

    @property
    def spent(self) -> float:
        """The requests that the waves so far would take from a cold cache."""
        return self._context.schedule.spent

    @property
    def requests_needed(self) -> float | None:
        """A forecast of the requests that are still to come."""
        return self._sampling.requests_needed

    @property
    def has_read_everyone(self) -> bool:
        """Whether it knows every follow in the network, and not only what its starts reach."""
        return self._crawl.scores is not None and not self._context.goal.starts

    def estimates(self) -> list[Proved]:
        """The targets' states, in the order given."""
        return [target.estimate() for target in self._context.targets]

    def whole_graph(self) -> tuple[Floats, Indices, list[int]] | None:
        """After an exact full crawl: every score, every indegree, and the targets' places in them.

        For personalised scores these cover the accounts that were met, and the followers among
        them. All other accounts score zero.
        """
        if self._crawl.scores is None:
            return None
        context, scores = self._context, self._crawl.scores
        indegrees = np.bincount(context.known.view().heads, minlength=len(scores))
        return scores, indegrees[: len(scores)], [target.node for target in context.targets]

    def passing(self) -> tuple[csr_array, Floats]:
        """Rows of known followers, and what each account passes along a follow.

        Only the targets' rows are filled, unless it has read everyone.
        """
        context = self._context
        view, crawled = context.known.view(), self._crawl.scores is not None
        passed = passed_on(view, context, self._sampling.ended, crawled=crawled)
        wanted = np.full(len(passed), self.has_read_everyone)
        wanted[[target.node for target in context.targets]] = True
        kept, shape = wanted[view.heads], (len(passed), len(passed))
        ends = view.heads[kept], view.tails[kept]
        return csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape), passed

    def warnings(self) -> list[Notice]:
        """The assumptions that it relied on, and what went wrong with its walks or its crawl."""
        return describe_proof(self._context, self._sampling.ended)

    def _absorb(self, answers: dict[Query, Answer | None]) -> None:
        context = self._context
        if gaps := {query for query, answer in answers.items() if answer is None}:
            self._meet_gaps(gaps)
        wanted = dict.fromkeys(context.schedule.wanted()) if gaps else answers
        context.graph.absorb([(query, answers[query]) for query in wanted if query not in gaps])
        context.schedule.resume()
        context.population.update()
        context.population.check_size()
        self._rounds.heed_miscounts()

    def _meet_gaps(self, gaps: set[Query]) -> None:
        """A gap in a walk ends the evidence there. A gap in expansion only ends expansion."""
        schedule = self._context.schedule
        in_expansion = not gaps.isdisjoint(schedule.wanted(Purpose.EXPANSION))
        if in_expansion and self._context.goal.expect_gaps and not self.met_gap:
            self._rounds.end_at_gap()
        if not gaps.isdisjoint(schedule.wanted()):
            self.met_gap = True
            schedule.drop(Purpose.EXPANSION)
            schedule.drop(Purpose.CENSUS)
            schedule.drop(wanting=gaps)

    def _run(self) -> Iterator[list[Query]]:
        phases = {
            _Phase.PREPARING: self._prepare,
            _Phase.SAMPLING: self._sample,
            _Phase.CRAWLING: self._crawl_whole,
            _Phase.DRAINING: self._drain,
        }
        phase = _Phase.PREPARING
        while phase is not _Phase.DONE:
            phase = yield from phases[phase]()

    def _prepare(self) -> _Waves:
        context, population = self._context, self._context.population
        tasks: list[Task[object]] = [population.prepare()]
        if population.starts is not None:
            affordable = int(min(_STARTS_SHARE * context.budget.left, population.size))
            allowance = context.budget.allowance()
            starts = population.starts[:affordable].tolist()
            tasks += [context.reader.visit(node, allowance) for node in starts]
        yield from self._complete(tasks)
        for target in context.targets:
            target.delta = context.goal.delta_for_bets(counted=population.counted)
            target.update()
        return _Phase.SAMPLING

    def _sample(self) -> _Waves:
        context, rounds, sampling = self._context, self._rounds, self._sampling
        while (context.live or rounds.audit.under_way) and not self.met_gap:
            if context.live:
                if self._crawl.is_due(sampling, may_expand=not rounds.ended):
                    return _Phase.CRAWLING
                self._plan()
            yield context.schedule.wave()
            sampling.score()
        return _Phase.DRAINING

    def _plan(self) -> None:
        rounds = self._rounds
        if rounds.is_due():
            rounds.begin()
            self._crawl.try_from_starts()
        if not self._context.live:
            return
        if rounds.expanding:
            self._sampling.launch_pilots(rounds.planned)
        elif not self._census.holds_up_walks():
            self._sampling.launch_needed()
            self._census.draw_if_needed()

    def _crawl_whole(self) -> _Waves:
        self._context.schedule.drop()
        for tasks in self._crawl.steps():
            yield from self._complete(tasks)
            if self.met_gap:
                break
        return _Phase.DONE

    def _drain(self) -> _Waves:
        context = self._context
        while context.live and context.schedule.running[Purpose.WALK]:
            yield context.schedule.wave()
            self._sampling.score()
        return _Phase.DONE

    def _complete(self, tasks: Iterable[Task[object]]) -> Iterator[list[Query]]:
        schedule = self._context.schedule
        for task in tasks:
            schedule.start(Purpose.CENSUS, task)
        while wave := schedule.wave():
            self._sampling.requests_needed = self._crawl.left() if self._rounds.count else None
            yield wave
