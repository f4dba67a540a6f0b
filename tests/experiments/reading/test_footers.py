"""Statistics, page furniture and comments are no bids. Clean files are read without a warning."""

import random
import statistics

import pandas as pd
import pytest

BIDS = [12, 17, 25, 41]
NARROW = "bidder,bid / ann,12 / bob,25 / cy,41 / dee,17"
WIDE = "lot,bidder,date,bid / 1,ann,d1,12 / 1,bob,d1,25 / 2,cy,d2,41 / 2,dee,d2,17"


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{WIDE} /  / Number of bids,,,4 / Highest bid,,,41",
        f"{WIDE} / Среднее,,,23.75",
        f"{WIDE} / Idadi,,,4",
        *(f"{NARROW} / {word},23.75" for word in ("Media", "Średnia", "Wastani")),
        *(f"{NARROW} / {row}" for row in ("Count,4", "N,4", "Std dev,12.69", "Highest bid,41")),
        f"{NARROW} / Count,4 / Mean,23.75 / Std dev,12.69 / Min,12 / Max,41",
        f"{NARROW} / Idadi,4 / Wastani,23.75 / Chini,12 / Juu,41",
        f"{NARROW} /  / Page,1 / Printed,2024",
        f"{NARROW} / # old,999",
        "bidder,bid / ann,12 / # old,999 / bob,25 / cy,41 / dee,17 / Total,95",
        "bidder,bid / ann,12 / bob,25 / Übertrag,37 / cy,41 / dee,17 / Summe,95",
        "bidder,bid / ann,12 / bob,25 / Salio,37 / Kutoka,37 / cy,41 / dee,17 / Total,95",
    ],
)
def test_footers_are_left_out(read_log, text):
    amounts, said = read_log(lines(text))
    assert amounts == BIDS
    assert "were left out" in said and "were kept" not in said


@pytest.mark.parametrize("count", [3, 10, 500])
@pytest.mark.parametrize("digits", [2, 12])
def test_a_description_by_pandas_is_left_out(read_log, count, digits):
    bids = random.Random(count).choices(range(1, 90), k=count)
    column = pd.Series(bids, [f"b{k}" for k in range(count)], name="bid")
    assert read_log(pd.concat([column, column.describe().round(digits)]).to_csv())[0] == sorted(
        bids
    )


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{NARROW} / Max,41", 6),
        (f"{NARROW} / Wastani,23.8", 6),
        (f"{NARROW} /  / Ukurasa,1", 7),
        (f"{NARROW} / #old,999", 6),
        (f"{NARROW} / Count,9 / eve,3 / fay,8", 6),
        ("bid / 12 / 25 / 41 / 17 / 23.75", 6),
    ],
)
def test_partial_evidence_keeps_the_row_and_names_it(read_log, text, line):
    amounts, said = read_log(lines(text))
    assert amounts == sorted(float(row.split(",")[-1]) for row in text.split(" / ")[1:] if row)
    assert f"(line {line}) may be" in said


def test_a_mean_rounded_like_the_bids_is_named(read_log):
    bids = [12.41, 25.07, 41.99, 17.3, 80.12]
    rows = [f"b{k},{bid}" for k, bid in enumerate(bids)]
    text = "\n".join(["who,bid", *rows, f"Wastani,{statistics.mean(bids):.2f}"])
    assert "(line 7) may be" in read_log(text)[1]


def test_a_bid_that_ties_above_a_footer_is_kept(read_log):
    assert read_log(lines(f"{NARROW} / eve,12 / Highest bid,41"))[0] == [12, *BIDS]
    assert read_log(lines("who,bid / a,10 / b,30 / c,5 / d,15 / Mean,15"))[0] == [5, 10, 15, 30]


@pytest.mark.parametrize(
    "text",
    [
        "who,bid,note / ann,10,x / bob,10,y / cy,20, / dee,7,z",
        "who,bid,note / cy,20, / ann,10,x / bob,10,y / dee,7,z",
        "who,bid,note / ann,10,x / bob,30,y / eve,20,y / cy,20,",
        "who,bid / ann,10 / bob,30 / cy,5 / dee,15",
        "who,bid / ann,12 / bob,25 / cy,17 / Max,41",
        "who,bid / ann,12 / bob,25 / cy,17 / Page,1",
        "who,bid / ann,15 / bob,15 / Max,15 / cy,15",
        "who,bid / a,20 / b,9.99 / c,12.5 / d,12.5 / e,20 / f,15",
        "who,bid / #1,12 / #2,25 / #3,17",
        "lot,bid / A,12 / A,25 / A,9 /  / B,41 / B,17",
        "who,bid / a,12 / b,25 /  / c,9 / d,41 /  / e,17",
    ],
)
def test_clean_files_are_read_in_silence(read_log, text):
    bids = sorted(float(row.split(",")[1]) for row in text.split(" / ")[1:] if row)
    assert read_log(lines(text)) == (bids, "")


def test_a_last_round_bid_without_a_note_is_kept(read_log):
    amounts, said = read_log(lines("who,bid,note / ann,10,x / bob,10,y / cy,20,"))
    assert amounts == [10, 10, 20] and "(line 4) may be" in said


def test_a_weighted_mean_with_the_total_count_is_left_out(read_log):
    text = lines("band,bid,count / a,10,3 / b,20,1 / c,50,2 / All,25,6")
    assert read_log(text, weights="count")[0] == [10, 10, 10, 20, 50, 50]


def test_footers_and_comments_can_be_kept(read_log):
    text = lines(f"{NARROW} / # old,9 / Count,4")
    assert read_log(text, keep_totals=True) == ([4, 9, *BIDS], "")


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("n,2023 / a,12 / b,25", True),
        ("0,1 / 12,12 / 25,25", True),
        (",0 / 0,12 / 1,25", True),
        ("2022,2023 / 1500,1800 / 2500,2100", True),
        ("round,7 / 1,12 / 2,25", True),
        ("a,2000 / b,1500 / c,2500", False),
        ("1,10 / 2,20 / 3,35", False),
        ("0,10 / 1,20 / 2,35", False),
    ],
)
def test_a_number_that_may_be_a_header_is_named(read_log, text, warned):
    amounts, said = read_log(lines(text), column=2)
    assert len(amounts) == 3 and ("(line 1) may be a header" in said) == warned


def test_a_numeric_header_can_be_named(read_log):
    assert read_log(lines("n,2023 / a,12 / b,25"), column="2023") == ([12, 25], "")


@pytest.mark.parametrize(("sign", "warned"), [("€", True), ("USD ", False), ("", False)])
def test_a_ratio_of_two_currencies_is_named(read_log, sign, warned):
    amounts, said = read_log(lines(f"n,bid,a / x,$10,{sign}5 / y,$30,{sign}10"), per="a")
    assert amounts == [2, 3] and ("differ in currency" in said) == warned
