"""Notices and errors as the service's users need them, since they have no command line."""

import re

from ..estimator.notices import Notice
from ..settings import SOURCE_KEYS

# A flag follows a space, so that a quoted name such as '--frame' or xn--nodes is left alone.
_FLAG = re.compile(r"(?<= )--(start ACCOUNT|[a-z]+(?:-[a-z]+)*)\b")
_CALLERS_CHOICES = {
    "budget": "the budget",
    "method": "the method",
    "skip-missing": "the option to skip missing accounts (skip_missing)",
    "start ACCOUNT": "start accounts (starts)",
}
_PHRASES = {
    "run the command again": "try again",
    "the same command on the same database carries on": "the job can go on from there",
}
_FIELD = re.compile(r"(?<=accounts) \((skip_missing|starts)\)")


def for_callers(notices: list[Notice]) -> list[Notice]:
    """A run's warnings."""
    return [Notice(each.kind, without_flags(each.sentence)) for each in notices]


def without_flags(message: str) -> str:
    """A message in which each flag of the command has become a field or a config setting."""
    for said, meant in _PHRASES.items():
        message = message.replace(said, meant)
    return _FLAG.sub(_in_words, message).replace(". the service's", ". The service's")


def without_fields(message: str) -> str:
    """Such a message for the page, which has a control in place of each field."""
    return _FIELD.sub("", message)


def _in_words(flag: re.Match[str]) -> str:
    if flag[1] in _CALLERS_CHOICES:
        return _CALLERS_CHOICES[flag[1]]
    key = flag[1].removeprefix("no-").replace("-", "_")
    if key not in SOURCE_KEYS | {"db"}:
        return flag[0]
    return f"the service's setting {key}" + " = false" * flag[1].startswith("no-")
