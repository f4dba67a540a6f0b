"""Each kind of file gives the same bids, and no row is lost without a word."""

import bz2
import gzip
import lzma
import sys

import pandas as pd
import pytest

from outbid.experiments.reading.tables import archives, cells
from outbid.market import Bidder, Finite, OutbidError
from tests.support.tables import saved, workbook, zipped

CSV = b"item,bid\nlamp,10\nlamp,12.3\ndesk,500\n"
FRAME = pd.DataFrame(
    {
        "item": pd.Categorical(["lamp", "lamp", "desk", "lamp"]),
        "bid": pd.Series([10, 12.3, 500, None], dtype="float32"),
    }
)
PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files(read_log, pack, monkeypatch):
    assert read_log(pack(CSV)) == ([10, 12.3, 500], "")
    assert read_log(pack(workbook([["bid"], [4]]))) == ([4], "")
    with pytest.raises(OutbidError, match="can be opened"):
        read_log(pack(CSV)[:-12])
    monkeypatch.setattr(archives, "MOST_DATA_BYTES", 1000)
    with pytest.raises(OutbidError, match="unpacks to over the limit"):
        read_log(pack(CSV * 100))


def test_an_archive_of_several_files_is_not_guessed_at(read_log):
    with pytest.raises(OutbidError, match=r"2 files \(data/bids.csv, old.csv\)"):
        read_log(zipped(CSV, ["old.csv"]))


@pytest.mark.parametrize("version", [114, 117, 118, "parquet"])
def test_stata_and_parquet(read_log, version):
    if version == "parquet":
        pytest.importorskip("pyarrow")
        data = saved(FRAME.to_parquet)
    else:
        data = saved(FRAME.to_stata, version=version)
    amounts, said = read_log(data, "Bid", where={"item": "lamp"})
    assert amounts == [10, 12.3] and "(line 4) lack a value" in said
    with pytest.raises(OutbidError, match="did you mean 'bid'"):
        read_log(data, "bids")
    with pytest.raises(OutbidError, match="can be opened"):
        read_log(data[: len(data) // 2])


def test_parquet_has_a_limit_and_names_its_extra(read_log, monkeypatch):
    pytest.importorskip("pyarrow")
    data = saved(FRAME.to_parquet)
    monkeypatch.setattr(cells, "MOST_ROWS", 3)
    with pytest.raises(OutbidError, match="4 rows; the limit is 3"):
        read_log(data)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(OutbidError, match=r"outbid\[parquet\]"):
        read_log(data)


def test_merged_cells_stand_in_each_row(read_log):
    rows = [["Bid"], ["item", "bid"], ["lamp", 10], [None, 20], [None, 30], ["desk", 5], ["bed"]]
    data = workbook(rows, ["A1:B1", "A3:A5", "B6:B7"])
    assert read_log(data, where={"item": "lamp"})[0] == [10, 20, 30]
    amounts, said = read_log(data, where={"item": "bed"})
    assert amounts == [5] and "(line 7) repeat the amount of a merged cell" in said


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=A2*2"])
@pytest.mark.parametrize("keys", [{}, {"fill_down": ["bid"]}])
def test_error_cells_are_counted_and_never_filled(read_log, cell, keys):
    amounts, said = read_log(workbook([["bid"], [10], [cell], [40], [cell]]), **keys)
    assert amounts == [10, 40] and "(line 3, 5) hold an error" in said


@pytest.mark.parametrize(
    ("word", "page"),
    [("café", "cp1252"), ("café", "mac_roman"), ("Омск", "cp1251"), ("東京", "cp932")],
)
def test_a_log_joined_from_two_encodings(read_log, word, page):
    data = f"item,bid\n{word},10\nx,1\n".encode() + f"{word},30\n".encode(page)
    amounts, said = read_log(data, where={"item": word})
    assert amounts == [10, 30] and "mixes UTF-8" in said
    assert read_log(data, where={"item": [word, "x"]}, highest_per="item")[0] == [1, 30]


def test_a_stray_byte_spoils_only_its_own_field(read_log):
    data = b"item,note,bid\ncaf\xc3\xa9,it\x92s old,10\ndesk,ok,20\ncaf\xc3\xa9,ok,35\n"
    assert read_log(data, where={"item": "café"})[0] == [10, 35]


@pytest.mark.parametrize(
    "data",
    [
        "item,bid\ncafé,10\ncafÃ©,30\n",
        "item,bid\ncafé,10\ncaf?,30\n",
        b"item,bid\ncaf\xe9,10\ncaf\x8e,30\n",
    ],
)
def test_garbled_keys_are_pointed_out(read_log, data):
    amounts, said = read_log(data, where={"item": "café"})
    assert amounts == [10] and "(line 3) were left out, but may hold" in said


def test_a_series_is_a_prior():
    assert Bidder(pd.Series([1.0, 2.0, 6.0], index=[7, 8, 9])).value.mean == 3
    with pytest.warns(UserWarning, match="1 of the 3 entries"):
        assert Bidder(pd.Series([1, None, 6], dtype="Int64")).value == Finite([1, 6])
    with pytest.raises(OutbidError, match="one of its columns"):
        Bidder(FRAME)
