"""The bounds that `run` shows where the LP is slow, against brute force and the LP."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.experiments.running.bounds import bounds_for
from outbid.market import Bidder, Divisible, Market, Slots, Uniform
from outbid.mechanisms import optimum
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
