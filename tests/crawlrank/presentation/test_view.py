"""Warnings are sorted by their kinds, and every front end shows the one view."""

import html
import json
import re
from typing import get_args

import msgspec
import pytest

from crawlrank import Result, estimate, replay
from crawlrank.cli.outputs import Outputs
from crawlrank.crawler.simulator.generate import follower_graph
from crawlrank.crawler.simulator.server import Scenario, Simulator
from crawlrank.estimator.notices import NoticeKind
from crawlrank.presentation.notebook import result_html
from crawlrank.presentation.view import View
from crawlrank.runs.plan import Outcome
from crawlrank.service.page.report import report_html
from crawlrank.upgrading import upgraded
from tests.crawlrank.support import result

KINDS = list(get_args(NoticeKind))


def test_the_kind_decides_and_the_words_do_not():
    view = View([result(warnings=[f"Some {kind}." for kind in KINDS], warning_kinds=KINDS)])
    assert view.assumptions == ["Some assumption."]
    assert view.oddities == ["Some oddity.", "Some contradiction."]
    assert view.for_programs == ["Some too-little."]
    assert view.going_on == ["Some settled.", "Some time-limit.", "Some quota."]
    assert view.endings == ["Some kept."]
    assert view.voided
    named = 'The follower "no guarantee remains" is missing.'
    assert not View([result(warnings=[named], warning_kinds=["oddity"])]).voided


def test_a_result_that_was_stored_without_kinds_gets_them():
    stored = result().to_dict()
    del stored["warning_kinds"], stored["ended"]
    stored["warnings"] = [
        "Jumps reach the did:plc accounts that existed when the crawl began.",
        "2 time(s) a walk contradicted earlier answers, but no guarantee remains for an interval.",
        "A quick run stops after 3,000 requests at most.",
        "1 list(s) had a paging cursor that looped.",
    ]
    kinds = upgraded(msgspec.convert(stored, Result)).warning_kinds
    assert kinds == ["assumption", "contradiction", "time-limit", "oddity"]
    assert upgraded(msgspec.convert(stored, Result)).ended == "usual-limit"
    assert View([upgraded(msgspec.convert(stored, Result))]).voided


async def test_a_run_and_its_replay_never_read_a_warning_to_learn_its_kind(monkeypatch):
    monkeypatch.setattr("crawlrank.upgrading._kind_of", pytest.fail)
    async with Simulator(follower_graph(3000), Scenario(dialect="mastodon")).running() as server:
        target = server.dialect.target(17)
        found = await estimate(
            target, "mastodon", base_url=server.url, rate="none", quick=True, budget=9, db="db"
        )
    kinds = dict(zip(found.warnings, found.warning_kinds, strict=True))
    assert {sentence[:13]: kind for sentence, kind in kinds.items()} == {
        "The terms of ": "oddity",
        "The guarantee": "assumption",
        "Too little wa": "too-little",
    }
    [again] = await replay(db="db")
    assert again.warning_kinds == found.warning_kinds


def test_the_terminal_a_notebook_and_the_report_say_the_same(capsys):
    found = result(population="everyone", warnings=["An odd thing."], warning_kinds=["oddity"])
    view, outcome = View([found]), Outcome([found])
    outputs = Outputs(False, None, None, None, verbose=False, all_rows=False)
    outputs.deliver(outcome, None, named=1, db=None)
    data = re.search('id="data">(.*?)</script>', report_html(outcome))[1]
    summary = json.dumps(json.loads(data)["job"]["summary"])
    wanted = [*view.accounts[0].description.lines, *view.endings, *view.oddities, *view.facts]
    assert len(wanted) == 7
    for shown in ("".join(capsys.readouterr()), html.unescape(result_html(found)), summary):
        assert [words for words in wanted if words not in shown] == []
