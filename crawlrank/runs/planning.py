"""Planning a live run: its accounts, its budget, and what that budget will buy."""

import math
from collections.abc import Sequence

import msgspec

from ..crawler.feed import LiveFeed
from ..crawler.units import counted, describe_duration
from ..estimator.allotment import Allotment, allot, later_budget, proof_price
from ..estimator.queries import Answer, Capabilities, Profile, Query
from ..estimator.survey.surveyor import Surveyor, SurveyPlan
from ..settings import Options
from ..targets import subject_of
from .accounts import add_lists, resolve_names
from .crawler import Crawler
from .keeping import question_of
from .plan import REVISION, Plan, method_for

_DIRECTORY_SEARCH = 20  # requests, roughly
_QUICK_SECONDS = 300  # the longest that a run takes if it is to stop once it has settled
_QUICK_WITHOUT_RATE = 3000  # requests: five minutes at Bluesky's rate
_FEWEST_QUICK = 200  # requests; with fewer there is no estimate to speak of
_LOOKING_UP = 0.1  # of those; if finding the accounts takes more, that comes on top
_USUAL_SET_UP = _DIRECTORY_SEARCH + 2


class LiveLookup:
    """Looks accounts up in the source."""

    def __init__(self, crawler: Crawler, feed: LiveFeed, capabilities: Capabilities) -> None:
        self.source = type(crawler.opened.source)
        self._crawler, self._feed, self._capabilities = crawler, feed, capabilities

    async def find(
        self, names: Sequence[str], *, skip: bool
    ) -> tuple[dict[str, Profile], list[str]]:
        return await self._crawler.find(self._feed, self._capabilities, names, skip=skip)

    async def fetch(self, wave: Sequence[Query]) -> Sequence[Answer]:
        return await self._feed.fetch(wave)


class Planner:
    """Plans one run in two steps. The second is spared if the first shows a question of today's."""

    def __init__(self, crawler: Crawler, feed: LiveFeed, *, budget_given: bool) -> None:
        self.stops = False  # the run is to end once its estimate has settled
        self._crawler, self._feed, self._budget_given = crawler, feed, budget_given
        self._guesses = False
        self._set_up = 0  # requests

    async def question(
        self, targets: Sequence[str], options: Options, *, top: int | None, skip_targets: bool
    ) -> Plan:
        """Find the accounts first, so that a misspelt name costs one request and not a search."""
        crawler, feed, opened = self._crawler, self._feed, self._crawler.opened
        searches = opened.source.has_directory and opened.frame is None
        capabilities = await crawler.capabilities(feed, options, with_jump=not searches)
        lookup = LiveLookup(crawler, feed, capabilities)
        accounts = await resolve_names(lookup, targets, options, skip_targets=skip_targets)
        with_jump = not (searches and options.starts)
        if searches := searches and with_jump:
            capabilities = await crawler.capabilities(feed, options)

        self._guesses = method_for(capabilities, options).guesses or bool(top) or options.quick
        price = proof_price(capabilities, options.epsilon)
        out_of_reach = bool(top or options.best) or price > (options.budget or math.inf)
        limit_given = self._budget_given or options.time_limit is not None
        self.stops = options.quick or (self._guesses and out_of_reach and not limit_given)
        rate = opened.rate.per_second if opened.rate else None
        most = max(round(rate * _QUICK_SECONDS), _FEWEST_QUICK) if rate else _QUICK_WITHOUT_RATE
        if accounts.requests > _LOOKING_UP * most:
            most += math.ceil(accounts.requests)
        options, time_limited = self._within(most, options)

        await add_lists(lookup, capabilities, targets, options, accounts, skip_targets=skip_targets)
        options = msgspec.structs.replace(options, starts=tuple(accounts.start_names))
        feed.freshness.watch(profile.node for profile in accounts.targets.values())
        accounts.warnings += opened.source.caveats(list(accounts.targets.values()))
        # What the set-up really cost depends on the database, and the run's course must not.
        self._set_up = 1 + math.ceil(accounts.requests) + _DIRECTORY_SEARCH * searches
        plan = Plan(
            targets=list(accounts.targets),
            profiles=list(accounts.targets.values()),
            capabilities=capabilities,
            options=options,
            budget=None,
            notices=list(opened.notices),
            revision=REVISION,
            target_notices=accounts.warnings,
            reading=opened.reading,
            starts=accounts.starts,
            top=top,
            per_second=rate,
            time_limited=time_limited,
            looked_up=feed.looked_up,
            files=opened.files,
            named=frozenset(accounts.named),
            aliases=accounts.aliases,
            unbounded=accounts.unbounded(lookup.source),
            subject=subject_of(targets, options, top, accounts.portions),
        )
        plan = msgspec.structs.replace(plan, budget=self._to_plan_with(plan))
        if (proves := self._comes_to_a_proof(plan)) or top:  # any account may be among the top
            feed.freshness.keep_to_today()
        if proves and (feed.described_us or math.inf) < feed.freshness.since_us:
            capabilities = await crawler.capabilities(feed, options, with_jump=with_jump)
            plan = msgspec.structs.replace(plan, capabilities=capabilities)
        return msgspec.structs.replace(plan, question=question_of(plan))

    def _comes_to_a_proof(self, plan: Plan) -> bool:
        allotment = self._allotment(plan, SurveyPlan(0)) if self._guesses else None
        return allotment is None or allotment.leaves_a_proof(plan.budget)

    def _within(self, most: int, options: Options) -> tuple[Options, bool]:
        """Hold a run that stops by itself to so many requests, unless the user's limit is lower.

        The second result says whether the budget is now that usual limit.
        """
        is_lower = self._budget_given and (options.budget or math.inf) <= most
        if not self.stops or is_lower or options.time_limit:
            return options, False
        self._feed.meter.budget = min(most, options.budget or most)
        return msgspec.structs.replace(options, budget=self._feed.meter.budget), True

    def _to_plan_with(self, plan: Plan) -> int | None:
        """The requests that the budget and the time limit leave after the set-up."""
        limits, seconds = [plan.options.budget], plan.options.seconds
        if seconds is not None and plan.per_second:
            limits.append(round(seconds * plan.per_second))
        most = min((each for each in limits if each is not None), default=None)
        return None if most is None else max(most - self._set_up, 1)

    async def allot(self, plan: Plan, last: Plan | None) -> tuple[Plan, Surveyor | None]:
        """Share out the requests, and load the survey.

        A run that goes on from the `last` begins with the same survey. From one that has grown
        since, its rounds would take another course, and read other lists at a new price.
        """
        if not self._guesses:
            return plan, None
        surveys, capabilities = self._crawler.surveys, plan.capabilities
        survey = SurveyPlan(seed := plan.options.seed or 0)
        if last and last.allotment and not last.allotment.beside:
            survey = last.allotment.survey
        elif not plan.starts:
            freshness = self._feed.freshness
            survey = await surveys.plan(capabilities, freshness, seed, is_dated=plan.is_dated)
        allotment = self._allotment(plan, survey)
        surveyor = None
        if allotment and not plan.starts:
            surveyor = await surveys.surveyor(capabilities, allotment.survey)
            if self.stops and surveyor.is_nearly_settled:
                plan = self._as_later_question(plan)
                allotment = self._allotment(plan, survey)
        return msgspec.structs.replace(plan, allotment=allotment), surveyor

    def _as_later_question(self, plan: Plan) -> Plan:
        """With a settled survey, a run that stops by itself needs far less than five minutes."""
        most = later_budget(plan.top or len(plan.targets))
        options, lowered = self._within(most + max(self._set_up - _USUAL_SET_UP, 0), plan.options)
        plan = msgspec.structs.replace(
            plan, options=options, time_limited=plan.time_limited or lowered
        )
        return msgspec.structs.replace(plan, budget=self._to_plan_with(plan))

    def _allotment(self, plan: Plan, survey: SurveyPlan) -> Allotment | None:
        return allot(
            plan.capabilities,
            survey,
            epsilon=plan.options.epsilon,
            budget=plan.budget,
            targets=len(plan.targets),
            stops=self.stops,
            chooses=bool(plan.options.best),
            may_batch=not plan.starts,
            is_given=not plan.time_limited,
        )


def describe_aim(plan: Plan) -> str:
    """What a run's limits will buy. How long that takes is left to its progress, which times it."""
    options, allotment = plan.options, plan.allotment
    proof = f"a score guaranteed to {100 * options.epsilon:g}%"
    estimate = f"an estimate of the top {plan.top:,}" if plan.top else "an estimate"
    if options.best:
        estimate = f"the choice of the best {options.best:,}"
    survey = ""
    if allotment and allotment.survey.kept:
        survey = " A survey of the network is in the database already."
    if not (amount := _limits(plan)):
        aim = f"until {estimate} has settled" if options.best else f"to {proof}"
        return f"The run goes on {aim}.{survey}"
    if allotment and allotment.stops:
        return f"The run stops once {estimate} has settled, after {amount} at most.{survey}"
    if plan.top:
        return f"Up to {amount} will buy {estimate}.{survey}"
    price = proof_price(plan.capabilities, options.epsilon) * math.sqrt(len(plan.targets))
    if plan.budget is None:
        return f"The run goes on to {proof}, for {amount} at most.{survey}"
    if plan.budget >= price:
        return f"Up to {amount} should buy {proof}.{survey}"
    buys = "an estimate with a likely range" if allotment else "a wide guaranteed interval"
    return f"Up to {amount} will buy {buys}, but not {proof}.{survey}"


def _limits(plan: Plan) -> str:
    """The budget or the time limit, whichever should come first. It is empty without either."""
    budget, seconds = plan.options.budget, plan.options.seconds
    if seconds is not None and plan.is_timed:
        return describe_duration(seconds)
    return "" if budget is None else counted(budget, "request")
