"""The setting `quick`, from wherever it is given to the options of a run."""

from pathlib import Path

import pytest

import crawlrank
from benchmarks.dialects import network
from crawlrank.runs.live import LiveRun
from tests.crawlrank.service.support import TINY, bluesky, service
from tests.support import cli

SOURCE = TINY["path"]


@pytest.fixture
def asked(monkeypatch):
    """The options of each run, as its caller gave them."""
    seen, begin = [], LiveRun.__init__

    def note(self, crawler, targets, options, *others, **keywords):
        seen.append(options)
        begin(self, crawler, targets, options, *others, **keywords)

    monkeypatch.setattr(LiveRun, "__init__", note)
    return seen


@pytest.mark.parametrize("command", [["estimate", 1], ["top"]])
@pytest.mark.parametrize(
    ("config", "flags", "quick"),
    [
        ("", [], False),
        ("", ["--quick"], True),
        ("quick = true", [], True),
        ("quick = true", ["--method", "auto"], True),
        ("quick = true", ["--no-quick"], False),
        ("quick = true", ["--method", "ggr"], False),
        ('method = "ggr"', ["--quick", "--method", "auto"], True),
    ],
)
def test_flags_beat_the_config_file(asked, command, config, flags, quick):
    Path("config.toml").write_text(f"[estimate]\n{config}")
    cli(*command, "--source", SOURCE, *flags)
    assert [options.quick for options in asked] == [quick]


@pytest.mark.parametrize(
    ("config", "flags"),
    [
        ("", ["--quick", "--method", "ggr"]),
        ('method = "ggr"', ["--quick"]),
        ('method = "ggr"\nquick = true', []),
    ],
)
def test_quick_with_one_of_the_papers_methods_is_refused(config, flags):
    Path("config.toml").write_text(f"[estimate]\n{config}")
    refusal = cli("estimate", 1, "--source", SOURCE, *flags, status=2).stderr
    assert "the method ggr makes no such estimate" in refusal


async def test_a_clients_default_gives_way_to_a_calls_method(asked):
    async with crawlrank.Client(SOURCE, quick=True) as client:
        await client.estimate("1")
        await client.estimate("1", method="ggr")
        with pytest.raises(crawlrank.InputError, match="method auto"):
            await client.estimate("1", method="ggr", quick=True)
    assert [options.quick for options in asked] == [True, False]


async def test_a_job_is_quick_until_it_is_continued(asked):
    async with service(TINY | {"quick": True}) as call:
        path = await call.submit(1)
        assert (await call.ended(path))["settings"]["quick"]
        await call("POST", f"{path}/continue", 202, json={})
        await call.ended(path)
        await call.job(1, method="ggr")
        await call.job(1, quick=False)
        assert "method auto" in await call.refused(targets=["1"], quick=True, method="ggr")
    assert [options.quick for options in asked] == [True, False, False, False]


async def test_a_sources_default_budget_is_not_given_to_a_job(asked, small):
    async with network(small, "bluesky") as api, service(bluesky(api)) as call:
        [source] = (await call("GET", "/v1/sources"))["sources"]
        await call.job(api.target(1), quick=True)
        await call.job(api.target(1), budget=10**6)
    assert [options.budget for options in asked] == [None, source["budget"]] == [None, 50_000]
