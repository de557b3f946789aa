"""The web page and the report in headless Chromium. SCREENSHOTS=FOLDER keeps pictures."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.processes import COMMAND, server

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
HOSTILE = "</script><img src=x onerror=document.title=1>"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        opened = browser.new_page(viewport={"width": 1180, "height": 760})
        opened.errors, opened.requested = [], []
        opened.on("pageerror", lambda error: opened.errors.append(error))
        opened.on("request", lambda request: opened.requested.append(request.url))
        yield opened
        browser.close()
    assert not opened.errors


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return Path(download.value.path()).read_text()


def test_an_estimate_is_submitted_by_keyboard_and_converges(page):
    with server("serve") as service:
        page.goto(service.url)
        expect(page.locator("#earlier")).to_contain_text("None yet")
        photograph(page, "empty")
        for key in ("Tab", "Tab", "Enter", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#chart")).to_be_visible(timeout=30_000)
        expect(page.locator("#state")).to_have_text("running")
        photograph(page, "running")
        expect(page.locator("#state")).to_have_text("done", timeout=120_000)
        expect(page.locator("#headline")).to_contain_text("times the average account, between")
        expect(page.locator("#ranking tbody tr")).to_have_count(4)
        expect(page.locator("#contributors")).to_be_visible()
        expect(page.locator("#earlier")).to_contain_text("done")
        photograph(page, "finished")
        assert {result["status"] for result in json.loads(downloaded(page, "#json"))} == {
            "converged"
        }
        assert downloaded(page, "#csv").count("converged") == 4

        page.set_viewport_size({"width": 360, "height": 700})
        photograph(page, "phone")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.set_viewport_size({"width": 1180, "height": 760})
        page.fill("#targets", HOSTILE)
        page.click("#submit")
        expect(page.locator("#error")).to_contain_text(HOSTILE)
        photograph(page, "failed")
        page.locator("#earlier a").last.click()
        expect(page.locator("#state")).to_have_text("done")
    assert all(url.startswith((service.url, "blob:", "data:")) for url in page.requested)


def test_the_page_asks_for_the_token(page):
    Path("config.toml").write_text('[sources.lab]\nkind = "file"\npath = "generated:50"')
    with server("serve", env=os.environ | {"CRAWLRANK_TOKEN": "open-sesame"}) as service:
        page.goto(service.url)
        page.fill("#token", "open-sesame")
        page.keyboard.press("Enter")
        expect(page.locator("#source")).to_have_value("lab")


def test_a_report_is_one_file_in_which_names_stay_text(page):
    Path("graph").write_text(f"source,target\n{HOSTILE},a\na,{HOSTILE}\n=b,{HOSTILE}\n")
    arguments = ["estimate", HOSTILE, "=b", "--source", "graph", "--db", "db"]
    for command in (arguments, ["replay", "--db", "db", "--report", "report.html"]):
        subprocess.run([*COMMAND, *command], check=True)
    page.goto(Path("report.html").absolute().as_uri())
    expect(page.locator("#headline")).to_contain_text(HOSTILE)
    expect(page.locator("#ranking tbody tr")).to_have_count(2)
    assert page.locator("img").count() == 0
    assert len(page.requested) == 1
    assert "'=b" in downloaded(page, "#csv")
