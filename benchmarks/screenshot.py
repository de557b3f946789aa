"""Make docs/page.png: the page, as it scores a farmer of bots in a model of Bluesky.

The model's server has no rate limit, so the service is given a whole day's requests at once. They
come to Bluesky's own rate, which is what the page's forecasts of time rest on.
"""

import shutil

from playwright.sync_api import Browser, Playwright, expect, sync_playwright

from .network.hosting import hosted
from .network.model import Network, handle
from .processes import service
from .report import DOCS

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
CONFIG = """[sources.simulated]
kind = "bluesky"
base_url = "{url}"
directory_url = "{url}"
rate = "864000/24h"
directory_rate = "none"
"""


def launch(playwright: Playwright) -> Browser:
    """The system's Chromium, which calls no server of its own accord."""
    return playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)


def photograph(url: str, target: str) -> None:
    """Ask the page about an account, wait for the end, and save the picture."""
    with sync_playwright() as playwright, launch(playwright) as browser:
        page = browser.new_page(viewport={"width": 1180, "height": 760})
        page.goto(url)
        expect(page.locator("#quota")).to_contain_text("today")
        page.fill("#targets", target)
        page.click("#submit")
        expect(page.locator("#continuation")).to_be_visible(timeout=600_000)
        expect(page.locator("#earlier")).to_contain_text(page.inner_text("#state"))
        page.screenshot(path=DOCS / "page.png", full_page=True)


def screenshot(folder):
    """Take docs/page.png, on a world with farms."""
    network = Network.load(folder)
    [account] = network.of_kind("farmer", 1, seed=0)
    with hosted(folder) as host, service(CONFIG.format(url=host.serve())) as running:
        photograph(running.url, handle(account))
    print(f"The true score is {network.pagerank[account] * network.n:.3g} times the average.")
