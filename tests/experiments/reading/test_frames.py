"""Stata's labels and Parquet's types change no amount, and merge no keys."""

from decimal import Decimal

import pandas as pd
import pytest

from outbid.market import OutbidError
from tests.support.tables import INPUTS, saved

ALL = [10, 20, 45, 9000]


def stata(bids, labels, version=118):
    frame = pd.DataFrame({"bid": bids})
    return saved(frame.to_stata, value_labels={"bid": labels}, version=version)


def test_labels_may_repeat(read_log):
    data = (INPUTS / "labels.dta").read_bytes()
    assert read_log(data) == (ALL, "")
    assert read_log(data, where={"region": "other"})[0] == [20, 9000]
    assert read_log(data, where={"region": 2})[0] == [20]
    assert read_log(data, highest_per="region")[0] == [20, 45, 9000]


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("labels", [{0: "none"}, {100: "the cap"}, {100: "99.5"}])
def test_a_labelled_amount_needs_a_choice(read_log, labels, version):
    data = stata([0, 30, 100.0], labels, version)
    with pytest.raises(OutbidError, match=r"line \d, column 'bid': \d+ is labelled .*value_labels"):
        read_log(data)
    assert read_log(data, value_labels=False) == ([0, 30, 100], "")
    assert read_log(data, where={"bid": 30}) == ([30], "")


def test_labels_that_need_no_choice(read_log):
    assert read_log(stata([5, 1000], {1000: "$1,000", 7: "unused"})) == ([5, 1000], "")
    assert read_log(stata([5, 100], {100: "99.5"}), value_labels=True) == ([5, 99.5], "")
    for data, keys, expected in [
        (stata([5, 999], {999: "missing"}), {}, [5]),
        (stata([5, 999], {999: "refused"}), {"skip_bad": True}, [5]),
        (stata([1, 2], {1: "10", 2: "25"}), {}, [10, 25]),
    ]:
        amounts, said = read_log(data, **keys)
        assert amounts == expected and "the label was read" in said


def test_long_and_binary_ids_stay_apart(read_log):
    pytest.importorskip("pyarrow")
    data = (INPUTS / "decimal-ids.parquet").read_bytes()
    assert read_log(data, highest_per="id") == (ALL, "")
    assert read_log(data, where={"id": 10**18 + 1})[0] == [20]
    bids = [Decimal("1.250"), Decimal("2")]
    for ids in [b"\xfe", b"\xff"], [Decimal(f"{10**18}.{k}") for k in (1, 2)]:
        data = saved(pd.DataFrame({"id": ids, "bid": bids}).to_parquet)
        assert read_log(data, highest_per="id") == ([1.25, 2], "")


@pytest.mark.parametrize(
    "keys", [[[1], [2], [1]], pd.array([1, 2, 1], "float16"), [True, False, True]]
)
def test_keys_of_other_types(read_log, keys):
    pytest.importorskip("pyarrow")
    data = saved(pd.DataFrame({"key": keys, "bid": [1, 2, 7]}).to_parquet)
    assert read_log(data, highest_per="key") == ([2, 7], "")


@pytest.mark.parametrize("name", ["damaged.zip", "damaged.parquet"])
def test_damage_is_an_error_that_names_the_file(read_log, name):
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
    with pytest.raises(OutbidError, match=r"log: it is not .* that can be opened"):
        read_log((INPUTS / name).read_bytes())


def test_a_parquet_page_must_match_its_checksum(read_log):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"bid": [1.5 * k for k in range(1, 2001)]})
    data = saved(frame.to_parquet, write_page_checksum=True, compression=None, use_dictionary=False)
    assert len(read_log(data)[0]) == 2000
    with pytest.raises(OutbidError, match=r"log: it is not a Parquet file.*checksum"):
        read_log(data[:4000] + bytes(512) + data[4512:])


@pytest.mark.parametrize("kind", ["to_stata", "to_parquet"])
def test_ids_in_short_floats_are_pointed_out(read_log, kind):
    if kind == "to_parquet":
        pytest.importorskip("pyarrow")
    for first, dtype, warned in (
        (123456789, "f4", True),
        (1234567, "f4", False),
        (123456789, "f8", False),
    ):
        frame = pd.DataFrame({"id": [first, first + 1], "bid": [4, 5]}).astype({"id": dtype})
        _, said = read_log(saved(getattr(frame, kind)), highest_per="id")
        assert ("ids may have merged" in said) == warned


def test_ids_rounded_in_text_are_pointed_out(read_log):
    for cell in "1.23457E+17", "1,23457E+11", "1e+17", "9007199254740992.0":
        assert "ids may have merged" in read_log(f"id;bid\n{cell};4\n", highest_per="id")[1]
    for cell in "123456789012345678", "1E17", "1.234e+03", "12.0":
        assert read_log(f"id;bid\n{cell};4\n", highest_per="id") == ([4], "")


def test_a_label_that_a_range_leaves_out_needs_no_choice(read_log):
    below = {"bid": {"below": 50}}
    for label in "the cap", "99.5":
        assert read_log(stata([10, 23, 100], {100: label}), where=below) == ([10, 23], "")
    assert read_log(stata([10, 23, 100], {100: "cap"}), where={"index": {"below": 2}}) == (
        [10, 23],
        "",
    )
    for labels in {100: "30"}, {23: "99"}:
        with pytest.raises(OutbidError, match="value_labels"):
            read_log(stata([10, 23, 100], labels), where=below)
