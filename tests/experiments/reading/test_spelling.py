"""A scenario takes what Python and the command line take, and points out likely slips."""

import warnings

import pytest

from outbid.experiments import load_scenario
from outbid.market import OutbidError

MARKET = 'budgets = "public"\nsupply = { kind = "units", count = 1 }\n[[bidders]]\n'


@pytest.fixture
def load(folder):
    def read(bidder):
        (folder / "a.toml").write_text(MARKET + bidder)
        with warnings.catch_warnings(record=True, action="always") as notes:
            return load_scenario("a.toml").market.bidders[0], [str(n.message) for n in notes]

    return read


@pytest.mark.parametrize(
    ("prior", "mean"),
    [
        ("[4, 8]", 6),
        ("[100,200,300]", 200),
        ("[1, 500]  # not [1,500]", 250.5),
        ('{ support = [4, 8], weights = ["75%", "25 %"] }', 5),
        ('{ dist = "Mixture", parts = [[2, 6], 8], weights = ["75%", 0.25] }', 5),
        ('{ Dist = "UNIFORM", Low = 0, HIGH = 3 }', 1.5),
    ],
)
def test_priors(load, prior, mean):
    bidder, notes = load(f'value = {prior}\nbudget = "Inf"')
    assert bidder.value.mean == pytest.approx(mean) and not notes


@pytest.mark.parametrize(
    "numbers", ["[1,500, 4,250]", "[1,500]", "[\n900,\n1,250,\n]", "[1,5, 2,5]"]
)
def test_commas_that_split_the_numbers_of_a_list(load, numbers):
    (note,) = load(f"value = {numbers}")[1]
    assert "line 4" in note and "without the comma" in note


@pytest.mark.parametrize(
    ("bidder", "message"),
    [
        ('value = "1,000"', "as in 1000"),
        ('value = ["$2,500.50"]', "as in 2500.50"),
        ('value = 1\ncount = "1,000"', "as in 1000"),
        ("value = 1,000", "no thousands separator"),
        ("value = [1,000, 2,000]", "no thousands separator"),
        ('value = { support = [1, 2], weights = ["75%", 25] }', "add up to 100%"),
        ("value = 1\nValue = 2", "given twice"),
    ],
)
def test_slips_get_a_hint(load, bidder, message):
    with pytest.raises(OutbidError, match=message):
        load(bidder)


@pytest.mark.parametrize(
    "entry",
    ['"Fixed-Price(Price=2)"', '{ Name = "SECOND-PRICE(ties=Random)", Reserve = 2 }'],
)
def test_mechanisms_as_on_the_command_line_in_any_case(outbid, folder, entry):
    (folder / "a.toml").write_text(f"Mechanisms = [{entry}]\n{MARKET.upper()}value = 5")
    name = "FIXED-price" if "Fixed" in entry else "Second-Price"
    for more in (), ("-m", name):
        (result,) = outbid("run", "a.toml", "--no-audit", "--json", *more).json["results"]
        assert result["revenue"]["mean"] == 2


def test_two_columns_of_one_file_are_drawn_apart_with_a_warning(load, folder):
    for name in "a.csv", "b.csv":
        (folder / name).write_text("v,b\n2,2\n10,10\n")
    bidder = 'value = { file = "a.csv", column = "v" }\nbudget = { file = "./a.csv", column = "b" }'
    (note,) = load(bidder)[1]
    assert "'v' and 'b' are drawn independently" in note and "types" in note
    assert not load(bidder.replace("./a.csv", "b.csv"))[1]
