"""The command, the library and the upload all find exactly the accounts that a list means."""

import csv
import json
from contextlib import ExitStack
from pathlib import Path
from urllib.request import urlopen

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import crawlrank
from crawlrank.config import Config
from crawlrank.service.app import serving
from crawlrank.settings import Serving
from tests.crawlrank.namesakes import PEOPLE, WEBSITES, flags, served, with_namesakes
from tests.support import cli_json, in_thread

SPELLINGS = {
    "github": [
        "https://github.com/{}",
        "github.com/{}?tab=repositories",
        "[Me](https://github.com/{})",
    ],
    "gitea": ["{url}/{}", "{url}/{}/a-repository", "see {url}/{}."],
    "mastodon": [
        "@{}@town.example",
        "https://town.example/@{}",
        "https://elk.zone/town.example/@{}",
    ],
    "bluesky": ["https://bsky.app/profile/{}", "deer.social/profile/{}/post/3k", "Me (@{})"],
}
ANYWHERE = ["{}", "@{}", " {} ", "{upper}", "\u202a@{}\u202c"]
HEADINGS = ["{}", "{} handle", "{lower}_url", "Handle", "Account"]
NAMESAKES = ["mirelle", "tovan", "osk"]
DECOYS = {
    "id": [5, 9, 12],
    "Name": ["Mirelle", "Tovan", "Osk"],
    "Twitter": [f"@{name}" for name in NAMESAKES],
    "Instagram handle": NAMESAKES,
    "Website": WEBSITES,
    "Link": [f"https://twitter.com/{name}" for name in NAMESAKES],
    "Email": [f"{name}@uni-north.example" for name in NAMESAKES],
    "City": ["Oslo", "Rome", "Oslo"],
    "team": ["red", "blue", "osk"],
    "followers": [12, 5, 9],
}


def as_csv(rows):
    with open("list", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def as_xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("list")


def as_json(rows):
    Path("list").write_text(json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]))


@st.composite
def lists(draw, source, url):
    """The rows of a table, and the handles that it means. Some rows repeat one, or have none."""
    places = draw(st.lists(st.integers(0, 2), min_size=1, max_size=5))
    title = draw(st.sampled_from(HEADINGS)).format(source.title(), lower=source)
    spelling, people = st.sampled_from(SPELLINGS[source] + ANYWHERE), PEOPLE[source]
    cells = [draw(spelling).format(people[at], url=url, upper=people[at].upper()) for at in places]
    gaps = draw(st.lists(st.sampled_from([None, "", "None", "nan", "N/A", "-"]), max_size=2))
    decoys = draw(st.lists(st.sampled_from(list(DECOYS)), unique=True, max_size=4))
    columns = [[title, *cells, *gaps]]
    columns += [[name, *(DECOYS[name][at] for at in places + [0] * len(gaps))] for name in decoys]
    return list(zip(*draw(st.permutations(columns)), strict=True)), {people[at] for at in places}


@pytest.fixture(params=PEOPLE)
def running(request):
    with ExitStack() as stack:
        api = stack.enter_context(in_thread(with_namesakes(request.param)))
        config = Config(sources={"lab": served(api)})
        yield (
            request.param,
            api,
            stack.enter_context(in_thread(serving(config, Serving(port=0), "served"))),
        )


def through_the_service(url):
    def call(path, body=None):
        with urlopen(f"{url}/v1/{path}", body) as reply:
            return json.loads(reply.read().rpartition(b"event: end\ndata: ")[2])

    read = call("lists?source=lab", Path("list").read_bytes())
    asked = {"source": "lab", "targets": read["targets"], "table": read["table"]}
    job = call("estimates", json.dumps(asked).encode())["id"]
    while (ended := call(f"estimates/{job}"))["state"] in ("queued", "running"):
        pass
    return ended["results"]


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(data=st.data(), write=st.sampled_from([as_csv, as_xlsx, as_json]))
def test_decoy_columns_and_mixed_spellings(running, data, write):
    source, api, url = running
    rows, meant = data.draw(lists(source, api.simulator.url))
    write(rows)
    library = crawlrank.estimate_many_sync(Path("list"), **api.settings, db="db")
    for results in (
        [each.to_dict() for each in library],
        cli_json("estimate", "--targets", "list", *flags(api), "--db", "db"),
        through_the_service(url),
    ):
        assert sorted(each["handle"] for each in results) == sorted(meant)
