"""Structured logs: one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

LOGGER = logging.getLogger("crawlrank")


def log(event: str, **facts: object) -> None:
    """Log something that happened."""
    LOGGER.info(event, extra={"facts": facts})


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        # aiohttp's errors about malformed requests quote them, headers and tokens included.
        if record.exc_info and record.name == LOGGER.name:
            entry["error"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def log_to_stderr() -> None:
    """Send our events, and other libraries' warnings, to stderr."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.getLogger().addHandler(handler)
    LOGGER.setLevel(logging.INFO)
