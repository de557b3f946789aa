"""Make docs/page.png: the page, as it scores an owner of puppets in a rough model of Bluesky.

python -m benchmarks.screenshot MODEL_FOLDER

The model's server has no rate limit, so the service is given a whole day's requests at once. They
come to Bluesky's own rate, which is what the page's forecasts of time rest on.
"""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Playwright, expect, sync_playwright

from .network.model import Network
from .network.server import Server, handle
from .processes import server

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_PICTURE = Path(__file__).parent.parent / "docs" / "page.png"
_CONFIG = """[sources.simulated]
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
        page.screenshot(path=_PICTURE, full_page=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    network = Network.load(parser.parse_args().model)
    [account] = network.of_kind("owner", 1, seed=0)
    with TemporaryDirectory() as folder, Server(network) as api:
        config = Path(folder) / "config.toml"
        config.write_text(_CONFIG.format(url=api.url))
        with server("serve", "--config", config, "--db", Path(folder) / "db") as service:
            photograph(service.url, handle(account))
    print(f"The true score is {network.pagerank[account] * network.n:.3g} times the average.")
