import csv
import subprocess
from pathlib import Path

import pytest

from tests.support import cli, cli_json, pagerank, popular, shell_environment, write_graph

HOSTILE = "=1+1\x1b[2J[red]"


def test_a_result_reads_as_a_sentence(medium):
    shown = cli(
        "estimate", popular(medium), "--source", write_graph(medium), "--budget", 900
    ).stdout
    assert "times the average, likely" in shown
    assert not Path("crawlrank.sqlite").exists()


def test_several_targets_come_out_ranked_with_what_is_settled(medium):
    nodes, truth = [popular(medium, rank) for rank in (3000, 0, 100)], pagerank(medium)
    flags = ["--source", write_graph(medium), "--epsilon", 0.3, "--seed", 0]
    Path("targets.csv").write_text(f"Account\n{nodes[1]}\n")
    results = cli_json(
        "estimate",
        nodes[0],
        "-",
        "--targets",
        "targets.csv",
        *flags,
        "--csv",
        "out.csv",
        stdin=f"{nodes[2]}\n",
    )
    ranked = [str(node) for node in sorted(nodes, key=lambda node: -truth[node])]
    assert [result["target"] for result in results] == ranked
    assert [result["above"] for result in results] == [ranked[1:], ranked[2:], []]
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [float(row["score"]) for row in rows] == [result["score"] for result in results]
    assert "surely above" in cli("estimate", *nodes, *flags).stdout


def test_flags_beat_the_config_file_which_beats_the_defaults(medium):
    Path("lab").mkdir()
    write_graph(medium, "lab/graph.adjlist")
    Path("lab/lab.toml").write_text(
        "[estimate]\nepsilon = 0.4\ndelta = 0.2\nbudget = 9\n"
        '[sources.lab]\nkind = "file"\npath = "graph.adjlist"\nbudget = 30\n'
    )
    [result] = cli_json(
        "estimate", 1, "--source", "lab", "--config", "lab/lab.toml", "--delta", 0.01
    )
    assert [result[key] for key in ("epsilon", "delta", "requests", "method")] == [
        0.4,
        0.01,
        30,
        "auto",
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--epsilon", "nan"], "epsilon is nan"),
        (["--epsilon", "1"], "below 1"),
        (["--delta", "0"], "delta is 0"),
        (["--alpha", "1"], "alpha is 1"),
        (["--time", "inf"], "time is inf"),
        (["--budget", "-1"], "budget is -1"),
        (["--seed", "9" * 30], "seed is"),
        (["--concurrency", "0"], "concurrency is 0"),
        (["--nodes", "3"], "whole network"),
        (["--max-age", "old"], "such as 90s"),
        (["--frame", "missing"], "no such file"),
        (["--csv", "missing/out.csv"], "folder is missing"),
        (["--source", "blusky"], "bluesky"),
        (["--source", "http://me:secret@127.0.0.1:1"], "--token-env"),
        (["--source", "http://[broken"], "not a URL"),
        (["--source", "generated:1b"], "generated:100k"),
        (["nobody"], "no account 'nobody'"),
    ],
)
def test_bad_input_is_named_and_exits_with_2(flags, message):
    ran = cli("estimate", 1, "--source", "generated:100", *flags, "--json", status=2)
    assert message in ran.stderr
    assert "secret" not in ran.stderr
    assert ran.stdout == ""


def test_names_cannot_drive_a_terminal_or_become_a_formula():
    Path("graph").write_text(f"source,target\n{HOSTILE},a\na,{HOSTILE}\n")
    source = "--source", "graph", "--keep-ids"
    shown = cli("estimate", HOSTILE, *source, "--csv", "out.csv", "--db", "db").output
    shown += cli("estimate", "a", *source).output + cli("runs", "--db", "db").output
    shown += cli("exact", HOSTILE + "x", *source, status=2).output
    shown += cli("exact", "--source", "graph", status=2).output
    assert "\x1b" not in shown
    assert shown.count(r"=1+1\x1b[2J[red]") >= 4
    assert next(csv.DictReader(Path("out.csv").read_text().splitlines()))["target"].startswith("'=")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device to write to")
@pytest.mark.parametrize(
    "command", ["estimate 1", "estimate 1 --json", "exact 1 2 --csv -", "exact --help"]
)
def test_a_full_disk_behind_stdout_is_named(command):
    words = ["crawlrank", *command.split(), "--source", "generated:50"]
    with Path("/dev/full").open("w") as full:
        how = {"stdout": full, "stderr": subprocess.PIPE, "text": True, "env": shell_environment()}
        ran = subprocess.run(words, **how)
    assert (ran.returncode, "Traceback" in ran.stderr) == (1, False)
    assert ran.stderr.endswith("What was fetched is kept.\n")
