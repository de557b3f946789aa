"""A setting is declared once, and everything that shows or takes it is made from that."""

import runpy
from typing import Annotated

import click
import msgspec
import pytest
from click.testing import CliRunner

from crawlrank.cli import flags
from crawlrank.cli.help import Command
from crawlrank.crawler.declaring import Topic, about, settings_of
from crawlrank.crawler.sources.bluesky import BlueskySource
from crawlrank.service.models import Submission
from crawlrank.settings import Politeness, Question
from tests.support import ROOT


def test_the_page_of_settings_is_what_its_script_writes():
    script = runpy.run_path(ROOT / "docs/write_settings.py")
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "Run python docs/write_settings.py."


class New(msgspec.Struct):
    patience: Annotated[float, about(Topic.COST, "How long to wait.", value="DAYS")] = 2.5
    be_kind: Annotated[bool, about(Topic.COST, "Whether to be kind.", negatable=True)] = True
    hidden: Annotated[int, about(Topic.COST, "Only in the config file.", has_flag=False)] = 1


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setattr(flags, "SHAPES", [New])

    @click.command(cls=Command)
    @flags.of_settings(Topic.COST)
    def command(**given):
        print(given)

    return lambda *words: CliRunner().invoke(command, words).stdout


def test_a_declaration_is_all_that_a_flag_takes(command):
    assert command("--patience", "3", "--no-be-kind") == "{'patience': 3.0, 'be_kind': False}\n"
    assert command() == "{'patience': None, 'be_kind': None}\n"  # so the config file has a say
    shown = " ".join(command("--help").split())
    assert "--patience DAYS How long to wait. [default: 2.5]" in shown
    assert "--be-kind / --no-be-kind Whether to be kind. [default: true]" in shown
    assert "hidden" not in shown


def test_the_service_describes_its_fields_in_the_same_words():
    fields = msgspec.json.schema(Submission)["$defs"]["Submission"]["properties"]
    for name, setting in settings_of(Question).items():
        assert fields[name]["description"] == setting.meaning


def test_the_default_that_belongs_to_one_source_is_quoted_truly():
    quoted = settings_of(Politeness)["directory_rate"].default
    assert quoted == BlueskySource.defaults.directory_rate
