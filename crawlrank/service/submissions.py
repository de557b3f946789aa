"""From what a caller submits to a job that is ready to be stored.

A caller gives only numbers, choices and the names of accounts. A name is looked up in a configured
source, and is never opened as a file or fetched as a URL, whatever it looks like.
"""

import secrets
from datetime import UTC, datetime
from typing import Any

import msgspec

from ..crawler.errors import InputError
from ..crawler.limits import ID_CHARACTERS
from ..runs.community import check_community
from ..settings import Options, Question, layered
from ..validation import clean_targets, pick
from .models import MOST_STARTS, MOST_TARGETS, Job, Submission
from .sources import ServedSource

_LISTS = {"targets": MOST_TARGETS, "starts": MOST_STARTS, "start": MOST_STARTS}


def read_submission(fields: dict[str, Any]) -> Submission:
    """The fields of a request's body, checked."""
    for key, most in _LISTS.items():
        if not isinstance(names := fields.get(key, []), list):
            raise InputError(f'{key} must be a list of accounts, such as ["17"].')
        if len(names) > most:
            what = "accounts. Split the list" if key == "targets" else "start accounts. Name fewer"
            raise InputError(f"A job takes at most {most:,} {what}.")
    owners = [fields.get("followers_of"), fields.get("follows_of")]
    names = [*owners, *(name for key in _LISTS for name in fields.get(key, []))]
    if any(isinstance(name, str) and len(name) > ID_CHARACTERS for name in names):
        raise InputError(
            f"An account's name has at most {ID_CHARACTERS} characters. Is a separator missing?"
        )
    return pick(Submission, fields)


def new_job(submission: Submission, fields: dict[str, Any], source: ServedSource) -> Job:
    """A job whose settings come from the fields that were given, and else from the config file."""
    given = {key: value for key, value in fields.items() if value is not None}
    if starts := [*submission.start, *submission.starts]:
        given["starts"] = clean_targets(starts)
    for key in given.keys() & {"followers_of", "follows_of"}:
        [given[key]] = clean_targets([given[key]])
    options = pick(Options, layered(source.values, given))
    if submission.community:
        check_community(options)
    # With no budget from the caller or the config file, the run chooses where to stop.
    budget = None if options.budget is None else source.capped(options.budget)
    settings = msgspec.structs.asdict(source.crawler.complete(options)) | {"budget": budget}
    return Job(
        id=secrets.token_hex(8),
        state="queued",
        source=source.name,
        targets=_targets(submission, options),
        table=submission.table,
        top=submission.top,
        community=submission.community,
        skip_missing=options.skip_missing,
        show_hidden=options.show_hidden,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        settings=pick(Question, settings),
    )


def _targets(submission: Submission, options: Options) -> list[str]:
    named = submission.targets or options.followers_of or options.follows_of
    if submission.top is None and not named:
        raise InputError("The job asks for nothing. Give targets, followers_of, follows_of or top.")
    if submission.top is None:
        return clean_targets(submission.targets, options)
    if named or options.best or submission.community:
        raise InputError(
            "top looks at the whole network, so it takes no targets, followers_of, follows_of, "
            "best or community. Submit those as another job."
        )
    return []
