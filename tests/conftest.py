import gc
import os
import signal
import time
from datetime import UTC, datetime
from random import Random

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from crawlrank.crawler.simulator.generate import follower_graph

# A shell starts a background job with Ctrl-C ignored, and tests that press it would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# `make test` hands out whole files, so that each server and world is built once. These take the
# longest and go first, which leaves short ones to even out the workers at the end.
LONGEST = [
    "test_estimates.py",
    "test_page.py",
    "test_page_for_a_team.py",
    "test_real_gitea.py",
    "test_endings.py",
    "test_guessing.py",
    "test_service.py",
    "test_networks.py",
    "test_proof.py",
    "test_questions.py",
    "test_docs.py",
    "test_library.py",
    "test_github.py",
    "test_display.py",
    "test_faults.py",
    "test_examples.py",
    "test_database.py",
    "test_audience.py",
    "test_surveyor.py",
    "test_kept_survey.py",
]


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_collection_finish():
    """As the command does, so that collections are rare and skip the modules."""
    gc.set_threshold(50_000, 20, 100)
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, with none of the user's tokens or proxies."""
    monkeypatch.chdir(tmp_path)
    for name in ("GITHUB_TOKEN", "CRAWLRANK_TOKEN", "CRAWLRANK_CONTACT"):
        monkeypatch.delenv(name, raising=False)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def _seeded(monkeypatch):
    """A new database draws a seed for runs that give none. In a test, that draw repeats."""
    monkeypatch.setattr("secrets.randbelow", Random(0).randrange)


@pytest.fixture(scope="session")
def small():
    """Cheaper to crawl whole than to sample."""
    return follower_graph(60, degree=5, seed=1)


@pytest.fixture(scope="session")
def medium():
    """Cheaper to sample, at a loose epsilon."""
    return follower_graph(6000, degree=8, seed=2)


@pytest.fixture
def days(monkeypatch):
    """Sets the clock to so many days after 1 March 2025. It runs on from there."""
    real = time.time_ns

    def go_to(day):
        shift = (
            round(1e9 * (datetime(2025, 3, 1, 12, tzinfo=UTC).timestamp() + day * 86_400)) - real()
        )
        monkeypatch.setattr(time, "time_ns", lambda: real() + shift)

    go_to(0)
    return go_to
