"""Every job and every row can be found, and whatever is downloaded stands alone."""

import asyncio
import csv
import io
import json
import re
from datetime import UTC, datetime
from io import BytesIO

import openpyxl
import pytest

from benchmarks.dialects import network
from crawlrank.presentation.figures import day_of
from crawlrank.service import excerpts, running
from tests.crawlrank.service.support import TINY, bluesky, service
from tests.storage.support import sql
from tests.support import cli

LIST = b"Name,Who,Age\nAnn,3,70\nNo one,,75\nBo,nobody,80\n=Cy,4,90\n"


async def found(call, **query):
    listed = await call("GET", "/v1/entries", params=query)
    return [each["id"] for each in listed["jobs"]], listed["total"]


async def with_list(call, name):
    read = await call("POST", "/v1/lists", data=BytesIO(LIST), params={"column": "Who"})
    return await call.job(*read["targets"], table=read["table"] | {"name": name})


async def test_jobs_are_paged_and_found_by_any_account_or_by_their_file():
    async with service(TINY) as call:
        named = await call.job(21, 22, 23, 24, 37)
        seen_from = await call.job(1, starts=["37"])
        top, listed = await call.job(top=1), await with_list(call, "Große 100%_Liste.csv")
        newest_first = [each["id"] for each in (listed, top, seen_from, named)]
        assert await found(call, limit=2, offset=1) == (newest_first[1:3], 4)
        assert await found(call, search=" @37") == (newest_first[2:], 2)
        assert top["id"] in (await found(call, search=top["results"][0]["target"]))[0]
        for part in ("GROSSE", "%_"):
            assert await found(call, search=part) == ([listed["id"]], 1)
        assert await found(call, search="score") == ([], 0)
        unknown = await call("GET", "/v1/entries/none", 404)
    assert not re.search("GET|/v1", unknown["detail"])


async def test_an_entry_changes_when_its_job_goes_on_and_goes_when_it_is_erased():
    async with service(TINY) as call:
        job = await call.job(37, budget=3)
        before = await call("GET", f"/v1/entries/{job['id']}")
        await call("POST", f"/v1/estimates/{job['id']}/continue", 202)
        job = await call.ended(f"/v1/estimates/{job['id']}")
        after = await call("GET", f"/v1/entries/{job['id']}")
    assert before["updated"] < after["updated"] == job["updated"]
    assert (before["guaranteed"], after["guaranteed"]) == (False, True)
    await asyncio.to_thread(cli, "cache", "erase", 37, "--db", "db")
    assert sql("db", "SELECT * FROM job_entries") == []


async def test_a_hidden_account_is_found_in_no_job_that_withholds_it(small):
    async with network(small, "bluesky", quirks=False) as api, service(bluesky(api)) as call:
        owner = max(range(small.nodes), key=lambda node: len(small.parents(node)))
        hidden = int(small.parents(owner)[0])
        api.simulator.world.hidden = {hidden}
        job = await call.job(followers_of=api.target(owner))
        for name in (api.target(hidden), api.simulator.dialect.account_id(hidden)):
            assert await found(call, search=name) == ([], 0)
            page = await call("GET", f"/v1/estimates/{job['id']}", params={"search": name})
            assert page["results"] == []
    assert any(each["hidden"] for each in job["results"])


async def test_every_row_of_a_long_list_has_a_page(monkeypatch):
    """The job itself holds only 12 of the 40 here."""
    for module in (excerpts, running):
        monkeypatch.setattr(module, "KEPT_RESULTS", 12)
    async with service(TINY) as call:
        path = await call.submit(*range(40))
        assert len((await call.ended(path))["results"]) == 12
        order = [each["target"] for each in (await call("GET", f"{path}/results.json"))["results"]]

        async def page(**query):
            job = await call("GET", path, params={"limit": 10} | query)
            places, names = (each["cells"] for each in job["summary"]["ranking"]["columns"][:2])
            assert names == [each["target"] for each in job["results"]]
            assert names == [order[int(place) - 1] for place in places]
            assert len(job["summary"]["descriptions"]) == len(names)
            return names, job["summary"]["offset"], job["summary"]["matches"]

        assert await page() == (order[:10], 0, 40)
        assert await page(offset=10) == (order[10:20], 10, 40)
        assert await page(offset=500) == await page(account=order[33]) == (order[30:], 30, 40)
        assert await page(search="7") == ([each for each in order if "7" in each], 0, 4)


async def downloads(call, job, *names):
    """By its name in the reply, the words in each file."""
    files = {}
    for name in names:
        async with call.session.get(f"/v1/estimates/{job['id']}/{name}") as response:
            assert response.status == 200
            content, given = await response.read(), response.content_disposition.filename
        if name.endswith("xlsx"):
            sheets = openpyxl.load_workbook(BytesIO(content))
            content = str([list(sheet.values) for sheet in sheets]).encode()
        files[given] = content.decode()
    return files


async def test_each_file_names_its_accounts_measure_viewpoint_network_and_date(small):
    names, today = ("results.csv", "results.xlsx", "results.json", "report.html"), datetime.now(UTC)
    async with network(small, "bluesky", quirks=False) as api, service(bluesky(api)) as call:
        starts = [api.target(node) for node in range(5, 10)]
        job = await call.job(api.target(1), starts=starts, measure="heat-kernel")
        files = await downloads(call, job, *names)
        twin = await call.job(api.target(1), starts=starts, measure="heat-kernel")
        assert files.keys().isdisjoint(await downloads(call, twin, *names))
    assert len(files) == 4
    for name, text in files.items():
        assert name.startswith(f"personalised-heat-kernel-u1.sim.test-{today:%F}-")
        wanted = "Personalised heat kernel of u1.sim.test", "Bluesky", day_of(f"{today:%F}")
        assert [words for words in (*wanted, *starts) if words not in text] == []


async def test_so_does_each_file_of_a_community():
    names = "results.csv", "results.xlsx", "results.json", "report.html"
    async with service(TINY) as call:
        job = await call.job(*range(9), community=True)
        files = await downloads(call, job, *names, "community.gexf", "community.graphml")
    assert len(files) == 6
    for text in files.values():
        assert "PageRank within the community of 0, 1, 2 and 6 more" in text
        assert f"Network: lab, computed on {day_of(job['created'])}." in text
        assert "generated" not in text  # the service's paths are not for its callers


@pytest.mark.parametrize("name", ['a"\r\nX: y.csv', "список.csv", "../../x"])
async def test_the_csv_of_a_list_has_its_columns_and_all_its_rows(name):
    async with service(TINY) as call:
        job = await with_list(call, name)
        [(given, table)] = (await downloads(call, job, "results.csv")).items()
    assert re.fullmatch(r"pagerank-3-accounts-[a-z0-9.-]+\.csv", given)
    rows = sorted(csv.DictReader(io.StringIO(table)), key=lambda row: row["input_row"])
    assert [(row["input_row"], row["Name"], row["Age"], row["status"]) for row in rows] == [
        ("1", "Ann", "70", "exact"),
        ("2", "No one", "75", "missing"),
        ("3", "Bo", "80", "missing"),
        ("4", "'=Cy", "90", "exact"),
    ]
    assert [bool(row["score"]) for row in rows] == [True, False, False, True]


async def test_a_report_holds_none_of_the_users_own_columns():
    async with service(TINY) as call:
        [report] = (await downloads(call, await with_list(call, "a.csv"), "report.html")).values()
    data = json.loads(re.search('id="data">(.*?)</script>', report)[1])
    assert data["job"]["summary"]["question"] == "PageRank of the 3 accounts in a.csv"
    assert "Ann" not in str(data)
