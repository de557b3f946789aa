"""Planning a live run: its accounts, its budget, and what that budget will buy."""

import math
from collections.abc import Sequence

import msgspec

from ..crawler.feed import LiveFeed
from ..crawler.units import describe_duration
from ..estimator.allotment import allot, proof_price
from ..estimator.queries import Answer, Capabilities, Profile, Query
from ..presentation.figures import counted
from ..settings import Options
from .accounts import add_lists, resolve_names
from .crawler import Crawler
from .driver import method_for
from .plan import REVISION, Plan

_DIRECTORY_SEARCH = 20  # requests, roughly
_QUICK_SECONDS = 300  # how long a run takes if it has no budget and cannot afford a proof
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
) -> Plan:
    """Find the accounts first, so that a misspelt name costs one request and not a search."""
    opened = crawler.opened
    searches = opened.source.has_directory and opened.frame is None
    capabilities = await crawler.capabilities(feed, options, with_jump=not searches)
    lookup = _Live(crawler, feed, capabilities)
    accounts = await resolve_names(lookup, targets, options)
    if searches := searches and not options.starts:
        capabilities = await crawler.capabilities(feed, options)
    method = method_for(capabilities, options)

    stopped_notice, rate = None, opened.rate
    if not budget_given and options.budget and (method.guesses or top):
        quick = round(rate.per_second * _QUICK_SECONDS) if rate else _QUICK_WITHOUT_RATE
        quick = min(max(quick, _FEWEST_QUICK), options.budget)
        if top or proof_price(capabilities, options.epsilon) > options.budget:
            options = msgspec.structs.replace(options, budget=quick)
            feed.meter.budget = quick
            stopped_notice = (
                f"No budget was given, so the run stopped at {quick:,} requests. To go on from "
                f"here, repeat it with a budget, such as --budget {3 * quick}."
            )
    await add_lists(lookup, capabilities, targets, options, accounts)

    # What the set-up really cost depends on the database, and the run's course must not.
    set_up = 1 + math.ceil(accounts.requests) + _DIRECTORY_SEARCH * searches
    budget = None if options.budget is None else max(options.budget - set_up, 1)
    allotment = None
    if method.guesses or top:
        allotment = allot(
            capabilities,
            epsilon=options.epsilon,
            budget=budget,
            seed=options.seed or 0,
            targets=len(accounts.targets),
            personalised=bool(accounts.starts),
            recorded=await crawler.recorded_survey(capabilities, options),
        )
    return Plan(
        targets=list(accounts.targets),
        profiles=list(accounts.targets.values()),
        capabilities=capabilities,
        options=options,
        budget=budget,
        notices=list(opened.notices),
        revision=REVISION,
        target_notices=accounts.warnings,
        reading=opened.reading,
        allotment=allotment,
        starts=accounts.starts,
        top=top,
        per_second=rate.per_second if rate else None,
        stopped_notice=stopped_notice,
    )


def describe_aim(plan: Plan) -> str:
    """What a run's budget will buy, as far as that can be told before it starts."""
    options, allotment = plan.options, plan.allotment

    def amount(requests: float) -> str:
        time = f" ({describe_duration(requests / plan.per_second)})" if plan.per_second else ""
        return counted(round(requests), "request") + time

    price = proof_price(plan.capabilities, options.epsilon) * math.sqrt(len(plan.targets) or 1)
    rounded = amount(float(f"{price:.1g}"))
    proof = f"a score guaranteed to {100 * options.epsilon:g}%"
    survey = ""
    if allotment and allotment.survey and allotment.surveyed:
        survey = " The survey of the network is in the database already."
    elif allotment and allotment.survey:
        survey = f" About {allotment.survey.requests:,} go to a survey that later runs reuse."
    if plan.top:
        requests = options.budget or (allotment.reading if allotment else 0)
        return f"Up to {amount(requests)} will buy an estimate of the top {plan.top:,}.{survey}"
    if options.budget is None:
        return f"The run goes on to {proof}, which takes very roughly {rounded}."
    if options.budget >= price:
        return f"Up to {amount(options.budget)} should buy {proof}, in very roughly {rounded}."
    buys = "an estimate with a likely range" if allotment else "a wide guaranteed interval"
    return f"Up to {amount(options.budget)} will buy {buys}, but not {proof}.{survey}"
