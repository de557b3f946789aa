"""Notices and errors as the service's users need them, since they have no command line."""

import re

from ..estimator.notices import Notice
from ..runs.reporting import STOPS, why_stopped
from ..settings import SOURCE_KEYS, Options

OUT_OF_QUOTA = "The source's daily quota is used up. Continue this job after midnight UTC."
NOTHING_RANKED = "The budget ran out before any account could be ranked. Continue with more."

# A flag follows a space, so that a quoted name such as '--frame' or xn--nodes is left alone.
_FLAG = re.compile(r"(?<= )--(start ACCOUNT|[a-z]+(?:-[a-z]+)*)\b")
_CALLERS_CHOICES = {
    "budget": "the budget",
    "method": "the method",
    "skip-missing": "the option to skip missing accounts (skip_missing)",
    "start ACCOUNT": "start accounts (starts)",
}


def for_callers(notice: Notice, options: Options) -> Notice:
    """A run's warning. A job that stopped by itself is continued, where a command is repeated."""
    if notice.kind in STOPS:
        reason = why_stopped(notice.kind, options, "job")
        return Notice(notice.kind, f"{reason} It can go on from here.")
    return Notice(notice.kind, without_flags(notice.sentence))


def without_flags(message: str) -> str:
    """A message in which each flag of the command has become a field or a config setting."""
    return _FLAG.sub(_in_words, message).replace("run the command again", "try again")


def _in_words(flag: re.Match[str]) -> str:
    if flag[1] in _CALLERS_CHOICES:
        return _CALLERS_CHOICES[flag[1]]
    key = flag[1].removeprefix("no-").replace("-", "_")
    if key not in SOURCE_KEYS | {"db"}:
        return flag[0]
    return f"the service's setting {key}" + " = false" * flag[1].startswith("no-")
