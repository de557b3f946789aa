"""Runs each page's `sh` and `python` blocks in order, as a reader would, on a free port."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks.processes import free_port
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.server import Scenario, Simulator
from tests.support import ROOT, in_thread, shell_environment

BLOCK = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)
PAGES = [
    p for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(p.read_text())
]


def stand_in_for_bluesky(servers):
    """Make `--source bluesky` reach a simulator, and return one of its handles."""
    running = Simulator(follower_graph(100), Scenario(dialect="bluesky")).running()
    url = servers.enter_context(in_thread(running)).url
    Path("config.toml").write_text(
        f'[sources.bluesky]\nkind = "bluesky"\nrate = "none"\n'
        f'base_url = "{url}"\ndirectory_url = "{url}"\n'
    )
    return "u17.sim.test"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page):
    port, env = free_port(), shell_environment()
    Path("examples").mkdir()
    Path("examples/rest.toml").write_text(
        (ROOT / "examples/rest.toml").read_text().replace("8080", port)
    )
    text = re.sub(r"\b80[08]0\b", port, page.read_text())
    with ExitStack() as servers:
        if page.name == "README.md":
            text = text.replace("name.bsky.social", stand_in_for_bluesky(servers))
        for language, code in BLOCK.findall(text):
            if code.startswith(("crawlrank simulate", "crawlrank serve")):
                server = subprocess.Popen(code.split(), env=env, stderr=subprocess.PIPE, text=True)
                servers.enter_context(server)
                servers.callback(server.terminate)
                assert any(f":{port}" in line for line in server.stderr)
            else:
                shell = [sys.executable] if language == "python" else ["bash", "-eo", "pipefail"]
                ran = subprocess.run([*shell, "-c", code], env=env, capture_output=True, text=True)
                assert ran.returncode == 0, ran.stderr
                assert "about:blank" not in ran.stdout  # a refusal by the service


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
