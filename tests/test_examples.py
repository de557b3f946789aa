import subprocess
import sys

import pytest

from benchmarks.dialects import network
from tests.support import ROOT, cli_json, free_port, in_thread, pagerank, shell_environment

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    "name", sorted(p.name for p in EXAMPLES.iterdir() if p.suffix in (".py", ".sh"))
)
def test_an_example_runs(name):
    command = ["bash" if name.endswith(".sh") else sys.executable, EXAMPLES / name]
    output = subprocess.check_output(command, env=shell_environment() | {"PORT": free_port()})
    assert b"times the average" in output or b"times average" in output


def test_the_rest_example(small):
    with in_thread(network(small, "rest")) as api:
        flags = ["--config", EXAMPLES / "rest.toml", "--base-url", api.simulator.url]
        [result] = cli_json("estimate", "@u3", "--source", "shop", *flags)
    assert result["score"] == pytest.approx(pagerank(small)[3])
