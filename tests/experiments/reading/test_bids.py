"""A bid log as people save it gives the prior that the clean one gives, or a reason why not."""

import random
import warnings

import openpyxl
import pytest

from outbid.experiments import prior_from_file
from outbid.market import Finite, OutbidError
from tests.support.files import SCENARIO

HEADER = ["auction", "bidder", "bid", "item"]
ROWS = [
    [1, "ann", 12.5, "Café"],
    [1, "ann", 1250.75, "Café"],
    [1, "bob", 30, "Café"],
    [2, "ann", 30, "Café"],
    [2, "bob", 99, "Tea"],
]
EXPECTED = Finite([30, 1250.75], [2, 1])


def text(mark=",", money=str, header=HEADER):
    lines = [header, *([a, b, money(bid), item] for a, b, bid, item in ROWS)]
    return "".join(mark.join(map(str, line)) + "\n" for line in lines)


def european(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def read(folder, content, **options):
    (folder / "bids.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return prior_from_file("bids.csv", "bid", **options)


SAME = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16 with tabs": text("\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "windows code page": text().replace("\n", "\r\n").encode("cp1252"),
    "old mac": text().replace("\n", "\r").encode("mac_roman"),
    "decimal commas": text(";", european),
    "euro signs": text(";", lambda x: european(x) + "\u00a0€").encode("cp1252"),
    "spaces in thousands": text(";", lambda x: european(x).replace(".", "\u202f")),
    "dollars": text(",", lambda x: f'"${x:,.2f}"'),
    "swiss": text(";", lambda x: f"CHF {x:,.2f}".replace(",", "'")),
    "title and empty rows": "Bid\n\n" + text().replace("\n", "\n,,,\n\n"),
    "excel's hint": "sep=;\n" + text(";"),
    "case and spaces": text(", ", header=[" Auction", "BIDDER ", " Bid ", "Item"]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_log_saved_another_way(folder, content):
    with warnings.catch_warnings(action="error"):
        assert (
            read(folder, content, where={"item": "Café"}, highest_per=["auction", "bidder"])
            == EXPECTED
        )


def test_a_workbook_with_a_title_notes_and_text_cells(folder):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Log")
    for row in (["Bids"], [], HEADER, *ROWS[:3], ["2", "ann", " $30 ", "Café"]):
        sheet.append(row)
    book.save("bids.xlsx")
    assert prior_from_file("bids.xlsx", "bid", highest_per=["auction", "bidder"]) == EXPECTED
    book.copy_worksheet(sheet)
    book.save("bids.xlsx")
    with pytest.raises(OutbidError, match="sheet = 'Log'"):
        prior_from_file("bids.xlsx", "bid")
    assert prior_from_file("bids.xlsx", "bid", sheet="log", where={"auction": 2}) == Finite([30])


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        ("3,cy,NA,Tea\n3,,7,Tea\n", r"2 row\(s\) \(line 7, 8\) lack a value or key"),
        ("Total,all,1422.25,\n", r"line 7\) look like totals"),
        ("Subtotal,all,9,\nTotal bids,all,5,\nMean,all,2,\n", r"line 7, 8, 9\) look like totals"),
        (",".join(HEADER) + "\n", "repeat the header"),
    ],
)
def test_rows_left_out_are_counted(folder, extra, note):
    with pytest.warns(UserWarning, match=note):
        assert read(folder, text() + extra, highest_per=["auction", "bidder"]) == Finite(
            [30, 99, 1250.75], [2, 1, 1]
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a;bid\n1;1.234\n2;950\n",
            r"line 2, column 'bid': 1.234 could be 1.234 or 1234; set decimal",
        ),
        ("a;bid\n1;1,5\n2;2.5\n", "line 3.*does not fit the column's decimal mark"),
        ("a,bid\n1,1,234.50\n", "line 2 has 3 fields"),
        ("a,bid\n1,5\n2,ten\n", "line 3, column 'bid': 'ten' is not a number"),
        ("a,bid\n1,5%\n", "not a number"),
        ("a,bid\n1,(5)\n", "negative"),
        ("a,bid\n1,$5\n2,€6\n", "different currencies"),
        ('a,bid\n"x,5\n2,6\n', "line 2: a quotation mark"),
        ('a,bid,c\n"x,5,1\n2,6,1\ny",7,1\n', "swallows"),
        ("a,bid\nx,1\ny,2\n\nstat,bid,n\nmedian,1.5,2\n", "line 5 has 3 fields"),
        ("a;bid\n1;2,5 Mio €\n", "not a number"),
        ("a;bid\n1;5k$\n", "not a number"),
        ("a;bid\n1;100²\n", "not a number"),
        ('item,bid\nlamp,1\n",2\n",3\n', "swallows"),
        ("id,bid,note\n1,1,250,\n2,900,\n", "line 2 has 4 fields"),
        ("a,bids\n1,5\n", "did you mean 'bids'"),
        ("bid,bid\n1,5\n", "2 columns are named"),
        ("a,bid\n", "no row is left"),
        ("", "empty"),
        (b"PK\x03\x04 broken", "not a workbook"),
    ],
)
def test_what_cannot_be_read_is_named(folder, content, message):
    with pytest.raises(OutbidError, match=f"bids.csv: .*{message}"):
        read(folder, content)


def test_a_key_settles_what_is_ambiguous(folder):
    assert read(folder, "a;bid\n1;1.234\n", decimal=",") == Finite([1234])
    assert read(folder, ",side,bid\n0,ask,10\n1,bid,30\n") == Finite([10, 30])
    with pytest.warns(UserWarning, match="another spelling"):
        assert read(folder, "lot;bid\n1,000;5\n1,0;6\n", where={"lot": 1}) == Finite([6])
    assert read(folder, "bid\n1,5\n2\n") == Finite([1.5, 2])
    assert read(
        folder, "город;bid\nОмск;5\nТула;6\n".encode("cp1251"), where={"город": "Омск"}
    ) == Finite([5])
    with pytest.raises(OutbidError, match="did you mean 'Tea'"):
        read(folder, text(), where={"item": "Tee"})


def test_a_total_is_seen_beside_its_amount_and_a_bidder_of_that_name_is_kept(folder):
    with pytest.warns(UserWarning) as notes:
        assert read(folder, "a,b,who,bid\n1,1,Total,5\n1,1,cy,6\n,,Total,11\n") == Finite([5, 6])
    assert ["line 4" in str(notes[0].message), "kept" in str(notes[1].message)] == [True, True]


def test_a_file_past_the_limit_is_refused_unread(folder):
    with open("huge.csv", "wb") as stream:
        stream.truncate(600_000_000)
    with pytest.raises(OutbidError, match="the limit is 500 MB"):
        prior_from_file("huge.csv", "bid")


@pytest.mark.slow
def test_hundreds_of_values_work_with_every_mechanism_and_coarsen_for_the_lp(outbid, folder):
    rng = random.Random(0)
    (folder / "data").mkdir()
    (folder / "data/log.csv").write_text(
        "bid\n" + "".join(f"{rng.lognormvariate(3, 1):.2f}\n" for _ in range(600))
    )
    prior = '{ file = "log.csv", column = "bid" }'
    (folder / "data/a.toml").write_text(
        SCENARIO.replace("{ support = [1, 5, 9] }", prior).replace("{ support = [3, 8] }", prior)
    )
    results = outbid("run", "data/a.toml", "--auctions", 5000, "--effort", 0.005, "--json").json[
        "results"
    ]
    assert len(results) >= 16
    assert not any(
        c["promised"] and c["verdict"] == "violated" for r in results for c in r["checks"].values()
    )
    assert "--grid" in outbid("optimum", "data/a.toml", status=2).stderr
    assert outbid("optimum", "data/a.toml", "--grid", 6, "--json").json["grid"] == 6
