"""The entry point, and the page that it writes."""

import re
import shlex

from benchmarks import report
from benchmarks.__main__ import BENCHMARKS, main, parser_of
from benchmarks.readme import figures
from tests.support import ROOT

PAGE, README = ((ROOT / name).read_text() for name in ("docs/benchmarks.md", "README.md"))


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
    assert not re.search(r"-->\s+<!-- /", PAGE)


def test_the_readmes_figures_are_those_of_the_tables():
    assert f"<!-- figures -->\n{figures(PAGE)}\n<!-- /figures -->" in README


def test_a_benchmark_replaces_its_own_table_and_the_readmes_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "DOCS", tmp_path / "docs")
    page, readme = tmp_path / "docs/benchmarks.md", tmp_path / "README.md"
    page.parent.mkdir()
    page.write_text(PAGE)
    readme.write_text(README)
    assert main(["likely-overhead", "generated:100", "--targets", "1"]) == 0
    assert (page.read_text(), readme.read_text()) == (PAGE, README)  # the docs do not show it

    report.publish("proof-cost", report.Table(["Followers", "Requests"], [[1, 987_654]]))
    own = re.compile("<!-- proof-cost -->.*<!-- /proof-cost -->", re.DOTALL)
    assert own.split(page.read_text()) == own.split(PAGE)
    assert all("987,654" in each.read_text() for each in (page, readme))
