"""Workbooks with stray cells, links and cells that are too long. openpyxl writes and checks."""

import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import python_calamine
import xlsxwriter
import xlwt

from crawlrank import InputError
from crawlrank.crawler.files.lists import read_id_table
from crawlrank.crawler.files.parsing.text import TextFile
from crawlrank.crawler.files.parsing.workbooks import sheets_of
from tests.crawler.test_naming import BLUESKY, GITHUB
from tests.support import ROOT, cli


def saved(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    return book


def ids_in(book, naming=GITHUB):
    book.save("book")
    return read_id_table(TextFile(Path("book")), naming).ids


@pytest.mark.parametrize("stray", ["CM1048576", "XFD1048576", "XFD2", "C900000"])
def test_a_stray_cell_costs_no_more_than_any_other(stray):
    book = saved([["Name", "GitHub"], ["Ann", "ann"], ["Bo", "Bo"]], **{stray: "x"}, B500="Cy")
    book.active["B3"].hyperlink = "https://github.com/bo-l"
    book.active["B500"].hyperlink = "https://github.com/cy-d"
    assert ids_in(book) == ["ann", "https://github.com/bo-l", "https://github.com/cy-d"]
    [sheet] = sheets_of(TextFile(Path("book")), None, with_links=True)
    assert sum(map(len, sheet.content)) < 3000
    assert sum(row.count("x") for row in sheet.content) == 1


def test_a_graph_is_read_beside_a_stray_cell():
    saved([["from", "to"], ["ann", "bo"], ["bo", "ann"]], CM1048576="x").save("book")
    assert "2 accounts, 2 follows" in cli("exact", "--source", "book").stderr


def test_cells_that_are_scattered_all_over_a_sheet_are_refused():
    book = saved([])
    for place in range(1, 400):
        book.active.cell(40 * place, 40 * place, "x")
    with pytest.raises(InputError, match="only 399 filled cells, scattered"):
        ids_in(book)


def ods(*rows):
    """Each row is how often it repeats, then its texts and the lengths of its runs of blanks."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    forms = {
        str: '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>',
        int: '<table:table-cell table:number-columns-repeated="{}"/>',
    }
    table = "".join(
        f'<table:table-row table:number-rows-repeated="{times}">'
        f"{''.join(forms[type(cell)].format(cell) for cell in cells)}</table:table-row>"
        for times, *cells in rows
    )
    with zipfile.ZipFile("book", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="One">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return TextFile(Path("book"))


def test_an_ods_keeps_its_columns_beside_a_stray_cell():
    file = ods((1, "Name", 40, "login"), (2, 41, "ann"), (10**6, 1000), (1, 1000, "x"))
    assert read_id_table(file, GITHUB).names[:3] == ["ann", "ann", ""]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([(10**6, "x" * 200)], "more than 128 MiB"), ([(1000, "x"), (1, 10**4, "x")], "scattered")],
)
def test_an_ods_that_would_grow_huge_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        read_id_table(ods(*rows), GITHUB)


@pytest.mark.parametrize("name", ["links.ods", "links.xls"])
def test_the_links_in_what_libreoffice_saves(name):
    """Bo's link is a formula in the ods, and both have a stray cell at IV65536."""
    ids = read_id_table(TextFile(ROOT / "tests/fixtures" / name), GITHUB).ids
    assert ids == ["https://github.com/ann-l?a=1&b=2", "https://github.com/bo-l", "cy"]


def test_an_xls_whose_links_are_formulas_is_refused():
    book = xlwt.Workbook()
    book.add_sheet("One").write(0, 0, xlwt.Formula('HYPERLINK("https://github.com/ann-l";"Ann")'))
    book.save("book")
    with pytest.raises(InputError, match="HYPERLINK formula"):
        read_id_table(TextFile(Path("book")), GITHUB)


def test_an_xls_is_read_as_an_xlsx_is_and_beside_a_stray_cell():
    book = xlwt.Workbook()
    sheet, day = book.add_sheet("Follows"), xlwt.easyxf(num_format_str="dd.mm.yyyy")
    for at, title in enumerate(["follower", "followed", "since", "active"]):
        sheet.write(0, at, title)
    sheet.write_merge(1, 2, 0, 0, 7)
    for row, followed in enumerate(["bo", "cy"], 1):
        sheet.write(row, 1, followed)
        sheet.write(row, 2, date(2025, 3, row), day)
        sheet.write(row, 3, True)
    sheet.write(3, 0, "di")
    sheet.write(65535, 255, "x")
    book.add_sheet("Old").write(0, 0, "x")
    book.get_sheet(1).visibility = 1
    book.save("book")
    [sheet] = sheets_of(TextFile(Path("book")), None, with_links=True)
    assert [list(map(str, row)) for row in sheet.content[2:4]] == [
        ["7.0", "cy", "2025-03-02", "True"],
        ["di", "", "", ""],
    ]
    assert sum(map(len, sheet.content)) < 300
    assert "4 accounts, 2 follows" in cli("exact", "--source", "book").stderr
    Path("book").write_bytes(Path("book").read_bytes()[:2000])
    assert "cannot be read" in cli("exact", "--source", "book", status=2).stderr


def test_a_text_that_many_cells_share_counts_for_each_of_them(monkeypatch):
    with xlsxwriter.Workbook("book") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 100)
    monkeypatch.delattr(python_calamine, "CalamineWorkbook")
    with pytest.raises(InputError, match="more than 1 MiB"):
        sheets_of(TextFile(Path("book"), most_bytes=2**20), None, with_links=True)


def test_a_link_may_be_a_formula_and_one_that_only_repeats_its_text_is_none():
    formula = '=HYPERLINK("https://github.com/ann-l","Ann")'
    assert ids_in(saved([["GitHub"], [formula]])) == ["https://github.com/ann-l"]
    book = saved([["Bluesky"], ["osk.example"]])
    book.active["A2"].hyperlink = "http://osk.example/"
    assert ids_in(book, BLUESKY) == ["osk.example"]


def test_a_cell_that_a_workbook_cannot_hold_is_refused_before_the_crawl():
    Path("list").write_text(f"id,note\n1,{'x' * 40_000}\n")
    asking = "estimate", "--targets", "list", "--source", "generated:50", "--db", "db", "--out"
    assert "row 1 of the list has 40,000 characters" in cli(*asking, "out.xlsx", status=2).stderr
    assert "has no runs" in cli("runs", "--db", "db").stderr
    cli(*asking, "out.csv")
    assert "x" * 40_000 in Path("out.csv").read_text()
