import re

from benchmarks.__main__ import descriptions
from tests.support import ROOT


def test_every_benchmark_that_the_docs_name_is_listed():
    named = re.findall(r"python -m benchmarks\.(\w+)", (ROOT / "docs/benchmarks.md").read_text())
    assert "likely" in named
    assert set(named) - descriptions().keys() == set()
