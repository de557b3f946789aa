"""A list goes in, and the same one comes out with scores. openpyxl and pandas do the checking."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from defusedxml import ElementTree

import crawlrank
from benchmarks.dialects import network
from crawlrank.presentation.sheet import sheet_rows
from tests.support import cli, cli_json, in_thread, pagerank

TEAMS = [
    ["Name", "Bluesky", "Team"],
    ["Ann", "@u3.sim.test", "=1+1"],
    ["Bo", "", "007"],
    ["Cy\n# second line", "deleted.sim.test", "http://example.com"],
    [],
    ["#1 Zoë", "https://bsky.app/profile/u5.sim.test", "-2"],
    ["Ann again", "u3.sim.test", "+sales"],
]


def write(name, rows):
    if name.endswith(".csv"):
        with open(name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return name
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(name)
    return name


def cells(name):
    return [list(row) for row in openpyxl.load_workbook(name).active.iter_rows(values_only=True)]


@pytest.fixture(scope="module")
def bluesky(small):
    with in_thread(network(small, "bluesky", quirks=False)) as api:
        url = api.simulator.url
        yield "--source", "bluesky", "--base-url", url, "--directory-url", url, "--rate", "none"


@pytest.fixture
def club():
    Path("club").write_text("ann bo\nbo cy\ncy ann\n17 ann\n34 bo\n")
    return "--source", "club"


@pytest.mark.parametrize("name", ["teams.csv", "teams.xlsx"])
def test_a_list_with_a_blank_and_a_deleted_account_comes_back_whole(small, bluesky, name):
    cli("estimate", "--targets", write(name, TEAMS), *bluesky, "--out", "out.xlsx")
    header, *rows = cells("out.xlsx")
    padded = [[cell or None for cell in row or [""] * 3] for row in TEAMS]
    assert [row[:3] for row in (header, *rows)] == padded
    assert 9 <= len(header[3:]) <= 15
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert {(c.data_type, c.hyperlink) for row in sheet["A:C"] for c in row if c.value} == {
        ("s", None)
    }
    table = [dict(zip(header, row, strict=True)) for row in rows]
    ann, eve = (pytest.approx(60 * pagerank(small)[node], rel=0.005) for node in (3, 5))
    assert [row["PageRank, times the average"] for row in table] == [
        ann,
        None,
        None,
        None,
        eve,
        ann,
    ]
    notes = [(row["Note"] or "")[:14] for row in table]
    assert notes == ["", "This row names", "No one account", "This row names", "", ""]
    assert isinstance(table[0]["As of"], datetime)

    cli("replay", "--targets", name, "--out", "again.csv")
    again = pd.read_csv("again.csv", dtype=str, keep_default_na=False)
    assert again["Name"].tolist() == [row[0] or "" for row in padded[1:]]
    assert again["Team"].tolist() == ["'=1+1", "007", "http://example.com", "", "-2", "'+sales"]
    cli("estimate", "--targets", "again.csv", *bluesky, "--out", "round.xlsx")
    assert [row[-1] is None for row in cells("round.xlsx")[1:]] == [not note for note in notes]
    assert again["Note"][2] == "The database holds nothing about this account."


def test_a_workbooks_numbers_and_dates_keep_their_types_and_named_targets_come_last(club):
    rows = [["Rank", "Account", "Met"], [2.5, "bo", datetime(2026, 3, 1, 9, 30)], [1, 17, True]]
    cli("exact", "cy", "--targets", write("in.xlsx", rows), *club, "--out", "out.xlsx")
    out = cells("out.xlsx")
    assert [row[:3] for row in out] == [*rows, [None, "cy", None]]
    assert (out[0][3], out[2][3]) == ("Rank (crawlrank)", 3)


def test_a_whole_graph_says_why_its_lower_rows_have_no_fact(club, monkeypatch):
    monkeypatch.setattr("crawlrank.runs.whole_graph._MOST_IN_DETAIL", 4)
    *_, described, left_out = sheet_rows(crawlrank.top_sync("club", k=5), None, "")
    assert "Nothing, among the followers that were read." in described
    assert any(str(cell).startswith("Only the highest accounts") for cell in left_out)


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("Name,Who,Age\nAnn Lee,ann,17\nBo Lund,bo,50\nCy Day,cy,61\n", ["ann", "bo", "cy"]),
        ("Name,Bluesky\nBo,ann\nCy,bo\n", ["ann", "bo"]),
        ("#,Member,Team\n1,ann,a\n2,bo,a\n", ["ann", "bo"]),
        ("Ann Lee,ann\nBo Lund,bo\n", ["ann", "bo"]),
        ("Our list\nID,Handle\nA-1,ann\nA-2,bo\n", ["ann", "bo"]),
        ("Our list,May 2026\nhandle,team\nann,a\nbo,b\n", ["ann", "bo"]),
        ("Made by,us\nName,Who,Team\nAnn Lee,ann,a\nBo Lund,bo,b\n", ["ann", "bo"]),
        ("name,team\nann,a\n#cy,a\nbo,b\n", ["ann", "bo"]),
        ("id,manager\n17,ann\n34,bo\n", ["17", "34"]),
    ],
)
def test_the_column_is_chosen_by_its_cells(club, content, found):
    Path("list").write_text(content)
    assert [each["id"] for each in cli_json("exact", "--targets", "list", *club)] == found


@pytest.mark.parametrize(
    "content",
    [
        "Name,GitHub,City\nAnn,u3,Oslo\nBo,u5,Rome\n",
        "Name,Link,Mail\nAnn,https://github.com/u3,a@example.com\nBo,https://github.com/u5,b@c.org\n",
        "ID,GitHub\n1,u3\n2,u5\n",
        "Person,Team,Who\nAnn Lee,a,u3\nBo Lund,a,u5\n",
    ],
)
def test_so_it_is_where_any_word_could_be_an_account(small, content):
    Path("list").write_text(content)
    with in_thread(network(small, "github", quirks=False)) as api:
        source = "--source", "github", "--base-url", api.simulator.url, "--rate", "none"
        found = cli_json("estimate", "--targets", "list", *source, "--budget", 20)
    assert {each["handle"] for each in found} == {"u3", "u5"}


def test_it_asks_only_if_two_columns_qualify(bluesky):
    Path("list").write_text("Name,Now,Before\nAnn,u3.sim.test,u4.sim.test\n")
    asking = "estimate", "--targets", "list", *bluesky
    assert "'Now' or 'Before'? Say so with --id-column" in cli(*asking, status=2).stderr
    assert cli_json(*asking, "--id-column", "before")[0]["handle"] == "u4.sim.test"


def test_a_row_without_an_estimate_or_with_a_dead_link_gets_a_reason(bluesky):
    Path("list").write_text("u3.sim.test\nhttps://go.bsky.app/abc123\n")
    cli("estimate", "--targets", "list", *bluesky, "--budget", 6, "--out", "out.csv")
    out = pd.read_csv("out.csv")
    assert out["Rank"].isna().all()
    assert [note[:10] for note in out["Note"]] == ["Too little", "No one acc"]


def test_a_starter_pack_in_a_row_adds_its_members_below(small, bluesky):
    Path("list").write_text("https://bsky.app/starter-pack/u3.sim.test/follows\n")
    cli("estimate", "--targets", "list", *bluesky, "--out", "out.xlsx")
    _, pack, *members = cells("out.xlsx")
    assert pack[-1].startswith("This is a list.")
    assert {row[0] for row in members} == {f"u{each}.sim.test" for each in small.children(3)}


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--csv", "out.xlsx"], "Use --out out.xlsx"),
        (["--csv", "out.JSON"], "End the name in .csv"),
        (["--out", "out.txt"], "End it in .xlsx, .csv, .html or .svg"),
        (["--out", "a.csv", "--csv", "a.csv"], "Give each its own"),
        (["--targets", "in.xlsx", "--out", "in.xlsx"], "is also an input"),
    ],
)
def test_an_output_that_would_mislead_or_destroy_is_refused(club, flags, cure):
    assert cure in " ".join(cli("estimate", "ann", *club, *flags, status=2).stderr.split())
    assert sorted(path.name for path in Path().iterdir()) == ["club"]


@pytest.mark.parametrize("command", ["exact", "estimate"])
def test_pictures_and_pages_are_files_of_their_own(command):
    Path("graph").write_text("from,to\n<a>&,b\nb,<a>&\nc,<a>&\n")
    for targets, title in ((["<a>&"], "Who follows <a>&"), (["<a>&", "b"], "How they compare")):
        cli(command, *targets, "--source", "graph", "--out", "out.svg")
        assert title in ElementTree.parse("out.svg").getroot().itertext()
    cli(command, "b", "--source", "graph", "--alpha", 0.7, "--out", "out.html")
    assert "The PageRank (damping factor 0.7) of b was computed" in Path("out.html").read_text()
