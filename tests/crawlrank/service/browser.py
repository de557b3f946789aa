"""Using the web page in headless Chromium. SCREENSHOTS=FOLDER keeps pictures."""

import os
import re
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest
from defusedxml import ElementTree
from playwright.sync_api import expect

from benchmarks.screenshot import CHROMIUM
from crawlrank.config import Config
from crawlrank.service.app import serving
from crawlrank.settings import Serving
from tests.support import in_thread

HOSTILE = "</script><img src=x onerror=document.title=1>"
DESKTOP, PHONE = {"width": 1180, "height": 760}, {"width": 360, "height": 700}
LONG = 60_000  # milliseconds, for a job on a busy machine
ESTIMATED, OUT_OF_BUDGET = "An estimate, not guaranteed", "An estimate, stopped by the budget"
AXE = Path(sys.prefix, "node_modules/axe-core/axe.min.js")  # .ci/run installs it
IN_A_BROWSER = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH"),
]

_FOR_PROGRAMMERS = r"\b(null|undefined|NaN|None|Infinity|GET|POST)\b| --|/v1/|\b[a-z]+_[a-z]+\b"
# The parts of a handle that a line break has cut in two.
_BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  const [range, broken] = [document.createRange(), []];
  while (texts.nextNode()) {
    for (const { 0: word, index } of texts.currentNode.data.matchAll(/\\w+/g)) {
      range.setStart(texts.currentNode, index);
      range.setEnd(texts.currentNode, index + word.length);
      if (range.getClientRects().length > 1) broken.push(word);
    }
  }
  return broken;
}"""

expect.set_options(timeout=15_000)


@contextmanager
def tab(window, size):
    with window.new_page() as opened:
        opened.set_viewport_size(size)
        opened.errors, opened.requested = [], []
        opened.on("pageerror", lambda error: opened.errors.append(error))
        opened.on("request", lambda request: opened.requested.append(request.url))
        yield opened
    assert not opened.errors


@contextmanager
def served(page, **sources):
    with in_thread(serving(Config(sources=sources), Serving(port=0), "db")) as url:
        page.goto(url)
        if sources:
            page.click("#settings summary")
        yield url
        page.goto("about:blank")
    assert all(each.startswith((url, "blob:", "data:")) for each in page.requested)


def fill_in(page, kind="scores", whom="targets", **fields):
    expect(page.locator("#quota")).to_contain_text("today")
    page.select_option("#kind", kind)
    if kind != "top":
        page.select_option("#whom", whom)
    for field, value in fields.items():
        page.fill(f"#{field}", str(value))


def ask(page, kind="scores", **fields):
    """Submit a question, and wait until its job is on show."""
    fill_in(page, kind, **fields)
    before = page.url
    page.click("#submit")
    expect(page).not_to_have_url(before)
    page.wait_for_function("() => view.job?.id === address().job")


def submitted(page, kind="scores", **fields):
    with page.expect_request(lambda request: request.method == "POST") as request:
        ask(page, kind, **fields)
    return request.value.post_data_json


def ends_as(page, label):
    expect(page.locator("#state")).to_have_text(label, timeout=LONG)
    green = bool(re.match("Guaranteed|Exact", page.inner_text("#state")))
    assert page.locator("#state.guaranteed").count() == green


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def serious_faults(page):
    """What axe-core finds, in both colour schemes."""
    if not AXE.exists() and not os.environ.get("CI"):
        warnings.warn("axe-core is not installed, so accessibility is not checked.", stacklevel=1)
        return []
    if not page.evaluate("() => 'axe' in window"):
        page.evaluate(AXE.read_text())
    page.emulate_media(color_scheme="dark")
    found = page.evaluate("() => axe.run({runOnly: ['color-contrast']})")["violations"]
    page.emulate_media(color_scheme="light")
    found += page.evaluate("() => axe.run({resultTypes: ['violations']})")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [(each["id"], [node["html"] for node in each["nodes"]]) for each in serious]


def looks_right(page, name):
    """At both widths, nothing scrolls sideways, no word is broken, and everyone can use it."""
    own = page.viewport_size
    for size in sorted([PHONE, DESKTOP], key=lambda each: each == own):
        page.set_viewport_size(size)
        page.evaluate("() => new Promise(requestAnimationFrame)")
        photograph(page, name + "-phone" * (size == PHONE))
        page.wait_for_function(
            "() => [document.documentElement, ...document.querySelectorAll('.scrolls')]"
            ".every((box) => box.scrollWidth <= box.clientWidth)",
            timeout=5000,
        )
        assert page.evaluate(_BROKEN_WORDS) == []
        assert serious_faults(page) == []
    assert not re.search(_FOR_PROGRAMMERS, page.inner_text("body").replace("None yet", ""))


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    path = Path(download.value.suggested_filename)
    download.value.save_as(path)
    return path if path.suffix == ".xlsx" else path.read_text()


def picture(page, name):
    """The words in a figure's file, which must be SVG that needs no page around it."""
    text = downloaded(page, f"#save-{name}")
    root = ElementTree.fromstring(text)
    assert (root.tag, root.get("width").isdigit()) == ("{http://www.w3.org/2000/svg}svg", True)
    if folder := os.environ.get("SCREENSHOTS"):
        (Path(folder) / f"{name}.svg").write_text(text)
    return " ".join(root.itertext())
