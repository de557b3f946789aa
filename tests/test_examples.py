import hashlib

import nbformat
import pytest
from nbclient import NotebookClient

from benchmarks.dialects import network
from benchmarks.processes import free_port
from tests.support import ROOT, cli_json, in_thread, pagerank
from tests.test_docs import run_python, run_shell

EXAMPLES = ROOT / "examples"
# The examples of the first release, by a digest of all but their comments. Users have copied them.
RELEASED = {
    "crawl_an_api.sh": "fa1a15e0ff35621a",
    "replay_offline.sh": "8ee0b5eaef074bc8",
    "rest.toml": "aa28fe9fdc997d57",
    "use_the_library.py": "f25275be1cc7adbd",
    "write_an_oracle.py": "72b57a21cce96881",
}


def smaller(example):
    """On a tenth of its generated graph, which is cheaper and still too large to crawl whole."""
    return example.read_text().replace("generated:20k", "generated:2k")


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_a_python_example_runs(example):
    assert "times the average" in run_python(smaller(example))


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.sh")), ids=lambda path: path.name)
def test_a_shell_example_runs(example, monkeypatch):
    monkeypatch.setenv("PORT", free_port())
    output = run_shell(smaller(example))
    assert "times the average" in output or "times average" in output


def test_the_rest_example(small):
    with in_thread(network(small, "rest")) as api:
        flags = ["--config", EXAMPLES / "rest.toml", "--base-url", api.simulator.url]
        [result] = cli_json("estimate", "@u3", "--source", "shop", *flags)
    assert result["score"] == pytest.approx(pagerank(small)[3])


@pytest.mark.parametrize("name", RELEASED)
def test_the_released_examples_are_unchanged(name):
    lines = (EXAMPLES / name).read_text().splitlines(keepends=True)
    code = "".join(line for line in lines if not line.startswith(("#", '"""')))
    assert hashlib.sha256(code.encode()).hexdigest()[:16] == RELEASED[name]


@pytest.mark.slow
def test_the_notebook_goes_from_handles_to_a_plot(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / "rank_a_list.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    table, sentences, plot = (output.data for output in outputs if "data" in output)
    assert table["text/html"].count(".sim.test</td>") == 8
    assert "times the average, likely" in sentences["text/html"]
    assert len(plot["image/png"]) > 5000
