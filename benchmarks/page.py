"""How quickly the service's page opens and scrolls, with long lists and with many jobs."""

import time
from statistics import median

from playwright.sync_api import sync_playwright

from .network.hosting import hosted
from .network.model import handle
from .processes import service
from .report import Table
from .screenshot import CONFIG, launch

_TINY = '[sources.tiny]\nkind = "file"\npath = "generated:50"\n'
# The slowest frame, in milliseconds, while the page is scrolled to its end.
_SCROLL = """async () => {
  let slowest = 0;
  let last = await new Promise(requestAnimationFrame);
  while (scrollY + innerHeight < document.body.scrollHeight) {
    scrollBy(0, 60);
    const now = await new Promise(requestAnimationFrame);
    [slowest, last] = [Math.max(slowest, now - last), now];
  }
  return slowest;
}"""


def _job(page, url, **body):
    """Its id, once it has ended."""
    job = page.request.post(f"{url}/v1/estimates", data=body).json()["id"]
    page.request.get(f"{url}/v1/estimates/{job}/events", timeout=0).dispose()
    return job


def _timed(page, action, *arguments, until):
    started = time.perf_counter()
    action(*arguments)
    page.wait_for_function(f"() => {until}")
    return 1000 * (time.perf_counter() - started)


def _row(name, browser, address, parts, search, rounds):
    """`parts` are the ids of a list, of its pager and of its search box."""
    rows, pager, box = parts
    figures = []
    for _ in range(rounds):
        with browser.new_page(viewport={"width": 1180, "height": 760}) as page:
            page.goto("about:blank")
            first = f"document.querySelector('#{rows} a')?.href"
            opening = _timed(page, page.goto, address, until=first)
            scrolling, before = page.evaluate(_SCROLL), page.evaluate(first)
            last = f"#{pager}-last"
            turning = _timed(page, page.click, last, until=f"{first} !== '{before}'")
            found = f"!byId('{pager}') && byId('{rows}').innerText.includes('{search}')"
            finding = _timed(page, page.fill, f"#{box}", search, until=found)
            figures.append([opening, scrolling, turning, finding])
    return [name, *(f"{median(each):.0f} ms" for each in zip(*figures, strict=True))]


def page_speed(folder, *, rounds=7):
    """The page with lists of 50 and 5,000 accounts, and with 50 and 2,000 jobs."""
    rows = []
    with (
        hosted(folder) as host,
        service(CONFIG.format(url=host.serve()) + _TINY) as running,
        sync_playwright() as playwright,
        launch(playwright) as browser,
    ):
        url, caller = running.url, browser.new_page()
        for size in (50, 5000):
            names = list(map(handle, host.ask("targets", size, 3, 10**8, 0)))
            table = {"titles": ["Account"], "rows": [[name] for name in names], "column": 0}
            asked = {"targets": names, "table": table, "budget": max(2 * size, 3000)}
            address = f"{url}/#{_job(caller, url, source='simulated', **asked)}"
            parts = "ranking", "pages", "find"
            rows.append(_row(f"A list of {size:,}", browser, address, parts, names[-1], rounds))
        stored = 2
        for size in (50, 2000):
            for number in range(stored, size):
                asked = {"source": "tiny", "targets": [str(number % 50)]}
                if (number + 1) % 50:
                    caller.request.post(f"{url}/v1/estimates", data=asked)
                else:  # so that the queue does not fill
                    _job(caller, url, **asked)
            stored, parts = size, ("earlier", "job-pages", "find-job")
            rows.append(_row(f"{size:,} jobs", browser, url, parts, names[0], rounds))
    return Table(["Median", "Opens", "Slowest frame", "Last page", "Search"], rows)
