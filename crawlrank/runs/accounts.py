"""From what a user asked for to accounts: targets, lists of them, and start accounts.

A live run and a replay differ only in the `Lookup` that looks names up and answers queries.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..crawler.errors import InputError
from ..crawler.sources.base import Source
from ..estimator.contributors import Contributor
from ..estimator.graph.reader import FOLLOWERS, FOLLOWS
from ..estimator.graph.subgraph import Subgraph
from ..estimator.methods import METHODS
from ..estimator.queries import Answer, Capabilities, Gone, Kind, Profile, Query
from ..settings import MOST_TARGETS, Options
from ..targets import with_aliases

_LISTING_SHARE = 0.4  # of a budget may go to listing the targets and to their counts
_SIDES = {FOLLOWERS: "followers", FOLLOWS: "follows"}


class Lookup(Protocol):
    """Access to a source, or to what a database holds of it."""

    source: type[Source]

    async def find(
        self, names: Sequence[str], *, skip: bool
    ) -> tuple[dict[str, Profile], list[str]]:
        """The account of each name that exists, and warnings about the names."""

    async def fetch(self, wave: Sequence[Query]) -> Sequence[Answer | None]:
        """The answers, with None for those that are not to be had."""


@dataclass
class Accounts:
    """The accounts of a run. `requests` is what finding them takes from a new database."""

    targets: dict[str, Profile] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)  # a target's other spellings
    starts: list[Profile] = field(default_factory=list)
    start_names: list[str] = field(default_factory=list)  # of those that were found, one each
    named: set[str] = field(default_factory=set)  # the ids of all that the user named
    owners: dict[Kind, Profile] = field(default_factory=dict)  # whose lists are to be ranked
    portions: dict[str, str] = field(default_factory=dict)  # of those, as `subject_of` takes them
    warnings: list[str] = field(default_factory=list)
    requests: float = 0.0

    def add(self, members: Sequence[Profile]) -> None:
        """Add the members of a list as targets, under their handles."""
        present = {profile.node for profile in self.targets.values()}
        for member in members[: MOST_TARGETS - len(self.targets)]:
            if member.node not in present:
                name = target_for(member)
                self.targets[member.node if name in self.targets else name] = member

    def unbounded(self, source: type[Source]) -> frozenset[str]:
        """The ids of the targets whose followers the source may hide."""
        targets = self.targets.values()
        return frozenset(each.node for each in targets if source.may_hide_followers(each))


def target_for(account: Profile) -> str:
    """The name under which an account is reported that the user did not name."""
    return account.node if account.hidden else account.handle or account.node


def shown_handle(
    account: Profile | Contributor, options: Options, named: Container[str]
) -> str | None:
    """A hidden account has one only if it may be shown, as `results.is_withheld` expects."""
    if not account.hidden:
        return account.handle
    shown = options.show_hidden or account.node in named
    return (account.handle or account.node) if shown else None


async def resolve_names(
    lookup: Lookup, targets: Sequence[str], options: Options, *, skip_targets: bool
) -> Accounts:
    """The accounts that were named one by one. An unknown name stops the run here.

    With `skip_targets` it does so only for a start account, on which every score depends.
    """
    accounts = Accounts()

    async def find(names: Sequence[str], *, skip: bool) -> dict[str, Profile]:
        if not (typed := [name for name in names if not lookup.source.is_curated_list(name)]):
            return {}
        found, warnings = await lookup.find(typed, skip=skip)
        accounts.warnings += warnings
        accounts.requests += math.ceil(len(typed) / lookup.source.resolves_per_request)
        accounts.named |= {profile.node for profile in found.values()}
        return found

    found = await find(targets, skip=options.skip_missing or skip_targets)
    spellings = with_aliases({name: profile.node for name, profile in found.items()})
    accounts.targets = {name: found[name] for name in spellings}
    accounts.aliases = {name: others for name, others in spellings.items() if others}
    found = await find(options.starts, skip=options.skip_missing)
    spellings = with_aliases({name: profile.node for name, profile in found.items()})
    accounts.starts = [found[name] for name in spellings]
    accounts.start_names = [
        name for name in options.starts if name in spellings or lookup.source.is_curated_list(name)
    ]
    for side, name in ((FOLLOWERS, options.followers_of), (FOLLOWS, options.follows_of)):
        if name and lookup.source.is_curated_list(name):
            raise InputError(
                f"{name} is a list, and only an account has {_SIDES[side]}. "
                "To rank the list's members, give it as a target."
            )
        for owner in (await find([name], skip=False)).values() if name else ():
            accounts.owners[side] = owner
    return accounts


async def add_lists(
    lookup: Lookup,
    capabilities: Capabilities,
    targets: Sequence[str],
    options: Options,
    accounts: Accounts,
    *,
    skip_targets: bool,
) -> None:
    """Add the members of curated lists, and the followers or follows that were asked for."""
    for name in dict.fromkeys((*targets, *options.starts)):
        if lookup.source.is_curated_list(name):
            try:
                members = await _members(lookup, name)
            except InputError as error:
                skip = options.skip_missing or skip_targets
                if not (skip and accounts.targets) or name in options.starts:
                    raise
                accounts.warnings.append(f"Skipped a list. {error}")
                continue
            accounts.requests += 2 + len(members) // max(capabilities.page_size, 1)
            accounts.starts += members if name in options.starts else []
            accounts.add(members if name in targets else [])
    accounts.starts = list({profile.node: profile for profile in accounts.starts}.values())
    for side in accounts.owners:
        await _add_list(lookup, capabilities, side, options.budget, accounts)


async def _members(lookup: Lookup, name: str) -> list[Profile]:
    async def ask(query: Query) -> Answer:
        [answer] = await lookup.fetch([query])
        return answer or Gone()

    members: list[Profile] = []
    async for member in lookup.source.members(name, ask):
        members.append(member)
        if len(members) == MOST_TARGETS:
            break
    if not members:
        raise InputError(f"The list {name} has no members that the source shows. Name another.")
    return members


async def _add_list(
    lookup: Lookup,
    capabilities: Capabilities,
    side: Kind,
    budget: int | None,
    accounts: Accounts,
) -> None:
    graph = Subgraph(capabilities, METHODS["auto"])
    reader, [account] = graph.reader, graph.add([accounts.owners[side]])
    owner = accounts.owners[side].handle or accounts.owners[side].node
    each = float(reader.list_price(1)) / reader.page_size + reader.count_price
    most = MOST_TARGETS if budget is None else min(_LISTING_SHARE * budget / each, MOST_TARGETS)
    for wave in reader.read(side, account, max(most, 1)):
        accounts.requests += len(wave)
        graph.absorb(list(zip(wave, await lookup.fetch(wave), strict=True)))
    listing = reader.listing(side, account)
    entries = listing.entries.tolist()
    if not entries:
        raise InputError(
            f'None of the {_SIDES[side]} of "{owner}" could be listed, so there is nothing to '
            "rank. Name another account."
        )
    # A source that gives a whole list at once may give more than the budget can count.
    kept = entries[: max(int(most), 1)] if capabilities.neigh else entries
    if len(kept) < len(entries) or not listing.whole:
        profile = accounts.owners[side]
        count = (profile.indegree if side == FOLLOWERS else profile.outdegree) or len(entries)
        whole = f" of the {count:,}" * (count > len(kept))
        accounts.portions[_SIDES[side]] = f"the first {len(kept):,}{whole}"
        accounts.warnings.append(
            f'Only the first {len(kept):,} {_SIDES[side]} of "{owner}" are ranked, since the list '
            "goes on further than the budget or the source allows."
        )
    accounts.add([graph.known.profile(entry) for entry in kept])
