"""The work of the check command."""

import asyncio
import sys
from dataclasses import asdict
from typing import Any

from ..config import load_config
from ..crawler.http.meter import Meter
from ..crawler.units import describe_duration
from ..runs.check import Check, check_source
from ..settings import Options
from ..targets import options_for
from ..validation import clean_targets, pick
from .opening import database_for, open_crawler
from .process import print_json
from .screen import say

_BUDGET = 58  # fits an hour of GitHub without a token
_RETRIES = 2  # a mistake in the settings looks like a passing fault, and should show at once
_NOTABLE_WAIT = 3.0  # seconds


def check(
    target: str | None,
    source: str,
    db: str | None,
    config: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Test a source, and exit with 1 if any check fails."""
    loaded = load_config(config, or_default=True)
    values = loaded.values(source, settings)
    if settings["retries"] is None:
        values["retries"] = min(values.get("retries", _RETRIES), _RETRIES)
    values["budget"] = settings["budget"] or _BUDGET
    pick(Options, values)  # a wrong setting should not have to wait for a large graph
    name = clean_targets([target])[0] if target else None

    async def run() -> bool:
        async with open_crawler(values, database_for(values, db, loaded)) as crawler:
            options = options_for(values, crawler.opened.source.naming)
            feed, sound = crawler.feed(crawler.complete(options)), True
            watcher = asyncio.create_task(_announce_waits(feed.meter))
            try:
                async for outcome in check_source(crawler, feed, options, name):
                    sound &= outcome.ok
                    _show(outcome, feed.meter.sent, as_json=as_json)
            finally:
                watcher.cancel()
            say(f"{feed.meter.sent} requests were sent.", stderr=True)
            return sound

    sys.exit(0 if asyncio.run(run()) else 1)


def _show(outcome: Check, requests: int, *, as_json: bool) -> None:
    if as_json:
        print_json(asdict(outcome) | {"requests": requests})
    else:
        say(f"{'ok' if outcome.ok else 'FAILED':8}{outcome.check:12}{outcome.detail}", hang=20)


async def _announce_waits(meter: Meter) -> None:
    while True:
        reason, seconds = meter.waiting() or ("", 0.0)
        if seconds >= _NOTABLE_WAIT:
            say(f"Waiting {describe_duration(seconds)} for {reason}.", stderr=True)
        await asyncio.sleep(max(seconds, 0.2))
