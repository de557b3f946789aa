"""What a proof assumed and what it met, as notices for the user."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..graph.knowledge import Knowledge
from ..graph.population import MOST_NODES, DirectoryPopulation
from ..notices import HIDDEN, Notice
from ..queries import Kind
from .context import Context
from .walks import Walk

_MOST_NAMED = 3  # accounts in one warning; the others are only counted


def describe_oddities(context: Context, walks: Sequence[Walk], *, read_all: bool) -> list[Notice]:
    """One for each assumption relied on and each kind of oddity met.

    `read_all` says that a full crawl has read every account's follows.
    """
    return [
        *_about_the_population(context),
        *_about_counts_of_follows(context),
        *_about_short_lists(context, read_all=read_all),
        *_about_cut_lists(context),
        *_tallies(context, walks),
        *_about_contradictions(context),
    ]


def _name(known: Knowledge, node: int) -> str:
    """In quotes, which is how the erasure of an account finds the runs that name it."""
    if node in known.hidden:
        return HIDDEN
    return f'"{known.handles.get(node) or known.names[node]}"'


def _about_the_population(context: Context) -> Iterator[Notice]:
    known, population = context.known, context.population
    if context.goal.starts:
        if context.goal.method.sketches:
            yield Notice(
                "oddity",
                "No outdegrees were sketched: a personalised score draws no uniform accounts.",
            )
        return
    if population.fewest < population.most:
        most = f"{population.most:,.0f}" if population.most < MOST_NODES / 10 else "any number"
        yield Notice(
            "assumption",
            f"The number of accounts is estimated (between {population.fewest:,.0f} and {most}); "
            "the score's interval includes that error.",
        )
    targets = frozenset(known.names[each.node] for each in context.targets)
    if len(known) > population.most:
        yield Notice(
            "oddity",
            f"The lists show {len(known):,} accounts, more than the {population.most:,.0f} taken "
            "as n, so nothing is guaranteed. Check --nodes or --frame, or use --max-age.",
            unproved=targets,
        )
    elif isinstance(population, DirectoryPopulation) and (strangers := population.strangers()):
        yield Notice(
            "oddity",
            f"{strangers:,} account(s) in the lists are missing from the frame or directory. "
            "Jumps cannot reach them, so nothing is guaranteed. Check --frame, or use --max-age.",
            unproved=targets,
        )
    if isinstance(population, DirectoryPopulation) and population.repeats:
        yield Notice(
            "oddity",
            f"The directory listed {population.repeats:,} account(s) twice, so it moved while it "
            "was read, and may have skipped as many. --max-age 0 reads it again.",
        )


def _about_counts_of_follows(context: Context) -> Iterator[Notice]:
    known, capabilities, slack = context.known, context.reader.capabilities, context.known.slack
    unread = ~np.isnan(known.claimed_out.values) & np.isnan(known.outdegree.values)
    if slack is None or capabilities.exact_outdegrees:
        return
    if (unread & ~known.distrusted.values).any():
        assumed = "the source's parent_outdegrees are the true lengths of the lists of follows"
        if slack.factor > 1:
            assumed = (
                f"each account's list of follows is within a factor of {slack.factor:.3g} (and "
                f"{slack.entries:.0f} entries) of its displayed count"
            )
        yield Notice(
            "assumption",
            f"The guarantee assumes that {assumed}. {known.counts_checked:,} list(s) were compared "
            "with their counts; --no-trust-counts drops the assumption.",
        )
    if known.miscounted:
        examples = "; ".join(
            f"{_name(known, node)} shows {known.claimed_out.values[node]:,.0f} and lists "
            f"{known.outdegree.values[node]:,.0f}"
            for node in known.miscounted[:_MOST_NAMED]
        )
        if any(target.miscounts for target in context.targets):
            outcome = (
                "The walks that relied on those counts were discarded, and the counts on the same "
                "lists of followers are not trusted."
            )
        else:
            outcome = "The interval did not rest on those counts, but others may be wrong too."
        yield Notice(
            "oddity",
            f"{len(known.miscounted):,} list(s) of follows were further from their count than the "
            f"guarantee assumes ({examples}). {outcome}",
        )


def _about_short_lists(context: Context, *, read_all: bool) -> Iterator[Notice]:
    """A list that was taken as whole is so by rights only where counts include outsiders."""
    known, short = context.known, context.reader.short

    def notice(nodes: list[int], outcome: str, unproved: Sequence[int] = ()) -> Notice:
        examples = "; ".join(
            f"{_name(known, node)} shows {known.claimed_in.values[node]:,.0f} followers and lists "
            f"{short[node]:,}"
            for node in nodes[:_MOST_NAMED]
        )
        found = f"{len(nodes):,} list(s) of followers were far shorter than their count"
        ids = frozenset(known.names[node] for node in unproved)
        return Notice("oddity", f"{found} ({examples}). {outcome}", ids)

    if unlisted := [node for node in sorted(short) if not known.listed.values[node]]:
        yield notice(
            unlisted, "The interval allows for the missing followers, so it may stay wide."
        )
    targets = (each.node for each in context.targets)
    if listed := [node for node in targets if node in short and known.listed.values[node]]:
        if read_all or context.reader.capabilities.counts_outsiders:
            yield notice(listed, "Only the followers that are part of the ranked network count.")
        else:
            yield notice(listed, "So nothing is guaranteed of those accounts' scores.", listed)


def _about_cut_lists(context: Context) -> Iterator[Notice]:
    known, nodes = context.known, context.cut_short
    if not nodes:
        return
    examples = "; ".join(
        f"that of {_name(known, node)} ends after {len(known.children[node]):,}"
        for node in nodes[:_MOST_NAMED]
    )
    yield Notice(
        "oddity",
        f"{len(nodes):,} list(s) of follows are shorter than their counts or other lists show "
        f"({examples}), so the score is not exact. The interval allows for the missing follows.",
    )


def _tallies(context: Context, walks: Sequence[Walk]) -> Iterator[Notice]:
    known, reader = context.known, context.reader
    hidden = int(np.count_nonzero(known.claimed_out.values[reader.blank] > 0))
    unfinished = len(reader.broken - {(Kind.PARENTS, node) for node in reader.short})
    one_sided = sum(map(len, known.disagreements()))
    counted = {
        "account(s) were deleted, suspended or hidden when asked for, and count as following "
        "no one.": len(known.gone) + hidden,
        "follow(s) appear in only one of their two lists: the network changed during the crawl, "
        "or its lists disagree. The guarantee assumes one fixed graph.": one_sided,
        "list(s) had a paging cursor that looped.": reader.loops,
        "list(s) could not be read to the end, and were not taken as whole.": unfinished,
        "walk(s) met a list that was too long or broken; the interval allows for every way that "
        "they could have gone on.": sum(walk.censored for walk in walks),
    }
    yield from (Notice("oddity", f"{count:,} {text}") for text, count in counted.items() if count)


def _about_contradictions(context: Context) -> Iterator[Notice]:
    if count := sum(target.contradictions for target in context.targets):
        yield Notice(
            "contradiction",
            f"{count:,} time(s) a walk contradicted earlier answers, so the source does not show "
            "one fixed graph. Sampling began again with a wider range, but no guarantee remains "
            "for an interval that comes from walks.",
        )
