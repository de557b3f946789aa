"""Results in words."""

import csv
import re
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawlrank import Neighbourhood, Oracle, Progress, estimate, exact_sync
from crawlrank.presentation.amounts import guaranteed_range
from crawlrank.presentation.notebook import results_html
from crawlrank.presentation.progress import progress_line
from crawlrank.presentation.ranking import ranking
from crawlrank.presentation.tables import results_csv
from crawlrank.presentation.text import describe
from crawlrank.presentation.view import View
from crawlrank.upgrading import upgraded
from tests.crawlrank.support import NODES, result
from tests.support import popular

EXACT = {"status": "exact", **dict.fromkeys(("score", "low", "high"), 1.46)}
EXACT |= {"likely_low": 1.46, "likely_high": 1.46}
PERSONAL = {"starts": ["ann", "bo"], "nodes": None, "relative": None, "top_share": None}
PERSONAL |= {"versus_followers": None}
UNKNOWN = {"likely_low": None, "likely_high": None, "relative": None}


def test_five_minutes_give_three_lines():
    assert describe(result()).lines == [
        "name.bsky.social is in the top 0.4% (about 160,000th of 41 million)",
        "PageRank 14 times the average, likely 11 to 18; usual for its 1,020 followers",
        "Not yet guaranteed: that would take about 2 million more requests (2 days)",
    ]


def test_a_guarantee_is_given_once_it_says_something():
    halfway = describe(result(low=5.19, high=40.1))
    assert halfway.guarantee.startswith("Guaranteed so far: 5.1 to 41 times the average, with 95%")
    assert halfway.outlook.startswith("Not yet guaranteed to 10%: that would take")
    done = describe(result(low=12.9, high=15.6, status="converged", delta=0.01))
    assert done.lines[-1] == "Guaranteed: 12.9 to 15.6 times the average, with 99% confidence"


@given(st.floats(1e-4, 1e5), st.floats(1.00001, 99))
def test_rounding_never_narrows_the_guaranteed_interval(low, width):
    words = guaranteed_range(result(low=low, score=low, high=low * width))
    shown_low, shown_high = map(float, words.replace(",", "").split(" to "))
    assert 0.9 * low <= shown_low <= low * (1 + 1e-8)
    assert 1 - 1e-8 <= shown_high / (low * width) <= 1.1


def test_with_too_little_to_go_on_no_number_is_printed():
    words = " ".join(describe(result(**UNKNOWN)).lines)
    assert "too little to go on" in words
    assert not re.search(r"\d", words)
    columns = ranking([result(), result(**UNKNOWN, target="other")]).columns
    cells = {column.title: column.cells[1] for column in columns}
    assert [cells[title] for title in ("times average", "likely", "position")] == ["?", "", ""]


def test_an_exact_score_has_no_range_and_a_true_position():
    headline, score, _ = describe(result(**EXACT)).lines
    assert headline.endswith("top 0.40% (160,310th of 41,000,000)")
    assert score == "PageRank 1.46 times the average; usual for its 1,020 followers"
    table = ranking([result(**EXACT)] * 2)
    assert table.title == "PageRank: exact"
    assert not {"likely", "guaranteed"} & {column.title for column in table.columns}


@pytest.mark.parametrize(
    ("position", "words"),
    [
        (2, "is about 2nd of 41 million accounts"),
        (12, "is about 12th of 41 million accounts"),
        (25_420_000, "scores higher than 38% of accounts"),
        (NODES, "is among the lowest of 41 million accounts"),
    ],
)
def test_a_position_reads_well_at_either_end(position, words):
    assert words in describe(result(position=position, top_share=position / NODES)).headline


def placed(low, position, high, **changes):
    shares = {"top_share_low": low, "top_share": position, "top_share_high": high}
    shares = {key: place and place / NODES for key, place in shares.items()}
    low, high = (place and max(round(place), 1) for place in (low, high))
    return result(position=position, position_low=low, position_high=high, **shares | changes)


@pytest.mark.parametrize(
    ("places", "words"),
    [
        ((9000, 12_300, 15_000), "is in the top 0.03% (likely 0.02% to 0.04%)"),
        ((3_000_000, 4_000_000, 5_000_000), "is in the top 10% (likely 7% to 13%)"),
        ((25, 40, 70), "is about 40th of 41 million accounts (likely 25th to 70th)"),
        ((0.2, 90, 133.5), "is about 90th of 41 million accounts (likely 1st to 140th)"),
        ((22e6, 25_420_000, 29e6), "scores higher than 38% of accounts (likely 29% to 47%)"),
        ((0.5, 1, 1), "is about 1st of 41 million accounts"),
        ((12_345, 12_345, 12_345), "is in the top 0.03% (about 12,000th of 41 million)"),
        ((None, 12_345, None), "is in the top 0.03% (about 12,000th of 41 million)"),
    ],
)
def test_the_headline_gives_the_range_of_the_position(places, words):
    assert describe(placed(*places)).headline == f"name.bsky.social {words}"


def test_a_position_that_cannot_be_known_is_a_bound():
    found = result(**PERSONAL, position=None, position_low=1234)
    assert describe(found).headline.startswith("name.bsky.social is likely 1,200th or lower, as")
    cells = {column.title: column.cells[0] for column in ranking([found] * 2).columns}
    assert cells["likely position"] == "1,200th or lower"


@given(st.integers(1, NODES // 5), st.floats(1.01, 2), st.floats(1.01, 2))
def test_rounding_never_narrows_the_range_of_the_position(position, better, worse):
    low, high = max(int(position / better), 1), int(position * worse) + 1
    likely = describe(placed(low, position, high)).headline.partition("(likely")[2]
    scale = NODES / 100 if "%" in likely else 1
    first, last = (scale * float(end) for end in re.findall(r"[\d.]+", likely.replace(",", "")))
    assert first <= low * (1 + 1e-6)
    assert high <= last * (1 + 1e-6)


def test_a_table_gives_the_range_of_each_position_and_none_ends_above_its_rank():
    rows = [placed(1, 1, 2, rank=3), placed(9000, 12_300, 15_000, rank=4), result(rank=5)]
    cells = {column.title: column.cells for column in ranking(rows).columns}
    assert cells["position"][0] == "3rd"
    assert cells["likely position"] == ["1st to 3rd", "0.02% to 0.04%", ""]
    assert "0.02% to 0.04%" in results_html(rows)


def test_an_exact_position_is_both_ends_of_its_range():
    [exact] = exact_sync("17", source="generated:500")
    [row] = csv.DictReader(results_csv([exact]).splitlines())
    assert exact.top_share_low == exact.top_share == exact.to_dict()["top_share_high"] > 0
    assert row["top_share_low"] == row["top_share"] == row["top_share_high"]
    assert "likely" not in describe(exact).headline


def test_the_range_of_the_position_moves_no_other_column_of_the_csv():
    header, row = results_csv([placed(41, 82, 410)]).splitlines()
    assert "input_row,top_share_low,top_share_high,hidden,position_low,position_high," in header
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    ends = [
        float(cells[f"{key}_{end}"]) for key in ("top_share", "position") for end in ("low", "high")
    ]
    assert ends == pytest.approx([1e-6, 1e-5, 41, 410])


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"versus_followers": 0.15}, "; low for its 1,020 followers"),
        ({"versus_followers": 0.45}, "; low for"),
        ({"versus_followers": 0.15, "followers": 9}, "; low for its 9 followers"),
        ({"versus_followers": 0.3, "likely_high": 60}, "; perhaps low for"),
        ({"versus_followers": 0.6}, "; usual for"),
        ({"versus_followers": 5}, "; high for"),
        ({"versus_followers": 3, "likely_low": 4}, "; perhaps high for"),
    ],
)
def test_a_score_is_high_or_low_only_when_its_range_supports_it(changes, verdict):
    assert verdict in describe(result(**changes)).score


def test_a_personalised_score_is_a_share_of_the_walks_time():
    shares = {"score": 0.0012, "likely_low": 0.0009, "likely_high": 0.0015}
    scores = {key: share * NODES for key, share in shares.items()}
    assert describe(result(**PERSONAL, **scores, position=31)).lines[:2] == [
        "name.bsky.social is about 31st, as seen from ann and bo",
        "Personalised PageRank 0.12% of the walk's time, likely 0.090% to 0.15%",
    ]


@pytest.mark.parametrize("state", [UNKNOWN, {"likely_low": 0, "status": "negligible"}])
def test_a_score_of_zero_has_only_an_upper_bound(state):
    said = describe(result(**PERSONAL | state, score=0, low=0, high=1.01e-6 * NODES))
    assert not re.search(r"\d", said.headline + said.score)
    assert ": at most 0.00011% of the walk's time" in said.guarantee


def test_an_unproven_interval_is_never_called_guaranteed():
    unproven = result(low=12.9, high=15.6, status="unproven", above=["other"])
    said = describe(unproven)
    assert (said.guarantee, said.outlook[:15]) == ("", "Not guaranteed:")
    table = ranking([unproven, result(target="other", rank=2)])
    assert not {"guaranteed", "surely above"} & {column.title for column in table.columns}


async def test_a_run_that_met_a_contradiction_claims_no_guarantee_at_its_budget(medium):
    class HidesFollowers(Oracle):
        nodes, random = medium.nodes, Random(0)

        async def jump(self):
            return str(self.random.randrange(self.nodes))

        async def neigh(self, node):
            lists = medium.parents(int(node))[:2], medium.children(int(node))
            return Neighbourhood(*map(medium.names, lists))

    found = await estimate(
        str(popular(medium, 3)), HidesFollowers(), seed=0, epsilon=0.05, budget=1000
    )
    said = describe(found)
    assert (found.status, said.guarantee) == ("budget", "")
    assert "contradict" in said.outlook
    assert "contradiction" in found.warning_kinds


def test_a_broken_assumption_that_an_earlier_release_stored_is_no_standing_one():
    standing = "The guarantee assumes that there are 5 accounts, as given."
    broken = "3 account(s) are missing. The guarantee assumes that jumps can reach every account."
    notes = View([upgraded(result(warnings=each)) for each in ([standing], [standing, broken])])
    assert (notes.assumptions, notes.oddities) == ([standing], [broken])


def test_progress_gives_each_forecast_its_own_time():
    now = {"results": [], "requests": 600, "cache_hits": 0, "elapsed_seconds": 60}
    now |= {"requests_left": 2_245_810, "seconds_left": 224_581, "seconds_to_budget": 240}
    assert progress_line(Progress(**now, budget=3000, stage="surveying", seconds_to_end=130)) == (
        "Surveying the network: 600 of 3,000 requests, about 2 minutes to go"
    )
    assert "2.2 million more requests (3 days)" in progress_line(Progress(**now, budget=None))


def test_the_csv_has_both_ranges_as_multiples_of_the_average():
    lines = results_csv([result(low=5, high=40), result(**PERSONAL)]).splitlines()
    assert lines[0].startswith(
        "rank,target,handle,id,score,low,high,standard_error,relative,status,measure,method,"
        "epsilon,delta,nodes,requests,seed,run_id,"
    )
    row, personal = csv.DictReader(lines)
    ends = [float(row[f"relative_{end}"]) for end in ("low", "likely_low", "likely_high", "high")]
    assert ends == pytest.approx([5, 11.3, 17.8, 40])
    assert (row["position"], row["versus_followers"]) == ("160310", "1.1")
    assert (personal["relative_low"], personal["start_accounts"]) == ("", "2")
