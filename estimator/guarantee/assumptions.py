"""What a proof assumed and what it met, as notices for the user."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..graph.checks import examples, name_of
from ..graph.population import MOST_NODES, DirectoryPopulation
from ..notices import Notice
from .context import Context
from .walks import Walk


def describe_proof(context: Context, walks: Sequence[Walk]) -> list[Notice]:
    """One for each assumption relied on, and for each oddity that only a proof can meet."""
    return [
        *_about_the_population(context),
        *_about_counts_of_follows(context),
        *_about_cut_lists(context),
        *_about_walks(context, walks),
    ]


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
    if any(target.miscounts for target in context.targets):
        yield Notice(
            "oddity",
            "The walks that relied on wrong counts of follows were discarded, and the counts on "
            "the same lists of followers are not trusted.",
        )


def _about_cut_lists(context: Context) -> Iterator[Notice]:
    known = context.known
    cases = [
        f"that of {name_of(known, node)} ends after {len(known.children[node]):,}"
        for node in context.cut_short
    ]
    if cases:
        yield Notice(
            "oddity",
            f"{len(cases):,} list(s) of follows are shorter than their counts or other lists show "
            f"({examples(cases)}), so the score is not exact. The interval allows for the missing "
            "follows.",
        )


def _about_walks(context: Context, walks: Sequence[Walk]) -> Iterator[Notice]:
    if count := sum(walk.censored for walk in walks):
        yield Notice(
            "oddity",
            f"{count:,} walk(s) met a list that was too long or broken; the interval allows for "
            "every way that they could have gone on.",
        )
    if count := sum(target.contradictions for target in context.targets):
        yield Notice(
            "contradiction",
            f"{count:,} time(s) a walk contradicted earlier answers, so the source does not show "
            "one fixed graph. Sampling began again with a wider range, but no guarantee remains "
            "for an interval that comes from walks.",
        )
