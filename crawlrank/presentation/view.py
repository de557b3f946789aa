"""What is shown of some results, for the terminal, notebooks, the page and the report alike.

This decides what is said and in which words. Each of those only lays the parts out. A part is
made when it is first asked for, so the terminal does not pay for pictures.
"""

from collections.abc import Sequence
from functools import cached_property

from ..crawler.spelling import printable
from ..crawler.units import counted, listed
from ..endings import STOPS, WORDS
from ..estimator.notices import Notice, NoticeKind
from ..results import FINISHED, ExactResult, Provenance, Result, as_result, is_withheld, notices_of
from .about import About
from .amounts import has_estimate, voided
from .audience import LABELS, LEGEND, basis, follower_name, has_audience
from .figures import day_of, percent, roughly
from .methods import methods
from .pictures import Picture, comparison, pictures_of
from .ranking import Column, Ranking, ranking
from .text import SHORTFALLS, Description, describe, name_of, question_of, start_names

_CONTRIBUTORS, _STARTS = 5, 20  # that are named
_ROUGH_SIZE = 10**6  # accounts; an estimated n above this would show digits that mean nothing


class AccountView:
    """One account. A table without columns has nothing to show."""

    def __init__(self, result: Result | ExactResult) -> None:
        self.result = as_result(result)

    @cached_property
    def description(self) -> Description:
        """Its sentences."""
        return describe(self.result)

    @cached_property
    def pictures(self) -> list[Picture]:
        """Where it stands, and who follows it."""
        return pictures_of(self.result)

    @cached_property
    def audience(self) -> list[Column]:
        """A row for each group of its followers, where no picture can be shown."""
        if not (has_audience(self.result) and has_estimate(self.result)):
            return []
        groups, legend = self.result.audience or [], f"{basis(self.result)} {LEGEND}"
        usual = [percent(each.usual_share) for each in groups if each.usual_share is not None]
        columns = [
            Column("its followers", [LABELS[each.group] for each in groups], legend=legend),
            Column("share", [percent(each.followers_share) for each in groups], numeric=True),
            Column("usual", usual, numeric=True),
            Column("of its score", [percent(each.score_share) for each in groups], numeric=True),
        ]
        return [column for column in columns if column.cells]

    @cached_property
    def contributors(self) -> list[Column]:
        """The names of the followers that contribute most, and their shares of its score."""
        largest = self.result.contributors[:_CONTRIBUTORS]
        if not (largest and has_estimate(self.result)):
            return []
        share = "share" if self.result.status == "exact" else "rough share"
        return [
            Column("follower", list(map(follower_name, largest))),
            Column(share, [f"{each.share:.1%}" for each in largest], numeric=True),
        ]


class View:
    """The results of one run, in the order for showing. They may be the first of `total`."""

    def __init__(
        self,
        results: Sequence[Result | ExactResult],
        total: int = 0,
        provenance: Provenance | None = None,
    ) -> None:
        self.results, self.total = results, max(total, len(results))
        self.provenance = provenance or Provenance()

    @cached_property
    def about(self) -> About:
        """What each of its files says of itself."""
        first, subject = as_result(self.results[0]), self.provenance.subject
        subject = subject or (counted(self.total, "account") if self.total > 1 else name_of(first))
        day = min(filter(None, (each.read_from for each in self.results)), default=None)
        return About(question_of(first, subject), self.provenance, first.starts, day, self.reason)

    @property
    def methods(self) -> str:
        """How the results were made. It is empty while there is no score to cite."""
        results = [each.result for each in self.accounts]
        has_score = any(map(has_estimate, results))
        return methods(results, self.total, self.provenance) if has_score else ""

    @cached_property
    def accounts(self) -> list[AccountView]:
        """One for each result."""
        return list(map(AccountView, self.results))

    def ranking(self, most: int | None = None) -> Ranking:
        """A table of the first `most`."""
        return ranking(self.results, most)

    @property
    def comparison(self) -> Picture | None:
        """The first few on one scale, if there are two scores."""
        return comparison([each.result for each in self.accounts], self.total)

    @property
    def voided(self) -> bool:
        """Whether the source contradicted itself, so that an interval is no guarantee."""
        return any(map(voided, self._estimates))

    @property
    def oddities(self) -> list[str]:
        """What this run met. They are always shown."""
        return self._sentences("oddity", "contradiction")

    @property
    def assumptions(self) -> list[str]:
        """What every run on the source repeats. They may be folded away."""
        return self._sentences("assumption")

    @property
    def for_programs(self) -> list[str]:
        """What a description says better, but bare figures must not go without."""
        return self._sentences("too-little")

    @property
    def reason(self) -> str:
        """Why the run ended, if it left something undone."""
        undone = next((each for each in self._estimates if each.status not in FINISHED), None)
        return WORDS[undone.ended].reason if undone and undone.ended else ""

    @property
    def shortfalls(self) -> list[str]:
        """What else keeps the results from being what was asked for."""
        statuses = dict.fromkeys(each.status for each in self._estimates)
        return [*filter(None, map(SHORTFALLS.get, statuses)), *self._sentences("kept")]

    @property
    def going_on(self) -> list[str]:
        """For a command or a notebook, the reason with how to go on. It is shown prominently."""
        return [each.sentence for each in self._notices if each.kind in STOPS]

    @property
    def endings(self) -> list[str]:
        """The reason, unless `going_on` has it, and the shortfalls."""
        return [self.reason] * bool(self.reason and not self.going_on) + self.shortfalls

    @property
    def facts(self) -> list[str]:
        """Among whom the accounts are ranked, and what the run took."""
        if not self._estimates:
            return []
        first, facts = self._estimates[0], []
        if first.nodes and first.population and not first.starts:
            rough = first.status != "exact" and first.nodes > _ROUGH_SIZE
            size = f"about {roughly(first.nodes)}" if rough else f"{first.nodes:,}"
            facts.append(f"Ranked among {first.population} ({size}).")
        if start_names(first) != printable(listed(first.starts)):
            facts.append(f"The start accounts are {printable(listed(first.starts, _STARTS))}.")
        if any(
            is_withheld(one) or any(map(is_withheld, one.contributors)) for one in self._estimates
        ):
            facts.append("A hidden account is one that asks not to be shown to visitors.")
        if first.surveyed and first.read_from and first.surveyed[:10] < first.read_from[:10]:
            facts.append(f"The rest of the network was read from {day_of(first.surveyed)} on.")
        return facts + [_cost(first)] * bool(first.requests or first.cache_hits)

    @cached_property
    def _estimates(self) -> list[Result]:
        return [each for each in self.results if isinstance(each, Result)]

    @cached_property
    def _notices(self) -> list[Notice]:
        return list(dict.fromkeys(each for result in self.results for each in notices_of(result)))

    def _sentences(self, *kinds: NoticeKind) -> list[str]:
        return [each.sentence for each in self._notices if each.kind in kinds]


def _cost(result: Result) -> str:
    share = f" ({min(result.fetched / result.nodes, 1):.1%})" if result.nodes else ""
    run = "" if result.run_id is None else f", run {result.run_id}"
    return (
        f"{counted(result.requests, 'request')}, {counted(result.cache_hits, 'answer')} from the "
        f"database, {counted(result.fetched, 'account')} read{share}; method {result.method}, "
        f"seed {result.seed}{run}."
    )
