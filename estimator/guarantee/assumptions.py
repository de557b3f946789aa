"""The sentences that tell a user what a run assumed and what it met."""

from collections.abc import Sequence

import numpy as np

from ..graph.population import DirectoryPopulation, Population
from ..graph.readers import PagedReader, Reader
from .walks import Walk


def describe_oddities(
    reader: Reader, population: Population, walks: Sequence[Walk], restarts: int
) -> list[str]:
    """One sentence or two for each assumption relied on and each kind of oddity met."""
    known, notes = reader.known, []
    if population.fewest < population.most:
        most = f"{population.most:,.0f}" if population.most < 1e11 else "any number"
        notes.append(
            f"The number of accounts is estimated (between {population.fewest:,.0f} and {most}); "
            "the score's interval includes that error."
        )
    if len(known) > population.most:
        notes.append(
            f"The lists show {len(known):,} accounts, more than the {population.most:,.0f} taken "
            "as n, so the interval may not hold. Check --nodes or --frame, or use --max-age."
        )
    elif isinstance(population, DirectoryPopulation) and (strangers := population.strangers()):
        notes.append(
            f"{strangers:,} account(s) in the lists are missing from the frame or directory. "
            "The guarantee assumes that jumps can reach every account."
        )
    unchecked = ~np.isnan(known.claimed_out.values) & ~known.walked.values
    if isinstance(reader, PagedReader) and known.slack and unchecked.any():
        notes.append(
            "The guarantee assumes that each account's list of follows is within a factor of "
            f"{known.slack.factor:.3g} (and {known.slack.entries:.0f} entries) of its displayed "
            "count. Every list fetched was checked; --no-trust-counts drops the assumption."
        )
    hidden = int(np.count_nonzero(known.claimed_out.values[reader.blank] > 0))
    counted = {
        "account(s) were deleted, suspended or hidden when asked for, and count as following "
        "no one.": len(known.gone) + hidden,
        "list(s) were further from their count than assumed; the assumption was widened to "
        "cover them.": known.broken_counts,
        "follow(s) appear in only one of their two lists: the network changed during the crawl, "
        "or its lists disagree. The guarantee assumes one fixed graph.": known.disagreements(),
        "list(s) had a paging cursor that looped.": reader.loops,
        "list(s) could not be read to the end, and were not taken as whole.": len(reader.broken),
        "walk(s) met a list that was too long or broken; the interval allows for every way that "
        "they could have gone on.": sum(walk.censored for walk in walks),
        "time(s) a walk contradicted earlier answers, and sampling began again with a wider "
        "range.": restarts,
    }
    return notes + [f"{count:,} {text}" for text, count in counted.items() if count]
