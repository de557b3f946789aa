"""Runs each page's `sh` and `python` blocks in order, as a reader would.

A `text` block shows output of the block before it, with `...` on a line for what is left out. It
may wrap lines, and its dates need not be today's.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest

from benchmarks.processes import server
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.server import Scenario, Simulator
from tests.support import ROOT, cli, in_thread, shell_environment

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
ADDRESS = re.compile(r"http://127\.0\.0\.1:80[08]0")
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNABLE = [page for page in PAGES if re.search("```(sh|python|text)\n", page.read_text())]


def stand_in_for_bluesky(servers):
    """Make `--source bluesky` reach a simulator, and return one of its handles."""
    running = Simulator(follower_graph(60, degree=5), Scenario(dialect="bluesky")).running()
    url = servers.enter_context(in_thread(running)).url
    Path("config.toml").write_text(
        f'[sources.bluesky]\nkind = "bluesky"\nrate = "none"\n'
        f'base_url = "{url}"\ndirectory_url = "{url}"\n'
    )
    return "u17.sim.test"


def start(command, servers):
    """Start a page's server on a free port, point the example config at it, and return its URL."""
    url = servers.enter_context(server(*re.sub(r"--port \d+", "", command).split()[1:])).url
    Path("examples").mkdir(exist_ok=True)
    example = (ROOT / "examples/rest.toml").read_text()
    Path("examples/rest.toml").write_text(ADDRESS.sub(url, example))
    return url


def run_python(code):
    with redirect_stdout(io.StringIO()) as output:
        exec(code, {"__name__": "__main__"})
    return output.getvalue()


def run_bash(code):
    command = ["bash", "-eo", "pipefail", "-c", code]
    ran = subprocess.run(command, env=shell_environment(), capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "about:blank" not in ran.stdout  # a refusal by the service
    return ran.stdout


def run_shell(code):
    """Plain crawlrank commands run in this process, which saves a second of imports for each."""
    parts = re.split(r"^((?:crawlrank|cd) [^|<>$\\\n]*)\n", code, flags=re.MULTILINE)
    output = ""
    for number, part in enumerate(parts):
        if number % 2 and part.startswith("cd "):
            os.chdir(part[3:])
        elif number % 2:
            output += cli(*shlex.split(part)[1:]).output
        elif part:
            output += run_bash(part)
    return output


def shows(excerpt, output):
    """Whether the excerpt's pieces are whole lines of the output, in that order."""
    excerpt, output = (re.sub(r"\d+ [A-Z][a-z]+ 20\d\d", "DATE", t) for t in (excerpt, output))
    pieces = [re.findall(r"\S", piece) for piece in re.split(r"(?m)^\.\.\.$", excerpt)]
    patterns = [r"^ *" + r"\s*".join(map(re.escape, piece)) + r"\s*?$" for piece in pieces if piece]
    return bool(re.search(".*?".join(patterns), output, re.DOTALL | re.MULTILINE))


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_commands_of_a_page_run_and_print_what_it_shows(page):
    text, url, output = page.read_text(), None, ""
    config = Path(shutil.copy(ROOT / "config.toml", Path.cwd()))  # which a clone has
    with ExitStack() as servers:
        if any("--source bluesky" in code for _, code in BLOCK.findall(text)):
            text = text.replace("name.bsky.social", stand_in_for_bluesky(servers))
        before = config.read_text()
        for language, written in BLOCK.findall(text):
            assert url or not ADDRESS.search(written) or language != "sh", "no server was started"
            code = ADDRESS.sub(url, written) if url else written
            if language == "text":
                assert shows(code, output), f"{page.name} shows\n{code}\nbut it prints\n{output}"
            elif language == "python":
                output = run_python(code)
            elif code.startswith(("crawlrank simulate", "crawlrank serve")):
                url = start(code, servers)
            elif language == "sh":
                output = run_shell(code)
    assert config.read_text() == before


@pytest.mark.parametrize(
    ("excerpt", "matches"),
    [
        ("top 4%, as of 1 May 2026\nscore 2.98\n", True),
        ("top 4%,\nas of 1 May 2026\n...\nend\n", True),
        ("top 4%, as of 1 May 2026\nend\n", False),
        ("end\n...\nscore 2.98\n", False),
        ("score 2.9\n", False),
    ],
)
def test_shown_output_may_differ_only_in_dates_wrapping_and_marked_gaps(excerpt, matches):
    assert shows(excerpt, "top 4%, as of 25 December 2027\nscore 2.98\nend\n") == matches


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
