"""No command destroys a file or a recording that the user did not mean to give up."""

import os
import resource
import shlex
import shutil
import sqlite3
import stat
import sys
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath

import click
import pytest

from crawlrank.cli import simulating
from crawlrank.cli.flags import OUTPUT
from crawlrank.cli.main import main
from crawlrank.storage.database import uri_of
from tests.support import cli, cli_json
from tests.test_public_surface import commands

GRAPH = "--source lab --targets people --starts starts"
WRITING = [
    *(f"estimate {GRAPH} {flag}" for flag in ("--csv", "--out", "--report")),
    *(f"top --source lab --starts starts {flag}" for flag in ("--csv", "--out", "--report")),
    *(f"community --source lab --targets people {flag}" for flag in ("--csv", "--out", "--report")),
    *(f"exact {GRAPH} {flag}" for flag in ("--csv", "--out")),
    *(f"replay {flag}" for flag in ("--csv", "--out", "--report")),
    "cache export",
    "cache arcs",
    "cache arcs /dev/null --labels",
    "simulate graph --write-frame",
]


@pytest.fixture
def recorded(monkeypatch):
    """A folder with a graph, lists, a config file and two databases."""
    Path("graph").write_text("ann bo\nbo cy\ncy ann\n")
    Path("people").write_text("ann\nbo\n")
    Path("starts").write_text("cy\n")
    Path("config.toml").write_text('db = "db"\n[sources.lab]\nkind = "file"\npath = "graph"\n')
    cli("estimate", *GRAPH.split())
    shutil.copy("db", "other")
    monkeypatch.setattr(simulating.Simulator, "running", lambda *_: sys.exit())  # or it serves on


@contextmanager
def full_disk():
    """No file may grow past its first byte, so a write is begun and cannot be finished."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files():
    names = (path for path in Path().iterdir() if not path.name.startswith("db"))
    return {path.name: path.read_bytes() for path in names}


def test_every_flag_that_writes_a_file_is_tried_below():
    declared = {
        (name.removeprefix(" "), each.opts[0] if isinstance(each, click.Option) else "")
        for name, command in commands(main, "")
        for each in command.params
        if each.type is OUTPUT
    }
    tried = {
        (" ".join(words[: 1 + (words[0] == "cache")]), words[-1] * words[-1].startswith("--"))
        for words in map(str.split, WRITING)
    }
    assert tried == declared


@pytest.mark.parametrize("command", WRITING)
def test_an_output_spares_databases_inputs_and_permissions_and_survives_a_full_disk(
    recorded, command, monkeypatch
):
    def write(name, status=0):
        return " ".join(cli(*shlex.split(command), name, status=status).stderr.split())

    inputs = ["graph", "config.toml"] + ["starts"] * (
        not command.startswith(("simulate", "community"))
    )
    inputs += ["people"] * (not command.startswith(("simulate", "top")))
    for name in ["db", "other", *inputs]:
        for link in (os.symlink, os.link):
            link(name, "victim.csv")  # since --out goes by the end of a name
            before, runs = files(), cli_json("runs")
            if link is os.symlink or name not in ("people", "starts") or "--starts" in command:
                assert ("input" if name in inputs else "database") in write("victim.csv", 2)
            assert (files(), cli_json("runs")) == (before, runs)
            os.remove("victim.csv")

    Path("private.csv").write_text("old")
    Path("private.csv").chmod(0o640)
    os.symlink("private.csv", "link.csv")
    before, opened = files(), simulating.OutputFile.open

    @contextmanager
    def on_a_full_disk(self):
        with full_disk(), opened(self) as file:
            yield file

    with monkeypatch.context() as patch:
        patch.setattr(simulating.OutputFile, "open", on_a_full_disk)
        assert "Cannot write link.csv" in write("link.csv", 2)
    assert files() == before

    write("link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("private.csv").read_bytes() != b"old"
    assert stat.S_IMODE(Path("private.csv").stat().st_mode) == 0o640


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("open.csv", "is open in Excel"),
        ("locked.csv", "is read-only"),
        ("nowhere/out.csv", "its folder is missing"),
        ("new", "is also an input"),
        ("other-wal", "is a database, or a part of one"),
    ],
)
def test_an_output_is_checked_before_any_request(recorded, name, cause):
    for each in ("open.csv", "~$open.csv", "locked.csv"):
        Path(each).write_text("old")
    Path("locked.csv").chmod(0o444)
    assert cause in cli("estimate", *GRAPH.split(), "--db", "new", "--csv", name, status=2).stderr
    assert not Path("new").exists()


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--older-than {age}" for age in ("6M", "6m", "30", "1d30", "1.000d", "-1d", "''")),
        *(f"--source {source}" for source in ("''", "' '", "e", "nodes")),
        "--source 1 --db ''",
    ],
)
def test_prune_takes_nothing_that_could_be_misread(recorded, flags):
    before = cli_json("cache", "show")
    cli("cache", "prune", *shlex.split(flags), status=2)
    assert cli_json("cache", "show") == before


@pytest.mark.parametrize("flags", ["--older-than 0s", "--source 1", "--source file"])
def test_prune_takes_what_cannot(recorded, flags):
    assert "and 1 runs" in cli("cache", "prune", *flags.split()).stderr


def mode_of(name):
    return stat.S_IMODE(os.stat(name).st_mode)


def test_a_database_and_its_export_are_their_owners_alone(recorded):
    cli("cache", "export", "export")
    with closing(sqlite3.connect("db")) as connection:
        connection.execute("SELECT * FROM runs")
        assert {mode_of(name) for name in ("db", "db-wal", "db-shm", "export")} == {0o600}


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o664, 0o660), (0o640, 0o640)])
def test_an_older_database_becomes_private_unless_it_was_shared_on_purpose(recorded, before, after):
    os.chmod("db", before)
    cli("estimate", *GRAPH.split())
    assert mode_of("db") == after


def test_sqlite_takes_the_path_of_a_windows_share():
    """Here it is the name of a file with backslashes, which shows that it arrives unchanged."""
    path = PureWindowsPath(r"\\server\share\50% of #1?.sqlite")
    with pytest.raises(sqlite3.OperationalError, match="invalid uri authority"):
        sqlite3.connect(path.as_uri(), uri=True)
    sqlite3.connect(uri_of(path), uri=True).close()
    assert os.listdir() == [str(path)]
