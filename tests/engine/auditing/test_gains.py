"""Each bidder's largest and expected gain, against closed forms."""

import re

import pytest

from outbid.engine import audit
from outbid.market import Bidder, Market, Uniform
from tests.support.flawed import FLAWED, market


def first_price(values, budgets):
    return values.index(max(values)), max(values)


@pytest.mark.parametrize(("bidders", "least"), [(2, 0.3), (6, 0.0)])
def test_a_sampled_floor_is_under_the_true_expected_gain(bidders, least):
    truth = 1 / (bidders * (bidders + 1))  # The winner keeps the gap to the second value.
    uniform = Market([Bidder(Uniform(0, 1))] * bidders, budgets="public")
    found = [
        entry
        for seed in range(5)
        for entry in audit(uniform, first_price, checks=["dsic-value"], effort=0.2, seed=seed)[
            "dsic-value"
        ].details["bidders"]
    ]
    assert all(least * truth <= entry["expected_gain_at_least"] <= truth for entry in found)
    assert any(entry["expected_gain"] > truth for entry in found)  # So the mean is no floor.


def test_the_table_rounds_a_floor_down_and_the_largest_gain_as_the_witness(outbid, folder):
    (folder / "market.toml").write_text(
        'budgets = "public"\nsupply = { kind = "units", count = 1 }\n'
        "bidders = [{ value = [1, 3.71449] }, { value = 1 }]"
    )
    words = "audit", "market.toml", "-m", "first-price", "--check", "dsic-value", "--effort", 0.01
    shown = outbid(*words, status=1).stdout
    assert re.search(r"gains\s+2\.71449", shown)
    assert re.search(r"bidder 0 +2\.71449 +at least 1\.3\n", shown)  # Half of it is 1.357.


@pytest.mark.parametrize("name", ["first_price", "third_price", "value_window", "budget_window"])
@pytest.mark.parametrize("seed", range(2))
def test_the_largest_gain_is_never_under_the_witness(name, seed):
    check, make, setting = FLAWED[name]
    found = audit(market(1.0, **setting), make(1.0), checks=[check], effort=0.05, seed=seed)[check]
    assert found.details["bidders"][found.witness.bidders[0]]["largest_gain"] >= found.gain


def test_the_largest_gain_is_never_under_one_that_a_lie_brings_on_average():
    def rebate(values, budgets):
        """Within the priors a lie gains at most 0.001, and nothing on average."""
        bet = 1e-3 * (values[0] == 2) * (1 if values[1] == 2 else -1)
        return [True, False], [bet - 5.0 * (values[0] > 2.5), 0.0]

    two = Market([Bidder([1, 2])] * 2, budgets="public")
    found = audit(two, rebate, checks=["dsic-value", "bic"], effort=0.02)
    assert found["dsic-value"].details["bidders"][0]["largest_gain"] >= found["bic"].gain > 4
