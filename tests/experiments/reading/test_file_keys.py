"""The keys that choose, weigh and mend the rows of a file."""

import pytest

from outbid.experiments import prior_from_file
from outbid.experiments.reading.tables.bids import read_rows
from outbid.market import OutbidError

SALES = "sale,appraisal,bid,n\n1,100,120,2\n1,100,150,1\n2,1000,1100,3\n3,50,900000,0\n"


@pytest.mark.parametrize(
    ("keys", "amounts"),
    [
        ({"weights": "n"}, [120, 120, 150, 1100, 1100, 1100]),
        ({"per": "appraisal"}, [1.1, 1.2, 1.5, 18000]),
        ({"where": {"bid": {"below": 1100}}}, [120, 150]),
        ({"where": {"bid": {"above": 120, "at_most": 1100}}}, [150, 1100]),
        ({"where": {"appraisal": {"at_least": 100}, "sale": 1}, "per": 2}, [1.2, 1.5]),
        ({"weights": "n", "highest_per": "sale"}, [150, 1100, 1100, 1100]),
    ],
)
def test_weights_ratios_and_ranges(read_log, keys, amounts):
    assert read_log(SALES, **keys) == (amounts, "")


def test_weights_in_percent_with_their_total(folder):
    (folder / "a.csv").write_text("price,share\n10,90%\n20,9%\n300,1%\nTotal,100%\n")
    with pytest.warns(UserWarning, match="totals"):
        assert prior_from_file("a.csv", "price", weights="share").mean == pytest.approx(13.8)


def test_counts_that_add_up_by_chance_make_no_total(read_log):
    assert read_log("who,bid,n\na,5,1\nb,7,1\n,4,2\nd,9,1\n", weights="n") == ([4, 4, 5, 7, 9], "")


def test_a_range_can_leave_out_a_code_for_no_answer(read_log):
    assert read_log("bid\n5\n-999\n7\n", where={"bid": {"at_least": 0}}) == ([5, 7], "")


def test_fill_down_comes_before_filters_and_skips_totals(read_log):
    text = "who,item,bid\n1,hats,100\n1,shoes,\n2,shoes,40\n2,hats,NA\n2,shoes,\n"
    assert read_log(text, where={"item": "shoes"}, fill_down=["bid"])[0] == [40, 100]
    text = "lot,who,bid\nA,n,10\n,s,20\nSubtotal,,30\n,e,4\nB,n,5\n"
    assert read_log(text, where={"lot": "A"}, fill_down=["lot"])[0] == [4, 10, 20]


@pytest.mark.parametrize("mark", [".", r"\N", " --", "<NA>", ".a", "NULL", "?", "#VALUE!"])
def test_marks_for_a_missing_value(read_log, mark):
    amounts, said = read_log(f"id,bid\n1,10\n2,{mark}\n3,30\n")
    assert amounts == [10, 30] and "(line 3)" in said


def test_bad_cells_are_listed_at_once_or_skipped(read_log):
    text = 'who,bid,n\na,ask,1\nb,"$1,200.50",1\nc,12.40/ton,1\nd,-3,1\ne,ask,1\nf,4,few\n'
    with pytest.raises(OutbidError, match=r"(?s)5 cells.*line 2.*line 4.*negative.*line 6.*'few'"):
        read_log(text, weights="n")
    amounts, said = read_log(text, weights="n", skip_bad=True)
    assert amounts == [1200.5] and "5 row(s)" in said


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("a;bid\n1;1,5\n2;2.5\n", {"skip_bad": True}, "decimal mark"),
        ("a;bid\n1;1.5/t\n2;2.500\n", {"skip_bad": True}, "could be 2.5 or 2500"),
        (SALES, {"per": "n"}, "line 5, column 'n': '0' is zero"),
        (SALES, {"where": {"bid": {"belw": 3}}}, "did you mean 'below'"),
        (SALES, {"where": {"bid": {"below": "1,000"}}}, "as in 1000"),
        (SALES, {"where": {"bid": {"below": 1}}}, "no row is left"),
        (SALES, {"skip_bad": "no"}, "true or false"),
        (SALES, {"column": 0}, "at least 1"),
        (SALES, {"column": 5}, "no column 5"),
        ("1,10\n2,20\n", {}, "column = 2"),
        ("900\n1,200\n1,300\n", {"column": 1}, "one amount or several"),
        ("", {"column": 1}, "empty"),
    ],
)
def test_what_stops_the_run(read_log, text, keys, message):
    with pytest.raises(OutbidError, match=message):
        read_log(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "amounts", "note"),
    [
        ("1,10\n2,20\n3,30\n", {}, [10, 20, 30], ""),
        ("1;10,5\n2;20\n", {}, [10.5, 20], ""),
        ("a\t10\t2\nb\t20\t1\n", {"where": {"1": "a"}, "weights": 3}, [10, 10], ""),
        ("1,NA\n2,20\n", {}, [20], "lack a value"),
        ("Bids\nid,bid\n1,10\n2,20\n", {}, [10, 20], "(line 1, 2) were taken for a header"),
        ("item,bid\na,10\nb,20\n", {"where": {"item": "b"}}, [20], ""),
        ("10,5\n20,5\n", {"column": 1}, [10, 20], "could be one amount"),
        ("10,5\n20,5\n", {"column": 1, "decimal": ","}, [10.5, 20.5], ""),
    ],
)
def test_columns_by_position(read_log, text, keys, amounts, note):
    found, said = read_log(text, **{"column": 2, **keys})
    assert found == amounts and note in said and bool(said) == bool(note)


def test_several_amounts_come_from_the_same_rows(folder):
    (folder / "a.csv").write_text(
        "who,value,budget,n,size\na,2,8,1,1\na,6,4,3,2\nb,9,,1,1\nc,10,inf,2,1\nd,1,x,1,1\n"
    )
    keys = {"highest_per": ["who"], "weights": "n", "per": "size", "skip_bad": True}
    with pytest.warns(UserWarning):
        rows = read_rows(folder / "a.csv", ["value", "budget"], **keys)
    assert rows.amounts.tolist() == [[3, 2], [10, float("inf")]]
    assert rows.weights.tolist() == [3, 2]


def test_points_must_be_a_whole_number(read_log):
    with pytest.raises(OutbidError, match="points must be a whole number, not '2'"):
        read_log("bid\n1\n2\n5\n", points="2")
