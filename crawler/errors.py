"""Errors, split by who can act on them. Every message names the cause and the cure."""


class CrawlrankError(Exception):
    """The base of every error that crawlrank raises on purpose."""


class InputError(CrawlrankError, ValueError):
    """An option, a config file or an input file is wrong. The caller can fix it."""


class UnknownTargetError(InputError):
    """The source does not show a target."""

    def __init__(self, target: str, reason: str = "Check its spelling and the source.") -> None:
        super().__init__(f"The source has no account {target!r}. {reason}")
        self.target = target


class SourceError(CrawlrankError):
    """The source refused us or kept failing. What was fetched is kept."""


class DatabaseError(CrawlrankError):
    """The database cannot be read or written. It is left as it was."""


class BudgetSpent(Exception):  # noqa: N818 - a signal that ends a run in good order
    """No further request may be sent."""
