"""Each question on the web page, and the report."""

import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import networkx
import openpyxl
import pytest
from playwright.sync_api import expect

import crawlrank
from benchmarks.dialects import network
from benchmarks.processes import COMMAND
from crawlrank.crawler.simulator.generate import follower_graph, with_odd_audiences
from crawlrank.runs.live import LiveRun
from crawlrank.runs.plan import Outcome
from crawlrank.service.page.report import report_html
from tests.crawlrank.service.browser import (
    DESKTOP,
    ESTIMATED,
    HOSTILE,
    IN_A_BROWSER,
    LONG,
    OUT_OF_BUDGET,
    PHONE,
    ask,
    downloaded,
    ends_as,
    looks_right,
    photograph,
    picture,
    served,
    submitted,
)
from tests.crawlrank.service.support import TINY, bluesky, plain
from tests.crawlrank.test_community import GRAPH as COMMUNITY
from tests.crawlrank.test_community import LEFT_OFF, MEMBERS
from tests.support import graph_of, in_thread, pagerank, popular, write_graph

pytestmark = IN_A_BROWSER


def test_the_demo_is_submitted_by_keyboard_and_converges(page):
    with served(page):
        expect(page.locator("#past")).to_contain_text("None yet")
        looks_right(page, "empty")
        expect(page.locator("#source option")).to_have_text(["demo", "bluesky"])
        expect(page.locator("#budget")).to_be_hidden()
        page.click("#settings summary")
        page.fill("#precision", "30")
        page.uncheck("#quick")
        page.focus("#kind")
        for key in ("Tab", "Tab", "Tab", "Enter", "Tab", "Tab", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        ends_as(page, "Guaranteed to 30%")
        expect(page.locator("#guarantee")).to_contain_text("with 95% confidence")
        expect(page.locator("#chart")).to_contain_text("The dashed lines are the guaranteed")
        assert (
            page.locator("#comparison").bounding_box()["y"]
            < page.locator("#headline").bounding_box()["y"]
        )
        assert "How they compare" in picture(page, "comparison")
        expect(page.locator("#ranking tbody tr")).to_have_count(4)
        expect(page.locator("#contributors")).to_be_visible()
        expect(page.locator("#audience")).to_contain_text("a random 4")
        expect(page.locator("#continuation")).to_be_hidden()
        expect(page.locator("#earlier")).to_contain_text("Guaranteed to 30%")
        looks_right(page, "converged")
        statuses = {result["status"] for result in json.loads(downloaded(page, "#json"))["results"]}
        assert statuses == {"converged"}
        assert downloaded(page, "#csv").count("converged") == 4

        ask(page, targets=HOSTILE)
        expect(page.locator("#error")).to_contain_text(HOSTILE)
        looks_right(page, "failed")
        page.locator("#earlier a").last.click()
        ends_as(page, "Guaranteed to 30%")


def test_an_estimate_is_told_apart_from_a_guarantee_and_can_go_on(page):
    graph = follower_graph(40_000, degree=5, seed=3)
    with (
        in_thread(network(graph, "bluesky", latency=0.02)) as api,
        served(page, lab=bluesky(api, rate="3600/h", directory_rate="none")),
    ):
        page.uncheck("#quick")
        ask(page, targets=api.target(popular(graph, 300)), precision=1)
        expect(page.locator("#aim")).to_contain_text("after 300 requests at most", timeout=LONG)
        expect(page.locator("#activity")).to_contain_text("of 300 requests")
        expect(page.locator("#activity")).to_contain_text("to go")
        times = re.findall(r"\b(?:second|minute|hour|day)s?\b", page.inner_text("#view"))
        assert len(times) <= 1  # so no two forecasts can disagree
        photograph(page, "running")
        ends_as(page, ESTIMATED)
        expect(page.locator("#headline")).to_contain_text("is in the top")
        expect(page.locator("#score")).to_contain_text(re.compile("average, likely .* followers"))
        expect(page.locator("#outlook")).to_contain_text("Not yet guaranteed: that would take")
        expect(page.locator("#headline")).to_contain_text(re.compile(r", as of \d+ \w+ \d{4}$"))
        expect(page.locator("#contributors a").first).to_have_attribute(
            "href", re.compile("^https://bsky.app/profile/did:plc:")
        )
        assert "top 10%" in picture(page, "standing")
        assert "Almost no followers" in picture(page, "audience")
        for words in ("damping factor 0.85", "AppView", "(UTC)", " requests", "FOCS 2018"):
            expect(page.locator("#methods")).to_contain_text(words)
        expect(page.locator("#methods")).to_contain_text(f"crawlrank {crawlrank.__version__}")

        assumptions = page.locator("#assumptions li")
        expect(assumptions.first).to_be_hidden()
        expect(page.locator("#chart")).to_be_hidden()
        expect(page.locator("#going-on")).to_contain_text("its usual limit on requests")
        expect(page.locator("#more")).to_have_value("1000")
        expect(page.locator("#prove")).to_be_hidden()  # the source's budget cannot buy it
        looks_right(page, "estimated")
        page.click("#details summary")
        assert "The guaranteed interval is too wide to show" in picture(page, "chart")
        assert page.locator("#chart .likely").bounding_box()["height"] > 50
        looks_right(page, "details")
        total = int(page.inner_text("#activity").split()[0]) + 40
        page.fill("#more", "40")
        page.click("#extend")
        ended = re.compile(f"^{total} req")
        expect(page.locator("#activity")).to_contain_text(ended, timeout=LONG)
        expect(assumptions.first).to_be_visible()


def test_the_page_is_quick_by_default_and_can_go_on_to_the_guarantee(page, medium):
    with served(page, lab={"kind": "file", "path": write_graph(medium)}):
        body = submitted(page, targets=popular(medium, 40), precision=20, budget=200)
        assert (body["quick"], body["budget"]) == (True, 200)
        ends_as(page, OUT_OF_BUDGET)
        looks_right(page, "quick")
        page.click("#prove")
        ends_as(page, "Guaranteed to 20%")
        body = submitted(page, budget="", seconds=30)
        assert (body["time_limit"], "budget" in body) == ("30s", False)


def test_the_page_is_not_quick_for_a_source_with_one_of_the_papers_methods(page):
    with served(page, lab=TINY | {"method": "ggr"}):
        assert submitted(page, targets=1)["quick"] is False
        expect(page.locator("#quick")).to_be_hidden()
        expect(page.locator("#headline")).to_be_visible(timeout=LONG)


def test_a_job_that_goes_on_after_settling_says_so_beside_its_stop_button(
    page, medium, monkeypatch
):
    progress = LiveRun._progress
    monkeypatch.setattr(LiveRun, "_progress", lambda self: replace(progress(self), settled=True))
    with (
        in_thread(network(medium, "plain", latency=0.05)) as api,
        served(page, lab=plain(api, concurrency=2)),
    ):
        page.uncheck("#quick")
        ask(page, targets=popular(medium, 40), precision=1)
        expect(page.locator("#settled")).to_contain_text(
            f'The run goes on to the guarantee; "{page.inner_text("#cancel")}"', timeout=LONG
        )
        looks_right(page, "settled")
        page.click("#cancel")
        ends_as(page, re.compile(", stopped early$"))
        expect(page.locator("#settled")).to_be_hidden()


def test_too_little_gets_no_number_and_a_list_gets_a_ranking(page, medium):
    with in_thread(network(medium, "bluesky")) as api, served(page, lab=bluesky(api)):
        owner = api.target(popular(medium, 20))
        ask(page, targets=f"{owner}, nobody.sim.test", budget=8)
        expect(page.locator("#error")).to_contain_text("skip missing accounts")
        page.check("#skip-missing")
        ask(page)
        ends_as(page, "Too little to go on, stopped by the budget")
        assert not re.search("[0-9]", page.inner_text("#account").partition("\n")[2])
        looks_right(page, "too-little")

        page.select_option("#measure", "heat-kernel")
        ask(page, whom="followers_of", owner=owner, budget=300)
        ends_as(page, OUT_OF_BUDGET)
        expect(page.locator("#question")).to_have_text(f"Heat kernel of the followers of {owner}")
        names = page.locator("#ranking a")
        expect(names).to_have_count(25)
        names.nth(2).click()
        expect(page.locator("#headline")).to_contain_text(names.nth(2).inner_text())
        looks_right(page, "list")
        rows = len(downloaded(page, "#csv").splitlines()) - 1
        expect(page.locator("#pages")).to_contain_text(f"1 to 25 of {rows}")


def test_personalised_scores_and_their_top_are_shown_without_n(page, medium):
    starts = [popular(medium, rank) for rank in (50, 90, 120, 150)]
    with (
        in_thread(network(medium, "plain", queries=["neigh"], tell_nodes=False)) as api,
        served(page, lab=plain(api)),
    ):
        ask(page, "top", top=8, starts=", ".join(map(str, starts)), budget=200)
        ends_as(page, re.compile("^An estimate"))
        everyone = f"Seen from {', '.join(map(str, starts[:3]))} and {starts[3]}."
        expect(page.locator("#setting")).to_contain_text(everyone)
        drawn = " ".join(picture(page, "comparison").split())
        assert all(
            words in drawn for words in ("by personalised PageRank", everyone, "Network: lab")
        )
        expect(page.locator("#ranking-title")).to_contain_text(re.compile("seen from.*estimate"))
        looks_right(page, "personal-top")
        ask(page, targets=page.locator("#ranking a").last.inner_text())
        expect(page.locator("#ranking")).to_be_hidden()
        expect(page.locator("#cancel")).to_be_hidden(timeout=LONG)
        expect(page.locator("#score")).to_contain_text("% of the walk's time, likely")
        expect(page.locator("#chart")).to_contain_text("%")
        looks_right(page, "personal")


def test_an_exact_top_has_no_ranges_and_points_out_a_capped_score(page):
    """Each of 100 accounts has 60 followers, but those of the last 20 follow all 20."""
    loyal = [(200 + 60 * star + fan, star) for star in range(80) for fan in range(60)]
    shared = [(fan, star) for fan in range(100, 160) for star in range(80, 100)]
    graph = graph_of(loyal + shared, 5000)
    with served(page, lab={"kind": "file", "path": write_graph(graph)}):
        ask(page, "top", top=100)
        ends_as(page, "Exact")
        expect(page.locator("#ranking-title")).to_have_text("PageRank: exact")
        page.click("#pages-last")
        expect(page.locator("#pages")).to_contain_text("76 to 100 of 100")
        page.locator("#ranking a").last.click()
        expect(page.locator("#score")).to_have_text("PageRank 1.94 times the average; capped, 1.64")
        assert not re.search(
            r"likely|[0-9] to [0-9]", page.inner_text("#ranking") + page.inner_text("#account")
        )
        expect(page.locator("#chart, #continuation:visible")).to_have_count(0)
        page.reload()
        ends_as(page, "Exact")
        looks_right(page, "exact-top")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_list_goes_from_upload_to_download(page, small, size):
    """The desktop's list has 5,000 more rows, of accounts that do not exist."""
    rows = [["Name", "Now", "Before"], [HOSTILE, "u3.sim.test", "u4.sim.test"], ["=Bo", None, 7]]
    rows += [["Cy", f"u{at}.sim.test", "x.test"] for at in range(5, 5010 if size is DESKTOP else 9)]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["A3"].data_type = "s"
    book.save("list.xlsx")
    page.set_viewport_size(size)
    with in_thread(network(small, "bluesky", quirks=False)) as api, served(page, lab=bluesky(api)):
        expect(page.locator("#quota")).to_contain_text("today")
        page.set_input_files("#file", "list.xlsx")
        expect(page.locator("#list-read")).to_contain_text("'Now' or 'Before'?", timeout=LONG)
        page.fill("#column", "Now")
        page.keyboard.press("Tab")
        read = f'{len(rows) - 2:,} accounts in the column "Now"'
        expect(page.locator("#list-read")).to_contain_text(read, timeout=LONG)
        page.uncheck("#quick")
        ask(page)
        ends_as(page, "Exact")
        page.reload()
        ends_as(page, "Exact")
        looks_right(page, "uploaded")
        expect(page.locator("#question")).to_contain_text(
            f"{len(rows) - 2:,} accounts in list.xlsx"
        )
        assert downloaded(page, "#csv").count(",missing,") == (1 if size is PHONE else 4951)
        sheet = openpyxl.load_workbook(downloaded(page, "#xlsx")).active
    back = [list(row) for row in sheet.iter_rows(values_only=True)]
    assert [row[:3] for row in back] == rows
    assert sheet["A3"].data_type == "s"
    assert back[1][4] == pytest.approx(60 * pagerank(small)[3], rel=0.005)
    assert back[2][-1] == "This row names no account."
    assert (back[-1][-1] is None) == (size is PHONE)


def test_a_farmer_is_capped_and_is_not_among_the_best(page):
    graph, odd = with_odd_audiences(follower_graph(5000, degree=8, seed=1), seed=1)
    farmer = list(odd.values())[-1]
    with in_thread(network(graph, "bluesky")) as api, served(page, lab=bluesky(api)):
        ask(page, targets=api.target(farmer), budget=500)
        ends_as(page, re.compile("^An estimate"))
        expect(page.locator("#headline")).to_contain_text("starts at its own followers; capped")
        assert "where its capped score stands" in " ".join(picture(page, "standing").split())
        looks_right(page, "capped")

        names = [api.target(popular(graph, rank)) for rank in range(5, 65, 2)]
        body = submitted(page, "best", targets=", ".join([api.target(farmer), *names]), best=5)
        assert (body["best"], body["measure"]) == (5, "pagerank")
        expect(page.locator("#measure")).to_be_hidden()
        ends_as(page, re.compile("^An estimate"))
        expect(page.locator("#question")).to_contain_text("The best 5 of")
        for title in ("Chance", "Capped"):
            expect(page.locator("#ranking thead")).to_contain_text(title)
        expect(page.locator("#comparison")).to_contain_text("Capped PageRank")
        chosen = page.locator("#ranking tr.chosen")
        expect(chosen).to_have_count(5)
        assert api.target(farmer) not in str(chosen.all_inner_texts())
        expect(page.locator("#prove")).to_be_hidden()
        looks_right(page, "best")


def test_a_community_has_its_picture_its_outsiders_and_its_files(page):
    with (
        in_thread(network(COMMUNITY, "bluesky", quirks=False)) as api,
        served(page, lab=bluesky(api)),
    ):
        ask(page, "community", targets=", ".join(map(api.target, MEMBERS)), budget=20)
        ends_as(page, "Not exact, stopped by the budget")
        page.click("#extend")
        ends_as(page, "Exact")
        expect(page.locator("#ranking tbody tr")).to_have_count(25)
        outsiders = page.locator("#suggested a")
        assert set(map(api.target, LEFT_OFF)) <= set(outsiders.all_inner_texts())
        expect(outsiders.first).to_have_attribute("href", re.compile("^https://bsky.app/profile/"))
        drawn = len(MEMBERS) + outsiders.count()
        expect(page.locator("#community circle")).to_have_count(drawn)
        assert "within the community of" in " ".join(picture(page, "community").split())
        looks_right(page, "community")
        assert len(networkx.parse_graphml(downloaded(page, "#graphml"))) == drawn
        Path("report.html").write_text(downloaded(page, "#html"))
        page.click("#pages-next")
        expect(page.locator("#pages")).to_contain_text("26 to 30 of 30")
        last = page.inner_text("#ranking")
    page.goto(Path("report.html").absolute().as_uri())
    expect(page.locator("#community circle")).to_have_count(drawn)
    looks_right(page, "community-report")
    page.click("#pages-next")
    expect(page.locator("#ranking")).to_have_text(last, use_inner_text=True)


def test_the_page_asks_for_the_token_and_says_when_it_is_wrong(page, monkeypatch):
    monkeypatch.setenv("CRAWLRANK_TOKEN", "open-sesame")
    with served(page, lab=TINY):
        expect(page.locator("#token")).to_be_visible()
        expect(page.locator("#wrong-token")).to_be_hidden()
        for token in ("guess", "ключ"):
            page.fill("#token", token)
            page.keyboard.press("Enter")
            expect(page.locator("#wrong-token")).to_be_visible()
            expect(page.locator("#offline")).to_be_hidden()
        looks_right(page, "token")
        page.fill("#token", "open-sesame")
        page.keyboard.press("Enter")
        expect(page.locator("#source")).to_have_value("lab")
        expect(page.locator("#sign-in")).to_be_hidden()


def test_an_interval_that_is_no_guarantee_is_not_charted_as_one(page, medium):
    source = write_graph(medium)
    result = crawlrank.estimate_sync(str(popular(medium)), source=source, epsilon=0.5)
    history = {result.target: [(at, result.low, result.score, result.high) for at in (1, 9)]}
    for status, lines in (("converged", 2), ("unproven", 0)):
        outcome = Outcome([replace(result, status=status)], history, likely_history=history)
        page.set_content(report_html(outcome))
        ends_as(page, "Guaranteed to 50%" if lines else ESTIMATED)
        expect(page.locator("#chart .likely")).to_have_count(1)
        expect(page.locator("#chart .guaranteed")).to_have_count(lines)
        assert ("Guaranteed" in page.inner_text("#view")) == bool(lines)
        assert ("guaranteed to within" in page.inner_text("#methods")) == bool(lines)
        page.goto("about:blank")


def test_a_report_is_one_file_in_which_names_stay_text(page):
    Path("graph").write_text(f"source,target\n{HOSTILE},a\na,{HOSTILE}\n=b,{HOSTILE}\n")
    arguments = ["estimate", HOSTILE, "=b", "--source", "graph", "--keep-ids", "--db", "db"]
    for command in (arguments, ["replay", "--db", "db", "--report", "report.html"]):
        subprocess.run([*COMMAND, *command], check=True)
    page.goto(Path("report.html").absolute().as_uri())
    expect(page.locator("#headline")).to_contain_text(HOSTILE)
    expect(page.locator("#ranking tbody tr")).to_have_count(2)
    assert page.locator("img").count() == 0
    assert len(page.requested) == 1
    assert "'=b" in downloaded(page, "#csv")
    page.locator("#ranking a").last.click()
    expect(page.locator("#headline")).to_contain_text("=b")
    page.go_back()
    expect(page.locator("#headline")).to_contain_text(HOSTILE)
    looks_right(page, "report")
