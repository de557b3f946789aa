import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.dialects import network

from .support import ROOT, cli_json, in_thread, pagerank

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    "name", sorted(p.name for p in EXAMPLES.iterdir() if p.suffix in (".py", ".sh"))
)
def test_an_example_runs(name):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash" if name.endswith(".sh") else sys.executable, EXAMPLES / name]
    output = subprocess.check_output(command, env=os.environ | {"PATH": path, "PORT": str(port)})
    assert b"times the average" in output or b"times average" in output


def test_the_rest_example(small):
    with in_thread(network(small, "rest")) as api:
        flags = ["--config", EXAMPLES / "rest.toml", "--base-url", api.simulator.url]
        [result] = cli_json("estimate", "@u3", "--source", "shop", *flags)
    assert result["score"] == pytest.approx(pagerank(small)[3])
