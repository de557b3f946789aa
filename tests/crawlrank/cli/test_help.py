import re
import shlex
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

import crawlrank
from crawlrank.cli import flags
from crawlrank.cli.main import main
from crawlrank.crawler.simulator.faults import FAULTS
from crawlrank.crawler.simulator.server import DIALECTS
from crawlrank.crawler.sources.graph_answers import ALL_QUERIES
from crawlrank.estimator.exact import TOLERANCE
from tests.support import cli
from tests.test_public_surface import commands
from tests.test_public_surface import flags as flags_of

COMMANDS = {"": main} | dict(commands(main, ""))
ALL_HELP = """
import sys
from crawlrank.cli.main import main
for words in sys.argv[1:]:
    main([*words.split(), "--help"], standalone_mode=False)
print({"numpy", "scipy", "aiohttp", "rich", "asyncio"} & set(sys.modules))
"""


def test_help_imports_nothing_heavy():
    shown = subprocess.check_output([sys.executable, "-c", ALL_HELP, *COMMANDS], text=True)
    assert shown.count("Usage:") == len(COMMANDS)
    assert shown.splitlines()[-1] == "set()"


def test_the_package_still_has_every_name():
    assert set(crawlrank.__all__) <= set(dir(crawlrank))
    assert all(getattr(crawlrank, name) for name in crawlrank.__all__)
    assert not hasattr(crawlrank, "estimat")


def test_what_help_copies_from_the_heavy_modules_is_true():
    copies = flags.DIALECTS, flags.QUERIES, flags.FAULTS
    assert list(map(set, copies)) == list(map(set, (DIALECTS, ALL_QUERIES, FAULTS)))
    assert f"{TOLERANCE}]" in cli("exact", "--help-all").stdout


@pytest.mark.parametrize("words", COMMANDS)
def test_help_fits_80_columns_and_its_examples_parse(words):
    askings = ["--help", *["--help-all"] * bool(COMMANDS[words].usual)]
    shown = "".join(CliRunner().invoke(main, [*words.split(), each]).stdout for each in askings)
    assert max(map(len, shown.splitlines())) <= 80
    assert all(flag.help for flag in COMMANDS[words].params if isinstance(flag, click.Option))
    examples = [line for line in shown.splitlines() if line.startswith("    crawlrank ")]
    assert examples
    for example in examples:
        command, arguments = main, shlex.split(example)[1:]
        while isinstance(command, click.Group):
            command = command.commands[arguments.pop(0)]
        command.make_parser(click.Context(command)).parse_args(arguments)


def test_flags_are_grouped():
    sections = [part.splitlines() for part in cli("estimate", "--help-all").stdout.split("\n\n")]
    flags_under = {lines[0]: sum(line.startswith("  -") for line in lines) for lines in sections}
    assert flags_under["Cost and accuracy:"] > 0
    assert max(flags_under.values()) <= 15


def listed_in(*arguments):
    names = re.findall(r"^  (-.*?)(?:  |$)", cli(*arguments).stdout, re.MULTILINE)
    return [set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", each)) for each in names]


@pytest.mark.parametrize("words", COMMANDS)
def test_help_shows_a_dozen_flags_at_most_and_help_all_every_one(words):
    command, usual = COMMANDS[words], listed_in(*words.split(), "--help")
    assert len([each for each in usual if each.isdisjoint({"--help", "--help-all"})]) <= 12
    assert command.usual <= set().union(*usual)
    every = listed_in(*words.split(), "--help-all") if command.usual else usual
    assert set().union(*every) >= set(flags_of(command))
