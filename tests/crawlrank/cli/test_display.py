"""What people see on a terminal of 80 columns."""

import csv
import fcntl
import os
import pty
import re
import shlex
import signal
import struct
import subprocess
import termios
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from benchmarks.dialects import network
from benchmarks.processes import COMMAND
from crawlrank.cli import screen
from crawlrank.runs import planning
from tests.support import cli, cli_json, essence, in_thread, pagerank, popular, write_graph

CONTROL = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


@pytest.fixture
def narrow(monkeypatch):
    """Runs a command as if on a terminal of 80 columns, and checks that its output fits."""
    monkeypatch.setattr(screen, "width", lambda stderr=False: 80)

    def run(*arguments, **how):
        shown = cli(*arguments, **how).output
        assert max(map(len, shown.splitlines())) <= 80, shown
        return shown

    return run


@pytest.fixture
def bluesky(medium):
    """The flags that reach a simulated Bluesky, where a guarantee is far out of reach."""
    with in_thread(network(medium, "bluesky")) as api:
        url = api.simulator.url
        flags = f"--source bluesky --base-url {url} --directory-url {url} --rate none --seed 0"
        yield [*flags.split(), "--epsilon", 0.01]


def prose(shown):
    return " ".join(shown.split())


def rows(shown):
    return [line.split() for line in shown.splitlines() if re.match(r" *\d+  \S", line)]


@contextmanager
def on_a_terminal(*arguments):
    """A command on a real terminal, and a function that reads its screen up to some words."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    env, seen = os.environ | {"TERM": "xterm"}, bytearray()

    def read(until=None):
        with suppress(OSError):
            while not (until and until.encode() in seen) and (more := os.read(ours, 2**16)):
                seen.extend(more)
        return CONTROL.sub("", seen.decode(errors="replace"))

    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        try:
            yield process, read
        finally:
            process.kill()
            os.close(ours)


def test_a_run_shows_its_aim_and_its_answer_live_and_ctrl_c_says_how_to_go_on(medium):
    with in_thread(network(medium, "plain", latency=0.03)) as api:
        flags = ["--source", api.simulator.url, "--budget", 1200, "--epsilon", 0.01, "--seed", 0]
        with on_a_terminal("estimate", popular(medium, 50), *flags) as (process, read):
            live = read(until="times the average, likely")
            process.send_signal(signal.SIGINT)
            shown = read()
            assert process.wait() == 130
    assert re.search(r"Surveying the network: [\d,]+ of 1,200 requests", live)
    assert shown.count("Up to 1,200 requests will buy") == 1
    assert max(map(len, shown.splitlines())) <= 80
    assert prose(shown).endswith("repeat the command. All that was fetched is in crawlrank.sqlite.")
    [recorded] = cli_json("runs")[0]["results"]
    assert (recorded["status"], recorded["requests"]) == ("interrupted", api.simulator.requests)
    assert essence(*cli_json("replay")) == essence(recorded)


def test_serve_greets_a_terminal_in_words():
    with on_a_terminal("serve", "--port", 0) as (process, read):
        read(until="stops")
        process.send_signal(signal.SIGINT)
        shown = read()
    assert re.match(r"crawlrank is ready. Open http://127.0.0.1:\d+ in a browser.", shown)
    assert "{" not in shown
    assert "Stopped." in shown


def test_assumptions_take_one_line_and_the_way_on_comes_last(narrow, bluesky, monkeypatch):
    monkeypatch.setattr(planning, "proof_price", lambda *_: 2e6)
    monkeypatch.setattr(planning, "_QUICK_WITHOUT_RATE", 200)
    shown = narrow("estimate", "u17.sim.test", *bluesky, "--quiet")
    assert "will buy" not in shown
    assert len([line for line in shown.splitlines() if "assum" in line]) == 1
    assert prose(shown).endswith("repeat it with a budget, such as --budget 600.")
    as_json = cli("replay", "--json")
    assert "--budget 600" in prose(as_json.stderr)
    verbose = prose(narrow("replay", "--verbose"))
    [result] = cli_json("replay")
    assert any("did:plc" in warning for warning in result["warnings"])
    assert all(warning in verbose for warning in result["warnings"])


def test_the_aim_is_said_without_a_terminal_too_and_oddities_always(medium):
    flags = ["--source", write_graph(medium), "--budget", 100, "--skip-missing"]
    ran = cli("estimate", 1, "nobody", *flags, "--json")
    assert ran.stderr.count("Up to 100 requests will buy") == 1
    assert "Note: Skipped 1 unknown account(s): 'nobody'." in ran.stderr


def test_a_long_ranking_shows_its_head_and_a_command_for_the_rest(narrow, bluesky, medium):
    owner = int(np.argmax(medium.outdegrees > 60))
    follows = medium.outdegrees[owner]
    flags = ["--follows-of", f"u{owner}.sim.test", "--budget", 150, "--db", "my db", "-q"]
    shown = narrow("estimate", *bluesky, *flags)
    assert f"first 20 of {follows}" in shown
    [command] = re.findall(r"^  crawlrank (replay .*)", shown, re.M)
    cli(*shlex.split(command))
    table = [row["handle"] for row in csv.DictReader(Path("ranking.csv").read_text().splitlines())]
    assert [row[1] for row in rows(shown)] == table[:20]
    assert [row[1] for row in rows(narrow("replay", "--db", "my db", "--all"))] == table
    assert len(table) == follows
    listed = prose(narrow("runs", "--db", "my db"))
    assert f"PageRank of the follows of u{owner}.sim.test" in listed


def test_top_says_whether_it_is_exact(narrow, bluesky, medium):
    estimated = narrow("top", "-k", 3, *bluesky, "--start", "u17.sim.test", "--budget", 40, "-q")
    assert re.search(r"as seen from u17.sim.test, as of [\w ]+:\san\sestimate", estimated)
    assert "walk's time" in estimated
    assert rows(narrow("replay")) == rows(estimated)
    assert "the top 3 accounts, as seen from u17.sim.test" in narrow("runs")
    assert "needs a graph file" in narrow("top", "-k", "all", *bluesky, status=2)

    exact = narrow("top", "-k", "all", "--source", write_graph(medium), "--csv", "all.csv")
    assert "PageRank: exact" in exact
    assert [int(row[1]) for row in rows(exact)] == np.argsort(-pagerank(medium))[:20].tolist()
    assert len(Path("all.csv").read_text().splitlines()) == 1 + medium.nodes


def test_a_run_without_results_is_listed_and_explained(narrow, small):
    with in_thread(network(small, "plain")) as api:
        flags = ["--source", api.simulator.url, "--budget", 1, "-q"]
        assert "Raise --budget" in narrow("top", *flags, status=2)
    assert "no-results" in narrow("runs")
    assert "no results" in prose(narrow("replay", status=2))


def test_exact_gives_a_position_and_without_targets_the_first_rows(narrow, medium):
    source, truth = write_graph(medium), pagerank(medium)
    assert f"({(truth >= truth[17]).sum():,}" in narrow("exact", 17, "--source", source)
    shown = narrow("exact", "--source", source)
    assert len(rows(shown)) == 20
    assert "first 20 of 6,000. Add --all" in shown
    assert len(cli("exact", "--source", source, "--csv", "-").stdout.splitlines()) == 6001


def test_an_account_that_walks_do_not_reach_is_said_to_score_nothing(narrow, medium):
    unfollowed = int(np.argmin(np.diff(medium.reverse.indptr)))
    flags = ["--source", write_graph(medium), "--start", popular(medium, 3), "--seed", 0, "-q"]
    shown = prose(narrow("estimate", unfollowed, *flags))
    assert "is 0, since the walks do not reach it" in shown
    assert "0% to 0%" not in shown


def test_handles_are_never_broken(narrow):
    names = [
        f"a-handle-that-goes-on-and-on-and-on-{number}.staging.bsky.social" for number in "012"
    ]
    Path("graph").write_text(
        "".join(f"{names[t]} {names[h]}\n" for t, h in [(0, 1), (1, 2), (2, 1)])
    )
    flags = ["--source", "graph", "--db", "db", "-q"]
    table = narrow("estimate", *names, *flags)
    assert sorted(row[1] for row in rows(table)) == names
    assert "A wider window also shows" in prose(table)
    for shown in (narrow("estimate", names[1], *flags), narrow("runs", "--db", "db")):
        assert set(re.findall(r"a-handle[\w.-]*\w", shown)) == set(names)
    assert "Source 1" in narrow("cache", "show", "--db", "db")


@pytest.mark.slow
def test_the_demo_shows_an_answer_beside_the_truth(narrow):
    shown = narrow("demo", "--nodes", 8000)
    estimate, truth = map(float, re.findall(r"PageRank ([\d.]+) times the average", shown)[-2:])
    assert estimate == pytest.approx(truth, rel=0.5)
    ordinary, ring, owner, farmer = " ".join(shown.split()).split(" requests: ")[-4:]
    assert "Followers who" not in ordinary
    assert ring.count("Followers who follow a thousand") == 2
    assert owner.count("Followers who have almost no followers") == 2
    assert farmer.count("starts at its own followers; capped") == 2
