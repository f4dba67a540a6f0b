"""The bounds that `run` shows where the LP is slow, against brute force and the LP."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.engine import evaluate
from outbid.experiments.running.bounds import bounds_for
from outbid.market import (
    Bidder,
    Divisible,
    Exponential,
    Items,
    Knapsack,
    Market,
    Slots,
    Uniform,
    Units,
)
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.optimal.quantity_bounds import best_liquid_welfare, best_welfare
from tests.mechanisms.optimal.test_quantities import KINDS, every_outcome, small_market


@pytest.fixture
def slow_lp(monkeypatch):
    monkeypatch.setattr("outbid.experiments.running.bounds.is_quick", lambda _: False)


@pytest.mark.parametrize("kind", ["units", "divisible"])
def test_the_best_liquid_welfare_is_that_of_the_best_outcome(kind):
    rng = random.Random(kind)
    for market in (small_market(rng, kind) for _ in range(30)):
        values = np.array([rng.choice(bidder.value.atoms) for bidder in market.bidders])
        budgets = np.array([rng.choice(bidder.budget.atoms) for bidder in market.bidders])
        worth = every_outcome(market) * values
        found = best_liquid_welfare(market.stock, values[:, None], budgets[:, None])
        assert found == pytest.approx([np.minimum(worth, budgets).sum(axis=1).max()])
        assert best_welfare(market.stock, values[:, None]) == pytest.approx([worth.sum(1).max()])


def test_on_slots_it_is_that_of_the_best_sharing():
    rng, sets = np.random.default_rng(0), np.array(list(itertools.product([0, 1], repeat=5)))
    stock = Market([Bidder(1)] * 5, Slots([3, 2, 0.5])).stock
    limits = [stock.limit(members.nonzero()[0]) for members in sets]
    values, budgets = rng.uniform(0.5, 3, (5, 30)), rng.uniform(0, 4, (5, 30))
    best = [
        -linprog(-v, A_ub=sets, b_ub=limits, bounds=[(0, most) for most in b / v]).fun
        for v, b in zip(values.T, budgets.T)
    ]
    assert best_liquid_welfare(stock, values, budgets) == pytest.approx(best)


@pytest.mark.parametrize("kind", KINDS)
def test_a_bound_on_quantities_is_never_below_the_optimum(kind, slow_lp):
    rng = random.Random(kind)
    for market in (small_market(rng, kind) for _ in range(12)):
        for objective, stick in bounds_for(market, 0).items():
            assert stick.kind == "upper bound" and not stick.value.stderr
            assert stick.value.mean >= optimum(market, objective).value - 1e-7, market


def test_without_budgets_the_bound_on_a_divisible_good_is_myersons_revenue():
    found = bounds_for(Market([Bidder(Uniform(0, 1))] * 2, Divisible(6)), 0)
    for objective, right in (("revenue", 6 * 5 / 12), ("welfare", 6 * 2 / 3)):
        bound = found[objective].value
        assert bound.mean == pytest.approx(right, abs=4 * bound.stderr) and bound.stderr < 0.01


def bid_log(rng, budgets):
    """Joint types, too many for a quick LP. `budgets` gives them from the values."""
    values = rng.lognormal(0, 0.6, 900).round(2)
    return Bidder(types=list(zip(values, budgets(values))))


@pytest.mark.parametrize(
    "supply", [Units(1), Knapsack([1, 2, 3], 3), Items([2]), Slots([2, 2]), Divisible(2)], ids=repr
)
def test_budgets_that_never_bind_leave_myersons_bound_on_joint_types(supply):
    rng = np.random.default_rng(0)
    bidder = bid_log(rng, lambda values: values * rng.uniform(2, 5, len(values)))
    stick = bounds_for(Market([bidder] * 3, supply), 0)["revenue"]
    # Each of these supplies is a multiple of one on which Myerson's auction runs.
    plain, times = {
        Items([2]): (Units(2), 1),
        Slots([2, 2]): (Units(2), 2),
        Divisible(2): (Units(1), 2),
    }.get(supply, (supply, 1))
    earned = evaluate(Market([Bidder(bidder.value)] * 3, plain), mechanism("myerson")).revenue
    noise = 4 * (stick.value.stderr + times * earned.stderr)
    assert stick.tight and stick.value.mean == pytest.approx(times * earned.mean, abs=noise)


def test_a_public_budget_that_tells_the_value_lets_the_seller_take_it_all(slow_lp):
    bidder = Bidder(types=[(1, 10), (2, 20), (3, 30)])
    assert bounds_for(Market([bidder], budgets="public"), 0)["revenue"].value.mean == 2
    assert bounds_for(Market([bidder]), 0)["revenue"].value.mean == pytest.approx(4 / 3)


def test_only_the_favourite_item_counts_at_its_virtual_value():
    """With h and l the higher and the lower of two uniform values, E[max(2h − 1, l)] is 1/2."""
    stick = bounds_for(Market([Bidder(values=[Uniform(0, 1)] * 2)], Items([1, 1])), 0)["revenue"]
    assert stick.value.mean == pytest.approx(1 / 2, abs=4 * stick.value.stderr)
    assert not stick.tight


@pytest.mark.parametrize("supply", [Knapsack([1, 2, 3], 3), Slots([1, 0.6])], ids=repr)
@pytest.mark.parametrize(("budget", "tight"), [(Uniform(0, 1), False), (Uniform(9, 20), True)])
def test_myersons_bound_is_tight_only_where_budgets_hardly_bind(supply, budget, tight):
    found = bounds_for(Market([Bidder(Exponential(1), budget)] * 3, supply), 0)
    assert found["revenue"].tight == found["welfare"].tight == tight


def test_myersons_bound_is_loose_if_it_sells_to_one_who_cannot_pay():
    """No more than 1.01 can be earned, though no budget cuts the best welfare."""
    found = bounds_for(Market([Bidder(Uniform(1, 2)), Bidder(1, 0.01)], Slots([1])), 0)
    assert found["revenue"].value.mean > 1.2 and not found["revenue"].tight
    assert found["welfare"].tight
