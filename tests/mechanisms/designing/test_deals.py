"""Menus of deals, and the best one for a single buyer."""

import random

import numpy as np
import pytest

from outbid.market import Bidder, Finite, Market
from outbid.mechanisms import optimum
from outbid.mechanisms.designing.deals import Deal, DealMenu
from outbid.mechanisms.designing.single_buyer import best_menu
from outbid.mechanisms.designing.type_grid import TypeGrid


def random_deals(rng):
    prices = [rng.uniform(0, 10) for _ in range(5)]
    return [Deal(rng.uniform(0.05, 1), p, p * rng.choice([1, 1.5, 4])) for p in prices]


@pytest.mark.parametrize("build", [DealMenu.sound, DealMenu.blended])
@pytest.mark.parametrize("seed", range(10))
def test_no_report_gets_a_better_deal_that_she_can_afford(seed, build):
    rng = random.Random(seed)
    menu = build(random_deals(rng))
    amounts = [rng.uniform(0, 40) for _ in range(12)] + [deal.bill for deal in menu.deals]
    types = [(value, min(value, budget), budget) for value in amounts for budget in amounts]
    deals = [menu.best(value, bid) for value, bid, _ in types]
    values, bids, budgets = np.array(types).T
    chances, prices, bills = np.array(deals).T
    assert (bills <= bids).all()
    assert np.allclose(menu.outcomes(values, bids), [chances, chances * prices])
    utility = np.where(bills <= budgets[:, None], chances * (values[:, None] - prices), -np.inf)
    assert (utility.max(axis=1) <= utility.diagonal() + 1e-9 * values).all()


def test_a_bill_that_invites_overstating_is_unsound_until_it_is_lowered():
    deals = [Deal(1.0, 2.0, 10.0)]  # A bidder with the value 3 would claim 10.
    assert not DealMenu.of(deals).is_sound
    assert DealMenu.sound(deals).deals[0].bill == pytest.approx(2)


@pytest.mark.parametrize("seed", range(6))
def test_one_buyers_menu_earns_the_optimum(seed):
    rng = random.Random(seed)
    buyer = Bidder(Finite(rng.sample(range(5, 90), 4)), Finite(rng.sample(range(1, 45), 3)))
    types = TypeGrid.of(buyer, 50).capped()
    best = optimum(Market([buyer], budgets="private")).value
    assert types.revenue(best_menu(types)) == pytest.approx(best)
