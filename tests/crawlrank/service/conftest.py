"""A tab of headless Chromium, for the tests of the page."""

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.screenshot import launch
from tests.crawlrank.service.browser import DESKTOP, PHONE, tab


@pytest.fixture(scope="module")
def window():
    """A new one costs Chromium over a second, so each test gets only a new tab."""
    with sync_playwright() as playwright, launch(playwright) as browser:
        context = browser.new_context(viewport=DESKTOP)
        context.new_page()  # or the window would close with each test's tab
        yield context


@pytest.fixture
def page(window):
    with tab(window, DESKTOP) as opened:
        yield opened


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def any_page(window, request):
    """One at each width."""
    with tab(window, request.param) as opened:
        yield opened
