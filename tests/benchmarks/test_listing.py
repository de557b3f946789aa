"""The entry point, and the page that it writes."""

import re
import shlex

import pytest

from benchmarks import report
from benchmarks.__main__ import BENCHMARKS, main, parser_of
from tests.support import ROOT

PAGE = (ROOT / "docs/benchmarks.md").read_text()


def test_every_benchmark_is_listed(capsys):
    assert main([]) == 0
    assert set(BENCHMARKS) <= set(re.findall(r"^(\S+)  +\w", capsys.readouterr().out, re.MULTILINE))


def test_an_unknown_name_points_to_the_list(capsys):
    assert main(["nothing"]) == 2
    assert "lists them" in capsys.readouterr().err


def test_every_table_of_the_page_has_a_command_that_parses():
    commands = re.findall(r"^    python -m benchmarks (\S+)(.*)", PAGE, re.MULTILINE)
    for name, arguments in commands:
        parser_of(name).parse_args(shlex.split(arguments))
    tables = set(re.findall(r"<!-- /(\S+) -->", PAGE))
    assert tables == {name for name, _ in commands} - {"world"}
    assert tables == set(BENCHMARKS) - {"world", "screenshot"}


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "DOCS", tmp_path)
    return tmp_path / "benchmarks.md"


def test_a_benchmark_replaces_its_own_table_and_nothing_else(page):
    page.write_text("Before.\n<!-- likely-overhead -->\nOld.\n<!-- /likely-overhead -->\nAfter.\n")
    assert main(["likely-overhead", "generated:100", "--targets", "1"]) == 0
    before, _, _, _, row, _, after = page.read_text().splitlines()
    assert (before, after) == ("Before.", "After.")
    assert row.startswith("| generated:100 | 1 | ")
