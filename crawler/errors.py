"""Errors, split by who can act on them. Every message names the cause and the cure."""

from collections.abc import Mapping, Sequence


class CrawlrankError(Exception):
    """The base of every error that crawlrank raises on purpose."""


class InputError(CrawlrankError, ValueError):
    """An option, a config file or an input file is wrong. The caller can fix it."""


class UnknownTargetError(InputError):
    """The source does not show some targets. `targets` has them all, and `target` the first.

    `left_out` says why, for those that exist and are no part of the network.
    """

    def __init__(
        self,
        target: str,
        reason: str = "Check its spelling and the source.",
        *,
        others: Sequence[str] = (),
        left_out: Mapping[str, str] | None = None,
    ) -> None:
        self.target = target
        self.targets = [target, *others]
        left_out = left_out or {}
        sentences = [f"{name!r} has no rank, since {why}." for name, why in left_out.items()]
        if unknown := [repr(name) for name in self.targets if name not in left_out]:
            named = " or ".join(filter(None, [", ".join(unknown[:-1]), unknown[-1]]))
            sentences.append(f"The source has no account {named}.")
        super().__init__(" ".join([*sentences, reason]).rstrip())


class SourceError(CrawlrankError):
    """The source refused us or kept failing. What was fetched is kept."""


class DatabaseError(CrawlrankError):
    """The database cannot be read or written. It is left as it was."""


class BudgetSpent(Exception):  # noqa: N818 - a signal that ends a run in good order
    """No further request may be sent."""


class QuotaSpent(BudgetSpent):
    """The reason is a quota that runs share, and not the run's own budget."""
