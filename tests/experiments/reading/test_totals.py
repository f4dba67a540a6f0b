"""Totals are no bids, and bids are no totals. Where a row could be either, a warning says so."""

import random

import pytest


def lines(text):
    return text.replace(" / ", "\n") + "\n"


LEFT_OUT = {
    "lots": "lot,who,bid / A,n,10 / A,s,20 / A Total,,30 / B,n,6 / B Total,,6 / Grand Total,,36",
    "one bid first": "lot,who,bid / B,n,6 / B Total,,6 / A,n,10 / A,s,20 / A Total,,30",
    "no gaps": "who,bid / n,6 / B Total,6 / n,10 / s,20 / A Total,30 / Grand Total,36",
    "footer": "keyword,bid / a,10 / b,20 / c,6 / Total: Account,36",
    "footers of more rows": "keyword,bid / a,10 / b,20 / c,6 / Total: Account,90 / Total: Search,7",
    "no label": "who,bid / n,10 / s,20 / e,6 / ,36",
    "german": "Los;Wer;bid / A;n;10,00 / A;s;20,00 / A Ergebnis;;30,00 / B;n;6,00 / Gesamt;;36,00",
    "japanese": "who,bid / n,10 / s,20 / 小計,30 / e,6 / 小計,6 / 合計,36",
    "swahili": "lot,who,bid / A,n,10 / A,s,20 / Jumla A,,30 / B,n,6 / Jumla B,,6 / Jumla,,36",
    "swahili, no gaps": "who,bid / n,10 / s,20 / Jumla A,30 / e,6 / Jumla B,6 / Jumla kuu,36",
    "on top": "who,bid / Total,36 / n,10 / s,20 / e,6",
    "above each lot": "lot,who,bid / A,,30 / A,n,10 / A,s,20 / B,,6 / B,n,6",
    "rounded": "who,bid / n,10 / s,20 / e,6 / All lots total,36.01",
    "rounded, no label": "who,bid / n,10 / s,20 / e,6 / ,36.01",
    "means": "lot,who,bid / A,n,10 / A,s,20 / A Average,,15 / B,n,6 / B Average,,6",
    "nested": "a,b,bid / x,n,10 / x,s,20 / x,,30 / y,n,6 / y,,6 / North,,36 / ,,36",
    "statistics": "who,bid / n,10 / s,20 / e,6 / Sum,36 / Average,12 / Max,20 / Count,3",
    "a missing bid": "who,x,bid / n,1,10 / w,1,NA / s,1,20 / e,1,6 / ,,36",
    "label far left": "a,b,c,d,e,bid / 1,1,1,1,1,10 / 1,1,1,1,1,20 / 1,1,1,1,1,6 / ,,,Summe,,36",
}


@pytest.mark.parametrize("text", LEFT_OUT.values(), ids=LEFT_OUT)
def test_totals_are_left_out(read_log, text):
    amounts, said = read_log(lines(text))
    assert amounts == [6, 10, 20]
    assert "look like totals" in said and "were kept" not in said


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("who,bid / n,10 / Total Fuels,25 / s,20", False),
        ("who,bid / n,10 / s,20 / Total Fuels,25", False),
        ("who,bid / Total Fuels,25 / Sum Ting,20 / Max,10", False),
        ("who,bid / n,10 / s,20 / e,30 / w,7", False),
        ("id,bid / 1,10 / 2,20 / 3,30", False),
        ("who,bid / a,5 / b,5 / c,5 / d,5 / e,5 / f,5", False),
        ("who,bid,note / a,5,x / b,5, / c,10, / d,7,x / e,3,", None),
        ("who,bid / n,10 / Total Fuels,10 / s,7", True),
        ("who,bid / n,10 / s,20 / Total Fuels,30 / n,4 / Total Fuels,9", True),
        ("who,bid / n,10 / s,20 / Total Fuels,30 / e,7", True),
        ("who,bid / n,10 / s,20 / Total,12", True),
        ("who,bid / n,10 / s,20 / e,15 / w,45", True),
        ("who,bid / n,10 / s,20 / Jumla,30", True),
        ("who,bid / a,1 / b,2 / c,3 / d,4 / e,5 / f,9", True),
        ("bid / 10 / 20 / 15 / 45", True),
    ],
)
def test_bids_are_kept(read_log, text, warned):
    amounts, said = read_log(lines(text))
    rows = [row.split(",") for row in text.split(" / ")]
    assert amounts == sorted(float(row[rows[0].index("bid")]) for row in rows[1:])
    assert warned is None or bool(said) == warned


def test_a_pivot_table_has_its_sums_above_and_its_grand_total_below(read_log):
    text = "Row Labels,bid / A,30 / n,10 / s,20 / B,9 / n,4 / s,5 / Grand Total,39"
    assert read_log(lines(text))[0] == [4, 5, 10, 20]


def test_a_bidder_called_max_is_no_footer(read_log):
    text = "who,bid / n,10 / s,20 / A Total,30 / Max,25 / B Total,25"
    assert read_log(lines(text))[0] == [10, 20, 25]


def test_a_total_is_found_whichever_the_decimal_mark(read_log):
    assert read_log(lines("who,bid / n,1.125 / s,2 / e,3 / ,6.125"))[0] == [1.125, 2, 3]


def test_a_bid_that_is_a_sum_by_chance_hides_no_footer(read_log):
    text = "who,bid / n,10 / s,20 / Total Fuels,30 / Total Fuels,9 / Total,69"
    assert read_log(lines(text))[0] == [9, 10, 20, 30]


def test_totals_are_found_before_any_filter_and_can_be_kept(read_log):
    text = lines("lot,who,bid / A,n,10 / A,s,20 / A,,30 / B,n,6 / B,s,1 / B,,7")
    assert read_log(text, where={"lot": "B"})[0] == [1, 6]
    assert read_log(text, where={"lot": "B"}, keep_totals=True) == ([1, 6, 7], "")


@pytest.mark.parametrize("label", ["{} Total,", "Jumla {},", "{},", "Lot {} total,all", None])
@pytest.mark.parametrize("seed", range(4))
def test_long_logs_of_small_bids_with_cells_missing(read_log, label, seed):
    rng, rows, bids = random.Random(seed), ["lot,who,bid,note"], []
    for lot in range(200):
        block = [rng.randint(1, 12) for _ in range(rng.randint(1, 6))]
        names = rng.choices(["ann", "bob", "cy", "Total Fuels"], k=len(block))
        rows += [f"{lot},{who},{bid},{rng.choice(['', 'x'])}" for who, bid in zip(names, block)]
        rows += [f"{label.format(lot)},{sum(block)},"] if label else []
        bids += block
    assert read_log("\n".join(rows))[0] == sorted(bids)
