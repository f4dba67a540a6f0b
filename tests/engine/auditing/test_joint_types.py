"""With joint types, the audit accuses only on behalf of a type that can occur."""

import numpy as np
import pytest

from outbid.engine import AuctionModel, audit
from outbid.market import Bidder, Market
from outbid.mechanisms import mechanism
from tests.support.flawed import second_price

FEW = [(2, 3), (6, 7), (10, 12)]
MANY = [(round(v, 2), round(v * 1.2 + k % 7, 2)) for k, v in enumerate(np.linspace(1, 9, 3000))]
CHECKS = ["dsic-value", "dsic-budget", "epir", "iir", "budget", "feasible", "bic"]
every_market = pytest.mark.parametrize(
    ("types", "count", "budgets"),
    [
        pytest.param(FEW, 2, "public", id="few-public"),
        pytest.param(FEW, 2, "private", id="few-private"),
        pytest.param(MANY, 5, "public", id="many-public", marks=pytest.mark.slow),
        pytest.param(MANY, 5, "private", id="many-private", marks=pytest.mark.slow),
    ],
)


def blind_to_budgets(values, budgets):
    winner, price = second_price(values, [np.inf] * len(values))
    served = np.arange(len(values)) == winner
    return served * 1.0, served * price


@every_market
def test_a_flaw_that_needs_a_mix_of_two_rows_is_no_flaw(types, count, budgets):
    """No row has a value above its budget, though the marginals overlap."""
    joint = Bidder(types=types)
    options = {"checks": CHECKS, "effort": 0.05}
    assert audit(Market([joint] * count, budgets=budgets), blind_to_budgets, **options).ok
    apart = Market([Bidder(joint.value, joint.budget)] * count, budgets=budgets)
    assert not audit(apart, blind_to_budgets, checks=["budget"], effort=0.05).ok


@every_market
def test_witnesses_have_true_types_from_the_rows(types, count, budgets):
    market = Market([Bidder(types=types)] * count, budgets=budgets)
    checks = ["dsic-value", "epir", "iir", "bic", "coalition"]
    found = audit(market, mechanism("all-pay"), checks=checks, effort=0.05)
    assert {witness.check for witness in found.witnesses} == set(checks)
    for witness in found.witnesses:
        assert all(
            (witness.types[i].value, witness.types[i].budget) in types for i in witness.bidders
        )
        if budgets == "public":
            assert {own.budget for own in witness.types} <= {budget for _, budget in types}
            for i, lie in witness.deviations.items():
                assert lie.report.budget == witness.types[i].budget


def test_a_rare_row_gets_its_turn():
    def robs_one_type(values, budgets):
        robbed = (np.array(values) == 7.77) & (np.array(budgets) == 3.33)
        return np.zeros(len(values)), robbed * 1.0

    types = [*((v, b, 1) for v, b in MANY[::30]), (7.77, 3.33, 1e-9)]
    found = audit(Market([Bidder(types=types)] * 4), robs_one_type, checks=["epir"], effort=0.1)
    assert found["epir"].verdict == "violated"


@pytest.mark.parametrize("budgets", ["public", "private"])
def test_the_played_lp_never_overcharges_a_report_off_the_rows(budgets):
    market = Market([Bidder(types=[(2, 12), (6, 3), (10, 7)])] * 2, budgets=budgets)
    model = AuctionModel(market, mechanism("lp-optimal", ic="dominant"))
    for value in (0, 1, 2, 4, 6, 10, 50):
        for budget in (3, 7, 12):
            for _ in range(5):
                model.play([(value, budget), (2, 12)])
                assert model.bidders[0].payment <= min(value, budget)
