"""Working in the page: addresses, the list of jobs, endings, files and controls, at both widths."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from benchmarks.dialects import network
from crawlrank.service import sources
from tests.crawlrank.service.browser import (
    IN_A_BROWSER,
    OUT_OF_BUDGET,
    ask,
    downloaded,
    ends_as,
    fill_in,
    looks_right,
    served,
    tab,
)
from tests.crawlrank.service.support import TINY, bluesky, plain
from tests.support import in_thread, popular, write_graph

pytestmark = IN_A_BROWSER


def submit(page, url, **body):
    """As a colleague would, from elsewhere. This gives the job's id once it has ended."""
    job = page.request.post(f"{url}/v1/estimates", data={"source": "lab"} | body).json()["id"]
    page.request.get(f"{url}/v1/estimates/{job}/events").body()
    return job


def jobs_in(page, url):
    return page.request.get(f"{url}/v1/entries").json()["total"]


def is_right_below(page, button):
    """The message that a button has caused."""
    message = page.locator(".refusal")
    expect(message).to_be_in_viewport()
    above = page.locator(button).bounding_box()
    assert 0 <= message.bounding_box()["y"] - above["y"] - above["height"] < 60
    return message


def test_every_view_has_an_address(any_page):
    page = any_page
    headline, names = page.locator("#headline"), page.locator("#ranking a")
    with served(page, lab=TINY) as url:
        other = submit(page, url, targets=["7"])
        ask(page, targets=", ".join(map(str, range(40))))
        ends_as(page, "Exact")
        first, second, third = names.all_inner_texts()[:3]
        for row, name in ((1, second), (2, third)):
            names.nth(row).click()
            expect(headline).to_contain_text(f"{name} is")
            expect(headline).to_be_focused()
        page.reload()
        expect(headline).to_contain_text(f"{third} is")
        expect(headline).to_be_in_viewport()
        for name in (second, first):
            page.go_back()
            expect(headline).to_contain_text(f"{name} is")

        page.click("#pages-next")
        expect(page.locator("#pages")).to_contain_text("26 to 40 of 40")
        expect(page.locator("#pages-next")).to_be_focused()
        page.locator("#find").press_sequentially("33")
        expect(names).to_have_text(["33"])
        page.reload()
        expect(names).to_have_text(["33"])
        expect(page.locator("#find")).to_have_value("33")
        page.go_back()
        expect(page.locator("#pages")).to_contain_text("26 to 40 of 40")

        with tab(page.context, page.viewport_size) as shared:
            shared.goto(f"{url}/#{other}")
            expect(shared.locator("#headline")).to_contain_text("7 is")
            expect(shared.locator("#headline")).to_be_in_viewport(ratio=1)
            shared.goto(f"{url}/#{other}?account=8")
            expect(shared.locator("#not-found")).to_have_text("This job has no account called 8.")
            expect(shared.locator("#headline")).to_be_hidden()
            for unknown in (other[:-1], "..", "%zz/é"):
                shared.goto(f"{url}/#{unknown}")
                expect(shared.locator("#view")).to_contain_text("There is no such job")
                expect(shared.locator("#question")).to_be_hidden()
            looks_right(shared, "unknown")
            shared.click("#new")
            expect(shared.locator("#view")).to_be_hidden()
            expect(shared.locator("#submit")).to_be_in_viewport()


def test_every_job_can_be_found(any_page):
    page, listed = any_page, any_page.locator("#earlier a")
    Path("Speakers.csv").write_text("account\n41\n42\n")
    with served(page, lab=TINY) as url:
        expect(page.locator("#quota")).to_contain_text("today")
        page.set_input_files("#file", "Speakers.csv")
        ask(page)
        for node in range(10, 33):
            submit(page, url, targets=[str(node)])
        expect(page.locator("#job-pages")).to_contain_text("1 to 10 of 24")
        page.click("#job-pages-last")
        expect(listed.last).to_have_text("PageRank of the 2 accounts in Speakers.csv")
        looks_right(page, "jobs")
        for words, question in (("speak", "Speakers.csv"), ("42", "Speakers.csv"), ("17", "of 17")):
            page.fill("#find-job", words)
            expect(page.locator("#jobs-found")).to_have_text("1 job found.")
            expect(listed).to_contain_text([question])
        listed.click()
        page.reload()
        expect(page.locator("#headline")).to_contain_text("17 is")
        expect(page.locator("#find-job")).to_have_value("17")


def test_a_tab_follows_a_job_that_a_colleague_continues(any_page, medium):
    page = any_page
    with served(page, lab={"kind": "file", "path": write_graph(medium)}) as url:
        ask(page, targets=popular(medium, 40), precision=30, budget=150)
        ends_as(page, OUT_OF_BUDGET)
        page.focus("#extend")
        page.request.post(f"{url}/v1/estimates/{page.url.partition('#')[2]}/continue")
        ends_as(page, "Guaranteed to 30%")
        expect(page.locator("#earlier")).to_contain_text("Guaranteed to 30%")
        expect(page.locator("#state")).to_be_focused()


def test_the_quota_is_named_at_the_top_and_goes_at_midnight(any_page, medium, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) + timedelta(days=1)

    page, label = any_page, "An estimate, stopped by the daily quota"
    reason = page.locator("#going-on")
    with in_thread(network(medium, "plain")) as api, served(page, lab=plain(api, daily_quota=200)):
        ask(page, "top")
        ends_as(page, label)
        expect(page.locator("#earlier")).to_contain_text(label)
        expect(reason).to_contain_text("can go on after midnight UTC")
        expect(reason).to_be_in_viewport(ratio=1)
        expect(page.locator("#extend")).to_be_hidden()
        looks_right(page, "quota")
        scores, about = openpyxl.load_workbook(downloaded(page, "#xlsx"))
        assert label in list(scores.values)[1]
        assert "daily quota ran out" in str(list(about.values))

        monkeypatch.setattr(sources, "datetime", Tomorrow)
        expect(reason).to_contain_text("Today's quota has 200 requests left")
        assert "midnight" not in page.inner_text("body")
        page.fill("#more", "30")
        page.dblclick("#extend")
        expect(page.locator("#state")).to_be_focused()
        ends_as(page, OUT_OF_BUDGET)
        expect(page.locator("#activity")).to_contain_text("230 requests")
        expect(page.locator("#state")).to_be_focused()


def test_a_list_that_is_ranked_in_part_says_so_here_and_in_its_files(any_page, medium):
    page, owner = any_page, popular(medium, 2)
    with in_thread(network(medium, "bluesky", quirks=False)) as api, served(page, lab=bluesky(api)):
        ask(page, whom="followers_of", owner=api.target(owner), budget=15)
        ends_as(page, re.compile("stopped by the budget"))
        part = f"the first 200 of the {len(medium.parents(owner))} followers of {api.target(owner)}"
        expect(page.locator("#question")).to_contain_text(part)
        assert "them all" not in page.inner_text("#view")
        assert all(part in downloaded(page, button) for button in ("#csv", "#json", "#html"))
        assert part in str(list(openpyxl.load_workbook(downloaded(page, "#xlsx"))["About"].values))
    [report] = Path().glob("pagerank-first-200-*-followers-u*.sim.test-20*.html")
    assert len(list(Path().glob(f"{report.stem}.*"))) == 4
    page.goto(report.absolute().as_uri())
    expect(page.locator("#question")).to_contain_text(part)
    page.click("#pages-last")
    expect(page.locator("#pages")).to_contain_text("176 to 200 of 200")
    looks_right(page, "partial-report")


def test_trying_again_takes_the_corrected_question(any_page):
    page = any_page
    with served(page, lab=TINY) as url:
        ask(page, targets="1, nobdy")
        ends_as(page, "Failed")
        expect(page.locator("#error")).to_be_in_viewport()
        looks_right(page, "misspelt")
        failed = page.url
        page.fill("#targets", "1, 2")
        page.click("#retry")
        ends_as(page, "Exact")
        expect(page.locator("#question")).to_have_text("PageRank of 1 and 2")

        with tab(page.context, page.viewport_size) as shared:
            shared.goto(failed)
            expect(shared.locator("#targets")).to_have_value("1, nobdy")
            shared.check("#skip-missing")
            shared.click("#retry")
            ends_as(shared, "Exact")
            expect(shared.locator("#notices")).to_contain_text("nobdy")

        page.fill("#targets", "a draft")
        page.goto(failed)
        expect(page.locator("#retry")).to_have_text("Put this question in the form")
        expect(page.locator("#targets")).to_have_value("a draft")
        page.click("#retry")
        expect(page.locator("#targets")).to_have_value("1, nobdy")
        assert jobs_in(page, url) == 3


def test_a_community_of_one_is_refused_in_plain_words(page):
    with served(page, lab=TINY):
        ask(page, "community", targets=1)
        expect(page.locator("#error")).to_contain_text("from 2 to 10,000. Name more.")
        looks_right(page, "alone")


def test_a_question_that_is_sent_twice_makes_one_job(any_page):
    page = any_page
    with served(page, lab=TINY) as url:
        fill_in(page, targets=1)
        page.dblclick("#submit", delay=60)
        ends_as(page, "Exact")
        fill_in(page, "top", top=3)
        page.evaluate(
            "() => { byId('submit').click(); setTimeout(() => byId('submit').click(), 150) }"
        )
        expect(page.locator("#question")).to_contain_text("the top 3")
        page.wait_for_timeout(400)
        assert jobs_in(page, url) == 2


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"targets": ", ,"}, "Name an account first"),
        ({"targets": "x" * 600}, "512 characters"),
        ({"targets": "1", "starts": ",".join(map(str, range(101)))}, "at most 100 start accounts"),
    ],
    ids=["nobody", "long", "starts"],
)
def test_a_refusal_stands_below_its_button_in_plain_words(any_page, fields, words):
    with served(any_page, lab=TINY):
        fill_in(any_page, **fields)
        any_page.click("#submit")
        message = is_right_below(any_page, "#submit")
        expect(message).to_contain_text(words)
        assert not re.search(r"[\[\]_`$]|targets", message.inner_text())


def test_a_service_that_is_gone_is_said_to_be(any_page):
    page = any_page
    with served(page, lab=TINY):
        ask(page, targets=1, budget=5)
        ends_as(page, re.compile("stopped by the budget"))
        page.route("**/v1/**", lambda route: route.abort())
        page.click("#extend")
        expect(is_right_below(page, "#extend")).to_contain_text("cannot be reached")
        expect(page.locator("#extend")).to_be_focused()
        expect(page.locator("#offline")).to_be_in_viewport()
        page.unroute("**/v1/**")
        expect(page.locator("#offline")).to_be_hidden()


def test_long_handles_break_only_at_their_dots(page):
    names = [
        f"{word}correspondent.newsroom.example.social" for word in ("chief", "deputy", "royal")
    ]
    pairs = [(one, other) for one in range(3) for other in range(3) if one < other]
    Path("graph.csv").write_text(
        "source,target\n" + "".join(f"{names[a]},{names[b]}\n" for a, b in pairs)
    )
    with served(page, lab={"kind": "file", "path": "graph.csv"}):
        ask(page, targets=", ".join(names))
        ends_as(page, "Exact")
        looks_right(page, "handles")
