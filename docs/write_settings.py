"""Run this to write docs/settings.md from the declarations of the settings."""

from pathlib import Path

from msgspec import inspect

from crawlrank.crawler.declaring import Topic, settings_of
from crawlrank.crawler.sources.base import Defaults
from crawlrank.crawler.sources.registry import http_sources
from crawlrank.service.models import Submission
from crawlrank.settings import SHAPES, Place
from crawlrank.validation import allowed_values

PAGE = Path(__file__).with_name("settings.md")
OPENING = """<!-- Written by write_settings.py, from the declarations of the settings. -->
# Settings

A setting has one name, which is its keyword in the library and its key in
[the config file](config.md). Its flag has hyphens for underscores, and those marked ° have none.
The service takes those marked * as fields of a job. Those marked † describe one source, so in the
config file they belong in `[sources.NAME]`, as do those for reading a graph file. The service's own
go in `[serve]`, and all others may also be given in `[estimate]`. A switch is off unless its row
says otherwise."""


def table(titles, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, ["---"] * len(titles), *rows])


def row_of(setting, shape):
    is_field = setting.name in Submission.__struct_fields__
    marks = "°" * (not setting.flags) + r"\*" * is_field + "†" * (shape is Place)
    words, usual = [setting.meaning, setting.detail], setting.types[0]
    if isinstance(usual, inspect.LiteralType | inspect.FloatType) and setting.value != "SECONDS":
        words += [f"It is {allowed}." for allowed in [allowed_values(usual)] if allowed]
    words += [f"Its opposite is `{flag}`." for flag in setting.flags if flag.startswith("--no-")]
    return [f"`{setting.name}`{marks}", setting.default, " ".join(filter(None, words))]


def defaults_of(kind, defaults):
    rate = defaults.rate
    if defaults.rate_without_token:
        rate += f", or {defaults.rate_without_token} without a token"
    budget = f"{defaults.budget:,}" if defaults.budget else "none"
    return [f"`{kind}`", rate, str(defaults.concurrency), budget]


def page():
    parts = [OPENING]
    for topic in Topic:
        declared = [(each, shape) for shape in SHAPES for each in settings_of(shape).values()]
        rows = [row_of(each, shape) for each, shape in declared if each.topic is topic]
        parts += [f"## {topic}", table(["Setting", "Default", "Meaning"], rows)]
    kinds = {"file": Defaults()} | {name: each.defaults for name, each in http_sources().items()}
    rows = [defaults_of(*each) for each in sorted(kinds.items())]
    parts += [
        "## Defaults by source",
        table(["`kind`", "`rate`", "`concurrency`", "`budget`"], rows),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
