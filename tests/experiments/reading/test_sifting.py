"""Pooled columns, values that are left out, and amounts with a footnote mark."""

import pytest

from outbid.experiments import load_scenario
from outbid.market import Finite, OutbidError
from tests.support.files import SCENARIO

WIDE = "seat,a,b,n\nx,10,30,1\ny,20,44,2\nz,,7,1\n"
TAB = "firm,bid,status\nNorth,41,\nSouth,44,late\nEast,50,\nEngineer's Estimate,61,\n"


def test_each_pooled_cell_counts_by_itself(read_log):
    amounts, said = read_log(WIDE, ["a", "b"])
    assert amounts == [7, 10, 20, 30, 44] and "(line 4) have a pooled cell with no amount" in said
    assert read_log(WIDE, ["a", "b"], highest_per="seat")[0] == [7, 30, 44]
    assert read_log(WIDE, ["a", "b"], weights="n")[0] == [7, 10, 20, 20, 30, 44, 44]
    assert read_log(WIDE, ["a", "b"], per="n")[0] == [7, 10, 10, 22, 30]
    assert read_log(WIDE, [2, 3], where={1: "y"})[0] == [20, 44]
    assert read_log(WIDE, ["a", "b"], where={"b": {"above": 35}}) == ([20, 44], "")
    assert read_log(WIDE + "w,oops,8,1\n", ["a", "b"], skip_bad=True)[0] == [7, 8, 10, 20, 30, 44]


def test_pooled_columns_share_their_decimal_mark_and_their_totals(read_log):
    assert read_log("a;b\n1.250;2,5\n", ["a", "b"]) == ([2.5, 1250], "")
    assert read_log(WIDE + "Total,30,81,\n", ["a", "b"])[0] == [7, 10, 20, 30, 44]
    amounts, said = read_log("lot,who,a,b\n1,x,1,9\n1,y,2,4\n1,z,4,8\n,,7,5\n", ["a", "b"])
    assert amounts == [1, 2, 4, 4, 5, 7, 8, 9] and "(line 5) may be totals" in said


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (WIDE, [], "empty"),
        (WIDE, ["a", "A"], "twice"),
        (WIDE, ["a", "c"], "unknown column 'c'"),
        (WIDE + "w,1,oops,1\n", ["a", "b"], "line 5, column 'b': 'oops' is not a number"),
        ("a,b\n$1,€2\n", ["a", "b"], "different currencies"),
        ("a,b\n", ["a", "b"], "no row is left"),
        (WIDE + "seat,a,n,b\nx,1,2,3\n", ["a", "b"], "line 5 starts another table"),
    ],
)
def test_pools_that_are_refused(read_log, content, columns, message):
    with pytest.raises(OutbidError, match=message):
        read_log(content, columns)


def test_not_leaves_out_values_and_keeps_empty_cells(read_log):
    assert read_log(TAB, where={"firm": {"not": "engineer's estimate"}}) == ([41, 44, 50], "")
    assert read_log(TAB, where={"firm": {"not": ["North", "East"]}}) == ([44, 61], "")
    assert read_log(TAB, where={"status": {"not": "late"}}) == ([41, 50, 61], "")
    assert read_log(TAB, where={"status": {"not": ""}}) == ([44], "")
    assert read_log(TAB, where={"bid": {"not": 44, "below": 60}}) == ([41, 50], "")
    assert read_log(TAB + "West,No bid,\n", where={"bid": {"not": "no bid"}})[0] == [41, 44, 50, 61]


def test_not_with_a_value_that_no_row_has(read_log):
    assert "no row has 'Budget'" in read_log(TAB, where={"firm": {"not": "Budget"}})[1]
    with pytest.raises(OutbidError, match=r"column 'firm': unknown value .* did you mean"):
        read_log(TAB, where={"firm": {"not": "Engineer’s Estimate"}})
    with pytest.raises(OutbidError, match="not takes a value"):
        read_log(TAB, where={"bid": {"not": {"below": 3}}})


def test_a_scenario_takes_both_spellings(folder):
    (folder / "wide.csv").write_text(WIDE)
    prior = '{ file = "wide.csv", column = ["a", "b"], where = { seat = { not = "z" } } }'
    (folder / "a.toml").write_text(SCENARIO.replace("{ support = [1, 5, 9] }", prior))
    assert load_scenario("a.toml").market.bidders[0].value == Finite([10, 20, 30, 44])


@pytest.mark.parametrize(
    "cell",
    [
        "$41,000.00*",
        "41000 **",
        "*41000",
        "41.000,00 €†",
        "41000 [2]",
        "41,000.00¹",
        "41000ᵃ",
        "41000 (*)",
    ],
)
def test_a_footnote_mark(read_log, cell):
    amounts, said = read_log(f'firm,bid\na,"{cell}"\nb,44000\n*Amended,\n')
    assert amounts == [41000, 44000] and "(line 2) have a footnote mark" in said


@pytest.mark.parametrize(
    "cell", ["10³", "41,***", "4*3", "*", "* 2019", "41 (k)", "41000½", "1.5×10³"]
)
def test_what_is_no_footnote_mark(read_log, cell):
    with pytest.raises(OutbidError, match="is not a number"):
        read_log(f'firm,bid\na,"{cell}"\nb,44000\n')


@pytest.mark.parametrize("cell", ["$9999", '"9,999.00"', "9999*", "9999.0"])
def test_a_number_under_where_matches_however_it_is_written(read_log, cell):
    text = f"who,bid\na,10.50\nb,{cell}\nc,9999\nd,14\n"
    assert read_log(text, "bid", where={"bid": {"not": 9999}})[0] == [10.5, 14]
    assert read_log(text, "bid", where={"bid": 9999})[0] == [9999, 9999]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("Buyer’s guess", "Buyer's guess"), ("lamp*", "lamp"), ("lamp[1]", "lamp"), ('"1,000"', 1000)],
)
def test_a_near_match_is_reported_even_beside_an_exact_one(read_log, cell, value):
    text = f"key,bid\n{value},10\n{cell},20\n7,40\n"
    amounts, said = read_log(text, "bid", where={"key": value})
    assert amounts == [10] and "(line 3) were left out, but may hold a wanted" in said
    amounts, said = read_log(text, "bid", where={"key": {"not": value}})
    assert amounts == [20, 40] and "(line 3) were kept, but may hold an unwanted" in said


@pytest.mark.parametrize(("first", "second"), [("1", "1.0"), ("Jos\u00e9", "Jose\u0301")])
def test_two_spellings_of_an_id_are_one_bidder(read_log, first, second):
    text = f"id,bid\n{first},5\n{second},8\n1.5,9\n10,14\n"
    assert read_log(text, "bid", highest_per="id")[0] == [8, 9, 14]
