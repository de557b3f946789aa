"""Planning a live run: its accounts, its budget, and what that budget will buy."""

import math
from collections.abc import Sequence

import msgspec

from ..crawler.feed import LiveFeed
from ..crawler.units import counted, describe_duration
from ..estimator.allotment import allot, proof_price
from ..estimator.queries import Answer, Capabilities, Profile, Query
from ..settings import Options
from .accounts import add_lists, resolve_names
from .crawler import Crawler
from .plan import REVISION, Plan, method_for

_DIRECTORY_SEARCH = 20  # requests, roughly
_QUICK_SECONDS = 300  # the longest that a run takes if it is to stop once it has settled
_QUICK_WITHOUT_RATE = 3000  # requests: five minutes at Bluesky's rate
_FEWEST_QUICK = 200  # requests; with fewer there is no estimate to speak of


class _Live:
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


async def make_plan(
    crawler: Crawler,
    feed: LiveFeed,
    targets: Sequence[str],
    options: Options,
    *,
    top: int | None,
    budget_given: bool,
    skip_targets: bool,
) -> Plan:
    """Find the accounts first, so that a misspelt name costs one request and not a search."""
    opened = crawler.opened
    searches = opened.source.has_directory and opened.frame is None
    capabilities = await crawler.capabilities(feed, options, with_jump=not searches)
    lookup = _Live(crawler, feed, capabilities)
    accounts = await resolve_names(lookup, targets, options, skip_targets=skip_targets)
    if searches := searches and not options.starts:
        capabilities = await crawler.capabilities(feed, options)
    method = method_for(capabilities, options)

    guesses = method.guesses or bool(top) or options.quick
    rate, budget = opened.rate, options.budget
    out_of_reach = top or proof_price(capabilities, options.epsilon) > (budget or math.inf)
    stops = options.quick or bool(guesses and out_of_reach and not budget_given)
    time_limited = False
    if stops:
        most = round(rate.per_second * _QUICK_SECONDS) if rate else _QUICK_WITHOUT_RATE
        budget = max(most, _FEWEST_QUICK)
        if not (budget_given and options.budget and options.budget <= budget):
            budget = feed.meter.budget = min(budget, options.budget or budget)
            options = msgspec.structs.replace(options, budget=budget)
            time_limited = True
    await add_lists(lookup, capabilities, targets, options, accounts, skip_targets=skip_targets)
    options = msgspec.structs.replace(options, starts=tuple(accounts.start_names))
    feed.freshness.watch(profile.node for profile in accounts.targets.values())
    accounts.warnings += opened.source.caveats(list(accounts.targets.values()))

    # What the set-up really cost depends on the database, and the run's course must not.
    set_up = 1 + math.ceil(accounts.requests) + _DIRECTORY_SEARCH * searches
    allotment = None
    if guesses:
        names = [
            [each.node for each in some] for some in (accounts.targets.values(), accounts.starts)
        ]
        question = names, top, options.seed, options.build_measure().weights.tolist()
        notes = crawler.survey_notes(feed, capabilities)
        allotment = allot(
            capabilities,
            await notes.start_for(question, options.seed or 0),
            epsilon=options.epsilon,
            budget=_less(budget, set_up),
            targets=len(accounts.targets),
            stops=stops,
        )
    return Plan(
        targets=list(accounts.targets),
        profiles=list(accounts.targets.values()),
        capabilities=capabilities,
        options=options,
        budget=_less(options.budget, set_up),
        notices=list(opened.notices),
        revision=REVISION,
        target_notices=accounts.warnings,
        reading=opened.reading,
        allotment=allotment,
        starts=accounts.starts,
        top=top,
        per_second=rate.per_second if rate else None,
        time_limited=time_limited,
        looked_up=feed.looked_up,
        files=opened.files,
        named=frozenset(accounts.named),
        aliases=accounts.aliases,
        unbounded=accounts.unbounded(lookup.source),
    )


def _less(budget: int | None, requests: int) -> int | None:
    return None if budget is None else max(budget - requests, 1)


def describe_aim(plan: Plan) -> str:
    """What a run's budget will buy. Its forecast comes later, when the survey has shown n."""
    options, allotment = plan.options, plan.allotment
    proof = f"a score guaranteed to {100 * options.epsilon:g}%"
    estimate = f"an estimate of the top {plan.top:,}" if plan.top else "an estimate"
    survey = ""
    if allotment and allotment.survey.requests and not plan.starts:
        survey = " A survey of the network is in the database already."
    if options.budget is None:
        return f"The run goes on to {proof}.{survey}"
    amount = counted(options.budget, "request")
    if plan.per_second:
        amount += f" ({describe_duration(options.budget / plan.per_second)})"
    if allotment and allotment.stops:
        return f"The run stops once {estimate} has settled, after {amount} at most.{survey}"
    if plan.top:
        return f"Up to {amount} will buy {estimate}.{survey}"
    price = proof_price(plan.capabilities, options.epsilon) * math.sqrt(len(plan.targets))
    if options.budget >= price:
        return f"Up to {amount} should buy {proof}.{survey}"
    buys = "an estimate with a likely range" if allotment else "a wide guaranteed interval"
    return f"Up to {amount} will buy {buys}, but not {proof}.{survey}"
