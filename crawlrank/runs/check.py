"""Trying a source with a few requests, and saying what a run on it would need."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from random import Random

from ..crawler.errors import BudgetSpent, InputError, SourceError
from ..crawler.feed import LiveFeed
from ..crawler.units import describe_duration
from ..estimator.allotment import proof_price
from ..estimator.methods import usable_methods
from ..estimator.queries import (
    Block,
    Capabilities,
    Degree,
    Directory,
    Kind,
    Neighbourhood,
    Node,
    Page,
    Profile,
    Query,
)
from ..settings import Options
from .crawler import Crawler

_DRAWS = 4
_BLOCKS = 12


@dataclass(frozen=True)
class Finding:
    """One thing that was tried."""

    check: str
    ok: bool
    detail: str


async def check_source(
    crawler: Crawler, feed: LiveFeed, options: Options, target: str | None
) -> AsyncIterator[Finding]:
    """The findings, as they come. The search for a directory's end is recorded for later runs."""
    try:
        capabilities = await crawler.capabilities(feed, options)
        accounts = await crawler.profiles(feed, capabilities, [target]) if target else []
        methods = usable_methods(capabilities)
        yield Finding("methods", bool(methods), ", ".join(methods) or "no method fits its queries")
        yield Finding("population", True, capabilities.population)
        nodes = capabilities.nodes
        if capabilities.directory:
            drawn, share = await _sample(feed, capabilities.directory)
            slots = capabilities.directory.slots
            nodes = nodes or round(share * slots)
            detail = f"about {share:.0%} of {slots:,} directory slots hold an account"
        elif capabilities.jump:
            answers = await feed.fetch([Query(Kind.JUMP, position=f"{k}.0") for k in range(_DRAWS)])
            drawn = [Profile(a.node, a.handle) for a in answers if isinstance(a, Node) and a.node]
            detail = f"the source's own; {len(set(drawn))} distinct accounts in {_DRAWS} draws"
        else:
            drawn, detail = [], "it cannot draw random accounts; give --frame with every id"
        yield Finding("jump", bool(drawn), detail)
        if capabilities.nodes:
            yield Finding("n", True, f"{capabilities.nodes:,}")
        else:
            rough = f"roughly {nodes:,}" if nodes else "unknown"
            yield Finding("n", True, f"{rough}; a run estimates it, unless --nodes gives it")
        if methods and (accounts := accounts or drawn):
            best = max(accounts, key=lambda account: account.indegree or 0)
            yield await _try_lists(crawler, feed, capabilities, best)
            if capabilities.page_size:
                yield await _try_follows(crawler, feed, [*accounts, *drawn])
        if methods and nodes:
            yield _forecast(crawler, capabilities, options, nodes)
    except BudgetSpent:
        yield Finding("budget", False, "it ran out before the checks did; raise --budget")
    except (SourceError, InputError) as error:
        yield Finding("access", False, str(error))


async def _sample(feed: LiveFeed, directory: Directory) -> tuple[list[Profile], float]:
    """Some accounts, and roughly the share of slots that hold one."""
    count = min(directory.blocks, _BLOCKS * directory.blocks_per_request, 200)
    count = min(count, 3) if directory.block_size > 1 else count
    numbers = Random(feed.meter.seed).sample(range(directory.blocks), count)
    blocks = await feed.fetch([Query(Kind.BLOCK, directory.name, str(n)) for n in numbers])
    size = directory.block_size
    slots = sum(min(size, directory.slots - number * size) for number in numbers)
    found = [e for block in blocks if isinstance(block, Block) for e in block.entries if e]
    share = len(found) / slots
    if directory.needs_check and found:
        candidates = found[:: len(found) // 25 + 1]
        answers = await feed.fetch([Query(Kind.PROFILE, entry.node) for entry in candidates])
        found = [answer for answer in answers if isinstance(answer, Profile)]
        share *= len(found) / len(candidates)
    return found, share


async def _try_lists(
    crawler: Crawler, feed: LiveFeed, capabilities: Capabilities, account: Profile
) -> Finding:
    """These go past the cache, so that they test access as it is now."""
    source, name = crawler.opened.source, account.handle or account.node
    kind = (
        Kind.NEIGH if capabilities.neigh else Kind.PARENTS if capabilities.page_size else Kind.INDEG
    )
    match await source.answer(Query(kind, account.node, "", account.handle), feed.meter):
        case Neighbourhood(parents, children):
            return Finding(
                "lists", True, f"{name}: {len(parents):,} followers, {len(children):,} follows"
            )
        case Degree(degree):
            return Finding("lists", True, f"{name}: {degree:,} followers, one a request")
        case Page(entries, None):
            hint = "to try paging, name a target with more"
            return Finding("lists", True, f"{name}: {len(entries)} followers on one page; {hint}")
        case Page(entries, str(cursor)):
            second = await source.answer(
                Query(kind, account.node, cursor, account.handle), feed.meter
            )
            if isinstance(second, Page) and second.cursor != cursor:
                counts = f"{len(entries)} and {len(second.entries)}"
                return Finding("paging", True, f"{name}: pages of {counts} followers")
            return Finding("paging", False, f"{name}: the second page does not move on")
    return Finding("lists", False, f"{name}: the source shows no list for this account")


async def _try_follows(crawler: Crawler, feed: LiveFeed, accounts: Sequence[Profile]) -> Finding:
    """Paged lists of follows have an address of their own, which only entries prove right."""
    for account in [account for account in accounts if account.outdegree != 0][:_DRAWS]:
        query = Query(Kind.CHILDREN, account.node, "", account.handle)
        page = await crawler.opened.source.answer(query, feed.meter)
        if isinstance(page, Page) and page.entries:
            detail = f"{account.handle or account.node}: {len(page.entries)} on the first page"
            return Finding("follows", True, detail)
    return Finding("follows", True, "none was seen; to try them, name a target who follows someone")


def _forecast(
    crawler: Crawler, capabilities: Capabilities, options: Options, nodes: int
) -> Finding:
    requests = round(proof_price(capabilities, options.epsilon, nodes))
    detail = f"about {requests:,} requests to guarantee one target at epsilon {options.epsilon:g}"
    if rate := crawler.opened.rate:
        detail += f", or {describe_duration(requests / rate.per_second)} at the rate limit"
    return Finding("a run", True, detail)
