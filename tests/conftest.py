import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from crawlrank.crawler.simulator.generate import follower_graph

# A shell starts a background job with Ctrl-C ignored, and tests that press it would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, with none of the user's tokens or proxies."""
    monkeypatch.chdir(tmp_path)
    for name in ("GITHUB_TOKEN", "CRAWLRANK_TOKEN", "CRAWLRANK_CONTACT"):
        monkeypatch.delenv(name, raising=False)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def small():
    """Cheaper to crawl whole than to sample."""
    return follower_graph(60, degree=5, seed=1)


@pytest.fixture(scope="session")
def medium():
    """Cheaper to sample, at a loose epsilon."""
    return follower_graph(6000, degree=8, seed=2)
