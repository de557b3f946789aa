"""Trying a source with a few requests, and saying what a run on it would need."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from random import Random

from ..crawler.errors import BudgetSpent, InputError, SourceError
from ..crawler.feed import LiveFeed
from ..crawler.units import describe_duration
from ..estimator.allotment import proof_price
from ..estimator.graph.knowledge import DISPLAYED_SLACK
from ..estimator.methods import usable_methods
from ..estimator.queries import (
    Answer,
    Block,
    Capabilities,
    Degree,
    Directory,
    Gone,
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
class Check:
    """One thing that was tried."""

    check: str
    ok: bool
    detail: str


async def check_source(
    crawler: Crawler, feed: LiveFeed, options: Options, target: str | None
) -> AsyncIterator[Check]:
    """The checks, as they end. The search for a directory's end is recorded for later runs."""
    try:
        capabilities = await crawler.capabilities(feed, options)
        accounts = await crawler.profiles(feed, capabilities, [target]) if target else []
        methods = usable_methods(capabilities)
        yield Check("methods", bool(methods), ", ".join(methods) or "no method fits its queries")
        yield Check("population", True, capabilities.population)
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
        yield Check("jump", bool(drawn), detail)
        if capabilities.nodes:
            yield Check("n", True, f"{capabilities.nodes:,}")
        else:
            rough = f"roughly {nodes:,}" if nodes else "unknown"
            yield Check("n", True, f"{rough}; a run estimates it, unless --nodes gives it")
        if methods and (accounts := accounts or drawn):
            best = max(accounts, key=lambda account: account.indegree or 0)
            yield await _try_lists(crawler, feed, capabilities, best)
            if capabilities.page_size:
                yield await _try_follows(crawler, feed, capabilities, [*accounts, *drawn])
        if methods and nodes:
            yield _forecast(crawler, capabilities, options, nodes)
    except BudgetSpent:
        yield Check("budget", False, "it ran out before the checks did; raise --budget")
    except (SourceError, InputError) as error:
        yield Check("access", False, str(error))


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
) -> Check:
    """These go past the cache, so that they test access as it is now."""
    name = account.handle or account.node
    if capabilities.page_size and not capabilities.neigh:
        pages = await _first_pages(crawler, feed, Kind.PARENTS, account)
        if pages:
            return _judge_pages(capabilities, name, pages, account.indegree, "followers")
        answer: Answer = Gone()
    else:
        query = Query(
            Kind.NEIGH if capabilities.neigh else Kind.INDEG, account.node, "", account.handle
        )
        answer = await crawler.opened.source.answer(query, feed.meter)
    match answer:
        case Neighbourhood(parents, children):
            return Check(
                "lists", True, f"{name}: {len(parents):,} followers, {len(children):,} follows"
            )
        case Degree(degree):
            return Check("lists", True, f"{name}: {degree:,} followers, one a request")
    return Check("lists", False, f"{name}: the source shows no list for this account")


async def _first_pages(
    crawler: Crawler, feed: LiveFeed, side: Kind, account: Profile
) -> list[Page]:
    """Two pages of a list, or as many as it has."""
    pages, cursor = list[Page](), ""
    for _ in range(2):
        query = Query(side, account.node, cursor, account.handle)
        page = await crawler.opened.source.answer(query, feed.meter)
        pages += [page] if isinstance(page, Page) else []
        if not (isinstance(page, Page) and (cursor := page.cursor or "")):
            break
    return pages


def _judge_pages(
    capabilities: Capabilities, name: str, pages: list[Page], count: int | None, what: str
) -> Check:
    sizes, last = [len(page.entries) for page in pages], pages[-1]
    if last.cursor and (len(pages) == 1 or last.cursor == pages[0].cursor):
        return Check("paging", False, f"{name}: the second page does not move on")
    is_short = last.cursor is None and DISPLAYED_SLACK.is_short(count or 0, sum(sizes))
    ending = f"{name}: the list ends after {sum(sizes):,} {what}"
    cure = "check how it is paged, and whether the server cuts lists off"
    if last.cut:
        return Check("lists", False, f"{ending}, and the server says that there are more; {cure}")
    if is_short and not capabilities.counts_outsiders:
        return Check("lists", False, f"{ending}, but the profile counts {count:,}; {cure}")
    if len(pages) > 1:
        return Check("paging", True, f"{name}: pages of {sizes[0]} and {sizes[1]} {what}")
    detail = f"{name}: {sizes[0]} {what} on one page"
    if is_short:
        detail += f", of {count:,} that include accounts outside the network"
    return Check("lists", True, f"{detail}; to try paging, name a target with more")


async def _try_follows(
    crawler: Crawler, feed: LiveFeed, capabilities: Capabilities, accounts: Sequence[Profile]
) -> Check:
    """Paged lists of follows have an address of their own, which only entries prove right."""
    for account in [account for account in accounts if account.outdegree != 0][:_DRAWS]:
        pages = await _first_pages(crawler, feed, Kind.CHILDREN, account)
        if pages and pages[0].entries:
            name = account.handle or account.node
            judged = _judge_pages(capabilities, name, pages, account.outdegree, "follows")
            detail = f"{name}: {len(pages[0].entries)} on the first page"
            return Check("follows", judged.ok, detail if judged.ok else judged.detail)
    return Check("follows", True, "none was seen; to try them, name a target who follows someone")


def _forecast(crawler: Crawler, capabilities: Capabilities, options: Options, nodes: int) -> Check:
    requests = round(proof_price(capabilities, options.epsilon, nodes))
    detail = f"about {requests:,} requests to guarantee one target at epsilon {options.epsilon:g}"
    if rate := crawler.opened.rate:
        detail += f", or {describe_duration(requests / rate.per_second)} at the rate limit"
    return Check("a run", True, detail)
