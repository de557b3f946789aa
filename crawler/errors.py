"""Errors, split by who can act on them. Every message names the cause and the cure."""

from collections.abc import Sequence


class CrawlrankError(Exception):
    """The base of every error that crawlrank raises on purpose."""


class InputError(CrawlrankError, ValueError):
    """An option, a config file or an input file is wrong. The caller can fix it."""


class UnknownTargetError(InputError):
    """The source does not show some targets. `targets` has them all, and `target` the first."""

    def __init__(
        self,
        target: str,
        reason: str = "Check its spelling and the source.",
        *,
        others: Sequence[str] = (),
    ) -> None:
        self.target = target
        self.targets = [target, *others]
        *most, last = map(repr, self.targets)
        named = f"{', '.join(most)} or {last}" if most else last
        super().__init__(f"The source has no account {named}. {reason}")


class SourceError(CrawlrankError):
    """The source refused us or kept failing. What was fetched is kept."""


class DatabaseError(CrawlrankError):
    """The database cannot be read or written. It is left as it was."""


class BudgetSpent(Exception):  # noqa: N818 - a signal that ends a run in good order
    """No further request may be sent."""
